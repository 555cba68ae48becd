"""The public face of lattices: the class, and the functions that read it from files."""

from __future__ import annotations

from collections.abc import Generator, Iterator

import numpy as np

from fastngram import signatures
from fastngram.base.arrays import F64, I64, Array
from fastngram.base.errors import real_number
from fastngram.base.keywords import public
from fastngram.base.pipeline import Stream
from fastngram.files.input import Files
from fastngram.lattices.batches import graphs_in_files
from fastngram.lattices.clock import KALDI_FRAME_SHIFT
from fastngram.lattices.graph import Graph
from fastngram.pickles import PickledByName
from fastngram.text.options import WordIdOptions


class Lattice(PickledByName):
    """One utterance's lattice, for `rescore` and `tune`. `read_lattices` makes lattices.

    Its arrays are copies, with an entry for each link. Every link leads to a higher node, and lies on a path
    from node 0 to the last node. So nodes and links are not numbered as in the file, and there are a few more
    links without words.

    Attributes:
        id (str): The utterance's id.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("lat.txt").write_bytes(b"u1 \\n0 1 add 1,2,\\n1 2 salt 1,3,\\n2 0,0,\\n\\n")
        >>> (lattice,) = fg.read_lattices("lat.txt")
        >>> [word for word in lattice.words if word]
        ['add', 'salt']
    """

    id: str
    _graph: Graph

    @property
    def source(self) -> I64:
        """Return the node that each link leaves."""
        return self._graph.source.astype(np.int64)

    @property
    def target(self) -> I64:
        """Return the node that each link enters. These nodes ascend."""
        return self._graph.target.astype(np.int64)

    @property
    def words(self) -> Array:
        """Return the word of each link, or an empty string."""
        spellings = np.array([*self._graph.words.to_list(), ""], object)
        return spellings.take(self._graph.word, mode="clip")

    @property
    def columns(self) -> dict[str, F64]:
        """Return the scores of the links by name, in log10."""
        return {name: scores.copy() for name, scores in self._graph.columns.items()}

    def times(self, frame_shift: float = KALDI_FRAME_SHIFT) -> F64:
        """Return the time of each node.

        A word ends at the target of its link. In pocketsphinx's lattices it starts there.

        Args:
            frame_shift (float, default 0.01): The seconds from one frame to the next, for Kaldi's lattices.

        Returns:
            ndarray of float: The seconds of each node, or NaN where the file has no time.
        """
        frame_shift = real_number("frame_shift", frame_shift, 0, above=True)
        nodes = np.arange(self._graph.nodes, dtype=np.uint32)
        clock = self._graph.clock
        return np.full(len(nodes), np.nan) if clock is None else clock.seconds(nodes, frame_shift)

    def __repr__(self) -> str:
        return f"<Lattice {self.id}: {self._graph.nodes:,} nodes, {len(self._graph.source):,} links>"


def _lattice_of(graph: Graph) -> Lattice:
    lattice = Lattice()
    lattice.id = graph.id
    lattice._graph = graph
    return lattice


def graph_in(lattice: Lattice) -> Graph:
    return lattice._graph


@public(signatures.read_lattices)
def read_lattices(path: Files, *, reading: WordIdOptions) -> list[Lattice]:
    """Read Kaldi's or HTK's lattices into memory.

    Args:
        path (path, file or list): A file or a folder, or several.

    Returns:
        list of Lattice: The lattices, in the order of the files.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("lat.txt").write_bytes(b"u1 \\n0 1 add 1,2,\\n1 2 salt 1,3,\\n2 0,0,\\n\\n")
        >>> [lattice.id for lattice in fg.read_lattices("lat.txt")]
        ['u1']
    """
    return list(_one_by_one(path, reading))


@public(signatures.stream_lattices)
def stream_lattices(path: Files, *, reading: WordIdOptions) -> Iterator[Lattice]:
    """Read lattices one at a time, so that memory does not grow with their number.

    Args:
        path (path, file or list): A file or a folder, or several.

    Yields:
        Lattice: Each lattice, in the order of the files.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("lat.txt").write_bytes(b"u1 \\n0 1 add 1,2,\\n1 2 salt 1,3,\\n2 0,0,\\n\\n")
        >>> fg.rescore(fg.stream_lattices("lat.txt"), fg.train(["add salt"])).best
        {'u1': 'add salt'}
    """
    return Stream(_one_by_one(path, reading), graphs_in_files(path, reading))


def _one_by_one(path: Files, reading: WordIdOptions) -> Generator[Lattice]:
    """Yield the lattices singly, so that all those before a damaged lattice arrive before its error."""
    for graphs in graphs_in_files(path, reading, in_batches=False).run(threads=1):
        yield from map(_lattice_of, graphs)
