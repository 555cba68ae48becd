"""The table of one order above 1: sizing its tiers, and filling them. layout.pxd describes the design."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypedDict

import numpy as np

from fastngram.base.arrays import U8, U32, Array, aligned_zeros, chunks
from fastngram.base.errors import InputError
from fastngram.base.flags import flag
from fastngram.base.limits import MAX_NGRAMS, NONE, START
from fastngram.base.parallel import for_each, ordered_map, taken, thread_count
from fastngram.base.processor import fastest_build
from fastngram.tables.layout import Layout
from fastngram.tables.tiers import BUCKET_BYTES, MAX_LANES, MAX_TIERS, Field, Tier, TierShape

if TYPE_CHECKING:
    from fastngram.tables import _packing
else:
    _packing = fastest_build("fastngram.tables._packing")

# More lanes for each n-gram make lookup faster, and the table larger.
FIRST_LANES_PER_NGRAM = 1.02  # in the first tier
LATER_LANES_PER_NGRAM = 1.2

_FEW_NGRAMS = 32  # up to this many n-grams get a bucket each, so that usually no further tier is needed
_FILL_ROWS = 1 << 21  # rows for one call of the kernel; Ctrl-C is handled between calls
_MAX_FILL_THREADS = 8
_MIN_BUCKETS_PER_THREAD = 4096

Allocate = Callable[[int], U8]  # returns the given number of zero bytes, aligned to a cache line


class Column(NamedTuple):
    """A value for each n-gram: either the value itself, or its index in a codebook."""

    numbers: U32
    codebook: U32 | None = None
    must_fit: int = 0  # a number that may be written later, so the field must be wide enough for it

    def field(self) -> Field:
        """Return the narrowest field that holds this column."""
        if self.codebook is None:
            highest = int(self.numbers.max(initial=self.must_fit))
        else:
            highest = len(self.codebook) - 1
        return Field(max(_bytes_for(highest.bit_length()), 1), self.codebook)


class TableEntries(NamedTuple):
    """A chunk of the n-grams of a table."""

    slot: U32
    history: U32  # the history's slot in the table below
    word: U32
    first: U32
    second: U32


class TableHeader(TypedDict):
    """A table's entry in the header of a model file."""

    tiers: int
    widths: list[int]  # of the two fields


class _Ngrams(NamedTuple):
    """The n-grams that a table is being filled with."""

    history: U32
    word: U32
    first: U32
    second: U32  # not read if the table has no second field
    slots: U32  # the output; NONE for an n-gram that has overflowed every tier so far


def _bytes_for(bits: int) -> int:
    return (bits + 7) // 8


class PackedTable:
    """The hash table of one order. A tier's shape follows from these arguments and its number of buckets."""

    def __init__(self, order: int, history_slots: int, vocab_size: int, first: Field, second: Field) -> None:
        self._order = order
        self._last_history = history_slots - 1
        # A tag has the word without its low byte, plus 1 so that no tag is 0.
        self._word_bits = (((vocab_size - 1) >> 8) + 1).bit_length()
        self.first = first
        self.second = second
        self.tiers: list[Tier] = []
        self.slots = 0
        self.size = 0  # the number of distinct n-grams that fill() was given

    def _shape(self, buckets: int) -> TierShape:
        shift = (self._last_history // buckets).bit_length()  # the smallest with history >> shift < buckets
        tag_bytes = _bytes_for(self._word_bits + shift)
        lane_bytes = 1 + tag_bytes + self.first.width + self.second.width  # the 1 is the fingerprint
        lanes = min((BUCKET_BYTES - 1) // lane_bytes, MAX_LANES)  # one byte has the overflow bits
        return TierShape(lanes, tag_bytes, shift)

    def _buckets_for(self, ngrams: int) -> int:
        """Return the number of buckets that the next tier needs for this number of n-grams."""
        lanes_per_ngram = LATER_LANES_PER_NGRAM if self.tiers else FIRST_LANES_PER_NGRAM
        most_lanes = (START - self.slots) * 3 // 5  # slots are 32-bit, and later tiers need some too
        wanted_lanes = min(int(ngrams * lanes_per_ngram), most_lanes)
        buckets_for_four_byte_tags = (self._last_history >> (32 - self._word_bits)) + 1
        fewest_buckets = max(buckets_for_four_byte_tags, min(ngrams, _FEW_NGRAMS))

        def total_lanes(buckets: int) -> int:
            return buckets * self._shape(buckets).lanes

        # More buckets need shorter tags, which leave room for more lanes. So the total is monotonic.
        choices = range(fewest_buckets, max(fewest_buckets, wanted_lanes) + 1)
        return choices[bisect_left(choices, wanted_lanes, key=total_lanes)]

    def _add_tier(self, buckets: U8) -> None:
        lanes, tag_bytes, shift = self._shape(len(buckets))
        if tag_bytes > 4 or self.slots + len(buckets) * lanes >= START:
            raise ValueError("a tier has the wrong size")
        number_in_model = self._order * MAX_TIERS + len(self.tiers)
        salt = 0x9E3779B1 * (2 * number_in_model + 1) % 2**32
        self.tiers.append(Tier(buckets, self.slots, lanes, tag_bytes, shift, salt))
        self.slots += len(buckets) * lanes
        self.layout = Layout(self.tiers, self.first, self.second)

    def fill(
        self, history: U32, word: U32, columns: Sequence[Column], threads: int | None, allocate: Allocate
    ) -> U32:
        """Store the n-grams in as many tiers as they need, and return the slot of each.

        Earlier n-grams get the earlier tiers. A repeated n-gram keeps the values of its last occurrence.
        """
        if len(word) > MAX_NGRAMS:
            raise InputError(
                f"one order has more than {MAX_NGRAMS:,} n-grams, the most a table holds; "
                f"raise {flag('--min-count')}, or write ARPA with {flag('--memory')}"
            )
        slots = allocate(4 * len(word)).view(np.uint32)
        ngrams = _Ngrams(history, word, columns[0].numbers, columns[-1].numbers, slots)
        rows: U32 | None = None  # the rows without a slot yet; None means all, which saves listing them
        while rows is None or len(rows):
            if len(self.tiers) == MAX_TIERS:
                raise InputError("thousands of n-grams share one hash, which real text never does")
            buckets = self._buckets_for(_row_count(rows, slots))
            self._add_tier(allocate(buckets * BUCKET_BYTES).reshape(-1, BUCKET_BYTES))
            self._fill_last_tier(ngrams, rows, threads, allocate)
            rows = _rows_without_slot(rows, slots, threads, allocate)
        return slots

    def _fill_last_tier(
        self, ngrams: _Ngrams, rows: U32 | None, threads: int | None, allocate: Allocate
    ) -> None:
        """Store the given rows (None for all) in the last tier, and write their slots to `ngrams.slots`.

        Each thread reads all rows, and stores only the rows that hash to its own range of buckets. So the
        table has the same bytes for any number of threads.
        """
        buckets = len(self.tiers[-1].buckets)
        used_lanes = allocate(buckets)

        def store(part: slice, bucket_range: slice) -> None:
            if rows is None:
                history, word, first, second, slots = (column[part] for column in ngrams)
                chosen = None
            else:
                history, word, first, second, slots = ngrams
                chosen = rows[part]
            first_bucket, end_bucket = bucket_range.start, bucket_range.stop
            _packing.fill(
                self.layout, history, word, first, second, chosen, slots, used_lanes, first_bucket, end_bucket
            )

        workers = min(thread_count(threads), _MAX_FILL_THREADS)
        buckets_per_thread = max(buckets // workers + 1, _MIN_BUCKETS_PER_THREAD)
        bucket_ranges = list(chunks(buckets, buckets_per_thread))
        for part in chunks(_row_count(rows, ngrams.slots), _FILL_ROWS):
            for_each(partial(store, part), bucket_ranges, threads)
        self.size += int(used_lanes.sum(dtype=np.uint64))

    def set_second(self, slots: U32, value: int) -> None:
        """Overwrite the second value in slots that fill() returned. Any codebook must hold the new value."""
        codebook = self.second.codebook
        number = value if codebook is None else codebook.tolist().index(value)
        _packing.set_second(self.layout, slots, number)

    def find(self, history: U32, word: U32) -> U32:
        """Return the slot of each n-gram, or NONE."""
        return _packing.find(self.layout, history, word)

    def entries(self, threads: int | None) -> Iterator[TableEntries]:
        """Return an iterator over chunks of the table's n-grams, in slot order."""

        def read(part: tuple[int, slice]) -> TableEntries:
            tier_number, buckets = part
            return TableEntries(*_packing.contents(self.layout, tier_number, buckets.start, buckets.stop))

        parts = []
        for tier_number, tier in enumerate(self.tiers):
            parts += [(tier_number, buckets) for buckets in chunks(len(tier.buckets), 1 << 13)]
        return ordered_map(read, parts, threads)

    def stored(self) -> tuple[TableHeader, dict[str, Array]]:
        """Return the table as a model file stores it: a header, and named arrays."""
        arrays: dict[str, Array] = {}
        for number, tier in enumerate(self.tiers):
            arrays[_tier_name(self._order, number)] = tier.buckets
        for number, field in enumerate((self.first, self.second)):
            if field.codebook is not None:
                arrays[_codebook_name(self._order, number)] = field.codebook
        return TableHeader(tiers=len(self.tiers), widths=[self.first.width, self.second.width]), arrays

    @classmethod
    def restore(
        cls, order: int, history_slots: int, vocab_size: int, header: TableHeader, arrays: Mapping[str, Array]
    ) -> PackedTable:
        """Return the table from the output of stored(). Raises ValueError if that is inconsistent."""
        first_width, second_width = header["widths"]
        first = _checked_field(first_width, arrays.get(_codebook_name(order, 0)))
        second = _checked_field(second_width, arrays.get(_codebook_name(order, 1)))
        if not first.width or header["tiers"] not in range(1, MAX_TIERS + 1):
            raise ValueError("a table has no values, or no tiers")
        table = cls(order, history_slots, vocab_size, first, second)
        for number in range(header["tiers"]):
            table._add_tier(_aligned(arrays[_tier_name(order, number)]))
        return table


def _row_count(rows: U32 | None, slots: U32) -> int:
    """Return the number of rows, where None stands for all."""
    return len(slots) if rows is None else len(rows)


def _rows_without_slot(rows: U32 | None, slots: U32, threads: int | None, allocate: Allocate) -> U32:
    """Return the `rows` (None for all) whose slot is NONE."""

    def overflowed_in(part: slice) -> Array:
        if rows is None:
            return np.flatnonzero(slots[part] == NONE) + int(part.start)
        overflowed: Array = rows[part].compress(taken(slots, rows[part]) == NONE)
        return overflowed

    size = _row_count(rows, slots)
    overflowed = allocate(4 * size).view(np.uint32)
    count = 0
    for found in ordered_map(overflowed_in, chunks(size, 1 << 19), threads):
        overflowed[count : count + len(found)] = found
        count += len(found)
    return overflowed[:count]


def _tier_name(order: int, number: int) -> str:
    return f"order.{order}.tier.{number}"


def _codebook_name(order: int, field_number: int) -> str:
    return f"order.{order}.codebook.{field_number}"


def _checked_field(width: int, codebook: U32 | None) -> Field:
    """Return the field that a file describes. Raises ValueError if the kernels could not read it."""
    if width not in range(5):
        raise ValueError(f"a value is {width!r} bytes wide")
    if codebook is not None and not codebook.size:
        raise ValueError("a codebook is empty")
    return Field(int(width), codebook)


def _aligned(buckets: Array) -> U8:
    """Return the buckets, copied if they are not aligned to a cache line. A mapped file's are aligned."""
    if buckets.dtype != np.uint8 or buckets.shape[1:] != (BUCKET_BYTES,) or not len(buckets):
        raise ValueError("a tier has the wrong shape")
    if buckets.ctypes.data % BUCKET_BYTES == 0:
        return buckets
    copy = aligned_zeros(buckets.size).reshape(buckets.shape)
    copy[:] = buckets
    return copy
