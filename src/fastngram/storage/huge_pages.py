"""Choosing between reading a model into memory and mapping it.

Linux gives huge pages to memory that a model is read into, but only sometimes to a mapped file.
"""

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
    """Say whether reading the model into memory would score the input files sooner, and is possible.

    A new process reads a megabyte in about 1 ms. On the benchmark machine, huge pages win that time back once
    the text is about as large as the model.
    """
    with contextlib.suppress(OSError, ValueError):  # other systems lack the files that are read here
        size = os.path.getsize(model)
        return (
            size >= _SMALLEST_MODEL
            and _add_up_to(inputs, size)
            and "[never]" not in _text_of("/sys/kernel/mm/transparent_hugepage/enabled")
            and 2 * size < _free_memory()
            and not _maps_in_huge_pages(model, size)
        )
    return False


def _text_of(path: str) -> str:
    return Path(path).read_text(encoding="ascii", errors="replace")


def _add_up_to(inputs: Iterable[str], wanted: int) -> bool:
    """Say whether the first input files add up to `wanted` bytes.

    Only _FILES_TO_MEASURE are counted, because with many small files the time goes into opening them.
    """
    files = (file for given in inputs for file in _files_below(given))
    sizes = map(os.path.getsize, islice(files, _FILES_TO_MEASURE))
    return any(total >= wanted for total in accumulate(sizes))


def _files_below(path: str) -> Iterator[str]:
    """Yield the files at or below a path lazily: listing a large folder would cost more than it can save."""
    if os.path.isfile(path):
        yield path
    elif os.path.isdir(path):
        with os.scandir(path) as entries:
            for entry in entries:
                if not (entry.is_symlink() and entry.is_dir()):  # a link to a folder could form a cycle
                    yield from _files_below(entry.path)


def _proc_field_bytes(path: str, field: str) -> int:
    """Return a field of a /proc file in bytes, or 0 if it is missing. Linux gives it in kilobytes."""
    found = re.search(rf"{field}:\s*(\d+)", _text_of(path))
    return 1024 * int(found[1]) if found else 0


def _free_memory() -> int:
    """Return the bytes that are available, within the limit of a container or a batch job."""
    limits = [_proc_field_bytes("/proc/meminfo", "MemAvailable")]
    for line in _text_of("/proc/self/cgroup").splitlines():
        _, controller, path = line.split(":", 2)
        name = "memory.limit_in_bytes" if controller else "memory.max"
        for group in (Path(path), *Path(path).parents):
            with contextlib.suppress(OSError, ValueError):  # there is no such limit
                limits.append(int(_text_of(f"/sys/fs/cgroup/{controller}{group}/{name}")))
    return min(limits)


def _maps_in_huge_pages(path: str, size: int) -> bool:
    """Map the file, read a few bytes spread over it, and say whether most of them came in huge pages."""
    before = _proc_field_bytes("/proc/self/smaps_rollup", "FilePmdMapped")
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapping:
        mapping.madvise(mmap.MADV_HUGEPAGE)
        bytes(mapping[sample * size // _PAGES_TO_TRY] for sample in range(_PAGES_TO_TRY))
        huge_page_bytes = _proc_field_bytes("/proc/self/smaps_rollup", "FilePmdMapped") - before
    return 2 * huge_page_bytes > _PAGES_TO_TRY * _HUGE_PAGE
