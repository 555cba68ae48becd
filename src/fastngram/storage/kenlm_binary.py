"""KenLM's binary files, format version 5: the header and the words, which all types of model share."""

from __future__ import annotations

import enum
import math
import re
import struct
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F32, U8, U64, Array, Bools
from fastngram.base.errors import InputError, warn
from fastngram.base.limits import MAX_ORDER, MAX_WORDS, PADDING
from fastngram.files.signatures import KENLM_MAGIC
from fastngram.storage.backoff_arrays import (
    LOG_PROB,
    MISSING_WORD_LOG_PROB,
    mark_bos_impossible,
    restore_zeros,
)
from fastngram.storage.binary import damaged
from fastngram.strings.spans import Spans
from fastngram.text.symbols import BOS, EOS, UNK, SymbolTable, intern
from fastngram.text.word_table import hash_of_word, spelled_hashes

VERSION = 5
_FIRST_LINE_BYTES = 56
# These known values reveal the byte order and number formats of the machine that built the file.
_TEST_NUMBERS = struct.pack("<fffIIIQ", 0, 1, -0.5, 1, 0xFFFFFFFF, 0, 1)
_PARAMETERS = struct.Struct("<B3xfIB3xI")  # the fields of _Parameters
_SPECIAL_WORDS = 3  # <unk>, <s> and </s>, which may have to be added to the vocabulary
_UNKNOWN_ID = 0


class ModelType(enum.Enum):
    """The data structures that `build_binary` makes, by the numbers that a header gives them."""

    PROBING = 0
    REST_PROBING = 1
    TRIE = 2
    QUANTIZED_TRIE = 3
    ARRAY_TRIE = 4
    QUANTIZED_ARRAY_TRIE = 5

    @property
    def is_trie(self) -> bool:
        return self not in (ModelType.PROBING, ModelType.REST_PROBING)

    @property
    def has_rest_costs(self) -> bool:
        """Say whether a third float follows the two weights of an n-gram."""
        return self is ModelType.REST_PROBING

    @property
    def is_quantized(self) -> bool:
        return self in (ModelType.QUANTIZED_TRIE, ModelType.QUANTIZED_ARRAY_TRIE)

    @property
    def has_pointer_index(self) -> bool:
        """Say whether the high bits of the trie's pointers are kept apart from its records."""
        return self in (ModelType.ARRAY_TRIE, ModelType.QUANTIZED_ARRAY_TRIE)

    @property
    def layout_version(self) -> int:
        """Return the only version of this type's layout that can be read here."""
        return 1 if self.is_trie else 0


class _Parameters(NamedTuple):
    order: int
    slots_per_entry: float
    type_number: int
    has_strings: int
    layout_version: int


class Unigrams(NamedTuple):
    """The unigrams as they would be read from the ARPA file, and which special words they include."""

    weights: F32
    has_unknown: bool
    has_bos: bool
    bos_listed_at_zero: bool


class KenlmFile:
    """A KenLM file whose header has been read. The `take` methods consume its other sections in order.

    No section stores its own size, so each computed size is checked against the size of the file.

    Attributes:
        name: The file's name in messages.
        data: All its bytes.
        position: The byte at which the next section starts.
        type: Its data structure.
        order: The model's order.
        slots_per_entry: How much larger than their contents the hash tables of a probing model are.
        counts: The number of n-grams of each order.
        has_strings: Whether the file ends with the spellings of its words. If not, it has only their hashes,
            and any bytes may follow the last section.
    """

    def __init__(self, name: str, data: U8) -> None:
        self.name = name
        self.data = data
        self.position = 0
        self._take_first_line()
        if self.take(len(_TEST_NUMBERS)).tobytes() != _TEST_NUMBERS:
            raise self._refusal("was built on another kind of machine, or is damaged")

        parameters = _Parameters(*_PARAMETERS.unpack(self.take(_PARAMETERS.size).data))
        self.type = self._known_type(parameters)
        self.order = parameters.order
        self.slots_per_entry = parameters.slots_per_entry
        self.has_strings = bool(parameters.has_strings)
        if not 2 <= self.order <= MAX_ORDER:
            raise self.damaged(f"its order is {self.order}")

        padded_counts = struct.Struct(f"<{self.order}Q4x")
        self.counts: list[int] = list(padded_counts.unpack(self.take(padded_counts.size).data))
        if not 1 <= self.counts[0] < MAX_WORDS - _SPECIAL_WORDS:
            raise self.damaged(f"it claims {self.counts[0]:,} words")

    def _take_first_line(self) -> None:
        # This does not use take(), because even a truncated line may say what is wrong.
        line = self.data[:_FIRST_LINE_BYTES].tobytes()
        if line.startswith(KENLM_MAGIC + b" incomplete"):
            raise self._refusal("is unfinished: `build_binary` was interrupted")
        match = re.match(rb" format version (\d+)\n", line[len(KENLM_MAGIC) :])
        if not match:
            raise self.damaged("its first line names no version")
        version = int(match[1])
        if version != VERSION:
            raise self._refusal(f"has format version {version}, and only {VERSION} is known here")
        self.take(_FIRST_LINE_BYTES)

    def _known_type(self, parameters: _Parameters) -> ModelType:
        number = parameters.type_number
        layout = parameters.layout_version
        for model_type in ModelType:
            if model_type.value == number and model_type.layout_version == layout:
                return model_type
        raise self._refusal(f"has type {number} in layout version {layout}, which is not known here")

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{self.name}: this KenLM binary model {cause}; give its ARPA file, or build it anew"
        )

    def damaged(self, cause: str) -> InputError:
        """Return the error for a file whose parts do not fit together."""
        return damaged(self.name, cause)

    def take(self, size: int) -> U8:
        """Return the next `size` bytes, without copying them."""
        start = self.position
        self.position += size
        if self.position > len(self.data):
            raise self.damaged(f"it has {len(self.data):,} bytes, and needs {self.position:,} or more")
        return self.data[start : self.position]

    def take_array(self, dtype: str, *shape: int) -> Array:
        """Return the next section as an array. It is a copy, because the section need not be aligned."""
        section = self.take(math.prod(shape) * np.dtype(dtype).itemsize)
        return section.copy().view(dtype).reshape(shape)

    def take_words(self, hashes: U64, is_in_use: Bools) -> SymbolTable:
        """Return the vocabulary: the words of the last section, or their hashes if the file has no words.

        Missing sentence markers are added. Both arrays are indexed by word id. A word that the ARPA file
        repeated has several ids, and an id that `is_in_use` keeps the spelling.
        """
        words = self._take_strings(len(hashes)) if self.has_strings else _stand_ins(hashes)
        vocab = SymbolTable.of(words)
        if not _keeps_ids(vocab, words):
            words = self._with_repeats_renamed(words, is_in_use)
            vocab = SymbolTable.of(words)
        if vocab.unk != _UNKNOWN_ID or not _keeps_ids(vocab, words):
            raise self.damaged("its words do not start with <unk>")
        vocab.table.holds_hashes = not self.has_strings
        return vocab

    def _take_strings(self, size: int) -> Spans:
        strings = self.take(len(self.data) - self.position)
        ends = np.flatnonzero(strings == 0)
        if len(ends) != size or ends[-1] != len(strings) - 1:
            raise self.damaged(f"it has {len(ends):,} whole words, where {size:,} belong")
        return Spans.from_line_ends(np.append(strings, np.zeros(PADDING, np.uint8)), ends)

    def _with_repeats_renamed(self, words: Spans, is_in_use: Bools) -> Spans:
        """Return the words with a made-up spelling for each extra id of a repeated word.

        No lookup reaches those ids.
        """
        _, distinct_ids = intern(words)
        in_use_first = np.argsort(~is_in_use, kind="stable")
        _, first_occurrences = np.unique(distinct_ids[in_use_first], return_index=True)
        repeats = np.delete(in_use_first, first_occurrences)
        if not len(repeats):
            return words
        warn(
            f"{self.name}: {len(repeats):,} word(s) are listed more than once; only one entry of each counts"
        )
        rows = np.arange(len(words))
        rows[repeats] = len(words) + np.arange(len(repeats))
        renamed = Spans.from_strings([f"<repeated-word-{word_id}>" for word_id in repeats.tolist()])
        return Spans.concatenate([words, renamed])[rows]

    def unigrams_of(self, vocab: SymbolTable, stored_weights: F32) -> Unigrams:
        """Return the unigrams of every word. A marker that the file lacks scores as the unknown word."""
        if np.isnan(stored_weights).any():
            raise self.damaged("a unigram has no number")
        added_markers = len(vocab) - len(stored_weights)
        marker_weights = np.tile(stored_weights[_UNKNOWN_ID], (added_markers, 1))
        weights = np.concatenate((stored_weights, marker_weights))
        restore_zeros(weights)
        has_unknown = bool(weights[_UNKNOWN_ID, LOG_PROB] != MISSING_WORD_LOG_PROB)
        bos_listed_at_zero = mark_bos_impossible(weights[:, LOG_PROB], vocab.bos)
        has_bos = vocab.bos < len(stored_weights)
        return Unigrams(weights, has_unknown, has_bos, bos_listed_at_zero)


def _keeps_ids(vocab: SymbolTable, words: Spans) -> bool:
    """Say whether a vocabulary that was made from these words gives each word its index as its id.

    It is enough to check the last word, because a repeated word would lower the last id.
    """
    return int(vocab.ids(words[-1:])[0]) == len(words) - 1


def _stand_ins(hashes: U64) -> Spans:
    """Return the strings that stand for the words in a vocabulary of which only the hashes are known.

    `<unk>`, `<s>` and `</s>` keep their real spellings.
    """
    spelled = spelled_hashes(hashes)
    width = spelled.shape[1]
    starts = np.arange(len(hashes), dtype=np.int64) * width
    ordinary = Spans(np.append(spelled, np.zeros(PADDING, np.uint8)), starts, starts + width)

    unk_row, bos_row, eos_row = range(len(hashes), len(hashes) + _SPECIAL_WORDS)
    rows = np.arange(len(hashes))
    rows[hashes == hash_of_word(BOS.encode())] = bos_row
    rows[hashes == hash_of_word(EOS.encode())] = eos_row
    rows[_UNKNOWN_ID] = unk_row
    return Spans.concatenate([ordinary, Spans.from_strings([UNK, BOS, EOS])])[rows]
