"""An array of JSON values without a Python object for each value."""

from __future__ import annotations

import enum
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fastngram.base.arrays import F64, I64, U8, Array, Bools
from fastngram.base.caching import cached_property
from fastngram.base.errors import InputError
from fastngram.base.flags import flag
from fastngram.records._json_tape import Tape
from fastngram.strings.spans import Spans, shorten

_NO_NODE = -1
_DUPLICATE_KEY = -2
_DEEPEST_PATH = 6  # the greatest depth of the paths that a message lists
_KEYS_LISTED = 20  # the most keys of one object that a message lists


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
    """Some lines of JSON, and their parsed nodes.

    Attributes:
        on_replacement: A function to report that an invalid character was replaced by U+FFFD. If this is
            None, such a character raises an error.

    """

    lines: Spans
    tape: Tape
    on_replacement: Callable[[InputError], None] | None = None

    @cached_property
    def unescaped(self) -> U8:
        """Return a copy of the buffer, in which `Values.strings` unescapes strings on demand."""
        return self.lines.data.copy()


@dataclass(frozen=True)
class Values:
    """An array of values from one document. A value that was looked up but not found has the kind ABSENT."""

    document: Document
    rows: I64  # the index of each value's node on the document's tape, or _NO_NODE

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
        """Return an array of the same length, in which the values that are not kept are absent."""
        return self._at(np.where(is_kept, self.rows, _NO_NODE))

    def absent(self) -> Values:
        """Return an array of the same length, in which all values are absent."""
        return self._at(np.full(len(self), _NO_NODE, np.int64))

    def otherwise(self, others: Values) -> Values:
        """Return the values, with each absent value replaced by the corresponding item of `others`."""
        return self._at(np.where(self.are_present, self.rows, others.rows))

    def spread(self, chosen: Bools) -> Values:
        """Return a longer array that has these values where `chosen` is true, and absent values elsewhere."""
        rows = np.full(len(chosen), _NO_NODE, np.int64)
        rows[chosen] = self.rows
        return self._at(rows)

    # Looking inside arrays and objects. json_paths.py follows whole paths.

    def member(self, name: str, *, exactly: bool = False) -> Values:
        """Return each object's value for a key.

        Unless `exactly` is set, a key that differs only in case or separators is used if the exact key is
        missing.
        """
        rows = self.document.tape.members(self.rows, name.encode(errors="replace"), not exactly)
        self.require(rows != _DUPLICATE_KEY, f"not valid JSON (the key {name!r} is there twice)")
        return self._at(rows)

    def name_in_first(self, names: Sequence[str]) -> str | None:
        """Return the earliest of the names that is a key of the first object, or None."""
        return next((name for name in names if self[:1].member(name).are_present.any()), None)

    def any_member(self, names: Sequence[str]) -> Values:
        """Return each object's value for any of the names, preferring the name that the first object uses."""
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
        """Return the key of each value. All the values must be children of objects."""
        return self._at(self.rows - 1)

    def paths(self, depth: int = _DEEPEST_PATH) -> list[str]:
        """Return the paths inside the first value, for a message. Arrays show only their first element."""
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

    # Converting to strings and numbers

    def source(self) -> Spans:
        """Return the values as they are written in the file, except for the quotes around a string."""
        starts, ends, _ = self.document.tape.edges(self.rows)
        return self.document.lines.between(starts, ends)

    def strings(self, *, as_one_line: bool = False, is_text: bool = False) -> Spans:
        """Return the strings unescaped, and any other value as it is written in the file.

        A lone surrogate is invalid, and is handled as `Document.on_replacement` says.

        Args:
            as_one_line: Whether line ends become spaces. This implies `is_text`.
            is_text: Whether a NUL is invalid too.
        """
        document = self.document
        starts, ends, has_escapes = document.tape.edges(self.rows)
        if not has_escapes:
            return document.lines.between(starts, ends)
        replaces_nul = is_text or as_one_line
        first_bad = document.tape.unescape(self.rows, as_one_line, replaces_nul, document.unescaped, ends)
        if first_bad >= 0:
            problem = "a text holds a lone surrogate or a NUL"
            if document.on_replacement is None:
                advice = f"mend the record, or give {flag('--encoding-errors', 'replace')}"
                raise self.error(first_bad, f"{problem}; {advice}")
            document.on_replacement(self.error(first_bad, f"{problem}, and each such was read as U+FFFD"))
        return Spans(document.unescaped, starts, ends, document.lines.origins)

    def numbers(self) -> F64:
        """Return the numbers, and NaN for any other value."""
        return self.document.tape.numbers(self.rows)

    # Messages

    def shown(self, row: int) -> str:
        """Return one value, shortened for a message. Only a string is put in quotes."""
        text = self[row : row + 1].source().text(0)
        return shorten(text) if self.kinds[row] == JsonType.STRING else shorten(text)[1:-1]

    def error(self, row: int, complaint: str) -> InputError:
        """Return an error that names the file and the line of a value, which must be present."""
        return self[row : row + 1].source().error(0, complaint)

    def require(self, good: Bools, complaint: str) -> None:
        """Raise InputError for the first value that is not `good`."""
        if not good.all():
            raise self.error(int(good.argmin()), complaint)
