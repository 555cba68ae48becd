"""Held-out tokens as the counts see them: from a text, or deleted from the counts fold by fold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastngram.base import _sums
from fastngram.base.arrays import F64, U32, Array, ratio
from fastngram.base.limits import NONE, START
from fastngram.counts.counts import Counts
from fastngram.counts.layers import Layer
from fastngram.text.sentences import Sentences, Source, describe, line_blocks, no_sentences

FOLDS = 10
ENOUGH_TOKENS = 1_000_000  # a few dozen weights need no more, so later folds are skipped


class HeldOut(NamedTuple):
    """Orders x tokens: c(hw) / c(h), and c(h)."""

    mle: F64
    totals: F64


def _joined(parts: Sequence[HeldOut]) -> HeldOut:
    return HeldOut(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)))


def _at(values: Array, rows: U32) -> F64:
    found, result = rows != NONE, np.zeros(len(rows))
    result[found] = values[rows[found]]
    return result


def _padded(counts: list[F64], totals: list[F64], order: int) -> HeldOut:
    """Tokens that reach back to `<s>` before the top order have the same counts from there on."""
    repeat = order - len(counts)
    mle = [ratio(count, total) for count, total in zip(counts, totals, strict=True)]
    return HeldOut(np.array(mle + mle[-1:] * repeat), np.array(totals + totals[-1:] * repeat))


def of_text(counts: Counts, source: Source, encoding: str | None) -> HeldOut:
    blocks = [
        Sentences.encode(counts.vocab._table, lines, skip_blank=True)
        for lines in line_blocks(source, encoding)
    ]
    text = Sentences.concatenate(blocks)
    if not len(text):
        raise no_sentences(describe(source))
    ids = np.where(text.ids == START, np.uint32(counts.vocab._bos), text.ids)
    depth = np.minimum(
        np.arange(len(ids)) - np.repeat(text.offsets[:-1], np.diff(text.offsets)) + 1, counts.order
    )
    totals, parts = counts._history_counts[0], []
    for length in range(1, counts.order + 1):
        ngrams = ids[np.flatnonzero((depth == length) & text.predicted)[:, None] + np.arange(1 - length, 1)]
        seen = [_at(counts._counts[n], counts._find(ngrams[:, -n - 1 :])) for n in range(length)]
        histories = [
            counts._find(ngrams[:, -n - 1 : -1]) if n else np.zeros(len(ngrams), np.uint32)
            for n in range(length)
        ]
        parts.append(_padded(seen, [_at(totals[n], rows) for n, rows in enumerate(histories)], counts.order))
    return _joined(parts)


def deleted(counts: Counts) -> HeldOut:
    """Each longest n-gram's occurrences are dealt to the folds in turn, from one that its spelling picks.

    So the folds need no text, and a count file gives the same weights as the text that it came from.
    """
    layers, words = counts._layers(), counts.vocab._words
    byte_sums = np.append(0, np.cumsum(words.data, dtype=np.int64))
    first_folds = [((byte_sums[words.ends] - byte_sums[words.starts]) % FOLDS).astype(np.uint8)]
    for level in counts._levels[1:]:
        first_folds.append((first_folds[-1][level.history] + first_folds[0][level.word]) % FOLDS)
    parts: list[HeldOut] = []
    for fold in range(FOLDS):
        parts += _fold(layers, [(fold + FOLDS - first) % FOLDS for first in first_folds])
        if sum(part.mle.shape[1] for part in parts) >= ENOUGH_TOKENS:
            break
    return _joined(parts)


def _fold(layers: list[Layer], turns: list[Array]) -> list[HeldOut]:
    rest: list[Layer] = []
    tokens, held = list[Array](), np.zeros(0, np.uint64)
    for layer, turn in zip(reversed(layers), reversed(turns), strict=True):
        own = (layer.counts + (FOLDS - 1 - turn)) // FOLDS * (layer.initial if rest else True)
        rows: Array = np.flatnonzero(own)
        tokens.insert(0, np.repeat(rows, own[rows].view(np.int64)))
        if rest:
            _sums.add_at(own, rest[0].suffix, held)
        held = own
        rest.insert(0, replace(layer, counts=layer.counts - held))
    totals, parts = [layer.totals() for layer in rest], []
    for length, rows in enumerate(tokens, 1):
        seen, seen_totals = list[F64](), list[F64]()
        for layer in reversed(rest[:length]):
            seen.insert(0, layer.counts[rows].astype(np.float64))
            seen_totals.insert(0, totals[layer.order - 1][layer.history[rows]].astype(np.float64))
            rows = layer.suffix[rows]
        parts.append(_padded(seen, seen_totals, len(layers)))
    return parts
