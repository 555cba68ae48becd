"""Fitting the interpolation weights with the lowest perplexity, with a bound on the distance from it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastngram import signatures
from fastngram.base.arrays import F64, Array, chunks
from fastngram.base.display import aligned
from fastngram.base.errors import FastNgramError, InputError, OptionError, real_number, whole_number
from fastngram.base.keywords import public
from fastngram.base.parallel import ordered_map
from fastngram.em._reductions import posteriors_by_token
from fastngram.em.likelihood import Likelihood, Point
from fastngram.em.newton import newton_target
from fastngram.em.options import FittingOptions
from fastngram.pickles import PickledByName

MIN_WEIGHT = 1e-30
_ROUNDING = 1e-13  # the relative rounding error that a log-likelihood may have
_PRINTED_ROUNDING = 0.011  # how far from 1 the sum of given weights may be


@dataclass(frozen=True, repr=False)
class WeightFit(PickledByName):
    """The result of `fit_weights`.

    Attributes:
        weights (ndarray of float): A weight for each model. They are positive, and sum to 1.
        perplexity (float): The perplexity of the mixture with these weights.
        bound (float): An upper bound on perplexity / best possible perplexity, over the fitted tokens.
        converged (bool): False if the iteration limit was reached before the tolerance.
        iterations (int): The number of iterations that were run.
        tokens (int): The number of tokens in the perplexity: all but `zero_probs`.
        zero_probs (int): The number of tokens that have probability zero in every model.
        below_min_prob (int): The number of tokens that count in the perplexity, but not in the fit.
        history (list of float): The perplexity at the start and after each iteration.
        weight_history (ndarray of float): A row of weights for each item of `history`.
        eval_history (list of float or None): The perplexity of `eval_probs` for each item of `history`.

    Examples:
        >>> fit = fg.fit_weights([[0.4, 0.1], [0.1, 0.4], [0.0, 0.0]])
        >>> round(fit.perplexity, 3), fit.tokens, fit.zero_probs, fit.converged
        (4.0, 2, 1, True)
    """

    weights: F64
    perplexity: float
    bound: float
    converged: bool
    iterations: int
    tokens: int
    zero_probs: int
    below_min_prob: int
    history: list[float]
    weight_history: F64
    eval_history: list[float] | None

    def __repr__(self) -> str:
        return aligned(
            {
                "perplexity": self.perplexity,
                "weights": self.weights.tolist(),
                "tokens": self.tokens,
                "iterations": self.iterations,
                "converged": self.converged,
            }
        )


def _checked_probs(given: ArrayLike, name: str, threads: int | None) -> Array:
    """Return the probabilities as an array of floats, with a row for each token."""
    try:
        probs = np.asarray(given)
        if probs.dtype.kind != "f":
            probs = probs.astype(np.float64)
    except ValueError:
        raise InputError(f"{name} must be numbers, with as many for every token") from None
    if probs.ndim != 2 or not probs.size:
        raise InputError(
            f"{name} must have a row for each token and a column for each model, not shape {probs.shape}"
        )

    def is_in_range(part: slice) -> bool:
        return bool(probs[part].min() >= 0 and probs[part].max() <= 1)

    if not all(ordered_map(is_in_range, chunks(len(probs)), threads)):
        in_range = (probs >= 0) & (probs <= 1)
        token, model = np.argwhere(~in_range)[0]
        raise InputError(
            f"{name}[{token}, {model}] is {probs[token, model]}; give linear probabilities from 0 to 1"
        )
    return probs


def checked_weights(given: Any, models: int) -> F64:
    """Return the weights scaled to sum to 1 exactly, since they may have been rounded for printing."""
    weights = np.array([real_number("a weight", weight, 0) for weight in given])
    if len(weights) != models:
        raise OptionError(f"there are {len(weights)} weights for {models} models; give one for each")
    if abs(weights.sum() - 1) > _PRINTED_ROUNDING:
        raise OptionError(f"the weights sum to {weights.sum():g}; make them sum to 1")
    result: F64 = weights / weights.sum()
    return result


def m_step(point: Point) -> F64:
    """Return the new weights: each model's mean posterior. The E-step, in posteriors.pxd, gave their sums."""
    return point.posterior_sums / point.fitted_tokens


@public(signatures.fit_weights)
def fit_weights(
    probs: ArrayLike,
    *,
    init: str | Sequence[float] | F64 = "uniform",
    eval_probs: ArrayLike | None = None,
    threads: int | None = None,
    fitting: FittingOptions,
) -> WeightFit:
    """Find the interpolation weights that give some tokens the lowest perplexity.

    Args:
        probs (array-like of shape (tokens, models)): Each model's probability of each token, not its log.
        init (str or list of float, default "uniform"): The starting weights: "uniform", "random" or a list.
        eval_probs (array-like, optional): The probabilities of held-out tokens, laid out like `probs`. Their
            perplexity at each iteration is recorded.
        threads (int, optional): The number of threads; by default the usable cores.

    Returns:
        WeightFit: The weights, their perplexity, and the history of the iterations.

    Raises:
        InputError: If `probs` is not a table of probabilities, or no token is left to fit.
        OptionError: If another argument is out of range.

    Examples:
        >>> fit = fg.fit_weights([[0.5, 0.0], [0.5, 0.0], [0.5, 0.0], [0.0, 0.5]])
        >>> fit.weights.round(3).tolist()
        [0.75, 0.25]
    """
    return fitted_weights(probs, init, fitting, eval_probs, threads)


def fitted_weights(
    probs: ArrayLike,
    init: str | Sequence[float] | F64,
    fitting: FittingOptions,
    eval_probs: ArrayLike | None,
    threads: int | None,
) -> WeightFit:
    """Return the result of `fit_weights`."""
    table = _checked_probs(probs, "probs", threads)
    models = table.shape[1]
    eval_table = None
    if eval_probs is not None:
        eval_table = _checked_probs(eval_probs, "eval_probs", threads)
        if eval_table.shape[1] != models:
            raise InputError(f"eval_probs has {eval_table.shape[1]} models, but probs has {models}")

    start = _starting_weights(init, models, fitting.seed)
    likelihood = Likelihood(table, threads, fitting.min_prob)
    if not likelihood.fitted_tokens:
        raise InputError(
            "no token is left to fit: in every model, each is zero or below the minimum probability"
        )

    def point_at(weights: F64) -> Point:
        positive = np.maximum(weights, MIN_WEIGHT)
        return likelihood.at(positive / positive.sum(), with_products=fitting.method == "newton")

    step = _newton_step if fitting.method == "newton" else _em_step
    point = point_at(start)
    history = [point.perplexity]
    weight_history = [point.weights]
    iterations = 0
    # By Jensen's inequality, the largest gradient bounds perplexity / best possible perplexity.
    while point.gradient.max() > 1 + fitting.tolerance and iterations < fitting.max_iterations:
        point = step(point, point_at)
        history.append(point.perplexity)
        weight_history.append(point.weights)
        iterations += 1

    eval_history = None
    if eval_table is not None:
        eval_likelihood = Likelihood(eval_table, threads)
        eval_history = [eval_likelihood.at(weights).perplexity for weights in weight_history]
    bound = max(float(point.gradient.max()), 1.0)
    return WeightFit(
        weights=point.weights,
        perplexity=point.perplexity,
        bound=bound,
        converged=bound <= 1 + fitting.tolerance,
        iterations=iterations,
        tokens=point.tokens,
        zero_probs=len(table) - point.tokens,
        below_min_prob=point.other_tokens,
        history=history,
        weight_history=np.array(weight_history),
        eval_history=eval_history,
    )


def token_posteriors(probs: ArrayLike, weights: Sequence[float] | F64) -> F64:
    """Return the posterior probability of each model for each token, which is the E-step of EM.

    Args:
        probs (array-like of shape (tokens, models)): Each model's probability of each token, not its log.
        weights (list of float): A weight for each model. They must sum to 1.

    Returns:
        ndarray of shape (tokens, models): P(model | token). A token that has probability zero in the mixture
            gets a row of zeros.

    Examples:
        >>> fg.token_posteriors([[0.3, 0.1], [0.2, 0.2]], [0.5, 0.5]).round(3).tolist()
        [[0.75, 0.25], [0.5, 0.5]]
    """
    table = np.asarray(_checked_probs(probs, "probs", None), np.float64)
    # Scaling a row does not change its posteriors, and keeps them from underflowing.
    best = table.max(axis=1, keepdims=True)
    scaled = np.ascontiguousarray(table / np.where(best > 0, best, 1))
    posteriors = posteriors_by_token(scaled, checked_weights(weights, table.shape[1]))
    result: F64 = np.nan_to_num(posteriors)  # an impossible token has 0 / 0
    return result


def _starting_weights(init: str | Sequence[float] | F64, models: int, seed: int | None) -> F64:
    if not isinstance(init, str):
        return checked_weights(init, models)
    if init == "uniform":
        return np.full(models, 1 / models)
    if init == "random":
        if seed is not None:
            seed = whole_number("seed", seed, 0)
        return np.random.default_rng(seed).dirichlet(np.ones(models))
    raise OptionError(f"the starting weights must be uniform, random or a list, not {init!r}")


def _gain(before: Point, after: Point) -> float:
    """Return the gain in log-likelihood per token, plus an allowance for rounding error."""
    allowance = _ROUNDING * (abs(before.fitted_log) + before.fitted_tokens)
    return (after.fitted_log - before.fitted_log + allowance) / before.fitted_tokens


def _no_worse(before: Point, after: Point) -> Point:
    """Return `after` with at least the likelihood of `before`, so that rounding never shows as a loss."""
    return replace(after, fitted_log=max(after.fitted_log, before.fitted_log))


def _em_step(point: Point, point_at: Callable[[F64], Point]) -> Point:
    """Return the point after one iteration of EM."""
    better = point_at(m_step(point))
    if _gain(point, better) < 0:
        raise FastNgramError("perplexity rose in an EM step, which is a fault in fastngram; please report it")
    return _no_worse(point, better)


def _newton_step(point: Point, point_at: Callable[[F64], Point]) -> Point:
    """Return the point after a Newton step, or after an EM step if that is guaranteed to gain more."""
    largest_gradient = point.gradient.max()
    if largest_gradient > 4:  # far from the optimum EM is faster: Newton would only double a tiny weight
        return _em_step(point, point_at)
    target = newton_target(point.weights, point.gradient, point.curvature)
    # EM gains at least the Kullback-Leibler divergence of its new weights from the old ones.
    guaranteed_em_gain = np.sum(m_step(point) * np.log(np.maximum(point.gradient, MIN_WEIGHT)))
    # The step stops short of the target. That keeps the weights positive, and keeps an early step from
    # shrinking a weight so much that it would take many iterations to grow back.
    margin = np.clip(largest_gradient - 1, 0.001, 0.1)
    for step_size in (1 - margin, 0.5):
        candidate = point_at(point.weights + step_size * (target - point.weights))
        if _gain(point, candidate) >= max(guaranteed_em_gain, 0):
            return _no_worse(point, candidate)
    return _em_step(point, point_at)
