"""The package's errors and warnings, and checks of arguments."""

import contextlib
import inspect
import math
import numbers
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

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
    """The base of every error that fastngram raises for bad input.

    Examples:
        >>> try:
        ...     fg.train(["add the salt"], order=0)
        ... except fg.FastNgramError as error:
        ...     print(type(error).__name__)
        OptionError
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*(for_caller(arg) if isinstance(arg, str) else arg for arg in args))
        # This copy spells each option both as a flag and as a keyword, and __str__ chooses between them.
        self._message = str(args[0]) if len(args) == 1 else None

    def __str__(self) -> str:
        return super().__str__() if self._message is None else for_caller(self._message)


class InputError(FastNgramError, ValueError):
    """Data that cannot be used. The message gives the file, the line, the cause and a remedy.

    Examples:
        >>> try:
        ...     fg.train([])
        ... except fg.InputError as error:
        ...     print(error)
        the text: it is empty, with no sentences; give text with one sentence a line
    """


class OptionError(FastNgramError, ValueError):
    """An argument that is out of range, or that does not apply.

    Examples:
        >>> try:
        ...     fg.train(["add the salt"], order=0)
        ... except fg.OptionError as error:
        ...     print(error)
        order must be a whole number from 1 to 32, not 0
    """


class UnknownKeywordError(OptionError, TypeError):
    """A keyword that a function does not take. Earlier releases raised either OptionError or TypeError."""


class FastNgramWarning(_PickledByName, UserWarning):
    """A problem that did not stop the work, such as too few counts to estimate the discounts.

    Examples:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", fg.FastNgramWarning)
        ...     model = fg.train(["add the salt"], order=2)
        >>> caught[0].category.__name__
        'FastNgramWarning'
    """


Message: TypeAlias = Callable[[], None]  # calling it tells the user something


class _ThisThread(threading.local):
    held_messages: list[Message] | None = None


_this_thread = _ThisThread()


@contextlib.contextmanager
def holding(messages: list[Message]) -> Iterator[None]:
    """Append this thread's messages to a list during the block, so that they can be given in their turn."""
    outer = _this_thread.held_messages
    _this_thread.held_messages = messages
    try:
        yield
    finally:
        _this_thread.held_messages = outer


def tell(message: Message) -> None:
    """Give a message now, unless this thread is holding its messages."""
    if _this_thread.held_messages is None:
        message()
    else:
        _this_thread.held_messages.append(message)


def warn(message: str) -> None:
    """Issue a warning, attributed to the line of the user's program that called the package."""
    tell(partial(_warn_now, message))


def _warn_now(message: str) -> None:
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("fastngram."):
        frame = frame.f_back
        level += 1
    warnings.warn(for_caller(message), FastNgramWarning, stacklevel=level)


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    """Return the argument `name` as an int. Raises OptionError unless it is an integer in [least, most]."""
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
    """Return a "did you mean" question with the name closest to `misspelt`, or None if no name is close."""
    import difflib

    matches = difflib.get_close_matches(misspelt.lower(), sorted(names), n=1)
    return f"did you mean {matches[0]!r}?" if matches else None


def some_of(names: list[str], shown: int = 10) -> str:
    """Return the first few names for a message, and how many more there are."""
    rest = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + rest
