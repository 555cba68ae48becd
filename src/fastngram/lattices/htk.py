"""HTK's Standard Lattice Format, as HTK, pocketsphinx, Sphinx4, SRILM and Kaldi's converter write it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, Array, log10
from fastngram.base.columns import ACOUSTIC, LM
from fastngram.files.input import Input
from fastngram.lattices import _htk
from fastngram.lattices._htk_header import Header, unescaped
from fastngram.lattices.clock import Clock
from fastngram.lattices.graph import Graph, Links, Scales, graph_of, with_phrases_split
from fastngram.records.blocks import whole_line_records
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern, words_of


class _Score(NamedTuple):
    field: str  # of a link
    column: str
    scale_field: str  # of the header


_SCORES = (
    _Score("a", ACOUSTIC, "acscale"),
    _Score("l", LM, "lmscale"),
    _Score("r", "pronunciation", "prscale"),
)
# A node has the number I and the time t. A link has the number J, the nodes S and E, and the scores.
_NUMERIC_FIELDS = "ItJSEalr"
_START_MARKERS = ("!SENT_START", "!ENTER", "<s>")
_END_MARKERS = ("!SENT_END", "!EXIT", "</s>")
_NO_WORD = 0  # the label !NULL

_COMMENT_LINES = rb"(\s*#.*\n)*+"
_FIELD_OF_LATTICES_ALONE = rb"(?m)(^|\s)(VERSION=\d|UTTERANCE=|(N|NODES)=\d+\s)"
_SUB_LATTICE_FIELD = rb"L=(?<=\sL=)"  # with the letters first, the search is 17 times as fast
_BY_POCKETSPHINX = rb"(?im)^#.* by pocketsphinx"


class _Labels(NamedTuple):
    words: list[str]  # the others are indexes into this
    of_nodes: I64
    of_links: I64


class _Side(NamedTuple):
    """The start of a lattice or its end."""

    name: str  # the field of the header that may give its node
    markers: tuple[str, ...]
    outermost_time: Callable[[F64], float]
    outer_nodes: I64  # the node of each link that is nearer to this side
    inner_nodes: I64


def recognises(file: Input) -> bool:
    """Say whether a field follows any comments, and the header has one that only a lattice would."""
    starts_with_field = re.match(_COMMENT_LINES + rb"\s*[A-Za-z]+=", file.head)
    if starts_with_field and re.search(_FIELD_OF_LATTICES_ALONE, file.head):
        return True
    return _is_sphinx_format(file)  # which `read` refuses with its way out


def _is_sphinx_format(file: Input) -> bool:
    return bool(re.match(_COMMENT_LINES + rb"Frames \d+\s+(#.*\s+)*+Nodes \d+", file.head))


def read(file: Input, goes_by_file_name: bool) -> Iterator[Graph]:
    """Yield the file's lattices. Where there are several, each has a line that starts with VERSION."""
    if _is_sphinx_format(file):
        raise file.error("this is pocketsphinx's own lattice format; write it with write_htk(), not write()")
    times_are_starts = bool(re.search(_BY_POCKETSPHINX, file.head[:1000]))
    if times_are_starts:
        file.read_as("by pocketsphinx")
    early_header = Spans.from_strings([])  # fields may precede their lattice's VERSION
    for lines in whole_line_records(file.blocks(scale=4), _version_lines):
        if len(early_header):
            lines = Spans.concatenate([early_header, lines])
            early_header = early_header[:0]
        with file.bad_records.one_record():
            lattice = _Lattice(file, lines, goes_by_file_name)
            early_header = lattice.header_of_next
            if lattice.has_begun:
                yield lattice.graph(times_are_starts)
    if len(early_header):
        raise early_header.error(0, "this header has no nodes after it, so the file is cut off; copy it anew")
    if file.lacks_last_line_end:
        file.warn("the last line has no line end, so the lattice may be cut off")


def _version_lines(block: Spans) -> list[int]:
    return [int(row) for row in np.flatnonzero(block.starts_with(b"VERSION="))]


class _Lattice:
    """The lines from one VERSION up to the next. Nodes are in order of their I, and links as in the file."""

    def __init__(self, file: Input, lines: Spans, goes_by_file_name: bool) -> None:
        self._file = file
        self._lines = lines
        self._fields = _htk.scan(*lines.arrays, _NUMERIC_FIELDS)
        numbers = self._fields.numbers
        is_node = ~np.isnan(numbers["I"])
        is_link = ~is_node & (~np.isnan(numbers["J"]) | ~np.isnan(numbers["E"]))
        is_body = is_node | is_link
        lines.require(
            self._fields.is_well_formed | ~is_body,
            "expected `name=value` fields, with numbers where they belong",
        )
        node_lines = np.flatnonzero(is_node)
        self._node_lines = node_lines[np.argsort(numbers["I"][node_lines], kind="stable")]
        self._node_ids = numbers["I"][self._node_lines]
        self._link_lines = np.flatnonzero(is_link)
        if not len(node_lines):  # they may be left out, if the words are on the links
            named = np.append(numbers["S"][is_link], numbers["E"][is_link])
            self._node_ids = np.unique(named[~np.isnan(named)])

        # Header lines that follow the last node or link belong to the next lattice.
        header_lines = _without_comments(lines, np.flatnonzero(~is_body))
        body_lines = np.flatnonzero(is_body)
        end = body_lines[-1] if len(body_lines) else len(lines)
        self._header = Header(file, lines[header_lines[header_lines < end]], goes_by_file_name)
        self.has_begun = len(body_lines) > 0 or "NODES" in self._header.fields
        if self.has_begun:
            self.header_of_next = lines[header_lines[header_lines > end]]
        else:
            self.header_of_next = lines[header_lines]

    def graph(self, times_are_starts: bool) -> Graph:
        self._check()
        source = self._nodes_of_links("S")
        target = self._nodes_of_links("E")
        labels = self._labels(target)
        first_nodes = self._outermost_nodes(_Side("start", _START_MARKERS, np.min, source, target), labels)
        last_nodes = self._outermost_nodes(_Side("end", _END_MARKERS, np.max, target, source), labels)

        # One more node leads to all that start a path, and another follows all that end one.
        start = len(self._node_ids)
        end = start + 1
        all_targets = np.concatenate((target, first_nodes, np.full(len(last_nodes), end)))
        links = Links(
            source=np.concatenate((source, np.full(len(first_nodes), start), last_nodes)),
            target=all_targets,
            label=np.concatenate(
                (labels.of_links, labels.of_nodes[first_nodes], np.full(len(last_nodes), _NO_WORD))
            ),
            columns=self._columns(all_targets),
        )
        times = self._of_nodes(self._fields.numbers["t"], np.nan)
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
            clock if clock.has_run else None,
        )

    def _of_nodes(self, by_line: Array, absent: float) -> Array:
        """Return the value on each node's line, or `absent` for each if they have no lines."""
        return by_line[self._node_lines] if len(self._node_lines) else np.full(len(self._node_ids), absent)

    def _check(self) -> None:
        """Refuse sub-lattices, counts that differ from the header's, and a node that is there twice."""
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

    def _find_nodes(self, ids: F64) -> I64:
        """Return the node that has each of these values of I, or -1."""
        count = len(self._node_ids)
        # Nodes are nearly always numbered from 0. Not searching then makes reading 8% faster.
        if count and np.array_equal(self._node_ids, np.arange(count)):
            nodes = np.fmin(np.fmax(ids, 0), count - 1).astype(np.int64)  # NaN becomes 0
            return np.where(nodes == ids, nodes, -1)
        nodes = self._node_ids.searchsorted(ids)
        found_ids = np.append(self._node_ids, np.nan)[nodes]
        return np.where(found_ids == ids, nodes, -1)

    def _nodes_of_links(self, field: str) -> I64:
        """Return the node that each link names in its S, or in its E."""
        nodes = self._find_nodes(self._fields.numbers[field][self._link_lines])
        if (nodes < 0).any():
            line = self._link_lines[nodes.argmin()]
            raise self._lines.error(line, f"the link's {field}= is missing, or is no node")
        return nodes

    def _labels(self, target: I64) -> _Labels:
        """Return the words of the nodes and links. A link without a word takes that of its target."""
        starts, ends = self._fields.word_edges
        lines_with_word = np.flatnonzero(ends > starts)
        table, _ = intern(Spans.from_strings(["!NULL"]))
        _, labels = intern(self._lines.between(starts[lines_with_word], ends[lines_with_word]), table)
        of_lines = np.full(len(self._lines), _NO_WORD, np.int64)
        of_lines[lines_with_word] = labels
        words = [unescaped(word) for word in words_of(table).to_list()]
        if "\0" in "".join(words):
            raise self._header.error("an escape puts a NUL in a word; take it out")
        of_nodes = self._of_nodes(of_lines, _NO_WORD)
        of_links = of_lines[self._link_lines]
        return _Labels(words, of_nodes, np.where(of_links == _NO_WORD, of_nodes[target], of_links))

    def _outermost_nodes(self, side: _Side, labels: _Labels) -> I64:
        """Return the nodes at one side. Unless the header names one, markers or times rule out dead ends."""
        if side.name in self._header.fields:
            return self._node_in_header(side.name)
        has_links = len(self._link_lines) > 0
        count = len(self._node_ids)
        nodes = _nodes_with_nothing_beyond(side, count) if has_links else np.arange(count)
        if len(nodes) <= 1:
            return nodes

        marked = _marked_nodes(nodes, side, labels)
        if len(marked):
            nodes = marked
        else:
            times = np.nan_to_num(self._of_nodes(self._fields.numbers["t"], np.nan)[nodes])
            nodes = nodes[times == side.outermost_time(times)]
        if len(nodes) > 1 and not has_links:
            return nodes[:0]
        if len(nodes) > 1 and not len(marked):
            self._file.warn(
                f"lattice {self._header.utterance} may {side.name} at {len(nodes)} nodes; "
                f"if only one is meant, add {side.name}="
            )
        return nodes

    def _node_in_header(self, field: str) -> I64:
        """Return the node that the field names, as an array of one."""
        nodes = self._find_nodes(np.array([self._header.number(field, default=0)]))
        if nodes[0] < 0:
            raise self._header.error(f"{field}={self._header.fields[field]} is no node")
        return nodes

    def _base(self) -> float:
        """Return the base of the scores' logarithm, or 0 if they are probabilities."""
        base = self._header.number("base", default=math.e)
        if base < 0 or base == 1:
            raise self._header.error(
                f"base={base:g} is neither the base of a logarithm, nor 0 for probabilities"
            )
        return base

    def _columns(self, targets: I64) -> dict[str, F64]:
        """Return the scores of the links, each with those of the node that it enters.

        Added links come last.
        """
        columns = {}
        for score in _SCORES:
            by_line = self._fields.numbers[score.field]
            of_links = by_line[self._link_lines]
            of_nodes = self._of_nodes(by_line, np.nan)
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
        """Return scores as log10, with 0 for one that is absent."""
        base = self._base()
        with np.errstate(over="ignore"):
            logs = log10(values) if base == 0 else values * math.log10(base)
        return np.where(np.isnan(values), 0, logs)

    def _scales(self, columns: dict[str, F64]) -> Scales | None:
        """Return how the decoder combined the scores, if the lattice has LM scores and their scale."""
        if LM not in columns or "lmscale" not in self._header.fields:
            return None
        weights = {score.column: self._header.number(score.scale_field, default=1) for score in _SCORES}
        penalty_base = self._base() or math.e
        return Scales(weights, self._header.number("wdpenalty", default=0) * math.log10(penalty_base))


def _without_comments(lines: Spans, rows: I64) -> I64:
    """Return those of the rows whose line is neither blank nor a comment."""
    stripped = lines[rows].strip()
    kept: I64 = rows[(stripped.lengths > 0) & ~stripped.starts_with(b"#")]
    return kept


def _nodes_with_nothing_beyond(side: _Side, node_count: int) -> I64:
    """Return the nodes that links only leave, for the start; or only enter, for the end."""
    leads_on = side.outer_nodes != side.inner_nodes
    is_outer = np.bincount(side.outer_nodes[leads_on], minlength=node_count) > 0
    is_inner = np.bincount(side.inner_nodes[leads_on], minlength=node_count) > 0
    return np.flatnonzero(is_outer & ~is_inner)


def _marked_nodes(nodes: I64, side: _Side, labels: _Labels) -> I64:
    """Return those of the nodes that have one of the side's markers, themselves or on a link."""
    is_marker = np.isin(labels.words, side.markers)
    has_marker = is_marker[labels.of_nodes[nodes]]
    has_marked_link = np.isin(nodes, side.outer_nodes[is_marker[labels.of_links]])
    marked: I64 = nodes[has_marker | has_marked_link]
    return marked
