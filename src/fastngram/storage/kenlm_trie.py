"""The four types of KenLM's trie. It reaches an n-gram from its last word, by adding words to the left.

Each order from 2 is an array of records, packed bit by bit. A record has the n-gram's first word, its
weights, and a pointer to the first record of the next order that extends it. One more record at the end has
only a pointer, which marks the end of the last n-gram's extensions.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F32, I64, U8, U32
from fastngram.base.errors import InputError
from fastngram.base.limits import MAX_NGRAMS
from fastngram.storage._bits import read_field
from fastngram.storage.backoff_arrays import BACKOFF, LOG_PROB, restore_zeros
from fastngram.storage.kenlm_binary import KenlmFile

_UNIGRAM = np.dtype([("weights", "<f4", 2), ("pointer", "<i8")])
_SPARE_BYTES = 8  # after the records, so that any field can be read as 64 bits

_FLOAT_BITS = 32
_LOG_PROB_BITS = 31  # a float without its sign, which is always minus
_SIGN = np.uint32(1 << 31)

_QUANTIZATION_VERSION = 2
_QUANTIZATION_HEADER_BYTES = 8
_MAX_CODE_BITS = 25

_INDEX_VERSION = 0
_INDEX_ENTRY_BYTES = 8  # also its alignment, and the size of its header


class TrieLevel(NamedTuple):
    """The n-grams of one order above 1, one in each row."""

    first_word: U32
    suffix: U32  # a row of the order below
    weights: F32


class _Codebooks(NamedTuple):
    """The values that the codes of one order stand for.

    Without a codebook, a field holds the float itself.
    """

    log_probs: F32 | None = None
    backoffs: F32 | None = None


class _Field(NamedTuple):
    """A range of bits in each record. A field that an order lacks has 0 bits, and reads as 0."""

    offset: int
    bits: int

    @property
    def end(self) -> int:
        return self.offset + self.bits


class _Layout(NamedTuple):
    word: _Field
    log_prob: _Field
    backoff: _Field
    pointer: _Field

    @property
    def record_bits(self) -> int:
        return self.pointer.end


class _PointerIndex(NamedTuple):
    """The high bits of the pointers of one order, which rise from record to record."""

    low_bits: int  # how many bits of a pointer stay in its record
    first_records: I64  # for each value of the high bits, the first record whose pointer reaches it


@dataclass(frozen=True)
class _Records:
    """The packed n-grams of one order."""

    data: U8
    ngrams: int
    layout: _Layout
    codebooks: _Codebooks
    pointer_index: _PointerIndex | None

    def _read(self, field: _Field, records: int) -> U32:
        return read_field(self.data, records, self.layout.record_bits, field.offset, field.bits)

    def first_words(self) -> U32:
        return self._read(self.layout.word, self.ngrams)

    def weights(self) -> F32:
        """Return the log probability and back-off weight of each n-gram."""
        weights = np.empty((self.ngrams, 2), np.float32)
        log_probs = self._read(self.layout.log_prob, self.ngrams)
        if self.codebooks.log_probs is None:
            weights[:, LOG_PROB] = (log_probs | _SIGN).view(np.float32)
        else:
            weights[:, LOG_PROB] = self.codebooks.log_probs[log_probs]
        backoffs = self._read(self.layout.backoff, self.ngrams)
        if self.codebooks.backoffs is None:
            weights[:, BACKOFF] = backoffs.view(np.float32)
        else:
            weights[:, BACKOFF] = self.codebooks.backoffs[backoffs]
        restore_zeros(weights)
        return weights

    def pointers(self) -> I64:
        """Return the start of each n-gram's extensions in the next order, and then the end of them all."""
        records = self.ngrams + 1
        pointers = self._read(self.layout.pointer, records).astype(np.int64)
        index = self.pointer_index
        if index is not None:
            high_bits = index.first_records.searchsorted(np.arange(records, dtype=np.int64), side="right") - 1
            pointers += high_bits << index.low_bits
        return pointers


class Trie:
    """A trie whose sections have been found, and whose words and unigrams have been read."""

    def __init__(self, file: KenlmFile) -> None:
        self._file = file
        listed_words = file.counts[0]
        words_without_unknown = int(file.take_array("<u8", 1)[0])
        # This is one less than `listed_words` if the ARPA file listed both <unk> and <UNK>.
        self._known_words = words_without_unknown + 1
        if self._known_words > listed_words:
            raise file.damaged(f"it has {self._known_words:,} words, but {listed_words:,} unigrams")
        hashes = np.roll(file.take_array("<u8", listed_words), 1)  # they are listed from id 1

        codebooks = _take_codebooks(file)
        unigrams = file.take((listed_words + 2) * _UNIGRAM.itemsize).view(_UNIGRAM)
        self._unigram_pointers: I64 = unigrams["pointer"][: self._known_words + 1].copy()
        self._records = {order: _take_records(file, order, codebooks[order]) for order in codebooks}
        has_extensions = np.diff(self._unigram_pointers) > 0
        self.vocab = file.take_words(hashes[: self._known_words], is_in_use=has_extensions)
        self.unigrams = file.unigrams_of(self.vocab, unigrams["weights"][: self._known_words])
        if max(file.counts) > MAX_NGRAMS:
            raise InputError(f"{file.name}: one order has more than {MAX_NGRAMS:,} n-grams; prune the model")

    def levels(self) -> Iterator[TrieLevel]:
        """Yield the unpacked n-grams of each order from 2."""
        pointers = self._unigram_pointers
        for order, records in self._records.items():
            yield self._unpack(records, pointers)
            if order < self._file.order:
                pointers = records.pointers()

    def _unpack(self, records: _Records, lower_pointers: I64) -> TrieLevel:
        """Return the n-grams of one order's records, given the pointers to them from the order below."""
        extensions = np.diff(lower_pointers)  # by row of the order below
        covers_the_records = lower_pointers[0] == 0 and lower_pointers[-1] == records.ngrams
        if not covers_the_records or lower_pointers.min() < 0 or extensions.min(initial=0) < 0:
            raise self._file.damaged("its pointers are out of order")
        first_words = records.first_words()
        weights = records.weights()
        if first_words.max(initial=0) >= self._known_words or np.isnan(weights).any():
            raise self._file.damaged("an n-gram has no word, or no number")
        lower_rows = np.arange(len(extensions), dtype=np.uint32)
        return TrieLevel(first_words, np.repeat(lower_rows, extensions), weights)


def _take_codebooks(file: KenlmFile) -> dict[int, _Codebooks]:
    """Return the codebooks of each order from 2. They are empty unless the trie is quantised."""
    orders = range(2, file.order + 1)
    if not file.type.is_quantized:
        return {order: _Codebooks() for order in orders}
    version, prob_bits, backoff_bits = file.take(_QUANTIZATION_HEADER_BYTES)[:3].tolist()
    has_valid_bits = 1 <= prob_bits <= _MAX_CODE_BITS and 1 <= backoff_bits <= _MAX_CODE_BITS
    if version != _QUANTIZATION_VERSION or not has_valid_bits:
        raise file.damaged(
            f"its quantisation has version {version}, with {prob_bits} and {backoff_bits} bits"
        )
    codebooks = {}
    for order in orders:
        log_probs = file.take_array("<f4", 2**prob_bits)
        backoffs = file.take_array("<f4", 2**backoff_bits) if order < file.order else None
        codebooks[order] = _Codebooks(log_probs, backoffs)
    return codebooks


def _take_records(file: KenlmFile, order: int, codebooks: _Codebooks) -> _Records:
    """Return the records of one order, with the pointer index that may come before them."""
    index = None
    if order == file.order:
        pointer_bits = 0
    elif file.type.has_pointer_index:
        index = _take_pointer_index(file, order)
        pointer_bits = index.low_bits
    else:
        pointer_bits = file.counts[order].bit_length()
    layout = _layout(file, order, codebooks, pointer_bits)
    ngrams = file.counts[order - 1]
    bits = (ngrams + 1) * layout.record_bits
    data = file.take((bits + 7) // 8 + _SPARE_BYTES)
    return _Records(data, ngrams, layout, codebooks, index)


def _layout(file: KenlmFile, order: int, codebooks: _Codebooks, pointer_bits: int) -> _Layout:
    """Return the fields of a record.

    The probability comes before the back-off weight, except in a quantised trie, where it comes after.
    """
    word = _Field(0, file.counts[0].bit_length())
    if file.type.is_quantized:
        backoff = _Field(word.end, _code_bits(codebooks.backoffs))
        log_prob = _Field(backoff.end, _code_bits(codebooks.log_probs))
        pointer = _Field(log_prob.end, pointer_bits)
    else:
        log_prob = _Field(word.end, _LOG_PROB_BITS)
        backoff = _Field(log_prob.end, _FLOAT_BITS if order < file.order else 0)
        pointer = _Field(backoff.end, pointer_bits)
    return _Layout(word, log_prob, backoff, pointer)


def _code_bits(codebook: F32 | None) -> int:
    return 0 if codebook is None else (len(codebook) - 1).bit_length()


def _take_pointer_index(file: KenlmFile, order: int) -> _PointerIndex:
    """Return the index of one order's pointers. Seven bytes of padding are split before and after it."""
    padding_before = -file.position % _INDEX_ENTRY_BYTES
    padding_after = _INDEX_ENTRY_BYTES - 1 - padding_before
    header = file.take(2)
    version, most_high_bits = header.tolist()
    if version != _INDEX_VERSION:
        raise file.damaged(f"its pointer index has version {version}")
    largest_pointer = file.counts[order]
    low_bits = _low_pointer_bits(file.counts[order - 1] + 1, largest_pointer, most_high_bits)
    file.take(_INDEX_ENTRY_BYTES - len(header) + padding_before)
    first_records = file.take_array("<i8", (largest_pointer >> low_bits) + 1)
    file.take(padding_after)
    return _PointerIndex(low_bits, first_records)


def _low_pointer_bits(records: int, largest_pointer: int, most_high_bits: int) -> int:
    """Return how many bits of a pointer stay in its record.

    The file does not say, so this repeats KenLM's choice: the fewest high bits that make the file smallest.
    """
    pointer_bits = largest_pointer.bit_length()

    def added_bits(high_bits: int) -> int:
        index_entries = largest_pointer >> (pointer_bits - high_bits)
        return index_entries * _INDEX_ENTRY_BYTES * 8 - records * high_bits

    choices = range(min(pointer_bits, most_high_bits) + 1)
    return pointer_bits - min(choices, key=added_bits)
