"""Choosing between the two builds of a kernel that setup.py compiles twice."""

import importlib
import importlib.util
from types import ModuleType

from fastngram.base._features import AVX2


def fastest_build(module: str) -> ModuleType:
    """Return the module's AVX2 build if it exists and AVX2 may be used, or else its baseline build."""
    avx2_module = f"{module}_avx2"
    if AVX2 and importlib.util.find_spec(avx2_module):
        return importlib.import_module(avx2_module)
    return importlib.import_module(module)
