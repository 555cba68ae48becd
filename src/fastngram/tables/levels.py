"""Sets of n-grams as plain arrays: the form in which they are counted, estimated, pruned and written."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import U32, Array, Bools, chunks
from fastngram.base.parallel import for_each, taken

_SORT_ROWS = 1 << 14  # about this many rows are sorted at a time, so that they fit the cache


class Level(NamedTuple):
    """The n-grams of one order, one in each row. `history` and `suffix` are rows of the order below."""

    history: U32  # without the last word
    word: U32
    suffix: U32  # without the first word

    @property
    def size(self) -> int:
        return len(self.word)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("Level", *self)


def unigram_level(words: int) -> Level:
    """Return the level in which row i is word i. Each history and suffix is the empty n-gram, as row 0."""
    empty = np.zeros(words, np.uint32)
    return Level(empty, np.arange(words, dtype=np.uint32), empty)


def empty_level() -> Level:
    return unigram_level(0)


class SortedLevel(NamedTuple):
    """The n-grams of a level, sorted by their word ids, first word first."""

    history: U32  # an index into the sorted level below
    word: U32
    rows: U32  # each n-gram's row in the unsorted level


def word_ids(
    levels: Sequence[Level] | Sequence[SortedLevel], rows: slice | Array, out: U32 | None = None
) -> U32:
    """Return the word ids of some n-grams of the last level, one n-gram a row, in `out` if that is given."""
    from fastngram.tables import _sorting  # scoring never needs it

    if isinstance(rows, slice):
        rows = np.arange(*rows.indices(len(levels[-1].word)))
    words = np.empty((len(rows), len(levels)), np.uint32) if out is None else out
    level_rows = rows.astype(np.uint32)  # a copy, which each step moves to the level below
    for n in reversed(range(len(levels))):
        _sorting.step_back(levels[n].history, levels[n].word, level_rows, out_words=words[:, n])
    return words


def sentence_initial(levels: Sequence[Level], bos: int) -> Iterator[Bools]:
    """Yield, for each order, which n-grams start with `<s>`."""
    is_initial = levels[0].word == bos
    yield is_initial
    for level in levels[1:]:
        is_initial = taken(is_initial, level.history)
        yield is_initial


def _select_rows(level: Level, rows: Array, new_lower_row: U32) -> Level:
    """Return the given rows of a level, renumbered for a lower level whose row i is now new_lower_row[i]."""
    return Level(new_lower_row[level.history[rows]], level.word[rows], new_lower_row[level.suffix[rows]])


def subset(levels: Sequence[Level], keep: Sequence[Bools]) -> list[Level]:
    """Return the levels with only the rows that `keep` marks.

    `keep` must mark every unigram, and the history and suffix of every n-gram that it marks.
    """
    kept = [levels[0]]
    for level, (keep_lower, keep_rows) in zip(levels[1:], pairwise(keep), strict=False):
        new_lower_row = np.cumsum(keep_lower, dtype=np.uint32) - np.uint32(1)
        kept.append(_select_rows(level, keep_rows, new_lower_row))
    return kept


def has_successors(levels: Sequence[Level], n: int) -> Bools:
    """Return which rows of levels[n] are the history of a longer n-gram."""
    is_history = np.zeros(levels[n].size, bool)
    if n + 1 < len(levels):
        is_history[levels[n + 1].history] = True
    return is_history


def in_spelling_order(levels: Sequence[Level], words: list[str]) -> tuple[list[Level], list[Array]]:
    """Return the levels sorted by the spelling of their words, and the old row of each sorted n-gram.

    This order does not depend on word ids or on the order of a file's lines. The unigrams are not moved.
    """
    ids_by_spelling = sorted(range(len(words)), key=words.__getitem__)
    word_rank = _inverse(np.array(ids_by_spelling))
    sorted_levels = [levels[0]]
    old_rows = [levels[0].word]
    new_lower_row = levels[0].word
    history_rank = word_rank
    for level in levels[1:]:
        keys = history_rank[level.history].astype(np.uint64) << np.uint64(32)
        keys |= word_rank[level.word]
        rows = np.argsort(keys).astype(np.uint32)
        old_rows.append(rows)
        sorted_levels.append(_select_rows(level, rows, new_lower_row))
        new_lower_row = _inverse(rows)
        history_rank = new_lower_row
    return sorted_levels, old_rows


def _inverse(permutation: Array, threads: int | None = 1) -> U32:
    """Return the inverse of a permutation."""
    inverse = np.empty(len(permutation), np.uint32)

    def invert(part: slice) -> None:
        inverse.put(permutation[part], np.arange(part.start, part.stop, dtype=np.uint32))

    for_each(invert, chunks(len(permutation)), threads)
    return inverse


def in_sorted_order(levels: Iterable[Level], threads: int | None = None) -> Iterator[list[SortedLevel]]:
    """Yield the sorted levels up to order 1, then up to order 2, and so on, as word_ids() takes them.

    In each list, only the last level keeps its `rows`.
    """
    remaining = iter(levels)
    unigrams = next(remaining)
    sorted_levels = [SortedLevel(unigrams.history, unigrams.word, rows=unigrams.word)]
    yield sorted_levels
    for level in remaining:
        *shorter, lower = sorted_levels
        without_rows = lower._replace(rows=np.empty(0, np.uint32))
        sorted_levels = [*shorter, without_rows, _sorted(level, lower.rows, unigrams.size, threads)]
        del level, lower  # so that their memory can be freed while the caller works
        yield sorted_levels


def _sorted(level: Level, lower_rows: U32, vocab_size: int, threads: int | None) -> SortedLevel:
    """Return the level sorted, given the rows of the level below in their sorted order.

    The rows are first partitioned by ranges of histories. Each range fits the cache, and one thread sorts it.
    """
    from fastngram.tables import _sorting

    histories = len(lower_rows)
    histories_per_range = histories * _SORT_ROWS // max(level.size, 1)
    shift = min(histories_per_range, histories, 2**31 - 1).bit_length()
    range_count = (histories >> shift) + 1
    history_rank = _inverse(lower_rows, threads)
    history, word, rows, offsets = _sorting.partition(
        taken(history_rank, level.history, threads), level.word, shift, range_count
    )

    def sort(part: slice) -> None:
        _sorting.sort_range(history[part], word[part], rows[part], shift, vocab_size.bit_length())

    parts = (slice(start, end) for start, end in pairwise(offsets.tolist()) if start < end)
    for_each(sort, parts, threads)
    return SortedLevel(history, word, rows)
