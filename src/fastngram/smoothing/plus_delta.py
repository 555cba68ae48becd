"""Additive smoothing: (c(hw) + delta) / (c(h) + delta |V|)."""

from fastngram.models.formulas import PlusDelta
from fastngram.models.model import Model
from fastngram.smoothing.job import Job


def estimate(job: Job, delta: float = 1e-4) -> Model:
    return job.counted_model(PlusDelta, delta=delta)
