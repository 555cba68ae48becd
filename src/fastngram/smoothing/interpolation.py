"""Interpolated estimation. Each count gives up a part, which is shared out as the shorter history would."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from fastngram.base.arrays import F64, chunks, ratio
from fastngram.base.parallel import for_each, ordered_map
from fastngram.counts.layers import Layer
from fastngram.models.assembly import Estimator
from fastngram.smoothing import _interpolate

# For a layer, the function that says how much some of its rows give up.
Discounter = Callable[[Layer], Callable[[slice], F64]]


def interpolated(discounter: Discounter, *, padded_to: int = 0, threads: int | None = None) -> Estimator:
    """With `padded_to`, a history that starts with `<s>` repeats its step at every order up to that."""

    def estimator(layer: Layer, lower: F64) -> tuple[F64, F64]:
        probs, weights = _step(layer, lower, discounter(layer), threads)
        if 1 < layer.order < padded_to:
            rows = np.flatnonzero(layer.initial)
            for order in range(layer.order + 1, padded_to + 1):
                padded = layer.padded(rows, order)
                probs[rows], further = _step(padded, probs[rows], discounter(padded), threads)
                weights *= further
        return probs, weights

    return estimator


def by_count(discounts: list[list[float]]) -> Discounter:
    """For each order, the discounts of counts 1, 2, ...; the last serves all higher counts."""

    def discounter(layer: Layer) -> Callable[[slice], F64]:
        table = np.array([0.0, *discounts[layer.order - 1]])
        return lambda rows: table.take(layer.counts[rows].view(np.int64), mode="clip")

    return discounter


def _step(layer: Layer, lower: F64, discount: Callable[[slice], F64], threads: int | None) -> tuple[F64, F64]:
    sums, probs, weights = np.zeros((layer.histories, 2)), np.empty(layer.size), np.empty(layer.histories)

    def split(rows: slice) -> tuple[slice, F64]:
        counts = layer.counts[rows].view(np.int64)
        given = discount(rows) if layer.keep is None else np.where(layer.keep[rows], discount(rows), counts)
        np.subtract(counts, given, out=probs[rows])
        return rows, given

    def mix(rows: slice) -> None:
        _interpolate.interpolate(sums, layer.history[rows], layer.suffix[rows], lower, probs[rows])

    def weigh(rows: slice) -> None:
        weights[rows] = ratio(sums[rows, 1], sums[rows, 0] + sums[rows, 1], 1.0)

    for rows, given in ordered_map(split, chunks(layer.size), threads):
        _interpolate.accumulate(sums, layer.history[rows], probs[rows], given)
    for_each(mix, chunks(layer.size), threads)
    for_each(weigh, chunks(layer.histories), threads)
    return probs, weights
