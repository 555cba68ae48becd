"""A mixture as users see it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64
from fastngram.base.errors import OptionError, warn
from fastngram.base.keywords import checks_keywords
from fastngram.em.fitting import checked_weights
from fastngram.mixing.mixture_model import MixtureModel
from fastngram.models.backoff import BackoffModel
from fastngram.models.batches import Batches
from fastngram.models.description import Description
from fastngram.models.id_model import IdModel
from fastngram.models.model import Model, id_model_of
from fastngram.text.sources import Source, TextOptions

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Mixture(Model, pickles.Version1Methods):
    """P(w|h) = the sum over models of weight * P(w|h), over the union of their vocabularies.

    Args:
        models: They may differ in order, method and vocabulary.
        weights: One for each model, summing to 1; by default uniform.
        bayesian: Take the weights as priors. At each history a model's weight is then proportional to its
            prior times its probability of that history.
    """

    @checks_keywords()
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
        if len({part.description.units for part in parts}) > 1:
            warn("the models differ in their units, so the mixture takes words; give --units or --tokenizer")
        if weights is None:
            weights = np.full(len(models), 1 / len(models))
        self._adopt(MixtureModel.of(parts, checked_weights(weights, len(models)), bayesian), models)

    def _adopt(self, mixture: MixtureModel, models: Sequence[Model]) -> None:
        super().__init__(mixture)
        self._mixture = mixture
        self.models = tuple(models)
        self.weights = mixture.weights
        self.bayesian = mixture.bayesian

    @checks_keywords(TextOptions.of)
    def token_probs(
        self,
        source: Source,
        threads: int | None = None,
        *,
        encoding: str | None = None,
        **reading: Any,
    ) -> F64:
        """Return each model's probability of each token of a text, as `fastngram.fit_weights` takes them.

        If no model has an unknown word, a token that none knows gets zeros, and so plays no part in a fit.

        Args:
            source: A path, an open file, or an iterable of strings or of token lists.
            threads: How many to use; by default the usable cores.
            encoding: Of a file without a byte-order mark; by default UTF-8.
            **reading: `input_format`, `column`, `units`, `tokenizer`, `encoding_errors` or `skip_bad`, as in
                `fastngram.train`.
        """
        options = TextOptions.of(encoding, **reading)
        batches = Batches(self._mixture, source, threads, options, skip_blank=True)
        blocks = list(batches.map(self._mixture.component_probs))
        if not any(map(len, blocks)):
            raise batches.empty()
        return np.concatenate(blocks)

    def merge(self, threads: int | None = None) -> Model:
        """Return one back-off model with the n-grams of all. Those are exact, and others are close.

        Args:
            threads: How many to use; by default the usable cores.
        """
        origin = {"smoothing": "merged", "weights": self.weights.tolist()}
        description = Description(origin=origin, units=self._mixture.description.units)
        return Model(BackoffModel.of(self._mixture.merged(threads), description, threads))


def as_model(inner: IdModel) -> Model:
    """Return the public face of any kind of model."""
    if not isinstance(inner, MixtureModel):
        return Model(inner)
    mixture = Mixture.__new__(Mixture)
    mixture._adopt(inner, [as_model(part) for part in inner.models])
    return mixture
