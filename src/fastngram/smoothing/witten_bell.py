"""Witten-Bell: (c(hw) + N1+(h) P(w|h')) / (c(h) + N1+(h))."""

from fastngram.models.formulas import WittenBell
from fastngram.models.model import Model
from fastngram.smoothing.job import Job


def estimate(job: Job) -> Model:
    return job.counted_model(WittenBell)
