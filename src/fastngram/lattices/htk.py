"""HTK's Standard Lattice Format, as HTK, pocketsphinx, Sphinx4, SRILM and Kaldi's converter write it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, U32, Array, log10
from fastngram.base.columns import ACOUSTIC, LM
from fastngram.base.limits import NONE
from fastngram.files.input import Input
from fastngram.lattices import _htk
from fastngram.lattices._htk_header import Header, unescaped
from fastngram.lattices.clock import Clock
from fastngram.lattices.detection import is_sphinx
from fastngram.lattices.graph import Graph, Links, Scales, Unparsed, graph_of, with_phrases_split
from fastngram.records.blocks import whole_line_records
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern, words_of


class _Score(NamedTuple):
    """One kind of score that a link may have."""

    field: str  # the link's field that holds the score
    column: str  # our name for the score
    scale_field: str  # the header's field that holds its weight


_SCORES = (
    _Score("a", ACOUSTIC, "acscale"),
    _Score("l", LM, "lmscale"),
    _Score("r", "pronunciation", "prscale"),
)
_START_MARKERS = ("!SENT_START", "!ENTER", "<s>")
_END_MARKERS = ("!SENT_END", "!EXIT", "</s>")
_NO_WORD = 0  # the label !NULL

_SUB_LATTICE_FIELD = rb"L=(?<=\sL=)"  # with the letters first, the search is 17 times as fast
_BY_POCKETSPHINX = rb"(?im)^#.* by pocketsphinx"


class _Labels(NamedTuple):
    """The words of a lattice, and the label of each node and each link as an index into them."""

    words: list[str]
    of_nodes: U32
    of_links: U32


class _Boundary(NamedTuple):
    """The start or the end of a lattice."""

    name: str  # "start" or "end", which is also the header field that may name the node
    markers: tuple[str, ...]
    outermost_time: Callable[[F64], float]
    outer_nodes: U32  # by link: whichever of its two nodes is nearer to this boundary
    inner_nodes: U32


def read(file: Input, id_from_file_name: bool) -> Iterator[Unparsed]:
    """Yield the file's lattices. Where there are several, each has a line that starts with VERSION."""
    if is_sphinx(file):
        raise file.error("this is pocketsphinx's own lattice format; write it with write_htk(), not write()")
    times_are_starts = bool(re.search(_BY_POCKETSPHINX, file.head[:1000]))
    if times_are_starts:
        file.read_as("by pocketsphinx")
    early_header = Spans.from_strings([])  # header fields may come before their lattice's VERSION line
    for lines in whole_line_records(file.blocks(scale=4), _version_lines):
        if len(early_header):
            lines = Spans.concatenate([early_header, lines])
            early_header = early_header[:0]
        with file.bad_records.one_record():
            lattice = _Lattice(file, lines, id_from_file_name)
            early_header = lattice.next_header
            if lattice.has_body:
                yield Unparsed(partial(lattice.graph, times_are_starts), len(lines))
    if len(early_header):
        raise early_header.error(0, "this header has no nodes after it, so the file is cut off; copy it anew")
    if file.lacks_last_line_end:
        file.warn("the last line has no line end, so the lattice may be cut off")


def _version_lines(block: Spans) -> list[int]:
    return [int(row) for row in np.flatnonzero(block.starts_with(b"VERSION="))]


class _Lattice:
    """The lines from one VERSION line up to the next. Nodes are sorted by I, and links are in file order."""

    def __init__(self, file: Input, lines: Spans, id_from_file_name: bool) -> None:
        self._file = file
        self._lines = lines
        self._fields = fields = _htk.scan(*lines.arrays)
        if fields.bad_line is not None:
            raise lines.error(fields.bad_line, "expected `name=value` fields, with numbers where they belong")
        numbers = fields.numbers
        self._node_lines = fields.node_lines[np.argsort(numbers["I"][fields.node_lines], kind="stable")]
        self._node_ids = numbers["I"][self._node_lines]
        self._link_lines = fields.link_lines
        if not len(self._node_lines):  # node lines may be left out if the words are on the links
            named_ids = np.append(self._link_values(numbers["S"]), self._link_values(numbers["E"]))
            self._node_ids = np.unique(named_ids[~np.isnan(named_ids)])

        # Header lines that follow the last node or link belong to the next lattice.
        header_lines = _without_comments(lines, fields.other_lines)
        last_body_lines = [*fields.node_lines[-1:], *fields.link_lines[-1:]]
        end = max(last_body_lines, default=len(lines))
        self._header = Header(file, lines[header_lines[header_lines < end]], id_from_file_name)
        self.has_body = len(last_body_lines) > 0 or "NODES" in self._header.fields
        if self.has_body:
            self.next_header = lines[header_lines[header_lines > end]]
        else:
            self.next_header = lines[header_lines]

    def graph(self, times_are_starts: bool) -> Graph:
        """Return the lattice as a graph. With `times_are_starts`, a node's time is the start of its word."""
        self._check()
        source = self._nodes_of_links("S")
        target = self._nodes_of_links("E")
        labels = self._labels(target)
        first_nodes = self._boundary_nodes(_Boundary("start", _START_MARKERS, np.min, source, target), labels)
        last_nodes = self._boundary_nodes(_Boundary("end", _END_MARKERS, np.max, target, source), labels)

        # Add a single start node before the first nodes, and a single end node after the last nodes.
        start = len(self._node_ids)
        end = start + 1
        all_targets = _joined(target, first_nodes, np.full(len(last_nodes), end))
        links = Links(
            source=_joined(source, np.full(len(first_nodes), start), last_nodes),
            target=all_targets,
            label=_joined(labels.of_links, labels.of_nodes[first_nodes], np.full(len(last_nodes), _NO_WORD)),
            columns=self._columns(all_targets),
        )
        times = self._node_values(self._fields.numbers["t"], np.nan)
        times = np.where(np.isfinite(times), times, np.nan)
        times = np.append(times, [0, times[last_nodes].max(initial=0)])
        links, words, times = with_phrases_split(links, labels.words, times)
        clock = Clock(times, word_lasts="the next link" if times_are_starts else "its link")
        return graph_of(
            self._file,
            self._header.utterance,
            links,
            words,
            (start, end),
            self._scales(links.columns),
            clock if clock.has_times else None,
        )

    def _node_values(self, by_line: Array, absent: float) -> Array:
        """Return the value on each node's line, or `absent` for every node if there are no node lines."""
        return by_line[self._node_lines] if len(self._node_lines) else np.full(len(self._node_ids), absent)

    def _link_values(self, by_line: Array) -> Array:
        """Return the value on each link's line."""
        return by_line.take(self._link_lines)

    def _check(self) -> None:
        """Refuse sub-lattices, duplicate nodes, and numbers of nodes or links that contradict the header."""
        header = self._header
        nodes = self._lines[self._node_lines]
        if "SUBLAT" in header.fields or re.search(_SUB_LATTICE_FIELD, nodes.to_lines()):
            raise header.error("this has sub-lattices, which are not supported; expand them first")
        counts = {"NODES": len(nodes), "LINKS": len(self._link_lines)}
        if len(nodes) < len(self._node_ids):
            del counts["NODES"]
        for name, count in counts.items():
            if header.number(name, default=count) != count:
                raise header.error(
                    f"the header counts {header.fields[name]} {name.lower()}, but there are {count}; "
                    "the file is cut off or edited, so copy it anew"
                )
        nodes[1:].require(self._node_ids[1:] != self._node_ids[:-1], "this node is there twice")

    def _nodes_of_links(self, field: str) -> U32:
        """Return the node that each link names in this field, which is S (source) or E (target)."""
        nodes = _htk.find_nodes(self._node_ids, self._link_values(self._fields.numbers[field]))
        if nodes.max(initial=0) == NONE:
            line = self._link_lines[nodes.argmax()]
            raise self._lines.error(line, f"the link's {field}= is missing, or is no node")
        return nodes

    def _labels(self, target: U32) -> _Labels:
        """Return the words of the nodes and links. A link without a word takes that of its target."""
        fields = self._fields
        table, no_word = intern(Spans.from_strings(["!NULL"]))
        _, labels = intern(self._lines.between(fields.word_starts, fields.word_ends), table)
        labels = np.concatenate((no_word, labels))  # as `fields.word` numbers them
        words = [unescaped(word) for word in words_of(table).to_list()]
        if "\0" in "".join(words):
            raise self._header.error("an escape puts a NUL in a word; take it out")
        of_nodes = labels.take(self._node_values(fields.word, 0))
        of_links = of_nodes.take(target)
        own_words = self._link_values(fields.word)
        if own_words.any():
            own_labels = labels.take(own_words)
            of_links = np.where(own_labels == _NO_WORD, of_links, own_labels)
        return _Labels(words, of_nodes, of_links)

    def _boundary_nodes(self, boundary: _Boundary, labels: _Labels) -> I64:
        """Return the nodes at which paths start, or at which they end.

        If the header names no such node and there are several candidates, sentence markers decide which are
        dead ends, or else times do.
        """
        if boundary.name in self._header.fields:
            return self._node_in_header(boundary.name)
        has_links = len(self._link_lines) > 0
        count = len(self._node_ids)
        nodes = _open_ended_nodes(boundary, count) if has_links else np.arange(count)
        if len(nodes) <= 1:
            return nodes

        marked = _marked_nodes(nodes, boundary, labels)
        if len(marked):
            nodes = marked
        else:
            times = np.nan_to_num(self._node_values(self._fields.numbers["t"], np.nan)[nodes])
            nodes = nodes[times == boundary.outermost_time(times)]
        if len(nodes) > 1 and not has_links:
            return nodes[:0]
        if len(nodes) > 1 and not len(marked):
            self._file.warn(
                f"lattice {self._header.utterance} may {boundary.name} at {len(nodes)} nodes; "
                f"if only one is meant, add {boundary.name}="
            )
        return nodes

    def _node_in_header(self, field: str) -> I64:
        """Return the node that a header field names, as an array of length one."""
        nodes = _htk.find_nodes(self._node_ids, np.array([self._header.number(field, default=0)], float))
        if nodes[0] == NONE:
            raise self._header.error(f"{field}={self._header.fields[field]} is no node")
        return nodes.astype(np.int64)

    def _base(self) -> float:
        """Return the base of the scores' logarithm, or 0 if they are probabilities."""
        base = self._header.number("base", default=math.e)
        if base < 0 or base == 1:
            raise self._header.error(
                f"base={base:g} is neither the base of a logarithm, nor 0 for probabilities"
            )
        return base

    def _columns(self, targets: U32) -> dict[str, F64]:
        """Return the log10 scores of the links by column, each including the score of the link's target.

        `targets` also has the links that graph() adds, which come last.
        """
        columns = {}
        for score in _SCORES:
            by_line = self._fields.numbers[score.field]
            of_links = self._link_values(by_line)
            of_nodes = self._node_values(by_line, np.nan)
            is_on_nodes = not np.isnan(of_nodes).all()
            is_unused = len(of_links) > 0 and np.isnan(of_links).all() and not is_on_nodes
            if is_unused and score.column != ACOUSTIC:
                continue
            if self._base() == 0:
                self._lines.require(~(by_line < 0), "with base=0 a score cannot be negative")
            column = np.zeros(len(targets))
            column[: len(of_links)] = self._as_log10(of_links)
            if is_on_nodes:
                with np.errstate(all="ignore"):
                    column += np.append(self._as_log10(of_nodes), [0, 0])[targets]
            columns[score.column] = column
        return columns

    def _as_log10(self, values: F64) -> F64:
        """Return the scores in log10, with 0 for an absent score."""
        base = self._base()
        with np.errstate(over="ignore"):
            logs = log10(values) if base == 0 else values * math.log10(base)
        logs[np.isnan(values)] = 0
        return logs

    def _scales(self, columns: dict[str, F64]) -> Scales | None:
        """Return the first pass's weights, or None unless the lattice has both LM scores and `lmscale`."""
        if LM not in columns or "lmscale" not in self._header.fields:
            return None
        weights = {score.column: self._header.number(score.scale_field, default=1) for score in _SCORES}
        penalty_base = self._base() or math.e
        return Scales(weights, self._header.number("wdpenalty", default=0) * math.log10(penalty_base))


def _joined(*parts: Array) -> U32:
    """Return some arrays of nodes or of labels as one."""
    return np.concatenate(parts, dtype=np.uint32, casting="unsafe")


def _without_comments(lines: Spans, rows: I64) -> I64:
    """Return the rows whose line is neither blank nor a comment."""
    stripped = lines[rows].strip()
    kept: I64 = rows[(stripped.lengths > 0) & ~stripped.starts_with(b"#")]
    return kept


def _open_ended_nodes(boundary: _Boundary, node_count: int) -> I64:
    """Return the nodes with only outgoing links, for the start, or only incoming links, for the end."""
    is_not_loop = boundary.outer_nodes != boundary.inner_nodes
    is_outer = np.bincount(boundary.outer_nodes[is_not_loop], minlength=node_count) > 0
    is_inner = np.bincount(boundary.inner_nodes[is_not_loop], minlength=node_count) > 0
    return np.flatnonzero(is_outer & ~is_inner)


def _marked_nodes(nodes: I64, boundary: _Boundary, labels: _Labels) -> I64:
    """Return the nodes that have a sentence marker of this boundary, as their own word or on a link."""
    is_marker = np.isin(labels.words, boundary.markers)
    has_marker = is_marker[labels.of_nodes[nodes]]
    has_marked_link = np.isin(nodes, boundary.outer_nodes[is_marker[labels.of_links]])
    marked: I64 = nodes[has_marker | has_marked_link]
    return marked
