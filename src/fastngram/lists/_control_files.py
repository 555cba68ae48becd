"""Control files, which name the N-best lists to read, one list on each line."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence

from fastngram.base.errors import some_of
from fastngram.files.folders import expand_folder
from fastngram.files.input import File, Input, name_of, utterance_id

_ENTRIES_TRIED = 50  # the number of entries that are looked up to detect a control file


def lists_named_in(control: Input, others: Sequence[File]) -> list[File]:
    """Return the list files that a control file names by id or by path.

    The ids are looked up among the `others`, or below the control file's folder if there are no others. If
    the file names no list, it is not a control file: it is left unread, and the result is empty.
    """
    finder = _ListFinder(control.name, others)
    first_entries = control.head.decode().split()[:_ENTRIES_TRIED]
    if not any(finder.find(entry) for entry in first_entries):
        return []

    control.read_as("a control file, which names the lists")
    paths: list[File] = []
    missing = []
    entries = control.lines().filled().to_list()
    for entry in entries:
        path = finder.find(entry)
        if path is None:
            missing.append(entry)
        else:
            paths.append(path)
    advice = "give the lists' folder after this file"
    if missing:
        raise control.error(f"no list was found for {some_of(missing)}; {advice}")
    ambiguous = [entry for entry in entries if finder.is_ambiguous(entry)]
    if ambiguous:
        raise control.error(f"several files could be the list of {some_of(ambiguous)}; {advice}")
    return paths


class _ListFinder:
    """An index of the files that the entries of a control file may refer to."""

    def __init__(self, control_path: str, others: Sequence[File]) -> None:
        self._folder = os.path.dirname(control_path) or "."
        paths = [name_of(file) for file in others] if others else expand_folder(self._folder)
        paths = [path for path in paths if os.path.abspath(path) != os.path.abspath(control_path)]
        self._path_by_id = {utterance_id(path): path for path in paths}
        self._count_by_id = Counter(utterance_id(path) for path in paths)

    def find(self, entry: str) -> str | None:
        """Return the file that an entry names, or None.

        An entry is a path relative to the control file's folder or to the working directory, or else an id.
        """
        for path in (os.path.join(self._folder, entry), entry):
            if os.path.isfile(path):
                return path
        return self._path_by_id.get(entry)

    def is_ambiguous(self, entry: str) -> bool:
        return self._count_by_id[entry] > 1
