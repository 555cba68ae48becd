"""From paths to lattices: finding the files, detecting their format, and streaming them."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from fastngram import signatures
from fastngram.base.arrays import F64, I64, Array
from fastngram.base.errors import InputError, OptionError, real_number, some_of, warn
from fastngram.base.keywords import public
from fastngram.base.parallel import ordered_map, thread_count
from fastngram.files import decisions
from fastngram.files.folders import expand_folder, is_folder, is_words_txt
from fastngram.files.input import File, Files, Input, in_turn, is_file, name_of, open_input, utterance_id
from fastngram.files.skipping import BadRecords
from fastngram.lattices import htk, kaldi
from fastngram.lattices._htk_header import first_utterance
from fastngram.lattices.clock import KALDI_FRAME_SHIFT
from fastngram.lattices.detection import holds_lattices, is_htk, is_kaldi
from fastngram.lattices.graph import Graph
from fastngram.pickles import PickledByName
from fastngram.text.options import WordIdOptions
from fastngram.text.words_txt import SymbolFiles, WordIds

_FILES_COMPARED = 8
# The sizes on disk of the files that workers read ahead. A larger file is streamed, to keep memory flat. A
# smaller lattice is mostly work for Python, so that workers would only contend for the GIL.
_BYTES_AHEAD = range(1 << 15, 1 << 22)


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
    return list(lattices_in(path, reading))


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
    return lattices_in(path, reading)


def lattices_in(path: Files, reading: WordIdOptions, threads: int | None = 1) -> Iterator[Lattice]:
    """Yield the lattices of some files or folders. `threads` changes no lattice, warning or error."""
    given = [path] if is_file(path) else list(path)
    encoding = reading.encoding
    if not given:
        raise OptionError("give at least one file or folder of lattices")
    symbol_files = SymbolFiles(reading.words, encoding)
    candidates = []
    for file_or_folder in given:
        for file in expand_folder(file_or_folder, "lattices"):
            if is_words_txt(file):
                symbol_files.add_found(file)
            else:
                candidates.append(_Candidate(file, is_from_folder=is_folder(file_or_folder)))

    bad_records = BadRecords(reading.skip_bad)
    id_from_file_name = _share_one_utterance([candidate.file for candidate in candidates], encoding)
    reader = _FileReader(encoding, symbol_files, id_from_file_name, bad_records)
    seen_ids: set[str] = set()
    for name, graph in reader.graphs(candidates, threads):
        if graph.id in seen_ids:
            complaint = f"utterance {graph.id} has more than one lattice; give each id once"
            bad_records.add(InputError(f"{name}: {complaint}"))
        else:
            seen_ids.add(graph.id)
            yield _lattice_of(graph)
    bad_records.warn()
    if not seen_ids:
        raise InputError(f"{name_of(given[0])}: it holds no lattices of Kaldi or HTK")
    if reader.left_out:
        warn(f"these files hold no lattices, and were left out: {some_of(reader.left_out, 3)}")


class _Candidate(NamedTuple):
    """A file that may hold lattices. A file that the user names must, but a folder may have logs too."""

    file: File
    is_from_folder: bool


class _ReadAhead(NamedTuple):
    """What a worker found in a file that gave no warning and no error."""

    graph: Graph
    descriptions: list[str]  # for the command's report

    def delivered(self, name: str) -> Graph:
        """Record the descriptions of the named file, and return its graph."""
        for description in self.descriptions:
            decisions.read_as(name, description)
        return self.graph


class _QuietInput(Input):
    """An input that shows the user nothing. It raises its warnings as errors, and keeps its descriptions."""

    def __init__(self, path: str, encoding: str | None) -> None:
        super().__init__(path, encoding)
        self.descriptions: list[str] = []

    def warn(self, complaint: str, line: int | None = None) -> None:
        raise self.error(complaint, line)

    def read_as(self, description: str) -> None:
        self.descriptions.append(description)


@dataclass
class _FileReader:
    """The reader of the files of one source.

    Workers read ahead the HTK files that hold one lattice each. They give up on a file at its first warning
    or error, and the calling thread reads that file again in its turn. So all messages come from that thread,
    in the order of the files.
    """

    encoding: str | None
    symbol_files: SymbolFiles
    id_from_file_name: bool
    bad_records: BadRecords
    left_out: list[str] = field(default_factory=list)  # the files of folders that hold no lattices

    def graphs(self, candidates: list[_Candidate], threads: int | None) -> Iterator[tuple[str, Graph]]:
        """Yield each graph after the name of its file."""
        has_workers = thread_count(threads) > 1 and len(candidates) > 1
        read_ahead = self._read_ahead if has_workers else lambda _: None
        for candidate, found in zip(
            in_turn(candidates), ordered_map(read_ahead, candidates, threads), strict=True
        ):
            name = name_of(candidate.file)
            graphs = self._read_in_turn(candidate) if found is None else [found.delivered(name)]
            for graph in graphs:
                yield name, graph

    def _read_in_turn(self, candidate: _Candidate) -> Iterator[Graph]:
        """Yield the graphs of a file as they are read, with its warnings and errors."""
        with self.bad_records.one_record(), open_input(candidate.file, self.encoding) as source:
            source.bad_records = self.bad_records
            if candidate.is_from_folder and not holds_lattices(source):
                self.left_out.append(source.name)
            else:
                yield from self._graphs(source)

    def _read_ahead(self, candidate: _Candidate) -> _ReadAhead | None:
        """Return the only lattice of a file, or None if the file has to be read in its turn."""
        path = _regular_path(candidate.file)
        with contextlib.suppress(InputError, OSError):
            if path is None or os.path.getsize(path) not in _BYTES_AHEAD:
                return None
            source = _QuietInput(path, self.encoding)
            with source:
                graphs = list(islice(self._graphs(source), 2)) if is_htk(source) else []
            if len(graphs) == 1:
                return _ReadAhead(graphs[0], source.descriptions)
        return None

    def _graphs(self, source: Input) -> Iterator[Graph]:
        return _graphs(source, self.symbol_files.for_file(source.name), self.id_from_file_name)


def _regular_path(file: File) -> str | None:
    """Return the path of a file that can be read twice, or None for a pipe or an open file."""
    path = os.fspath(file) if isinstance(file, (str, os.PathLike)) else "-"
    return path if path != "-" and os.path.isfile(path) else None


def _share_one_utterance(files: list[File], encoding: str | None) -> bool:
    """Say whether the first HTK files all have the same UTTERANCE, and none is named after it."""
    paths = [name_of(file) for file in files[:_FILES_COMPARED] if isinstance(file, (str, os.PathLike))]
    utterances = []
    for path in filter(os.path.isfile, paths):
        with contextlib.suppress(InputError), open_input(path, encoding) as source:
            if is_htk(source):
                utterances.append(first_utterance(source))
        if None in utterances:
            return False
    file_ids = {os.fsencode(utterance_id(path)) for path in paths}
    return len(utterances) > 1 and len(set(utterances)) == 1 and utterances[0] not in file_ids


def _graphs(source: Input, symbols: WordIds | None, id_from_file_name: bool) -> Iterator[Graph]:
    if is_kaldi(source) and not is_htk(source):
        return kaldi.read(source, symbols)
    source.refuse_foreign_hypotheses()
    if is_htk(source):
        source.read_as("HTK lattices")
        return htk.read(source, id_from_file_name)
    source.refuse_model("a lattice")
    if source.head.strip():
        raise source.error("this is no lattice of Kaldi or HTK; check the path")
    source.warn("the file is empty")  # as the output of a job without utterances is
    return iter(())
