"""Fast, exact n-gram language models.

The public API is what this module lists, with `fastngram.reference` and `fastngram.compat.kenlm`.
Every other module is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Imported on first use, so that a command pays only for what it runs.
_HOMES = {
    "base.errors": ("FastNgramError", "FastNgramWarning", "InputError", "OptionError"),
    "counts.counts": ("Counts",),
    "counts.good_turing": ("GoodTuring",),
    "loading": ("load",),
    "models.model": ("Model",),
    "models.pruning": ("prune",),
    "training": ("count", "train"),
}


def __getattr__(name: str) -> Any:
    if name in ("compat", "reference"):
        return importlib.import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
