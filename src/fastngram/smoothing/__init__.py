"""Smoothing methods, a module each: counts in, numbers out. method.py says what a method is."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from fastngram.base.errors import OptionError, one_of

if TYPE_CHECKING:
    from collections.abc import Iterable

    from fastngram.smoothing.method import Method

# A class is imported on first use, because the options need only the names.
_HOMES = {
    "kneser-ney": "kneser_ney:KneserNey",
    "witten-bell": "witten_bell:WittenBell",
    "absolute": "absolute:Absolute",
    "katz": "katz:Katz",
    "good-turing": "good_turing:SimpleGoodTuring",
    "jelinek-mercer": "jelinek_mercer:JelinekMercer",
    "plus-delta": "plus_delta:PlusDelta",
    "mle": "mle:MaximumLikelihood",
    "stupid-backoff": "stupid_backoff:StupidBackoff",
}
METHODS = tuple(_HOMES)
DEFAULT_METHOD = "kneser-ney"


def method_named(name: str) -> type[Method]:
    """Return the class of a method. Raises OptionError if there is none of that name."""
    module, _, class_name = _HOMES[one_of("smoothing", name, METHODS)].partition(":")
    method: type[Method] = getattr(importlib.import_module(f"{__name__}.{module}"), class_name)
    return method


def options_of(name: str) -> tuple[str, ...]:
    """Return the names of the options that a method takes."""
    return method_named(name).OPTIONS


def require_options_of(method: type[Method], given: Iterable[str]) -> None:
    """Raise OptionError if the method does not take one of these options."""
    for option in given:
        if option in method.OPTIONS:
            continue
        owners = [name for name in METHODS if option in options_of(name)]
        taken = ", ".join(method.OPTIONS) or "none"
        hint = f"it belongs to {', '.join(owners)}" if owners else f"it takes {taken}"
        raise OptionError(f"{method.NAME} has no option {option!r}; {hint}")
