"""The flags of `mix estimate`, `mix apply` and `mix models`."""

from __future__ import annotations

import math
from collections.abc import Sequence

import click

import fastngram as fg
from fastngram.base.arrays import F64
from fastngram.base.errors import warn
from fastngram.base.options import Section
from fastngram.cli import charts, options
from fastngram.cli.parsing import INPUT, Flag, Several
from fastngram.mixing.streams import distinct_stems
from fastngram.mixing.weights_file import read_weights

NUMBERS = r"[\d.][\d.,eE+-]*"  # one number, or several that are joined by commas


def _log_base(text: str) -> float:
    return math.e if text == "e" else float(text)


streams = click.argument("streams", nargs=-1, required=True, type=INPUT)
log_base = click.option(
    "--log-base",
    cls=Flag,
    section=Section.INPUT,
    type=_log_base,
    metavar="BASE",
    help="Plain streams hold logarithms to this base, such as 10 or e.",
)
init = click.option(
    "--init",
    cls=Several,
    section=Section.FITTING,
    takes=NUMBERS,
    metavar="START",
    help="The weights to start from: uniform, random, numbers, or a weights file.  [default: uniform]",
)
plot = options.plot("the perplexity and the weights at each iteration")


def given_weights(values: Sequence[str], files: Sequence[str], encoding: str | None) -> list[float] | F64:
    """Return the weights of the files from an option's values, which are numbers or name a weights file."""
    try:
        return [float(number) for number in ",".join(values).split(",")]
    except ValueError:
        return read_weights(values[0], distinct_stems(files), encoding)


def starting_weights(
    init: Sequence[str], files: Sequence[str], encoding: str | None
) -> str | list[float] | F64:
    """Return the values of --init as `fit_weights` takes them."""
    if not init:
        return "uniform"
    if init[0] in ("uniform", "random"):
        return init[0]
    return given_weights(init, files, encoding)


def conclude_fit(fit: fg.WeightFit, names: Sequence[str], plot: str | None) -> None:
    """Warn if a fit has not converged, and draw its chart if one is wanted."""
    if not fit.converged:
        warn(f"the iteration limit came first; perplexity is within a factor {fit.bound:.6g} of the best")
    if plot:
        charts.weight_fit(plot, fit, names)
