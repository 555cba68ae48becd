"""Finding the utterances in JSON records, and their lists of hypotheses."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fastngram.base.arrays import F64, I64, Bools, group_of
from fastngram.base.errors import InputError, some_of
from fastngram.lists.formats.common import LIST_FIELDS
from fastngram.records import base
from fastngram.records.fields import field_flag
from fastngram.records.json_paths import WILDCARD, Walk, values_at, walk_to_end
from fastngram.records.json_values import JsonType, Values

# `rec_text` comes first because ESPnet also writes a `text`, which is the reference.
TEXT_FIELDS = ("rec_text", "text", *base.HYPOTHESIS_FIELDS, *base.TEXT_FIELDS[1:])
_RANKED_KEY = "hyp_"  # mlm-scoring writes {"ref": "...", "hyp_1": {"score": -3.1, "text": "..."}}


@dataclass(frozen=True)
class Utterances:
    """A batch of utterances in a JSON file.

    Attributes:
        walk: The walk from the records to the N-best lists, with a row for each utterance.
        holders: For each utterance, the object with its list and its other fields, such as the id.
    """

    walk: Walk
    holders: Values

    def __len__(self) -> int:
        return len(self.lists)

    def __getitem__(self, rows: I64) -> Utterances:
        return Utterances(self.walk[rows], self.holders[rows])

    @property
    def lists(self) -> Values:
        """Return each N-best list: an array of hypotheses, or an object with the keys hyp_1, hyp_2, ..."""
        return self.walk.values

    def find(self, path: str) -> Values:
        """Return each utterance's value at a path, which may start at any object that encloses its list."""
        return values_at(self.holders, path).otherwise(self.walk.find_in_enclosing(path))

    def find_in_hypotheses(self, hyps: Values, path: str) -> Values:
        """Return each hypothesis's value at a path, which may start at the hypothesis or at the record."""
        return values_at(hyps, self.walk.relative(path))

    def hypotheses(self) -> tuple[Values, I64]:
        """Return the hypotheses, and the offsets that group them by utterance."""
        hyps, offsets = self.lists.children()
        is_ranked = self.lists.are(JsonType.OBJECT)
        if is_ranked.any():
            hyps, offsets = _in_order_of_rank(hyps, offsets, is_ranked)
        self.lists.require(np.diff(offsets) > 0, "the list is empty; give it a hypothesis, even of no words")
        return hyps, offsets


def find_utterances(records: Values, path: str | None) -> Utterances:
    """Return the utterances whose lists are at the user's path, or else under one of the usual names."""
    records = records[~_are_partial_results(records)]
    if path:
        return _utterances_at(records, path)
    if not len(records) or _list_in(records[:1]).are_present.all():
        return _utterance_per_record(records)
    if _is_object_by_id(records[:1]):
        return _utterance_per_key(records)
    raise _no_list_error(records, "no list of hypotheses")


def _utterances_at(records: Values, path: str) -> Utterances:
    """Return an utterance for each element of an array along the path, and for each key that `*` matches."""
    error_for = partial(_no_list_error, complaint=f"no list at {path!r}")
    walk = walk_to_end(records, path, error_for)
    lists = walk.values
    walk.require(lists.are(JsonType.ARRAY, JsonType.OBJECT), error_for)
    if path.split(".")[-1] == WILDCARD:  # the enclosing object is shared by many utterances
        return Utterances(walk, holders=lists.where(lists.are(JsonType.OBJECT)))
    return Utterances(walk, holders=walk.enclosing[-1].objects)


def _utterance_per_record(records: Values) -> Utterances:
    """Return the utterances of records that each have a list under one of the usual names."""
    walk = Walk(_list_in(records), records)
    walk.require(walk.values.are_present, partial(_no_list_error, complaint="no list of hypotheses"))
    return Utterances(walk, holders=records)


def _utterance_per_key(records: Values) -> Utterances:
    """Return the utterances of records that map each id to a list, or to an object that has a list."""
    records.require(records.are(JsonType.OBJECT), "expected an object with a list for each id")
    walk = Walk.start(records).into_children()
    entries = walk.values
    entries.require(entries.are(JsonType.ARRAY, JsonType.OBJECT), "expected a list for each id")
    lists = _list_in(entries).otherwise(entries)
    return Utterances(replace(walk, values=lists, wildcard_keys=entries.keys()), holders=entries)


def _are_partial_results(records: Values) -> Bools:
    """Return whether each record is a partial result, which Vosk prints before an utterance has ended."""
    return records.member("partial").are(JsonType.STRING)


def _list_in(objects: Values) -> Values:
    """Return each object's array under the first of LIST_FIELDS that has an array."""
    found = objects.absent()
    for name in LIST_FIELDS:
        lists = objects.member(name)
        found = found.otherwise(lists.where(lists.are(JsonType.ARRAY)))
        if found.are_present.all():
            break
    return found


def _is_object_by_id(record: Values) -> bool:
    """Say whether a record maps ids to lists: all its values are containers, and the first has hypotheses."""
    entries, _ = record.where(record.are(JsonType.OBJECT)).children()
    if not len(entries) or not entries.are(JsonType.ARRAY, JsonType.OBJECT).all():
        return False
    first_entry = entries[:1]
    children, _ = first_entry.children()
    if first_entry.kinds[0] == JsonType.OBJECT:
        if _list_in(first_entry).are_present.all():
            return True
        return bool(children.keys().strings().starts_with(b"hyp").any())
    starts_with_object = children[:1].are(JsonType.OBJECT).any()
    return not starts_with_object or children.name_in_first(TEXT_FIELDS) is not None


def _no_list_error(records: Values, complaint: str) -> InputError:
    """Return the error for the first of the records. It lists the record's fields and suggests a path."""
    paths = records.paths()
    likely_paths = []
    for path in paths:
        keys = path.split(".")
        for depth, key in enumerate(keys, start=1):
            if base.find_field([key], LIST_FIELDS):
                likely_paths.append(".".join(keys[:depth]))
    fields = f"the fields {some_of(paths, 15)}" if paths else "no fields"
    if likely_paths:
        advice = f"name it, as in `{field_flag(hypotheses=likely_paths[0])}`"
    else:
        advice = f"name it with `{field_flag(hypotheses='PATH')}`, in which * stands for keys that are ids"
    return records.error(0, f"this record has {fields}, but {complaint}; {advice}")


def _in_order_of_rank(children: Values, offsets: I64, is_ranked: Bools) -> tuple[Values, I64]:
    """Return the hypotheses among the children of the lists, in order, and their new offsets.

    A list that `is_ranked` is an object. Its hypotheses have the keys hyp_1, hyp_2 and so on, and its other
    children are dropped. In an array, every child is a hypothesis.
    """
    list_of_child = group_of(offsets)
    has_key = is_ranked[list_of_child]
    ranks = np.arange(len(children), dtype=np.float64)
    ranks[has_key] = _ranks_in_keys(children[has_key].keys())

    rows = np.flatnonzero(~np.isnan(ranks))
    rows = rows[np.lexsort((ranks[rows], list_of_child[rows]))]
    is_repeat = (np.diff(ranks[rows]) == 0) & (np.diff(list_of_child[rows]) == 0)
    children[rows[1:]].require(~is_repeat, "this rank is there twice; give each hypothesis its own")
    return children[rows], list_of_child[rows].searchsorted(np.arange(len(offsets)))


def _ranks_in_keys(keys: Values) -> F64:
    """Return the number in each key such as hyp_1, and NaN for any other key."""
    names = keys.strings()
    has_prefix = names.starts_with(_RANKED_KEY.encode())
    ranks = np.where(has_prefix, names.trim(len(_RANKED_KEY)).numbers(), np.nan)
    resembles_rank = names.starts_with(b"hyp") | names.starts_with(b"Hyp") | names.starts_with(b"HYP")
    is_misspelt = resembles_rank & np.isnan(ranks)
    if is_misspelt.any():
        row = int(is_misspelt.argmax())
        raise keys.error(row, f"{keys.shown(row)} is neither a list nor like hyp_1; rename it")
    return ranks
