"""Adding and removing words, as a new probability for every word after every history."""

import math
import statistics
from collections.abc import Iterable, Mapping

from fastngram.reference.backoff import ArpaModel, Entry
from fastngram.reference.model import Model
from fastngram.reference.text import BOS, EOS, Ngram, Vocabulary


def edit(
    model: ArpaModel,
    add: Mapping[str, str | None] | None = None,
    remove: Iterable[str] = (),
    keep: Iterable[str] | None = None,
) -> Model:
    """Add words to a back-off model, remove others, and divide each history by its new total.

    Args:
        model (ArpaModel): The model.
        add (mapping, optional): For each new word, the known word whose probability it shares, or None for a
            unigram with the median probability.
        remove (iterable of str, optional): The words to remove.
        keep (iterable of str, optional): The only ordinary words to keep, besides the new words.
    Returns:
        Model: The edited model.
    Examples:
        >>> fg.train(["add the salt", "add the oil"], order=2, smoothing="witten-bell").save("model.arpa")
        >>> model = fg.reference.ArpaModel("model.arpa")
        >>> edited = fg.reference.edit(model, add={"pepper": "salt"})
        >>> round(edited.prob("pepper", "the") / model.prob("salt", "the"), 3)
        0.5
    """
    like = {word: word for word in model.vocab} | {word: other or word for word, other in (add or {}).items()}
    ordinary = [word for word in model.vocab if word not in (BOS, EOS, model.vocab.unknown)]

    def share(word: str) -> float:
        return 1 / list(like.values()).count(like[word])

    # The median is over the words that there are once the probabilities have been shared.
    unigrams = [model.prob(like[word]) * share(word) for word in like if like[word] in ordinary]
    unigrams += [
        model.prob(like[word]) * share(word) for word in add or {} if like[word] == model.vocab.unknown
    ]
    median = statistics.median_low([prob for prob in unigrams if prob > 0] or [1.0])
    alone = {(word,): Entry(math.log10(median)) for word, other in (add or {}).items() if other is None}
    extended = ArpaModel._from_entries(model.entries | alone, model.order)

    removed = set(remove) | (set() if keep is None else set(ordinary) - set(keep))
    words = [word for word in like if word not in removed]

    def weight(h: Ngram, w: str) -> float:
        return extended.prob(like[w], [like[word] for word in h]) * share(w)

    def prob(h: Ngram, w: str) -> float:
        total = math.fsum(weight(h, word) for word in words)
        return weight(h, w) / total if total > 0 else prob(h[1:], w)

    return Model(Vocabulary(words), model.order, prob)
