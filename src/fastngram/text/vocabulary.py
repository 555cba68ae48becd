"""Words and their ids."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np

from fastngram.base.arrays import U32, Array
from fastngram.base.errors import InputError
from fastngram.base.limits import MAX_WORDS, NONE, PADDING
from fastngram.text._words import WordTable
from fastngram.text.files import File, is_file, read_lines
from fastngram.text.spans import Spans

BOS, EOS, UNK, UPPER_UNK = "<s>", "</s>", "<unk>", "<UNK>"


def words_of(table: WordTable) -> Spans:
    offsets = table.offset_array[: table.size + 1]
    if (
        offsets[0] != 0
        or offsets[-1] > len(table.text_array) - PADDING
        or (offsets[1:] <= offsets[:-1]).any()
    ):
        raise InputError("the model's vocabulary is damaged; check the file with `fastngram verify`")
    return Spans(table.text_array[: offsets[-1] + PADDING], offsets[:-1], offsets[1:] - 1)


def intern(words: Spans, table: WordTable | None = None) -> tuple[WordTable, U32]:
    """Number the distinct strings in order of first appearance, after those that `table` has."""
    table = table or WordTable()
    return table, table.ids(*words.arrays, True)


def open_table(room: int = 8) -> WordTable:
    """A table that holds the special words alone, for text to add its own to."""
    table, ids = intern(Spans.from_strings([UNK, BOS, EOS]), WordTable(room=room))
    table.unk, table.bos, table.eos = ids.tolist()
    return table


class Vocabulary(Sequence[str]):
    """The words of a model in id order, `<s>`, `</s>` and the unknown word among them."""

    def __init__(self, words: Iterable[str]) -> None:
        self._adopt(self._complete(Spans.from_strings([list(words)]).words()[0]))

    @staticmethod
    def _complete(words: Spans) -> WordTable:
        table, _ = intern(words)
        unknown = UPPER_UNK if table.id(UNK) == NONE and table.id(UPPER_UNK) != NONE else UNK
        table.unk, table.bos, table.eos = intern(Spans.from_strings([unknown, BOS, EOS]), table)[1].tolist()
        return table

    def _adopt(self, table: WordTable) -> Vocabulary:
        self._table = table
        self._bos, self._eos, self._unk = table.bos, table.eos, table.unk
        return self

    @classmethod
    def _of(cls, words: Spans) -> Vocabulary:
        """These words in this order, then any special word that they lack."""
        return cls._over(cls._complete(words))

    @classmethod
    def _over(cls, table: WordTable) -> Vocabulary:
        """The table must know its special words, and not grow any more."""
        return cls.__new__(cls)._adopt(table)

    @property
    def unknown(self) -> str:
        """How this vocabulary spells the unknown word."""
        return self[self._unk]

    @property
    def _words(self) -> Spans:
        return words_of(self._table)

    def _ids(self, words: Spans) -> U32:
        """NONE for a word that is not here."""
        return self._table.ids(*words.arrays, False)

    def _ids_or_unknown(self, words: Spans) -> U32:
        ids = self._ids(words)
        ids[ids == NONE] = self._unk
        return ids

    def _id_or_unknown(self, word: str) -> int:
        if (found := self._table.id(str(word) if isinstance(word, str) else word)) != NONE:
            return found
        if not re.fullmatch(r"\S+", word, re.ASCII):
            raise InputError(f"{word!r} is not one word: it is empty or holds white space")
        return self._unk

    def index(self, word: str, start: int = 0, stop: int = MAX_WORDS) -> int:
        if word not in self or not start <= self._table.id(word) < stop:
            raise ValueError(f"{word!r} is not in the vocabulary")
        return self._table.id(word)

    def __contains__(self, word: object) -> bool:
        return isinstance(word, str) and self._table.id(str(word)) != NONE

    def __len__(self) -> int:
        return self._table.size

    def __iter__(self) -> Iterator[str]:
        return iter(self._words.to_list())

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return self._words[index].to_list()
        word = range(len(self))[index]
        start, end = self._table.offset_array[word : word + 2].tolist()
        return self._table.text_array[start : end - 1].tobytes().decode(errors="replace")

    def __repr__(self) -> str:
        return f"<Vocabulary of {len(self):,} words>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Vocabulary._of, (self._words,)

    def _stored(self) -> dict[str, Array]:
        table = self._table
        return {
            "vocab.entries": table.entry_array,
            "vocab.text": self._words.data,
            "vocab.offsets": table.offset_array[: table.size + 1],
            "vocab.special": np.array([table.unk, table.bos, table.eos], np.uint32),
        }

    @classmethod
    def _restore(cls, arrays: Mapping[str, Array]) -> Vocabulary:
        entries, text, offsets, special = (
            arrays[f"vocab.{n}"] for n in ("entries", "text", "offsets", "special")
        )
        size = len(offsets) - 1
        if not (3 <= size <= min(MAX_WORDS, len(entries), len(text)) and entries.shape[1:] == (2,)):
            raise ValueError("the vocabulary's arrays do not fit together")
        if special.max() >= size:
            raise ValueError("a special word is outside the vocabulary")
        table = WordTable(entries, text, offsets)
        table.unk, table.bos, table.eos = special.tolist()
        return cls._over(table)


def read_symbols(file: File, encoding: str | None) -> tuple[Spans, Array | None]:
    """The words of a file of `word` or `word id` lines, and the ids if it has them."""
    lines = read_lines(file, encoding, "a vocabulary").filled()
    words, rest, paired = lines.cut()
    shape = "expected one word a line, or `word id` on every line"
    if not paired.any():
        return words, None
    ids = rest.numbers()
    lines.require((ids >= 0) & (ids == np.floor(ids)), shape)
    return words, ids


def as_vocabulary(vocab: File | Iterable[str], encoding: str | None) -> Vocabulary:
    if isinstance(vocab, Vocabulary):
        return vocab
    if not is_file(vocab):
        return Vocabulary(sorted(vocab) if isinstance(vocab, (set, frozenset)) else vocab)
    words, ids = read_symbols(vocab, encoding)
    if ids is not None:
        words = words[np.argsort(ids, kind="stable")]
        words = words[~(words.equals(b"<epsilon>") | words.equals(b"<eps>"))]
    return Vocabulary._of(words)
