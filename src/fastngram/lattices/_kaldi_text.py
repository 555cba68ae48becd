"""Kaldi's text archives. A lattice is a line with its key, lines of these shapes, and an empty line.

from to word [graph,acoustic,ids]    an arc of a compact lattice
from to id word [graph,acoustic]     an arc of a plain lattice
state [graph,acoustic[,ids]]         a final state
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, Bools, kept_offsets
from fastngram.files.input import Input
from fastngram.lattices._kaldi_common import EPSILON, columns_of, truncation_error, with_clock, words_of_ids
from fastngram.lattices.graph import Graph, Links, Unparsed, graph_of
from fastngram.records.blocks import whole_line_records
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern, words_of
from fastngram.text.words_txt import WordIds

_SHAPE = "`from to word graph,acoustic,ids` or `from to id word graph,acoustic`, or a final state"
_END = -1  # stands for the state that final weights lead to

_ARC_LABELS = rb"(?m)^\d+[ \t]+\d+[ \t]+(\S+)(?:[ \t]+([^\s,]+)(?!\S))?"  # only a plain arc has two labels


class _Body(NamedTuple):
    """A lattice's arcs and final states. Each array has an entry for each line."""

    is_arc: Bools
    is_well_formed: Bools
    source: F64
    target: F64  # _END for a final state
    graph_costs: F64
    acoustic_costs: F64
    frames: F64
    arc_words: Spans  # unlike the arrays, it has entries only for the arcs
    is_compact: bool


def read(file: Input, symbols: WordIds | None) -> Iterator[Unparsed]:
    has_ids = _holds_word_ids(file.head)
    records = whole_line_records(file.blocks(scale=4), _blank_lines)
    record = next(records, None)
    while record is not None:
        following = next(records, None)  # the next record starts with this lattice's final empty line
        if len(record) > 1 or len(record.filled()):
            parse = partial(
                _graph, file, record, symbols, has_ids=has_ids, is_terminated=following is not None
            )
            yield Unparsed(parse, len(record))
        record = following


def _holds_word_ids(head: bytes) -> bool:
    """Say whether the word of every arc, which is its last label, is a number."""
    words = [second or first for first, second in re.findall(_ARC_LABELS, head)]
    return all(word.isdigit() for word in words)


def _blank_lines(block: Spans) -> list[int]:
    return [int(row) for row in np.flatnonzero(block.strip().lengths == 0)]


def _graph(
    file: Input, record: Spans, symbols: WordIds | None, *, has_ids: bool, is_terminated: bool
) -> Graph:
    lines = record.filled()
    name = lines.text(0)
    body = _parse_body(lines[1:])
    if not is_terminated:
        if not _seems_complete(body):
            raise truncation_error(file, name)
        file.warn(f"lattice {name} does not end in an empty line, so the archive may be cut off")
    lines[1:].require(body.is_well_formed, f"expected {_SHAPE}")

    # Label 0 is epsilon, which the final weights get.
    table, _ = intern(Spans.from_strings([str(EPSILON) if has_ids else "<eps>"]))
    _, label_of_arc = intern(body.arc_words, table)
    label = np.zeros(len(body.is_arc), np.int64)
    label[body.is_arc] = label_of_arc
    labels = _words_of_labels(file, name, words_of(table), symbols) if has_ids else words_of(table).to_list()

    # The nodes are the states in rising order, so _END is node 0.
    _, nodes = np.unique(np.concatenate(([_END], body.source, body.target)), return_inverse=True)
    source, target = np.split(nodes[1:], 2)
    end = 0
    start = int(source[0]) if len(source) else end + 1  # no link leaves that node

    order = _with_final_weights_after_arcs(source, body.is_arc)
    columns = columns_of(body.graph_costs[order], body.acoustic_costs[order], body.frames[order])
    links = Links(source[order], target[order], label[order], columns)
    return with_clock(graph_of(file, name, links, labels, (start, end)), body.is_compact)


def _parse_body(lines: Spans) -> _Body:
    fields, offsets = lines.words()
    first_field = offsets[:-1]
    last_field = offsets[1:] - 1
    field_count = np.diff(offsets)
    is_arc = field_count > 2

    source = fields[first_field].numbers()
    target = np.full(len(lines), _END, np.float64)
    target[is_arc] = fields[first_field[is_arc] + 1].numbers()

    # Four fields are a compact arc with its costs, or a plain arc without.
    before_comma, after_comma, has_comma = fields[last_field].cut(b",")
    has_costs = (field_count == 2) | (field_count == 5) | ((field_count == 4) & has_comma)
    before_transition_ids, transition_ids, _ = after_comma[has_costs].cut(b",")
    graph_costs = np.zeros(len(lines))
    graph_costs[has_costs] = before_comma[has_costs].numbers()
    acoustic_costs = np.zeros(len(lines))
    acoustic_costs[has_costs] = before_transition_ids.numbers()
    word_field = np.where(has_costs, last_field - 1, last_field)

    is_plain_arc = word_field - first_field == 3
    frames = np.zeros(len(lines))
    frames[has_costs] = _count_ids(transition_ids)
    frames[is_plain_arc] = ~fields[first_field[is_plain_arc] + 2].equals(b"0")

    has_good_states = (source >= 0) & ((target >= 0) | ~is_arc)
    has_good_costs = ~np.isnan(graph_costs) & ~np.isnan(acoustic_costs)
    return _Body(
        is_arc=is_arc,
        is_well_formed=(field_count <= 5) & has_good_states & has_good_costs,
        source=source,
        target=target,
        graph_costs=graph_costs,
        acoustic_costs=acoustic_costs,
        frames=frames,
        arc_words=fields[word_field[is_arc]],
        is_compact=not is_plain_arc.any(),
    )


def _count_ids(joined: Spans) -> I64:
    """Return the number of ids in each string such as `12_7_7`."""
    joined = joined.compact()
    underscores = np.diff(kept_offsets(np.append(0, joined.ends), joined.data == ord("_")))
    counts: I64 = underscores + (joined.lengths > 0)
    return counts


def _seems_complete(body: _Body) -> bool:
    """Say whether the last line is well formed, and every state that an arc enters has a line."""
    if len(body.source) == 0 or not body.is_well_formed[-1]:
        return False
    return bool(np.isin(body.target[body.is_arc], body.source).all())


def _words_of_labels(file: Input, name: str, labels: Spans, symbols: WordIds | None) -> list[str]:
    """Return the word of each label, in an archive whose labels are word ids."""
    ids = labels.numbers()
    if np.isnan(ids).any():
        raise file.error(
            f"lattice {name} holds words, but the first lattices hold word ids; "
            "put the two kinds in separate files"
        )
    return words_of_ids(file, name, ids, symbols)


def _with_final_weights_after_arcs(source: I64, is_arc: Bools) -> I64:
    """Return the order of the lines that puts each final weight after the last arc of its state."""
    lines = np.arange(len(source), dtype=np.int64)
    last_arc_of_node = np.full(source.max(initial=0) + 1, -1, np.int64)
    last_arc_of_node[source[is_arc]] = lines[is_arc]  # of several values for one node, NumPy keeps the last
    behind_last_arc = last_arc_of_node[source] + 0.5
    sort_key = np.where(is_arc, lines, np.maximum(lines, behind_last_arc))
    return np.argsort(sort_key, kind="stable")
