"""A record for each hypothesis, with its id, text and scores: CSV, TSV, JSON or Parquet."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from fastngram import records
from fastngram.base.arrays import F64, I64
from fastngram.base.columns import ACOUSTIC, LM, RANK, TOTAL
from fastngram.base.errors import InputError
from fastngram.base.pipeline import Pipeline, Task
from fastngram.files import input as files
from fastngram.files.input import Input
from fastngram.files.skipping import BadRecords
from fastngram.lists.formats._rows import HypothesisRows, are_scattered, whole_lists
from fastngram.lists.formats.common import (
    BLOCK_SCALE,
    LIST_FIELDS,
    NUMBER,
    SCORE_FIELDS,
    ListOptions,
    mostly,
    ranks,
    scores,
    tasks_of,
    warn_of_unused_numbers,
    warning_if_all_single,
)
from fastngram.lists.lists import Lists
from fastngram.lists.seen_ids import SeenIds
from fastngram.records.base import Columns, WantedFields
from fastngram.records.fields import field_flag
from fastngram.strings.spans import Spans

_TEXT_FIELDS = (*records.HYPOTHESIS_FIELDS, *records.TEXT_FIELDS)
_FIELDS_OF_COLUMN = {
    TOTAL: SCORE_FIELDS,
    ACOUSTIC: (ACOUSTIC, "acoustic_score", "am", "am_score"),
    LM: ("lm", "lm_score"),
}
_ADD_HEADER = "give it a header such as `id,text,score`"
_NAME_THE_ID = f"name the one that names the utterance, as in {field_flag(id='NAME')}"
_NAME_THE_TEXT = f"name the one with the words, as in {field_flag(text='NAME')}"


class _Fields(NamedTuple):
    """The names of the table's fields that are read."""

    id: str
    text: str
    of_column: dict[str, str]  # the field that each score column is read from
    ref: str | None

    @property
    def wanted(self) -> WantedFields:
        """Return the fields of the id, the words and any reference, and those of the scores."""
        texts = [self.id, self.text, self.ref] if self.ref else [self.id, self.text]
        return WantedFields(texts, list(self.of_column.values()))

    @property
    def has_score(self) -> bool:
        return TOTAL in self.of_column or ACOUSTIC in self.of_column


def recognises(source: Input, fields: Mapping[str, str] | None = None) -> bool:
    table = _open(source, fields or {})
    if table is None:
        return False
    if table.kind != "JSON":
        return bool(fields) or table.has_header or len(table.names) > 2
    if table.find(LIST_FIELDS):
        return False
    if not table.find(_text_names(fields or {})):
        return False
    return bool(fields or table.find(records.ID_FIELDS))


def read(source: Input, options: ListOptions) -> Iterator[Task[Lists]]:
    table = _open(source, options.fields, is_stated=True)
    if table is None:
        return iter(())
    if table.has_header or options.fields:
        fields = _fields_by_name(table, options.fields)
    else:
        fields = _fields_by_content(table)
    table.say_fields({"id": fields.id, "text": fields.text, "ref": fields.ref} | fields.of_column)
    if _has_whole_lists_in_chunks(table, fields, options):
        parse = partial(_lists_in_chunk, table, fields)
        tasks = table.chunk_tasks(source, fields.wanted, parse, BLOCK_SCALE, options.threads)
    else:
        tasks = tasks_of(_lists(table, fields, options))
    if not fields.has_score:
        tasks = (task.then(_with_ranks) for task in tasks)
    other_names = [name for name in table.names if name != fields.id]
    other_id = records.find_field(other_names, records.ID_FIELDS)
    advice = f"if {fields.id!r} does not name the utterance, give {field_flag(id=other_id or 'NAME')}"
    return warning_if_all_single(tasks, source.name, advice)


def _text_names(given: Mapping[str, str]) -> tuple[str, ...]:
    """Return the names to look for as the text field: the user's name, or else the usual names."""
    name = given.get("text") or given.get("hyp")
    return (name,) if name else _TEXT_FIELDS


def _open(source: Input, given: Mapping[str, str], is_stated: bool = False) -> records.Records | None:
    """Return the file as a table, or None if it does not look like a table.

    Lines of three tab-separated fields that end in a score are enough evidence, whatever the ids look like.
    """
    has_tabs = mostly(source.head, rb"^[^\t]+\t[^\t]*\t" + NUMBER + rb"$")
    table = records.open_records(
        source, "tsv" if has_tabs else None, _text_names(given), is_named=bool(given)
    )
    if table is None and (is_stated or given):
        return records.open_records(source, "csv", _text_names(given))
    return table


def _has_whole_lists_in_chunks(table: records.Records, fields: _Fields, options: ListOptions) -> bool:
    """Say whether a large table falls into chunks of valid records, with each id's rows consecutive.

    This takes an extra pass. Any other table is read from its start, which also finds the cause of an error.
    """
    path = table.source.path
    if path is None or not table.can_be_cut or table.source.replaces_invalid_text:
        return False
    if os.path.getsize(path) <= files.BLOCK_BYTES:
        return False

    def ids_of_runs(columns: Columns) -> list[Spans]:
        ids = columns.texts[0].strip()
        return [ids[ids.changes()].compact()]

    seen = SeenIds()
    with Input(path, options.encoding) as source:
        tasks = table.chunk_tasks(
            source, WantedFields([fields.id]), ids_of_runs, BLOCK_SCALE, options.threads
        )
        repeats = Pipeline.of_tasks(task.then(seen.first_repeat) for task in tasks)
        try:
            return all(repeat is None for repeat in repeats.run(options.threads))
        except InputError:
            return False


def _lists_in_chunk(table: records.Records, fields: _Fields, columns: Columns) -> list[Lists]:
    return [_checked_rows(table, fields, columns).as_lists()]


def _lists(table: records.Records, fields: _Fields, options: ListOptions) -> Iterator[Lists]:
    """Yield batches of lists. If the rows of an id are not consecutive, the whole table is read first."""
    blocks: Iterator[HypothesisRows] = map(
        partial(_checked_rows, table, fields), table.typed_blocks(fields.wanted, BLOCK_SCALE)
    )
    first_blocks = list(islice(blocks, 2))
    if table.source.path and len(first_blocks) > 1:
        is_scattered = _has_scattered_ids(table.source.path, fields, options)
    else:
        ids = Spans.concatenate([rows.ids for rows in first_blocks])
        is_scattered = are_scattered([ids]) or bool(ids.changes().all())
    blocks = chain(first_blocks, blocks)
    if is_scattered and first_blocks:
        yield HypothesisRows.concatenate(list(blocks)).grouped().as_lists()
    else:
        yield from whole_lists(blocks)


def _has_scattered_ids(path: str, fields: _Fields, options: ListOptions) -> bool:
    """Say whether any id's rows are not consecutive, which takes an extra pass over a large file's ids."""
    with Input(path, options.encoding) as source:
        source.bad_records = BadRecords(options.bad_records.skips)  # only the main pass counts them
        table = _open(source, options.fields, is_stated=True)
        return table is not None and are_scattered(ids.strip() for (ids,) in table.blocks([fields.id]))


@dataclass(frozen=True)
class _Block:
    """A batch of records, with a column for each field that is read."""

    ids: Spans
    text: Spans
    refs: Spans | None
    numbers: Sequence[Spans | F64]

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: I64) -> _Block:
        return _Block(
            ids=self.ids[rows],
            text=self.text[rows],
            refs=None if self.refs is None else self.refs[rows],
            numbers=[column[rows] for column in self.numbers],
        )


def _checked_rows(table: records.Records, fields: _Fields, columns: Columns) -> HypothesisRows:
    """Return the hypotheses in the columns of `fields.wanted`."""
    ids, text, *refs = columns.texts
    block = _Block(ids, text, refs[0] if refs else None, columns.numbers)
    rows = columns.bad_records.parsed(partial(_rows_of, fields), block)
    if not table.has_header and TOTAL in rows.columns:
        _refuse_ranks_as_scores(rows)
        _refuse_ranks_in_ids(rows.ids)
    return rows


def _rows_of(fields: _Fields, block: _Block) -> HypothesisRows:
    ids = block.ids.strip()
    block.ids.require(ids.lengths > 0, "the id is missing")
    columns = {}
    for name, column in zip(fields.of_column, block.numbers, strict=True):
        columns[name] = scores(column.strip(), "a score") if isinstance(column, Spans) else column
    return HypothesisRows(ids, block.text, columns, block.refs)


def _with_ranks(lists: Lists) -> Lists:
    """Return the lists with a first column `rank`, for a table without scores. It is 0, -1, -2 and so on.

    If the table has its own ranks, which count upwards, they are converted to that form.
    """
    rank = ranks(lists.offsets)
    if RANK in lists.columns:
        given = lists.columns[RANK]
        lowest_of_list = np.minimum.reduceat(given, lists.offsets[:-1])
        rank = np.repeat(lowest_of_list, np.diff(lists.offsets)) - given
    others = {name: column for name, column in lists.columns.items() if name != RANK}
    return replace(lists, columns={RANK: rank} | others)


def _refuse_ranks_as_scores(rows: HypothesisRows) -> None:
    """Raise an error if the supposed scores count up from 0 or 1 within each list."""
    numbers = rows.columns[TOTAL]
    continues_list = ~rows.ids.changes()[1:]
    steps = np.diff(numbers)[continues_list]
    if len(steps) and (steps == 1).all():
        rows.ids.require(~np.isin(numbers, (0, 1)), f"these are ranks, not scores; {_ADD_HEADER}")


def _refuse_ranks_in_ids(ids: Spans) -> None:
    """Raise an error for ids such as `utt-1` and `utt-2`, which would make each hypothesis its own list."""
    utterances, rank_fields, _ = ids.cut(b"-", last=True)
    ids_repeat = not ids.changes().all()
    utterances_repeat = not utterances.changes().all()
    if utterances_repeat and not ids_repeat and np.isfinite(rank_fields.numbers()).all():
        raise ids.error(0, f"each hypothesis has an id of its own; take the rank off it, or {_ADD_HEADER}")


def _fields_by_name(table: records.Records, given: Mapping[str, str]) -> _Fields:
    """Return the fields by the user's names or the usual names. Other numeric fields become columns."""
    id_names = (given["id"],) if given.get("id") else records.ID_FIELDS
    id_field = table.require(id_names, _NAME_THE_ID)
    text_field = table.require(_text_names(given), _NAME_THE_TEXT)
    ref_field = table.named_or_usual(given, "ref", records.REFERENCE_FIELDS)
    of_column = {}
    for column, usual in _FIELDS_OF_COLUMN.items():
        field = table.named_or_usual(given, "score", usual) if column == TOTAL else table.find(usual)
        # An acoustic column takes precedence over the total, and so would override the score the user named.
        would_override_user = column == ACOUSTIC and "score" in given
        if field and not would_override_user:
            of_column[column] = field
    taken = {id_field, text_field, ref_field, TOTAL, ACOUSTIC, *of_column.keys(), *of_column.values()}
    others = [field for field in table.numeric_fields() if field not in taken]
    fields = _Fields(id_field, text_field, of_column | {field: field for field in others}, ref_field)
    if not fields.has_score and "score" not in given:
        unused = [field for column, field in fields.of_column.items() if column != RANK]
        warn_of_unused_numbers(table.source, unused)
    return fields


def _fields_by_content(table: records.Records) -> _Fields:
    """Return the fields of a table without a header: the id, then a text and a score in either order."""
    id_field, *others = table.names
    numeric = [field for field in table.numeric_fields() if field != id_field]
    if len(others) != 2 or len(numeric) != 1:
        advice = f"{_ADD_HEADER}, or name them by number, as in `{field_flag(id='1', text='2', score='3')}`"
        raise table.source.error(
            f"this is {table.kind}, but it is not clear which field is which; {advice}", 1
        )
    score_field = numeric[0]
    others.remove(score_field)
    return _Fields(id_field, text=others[0], of_column={TOTAL: score_field}, ref=None)
