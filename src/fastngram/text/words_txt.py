"""Finding and reading Kaldi's words.txt, which gives the words for the ids in N-best lists and lattices."""

from __future__ import annotations

import os
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import Array, Bools
from fastngram.base.errors import InputError
from fastngram.base.flags import flag
from fastngram.files.input import File, name_of
from fastngram.strings.spans import Spans
from fastngram.text.vocabulary import read_word_list


class FoundWords(NamedTuple):
    """The word for each of some ids. Where `is_known` is false, the word is arbitrary."""

    words: Spans
    is_known: Bools


class WordIds:
    """The words of one words.txt, for lookup by id."""

    def __init__(self, file: File, encoding: str | None) -> None:
        words, ids = read_word_list(file, encoding)
        if ids is None:
            raise words.error(0, "expected `word id` lines, as in Kaldi's words.txt")
        rows_by_id = np.argsort(ids, kind="stable")
        self._words = words[rows_by_id]
        self._ids = ids[rows_by_id]
        differs_from_previous = self._ids[1:] != self._ids[:-1]
        self._words[1:].require(differs_from_previous, "this id is there twice")

    def agrees_with(self, other: WordIds) -> bool:
        """Say whether both tables have the same words, with the same ids."""
        return np.array_equal(self._ids, other._ids) and self._words.to_lines() == other._words.to_lines()

    def find(self, ids: Array) -> FoundWords:
        """Return the words that have these ids."""
        rows = self._ids.searchsorted(ids).clip(max=len(self._ids) - 1)
        return FoundWords(self._words[rows], is_known=self._ids[rows] == ids)


class SymbolFiles:
    """The words.txt that the user names, or else every words.txt that is found among the input files."""

    def __init__(self, named: File | None, encoding: str | None) -> None:
        self._encoding = encoding
        self._is_named = named is not None
        self._symbols: dict[File, WordIds] = {}
        if named is not None:
            self._symbols[named] = WordIds(named, encoding)

    def add_found(self, file: File) -> None:
        """Read a words.txt from among the input files, unless the user has named one."""
        if not self._is_named:
            self._symbols[file] = WordIds(file, self._encoding)

    def for_file(self, path: str) -> WordIds | None:
        """Return the words.txt for an input file: the only table, or else the table in the file's folder."""
        for file, symbols in self._symbols.items():
            is_beside = os.path.dirname(name_of(file)) == os.path.dirname(path)
            if is_beside or len(self._symbols) == 1:
                return symbols
        return None

    def for_all_files(self) -> WordIds | None:
        """Return the words.txt for files that are read together. If there are several, they must agree."""
        earlier: WordIds | None = None
        for file, symbols in self._symbols.items():
            if earlier is not None and not symbols.agrees_with(earlier):
                raise InputError(
                    f"{name_of(file)}: an earlier words.txt numbers its words otherwise; "
                    f"give the folders one at a time, or name the table for all with {flag('--words')}"
                )
            earlier = symbols
        return earlier
