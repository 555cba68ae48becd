"""A mixture's likelihood at given weights, and the E-step summed over all tokens."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, Array, chunks
from fastngram.base.parallel import ordered_map
from fastngram.em._reductions import best_probs, sum_posteriors

_BLOCK = 1 << 15  # tokens
_TINY = 1e-100  # a token below this in every model is scaled up, which does not change its posteriors
_MAX_EXPONENT = 709  # exp() overflows above it


@dataclass(frozen=True)
class Point:
    """The likelihood and the E-step at one set of weights. Posteriors are summed over the fitted tokens."""

    weights: F64
    fitted_tokens: int
    fitted_log: float  # the sum of their natural log probabilities
    other_tokens: int  # the tokens that are left out of the fit: below the minimum probability, but not zero
    other_log: float  # the sum of their natural log probabilities
    posterior_sums: F64
    posterior_products: F64  # summed for each pair of models; zeros unless `with_products` was set

    @property
    def tokens(self) -> int:
        return self.fitted_tokens + self.other_tokens

    @property
    def perplexity(self) -> float:
        """Return the perplexity of all tokens, fitted or not."""
        if self.tokens == 0:
            return math.inf
        exponent = -(self.fitted_log + self.other_log) / self.tokens
        return math.exp(exponent) if exponent < _MAX_EXPONENT else math.inf

    @property
    def gradient(self) -> F64:
        """Return the gradient of the mean log-likelihood: the mean of P_k / P."""
        result: F64 = self.posterior_sums / self.weights / self.fitted_tokens
        return result

    @property
    def curvature(self) -> F64:
        """Return minus the Hessian of the mean log-likelihood: the mean of P_j P_k / P^2."""
        result: F64 = self.posterior_products / np.outer(self.weights, self.weights) / self.fitted_tokens
        return result


class _Block(NamedTuple):
    """A block of tokens, each with a row of probabilities."""

    probs: F64
    log_scale: float  # added to the log-likelihood, to undo the scaling of tiny rows


class _Sums(NamedTuple):
    """The E-step, summed over some tokens."""

    log_likelihood: float
    posteriors: F64
    products: F64


def _scaled(probs: F64, best: F64) -> _Block:
    """Return the tokens as a block, in which each tiny row is divided by its best probability."""
    tiny = best < _TINY
    if not tiny.any():
        return _Block(probs, 0.0)
    divisors = np.where(tiny, best, 1)
    return _Block(probs / divisors[:, np.newaxis], float(np.log(best[tiny]).sum()))


def _fitted_and_others(given: Array, min_prob: float) -> tuple[_Block, _Block]:
    """Return two blocks: the tokens that reach `min_prob` in some model, and the other non-zero tokens."""
    probs = np.ascontiguousarray(given, np.float64)
    best = best_probs(probs)
    is_possible = best > 0
    is_fitted = is_possible & (best >= min_prob)
    is_other = is_possible & (best < min_prob)
    others = _scaled(probs[is_other], best[is_other])
    if is_fitted.all():  # the usual case, in which the caller's array need not be copied
        return _scaled(probs, best), others
    return _scaled(probs[is_fitted], best[is_fitted]), others


class Likelihood:
    """The likelihood of some tokens, as a function of the weights.

    A token is fitted if it reaches `min_prob` in some model. A token that is zero in every model is ignored.
    """

    def __init__(self, probs: Array, threads: int | None, min_prob: float = 0) -> None:
        def split(part: slice) -> tuple[_Block, _Block]:
            return _fitted_and_others(probs[part], min_prob)

        self._threads = threads
        self._fitted: list[_Block] = []
        self._others: list[_Block] = []
        for fitted, others in ordered_map(split, chunks(len(probs), _BLOCK), threads):
            self._fitted.append(fitted)
            if len(others.probs):
                self._others.append(others)
        self.fitted_tokens = sum(len(block.probs) for block in self._fitted)
        self.other_tokens = sum(len(block.probs) for block in self._others)

    def at(self, weights: F64, with_products: bool = False) -> Point:
        """Return the likelihood and the E-step at these weights. `Point.curvature` needs `with_products`."""
        fitted = self._sum(self._fitted, weights, with_products)
        others = self._sum(self._others, weights, with_products=False)
        return Point(
            weights=weights,
            fitted_tokens=self.fitted_tokens,
            fitted_log=fitted.log_likelihood,
            other_tokens=self.other_tokens,
            other_log=others.log_likelihood,
            posterior_sums=fitted.posteriors,
            posterior_products=fitted.products,
        )

    def _sum(self, blocks: list[_Block], weights: F64, with_products: bool) -> _Sums:
        def sum_block(block: _Block) -> _Sums:
            scaled_log, posteriors, products = sum_posteriors(block.probs, weights, with_products)
            return _Sums(scaled_log + block.log_scale, posteriors, products)

        models = len(weights)
        log_likelihood = 0.0
        posteriors = np.zeros(models)
        products = np.zeros((models, models))
        for sums in ordered_map(sum_block, blocks, self._threads):
            log_likelihood += sums.log_likelihood
            posteriors += sums.posteriors
            products += sums.products
        return _Sums(log_likelihood, posteriors, products)
