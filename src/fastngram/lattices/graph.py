"""A lattice as arrays, in the form that the search needs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64, I64, U32, Array, group_of, offsets_of
from fastngram.base.limits import NONE
from fastngram.base.sums import group_rows
from fastngram.files.input import Input
from fastngram.lattices._ordering import back_links, nodes_on_paths
from fastngram.lattices.clock import Clock
from fastngram.pickles import PickledByName
from fastngram.strings.spans import Spans

_NO_WORDS = {"", "!NULL", "!SENT_START", "!SENT_END", "!ENTER", "!EXIT", "<s>", "</s>", "<eps>", "#0"}


class Scales(NamedTuple):
    """How the decoder combined the scores."""

    weights: dict[str, float]
    word_penalty: float

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("Scales", *self)


class Links(NamedTuple):
    """Links in the order of their file. Nodes are numbered from 0, and scores are log10."""

    source: Array
    target: Array
    label: Array  # a row of the labels
    columns: dict[str, F64]

    def some(self, rows: I64) -> Links:
        columns = {name: scores[rows] for name, scores in self.columns.items()}
        return Links(self.source[rows], self.target[rows], self.label[rows], columns)


@dataclass(frozen=True)
class Graph(PickledByName):
    """Every link is on a path from node 0 to the last node, which only the last link enters, with no word.

    Nodes are in topological order, and links in order of their target and then of their word.
    """

    id: str
    source: U32
    target: U32
    word: U32  # a row of `words`, or NONE
    words: Spans
    columns: dict[str, F64]
    scales: Scales | None
    position: U32  # of each link in the file, which breaks ties
    clock: Clock | None = None

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """The pickles of format version 2 have no positions."""
        vars(self).update({"position": np.arange(len(fields["source"]), dtype=np.uint32)} | fields)

    @property
    def nodes(self) -> int:
        return int(self.target[-1]) + 1


def graph_of(
    file: Input,
    name: str,
    links: Links,
    labels: list[str],
    ends: tuple[int, int],
    scales: Scales | None = None,
    clock: Clock | None = None,
) -> Graph:
    """Return the graph of the links between two `ends`. A link with a score of -inf is no link."""
    start, end = ends
    last = int(max(start, end, links.source.max(initial=0), links.target.max(initial=0))) + 1
    source = np.append(links.source, end).astype(np.uint32)
    target = np.append(links.target, last).astype(np.uint32)
    columns = {column: np.append(values, 0) for column, values in links.columns.items()}
    if not all((values < np.inf).all() for values in columns.values()):
        raise file.error(f"lattice {name} has a score that is NaN or infinitely good; decode it again")
    is_possible = np.all([values > -np.inf for values in columns.values()], axis=0)
    kept = np.flatnonzero(is_possible)

    leaving, first_leaving = group_rows(source[kept], last + 1)
    by_source = kept.take(leaving)
    nodes = nodes_on_paths(target[by_source], first_leaving, start, last)
    if nodes is None:
        dropped = by_source[back_links(target[by_source], first_leaving, start)]
        file.warn(
            f"lattice {name} has endless paths, so the {len(dropped):,} link(s) that close a cycle were "
            f"dropped; the first is link {dropped.min()}, counted from 0"
        )
        others = np.delete(np.arange(len(links.source)), dropped)
        return graph_of(file, name, links.some(others), labels, ends, scales, clock)
    if not len(nodes):
        file.warn(f"lattice {name} has no path from its start to its end, so its hypothesis is empty")
        return graph_of(file, name, _no_links(list(columns)), [], (0, 0), Scales({}, 0))
    new_node = np.full(last + 1, NONE, np.uint32)
    new_node[nodes] = np.arange(len(nodes))
    source = new_node.take(source)
    target = new_node.take(target)
    kept = kept[(source[kept] != NONE) & (target[kept] != NONE)]

    words, row_of_label = _words_of(labels)
    word = np.append(row_of_label[links.label], np.uint32(len(words)))
    kept = _sorted_by(word, len(words) + 1, kept)
    kept = _sorted_by(target, len(nodes), kept)
    word[word == len(words)] = NONE
    return Graph(
        id=name,
        source=source[kept],
        target=target[kept],
        word=word[kept],
        words=Spans.from_strings(words),
        columns={column: values[kept] for column, values in columns.items()},
        scales=scales,
        position=kept.astype(np.uint32),
        # The node that was added after the end has the end's time.
        clock=clock and clock._replace(of_nodes=clock.of_nodes[np.append(nodes[:-1], end)]),
    )


def with_phrases_split(links: Links, labels: list[str], times: F64) -> tuple[Links, list[str], F64]:
    """Return a link for each word of a label, those words, and the times of the old nodes and the new.

    The words of a phrase share its time evenly.
    """
    free_node = len(times)
    phrases = Spans.from_strings([label if label.strip() else "!NULL" for label in labels])
    words, first_word = phrases.words()
    if len(words) == len(labels):
        return links, words.to_list(), times
    offsets = offsets_of(np.diff(first_word)[links.label])
    whole_link = group_of(offsets)
    rows = np.arange(len(whole_link))
    is_first = rows == offsets[whole_link]
    is_last = rows == offsets[whole_link + 1] - 1
    whole = links.some(whole_link)
    split = Links(
        source=np.where(is_first, whole.source, free_node + rows - 1),
        target=np.where(is_last, whole.target, free_node + rows),
        label=first_word[whole.label] + rows - offsets[whole_link],
        columns={name: np.where(is_first, scores, 0) for name, scores in whole.columns.items()},
    )
    share_done = (rows + 1 - offsets[whole_link]) / np.diff(offsets)[whole_link]
    new_times = (1 - share_done) * times[whole.source] + share_done * times[whole.target]
    return split, words.to_list(), np.append(times, new_times)


def _no_links(columns: list[str]) -> Links:
    nothing = np.zeros(0, np.int64)
    return Links(nothing, nothing, nothing, dict.fromkeys(columns, np.zeros(0)))


def _words_of(labels: list[str]) -> tuple[list[str], U32]:
    """Return the distinct words, and each label's row of them. One that is no word gets the row after all."""
    words = [label for label in dict.fromkeys(labels) if label not in _NO_WORDS]
    row_of_word = {word: row for row, word in enumerate(words)}
    return words, np.array([row_of_word.get(label, len(words)) for label in labels], np.uint32)


def _sorted_by(keys: U32, limit: int, links: I64) -> I64:
    """Return the links in order of their keys, which are below `limit`. The sort is stable."""
    order, _ = group_rows(keys[links], limit)
    return links.take(order)
