"""An array of JSON values without a Python object for each."""

from __future__ import annotations

import enum
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fastngram.base.arrays import F64, I64, U8, Array, Bools
from fastngram.base.caching import cached_property
from fastngram.base.errors import InputError
from fastngram.records._json_tape import Tape
from fastngram.strings.spans import Spans, shorten

_NO_NODE = -1
_TWICE = -2
_DEEPEST_PATH = 6  # that a message lists
_KEYS_LISTED = 20  # of one object


class JsonType(enum.IntEnum):
    ABSENT = 0
    NULL = 1
    BOOLEAN = 2
    NUMBER = 3
    STRING = 4
    ARRAY = 5
    OBJECT = 6


@dataclass
class Document:
    """Some lines of JSON, and their nodes."""

    lines: Spans
    tape: Tape
    on_mending: Callable[[InputError], None] | None = None  # None makes what needs mending an error

    @cached_property
    def unescaped(self) -> U8:
        """Return a copy of the buffer, in which strings are unescaped when they are asked for."""
        return self.lines.data.copy()


@dataclass(frozen=True)
class Values:
    """Some values of one document. One that was asked for but is not there has the kind ABSENT."""

    document: Document
    rows: I64  # of the document's nodes

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: slice | Array) -> Values:
        return self._at(np.ascontiguousarray(self.rows[chosen]))

    def _at(self, rows: I64) -> Values:
        return Values(self.document, rows)

    @cached_property
    def kinds(self) -> U8:
        return self.document.tape.kinds(self.rows)

    def are(self, *kinds: JsonType) -> Bools:
        """Return whether each value has one of the kinds."""
        found = np.zeros(len(self), bool)
        for kind in kinds:
            found |= self.kinds == kind.value
        return found

    @property
    def are_present(self) -> Bools:
        return self.rows >= 0

    def where(self, is_kept: Bools) -> Values:
        """Return the values, with those that are not kept absent."""
        return self._at(np.where(is_kept, self.rows, _NO_NODE))

    def absent(self) -> Values:
        """Return as many values, all absent."""
        return self._at(np.full(len(self), _NO_NODE, np.int64))

    def otherwise(self, others: Values) -> Values:
        """Return the values, with the others in place of those that are absent."""
        return self._at(np.where(self.are_present, self.rows, others.rows))

    def spread(self, chosen: Bools) -> Values:
        """Return the values at the chosen places of a longer array, whose others are absent."""
        rows = np.full(len(chosen), _NO_NODE, np.int64)
        rows[chosen] = self.rows
        return self._at(rows)

    # Going inside

    def member(self, name: str, *, exactly: bool = False) -> Values:
        """Return each object's value for a key. Failing that, case and separators may differ."""
        rows = self.document.tape.members(self.rows, name.encode(errors="replace"), not exactly)
        self.require(rows != _TWICE, f"not valid JSON (the key {name!r} is there twice)")
        return self._at(rows)

    def name_in_first(self, names: Sequence[str]) -> str | None:
        """Return the first of some names that the first object has."""
        return next((name for name in names if self[:1].member(name).are_present.any()), None)

    def any_member(self, names: Sequence[str]) -> Values:
        """Return each object's value for one of some names, by preference that of `name_in_first`."""
        usual = self.name_in_first(names)
        found = self.absent() if usual is None else self.member(usual)
        for name in names:
            if found.are_present.all():
                break
            found = found.otherwise(self.member(name))
        return found

    def children(self) -> tuple[Values, I64]:
        """Return the values inside the arrays and objects, and the offsets that group them."""
        rows, offsets = self.document.tape.children(self.rows)
        return self._at(rows), offsets

    def keys(self) -> Values:
        """Return the keys of values that are the children of objects."""
        return self._at(self.rows - 1)

    def paths(self, depth: int = _DEEPEST_PATH) -> list[str]:
        """Return the paths inside the first value, for a message. An array stands for its first element."""
        children, _ = self[:1].children()
        if not len(children) or not depth:
            return []
        if self.kinds[0] == JsonType.ARRAY:
            return children.paths(depth - 1)
        paths = []
        for row, key in enumerate(children[:_KEYS_LISTED].keys().source().to_list()):
            inner = children[row : row + 1].paths(depth - 1)
            paths += [f"{key}.{path}" for path in inner] or [key]
        return paths

    # Taking out

    def source(self) -> Spans:
        """Return the values as the file has them, but for the quotes around a string."""
        starts, ends, _ = self.document.tape.edges(self.rows)
        return self.document.lines.between(starts, ends)

    def strings(self, *, as_one_line: bool = False, is_text: bool = False) -> Spans:
        """Return the strings, and any other value as it is written. A text has no NUL; a line is a text."""
        document = self.document
        starts, ends, has_escapes = document.tape.edges(self.rows)
        if not has_escapes:
            return document.lines.between(starts, ends)
        first_bad = document.tape.unescape(
            self.rows, as_one_line, is_text or as_one_line, document.unescaped, ends
        )
        if first_bad >= 0:
            fault = "a text holds a lone surrogate or a NUL"
            if document.on_mending is None:
                raise self.error(first_bad, f"{fault}; mend the record, or give --encoding-errors replace")
            document.on_mending(self.error(first_bad, f"{fault}, and each such was read as U+FFFD"))
        return Spans(document.unescaped, starts, ends, document.lines.origins)

    def numbers(self) -> F64:
        """Return the numbers, and NaN for any other value."""
        return self.document.tape.numbers(self.rows)

    # Messages

    def shown(self, row: int) -> str:
        """Return one value for a message."""
        text = self[row : row + 1].source().text(0)
        return shorten(text) if self.kinds[row] == JsonType.STRING else shorten(text)[1:-1]

    def error(self, row: int, complaint: str) -> InputError:
        """Return an error that names the file and the line of a value that is present."""
        return self[row : row + 1].source().error(0, complaint)

    def require(self, good: Bools, complaint: str) -> None:
        """Raise InputError for the first value that is not `good`."""
        if not good.all():
            raise self.error(int(good.argmin()), complaint)
