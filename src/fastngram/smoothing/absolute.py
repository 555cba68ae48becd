"""Interpolated absolute discounting (Ney et al., 1994), with D = N(1) / (N(1) + 2 N(2)) at each order."""

from __future__ import annotations

from fastngram.counts.layers import counts_of_counts
from fastngram.models.model import Model
from fastngram.smoothing.interpolation import by_count, interpolated
from fastngram.smoothing.job import Job

FALLBACK = 0.5


def estimate(job: Job, discount: float | None = None) -> Model:
    discounts, fallback_orders = [], []
    for order in job.orders:
        _, once, twice = counts_of_counts(job.counts._padded_counts(order), 2).tolist()
        discounts.append([discount or (once / (once + 2 * twice) if once and twice else FALLBACK)])
        if not (discount or (once and twice)):
            fallback_orders.append(order)
    estimator = interpolated(by_count(discounts), padded_to=job.counts.order, threads=job.threads)
    return job.backoff_model(estimator, {"discounts": discounts, "fallback_orders": fallback_orders})
