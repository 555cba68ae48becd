"""Mapping a model's file, and mapping it again in another process, so that the two share its pages."""

from __future__ import annotations

import abc
import contextlib
import mmap
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self, TypeAlias

import numpy as np

from fastngram.base.arrays import U8, aligned_zeros, chunks
from fastngram.base.errors import FastNgramError
from fastngram.files.input import BLOCK_BYTES, Input

Stamp: TypeAlias = tuple[int, ...]  # numbers that change when a file's contents do


def can_be_mapped(source: Input) -> bool:
    """Say whether the source is a plain file on disk, as opposed to a pipe or a compressed file."""
    return bool(source.path) and not source.compression


def contents_of(source: Input, in_memory: bool = False) -> U8:
    """Return the whole file. It is mapped if it can be, unless it is wanted `in_memory`."""
    if can_be_mapped(source) and in_memory:
        return _read_whole(source)
    if can_be_mapped(source):
        mapping = mmap.mmap(source.stream.fileno(), 0, access=mmap.ACCESS_READ)
        # docs/performance.md has what huge pages gain. Only Linux has them, and not in every build.
        with contextlib.suppress(AttributeError, OSError):
            mapping.madvise(mmap.MADV_HUGEPAGE)
        return np.frombuffer(mapping, np.uint8)
    data = bytearray()
    while block := source.bytes.read(BLOCK_BYTES):
        data += block
    return np.frombuffer(data, np.uint8)


def _read_whole(source: Input) -> U8:
    """Return a file's bytes, read into memory for which huge pages are requested."""
    data = aligned_zeros(os.fstat(source.stream.fileno()).st_size)
    with open(source.stream.fileno(), "rb", closefd=False) as file:
        file.seek(0)
        size = 0
        for part in chunks(len(data), 64 * BLOCK_BYTES):
            size += file.readinto(data[part].data)
    return data[:size]


@dataclass(frozen=True)
class MappedFile(abc.ABC):
    """The file that a model is mapped from, and its stamp at that time. Each format has a subclass."""

    PICKLE_NAME: ClassVar[str]  # the name in pickles.py of the function that maps the model again

    path: str
    stamp: Stamp

    @staticmethod
    @abc.abstractmethod
    def stamp_of(source: Input) -> Stamp:
        """Return the stamp of an open file that can be mapped."""

    @classmethod
    def of(cls, source: Input, stamp: Stamp) -> Self:
        """Return the record of an open file with this stamp."""
        return cls(os.path.realpath(source.name), stamp)

    @contextlib.contextmanager
    def reopened(self) -> Iterator[Input]:
        """Yield the open file. Raises InputError if it is no longer the same."""
        with Input(self.path) as source:
            if not can_be_mapped(source) or self.stamp_of(source) != self.stamp:
                raise source.error(
                    "the file has been replaced since this model was loaded from it; load it again"
                )
            yield source

    def can_be_reopened(self) -> bool:
        """Say whether the file is still there, and the same."""
        try:
            with self.reopened():
                return True
        except (OSError, FastNgramError):
            return False
