"""Interpolated modified Kneser-Ney (Chen and Goodman, 1998), as KenLM's lmplz estimates it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from fastngram.base import _sums
from fastngram.base.arrays import F64
from fastngram.counts.layers import Layer, counts_of_counts
from fastngram.models.model import Model
from fastngram.smoothing.interpolation import by_count, interpolated
from fastngram.smoothing.job import Job

FALLBACK = [0.5, 1.0, 1.5]


def estimate(job: Job, discount: float | None = None) -> Model:
    layers = list(adjusted(job.layers()))
    parameters = choose_discounts([counts_of_counts(layer.counts, 4) for layer in layers], discount)
    estimator = interpolated(by_count(parameters["discounts"]), threads=job.threads)
    in_turn = (layers.pop(0) for _ in job.orders)  # so that each is freed once it is used
    return job.backoff_model(estimator, parameters, layers=in_turn, predicts_bos=False)


def adjusted(layers: Sequence[Layer]) -> Iterator[Layer]:
    """Below the top order, count the distinct words before an n-gram, unless it starts a sentence."""
    for layer, above in pairwise(layers):
        counts = layer.counts * layer.initial
        _sums.tally(counts, above.suffix)
        # An n-gram whose extensions were cut from a count file still had at least one.
        yield replace(layer, counts=np.maximum(counts, layer.counts > 0, out=counts))
    yield layers[-1]


def choose_discounts(by_order: Sequence[F64], discount: float | None) -> dict[str, Any]:
    """From N(0) to N(4) of each order's adjusted counts."""
    found = [[discount] if discount else _modified(n.tolist()) for n in by_order]
    return {
        "discounts": [discounts or FALLBACK for discounts in found],
        "fallback_orders": [order for order, discounts in enumerate(found, 1) if not discounts],
    }


def _modified(n: list[float]) -> list[float] | None:
    if not (n[1] and n[2] and n[3]):
        return None
    y = n[1] / (n[1] + 2 * n[2])
    discounts = [r - (r + 1) * y * n[r + 1] / n[r] for r in (1, 2, 3)]
    return discounts if min(discounts) > 1e-9 else None
