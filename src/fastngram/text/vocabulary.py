"""The public Vocabulary class, and reading a vocabulary from a user's list or file."""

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

_EPSILON_SYMBOLS = (b"<epsilon>", b"<eps>", b"<blk>")  # in a symbol table, these stand for no word

_LINES_TO_DETECT_PHONES = 2000
_MAX_DISTINCT_PHONES = 500
_LONGEST_MEAN_PHONE = 2.5  # characters


class Vocabulary(Sequence[str]):
    """The words of a model in the order of their ids, including `<s>`, `</s>` and the unknown word.

    It is a read-only sequence of strings, so `vocab[i]` is the word with id i.

    Args:
        words (iterable of str): The words, in the order of their ids. Repeats are dropped. The unknown word,
            `<s>` and `</s>` are added at the end if they are missing.
    Examples:
        >>> vocab = fg.Vocabulary(["add", "the", "salt"])
        >>> list(vocab)
        ['add', 'the', 'salt', '<unk>', '<s>', '</s>']
        >>> vocab.index("salt"), "pepper" in vocab
        (2, False)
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
        """Return the id of a word.

        Args:
            word (str): The word to find.
            start (int, default 0): The lowest id to accept.
            stop (int, default no limit): Accept only ids below this.
        Returns:
            int: The word's id, which is its index in the vocabulary.
        Raises:
            ValueError: If the word is not in the vocabulary, or its id is outside that range.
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
    """Return a public Vocabulary that wraps the symbol table, without copying it."""
    vocabulary = Vocabulary.__new__(Vocabulary)
    vocabulary._symbols = symbols
    return vocabulary


def as_symbols(vocab: File | Iterable[str], encoding: str | None) -> SymbolTable:
    """Return the symbol table for whatever a user has given as a vocabulary."""
    if isinstance(vocab, Vocabulary):
        return vocab._symbols
    if isinstance(vocab, (set, frozenset)):  # a set's order differs from run to run, so sort it
        return Vocabulary(sorted(vocab))._symbols
    if not is_file(vocab):
        return Vocabulary(vocab)._symbols
    return SymbolTable.of(listed_words(vocab, encoding))


def listed_words(given: File | Iterable[str], encoding: str | None) -> Spans:
    """Return the words of a list, or of a file that is a word list, a symbol table or a lexicon."""
    if not is_file(given):
        words, _ = Spans.from_strings([list(given)]).words()
        return words
    words, ids = read_word_list(given, encoding)
    return words if ids is None else _without_auxiliary_symbols(words[np.argsort(ids, kind="stable")])


def _without_auxiliary_symbols(symbols: Spans) -> Spans:
    """Return the words of a symbol table, without epsilon and disambiguation symbols such as `#0`."""
    is_auxiliary = symbols.starts_with(b"#") & np.isfinite(symbols.trim(1).numbers())
    for epsilon in _EPSILON_SYMBOLS:
        is_auxiliary |= symbols.equals(epsilon)
    return symbols[~is_auxiliary]


class WordList(NamedTuple):
    """The words in the first column of a file."""

    words: Spans
    ids: F64 | None = None  # the second column, if the file is a symbol table


def read_word_list(file: File, encoding: str | None) -> WordList:
    """Return the words of a file with one word a line, optionally followed by its id, score or phones."""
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
    bad_row = is_id.argmin() if has_rest[0] else has_rest.argmax()
    raise lines.error(
        int(bad_row),
        "expected one word a line, or on every line a word and then its id, score or pronunciation",
    )


def _are_pronunciations(texts: Spans) -> bool:
    """Say whether the texts consist of phones, which are shorter and fewer than the words of a language."""
    tokens, _ = texts[:_LINES_TO_DETECT_PHONES].words()
    phones = tokens.to_list()
    are_few = len(set(phones)) <= _MAX_DISTINCT_PHONES
    are_short = sum(map(len, phones)) <= _LONGEST_MEAN_PHONE * len(phones)
    return are_few and are_short


def _without_variant_numbers(lines: str) -> str:
    """Return a lexicon's words with `read` in place of `read(2)`."""
    return re.sub(r"(?m)(?<=.)\(\d+\)$", "", lines)
