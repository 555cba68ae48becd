"""Linear interpolation and its weights."""

import math
from collections.abc import Sequence

from fastngram.reference.backoff import ArpaModel, backoff_model_of
from fastngram.reference.model import Model
from fastngram.reference.text import BOS, Ngram, Vocabulary


def posteriors(probs: Sequence[Sequence[float]], weights: Sequence[float]) -> tuple[float, list[float]]:
    """Do the E-step of EM for interpolation weights. Tokens to which every model gives zero are skipped.

    Args:
        probs (list of list of float): A row for each token, with the probability that each model gives it.
        weights (list of float): The weight of each model.
    Returns:
        tuple of (float, list of float): The natural log-likelihood, and each model's mean posterior.
    Examples:
        >>> log_likelihood, means = fg.reference.posteriors([[0.75, 0.25]], [0.5, 0.5])
        >>> round(log_likelihood, 3), means
        (-0.693, [0.75, 0.25])
    """
    possible_tokens = [token_probs for token_probs in probs if any(token_probs)]
    log_likelihood = 0.0
    posterior_sums = [0.0] * len(weights)
    for token_probs in possible_tokens:
        weighted = [weight * prob for weight, prob in zip(weights, token_probs, strict=True)]
        mixed = sum(weighted)
        log_likelihood += math.log(mixed)
        for model_number, weighted_prob in enumerate(weighted):
            posterior_sums[model_number] += weighted_prob / mixed
    return log_likelihood, [total / len(possible_tokens) for total in posterior_sums]


def fit_weights(
    probs: Sequence[Sequence[float]], tolerance: float = 1e-6, max_iterations: int = 100_000
) -> list[float]:
    """Fit interpolation weights by plain EM, starting from uniform weights.

    Args:
        probs (list of list of float): A row for each token, with the probability that each model gives it.
        tolerance (float, default 1e-6): Stop when no weight grows by more than this fraction.
        max_iterations (int, default 100000): Stop after this many iterations in any case.
    Returns:
        list of float: The weight of each model.
    Examples:
        >>> weights = fg.reference.fit_weights([[0.5, 0.0], [0.5, 0.0], [0.0, 0.5]])
        >>> [round(weight, 3) for weight in weights]
        [0.667, 0.333]
    """
    model_count = len(probs[0])
    weights = [1 / model_count] * model_count
    for _ in range(max_iterations):
        _, updated = posteriors(probs, weights)
        if all(new <= old * (1 + tolerance) for new, old in zip(updated, weights, strict=True)):
            break
        weights = updated
    return weights


class Mixture(Model):
    """A linear interpolation of models, over the union of their vocabularies.

    A model's unknown-word probability is shared evenly by the unknown word and by the mixture's words that
    are OOV for that model.

    Args:
        models (list of Model): The reference models to interpolate.
        weights (list of float): The weight of each model. They sum to 1.
        bayesian (bool, default False): Whether to also weight each model by its probability of the history.
    Examples:
        >>> models = [fg.reference.train([text], 1, "mle") for text in ("salt", "oil")]
        >>> fg.reference.Mixture(models, [0.75, 0.25]).prob("salt")
        0.375
    """

    def __init__(self, models: Sequence[Model], weights: Sequence[float], *, bayesian: bool = False) -> None:
        self._models = models
        self._weights = weights
        self._bayesian = bayesian
        words: set[str] = set()
        for model in models:
            words |= model.vocab - {model.vocab.unknown}
        order = max(model.order for model in models)
        super().__init__(Vocabulary(words), order, self._mixed_prob)

    def _mixed_prob(self, h: Ngram, w: str) -> float:
        weights = self._weights_after(h)
        probs = [self._component_prob(model, h, w) for model in self._models]
        return sum(weight * prob for weight, prob in zip(weights, probs, strict=True)) / sum(weights)

    def _weights_after(self, h: Ngram) -> Sequence[float]:
        """Return the models' weights after this history, without normalising them."""
        if not self._bayesian:
            return self._weights
        joint_probs = []
        for model, weight in zip(self._models, self._weights, strict=True):
            joint_probs.append(weight * self._history_prob(model, h))
        if not any(joint_probs):  # a history that every model rules out is no evidence
            return self._weights
        return joint_probs

    def _history_prob(self, model: Model, h: Ngram) -> float:
        prob = 1.0
        for position, word in enumerate(h):
            if word != BOS:
                prob *= self._component_prob(model, h[:position], word)
        return prob

    def _component_prob(self, model: Model, h: Ngram, w: str) -> float:
        if w in model.vocab and w != self.vocab.unknown:
            return model.prob(w, h)
        oov_words = len(self.vocab) - len(model.vocab)
        return model.prob(w, h) / (oov_words + 1)


def merge(models: Sequence[ArpaModel], weights: Sequence[float], *, bayesian: bool = False) -> ArpaModel:
    """Merge back-off models into one back-off model, by static interpolation.

    Args:
        models (list of ArpaModel): The models. Each must list the history of each of its n-grams.
        weights (list of float): The weight of each model. They sum to 1.
        bayesian (bool, default False): Whether to also weight each model by its probability of the history.
    Returns:
        ArpaModel: The model that lists the n-grams of all the models, each with its probability in the
            mixture.
    Examples:
        >>> fg.train(["add salt"], order=2).save("salt.arpa")
        >>> fg.train(["add oil"], order=2).save("oil.arpa")
        >>> models = [fg.reference.ArpaModel(path) for path in ("salt.arpa", "oil.arpa")]
        >>> merged = fg.reference.merge(models, [0.5, 0.5])
        >>> ("add", "salt") in merged.entries, ("add", "oil") in merged.entries
        (True, True)
    """
    mixture = Mixture(models, weights, bayesian=bayesian)
    ngrams = {ngram for model in models for ngram in model.entries}
    return backoff_model_of(ngrams, mixture.prob, mixture.order)
