"""Finding the utterances in JSON records, and their lists of hypotheses."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastngram.base.arrays import I64, Bools, group_of
from fastngram.base.errors import InputError, some_of
from fastngram.lists.formats.common import LIST_FIELDS
from fastngram.records import base
from fastngram.records.json_values import JsonType, Values

# ESPnet has `rec_text` beside a `text` that is the reference.
TEXT_FIELDS = ("rec_text", "text", *base.HYPOTHESIS_FIELDS, *base.TEXT_FIELDS[1:])
_EVERY_KEY = "*"
_RANKED_KEY = "hyp_"  # mlm-scoring writes {"ref": "...", "hyp_1": {"score": -3.1, "text": "..."}}


@dataclass(frozen=True)
class Utterances:
    """Some utterances. Each array has a value for each of them."""

    lists: Values  # an array of hypotheses, or an object with ranked keys
    holders: Values  # the object that has the list, if it is this utterance's alone
    enclosing: list[Values]  # the objects on the way to the list, from the record on
    keys: Values | None  # the key under which it stands, if it is in an object by id
    path: list[str]  # from the record to the list

    def __len__(self) -> int:
        return len(self.lists)

    def __getitem__(self, rows: I64) -> Utterances:
        keys = None if self.keys is None else self.keys[rows]
        return Utterances(
            self.lists[rows], self.holders[rows], [outer[rows] for outer in self.enclosing], keys, self.path
        )

    def find(self, path: str) -> Values:
        """Return the values at a path, which may start at any object on the way to the list."""
        keys = path.split(".")
        found = self.holders.at_path(keys)
        for shared, outer in reversed(list(enumerate(self.enclosing))):
            found = found.otherwise(outer.at_path(keys))
            if 0 < shared < len(keys) and keys[:shared] == self.path[:shared]:
                found = found.otherwise(outer.at_path(keys[shared:]))
        return found

    def inside(self, path: str) -> list[str]:
        """Return the keys of a path inside a hypothesis, which may also be written from the record on."""
        keys = path.split(".")
        if self.path and len(keys) > len(self.path) and keys[: len(self.path)] == self.path:
            return keys[len(self.path) :]
        return keys

    def hypotheses(self) -> tuple[Values, I64]:
        """Return the hypotheses, and the offsets that group them by utterance."""
        hyps, offsets = self.lists.children()
        is_ranked = self.lists.are(JsonType.OBJECT)
        if is_ranked.any():
            hyps, offsets = _in_order_of_rank(hyps, offsets, is_ranked)
        self.lists.require(np.diff(offsets) > 0, "the list is empty; give it a hypothesis, even of no words")
        return hyps, offsets


def find_utterances(records: Values, path: str | None) -> Utterances:
    """Return the utterances at the user's path, or else where the usual names are."""
    records = records[~_are_partial_results(records)]
    if path:
        return _along(records, path)
    if not len(records) or _list_in(records[:1]).are_present.all():
        lists = _list_in(records)
        if not lists.are_present.all():
            raise _no_list(records[~lists.are_present], "no list of hypotheses")
        return Utterances(lists, records, [records], keys=None, path=[])
    if not _is_object_by_id(records[:1]):
        raise _no_list(records, "no list of hypotheses")
    records.require(records.are(JsonType.OBJECT), "expected an object with a list for each id")
    entries, _ = records.children()
    entries.require(entries.are(JsonType.ARRAY, JsonType.OBJECT), "expected a list for each id")
    return Utterances(_list_in(entries).otherwise(entries), entries, [], keys=entries.keys(), path=[])


def _are_partial_results(records: Values) -> Bools:
    """Say which records are what Vosk prints while an utterance goes on."""
    return records.member("partial").are(JsonType.STRING)


def _list_in(objects: Values) -> Values:
    found = objects.absent()
    for name in LIST_FIELDS:
        lists = objects.member(name)
        found = found.otherwise(lists.where(lists.are(JsonType.ARRAY)))
        if found.are_present.all():
            break
    return found


def _is_object_by_id(record: Values) -> bool:
    """Say whether a record has only arrays and objects, of which the first holds hypotheses."""
    entries, _ = record.where(record.are(JsonType.OBJECT)).children()
    if not len(entries) or not entries.are(JsonType.ARRAY, JsonType.OBJECT).all():
        return False
    first = entries[:1]
    inside, _ = first.children()
    if first.kinds[0] == JsonType.OBJECT:
        return bool(_list_in(first).are_present.all() or inside.keys().strings().starts_with(b"hyp").any())
    return not inside[:1].are(JsonType.OBJECT).any() or inside.name_in_first(TEXT_FIELDS) is not None


def _along(records: Values, path: str) -> Utterances:
    """Return an utterance for each element of an array on the way, and for each value under `*`."""
    steps = path.split(".")
    enclosing: list[Values] = []
    keys = None
    values = records
    record_rows = np.arange(len(records))

    def fan_out() -> None:
        nonlocal values, enclosing, keys, record_rows
        values, offsets = values.children()
        parents = group_of(offsets)
        enclosing = [outer[parents] for outer in enclosing]
        keys = None if keys is None else keys[parents]
        record_rows = record_rows[parents]

    def require(is_there: Bools) -> None:
        if not is_there.all():
            raise _no_list(records[record_rows[~is_there]], f"no list at {path!r}")

    for step in steps:
        while len(values) and values.are(JsonType.ARRAY).all():
            fan_out()
        require(values.are(JsonType.OBJECT))
        enclosing.append(values)
        if step == _EVERY_KEY:
            fan_out()
            keys = values.keys()
        else:
            values = values.member(step)
    require(values.are(JsonType.ARRAY, JsonType.OBJECT))
    holders = values.where(values.are(JsonType.OBJECT)) if steps[-1] == _EVERY_KEY else enclosing[-1]
    return Utterances(values, holders, enclosing, keys, steps)


def _no_list(records: Values, complaint: str) -> InputError:
    """Return the error for the first record, which lists its fields and shows the option."""
    paths = records.paths()
    lists = []
    for path in paths:
        keys = path.split(".")
        lists += [
            ".".join(keys[:end])
            for end in range(1, len(keys) + 1)
            if base.find_field(keys[end - 1 : end], LIST_FIELDS)
        ]
    has = f"the fields {some_of(paths, 15)}" if paths else "no fields"
    if lists:
        cure = f"name it, as in `--field hypotheses={lists[0]}`"
    else:
        cure = "name it with `--field hypotheses=PATH`, in which * stands for keys that are ids"
    return records.error(0, f"this record has {has}, but {complaint}; {cure}")


def _in_order_of_rank(children: Values, offsets: I64, is_ranked: Bools) -> tuple[Values, I64]:
    """Return the hypotheses among the children of lists. In an object, they are hyp_1, hyp_2 and so on."""
    owners = group_of(offsets)
    ranks = np.arange(len(children), dtype=np.float64)
    has_key = is_ranked[owners]
    keys = children[has_key].keys()
    names = keys.strings()
    key_ranks = np.where(
        names.starts_with(_RANKED_KEY.encode()), names.trim(len(_RANKED_KEY)).numbers(), np.nan
    )
    is_misspelt = np.isnan(key_ranks) & (
        names.starts_with(b"hyp") | names.starts_with(b"Hyp") | names.starts_with(b"HYP")
    )
    if is_misspelt.any():
        row = int(is_misspelt.argmax())
        raise keys.error(row, f"{keys.shown(row)} is neither a list nor like hyp_1; rename it")
    ranks[has_key] = key_ranks

    rows = np.flatnonzero(~np.isnan(ranks))
    rows = rows[np.lexsort((ranks[rows], owners[rows]))]
    is_repeat = (np.diff(ranks[rows]) == 0) & (np.diff(owners[rows]) == 0)
    children[rows[1:]].require(~is_repeat, "this rank is there twice; give each hypothesis its own")
    return children[rows], owners[rows].searchsorted(np.arange(len(offsets)))
