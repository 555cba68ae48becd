"""The public `Mixture`, which wraps a `MixtureModel`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fastngram import pickles, signatures
from fastngram.base.arrays import F64
from fastngram.base.errors import OptionError
from fastngram.base.keywords import checks_keywords, public
from fastngram.em.fitting import checked_weights
from fastngram.mixing.advice import warn_if_mismatched
from fastngram.mixing.mixture_model import MixtureModel
from fastngram.models.backoff import BackoffModel
from fastngram.models.batches import Batches
from fastngram.models.description import Description
from fastngram.models.id_model import IdModel
from fastngram.models.model import Model, id_model_of
from fastngram.text.options import ScoredTextOptions
from fastngram.text.sources import Source

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Mixture(Model, pickles.Version1Methods):
    """A linear interpolation of models: P(w|h) is the sum of weight * P(w|h), over all their words.

    Args:
        models (list of Model): The models, which may differ in order, method and vocabulary.
        weights (list of float, optional): A weight for each model, summing to 1. Default: uniform.
        bayesian (bool, default False): Whether to take the weights as priors. At each history, a model's
            weight is then proportional to its prior times its probability of that history.

    Examples:
        >>> salt = fg.train(["add the salt"], order=2, smoothing="mle")
        >>> oil = fg.train(["add the oil"], order=2, smoothing="mle")
        >>> round(fg.Mixture([salt, oil], [0.75, 0.25]).prob("salt", "the"), 2)
        0.75
    """

    @checks_keywords
    def __init__(
        self, models: Sequence[Model], weights: ArrayLike | None = None, *, bayesian: bool = False
    ) -> None:
        if not all(isinstance(model, Model) for model in models):
            raise TypeError("a mixture is made of models; open files with fastngram.load")
        if not models:
            raise OptionError("a mixture needs at least one model")
        parts = [id_model_of(model) for model in models]
        for part in parts:
            part.require_probabilities("a mixture")
        if weights is None:
            weights = np.full(len(models), 1 / len(models))
        self._adopt(MixtureModel.of(parts, checked_weights(weights, len(models)), bayesian), models)
        warn_if_mismatched(parts)

    def _adopt(self, mixture: MixtureModel, models: Sequence[Model]) -> None:
        super().__init__(mixture)
        self._mixture = mixture
        self.models = tuple(models)
        self.weights = mixture.weights
        self.bayesian = mixture.bayesian

    @public(signatures.Mixture_token_probs)
    def token_probs(self, source: Source, threads: int | None = None, *, text: ScoredTextOptions) -> F64:
        """Return each model's probability of each token of a text, for `fastngram.fit_weights`.

        If no model has an unknown word, an OOV of all models gets zeros, and so plays no part in a fit.

        Args:
            source (file or iterable): A path, an open file, or an iterable of strings or of token lists.
            threads (int, optional): How many threads to use. Default: the usable cores.

        Returns:
            ndarray of shape (tokens, models): The probabilities, not their logarithms.
        """
        batches = Batches(self._mixture, source, threads, text, skip_blank=True)
        blocks = list(batches.map(self._mixture.component_probs))
        if not any(map(len, blocks)):
            raise batches.empty()
        return np.concatenate(blocks)

    def merge(self, threads: int | None = None) -> Model:
        """Merge the mixture into one static back-off model.

        Args:
            threads (int, optional): How many threads to use. Default: the usable cores.

        Returns:
            Model: A model with the n-grams of all models. Their probabilities are exact, and those that it
                backs off for are close.
        """
        origin = {"smoothing": "merged", "weights": self.weights.tolist()}
        of_mixture = self._mixture.description
        description = Description(origin=origin, units=of_mixture.units, normaliser=of_mixture.normaliser)
        return Model(BackoffModel.of(self._mixture.merged(threads), description, threads))


def as_model(inner: IdModel) -> Model:
    """Return the public `Model` or `Mixture` that wraps an `IdModel`."""
    if not isinstance(inner, MixtureModel):
        return Model(inner)
    mixture = Mixture.__new__(Mixture)
    mixture._adopt(inner, [as_model(part) for part in inner.models])
    return mixture
