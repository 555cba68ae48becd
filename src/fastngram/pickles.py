"""The only fastngram module that a pickle names, so that every other module is free to move.

A pickle calls `call` or `blank` with a public name, or with a key of the table below. These names are part of
the stored format: when a class or function moves, change its location in the table and keep its key.
"""

from __future__ import annotations

import importlib
from typing import Any, SupportsIndex

_LOCATIONS = {
    "FullScoreReturn": "compat.kenlm:FullScoreReturn",
    "UnknownKeywordError": "base.errors:UnknownKeywordError",
    "Spans": "strings.spans:Spans",
    "Origin": "strings.spans:Origin",
    "Sentences": "text.sentences:Sentences",
    "StrayMarkers": "text.markers:StrayMarkers",
    "symbols": "text.symbols:SymbolTable.of",
    "units": "text.units:units_named",
    "Normaliser": "normalisation.normaliser:Normaliser",
    "pieces": "text.pieces:pieces_of",
    "vocabulary": "text.vocabulary:vocabulary_of",
    "Level": "tables.levels:Level",
    "NgramCounts": "counts.ngram_counts:NgramCounts",
    "model": "mixing.mixture:as_model",
    "model from arrays": "loading.kinds:from_arrays",
    "model from arrays of version 3": "loading.kinds:from_arrays",  # a name that older releases refuse
    "model from our file": "loading.kinds:map_again",
    "model from a probing file": "loading.from_kenlm:map_again",
    "Graph": "lattices.graph:Graph",
    "Clock": "lattices.clock:Clock",
    "WordTimes": "lists.words:WordTimes",
    "Scales": "lattices.graph:Scales",
    "SparseColumns": "lists.sparse_columns:SparseColumns",
    "Entries": "lists.sparse_columns:Entries",
}


def _find(name: str) -> Any:
    """Return the class or function that pickles know by this name."""
    if name not in _LOCATIONS:
        return getattr(importlib.import_module("fastngram"), name)
    module, _, path = _LOCATIONS[name].partition(":")
    found = importlib.import_module(f"fastngram.{module}")
    for attribute in path.split("."):
        found = getattr(found, attribute)
    return found


def call(name: str, *arguments: Any) -> Any:
    """Call the named class or function with these arguments, and return the result."""
    return _find(name)(*arguments)


def blank(name: str) -> Any:
    """Return an uninitialised instance of the named class, for pickle to fill with its attributes."""
    cls = _find(name)
    return cls.__new__(cls)


def as_call(name: str, *arguments: Any) -> tuple[Any, ...]:
    """Return the value of `__reduce__` for an object that `call(name, *arguments)` rebuilds."""
    return call, (name, *arguments)


def is_ours(value: object) -> bool:
    """Say whether the value's class belongs to fastngram. A user's subclass is pickled under its own name."""
    return type(value).__module__.startswith("fastngram.")


class PickledByName:
    """A class whose pickle holds its name and its attributes, but not its module."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        if not is_ours(self):
            return super().__reduce_ex__(protocol)
        return blank, (type(self).__name__,), self.__getstate__()


class Version1Methods:
    """The methods that the pickles of format version 1 call on the class of a model."""

    @staticmethod
    def _restore(header: Any, arrays: Any) -> Any:
        return call("model", call("model from arrays", 1, header, arrays))

    @staticmethod
    def _reopen(file: Any) -> Any:
        return call("model", call("model from our file", *file))


class Version2Methods:
    """The methods that the pickles of format version 2 call on the inner class of a model."""

    @staticmethod
    def from_version(version: int, header: Any, arrays: Any) -> Any:
        return call("model from arrays", version, header, arrays)

    @staticmethod
    def reopen(file: Any) -> Any:
        return call("model from our file", *file)

    @staticmethod
    def map_again(path: str, stamp: tuple[int, int]) -> Any:
        return call("model from a probing file", path, *stamp)
