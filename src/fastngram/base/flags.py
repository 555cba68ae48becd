"""Naming an option in a message: as a flag on the command line, and as a keyword in a Python program.

A message may be written on a Dask worker and read on the client, so it carries both spellings until it is
shown. Only the marked places change, and so text that a message quotes stays as it is.
"""

from __future__ import annotations

import contextlib
import re
import shlex
from collections.abc import Iterator, Mapping

# Unicode's noncharacters, which it sets aside for a program's internal use.
_OPEN, _BETWEEN, _CLOSE = "\ufdd0", "\ufdd1", "\ufdd2"
_MARKED = re.compile(f"{_OPEN}(?P<flag>[^{_OPEN}]*?){_BETWEEN}(?P<keyword>[^{_OPEN}]*?){_CLOSE}")

_commands_running: list[None] = []


def flag(name: str, value: object = None, *, keyword: str | None = None) -> str:
    """Return the mention of an option, to go into the message of an error or a warning.

    | The call                                       | Command line   | Python                |
    |------------------------------------------------|----------------|-----------------------|
    | flag("--column")                               | --column       | column=               |
    | flag("--cer", True)                            | --cer          | cer=True              |
    | flag("--case", "lower")                        | --case lower   | case='lower'          |
    | flag("--field", {"id": "1"}, keyword="fields") | --field id=1   | fields={'id': '1'}    |
    """
    keyword = keyword or name.removeprefix("--").replace("-", "_")
    if value is None:
        return flag_or_keyword(name, f"{keyword}=")
    if value is True:
        typed = name
    elif isinstance(value, Mapping):
        typed = " ".join(f"{name} {shlex.quote(f'{key}={item}')}" for key, item in value.items())
    else:
        typed = f"{name} {shlex.quote(str(value))}"
    return flag_or_keyword(typed, f"{keyword}={value!r}")


def flag_or_keyword(on_command_line: str, in_python: str) -> str:
    """Return a mention whose two spellings are given in full, for the cases that flag() does not cover."""
    return f"{_OPEN}{on_command_line}{_BETWEEN}{in_python}{_CLOSE}"


def as_flags(text: str) -> str:
    """Return the text with each mention spelled as on the command line."""
    return _MARKED.sub(r"\g<flag>", text)


def as_keywords(text: str) -> str:
    """Return the text with each mention spelled as in a Python call."""
    return _MARKED.sub(r"\g<keyword>", text)


def for_caller(message: str) -> str:
    """Return the message in the terms of whoever will read it."""
    return as_flags(message) if is_on_command_line() else as_keywords(message)


@contextlib.contextmanager
def on_command_line() -> Iterator[None]:
    """Spell the options in all messages as flags, during the block."""
    _commands_running.append(None)
    try:
        yield
    finally:
        _commands_running.pop()


def is_on_command_line() -> bool:
    """Say whether a command is running, as opposed to a user's own program."""
    return bool(_commands_running)
