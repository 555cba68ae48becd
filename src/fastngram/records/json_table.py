"""JSON as a table, whose rows are its records."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from fastngram.base.arrays import group_of
from fastngram.base.flags import flag
from fastngram.base.pipeline import Task
from fastngram.files.evidence import extension_of, first_lines, share
from fastngram.files.input import Input
from fastngram.files.skipping import BadRecords
from fastngram.files.streams import HEAD_BYTES
from fastngram.records.base import TEXT_FIELDS, Records
from fastngram.records.chunks import Chunk, chunk_tasks, where_key_changes
from fastngram.records.fields import field_flag
from fastngram.records.json_paths import values_at, walk_into_first_array
from fastngram.records.json_records import JsonRecords, start_of_record
from fastngram.records.json_values import JsonType, Values
from fastngram.records.whole import Documents, RecordSchema, TextRecords
from fastngram.strings.spans import Spans

_SAMPLE_RECORDS = 20
_EXTENSIONS = (".json", ".jsonl", ".ndjson")
_BARE_FIELD = "text"  # the name of the only field of a record that is just a string or a list of tokens
_KEY = re.compile(r'"([^"\\\n]{1,40})"\s*:')
_START_OF_JSON = re.compile(
    rb"""\s*(
        \{ \s* "[^"\n]*" \s* :                    # an object
      | \[ \s* \{ \s* "                           # an array of objects
      | \[ \s* "([^"\\\n]|\\.)*" \s* [,\]]        # an array of strings
      | \[ \s* \[ \s* "                           # an array of lists of tokens
    )""",
    re.VERBOSE,
)


def open_json(source: Input, is_stated: bool, is_named: bool) -> JsonTable | None:
    """Return the file's records if the user, its extension or its first lines say it is JSON, or None."""
    if is_stated:
        return JsonTable(source)
    lines = first_lines(source.head, 50)
    has_record_lines = share(map(_START_OF_JSON.match, lines)) > 0.5
    if not _START_OF_JSON.match(source.head):
        if has_record_lines and len(lines) > 2:
            raise source.error("this is JSON Lines, but the first line is no record; take it out", 1)
        return None
    # The head of a long file with multi-line records may not hold a complete record to check.
    is_long = len(source.bytes.head) >= HEAD_BYTES and not JsonRecords(source).is_by_line
    if (
        is_named
        or extension_of(source.name) in _EXTENSIONS
        or is_long
        or _confirms_json(source, has_record_lines)
    ):
        return JsonTable(source)
    source.warn("this starts as JSON does, but was read as text; if it is JSON, name it .json", 1)
    return None


def _confirms_json(source: Input, has_record_lines: bool) -> bool:
    """Say whether the lines after the start of the file confirm that it is JSON."""
    records = JsonRecords(source)
    if not len(records.sample()):
        return has_record_lines and source.head.strip().count(b"\n") > 1
    if records.is_by_line:
        return has_record_lines
    return re.search(rb"[]}],?\s*$", source.head) is not None


class JsonTable(Records):
    """JSON records as a table. A field is a key of the records, or a path of keys joined by dots."""

    def __init__(self, source: Input) -> None:
        self._records = JsonRecords(source)
        self._sample = self._records.sample()[:_SAMPLE_RECORDS]
        is_object = self._sample.are(JsonType.OBJECT)
        values, _ = self._sample[is_object].children()
        names = values.keys().strings().to_list()
        if not is_object.all():
            names.append(_BARE_FIELD)
        if not names:
            names = _KEY.findall(source.head.decode())
        super().__init__(source, "JSON", list(dict.fromkeys(names)))

    def find(self, wanted: Iterable[str]) -> str | None:
        for name in wanted:
            if found := super().find([name]):
                return found
            if "." in name:
                _, (values,) = _fields(self._sample, [name])
                if values.are_present.any():
                    return name
        return None

    def require(self, wanted: Sequence[str], advice: str) -> str:
        first_record_exceeds_head = self.names and not len(self._sample)
        if first_record_exceeds_head and not self.find(wanted):
            return wanted[0]  # the field may come after the end of the head
        return super().require(wanted, advice)

    def numeric_fields(self) -> list[str]:
        return [name for name in self.names if _field(self._sample, name).are(JsonType.NUMBER).any()]

    def blocks(self, fields: Sequence[str], scale: int = 1) -> Iterator[list[Spans]]:
        for records in self._records.batches(scale):
            columns = self.source.bad_records.parsed(partial(_columns_of, fields), records)
            if len(columns[0]):
                yield columns

    @property
    def can_be_cut(self) -> bool:
        return self._records.is_by_line and self._records.can_be_cut()

    def where_field_changes(self, field: str, lines: Spans) -> int | None:
        for records in self._records.batches_in(Chunk(lines, False, BadRecords(skips=True))):
            values = _field(records, field)
            row = where_key_changes(values.source(), values.are_present)
            if row is not None:
                return int(lines.ends.searchsorted(records.source().starts[row]))
        return None

    def columns_in(self, chunk: Chunk, fields: Sequence[str]) -> list[Spans]:
        batches = self._records.batches_in(chunk)
        parts = [chunk.bad_records.parsed(partial(_columns_of, fields), records) for records in batches]
        return [Spans.concatenate([part[column] for part in parts]) for column in range(len(fields))]

    def documents(self, field: str, new_field: str | None, threads: int | None) -> Iterator[Task[Documents]]:
        def texts_of(records: Values) -> tuple[Values, Spans]:
            return records, _texts(records, _field(records, field), field, as_one_line=False)

        def documents_of(batch: Values, bad_records: BadRecords) -> Documents:
            records, texts = bad_records.parsed(texts_of, batch)
            whole_records = self._whole_records(records, new_field) if new_field else None
            return Documents(self.source.name, texts, whole_records)

        def parse_chunk(chunk: Chunk) -> list[Documents]:
            return [documents_of(batch, chunk.bad_records) for batch in self._records.batches_in(chunk)]

        if self._records.can_be_cut():
            return chunk_tasks(self.source, start_of_record, parse_chunk, scale=1, threads=threads)
        return (
            Task.giving(documents_of(batch, self.source.bad_records)) for batch in self._records.batches()
        )

    def _whole_records(self, records: Values, new_field: str) -> TextRecords:
        """Return the records as the file has them, ready to be written again with the new field."""
        records.require(
            records.are(JsonType.OBJECT), "the record is no object, so no field can be added to it"
        )
        records.require(
            ~records.member(new_field, exactly=True).are_present, self.field_exists_message(new_field)
        )
        layout = RecordSchema("JSON")
        if self._records.is_array:
            layout = RecordSchema("JSON", opening=b"[\n", between=b",", closing=b"]\n")
        without_closing_brace = records.source().trim(0, 1)
        key = f", {json.dumps(new_field)}: "
        return TextRecords(layout, without_closing_brace, key, after="}", null="null")

    def by_id(self) -> tuple[Spans, Spans] | None:
        values, _ = self._sample.children()
        if (
            len(self._sample) > 1
            or self._records.is_array
            or not values.are(JsonType.STRING, JsonType.ARRAY).all()
        ):
            return None
        batches = list(self._records.batches())
        if len(batches) != 1 or len(batches[0]) != 1 or not batches[0].are(JsonType.OBJECT).all():
            raise self.missing_field_error(TEXT_FIELDS, f"name the one with the words with {field_flag()}")
        values, _ = batches[0].children()
        return values.keys().strings(as_one_line=True), _texts(values, values, "of an id")


def _columns_of(fields: Sequence[str], records: Values) -> list[Spans]:
    rows, values = _fields(records, fields)
    return [_texts(rows, column, name) for column, name in zip(values, fields, strict=True)]


def _fields(records: Values, names: Sequence[str]) -> tuple[Values, list[Values]]:
    """Return the table's rows, and the values of each named field.

    A row is a record. But if the longest path goes through an array, each element of that array is a row, and
    the fields outside the array are repeated for each element.
    """
    longest_path = max(names, key=lambda name: name.count("."))
    walk = walk_into_first_array(records, longest_path)
    columns = []
    for name in names:
        objects = walk.values if name.startswith(walk.prefix) else walk.records
        columns.append(_field(objects, walk.relative(name)))
    return walk.values, columns


def _field(records: Values, name: str) -> Values:
    """Return each record's value at a path. A record that is not an object is its own _BARE_FIELD."""
    values = values_at(records, name)
    if name == _BARE_FIELD:
        return values.otherwise(records.where(~records.are(JsonType.OBJECT)))
    return values


def _texts(records: Values, values: Values, name: str, as_one_line: bool = True) -> Spans:
    """Return a field's values as strings. A value may be a string, a number or a list of tokens."""
    records.require(values.are_present, f"the record has no field {name!r}; give all records the same fields")
    is_text = values.are(JsonType.STRING, JsonType.NUMBER, JsonType.ARRAY)
    if not is_text.all():
        row = int(is_text.argmin())
        advice = f"mend the record, or give {flag('--skip-bad', True)}"
        raise values.error(row, f"the field {name!r} is {values.shown(row)}, and no text; {advice}")
    texts = values.strings(as_one_line=as_one_line, is_text=True)
    is_list = values.are(JsonType.ARRAY)
    if not is_list.any():
        return texts
    # Append the joined token lists to the texts, and take each list's row from that appended part.
    rows = np.arange(len(texts))
    rows[is_list] = len(texts) + np.arange(np.count_nonzero(is_list))
    return Spans.concatenate([texts, _joined_tokens(values[is_list], name)])[rows]


def _joined_tokens(lists: Values, name: str) -> Spans:
    """Return each list of tokens joined by spaces. `name` is the field's name, for error messages."""
    tokens, offsets = lists.children()
    list_of_token = lists[group_of(offsets)]
    list_of_token.require(
        ~tokens.are(JsonType.OBJECT),
        f"the records are inside the field {name!r}; give the path of their text, as in {name}.text",
    )
    list_of_token.require(
        tokens.are(JsonType.STRING),
        f"the field {name!r} is a list, but not of words; mend or drop the record",
    )
    words = tokens.strings(as_one_line=True)
    list_of_token.require(
        ~words.strip().cut(b" ").found, f"the field {name!r} lists several sentences; give each a record"
    )
    return words.join(offsets)
