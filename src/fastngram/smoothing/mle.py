"""Maximum likelihood: c(hw) / c(h)."""

from fastngram.models.formulas import PlusDelta
from fastngram.models.model import Model
from fastngram.smoothing.job import Job


def estimate(job: Job) -> Model:
    return job.counted_model(PlusDelta)
