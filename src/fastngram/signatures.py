"""The signatures of the public functions that take groups of options, for type checkers and editors.

They are in signatures.pyi, which scripts/write_signatures.py writes. A running program needs none of them.
"""


def __getattr__(name: str) -> None:
    if name.startswith("__"):
        raise AttributeError(name)
