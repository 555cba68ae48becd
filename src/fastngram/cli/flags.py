"""From the declaration of an option to its flag."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import click

from fastngram.base.options import Declaration, Form, Option
from fastngram.cli.parsing import INPUT, Flag, Several

T = TypeVar("T")
Callback = Callable[[click.Context, click.Parameter, tuple[str, ...]], T]


def as_typed(argument: str) -> str:
    """Return an argument decoded as UTF-8, even in the C locale, which hands it over undecoded."""
    return argument.encode(errors="surrogateescape").decode(errors="replace")


def listed(convert: Callable[[str], T]) -> Callback[list[T]]:
    """Return a callback for a flag with several values, which may also be joined by commas."""

    def callback(_context: click.Context, _flag: click.Parameter, values: tuple[str, ...]) -> list[T]:
        typed = " ".join(values)
        try:
            return [convert(item) for item in re.findall(r"[^,\s]+", typed)]
        except ValueError:
            raise click.BadParameter(f"{typed!r} is not a list of numbers") from None

    return callback


def _one_or_list(convert: Callable[[str], T]) -> Callback[T | list[T] | None]:
    """Return a callback that gives a single value as it is, several as a list, and None for no value."""

    def callback(
        context: click.Context, flag: click.Parameter, values: tuple[str, ...]
    ) -> T | list[T] | None:
        items = listed(convert)(context, flag, values)
        return items[0] if len(items) == 1 else items or None

    return callback


def _named_numbers(
    _context: click.Context, flag: click.Parameter, values: tuple[str, ...], alone: str = ""
) -> dict[str, float] | None:
    """Return the numbers of NAME=NUMBER arguments by name. A NAME without a number gets `alone`."""
    numbers = {}
    for value in values:
        name, number = value.rsplit("=", 1) if "=" in value else (value, alone)
        try:
            numbers[as_typed(name)] = float(number)
        except ValueError:
            raise click.BadParameter(f"expected {flag.metavar}") from None
    return numbers or None


def _named_texts(
    _context: click.Context, flag: click.Parameter, values: tuple[str, ...]
) -> dict[str, str] | None:
    """Return the texts of NAME=TEXT arguments by name."""
    if not all("=" in value for value in values):
        raise click.BadParameter(f"expected {flag.metavar}, as in text=transcript")
    return dict(as_typed(value).split("=", 1) for value in values) or None


def _texts(_context: click.Context, _flag: click.Parameter, values: tuple[str, ...]) -> list[str] | None:
    return list(values) or None


def _text_or_integer(typed: str) -> str | int:
    return int(typed) if re.fullmatch(r"-?[0-9]{1,9}", typed) else as_typed(typed)


# The settings of Click's option for each form. Every flag gives None if it is left out.
_SETTINGS: dict[Form, dict[str, Any]] = {
    Form.SWITCH: {"is_flag": True, "default": None},
    Form.TEXT: {"type": as_typed, "metavar": "TEXT"},
    Form.FILE: {"type": INPUT},
    Form.FOLDER: {"metavar": "DIR"},
    Form.INTEGER: {"type": int},
    Form.NUMBER: {"type": float},
    Form.TEXT_OR_INTEGER: {"type": _text_or_integer},
    Form.TEXTS: {"multiple": True, "callback": _texts},
    Form.INTEGERS: {"takes": r"[\d,]+", "callback": _one_or_list(int), "metavar": "N[,N...]"},
    Form.NUMBERS: {"multiple": True, "callback": _one_or_list(float)},
    Form.NAMED_TEXTS: {"multiple": True, "callback": _named_texts},
    Form.NAMED_NUMBERS: {"multiple": True, "callback": _named_numbers},
    Form.NAMED_PROBABILITIES: {"multiple": True, "callback": partial(_named_numbers, alone="1")},
}
_REPEATED = (Form.TEXTS, Form.NAMED_TEXTS, Form.NAMED_NUMBERS, Form.NAMED_PROBABILITIES)


def flag_of(option: Option) -> Flag:
    """Return the flag of an option."""
    declaration = option.declaration
    settings = dict(_SETTINGS[declaration.form])
    if declaration.choices:
        settings.update(type=click.Choice(declaration.choices), metavar=None)
    if declaration.metavar:
        settings.update(metavar=declaration.metavar)
    flags = declaration.flags or [f"--{option.name.replace('_', '-')}"]
    kind = Several if "takes" in settings else Flag
    return kind([*flags, option.name], section=option.section, help=_help_of(declaration), **settings)


def _help_of(declaration: Declaration) -> str:
    text = declaration.help
    if declaration.choices and declaration.metavar:  # which hides the choices
        text += f" One of {', '.join(declaration.choices)}."
    if declaration.form in _REPEATED:
        text += " May be repeated."
    default = declaration.default
    if declaration.default_in_words:
        return f"{text}  [default: {declaration.default_in_words}]"
    if isinstance(default, float):
        return f"{text}  [default: {default:g}]"
    has_plain_default = isinstance(default, (int, str)) and not isinstance(default, bool)
    return f"{text}  [default: {default}]" if has_plain_default else text
