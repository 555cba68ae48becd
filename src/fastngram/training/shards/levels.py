"""The n-grams of a counted shard, and their conversion to word ids and to counts for smoothing."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import I64, U32, U64, Array
from fastngram.counts.level_counts import LevelCounts
from fastngram.smoothing.kneser_ney import with_adjusted_counts
from fastngram.tables.levels import Level, word_ids


class Settings(NamedTuple):
    """The global settings that every shard needs."""

    source_name: str  # for messages
    is_text: bool
    min_counts: list[int]  # for each order
    vocab_size: int
    bos: int

    @property
    def top_order(self) -> int:
        return len(self.min_counts)


class ShardLevel(NamedTuple):
    """A shard's n-grams of one order, and their histories, which the shard numbers itself."""

    order: int
    context: tuple[int, ...]
    # By history:
    first_word: U32
    rest: U32  # the history without its first word: a history of the level below, or 0 for the context
    # By n-gram:
    history: U32
    word: U32
    suffix: U32  # a row of the level below; at the shard's first order, the word
    counts: Array  # in the narrowest type that holds them, once they are on disk
    words_before: U64 | None = None  # continuation counts; only in a hub whose longer n-grams are in children


def level_counts(
    levels: Sequence[ShardLevel], settings: Settings, *, adjust_hub: bool = False
) -> list[LevelCounts]:
    """Return a shard's levels in the form that smoothing takes.

    With `adjust_hub`, a hub's counts become Kneser-Ney's adjusted counts here, since the hub has no level
    above from which `Method.adjusted` could compute them.
    """
    result = []
    for level in levels:
        is_initial_history = level.first_word == settings.bos
        counted = LevelCounts(
            order=level.order,
            histories=len(level.first_word),
            history=level.history,
            suffix=level.suffix,
            counts=level.counts.astype(np.uint64, copy=False),
            initial=is_initial_history.take(level.history),
        )
        counted = counted.with_min_count(settings.min_counts[level.order - 1])
        if adjust_hub and level.words_before is not None:
            counted = with_adjusted_counts(counted, level.words_before.copy())
        result.append(counted)
    return result


def words_before_context(ngrams: U32, context: tuple[int, ...]) -> list[U32]:
    """Return the columns of some n-grams that precede a shard's context, from right to left."""
    columns = ngrams.shape[1] - len(context) - 1
    return [ngrams[:, column].copy() for column in reversed(range(columns))]


def history_words(levels: Sequence[ShardLevel], histories: U32, spare_columns: int = 0) -> U32:
    """Return the words of some histories of the last level, with `spare_columns` unset on their right."""
    length = levels[-1].order - 1
    before_context = len(levels)  # each level adds one word on the left
    words = np.empty((len(histories), length + spare_columns), np.uint32)
    words[:, before_context:length] = levels[0].context
    # Read from right to left, the histories are n-grams. word_ids() does not look at their suffixes.
    mirrored = [Level(history=level.rest, word=level.first_word, suffix=level.rest) for level in levels]
    word_ids(mirrored, histories, out=words[:, before_context - 1 :: -1])
    return words


def kept_ngrams(levels: Sequence[ShardLevel], min_count: int) -> tuple[I64 | slice, U32]:
    """Return the rows and the words of the last level's n-grams that reach a minimum count."""
    level = levels[-1]
    rows = np.flatnonzero(level.counts >= min_count) if min_count > 1 else slice(None)
    words = history_words(levels, level.history[rows], spare_columns=1)
    words[:, -1] = level.word[rows]
    return rows, words
