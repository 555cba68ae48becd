"""Moses: `id ||| words ||| lm: -18.6 w: -3 ||| total`, where the lines of an id are consecutive.

Joshua writes `label=score`, and Marian puts alignments and word scores before the features.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import I64, group_of, offsets_of
from fastngram.base.columns import TOTAL
from fastngram.base.pipeline import Task
from fastngram.base.sums import group_rows
from fastngram.files.input import Input
from fastngram.lists.formats.common import BLOCK_SCALE, NUMBER, ListOptions, mostly, scores
from fastngram.lists.lists import Lists
from fastngram.lists.sparse_columns import Entries, SparseColumns
from fastngram.records.chunks import Chunk, chunk_tasks, where_key_changes
from fastngram.strings.packed import PackedStrings
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern, words_of

_SHAPE = "`id ||| words ||| label: scores ||| total`"
_BARS = b"|||"
_JOINED_SCORE = r"=[-+.\d]+(\s|$)"
_SIGN_BEFORE_SCORE = rb"=(?=[^\s=]+(\s|$))"  # the last `=` of a field, if something follows it


class _Columns(NamedTuple):
    """The score columns of the features. The columns of one label are consecutive."""

    names: list[str]
    first_of_label: I64  # for each occurrence of a label, the index in `names` of that label's first column


def recognises(source: Input) -> bool:
    return mostly(source.head, rb"^[^{]*\|\|\|")


def read(source: Input, options: ListOptions) -> Iterator[Task[Lists]]:
    def parse_chunk(chunk: Chunk) -> list[Lists]:
        return [chunk.bad_records.parsed(_parse, chunk.lines)]

    return chunk_tasks(source, _start_of_list, parse_chunk, BLOCK_SCALE, options.threads)


def _start_of_list(lines: Spans) -> int | None:
    ids, _, has_bars = lines.cut(_BARS)
    return where_key_changes(ids, has_bars & (ids.lengths > 0))


def _parse(block: Spans) -> Lists:
    lines = block.filled()
    ids, rest, _ = lines.cut(_BARS)
    text, rest, _ = rest.cut(_BARS)
    for _ in range(_fields_before_features(lines)):
        _, rest, _ = rest.cut(_BARS)
    features, rest, has_total = rest.cut(_BARS)
    totals, _, _ = rest.cut(_BARS)
    lines.require(has_total & (ids.lengths > 0), f"expected {_SHAPE}")
    columns = SparseColumns(len(lines), _feature_columns(features))
    columns[TOTAL] = scores(totals, _SHAPE)
    first_rows = np.flatnonzero(ids.changes())
    return Lists(PackedStrings(ids[first_rows]), np.append(first_rows, len(lines)), text, columns)


def _fields_before_features(lines: Spans) -> int:
    """Return the number of extra fields between the words and the features, judging by the first line.

    The total is the first field after the words that is a single number, and the features come just before
    it.
    """
    if not len(lines):
        return 0
    fields = lines.text(0).encode().split(_BARS)
    usual_place_of_total = 3
    for place in range(usual_place_of_total, len(fields)):
        if re.fullmatch(NUMBER, fields[place].strip()):
            return place - usual_place_of_total
    return 0


def _feature_columns(features: Spans) -> dict[str, Entries]:
    """Return the scores by column. A label's scores go to the columns `label`, `label_2` and so on."""
    fields, line_offsets = _with_labels_apart(features).words()
    last_bytes = fields.data[fields.ends - 1]
    is_label = (last_bytes == ord(":")) | (last_bytes == ord("="))
    label_fields = np.flatnonzero(is_label)
    score_fields = np.flatnonzero(~is_label)
    values = scores(fields[score_fields], _SHAPE)

    # A score belongs to the last label before it, which must be on the same line. -1 stands for no label.
    line_of_score = group_of(line_offsets)[score_fields]
    label_of_score = np.cumsum(is_label)[score_fields] - 1  # an index into label_fields
    label_field_of_score = np.append(label_fields, -1)[label_of_score]
    has_label = label_field_of_score >= line_offsets[line_of_score]
    fields[score_fields].require(has_label, f"a score has no label; expected {_SHAPE}")

    labels = fields[label_fields].trim(left=0, right=1)
    columns = _columns_for(labels, scores_per_label=np.bincount(label_of_score, minlength=len(labels)))
    place_after_label = score_fields - label_field_of_score - 1
    column_of_score = columns.first_of_label[label_of_score] + place_after_label

    order, column_offsets = group_rows(column_of_score.astype(np.uint32), len(columns.names))
    lines_by_column = line_of_score.take(order)
    values_by_column = values.take(order)
    entries = {}
    for name, (start, end) in zip(columns.names, pairwise(column_offsets.tolist()), strict=True):
        entries[name] = Entries(lines_by_column[start:end], values_by_column[start:end])
    return entries


def _with_labels_apart(features: Spans) -> Spans:
    """Return the features with `label=score` split into `label= score`, if the first lines use that form."""
    if not any(re.search(_JOINED_SCORE, line) for line in features[:100].to_list()):
        return features
    return Spans.from_lines(re.sub(_SIGN_BEFORE_SCORE, b"= ", features.to_lines()), features.origins)


def _columns_for(labels: Spans, scores_per_label: I64) -> _Columns:
    """Return the columns. Each distinct label gets as many as the most scores that ever follow it."""
    distinct_labels, label_ids = intern(labels)
    widths = np.zeros(distinct_labels.size, np.int64)
    np.maximum.at(widths, label_ids, scores_per_label)
    names = []
    for label, width in zip(words_of(distinct_labels).to_list(), widths.tolist(), strict=True):
        for number in range(1, width + 1):
            names.append(label if number == 1 else f"{label}_{number}")
    return _Columns(names, offsets_of(widths)[label_ids])
