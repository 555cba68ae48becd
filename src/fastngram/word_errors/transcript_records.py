"""Transcripts in files of records: CSV, TSV, JSON or Parquet."""

from __future__ import annotations

import re

from fastngram import records
from fastngram.files.evidence import share_matching
from fastngram.files.input import Input
from fastngram.records.base import KNOWN_FIELDS, find_field
from fastngram.word_errors.sides import (
    HYPOTHESES,
    REFERENCES,
    TranscriptOptions,
    Transcripts,
    checked_ids,
    first_of_its_id,
)

# The fields that may hold each side's words. Its special names go first, for a file that holds both sides.
_WORD_FIELDS = {
    REFERENCES: (*records.REFERENCE_FIELDS, *records.TEXT_FIELDS, "transcription"),
    HYPOTHESES: (*records.HYPOTHESIS_FIELDS, *records.TEXT_FIELDS, "transcription"),
}
_HINTS_AT_HYPOTHESES = "(?i)pred|hyp|asr|output|transcri|decod|recogni"  # in the name of a field
_EVERY_KEY = "*"


def word_fields(options: TranscriptOptions) -> tuple[str, ...]:
    """Return the names to try for the words. What is named for both sides may be missing from one."""
    if own := options.fields.get(options.own_name):
        return (own,)
    shared = options.fields.get("text")
    return (shared, *_WORD_FIELDS[options.side]) if shared else _WORD_FIELDS[options.side]


def id_fields(options: TranscriptOptions) -> tuple[str, ...]:
    """Return the names to try for the ids."""
    named = options.fields.get("id")
    if named is None:
        return records.ID_FIELDS
    return (named, *records.ID_FIELDS) if named else ()


def open_records(file: Input, options: TranscriptOptions) -> records.Records | None:
    """Return the file's records, or None if it is to be read as lines."""
    if options.format and options.format not in records.FORMATS:
        return None
    is_named = options.own_name in options.fields
    table = records.open_records(file, options.format, word_fields(options), is_named=is_named)
    if table is None or options.format or is_named:
        return table
    # `id<TAB>words` without a header is Kaldi's form, in which a quote mark means nothing.
    is_kaldi = table.kind == "TSV" and not table.has_header and len(table.names) == 2
    return None if is_kaldi else table


def read(table: records.Records, options: TranscriptOptions) -> Transcripts:
    name = table.source.name
    if _is_object_by_id(table, options) and (by_id := table.by_id()):
        table.source.read_as("JSON, with its keys as ids")
        keys, text = by_id
        return Transcripts(
            name, checked_ids(keys, "give each once"), text, {"id": _EVERY_KEY, "text": _EVERY_KEY}
        )

    if table.has_header or options.own_name in options.fields or table.find(word_fields(options)):
        fields = _fields_by_name(table, options)
    else:
        fields = _fields_by_content(table, options)
    text, *id_columns = table.columns(list(fields.values()))
    ids = None
    if id_columns and options.holds_both_sides and not first_of_its_id(id_columns[0].strip()).all():
        del fields["id"]  # each record is a pair, so none is needed
    elif id_columns:
        cure = (
            "name a field that tells them apart, as in --field id=NAME, or give --field id= to pair in order"
        )
        ids = checked_ids(id_columns[0].strip(), cure)
    table.say_fields(fields)
    return Transcripts(name, ids, text, fields, _other_fields(table, fields))


def _is_object_by_id(table: records.Records, options: TranscriptOptions) -> bool:
    """Say whether the keys of the first record are ids, and no names of fields."""
    if options.fields.get("id") == _EVERY_KEY and not table.find(word_fields(options)):
        return True
    if not table.names or table.find([*KNOWN_FIELDS, *word_fields(options)]):
        return False
    return table.names[0] in options.known_ids or share_matching(r"\d", table.names) > 0.9


def _fields_by_name(table: records.Records, options: TranscriptOptions) -> dict[str, str]:
    """Return the fields of the "text" and perhaps the "id". Warn if an unusual name may hold either."""
    cure = f"name the one with the words, as in --field {options.own_name}=NAME"
    if table.kind == "JSON":
        cure += ", or give --field 'id=*' if the keys are ids"
    fields = {"text": table.require(word_fields(options), cure)}
    id_field = table.find(id_fields(options))
    if not table.has_header and "id" not in options.fields and table.names[0] not in options.fields.values():
        id_field = table.names[0]
    if id_field:
        fields["id"] = id_field
    others = [
        name
        for name in _other_fields(table, fields)
        if not find_field([name], KNOWN_FIELDS) and name not in options.fields.values()
    ]
    like_hypotheses = [name for name in others if re.search(_HINTS_AT_HYPOTHESES, name)]
    is_guess = fields["text"] not in options.fields.values() and not table.find(records.HYPOTHESIS_FIELDS)

    if like_hypotheses and options.side == HYPOTHESES and is_guess:
        table.source.warn(
            f"the hypotheses were taken from {fields['text']!r}; "
            f"if they are in {like_hypotheses[0]!r}, give --field 'hyp={like_hypotheses[0]}'",
            line=1,
        )
    elif others and not id_field and "id" not in options.fields and not options.holds_both_sides:
        table.source.warn(
            "there is no id, so the records pair up in order; "
            f"if {others[0]!r} is one, give --field 'id={others[0]}'",
            line=1,
        )
    return fields


def _fields_by_content(table: records.Records, options: TranscriptOptions) -> dict[str, str]:
    """Return the same for a table without a header, whose first field is the id unless it has the words."""
    fields = {"text": table.wordiest_field()}
    id_field = table.named_or_usual(options.fields, "id", table.names[:1])
    if id_field and id_field != fields["text"]:
        fields["id"] = id_field
    if len(table.names) > 2:
        table.source.warn(
            f"there is no header, so the words were taken from field {fields['text']}; "
            f"--field {options.own_name}=NUMBER names another",
            line=1,
        )
    return fields


def _other_fields(table: records.Records, fields: dict[str, str]) -> list[str]:
    explained = {*fields.values(), *table.numeric_fields()}
    return [name for name in table.names if name and name not in explained]
