"""Held-out tokens for fitting weights: from a development text, or by deleted interpolation of the counts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, U8, U32, U64, Array, ratio
from fastngram.base.limits import NONE, START
from fastngram.base.sums import add_at
from fastngram.counts.level_counts import LevelCounts
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.text.sentences import Sentences

FOLDS = 10
ENOUGH_TOKENS = 1_000_000  # a few dozen weights need no more, so later folds are skipped


class HeldOut(NamedTuple):
    """Held-out n-grams, with the training statistics of each n-gram's suffix of every order."""

    mle: F64  # c(hw) / c(h), by order and n-gram
    totals: F64  # c(h), by order and n-gram
    tokens: F64  # how many tokens each n-gram stands for


def _joined(parts: Sequence[HeldOut]) -> HeldOut:
    return HeldOut(
        mle=np.concatenate([part.mle for part in parts], axis=1),
        totals=np.concatenate([part.totals for part in parts], axis=1),
        tokens=np.concatenate([part.tokens for part in parts]),
    )


def _padded(counts: list[F64], totals: list[F64], tokens: Array, top_order: int) -> HeldOut:
    """Return held-out n-grams of one length, given their c(hw) and c(h) at each order up to that length.

    An n-gram that is shorter than the top order starts with `<s>`, so its counts repeat at the higher orders.
    """
    missing_orders = top_order - len(counts)
    mle = [ratio(count, total) for count, total in zip(counts, totals, strict=True)]
    return HeldOut(
        mle=np.array(mle + [mle[-1]] * missing_orders),
        totals=np.array(totals + [totals[-1]] * missing_orders),
        tokens=tokens.astype(np.float64),
    )


def of_text(counts: NgramCounts, text: Sentences) -> HeldOut:
    """Return the longest n-gram that ends at each predicted token of a text."""
    ids = np.where(text.ids == START, np.uint32(counts.vocab.bos), text.ids)
    sentence_starts = np.repeat(text.offsets[:-1], np.diff(text.offsets))
    lengths = np.minimum(np.arange(len(ids)) - sentence_starts + 1, counts.order)  # by position
    parts = []
    for length in range(1, counts.order + 1):
        ends = np.flatnonzero((lengths == length) & text.predicted)
        ngrams = ids[ends[:, None] + np.arange(1 - length, 1)]
        suffix_counts = []
        suffix_totals = []
        for order in range(1, length + 1):
            suffixes = ngrams[:, -order:]
            suffix_counts.append(_values_at(counts.counts[order - 1], counts.find(suffixes)))
            suffix_totals.append(_values_at(counts.totals[order - 1], counts.find(suffixes[:, :-1])))
        parts.append(_padded(suffix_counts, suffix_totals, np.ones(len(ends)), counts.order))
    return _joined(parts)


def _values_at(values: U64, rows: U32) -> F64:
    """Return the values of some rows, and zero where the row is NONE."""
    is_found = rows != NONE
    found = np.zeros(len(rows))
    found[is_found] = values[rows[is_found]]
    return found


def by_deletion(counts: NgramCounts) -> HeldOut:
    """Return the n-grams of each fold, with their statistics in the counts of the other folds.

    The occurrences of each longest n-gram are dealt to the folds in turn, starting at a fold that depends on
    its spelling. So the folds need no text, and a count file gives the same weights as the text that it came
    from.
    """
    levels = counts.by_level()
    first_folds = _first_folds(counts)
    parts: list[HeldOut] = []
    for fold in range(FOLDS):
        held = [_tokens_in_fold(level, first_folds[level.order - 1], fold, counts.order) for level in levels]
        parts += _held_out_statistics(levels, held)
        if sum(part.tokens.sum() for part in parts) >= ENOUGH_TOKENS:
            break
    return _joined(parts)


def _first_folds(counts: NgramCounts) -> list[U8]:
    """Return, for each order, each n-gram's first fold: the sum of its bytes modulo the number of folds."""
    words = counts.vocab.words
    running_sums = np.append(0, np.cumsum(words.data, dtype=np.int64))
    byte_sums = running_sums[words.ends] - running_sums[words.starts]
    word_folds = (byte_sums % FOLDS).astype(np.uint8)
    folds = [word_folds]
    for level in counts.levels[1:]:
        history_folds = folds[-1]
        folds.append((history_folds[level.history] + word_folds[level.word]) % FOLDS)
    return folds


def _tokens_in_fold(level: LevelCounts, first_folds: U8, fold: int, top_order: int) -> U64:
    """Return, for each n-gram, how many tokens in the fold have it as their longest n-gram."""
    first_occurrence = (fold + FOLDS - first_folds) % FOLDS  # the fold gets every FOLDS-th from there on
    tokens: U64 = (level.counts + (FOLDS - 1 - first_occurrence)) // FOLDS
    if level.order < top_order:  # below the top order, only a sentence-initial n-gram is a token's longest
        tokens[~level.initial] = 0
    return tokens


def _without(levels: list[LevelCounts], held: list[U64]) -> list[LevelCounts]:
    """Return the counts without the held-out tokens. A token leaves its longest n-gram and all suffixes."""
    removed = [tokens.copy() for tokens in held]
    for longer in reversed(range(1, len(levels))):
        add_at(removed[longer - 1], levels[longer].suffix, removed[longer])
    return [replace(level, counts=level.counts - removed[level.order - 1]) for level in levels]


def _held_out_statistics(levels: list[LevelCounts], held: list[U64]) -> list[HeldOut]:
    """Return the held-out n-grams of each length, with their statistics in the remaining counts."""
    remaining = _without(levels, held)
    remaining_totals = [level.totals() for level in remaining]
    parts = []
    for length, held_tokens in enumerate(held, 1):
        rows: Array = np.flatnonzero(held_tokens)
        tokens = held_tokens[rows]
        suffix_counts: list[F64] = []
        suffix_totals: list[F64] = []
        for level in reversed(remaining[:length]):
            totals = remaining_totals[level.order - 1]
            suffix_counts.insert(0, level.counts[rows].astype(np.float64))
            suffix_totals.insert(0, totals[level.history[rows]].astype(np.float64))
            rows = level.suffix[rows]
        parts.append(_padded(suffix_counts, suffix_totals, tokens, len(levels)))
    return parts
