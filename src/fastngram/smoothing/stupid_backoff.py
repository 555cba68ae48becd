"""Stupid backoff (Brants et al., 2007): c(hw) / c(h) if seen, else alpha times the score given h'."""

from fastngram.models.formulas import StupidBackoff
from fastngram.models.model import Model
from fastngram.smoothing.job import Job

ALPHA = 0.4


def estimate(job: Job, alpha: float = ALPHA) -> Model:
    return job.counted_model(StupidBackoff, alpha=alpha)
