"""What fastngram raises and warns with."""

import inspect
import math
import numbers
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from fastngram import pickles
from fastngram.base.flags import for_caller


class _PickledByName(Exception):
    """An exception whose pickle holds the name of its class, but not its module."""

    def __reduce__(self) -> str | tuple[Any, ...]:
        if not pickles.is_ours(self):
            return super().__reduce__()
        function, arguments = pickles.as_call(type(self).__name__, *self.args)
        return function, arguments, vars(self)


class FastNgramError(_PickledByName):
    """The base of every error that fastngram raises for bad input."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(for_caller(each) if isinstance(each, str) else each for each in args))
        self._message = str(args[0]) if len(args) == 1 else None  # with both spellings of its options

    def __str__(self) -> str:
        return super().__str__() if self._message is None else for_caller(self._message)


class InputError(FastNgramError, ValueError):
    """Data that cannot be used: the message gives file, line, cause and way out."""


class OptionError(FastNgramError, ValueError):
    """An argument outside its range, or one that does not apply."""


class UnknownKeywordError(OptionError, TypeError):
    """A keyword that a function does not take. Releases raised either kind of error for that."""


class FastNgramWarning(_PickledByName, UserWarning):
    """The work went on, but the user should know."""


def warn(message: str) -> None:
    """Give a warning, as of the line of the user's program that has called the package."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("fastngram."):
        frame = frame.f_back
        level += 1
    warnings.warn(for_caller(message), FastNgramWarning, stacklevel=level)


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    """Return the argument `name` as an int. Raises OptionError unless it is one in [least, most]."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    bounds = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
    raise OptionError(f"{name} must be a whole number {bounds}, not {value!r}")


def real_number(
    name: str, value: object, least: float = -math.inf, most: float = math.inf, *, above: bool = False
) -> float:
    """Return the argument `name` as a float. Raises OptionError unless it is finite and in [least, most].

    If `above`, the range is (least, most].
    """
    number = float(value) if isinstance(value, numbers.Real) else math.nan
    is_high_enough = number > least if above else number >= least
    if math.isfinite(number) and is_high_enough and number <= most:
        return number

    expected = "a finite number"
    if least != -math.inf:
        expected += f", above {least:g}" if above else f", at least {least:g}"
    if most != math.inf:
        expected += f", at most {most:g}"
    raise OptionError(f"{name} must be {expected}, not {value!r}")


def one_of(name: str, value: object, choices: Sequence[str]) -> str:
    """Return the argument `name`. Raises OptionError unless it is among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise OptionError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    return value


def nearest(misspelt: str, names: Iterable[str]) -> str | None:
    """Return a question that offers the name which is most like a misspelt one, if any is much like it."""
    import difflib

    matches = difflib.get_close_matches(misspelt.lower(), sorted(names), n=1)
    return f"did you mean {matches[0]!r}?" if matches else None


def some_of(names: list[str], shown: int = 10) -> str:
    """Return the first few names for a message, and how many more there are."""
    rest = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + rest
