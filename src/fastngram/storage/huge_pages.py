"""Whether to read a model into memory. Linux gives huge pages to that, but to a mapped file only at times."""

from __future__ import annotations

import contextlib
import mmap
import os
import re
from collections.abc import Iterable, Iterator
from itertools import accumulate, islice
from pathlib import Path

_SMALLEST_MODEL = 1 << 25  # bytes
_FILES_TO_MEASURE = 500
_HUGE_PAGE = 1 << 21
_PAGES_TO_TRY = 8


def repays_reading(model: str, inputs: Iterable[str]) -> bool:
    """Say whether a model would score some files sooner if it were read, and whether it can be.

    A new process reads a megabyte in about 1 ms. On the benchmark machine, huge pages win that back over
    about as much text as the model is large.
    """
    with contextlib.suppress(OSError, ValueError):  # as on any other system
        size = os.path.getsize(model)
        return (
            size >= _SMALLEST_MODEL
            and _have_bytes(inputs, size)
            and "[never]" not in _text_of("/sys/kernel/mm/transparent_hugepage/enabled")
            and 2 * size < _free_memory()
            and not _maps_in_huge_pages(model, size)
        )
    return False


def _text_of(path: str) -> str:
    return Path(path).read_text(encoding="ascii", errors="replace")


def _have_bytes(inputs: Iterable[str], wanted: int) -> bool:
    """Say whether the first files are that large together. Many small ones are bound by opening them."""
    files = (file for given in inputs for file in _files_below(given))
    sizes = map(os.path.getsize, islice(files, _FILES_TO_MEASURE))
    return any(total >= wanted for total in accumulate(sizes))


def _files_below(path: str) -> Iterator[str]:
    """Yield them as they are found, since listing a large folder whole would cost more than is at stake."""
    if os.path.isfile(path):
        yield path
    elif os.path.isdir(path):
        with os.scandir(path) as entries:
            for entry in entries:
                if not (entry.is_symlink() and entry.is_dir()):  # it could lead round in a circle
                    yield from _files_below(entry.path)


def _bytes_in(path: str, field: str) -> int:
    """Return a field of one of Linux's tables of kilobytes."""
    found = re.search(rf"{field}:\s*(\d+)", _text_of(path))
    return 1024 * int(found[1]) if found else 0


def _free_memory() -> int:
    """Return the bytes that are available, within the limit of a container or a batch job."""
    limits = [_bytes_in("/proc/meminfo", "MemAvailable")]
    for line in _text_of("/proc/self/cgroup").splitlines():
        _, controller, path = line.split(":", 2)
        name = "memory.limit_in_bytes" if controller else "memory.max"
        for group in (Path(path), *Path(path).parents):
            with contextlib.suppress(OSError, ValueError):  # there is no such limit
                limits.append(int(_text_of(f"/sys/fs/cgroup/{controller}{group}/{name}")))
    return min(limits)


def _maps_in_huge_pages(path: str, size: int) -> bool:
    """Touch a few places of the file, and say whether most came in huge pages."""
    before = _bytes_in("/proc/self/smaps_rollup", "FilePmdMapped")
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapping:
        mapping.madvise(mmap.MADV_HUGEPAGE)
        bytes(mapping[place * size // _PAGES_TO_TRY] for place in range(_PAGES_TO_TRY))
        huge = _bytes_in("/proc/self/smaps_rollup", "FilePmdMapped") - before
    return 2 * huge > _PAGES_TO_TRY * _HUGE_PAGE
