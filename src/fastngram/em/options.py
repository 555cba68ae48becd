"""The options of fitting interpolation weights."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from fastngram.base.errors import real_number, whole_number
from fastngram.base.options import Options, Section, option


@dataclass(frozen=True, kw_only=True)
class FittingOptions(Options):
    """How the iteration runs, and when it stops."""

    _SECTION = Section.FITTING

    method: str = option(
        "newton",
        "Newton steps with EM to fall back on, or plain EM. Both reach the same weights.",
        details="A Newton step is taken whenever it gains at least as much as an EM step is guaranteed to.",
        choices=("newton", "em"),
    )
    seed: int | None = option(
        0, "The seed of a random start.", details="None gives a new start each time.", takes_none=True
    )
    tolerance: float = option(
        1e-6,
        "Stop once the perplexity is proved to be within this share of the best.",
        check=partial(real_number, least=0),
    )
    max_iterations: int = option(
        10_000, "Stop after this many iterations in any case.", check=partial(whole_number, least=0)
    )
    min_prob: float = option(
        0.0,
        "Fit only on the tokens where some model reaches this probability.",
        check=partial(real_number, least=0, most=1),
    )
