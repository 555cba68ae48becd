"""JSON with a list for each utterance, in a layout that `_json_utterances` detects or that `--field` gives.

A hypothesis is an object, a string, or a pair of a string and a score.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, Bools, group_of
from fastngram.base.columns import RANK, TOTAL
from fastngram.base.errors import some_of
from fastngram.base.pipeline import Task
from fastngram.files.input import Input, utterance_id
from fastngram.files.skipping import BadRecords
from fastngram.lists.formats._json_utterances import TEXT_FIELDS, Utterances, find_utterances
from fastngram.lists.formats.common import (
    BLOCK_SCALE,
    SCORE_FIELDS,
    ListOptions,
    ranks,
    warn_of_unused_numbers,
)
from fastngram.lists.lists import Lists
from fastngram.records import ID_FIELDS, REFERENCE_FIELDS
from fastngram.records.chunks import Chunk, chunk_tasks
from fastngram.records.fields import field_flag, named_field_flag
from fastngram.records.json_records import JsonRecords, start_of_record
from fastngram.records.json_values import JsonType, Values
from fastngram.strings.packed import PackedStrings
from fastngram.strings.spans import Spans

# This key has either an object of named scores inside a hypothesis, or an array of scores beside the list.
_SCORES_KEY = "scores"
_END_MARKS = (b"<eos>", b"<sos/eos>")  # ESPnet writes these after the last word


def recognises(source: Input) -> bool:
    return bool(re.match(rb"\s*(\[\s*)?\{", source.head))


def read(source: Input, options: ListOptions) -> Iterator[Lists | Task[Lists]]:
    records = JsonRecords(source)
    parser = _Parser(options.fields)
    reader = _Reader(source, options)

    def parse_chunk(chunk: Chunk) -> list[_Parsed]:
        return list(parser.parse_all(records.batches_in(chunk), chunk.bad_records))

    if records.can_be_cut():
        for task in chunk_tasks(source, start_of_record, parse_chunk, BLOCK_SCALE, options.threads):
            yield task.then(reader.lists_of)
    else:
        yield from map(reader.lists_of, parser.parse_all(records.batches(BLOCK_SCALE), options.bad_records))
    yield Task.in_turn(reader.finish)


class _Parsed(NamedTuple):
    """The lists of a batch of records, with what the file's reader has to know of them."""

    lists: Lists
    has_id: Bools  # the other utterances are yet to be numbered
    describe: Callable[[], str]  # says which fields were read
    unused_numbers: list[str]


class _Reader:
    """The state of one file, which takes its parsed batches in order."""

    def __init__(self, source: Input, options: ListOptions) -> None:
        self._source = source
        self._has_fields = bool(options.fields)
        self._is_one_of_several = options.has_several_files
        self._unnamed_count = 0  # the number of utterances so far that had no id
        self._unused_numbers: list[str] = []
        self._has_reported_fields = False

    def lists_of(self, parsed: _Parsed) -> Lists:
        """Return the lists of the next batch, each with an id."""
        if not self._has_reported_fields:
            self._source.read_as(parsed.describe())
            self._has_reported_fields = True
        self._unused_numbers = parsed.unused_numbers or self._unused_numbers
        if parsed.has_id.all():
            return parsed.lists
        is_named = self._has_fields and self._is_one_of_several
        return replace(parsed.lists, ids=self._with_made_up_ids(parsed), is_named=is_named)

    def _with_made_up_ids(self, parsed: _Parsed) -> list[str]:
        """Return the ids. The response of a speech service has none, so the file's name stands in."""
        ids = list(parsed.lists.ids)
        file_id = utterance_id(self._source.name)
        if self._has_fields and len(ids) == 1 and not self._unnamed_count:
            self._unnamed_count = 1
            return [file_id]
        for row in np.flatnonzero(~parsed.has_id).tolist():
            self._unnamed_count += 1
            ids[row] = f"{file_id}-{self._unnamed_count}"
        return ids

    def finish(self) -> None:
        warn_of_unused_numbers(self._source, self._unused_numbers)


class _Parser:
    """Turns records into lists. It keeps no state, so threads may share it."""

    def __init__(self, fields: Mapping[str, str]) -> None:
        self._fields = fields

    def parse_all(self, batches: Iterable[Values], bad_records: BadRecords) -> Iterator[_Parsed]:
        """Yield the lists of each batch of records that has any."""
        find = partial(find_utterances, path=self._fields.get("hypotheses"))
        for records in batches:
            if parsed := bad_records.parsed(self._parse, bad_records.parsed(find, records)):
                yield parsed

    def _parse(self, utterances: Utterances) -> _Parsed | None:
        if not len(utterances):
            return None
        hyps, offsets = utterances.hypotheses()
        ids, has_id = self._ids(utterances)
        text = _without_end_marks(self._texts(utterances, hyps).strings())
        columns = _named_score_columns(hyps)
        scores = self._scores(utterances, hyps, offsets)
        unused_numbers = []
        if scores is not None:
            columns.pop(TOTAL, None)
            columns = {TOTAL: scores} | columns
        elif not columns:
            columns = {RANK: ranks(offsets)}
            if "score" not in self._fields:
                unused_numbers = _numeric_keys(hyps) + _numeric_arrays(utterances.holders)
        refs = self._refs(utterances, hyps[offsets[:-1]])
        describe = partial(self._description, hyps, columns, has_refs=bool(refs))
        return _Parsed(Lists(ids, offsets, text, columns, refs), has_id, describe, unused_numbers)

    def _description(self, hyps: Values, columns: Iterable[str], has_refs: bool) -> str:
        """Return which fields are read, for the command's report."""
        text_field = self._fields.get("text") or self._fields.get("hyp") or hyps.name_in_first(TEXT_FIELDS)
        score_field = self._fields.get("score") or hyps.name_in_first(SCORE_FIELDS)
        parts = [f"words in {text_field}"] if text_field else []
        for name in columns:
            parts.append(f"{score_field} as {TOTAL}" if score_field and name == TOTAL else f"column {name}")
        if has_refs:
            parts.append("with references")
        return ", ".join(parts)

    def _texts(self, utterances: Utterances, hyps: Values) -> Values:
        """Return the text of each hypothesis."""
        path = self._fields.get("text") or self._fields.get("hyp")
        if path is None:
            texts = hyps.any_member(TEXT_FIELDS)
            if not texts.are_present.all():
                bare_strings = hyps.where(hyps.are(JsonType.STRING))
                texts = texts.otherwise(bare_strings).otherwise(_pair_elements(hyps, 0))
        else:
            texts = utterances.find_in_hypotheses(hyps, path)
        if not texts.are_present.all():
            row = int(texts.are_present.argmin())
            paths = hyps[row:].paths()
            fields = f"the fields {some_of(paths)}" if paths else "no fields"
            advice = f"name the one with the words, as in {field_flag(text='NAME')}"
            raise hyps.error(row, f"{path or 'text'!r} is missing: the hypothesis has {fields}; {advice}")
        _require_kind(texts, "is not a string", JsonType.STRING)
        return texts

    def _scores(self, utterances: Utterances, hyps: Values, offsets: I64) -> F64 | None:
        """Return the scores from inside the hypotheses or from an array beside them, or None without any."""
        path = self._fields.get("score")
        if path == "":
            return None
        if path is None:
            scores = hyps.any_member(SCORE_FIELDS)
            if not scores.are_present.all():
                scores = scores.otherwise(_pair_elements(hyps, 1))
        else:
            scores = utterances.find_in_hypotheses(hyps, path)
        if not scores.are_present.all():
            if path:
                score_arrays = utterances.find(path)
            else:
                score_arrays = utterances.holders.any_member((_SCORES_KEY, *SCORE_FIELDS))
            scores = scores.otherwise(_elements_by_hypothesis(score_arrays, offsets))
        if path is None and not scores.are_present.any():
            return None
        advice = f"give every hypothesis a score, or go by rank with `{field_flag(score='')}`"
        hyps.require(scores.are_present, f"{path or 'score'!r} is missing; {advice}")
        return _checked_scores(scores)

    def _ids(self, utterances: Utterances) -> tuple[Sequence[str], Bools]:
        """Return the ids, and whether each utterance has one."""
        path = self._fields.get("id")
        if path:
            ids = utterances.find(path)
            advice = f"check {named_field_flag('id')}"
            utterances.lists.require(ids.are_present, f"the id {path!r} is missing; {advice}")
        elif utterances.walk.wildcard_keys is not None:
            ids = utterances.walk.wildcard_keys
        elif path is None:
            ids = utterances.holders.any_member(ID_FIELDS)
        else:  # an empty path says that there are no ids
            ids = utterances.holders.absent()
        _require_kind(ids[ids.are_present], "is no id", JsonType.STRING, JsonType.NUMBER)
        names: Sequence[str] = PackedStrings(ids.strings())
        shares_nodes = (np.diff(ids.rows) == 0).any()
        if ids.are_present.all() and shares_nodes:
            names = _made_unique(list(names), ids.rows)
        return names, ids.are_present

    def _refs(self, utterances: Utterances, first_hyps: Values) -> Sequence[str | None]:
        """Return each utterance's reference or None, or an empty list if there are no references at all."""
        path = self._fields.get("ref")
        holders = utterances.holders
        if path:
            refs = utterances.find(path).otherwise(utterances.find_in_hypotheses(first_hyps, path))
            utterances.lists.require(
                refs.are_present, f"the reference {path!r} is missing; check {named_field_flag('ref')}"
            )
        elif path is None:
            is_nemo_manifest = holders.member("beams").are_present
            nemo_refs = holders.member("text").where(is_nemo_manifest)
            refs = nemo_refs.otherwise(holders.any_member(REFERENCE_FIELDS))
        else:  # an empty path says that there are no references
            return []
        has_ref = ~refs.are(JsonType.ABSENT, JsonType.NULL)
        if not has_ref.any():
            return []
        _require_kind(refs[has_ref], "is not a string", JsonType.STRING)
        texts = PackedStrings(refs.strings())
        if has_ref.all():
            return texts
        return [text if is_ref else None for text, is_ref in zip(texts, has_ref.tolist(), strict=True)]


def _made_unique(names: list[str], nodes: I64) -> list[str]:
    """Return the ids, with a suffix -1, -2 and so on where several utterances share the node of one id.

    This happens when the id belongs to an enclosing object, such as a recording with several segments.
    """
    _, first_rows, groups, sizes = np.unique(
        nodes, return_index=True, return_inverse=True, return_counts=True
    )
    for row in np.flatnonzero(sizes[groups] > 1).tolist():
        names[row] += f"-{row - first_rows[groups[row]] + 1}"
    return names


def _require_kind(values: Values, complaint: str, *kinds: JsonType) -> None:
    is_right = values.are(*kinds)
    if not is_right.all():
        row = int(is_right.argmin())
        raise values.error(row, f"{values.shown(row)} {complaint}; mend or drop the record")


def _checked_scores(scores: Values) -> F64:
    numbers = scores.numbers()
    is_score = numbers < np.inf
    if not is_score.all():
        row = int(is_score.argmin())
        raise scores.error(row, f"the score {scores.shown(row)} is not a number; mend or drop the record")
    return numbers


def _pair_elements(hyps: Values, index: int) -> Values:
    """Return element `index` of each hypothesis that is a `[text, score]` pair. The rest are absent."""
    is_pair = hyps.are(JsonType.ARRAY)
    elements, offsets = hyps[is_pair].children()
    hyps[is_pair].require(np.diff(offsets) == 2, "a hypothesis is a list, but not of a text and a score")
    return elements[index::2].spread(is_pair)


def _elements_by_hypothesis(arrays: Values, offsets: I64) -> Values:
    """Return each hypothesis's element of its utterance's array. It is absent if there is no array."""
    is_array = arrays.are(JsonType.ARRAY)
    elements, element_offsets = arrays.where(is_array).children()
    fits = np.diff(element_offsets) == np.diff(offsets)
    arrays.require(fits | ~is_array, "there are not as many scores as hypotheses")
    return elements.spread(is_array[group_of(offsets)])


def _named_score_columns(hyps: Values) -> dict[str, F64]:
    """Return the columns of the `scores` objects, which must have the same keys in all hypotheses."""
    objects = hyps.member(_SCORES_KEY)
    if not objects.are_present.any():
        return {}
    _require_kind(objects[objects.are_present], "is no object of scores", JsonType.OBJECT)
    names = _keys_of_first(objects)
    columns = {name: objects.member(name, exactly=True) for name in names}
    _, offsets = objects.children()
    has_same_keys = np.diff(offsets) == len(names)
    for column in columns.values():
        has_same_keys &= column.are_present
    if not has_same_keys.all():
        row = int(has_same_keys.argmin())
        raise hyps.error(
            row, f"a hypothesis has the scores {_keys_of_first(objects[row:])}, but others {names}"
        )
    return {name: _checked_scores(column) for name, column in columns.items()}


def _members_of_first(objects: Values) -> Values:
    """Return the values inside the first object."""
    first = objects[:1]
    values, _ = first.where(first.are(JsonType.OBJECT)).children()
    return values


def _keys_of_first(objects: Values) -> list[str]:
    """Return the keys of the first object."""
    return _members_of_first(objects).keys().strings().to_list()


def _numeric_keys(objects: Values) -> list[str]:
    """Return the keys of the first object that hold numbers."""
    values = _members_of_first(objects)
    return values[values.are(JsonType.NUMBER)].keys().strings().to_list()


def _numeric_arrays(objects: Values) -> list[str]:
    """Return the keys of the first object that hold arrays with numbers."""
    values = _members_of_first(objects)
    arrays = values[values.are(JsonType.ARRAY)]
    elements, offsets = arrays.children()
    array_of_number = group_of(offsets)[elements.are(JsonType.NUMBER)]
    return arrays[np.unique(array_of_number)].keys().strings().to_list()


def _without_end_marks(text: Spans) -> Spans:
    if not text.ends_with(b">").any():
        return text
    for mark in _END_MARKS:
        is_marked = text.ends_with(mark)
        if is_marked.any():
            text = text.trim(0, len(mark) * is_marked)
    return text
