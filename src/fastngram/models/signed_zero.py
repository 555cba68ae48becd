"""The flag that a back-off model's tables keep in the sign of a log10 back-off weight of zero.

A state drops the words that cannot change any later score. An n-gram whose weight is not zero changes a score
whenever lookup backs off from it. An n-gram with a zero weight matters only if it is a history:

    +0  unmarked: no longer n-gram starts with this n-gram, so a state may drop it
    -0  marked: it is the history of a longer n-gram, so a state must keep it

Both add nothing to a score, and a kernel need only test whether any bit of the weight is set. ARPA files get
0 for both. KenLM's binary files use the sign the other way round, so the sign of a zero in the input is
ignored.
"""

from __future__ import annotations

import numpy as np

from fastngram.base.arrays import F32, U32, Bools, chunks
from fastngram.base.parallel import ordered_map, taken
from fastngram.storage.backoff_arrays import BACKOFF
from fastngram.tables.all_orders import Tables
from fastngram.tables.packed_table import Allocate, Column

UNMARKED = np.float32(0.0)
MARKED = np.float32(-0.0)
# Marks are written after a table is packed, so every column must be able to hold this value.
MARKED_BITS = int(MARKED.view(np.uint32))
_UNMARKED_BITS = int(UNMARKED.view(np.uint32))


def clear_marks(backoffs: F32) -> None:
    """Turn each -0 into +0, in place."""
    backoffs += UNMARKED  # -0 + 0 is +0, and any other number stays as it is


def unmarked_slots(backoffs: Column, slots: U32) -> U32:
    """Return the slots of the n-grams whose weight is +0. Both arguments have an item for each n-gram."""
    if backoffs.codebook is None:
        zero_codes = [_UNMARKED_BITS]
    else:
        zero_codes = np.flatnonzero(backoffs.codebook == _UNMARKED_BITS).tolist()
    found = [np.empty(0, np.uint32)]
    for code in zero_codes:
        for part in chunks(len(slots)):
            found.append(slots[part][backoffs.numbers[part] == code])
    return np.concatenate(found)


def mark_histories(
    tables: Tables, unmarked: U32, histories: U32, threads: int | None, allocate: Allocate
) -> None:
    """Give the weight -0 to the n-grams that are in both `unmarked` and `histories`.

    Both are slots of the highest order that the tables have so far.
    """
    is_unmarked: Bools = allocate(tables.slots(tables.order)).view(np.bool_)
    is_unmarked[unmarked] = True

    def unmarked_histories(part: slice) -> U32:
        return histories[part].compress(taken(is_unmarked, histories[part]))

    for slots in ordered_map(unmarked_histories, chunks(len(histories)), threads):
        if tables.order == 1:
            tables.unigrams[slots, BACKOFF] = MARKED_BITS
        else:
            tables.higher[-1].set_second(slots, MARKED_BITS)
