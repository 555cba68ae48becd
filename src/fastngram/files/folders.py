"""Expanding the folders that users give into lists of files."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple, TypeGuard, TypeVar

from fastngram.base.errors import InputError, some_of, warn
from fastngram.files.decisions import read_as
from fastngram.files.input import File, name_of
from fastngram.files.output import without_compression

Given = TypeVar("Given")

_DIGITS = re.compile("[0-9]+")
# The metadata files that data sets and Spark keep beside their data.
_METADATA = re.compile(
    r"(?i:readme|licen[cs]e|citation|copying)(\.(?i:md|txt|rst|cff))?|dataset_(infos?|dict)\.json|state\.json"
    r"|_SUCCESS|_(common_)?metadata|_(started|committed)_\d+|.*\.crc"
)
_BESIDE_DOCUMENTATION = re.compile(
    r"(?i)(licen[cs]e|citation|copying)(\.\w+)?"
    r"|.*\.(png|jpe?g|gif|svg|webp|ico|pdf|css|js|map|woff2?|ttf|mp[34]|zip)"
)


def is_folder(file: object) -> TypeGuard[str | os.PathLike[str]]:
    """Say whether the argument is the path of a folder."""
    return isinstance(file, (str, os.PathLike)) and os.path.isdir(file)


def expand_folder(
    file: Given, expected: str | None = None, is_documentation: bool = False
) -> list[Given | str]:
    """Return all files below a folder, sorted by name with part2 before part10, or else just `[file]`.

    Args:
        file: A path or an open file.
        expected: A description of what the files should contain, if they are going to be read. With it,
            metadata files are left out, the user is told of every file that is left out, and an empty folder
            is an error.
        is_documentation: Whether a README is part of the data, and images and style sheets are not.
    """
    if not is_folder(file):
        return [file]
    folder = os.fspath(file)
    listing = _Listing(folder, _BESIDE_DOCUMENTATION if is_documentation else _METADATA)
    if expected is None:
        return [*listing.files, *listing.metadata]
    if listing.hidden:
        read_as(folder, f"without the hidden {some_of(listing.hidden, 3)}")
    if listing.metadata:
        warn(
            f"{some_of(listing.metadata, 5)}: taken for no part of the data, and left out; "
            "name a file to read it"
        )
    if not listing.files:
        raise InputError(f"{folder}: the folder is empty; expected {expected}")
    return [*listing.files]


class _Listing:
    """The data, metadata and hidden files below a folder. Links are followed, except in cycles."""

    def __init__(self, folder: str, metadata: re.Pattern[str] = _METADATA) -> None:
        self._metadata = metadata
        self.files: list[str] = []
        self.metadata: list[str] = []
        self.hidden: list[str] = []
        self._add(folder, frozenset())

    def _add(self, folder: str, ancestors: frozenset[str]) -> None:
        real_path = os.path.realpath(folder)
        if real_path in ancestors:
            return
        with os.scandir(folder) as scanned:
            entries = _in_natural_order(list(scanned))
        for entry in entries:
            if entry.name.startswith("."):
                self.hidden.append(entry.name)
            elif not entry.is_dir():
                group = self.metadata if self._metadata.fullmatch(entry.name) else self.files
                group.append(entry.path)
            elif entry.name.startswith("_"):  # such as Spark's _temporary
                self.metadata.append(entry.path)
            else:
                self._add(entry.path, ancestors | {real_path})


def _in_natural_order(entries: list[os.DirEntry[str]]) -> list[os.DirEntry[str]]:
    """Return the entries sorted by name, with each run of digits compared as a number."""
    # The separator makes a folder sort as the paths of its files would.
    names = [entry.name + os.sep if entry.is_dir() else entry.name for entry in entries]
    keys = _DIGITS.sub(_sortable_number, "\0".join(names)).split("\0")
    return [entries[row] for row in sorted(range(len(entries)), key=keys.__getitem__)]


def _sortable_number(digits: re.Match[str]) -> str:
    """Return a sort key for a run of digits. Such keys sort before all letters, and in numeric order."""
    number = digits[0].lstrip("0")
    return f"\1{chr(len(number) + 1)}{number}"


class ExpandedFolders(NamedTuple):
    files: list[File]
    found_in_folders: set[str]  # the files that the user has not named, and that may be logs or the like


def expand_folders(given: Iterable[File], wanted: str) -> ExpandedFolders:
    """Return the files, with each folder replaced by the files below it."""
    expanded = ExpandedFolders([], set())
    for file_or_folder in given:
        files = expand_folder(file_or_folder, wanted)
        expanded.files.extend(files)
        if is_folder(file_or_folder):
            expanded.found_in_folders.update(map(name_of, files))
    return expanded


def first_files_of(given: Sequence[Given], count: int) -> list[Given | str]:
    """Return a sample of up to `count` files. A folder is not sorted, so only its start has to be listed."""
    files = (_unsorted_files(path, depth=8) if is_folder(path) else [path] for path in given)
    return list(islice(chain.from_iterable(files), count))


def _unsorted_files(folder: str | os.PathLike[str], depth: int) -> Iterator[str]:
    """Yield the files that are not hidden, down to `depth` subfolders, in the file system's own order."""
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.startswith("."):
                continue
            if not entry.is_dir():
                yield entry.path
            elif depth:
                yield from _unsorted_files(entry.path, depth - 1)


def is_words_txt(file: File) -> bool:
    """Say whether the file is called words.txt, apart from an extension such as `.gz`."""
    name = name_of(file)
    return "words.txt" in name and os.path.basename(without_compression(name)) == "words.txt"
