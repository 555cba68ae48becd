"""JSON with a list for each utterance, in any shape that `_json_utterances` finds or `--field` names.

A hypothesis is an object, a text, or a pair of a text and a score.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from fastngram.base.arrays import F64, I64, group_of
from fastngram.base.columns import RANK, TOTAL
from fastngram.base.errors import some_of
from fastngram.files.input import Input, utterance_id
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
from fastngram.records.json_records import JsonRecords
from fastngram.records.json_values import JsonType, Values
from fastngram.strings.spans import Spans

_MORE_SCORES = "scores"  # an object of further columns in a hypothesis, or an array beside the texts
_END_MARKS = (b"<eos>", b"<sos/eos>")  # which ESPnet writes after the last word


def recognises(source: Input) -> bool:
    return bool(re.match(rb"\s*(\[\s*)?\{", source.head))


def read(source: Input, options: ListOptions) -> Iterator[Lists]:
    reader = _Reader(source, options)
    find = partial(find_utterances, path=options.fields.get("hypotheses"))
    for records in JsonRecords(source).batches(BLOCK_SCALE):
        utterances = options.bad_records.parsed(find, records)
        reader, batches = options.bad_records.parsed(reader.after, utterances)
        yield from batches
    reader.finish()


class _Reader:
    """Makes lists of one file's utterances."""

    def __init__(self, source: Input, options: ListOptions) -> None:
        self._source = source
        self._fields = options.fields
        self._is_one_of_several = options.has_several_files
        self._numbered = 0  # the utterances so far that had no id
        self._unused_numbers: list[str] = []
        self._has_said_fields = False

    def finish(self) -> None:
        warn_of_unused_numbers(self._source, self._unused_numbers)

    def after(self, utterances: Utterances) -> tuple[_Reader, Iterator[Lists]]:
        """Return a reader that has read some more utterances, and their lists. This one stays as it is."""
        reader = copy.copy(self)
        return reader, reader._lists_of(utterances).batches() if len(utterances) else iter(())

    def _lists_of(self, utterances: Utterances) -> Lists:
        hyps, offsets = utterances.hypotheses()
        ids, is_named = self._ids(utterances)
        text = _without_end_marks(self._texts(utterances, hyps).strings())
        columns = _more_columns(hyps)
        scores = self._scores(utterances, hyps, offsets)
        if scores is not None:
            columns = {TOTAL: scores} | {name: column for name, column in columns.items() if name != TOTAL}
        elif not columns:
            columns = {RANK: ranks(offsets)}
            if "score" not in self._fields:
                self._unused_numbers = _numeric_keys(hyps) + _numeric_arrays(utterances.holders)
        refs = self._refs(utterances, hyps[offsets[:-1]])
        self._say_fields(hyps, columns, has_refs=bool(refs))
        return Lists(ids, offsets, text, columns, refs, is_named)

    def _say_fields(self, hyps: Values, columns: Iterable[str], has_refs: bool) -> None:
        if self._has_said_fields:
            return
        self._has_said_fields = True
        words = self._fields.get("text") or self._fields.get("hyp") or hyps.name_in_first(TEXT_FIELDS)
        score = self._fields.get("score") or hyps.name_in_first(SCORE_FIELDS)
        parts = [f"words in {words}"] if words else []
        parts += [f"{score} as {TOTAL}" if score and name == TOTAL else f"column {name}" for name in columns]
        self._source.read_as(", ".join([*parts, "with references"] if has_refs else parts))

    def _texts(self, utterances: Utterances, hyps: Values) -> Values:
        path = self._fields.get("text") or self._fields.get("hyp")
        texts = hyps.any_member(TEXT_FIELDS) if path is None else utterances.find_in_hypotheses(hyps, path)
        if path is None:
            texts = texts.otherwise(hyps.where(hyps.are(JsonType.STRING))).otherwise(_of_pairs(hyps, 0))
        if not texts.are_present.all():
            row = int(texts.are_present.argmin())
            paths = hyps[row:].paths()
            has = f"the fields {some_of(paths)}" if paths else "no fields"
            cure = "name the one with the words, as in --field text=NAME"
            raise hyps.error(row, f"{path or 'text'!r} is missing: the hypothesis has {has}; {cure}")
        _require_kind(texts, "is not a string", JsonType.STRING)
        return texts

    def _scores(self, utterances: Utterances, hyps: Values, offsets: I64) -> F64 | None:
        """Return the scores that are inside the hypotheses or beside them, or None if there are none."""
        path = self._fields.get("score")
        if path == "":
            return None
        if path is None:
            scores = hyps.any_member(SCORE_FIELDS).otherwise(_of_pairs(hyps, 1))
        else:
            scores = utterances.find_in_hypotheses(hyps, path)
        if not scores.are_present.all():
            beside = (
                utterances.find(path)
                if path
                else utterances.holders.any_member((_MORE_SCORES, *SCORE_FIELDS))
            )
            scores = scores.otherwise(_elements(beside, offsets))
        if path is None and not scores.are_present.any():
            return None
        cure = "give every hypothesis a score, or go by rank with `--field score=`"
        hyps.require(scores.are_present, f"{path or 'score'!r} is missing; {cure}")
        return _checked_scores(scores)

    def _ids(self, utterances: Utterances) -> tuple[list[str], bool]:
        """Return the ids, and whether references can be found by them."""
        path = self._fields.get("id")
        if path:
            ids = utterances.find(path)
            utterances.lists.require(ids.are_present, f"the id {path!r} is missing; check --field id")
        elif utterances.walk.wildcard_keys is not None:
            ids = utterances.walk.wildcard_keys
        else:
            ids = utterances.holders.any_member(ID_FIELDS if path is None else ())
        _require_kind(ids[ids.are_present], "is no id", JsonType.STRING, JsonType.NUMBER)
        names = ids.strings().to_list()
        if ids.are_present.all():
            return _told_apart(names, ids.rows), True

        # A reply of a service has no id, but then its file has a name.
        file_id = utterance_id(self._source.name)
        is_named = bool(self._fields) and self._is_one_of_several
        if self._fields and len(names) == 1 and not self._numbered:
            self._numbered = 1
            return [file_id], is_named
        for row in np.flatnonzero(~ids.are_present).tolist():
            self._numbered += 1
            names[row] = f"{file_id}-{self._numbered}"
        return names, is_named

    def _refs(self, utterances: Utterances, first_hyps: Values) -> list[str | None]:
        path = self._fields.get("ref")
        holders = utterances.holders
        if path:
            refs = utterances.find(path).otherwise(utterances.find_in_hypotheses(first_hyps, path))
            utterances.lists.require(
                refs.are_present, f"the reference {path!r} is missing; check --field ref"
            )
        elif path is None:
            is_nemo_manifest = holders.member("beams").are_present
            refs = (
                holders.member("text").where(is_nemo_manifest).otherwise(holders.any_member(REFERENCE_FIELDS))
            )
        else:
            return []
        has_ref = ~refs.are(JsonType.ABSENT, JsonType.NULL)
        if not has_ref.any():
            return []
        _require_kind(refs[has_ref], "is not a string", JsonType.STRING)
        texts = refs.strings().to_list()
        return [text if is_ref else None for text, is_ref in zip(texts, has_ref.tolist(), strict=True)]


def _told_apart(names: list[str], nodes: I64) -> list[str]:
    """Return the ids, with a number after each that stands once in the file for several utterances."""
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


def _of_pairs(hyps: Values, index: int) -> Values:
    """Return the first or the second element of the hypotheses that are `[text, score]`."""
    is_pair = hyps.are(JsonType.ARRAY)
    elements, offsets = hyps[is_pair].children()
    hyps[is_pair].require(np.diff(offsets) == 2, "a hypothesis is a list, but not of a text and a score")
    return elements[index::2].spread(is_pair)


def _elements(arrays: Values, offsets: I64) -> Values:
    """Return a value for each hypothesis, from an array for each utterance that has one."""
    is_array = arrays.are(JsonType.ARRAY)
    elements, element_offsets = arrays.where(is_array).children()
    fits = np.diff(element_offsets) == np.diff(offsets)
    arrays.require(fits | ~is_array, "there are not as many scores as hypotheses")
    return elements.spread(is_array[group_of(offsets)])


def _more_columns(hyps: Values) -> dict[str, F64]:
    """Return the columns of the `scores` objects, which must have the same keys in all hypotheses."""
    objects = hyps.member(_MORE_SCORES)
    if not objects.are_present.any():
        return {}
    _require_kind(objects[objects.are_present], "is no object of scores", JsonType.OBJECT)
    names = _keys(objects)
    columns = {name: objects.member(name, exactly=True) for name in names}
    _, offsets = objects.children()
    has_same_keys = np.diff(offsets) == len(names)
    for column in columns.values():
        has_same_keys &= column.are_present
    if not has_same_keys.all():
        row = int(has_same_keys.argmin())
        raise hyps.error(row, f"a hypothesis has the scores {_keys(objects[row:])}, but others {names}")
    return {name: _checked_scores(column) for name, column in columns.items()}


def _members(objects: Values) -> Values:
    """Return the values of the first object."""
    first = objects[:1]
    values, _ = first.where(first.are(JsonType.OBJECT)).children()
    return values


def _keys(objects: Values) -> list[str]:
    return _members(objects).keys().strings().to_list()


def _numeric_keys(objects: Values) -> list[str]:
    """Return the keys of the first object that hold numbers."""
    values = _members(objects)
    return values[values.are(JsonType.NUMBER)].keys().strings().to_list()


def _numeric_arrays(objects: Values) -> list[str]:
    """Return the keys of the first object that hold arrays with numbers."""
    values = _members(objects)
    arrays = values[values.are(JsonType.ARRAY)]
    elements, offsets = arrays.children()
    return arrays[np.unique(group_of(offsets)[elements.are(JsonType.NUMBER)])].keys().strings().to_list()


def _without_end_marks(text: Spans) -> Spans:
    if not text.ends_with(b">").any():
        return text
    for mark in _END_MARKS:
        is_marked = text.ends_with(mark)
        if is_marked.any():
            text = text.trim(0, len(mark) * is_marked)
    return text
