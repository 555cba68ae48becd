"""Transcripts in files of records: CSV, TSV, JSON or Parquet."""

from __future__ import annotations

import re

from fastngram import records
from fastngram.files.input import Input
from fastngram.records.base import KNOWN_FIELDS, find_field
from fastngram.records.fields import field_flag
from fastngram.records.utterance_ids import keys_are_ids
from fastngram.word_errors.sides import (
    HYPOTHESES,
    REFERENCES,
    TranscriptOptions,
    Transcripts,
    checked_ids,
    is_first_occurrence,
)

# The fields that may hold each side's words. A side's own names go first, in case a file holds both sides.
_WORD_FIELDS = {
    REFERENCES: (*records.REFERENCE_FIELDS, *records.TEXT_FIELDS, "transcription"),
    HYPOTHESES: (*records.HYPOTHESIS_FIELDS, *records.TEXT_FIELDS, "transcription"),
}
_HYPOTHESIS_LIKE_NAME = "(?i)pred|hyp|asr|output|transcri|decod|recogni"
_EVERY_KEY = "*"  # as the path of the id, it says that the keys of a JSON object are the ids


def word_fields(options: TranscriptOptions) -> tuple[str, ...]:
    """Return the field names to try for the words.

    A field that the user has named for both sides may be missing from one side, so the usual names follow it.
    """
    if for_this_side := options.fields.get(options.short_name):
        return (for_this_side,)
    for_both_sides = options.fields.get("text")
    return (for_both_sides, *_WORD_FIELDS[options.side]) if for_both_sides else _WORD_FIELDS[options.side]


def id_fields(options: TranscriptOptions) -> tuple[str, ...]:
    """Return the field names to try for the ids. An empty name from the user says that there are no ids."""
    named = options.fields.get("id")
    if named is None:
        return records.ID_FIELDS
    return (named, *records.ID_FIELDS) if named else ()


def open_records(file: Input, options: TranscriptOptions) -> records.Records | None:
    """Return the file's records, or None if it is to be read as lines."""
    if options.format and options.format not in records.FORMATS:
        return None
    is_named = options.short_name in options.fields
    table = records.open_records(file, options.format, word_fields(options), is_named=is_named)
    if table is None or options.format or is_named:
        return table
    # `id<TAB>words` without a header is Kaldi's form, in which a quote mark means nothing.
    is_kaldi = table.kind == "TSV" and not table.has_header and len(table.names) == 2
    return None if is_kaldi else table


def read(table: records.Records, options: TranscriptOptions) -> Transcripts:
    """Return the utterances of a file of records."""
    name = table.source.name
    if _is_object_by_id(table, options) and (by_id := table.by_id()):
        table.source.read_as("JSON, with its keys as ids")
        keys, text = by_id
        fields = {"id": _EVERY_KEY, "text": _EVERY_KEY}
        return Transcripts(name, checked_ids(keys, "give each once"), text, fields)

    if table.has_header or options.short_name in options.fields or table.find(word_fields(options)):
        fields = _fields_by_name(table, options)
    else:
        fields = _fields_by_content(table, options)
    text, *id_columns = table.columns(list(fields.values()))
    ids = None
    if id_columns and options.holds_both_sides and not is_first_occurrence(id_columns[0].strip()).all():
        del fields["id"]  # each record holds a whole pair, so ids are not needed
    elif id_columns:
        advice = (
            f"name a field that tells them apart, as in {field_flag(id='NAME')}, "
            f"or give {field_flag(id='')} to pair in order"
        )
        ids = checked_ids(id_columns[0].strip(), advice)
    table.say_fields(fields)
    return Transcripts(name, ids, text, fields, _other_fields(table, fields))


def _is_object_by_id(table: records.Records, options: TranscriptOptions) -> bool:
    """Say whether the keys of the first record are utterance ids, as opposed to field names."""
    if options.fields.get("id") == _EVERY_KEY and not table.find(word_fields(options)):
        return True
    if not table.names or table.find([*KNOWN_FIELDS, *word_fields(options)]):
        return False
    return keys_are_ids(table.names, options.known_ids)


def _fields_by_name(table: records.Records, options: TranscriptOptions) -> dict[str, str]:
    """Return the fields that hold the "text" and, if there is one, the "id", chosen by their names."""
    advice = f"name the one with the words, as in {field_flag(**{options.short_name: 'NAME'})}"
    if table.kind == "JSON":
        advice += f", or give {field_flag(id=_EVERY_KEY)} if the keys are ids"
    fields = {"text": table.require(word_fields(options), advice)}
    id_field = table.find(id_fields(options))
    if not table.has_header and "id" not in options.fields and table.names[0] not in options.fields.values():
        id_field = table.names[0]
    if id_field:
        fields["id"] = id_field
    _warn_of_unknown_fields(table, fields, options)
    return fields


def _warn_of_unknown_fields(
    table: records.Records, fields: dict[str, str], options: TranscriptOptions
) -> None:
    """Warn if an unused field with an unusual name may hold the hypotheses or the ids."""
    unknown_fields = [
        name
        for name in _other_fields(table, fields)
        if not find_field([name], KNOWN_FIELDS) and name not in options.fields.values()
    ]
    hypothesis_like = [name for name in unknown_fields if re.search(_HYPOTHESIS_LIKE_NAME, name)]
    is_guess = fields["text"] not in options.fields.values() and not table.find(records.HYPOTHESIS_FIELDS)
    may_lack_id = "id" not in fields and "id" not in options.fields and not options.holds_both_sides

    if hypothesis_like and options.side == HYPOTHESES and is_guess:
        table.source.warn(
            f"the hypotheses were taken from {fields['text']!r}; "
            f"if they are in {hypothesis_like[0]!r}, give {field_flag(hyp=hypothesis_like[0])}",
            line=1,
        )
    elif unknown_fields and may_lack_id:
        table.source.warn(
            "there is no id, so the records pair up in order; "
            f"if {unknown_fields[0]!r} is one, give {field_flag(id=unknown_fields[0])}",
            line=1,
        )


def _fields_by_content(table: records.Records, options: TranscriptOptions) -> dict[str, str]:
    """Return the "text" and "id" fields of a table without a header.

    The text is the field with the most words. The id is the first field, unless that holds the text.
    """
    fields = {"text": table.wordiest_field()}
    id_field = table.named_or_usual(options.fields, "id", table.names[:1])
    if id_field and id_field != fields["text"]:
        fields["id"] = id_field
    if len(table.names) > 2:
        table.source.warn(
            f"there is no header, so the words were taken from field {fields['text']}; "
            f"{field_flag(**{options.short_name: 'NUMBER'})} names another",
            line=1,
        )
    return fields


def _other_fields(table: records.Records, fields: dict[str, str]) -> list[str]:
    """Return the names of the fields that are not used, and are not numeric."""
    explained = {*fields.values(), *table.numeric_fields()}
    return [name for name in table.names if name and name not in explained]
