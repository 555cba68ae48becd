"""Vocabularies as users see and give them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, overload

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64
from fastngram.base.errors import warn
from fastngram.base.limits import MAX_WORDS, NONE
from fastngram.files.input import File, is_file, read_lines
from fastngram.strings.spans import Spans
from fastngram.text.symbols import SymbolTable

_EMPTY_SYMBOLS = (b"<epsilon>", b"<eps>", b"<blk>")  # in a symbol table, these stand for no word

_LINES_TO_TELL_PHONES = 2000
_MOST_PHONES = 500
_LONGEST_MEAN_PHONE = 2.5  # characters


class Vocabulary(Sequence[str]):
    """The words of a model in id order, `<s>`, `</s>` and the unknown word among them.

    Args:
        words: In the order of their ids. Repeats are dropped, and the three special words follow if absent.
    """

    def __init__(self, words: Iterable[str]) -> None:
        if isinstance(words, str) and os.path.isfile(words):
            warn(f"the letters of {words!r} were taken for words; to read that file, give it as vocab=")
        line = Spans.from_strings([list(words)])
        split_words, _ = line.words()
        self._symbols = SymbolTable.of(split_words)

    @property
    def unknown(self) -> str:
        """Return how this vocabulary spells the unknown word."""
        return self._symbols.unknown

    def index(self, word: str, start: int = 0, stop: int = MAX_WORDS) -> int:
        """Return the id of a word. Raises ValueError if it has none.

        Args:
            word: The word to find.
            start: The lowest id to accept.
            stop: The id past the highest to accept.
        """
        if word not in self or not start <= self._symbols.id(word) < stop:
            raise ValueError(f"{word!r} is not in the vocabulary")
        return self._symbols.id(word)

    def __contains__(self, word: object) -> bool:
        return isinstance(word, str) and self._symbols.id(word) != NONE

    def __len__(self) -> int:
        return len(self._symbols)

    def __iter__(self) -> Iterator[str]:
        return iter(self._symbols.words.to_list())

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return self._symbols.words[index].to_list()
        word_id = range(len(self))[index]  # as in a list: negative from the end, and IndexError outside
        return self._symbols.word(word_id)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Vocabulary) and len(self) == len(other) and list(self) == list(other)

    def __hash__(self) -> int:
        return len(self)

    def __repr__(self) -> str:
        return f"<Vocabulary of {len(self):,} words>"

    def __reduce__(self) -> tuple[object, ...]:
        return pickles.as_call("vocabulary", self._symbols)

    @staticmethod
    def _of(words: Spans, unknown: str | None = None) -> Vocabulary:
        """Return the vocabulary of these words. The pickles of format versions 1 and 2 name this method."""
        return vocabulary_of(SymbolTable.of(words, unknown))


def vocabulary_of(symbols: SymbolTable) -> Vocabulary:
    """Return the public face of a symbol table, which is shared and not copied."""
    vocabulary = Vocabulary.__new__(Vocabulary)
    vocabulary._symbols = symbols
    return vocabulary


def as_symbols(vocab: File | Iterable[str], encoding: str | None) -> SymbolTable:
    """Return the symbol table for whatever a user has given as a vocabulary."""
    if isinstance(vocab, Vocabulary):
        return vocab._symbols
    if isinstance(vocab, (set, frozenset)):  # their order differs from run to run
        return Vocabulary(sorted(vocab))._symbols
    if not is_file(vocab):
        return Vocabulary(vocab)._symbols
    words, ids = read_word_list(vocab, encoding)
    if ids is None:
        return SymbolTable.of(words)
    in_id_order = words[np.argsort(ids, kind="stable")]
    return SymbolTable.of(_without_auxiliary_symbols(in_id_order))


def _without_auxiliary_symbols(symbols: Spans) -> Spans:
    """Return the words of a symbol table, without epsilon and disambiguation symbols such as `#0`."""
    is_auxiliary = symbols.starts_with(b"#") & np.isfinite(symbols.trim(1).numbers())
    for empty_symbol in _EMPTY_SYMBOLS:
        is_auxiliary |= symbols.equals(empty_symbol)
    return symbols[~is_auxiliary]


class WordList(NamedTuple):
    """The first column of a file of words."""

    words: Spans
    ids: F64 | None = None  # the second column, if the file is a symbol table


def read_word_list(file: File, encoding: str | None) -> WordList:
    """Return the words of a file that has one a line, perhaps with its id, score or pronunciation."""
    lines = read_lines(file, encoding, "a vocabulary").filled()
    lines = lines[~lines.starts_with(b";;; ")]  # the comments of CMUdict
    words, rest, has_rest = lines.cut()
    if not has_rest.any():
        return WordList(words)
    numbers = rest.numbers()
    is_id = (numbers >= 0) & (numbers == np.floor(numbers))
    if is_id.all():
        return WordList(words, ids=numbers)
    if np.isfinite(numbers).all():  # scores, as SentencePiece writes
        return WordList(words)
    if has_rest.all() and not is_id[0] and _are_pronunciations(rest):
        return WordList(words.rewritten(_without_variant_numbers))

    # The first line shows which form was meant.
    odd_row = is_id.argmin() if has_rest[0] else has_rest.argmax()
    raise lines.error(
        int(odd_row),
        "expected one word a line, or on every line a word and then its id, score or pronunciation",
    )


def _are_pronunciations(texts: Spans) -> bool:
    """Say whether the texts are made of phones, which are short and few, unlike the words of a text."""
    tokens, _ = texts[:_LINES_TO_TELL_PHONES].words()
    phones = tokens.to_list()
    are_few = len(set(phones)) <= _MOST_PHONES
    are_short = sum(map(len, phones)) <= _LONGEST_MEAN_PHONE * len(phones)
    return are_few and are_short


def _without_variant_numbers(lines: str) -> str:
    """Return a lexicon's words with `read` in place of `read(2)`."""
    return re.sub(r"(?m)(?<=.)\(\d+\)$", "", lines)
