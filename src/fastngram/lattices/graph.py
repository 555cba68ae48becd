"""A lattice as arrays, in the form that the search needs."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count, filterfalse, repeat
from typing import Any, NamedTuple

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64, I64, U32, Array, group_of, offsets_of
from fastngram.base.limits import NONE
from fastngram.base.sums import group_rows
from fastngram.files.input import Input
from fastngram.lattices._ordering import back_links, nodes_on_paths, sorted_links
from fastngram.lattices.clock import Clock
from fastngram.pickles import PickledByName
from fastngram.strings.spans import Spans

_EPSILON_LABELS = {"", "!NULL", "!SENT_START", "!SENT_END", "!ENTER", "!EXIT", "<s>", "</s>", "<eps>", "#0"}
_SMALL_LINKS = 1000
_small_lattices = threading.Lock()


class Scales(NamedTuple):
    """The weights of the score columns, and the word penalty, that the first pass used."""

    weights: dict[str, float]
    word_penalty: float

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("Scales", *self)


class Unparsed(NamedTuple):
    """A lattice whose end has been found in its file. Any thread may do the rest of the parsing."""

    parse: Callable[[], Graph]
    size: int  # about its number of links


class Links(NamedTuple):
    """Links in the order of their file. Nodes are numbered from 0, and scores are log10."""

    source: Array
    target: Array
    label: Array  # an index into the lattice's list of labels
    columns: dict[str, F64]

    def take(self, rows: I64) -> Links:
        """Return the links in these rows."""
        columns = {name: scores[rows] for name, scores in self.columns.items()}
        return Links(self.source[rows], self.target[rows], self.label[rows], columns)


@dataclass(frozen=True)
class Graph(PickledByName):
    """A lattice in which every link lies on a path from node 0 to the last node.

    Only the last link enters the last node, and that link has no word. Nodes are in topological order. Links
    are sorted by their target, and then by their word.
    """

    id: str
    source: U32
    target: U32
    word: U32  # an index into `words`, or NONE for an epsilon link
    words: Spans
    columns: dict[str, F64]
    scales: Scales | None
    position: U32  # each link's position in the file, which breaks ties
    clock: Clock | None = None

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """Restore a pickled graph. The pickles of format version 2 have no positions."""
        vars(self).update({"position": np.arange(len(fields["source"]), dtype=np.uint32)} | fields)

    @property
    def nodes(self) -> int:
        """Return the number of nodes."""
        return int(self.target[-1]) + 1


def alone_if_small(links: float) -> contextlib.AbstractContextManager[object]:
    """Return a context for the work on lattices of this mean size. It admits one thread if they are small.

    That work is mostly Python, and threads that contend for the GIL take 1.6 to 2.4 times as long as one
    thread.
    """
    return _small_lattices if links < _SMALL_LINKS else contextlib.nullcontext()


def graph_of(
    file: Input,
    name: str,
    links: Links,
    labels: list[str],
    ends: tuple[int, int],
    scales: Scales | None = None,
    clock: Clock | None = None,
) -> Graph:
    """Return the graph of the links that lie on a path between the start and the end node in `ends`.

    A link with a score of -inf is dropped, and so is a link that closes a cycle.
    """
    start, end = ends
    # Add a new last node, and a link to it from the end node.
    last = int(max(start, end, links.source.max(initial=0), links.target.max(initial=0))) + 1
    source = _with_last(links.source, end)
    target = _with_last(links.target, last)
    columns = {column: np.append(values, 0) for column, values in links.columns.items()}
    nowhere = last + 1  # an impossible link gets this source, which is no node
    for values in columns.values():
        if not values.max() < np.inf:
            raise file.error(f"lattice {name} has a score that is NaN or infinitely good; decode it again")
        source[values == -np.inf] = nowhere

    by_source, first_leaving = group_rows(source, nowhere + 1)
    first_leaving = first_leaving[:-1]
    by_source = by_source[: first_leaving[-1]]
    nodes = nodes_on_paths(target.take(by_source), first_leaving, start, last)
    if nodes is None:
        dropped = by_source[back_links(target[by_source], first_leaving, start)]
        file.warn(
            f"lattice {name} has endless paths, so the {len(dropped):,} link(s) that close a cycle were "
            f"dropped; the first is link {dropped.min()}, counted from 0"
        )
        others = np.delete(np.arange(len(links.source)), dropped)
        return graph_of(file, name, links.take(others), labels, ends, scales, clock)
    if not len(nodes):
        file.warn(f"lattice {name} has no path from its start to its end, so its hypothesis is empty")
        return graph_of(file, name, _no_links(list(columns)), [], (0, 0), Scales({}, 0))

    # Number the nodes in topological order, and drop the links of the nodes that are on no path.
    new_node = np.full(nowhere + 1, NONE, np.uint32)
    new_node[nodes] = np.arange(len(nodes))
    words, word_of_label = _words_of(labels)
    word = _with_last(word_of_label.take(links.label), NONE)
    position, source, target, word = sorted_links(source, target, word, new_node, len(words))
    if clock is not None:
        old_nodes = np.append(nodes[:-1], end)  # the added last node has the time of the end node
        clock = clock._replace(node_times=clock.node_times[old_nodes])
    return Graph(
        id=name,
        source=source,
        target=target,
        word=word,
        words=Spans.from_strings(words),
        columns={column: values.take(position) for column, values in columns.items()},
        scales=scales,
        position=position,
        clock=clock,
    )


def with_phrases_split(links: Links, labels: list[str], times: F64) -> tuple[Links, list[str], F64]:
    """Split each link whose label has several words into a chain of links with one word each.

    Return the new links, their labels, and the times of the old nodes followed by those of the new nodes. The
    words of a phrase share its duration evenly, and the first word gets its scores.
    """
    letters = "".join(labels)
    if all(labels) and letters.split() == [letters]:  # no phrases; this makes reading 4% faster
        return links, labels, times
    first_new_node = len(times)
    phrases = Spans.from_strings([label if label.strip() else "!NULL" for label in labels])
    words, first_word = phrases.words()
    if len(words) == len(labels):
        return links, words.to_list(), times
    offsets = offsets_of(np.diff(first_word)[links.label])
    original_link = group_of(offsets)
    rows = np.arange(len(original_link))
    is_first = rows == offsets[original_link]
    is_last = rows == offsets[original_link + 1] - 1
    original = links.take(original_link)
    split = Links(
        source=np.where(is_first, original.source, first_new_node + rows - 1),
        target=np.where(is_last, original.target, first_new_node + rows),
        label=first_word[original.label] + rows - offsets[original_link],
        columns={name: np.where(is_first, scores, 0) for name, scores in original.columns.items()},
    )
    share_done = (rows + 1 - offsets[original_link]) / np.diff(offsets)[original_link]
    new_times = (1 - share_done) * times[original.source] + share_done * times[original.target]
    return split, words.to_list(), np.append(times, new_times)


def _no_links(columns: list[str]) -> Links:
    nothing = np.zeros(0, np.int64)
    return Links(nothing, nothing, nothing, dict.fromkeys(columns, np.zeros(0)))


def _words_of(labels: list[str]) -> tuple[list[str], U32]:
    """Return the distinct words, and each label's index among them. An epsilon label gets NONE."""
    words = list(filterfalse(_EPSILON_LABELS.__contains__, dict.fromkeys(labels)))
    row_of_word = dict(zip(words, count()))
    return words, np.fromiter(map(row_of_word.get, labels, repeat(NONE)), np.uint32, len(labels))


def _with_last(values: Array, last: int) -> U32:
    """Return the nodes or words of some links, followed by that of one more link."""
    return np.concatenate((values, np.array([last], np.uint32)), dtype=np.uint32, casting="unsafe")
