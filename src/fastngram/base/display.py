"""Formatting values and reports for a terminal or for Python's prompt."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping
from typing import TypeAlias

Fields: TypeAlias = Mapping[str, object]  # a report, or one row of a table

WIDTH = 80
_NARROWEST_VALUE = 20  # columns, however long the names of the fields are
# Terminal control characters and Unicode's bidirectional controls. Tabs and line ends are not included.
CONTROLS = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]|\r(?!\n)"


def visible(text: str) -> str:
    """Return the text with its control characters escaped, as in `\\x1b`."""
    return re.sub(CONTROLS, lambda control: ascii(control[0]).strip("'"), text)


def _is_nested(value: object) -> bool:
    return isinstance(value, (list, dict))


def shown(value: object) -> str:
    """Return a value as a text report shows it. None and empty collections become a dash."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        suits_fixed_point = value == 0 or 0.01 <= abs(value) < 1e12
        return f"{value:,.4f}" if suits_fixed_point else f"{value:.4g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{shown(key)} {shown(item)}" for key, item in value.items()) or "-"
    if isinstance(value, (list, tuple)):
        separator = " | " if any(map(_is_nested, value)) else "  "
        return separator.join(map(shown, value)) or "-"
    return visible(str(value))


def percent(rate: float) -> str:
    """Return an error rate as every report shows it."""
    return f"{rate:.2f}%"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 error" or "1,200 errors"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _paragraphs(value: object) -> list[str]:
    """Return a field's value as paragraphs. Only a list of rows has several: a paragraph for each row."""
    if isinstance(value, list) and value and all(map(_is_nested, value)):
        return [shown(row) for row in value]
    return [shown(value)]


def aligned(fields: Fields) -> str:
    """Return names and values in two columns, with long values wrapped."""
    indent = max(map(len, fields)) + 2
    wrapper = textwrap.TextWrapper(max(WIDTH - indent, _NARROWEST_VALUE), break_on_hyphens=False)
    line_break = "\n" + " " * indent
    lines = []
    for name, value in fields.items():
        wrapped = [line for paragraph in _paragraphs(value) for line in wrapper.wrap(paragraph)]
        lines.append(name.replace("_", " ").ljust(indent) + line_break.join(wrapped))
    return "\n".join(lines)
