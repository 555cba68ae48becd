"""The options of `mix estimate`, `mix apply` and `mix models`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import click

import fastngram as fg
from fastngram.base.arrays import F64
from fastngram.base.errors import warn
from fastngram.cli import charts, options
from fastngram.cli.options import INPUT, Several, together
from fastngram.em.fitting import METHODS
from fastngram.mixing.streams import distinct_stems
from fastngram.mixing.weights_file import read_weights

NUMBERS = r"[\d.][\d.,eE+-]*"  # one number, or several that are joined by commas


def _log_base(text: str) -> float:
    return math.e if text == "e" else float(text)


streams = together(
    click.argument("streams", nargs=-1, required=True, type=INPUT),
    click.option(
        "--log-base",
        type=_log_base,
        metavar="BASE",
        help="Plain streams hold logarithms to this base, such as 10 or e.",
    ),
)
fitting = together(
    click.option(
        "--method",
        type=click.Choice(METHODS),
        default="newton",
        show_default=True,
        help="Newton steps with EM to fall back on, or plain EM. Both reach the same weights.",
    ),
    click.option(
        "--init",
        cls=Several,
        takes=NUMBERS,
        metavar="START",
        help="The weights to start from: uniform, random, numbers, or a weights file.  [default: uniform]",
    ),
    options.seed,
    click.option(
        "--tolerance",
        type=float,
        default=1e-6,
        show_default=True,
        help="Stop once the perplexity is within this share of the best.",
    ),
    click.option(
        "--max-iterations",
        type=int,
        default=10_000,
        show_default=True,
        help="Stop after this many steps, with a warning.",
    ),
    click.option(
        "--min-prob", type=float, default=0.0, help="Fit only on tokens where some model reaches this."
    ),
    options.plot("the perplexity and the weights at each iteration"),
)


def given_weights(values: Sequence[str], files: Sequence[str], encoding: str | None) -> list[float] | F64:
    """Return the weights of the files from an option's values, which are numbers or name a weights file."""
    try:
        return [float(number) for number in ",".join(values).split(",")]
    except ValueError:
        return read_weights(values[0], distinct_stems(files), encoding)


@dataclass(frozen=True)
class Fitting:
    """The values of the options in `fitting`."""

    method: str
    init: tuple[str, ...]
    seed: int
    tolerance: float
    max_iterations: int
    min_prob: float
    plot: str | None

    def __post_init__(self) -> None:
        charts.check(self.plot)

    def fit(
        self,
        probs: F64,
        files: Sequence[str],
        names: Sequence[str],
        *,
        encoding: str | None,
        threads: int | None,
        eval_probs: F64 | None = None,
    ) -> fg.WeightFit:
        """Return the best weights, and draw the chart if one is wanted.

        Each column of `probs` comes from one of `files`, and the chart calls it by one of `names`.
        """
        fit = fg.fit_weights(
            probs,
            method=self.method,
            init=self._start(files, encoding),
            seed=self.seed,
            tolerance=self.tolerance,
            max_iterations=self.max_iterations,
            min_prob=self.min_prob,
            eval_probs=eval_probs,
            threads=threads,
        )
        if not fit.converged:
            warn(f"the iteration limit came first; perplexity is within a factor {fit.bound:.6g} of the best")
        if self.plot:
            charts.weight_fit(self.plot, fit, names)
        return fit

    def _start(self, files: Sequence[str], encoding: str | None) -> str | list[float] | F64:
        """Return --init as `fit_weights` takes it."""
        if not self.init:
            return "uniform"
        if self.init[0] in ("uniform", "random"):
            return self.init[0]
        return given_weights(self.init, files, encoding)
