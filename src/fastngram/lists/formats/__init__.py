"""The readers of N-best lists, with a module for each format.

Each module has `recognises(source)`, which detects its format. It also has either `read(source, options)`,
which yields batches of the lists in one file, or `read_all(files, options)` if several files belong together.
In place of a batch, a reader yields a `Task` wherever a worker can do the parsing.
"""

from __future__ import annotations

import importlib
from types import ModuleType

# Detection tries the formats in this order, the most distinctive first.

FORMATS = (
    "jsonl",
    "srilm1",
    "srilm2",
    "moses",
    "fairseq",
    "columbia",
    "srilm",
    "table",
    "json",
    "espnet",
    "kaldi",
    "nemo",
)


def module_of(name: str) -> ModuleType:
    """Return the reader of the format."""
    return importlib.import_module(f"{__name__}.{name}")
