"""Following a path such as `results.alternatives` or `utts.*.output` through many JSON records at once.

A path is keys joined by dots. A walk takes each step from all its values together, as array operations. Where
it enters an array, or takes `*` for every key of an object, each child becomes a row of its own, and the row
remembers the record and the objects that enclose the child.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from fastngram.base.arrays import I64, Bools, group_of
from fastngram.base.errors import InputError
from fastngram.records.json_values import JsonType, Values

WILDCARD = "*"


def values_at(objects: Values, path: str) -> Values:
    """Return each object's value at the path, which is absent where the path leads nowhere.

    This enters no arrays. A key may itself contain dots, so `a.b` is tried as one key and then as two.
    """
    found = objects.member(path)
    keys = path.split(".")
    for split in range(1, len(keys)):
        if found.are_present.all():
            break
        inner_objects = objects.member(".".join(keys[:split]))
        found = found.otherwise(values_at(inner_objects, ".".join(keys[split:])))
    return found


class Enclosing(NamedTuple):
    """The objects from which a walk took one of its steps."""

    objects: Values
    prefix: str  # the walk's prefix before that step


@dataclass(frozen=True)
class Walk:
    """The values that a path has led to. Every array has one item for each of these values.

    Attributes:
        values: The values that were reached.
        records: The record that contains each value.
        prefix: The path so far, with a dot after each key, as in `results.alternatives.`.
        enclosing: The objects that the path went through, from the outermost to the innermost.
        wildcard_keys: The key that the last `*` matched, or None if there was no `*`.
    """

    values: Values
    records: Values
    prefix: str = ""
    enclosing: tuple[Enclosing, ...] = ()
    wildcard_keys: Values | None = None

    @staticmethod
    def start(records: Values) -> Walk:
        """Return a walk that has taken no step yet."""
        return Walk(records, records)

    def __getitem__(self, rows: I64) -> Walk:
        return Walk(
            values=self.values[rows],
            records=self.records[rows],
            prefix=self.prefix,
            enclosing=tuple(Enclosing(outer.objects[rows], outer.prefix) for outer in self.enclosing),
            wildcard_keys=None if self.wildcard_keys is None else self.wildcard_keys[rows],
        )

    @property
    def is_at_arrays(self) -> bool:
        """Say whether the walk has values, and all of them are arrays."""
        return len(self.values) > 0 and bool(self.values.are(JsonType.ARRAY).all())

    def into_children(self) -> Walk:
        """Return the walk with a row for each child of its arrays or objects."""
        children, offsets = self.values.children()
        return replace(self[group_of(offsets)], values=children)

    def into_key(self, key: str) -> Walk:
        """Return the walk at each object's value for a key, or for several keys joined by dots."""
        return replace(self._with_step(key), values=values_at(self.values, key))

    def into_every_key(self) -> Walk:
        """Return the walk with a row for each value of its objects. This is the step `*`."""
        walk = self._with_step(WILDCARD).into_children()
        return replace(walk, wildcard_keys=walk.values.keys())

    def _with_step(self, key: str) -> Walk:
        """Return the walk with a step recorded in `prefix` and `enclosing`. The values stay the same."""
        enclosing = (*self.enclosing, Enclosing(self.values, self.prefix))
        return replace(self, prefix=f"{self.prefix}{key}.", enclosing=enclosing)

    def relative(self, path: str) -> str:
        """Return the path without the part that the walk has already followed, if it starts with that."""
        return path.removeprefix(self.prefix)

    def find_in_enclosing(self, path: str) -> Values:
        """Return the value at a path in the innermost enclosing object that has the path.

        The path may be written from that object or from the record.
        """
        found = self.values.absent()
        for outer in reversed(self.enclosing):
            found = found.otherwise(values_at(outer.objects, path))
            if outer.prefix and path.startswith(outer.prefix):
                found = found.otherwise(values_at(outer.objects, path.removeprefix(outer.prefix)))
        return found

    def require(self, is_good: Bools, error_for: Callable[[Values], InputError]) -> None:
        """Raise the error that `error_for` makes from the records of the values that are not good, if any."""
        if not is_good.all():
            raise error_for(self.records[~is_good])


def walk_to_end(records: Values, path: str, error_for: Callable[[Values], InputError]) -> Walk:
    """Return the walk along a whole path, key by key, through every array and `*` before its end.

    Args:
        records: The values to start from.
        path: Keys joined by dots. Here every dot separates two keys.
        error_for: Returns the error to raise for records in which a step does not start from an object.
    """
    walk = Walk.start(records)
    for key in path.split("."):
        while walk.is_at_arrays:
            walk = walk.into_children()
        walk.require(walk.values.are(JsonType.OBJECT), error_for)
        walk = walk.into_every_key() if key == WILDCARD else walk.into_key(key)
    return walk


def walk_into_first_array(records: Values, path: str) -> Walk:
    """Return the walk at the elements of the first array before the path's end, or else at the records.

    The keys up to that array may contain dots, and `*` is an ordinary key.
    """
    start = Walk.start(records)
    keys = path.split(".")
    for count in range(1, len(keys)):
        walk = start.into_key(".".join(keys[:count]))
        if walk.is_at_arrays:
            return walk.into_children()
    return start
