"""Pruning by relative entropy, summed over the whole vocabulary."""

import math

from fastngram.reference.backoff import ArpaModel, backoff_model_of
from fastngram.reference.text import BOS, EOS, Ngram


def prune(model: ArpaModel, threshold: float) -> ArpaModel:
    """Prune a back-off model by relative entropy.

    An n-gram is dropped if its loss is below the threshold, unless a longer n-gram that is kept contains it.
    Its loss is the relative rise in the model's own perplexity if that n-gram alone is dropped.

    Args:
        model (ArpaModel): The model. It must list the history and the suffix of each of its n-grams.
        threshold (float): The lowest loss at which an n-gram is kept.
    Returns:
        ArpaModel: The pruned model, with new back-off weights. It keeps every unigram.
    Examples:
        >>> fg.train(["add the salt", "add the oil"], order=2).save("model.arpa")
        >>> model = fg.reference.ArpaModel("model.arpa")
        >>> len(model.entries), len(fg.reference.prune(model, threshold=1.0).entries)
        (13, 7)
    """
    kept = set()
    for ngram in model.entries:
        if len(ngram) == 1 or _loss(model, ngram[:-1], ngram[-1]) >= threshold:
            kept |= _contained_ngrams(ngram)
    return backoff_model_of(kept, model.prob, model.order)


def _contained_ngrams(ngram: Ngram) -> set[Ngram]:
    contained = set()
    for start in range(len(ngram)):
        for end in range(start + 1, len(ngram) + 1):
            contained.add(ngram[start:end])
    return contained


def _loss(model: ArpaModel, h: Ngram, w: str) -> float:
    """Return the relative rise in the model's own perplexity, if hw alone is dropped."""
    backing_off = [word for word in model.vocab if word == w or (*h, word) not in model.entries]
    probs = [model.prob(word, h) for word in backing_off]
    lower_probs = [model.prob(word, h[1:]) for word in backing_off]
    new_backoff = math.fsum(probs) / math.fsum(lower_probs)

    terms = []
    for prob, lower_prob in zip(probs, lower_probs, strict=True):
        if prob > 0:
            new_prob = new_backoff * lower_prob
            terms.append(prob * math.log(prob / new_prob))
    relative_entropy = _history_prob(model, h) * math.fsum(terms)
    return max(math.expm1(relative_entropy), 0)


def _history_prob(model: ArpaModel, h: Ngram) -> float:
    prob = 1.0
    for position, word in enumerate(h):
        predicted = EOS if word == BOS else word  # sentences start as often as they end
        prob *= model.prob(predicted, h[:position])
    return prob
