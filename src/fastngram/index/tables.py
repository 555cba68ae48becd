"""A model's lookup tables: a 64-bit value for each word, and a hash table for each higher order.

Here an n-gram's number is its slot, so a probe finds the value and the next key in one cache line.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fastngram.base.arrays import U32, U64, Array, chunks
from fastngram.base.errors import InputError
from fastngram.base.limits import MAX_NGRAMS, MAX_ORDER, NONE
from fastngram.base.parallel import ordered_map
from fastngram.index import _table
from fastngram.index.ngrams import Level, unigram_level
from fastngram.index.table import LANES, bucket_count, new_table, values_of

_DAMAGED = "the model's tables are damaged; check the file with `fastngram verify`"


@dataclass(frozen=True)
class Tables:
    unigrams: U64
    higher: Sequence[U64]

    @classmethod
    def build(cls, levels: Sequence[Level], values: Iterable[U64]) -> Tables:
        by_order = iter(values)
        unigrams, higher = next(by_order), []
        slots = levels[0].word
        for level, level_values in zip(levels[1:], by_order, strict=True):
            table, lower_slots, slots = new_table(level.size), slots, np.empty(level.size, np.uint32)
            for part in chunks(level.size):
                history = lower_slots.take(level.history[part])
                slots[part] = _table.insert(table, history, level.word[part], level_values[part])
            higher.append(table)
        return cls(unigrams, higher)

    def find(self, words: U32) -> U32:
        """The slots of n-grams of one order, or NONE."""
        slots = np.ascontiguousarray(words[:, 0])
        for table, column in zip(self.higher, words.T[1:], strict=False):
            slots = _table.find(table, slots, np.ascontiguousarray(column))
        return slots

    def values(self, order: int, slots: U32) -> U64:
        return self.unigrams[slots] if order == 1 else values_of(self.higher[order - 2])[divmod(slots, LANES)]

    def unpack(self, threads: int | None = None) -> tuple[list[Level], list[U64]]:
        """What build() was given, in another row order."""
        levels, values = [unigram_level(len(self.unigrams))], [self.unigrams]
        row_of = [levels[0].word]  # by slot, for each order
        suffix_slots = levels[0].suffix
        for order, table in enumerate(self.higher, 2):
            slots, history, word, level_values = _table.contents(table)
            history = _rows(row_of[-1], history)
            if order == 2:
                suffix_slots = word
            else:
                suffix_slots = _find(self.higher[order - 3], suffix_slots[history], word, threads)
            levels.append(Level(history, _rows(row_of[0], word), _rows(row_of[-1], suffix_slots)))
            values.append(level_values)
            row_of.append(np.full(len(table) * LANES, NONE, np.uint32))
            row_of[-1][slots] = np.arange(len(slots), dtype=np.uint32)
        return levels, values

    def stored(self) -> dict[str, Array]:
        return {f"order.{n}": array for n, array in enumerate([self.unigrams, *self.higher], 1)}

    @classmethod
    def restore(cls, arrays: Mapping[str, Array], order: int, words: int) -> Tables:
        if not 1 <= order <= MAX_ORDER:
            raise ValueError(f"the order is not from 1 to {MAX_ORDER}")
        unigrams, *higher = (arrays[f"order.{n}"] for n in range(1, order + 1))
        most = bucket_count(MAX_NGRAMS)
        if unigrams.shape != (words,) or any(t.shape[1:] != (2 * LANES,) or not 0 < len(t) <= most for t in higher):
            raise ValueError("a table has the wrong shape")
        return cls(unigrams, higher)


def _find(table: U64, history: U32, word: U32, threads: int | None) -> U32:
    parts = ordered_map(lambda part: _table.find(table, history[part], word[part]), chunks(len(word)), threads)
    return np.concatenate([word[:0], *parts])


def _rows(row_of: U32, slots: U32) -> U32:
    if len(slots) and (slots.max() >= len(row_of) or (rows := row_of[slots]).max() == NONE):
        raise InputError(_DAMAGED)
    return rows if len(slots) else slots
