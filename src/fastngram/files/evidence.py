"""Helpers for format detection, which measure how well a file's name and first lines fit a format."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import AnyStr


def extension_of(name: str) -> str:
    """Return the extension of a file name in lower case, ignoring a compression suffix such as `.gz`."""
    match = re.search(r"(?i)(\.\w+?)(\.(gz|bz2|xz|zst))?$", name)
    return match[1].lower() if match else ""


def first_lines(head: bytes, count: int) -> list[bytes]:
    """Return the non-blank lines among the first `count` lines."""
    return [line for line in head.split(b"\n", count)[:count] if line.strip()]


def share(outcomes: Iterable[object], if_empty: float = 0.0) -> float:
    """Return the fraction of the outcomes that are true, or `if_empty` if there are no outcomes."""
    passed = [bool(outcome) for outcome in outcomes]
    if not passed:
        return if_empty
    return passed.count(True) / len(passed)


def share_matching(pattern: AnyStr, lines: Iterable[AnyStr]) -> float:
    """Return the fraction of the lines in which the pattern is found, or 0 if there are no lines."""
    return share(re.search(pattern, line) for line in lines)
