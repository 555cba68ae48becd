"""Symbol tables, which map between words and their ids."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import I64, U8, U32, Array
from fastngram.base.errors import InputError
from fastngram.base.limits import MAX_WORDS, NONE, PADDING
from fastngram.strings.spans import Spans
from fastngram.text.word_table import WordTable

BOS = "<s>"
EOS = "</s>"
UNK = "<unk>"
UPPER_UNK = "<UNK>"


def checked_words(text: U8, offsets: I64) -> Spans:
    """Return the words of a stored vocabulary. Raises InputError if the offsets do not fit the text."""
    if offsets[0] != 0 or offsets[-1] > len(text) - PADDING or (offsets[1:] <= offsets[:-1]).any():
        raise InputError("the model's vocabulary is damaged; check the file with `fastngram verify`")
    return Spans(text[: offsets[-1] + PADDING], offsets[:-1], offsets[1:] - 1)


def words_of(table: WordTable) -> Spans:
    """Return the table's words, in the order of their ids."""
    return checked_words(table.text_array, table.offset_array[: table.size + 1])


def intern(words: Spans, table: WordTable | None = None) -> tuple[WordTable, U32]:
    """Add the strings to `table`, or to a new table. Return that table, and the id of each string.

    New strings are numbered in order of first appearance.
    """
    if table is None:
        table = WordTable()
    return table, table.ids(*words.arrays, grow=True)


def _add_special_words(table: WordTable, unknown: str) -> None:
    """Add `<s>`, `</s>` and the unknown word if they are missing, and record their ids in the table."""
    _, ids = intern(Spans.from_strings([unknown, BOS, EOS]), table)
    table.unk, table.bos, table.eos = ids.tolist()


def open_table(capacity: int = 8) -> WordTable:
    """Return a table that holds only the special words, and can grow."""
    table = WordTable(capacity=capacity)
    _add_special_words(table, UNK)
    return table


def ranking_by(frequency: Array) -> I64:
    """Return the word ids from the most frequent to the least. The frequencies may be logarithms.

    Only the high 16 bits of each float count. They are enough, and NumPy sorts them in linear time.
    """
    high_bits = (frequency.astype(np.float32).view(np.uint32) >> 16).astype(np.uint16)
    is_negative = high_bits >= 0x8000
    # A negative float's bits increase as its value decreases. A positive float's are flipped to do the same.
    descending = np.where(is_negative, high_bits, 0x7FFF - high_bits).astype(np.uint16)
    return np.argsort(descending, kind="stable")


class SymbolTable:
    """A fixed vocabulary. Its word table must have the ids of the special words, and must no longer grow."""

    def __init__(self, table: WordTable) -> None:
        self.table = table
        self.bos = table.bos
        self.eos = table.eos
        self.unk = table.unk

    @classmethod
    def of(cls, words: Spans, unknown: str | None = None) -> SymbolTable:
        """Return a vocabulary of these words in this order, followed by any missing special words."""
        table = WordTable(capacity=min(len(words) + 3, MAX_WORDS))
        intern(words, table)
        if unknown is None:
            has_only_upper_case = table.id(UNK) == NONE and table.id(UPPER_UNK) != NONE
            unknown = UPPER_UNK if has_only_upper_case else UNK
        _add_special_words(table, unknown)
        return cls(table)

    def with_unknown(self, spelling: str | None) -> SymbolTable:
        """Return the same vocabulary with another spelling of the unknown word. The ids may change."""
        if spelling in (None, self.unknown):
            return self
        other_words = self.words[np.arange(len(self)) != self.unk]
        return SymbolTable.of(other_words, spelling)

    def ranked_by(self, frequency: Array) -> SymbolTable:
        """Return the same words and ids, in a smaller table that is fastest for the frequent words."""
        words_of(self.table)  # refuses damaged offsets, which ranked() would trust
        return SymbolTable(self.table.ranked(ranking_by(frequency)))

    def __len__(self) -> int:
        return self.table.size

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("symbols", self.words, self.unknown)

    @property
    def words(self) -> Spans:
        self.require_words()
        return words_of(self.table)

    def require_words(self) -> None:
        """Raise InputError if the table has only the hashes of its words."""
        if self.table.holds_hashes:
            raise InputError(
                "this KenLM binary model holds only the hashes of its words, as after `build_binary -v`, "
                "so it can score, but not list, predict, mix or be converted; "
                "give the ARPA file that it was built from"
            )

    @property
    def unknown(self) -> str:
        """Return the spelling of the unknown word."""
        return self.word(self.unk)

    def word(self, word_id: int) -> str:
        if word_id != self.unk:
            self.require_words()
        start, end = self.table.offset_array[word_id : word_id + 2].tolist()
        return self.table.text_array[start : end - 1].tobytes().decode(errors="replace")

    def id(self, word: str) -> int:
        """Return the word's id, or NONE."""
        if isinstance(word, str):
            word = str(word)  # the kernel refuses subclasses of str, such as np.str_
        return self.table.id(word)

    def ids(self, words: Spans) -> U32:
        """Return each word's id, or NONE."""
        return self.table.ids(*words.arrays, grow=False)

    def id_or_unknown(self, word: str) -> int:
        """Return the word's id, or the unknown word's for an OOV. Raises InputError if it is not one word."""
        word_id = self.id(word)
        if word_id != NONE:
            return word_id
        if not re.fullmatch(r"\S+", word, re.ASCII):
            raise InputError(f"{word!r} is not one word: it is empty or holds white space")
        return self.unk

    def ids_or_unknown(self, words: Spans) -> U32:
        """Return each word's id, or the unknown word's for an OOV."""
        ids = self.ids(words)
        ids[ids == NONE] = self.unk
        return ids

    def stored(self) -> dict[str, Array]:
        """Return the arrays that a model file keeps, by their names."""
        table = self.table
        # Only a pickle can hold a table of hashes.
        flags = {"vocab.holds_hashes": np.ones(1, np.uint8)} if table.holds_hashes else {}
        return flags | {
            "vocab.entries": table.entry_array,
            "vocab.common": table.common_array,
            "vocab.text": words_of(table).data,
            "vocab.offsets": table.offset_array[: table.size + 1],
            "vocab.special": np.array([table.unk, table.bos, table.eos], np.uint32),
        }

    @classmethod
    def restore(cls, arrays: Mapping[str, Array]) -> SymbolTable:
        """Return the vocabulary whose arrays stored() returned. Raises ValueError if they are damaged."""
        entries = arrays["vocab.entries"]
        common = arrays["vocab.common"]
        text = arrays["vocab.text"]
        offsets = arrays["vocab.offsets"]
        special_ids = arrays["vocab.special"]
        size = len(offsets) - 1
        if not 3 <= size <= min(MAX_WORDS, len(entries), len(text)) or entries.shape[1:] != (2,):
            raise ValueError("the vocabulary's arrays do not fit together")
        if common.shape[1:] != (2,) or len(common) < 2 or len(common).bit_count() != 1:
            raise ValueError("the table of common words has the wrong shape")
        common_ids = common.view(np.uint32)[:, 3]  # the last field of an Entry
        if special_ids.max() >= size or common_ids.max() >= size:
            raise ValueError("a special or common word is outside the vocabulary")
        table = WordTable(entries, common, text, offsets)
        table.unk, table.bos, table.eos = special_ids.tolist()
        table.holds_hashes = "vocab.holds_hashes" in arrays
        return cls(table)
