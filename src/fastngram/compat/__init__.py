"""The interfaces of other toolkits, on fastngram models."""

import importlib
from types import ModuleType

__all__ = ["kenlm", "pyctcdecode"]


def __getattr__(name: str) -> ModuleType:
    """Import a submodule on first use, so that a program loads only the interface that it needs."""
    if name in __all__:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
