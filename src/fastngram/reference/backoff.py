"""The definition of a back-off model, read from a well-formed ARPA file."""

import math
from collections.abc import Callable
from typing import NamedTuple

from fastngram.reference.counts import unpadded
from fastngram.reference.model import Model, log10
from fastngram.reference.text import BOS, Ngram, OpenFile, PathName, Vocabulary, token_lists

_WRITTEN_FOR_ZERO = -99  # what an ARPA file has in place of log10(0)
_UNLISTED_WORD_LOG10 = -100  # the score of an OOV word in a model without <unk>


class Entry(NamedTuple):
    """The numbers on an n-gram's line."""

    log10_prob: float
    log10_backoff: float = 0.0


class ArpaModel(Model):
    """A back-off model that is read from an ARPA file.

    Args:
        source (str, Path or open file): The ARPA file.
    Attributes:
        entries (dict): The log10 probability and the log10 back-off weight of each n-gram, keyed by its tuple
            of words.
    Examples:
        >>> fg.train(["add the salt", "add the oil"], order=2).save("model.arpa")
        >>> round(fg.reference.ArpaModel("model.arpa").score("add the salt"), 3)
        -1.149
    """

    def __init__(self, source: PathName | OpenFile) -> None:
        entries, order = _read_arpa(source)
        self._set_up(entries, order)

    @classmethod
    def _from_entries(cls, entries: dict[Ngram, Entry], order: int) -> "ArpaModel":
        model = cls.__new__(cls)  # __init__ would want a file
        model._set_up(entries, order)
        return model

    def _set_up(self, entries: dict[Ngram, Entry], order: int) -> None:
        self.entries = entries
        vocab = Vocabulary(ngram[0] for ngram in entries if len(ngram) == 1)
        super().__init__(vocab, order, self._backoff_prob)

    def _backoff_prob(self, h: Ngram, w: str) -> float:
        return float(10 ** self._backoff_log10(unpadded(h), w))

    def _backoff_log10(self, h: Ngram, w: str) -> float:
        """Return log10 P(w|h): the listed value of hw, or else backoff(h) + log10 P(w|h')."""
        if (*h, w) in self.entries:
            listed = self.entries[*h, w].log10_prob
            if w == BOS and listed == 0:  # lmplz's way to say that <s> is never predicted
                return -math.inf
            return listed
        if not h:
            return _UNLISTED_WORD_LOG10
        backoff = self.entries[h].log10_backoff if h in self.entries else 0.0
        return backoff + self._backoff_log10(h[1:], w)


def _read_arpa(source: PathName | OpenFile) -> tuple[dict[Ngram, Entry], int]:
    """Return the entries of an ARPA file, and its order."""
    rows = token_lists(source)
    entries = {}
    order = 0
    for fields in rows[rows.index(["\\data\\"]) :]:
        if fields == ["\\end\\"]:
            break
        if fields[0].endswith("-grams:"):
            order += 1
        elif order > 0:
            ngram = tuple(fields[1 : order + 1])
            has_backoff = len(fields) > order + 1
            backoff = _logarithm(fields[order + 1]) if has_backoff else 0.0
            entries[ngram] = Entry(_logarithm(fields[0]), backoff)
    return entries, order


def _logarithm(field: str) -> float:
    value = float(field)
    return -math.inf if value == _WRITTEN_FOR_ZERO else value


def backoff_model_of(ngrams: set[Ngram], prob: Callable[[str, Ngram], float], order: int) -> ArpaModel:
    """Return the back-off model that lists these n-grams, each with the probability prob(w, h).

    The back-off weight of each history h gives its unlisted words the same total probability as `prob` does.
    """
    entries = {}
    for ngram in sorted(ngrams):
        entries[ngram] = Entry(log10(prob(ngram[-1], ngram[:-1])))
    model = ArpaModel._from_entries(entries, order)

    histories = {ngram[:-1] for ngram in ngrams if len(ngram) > 1}
    for h in sorted(histories, key=len):  # a back-off weight depends on the shorter histories' weights
        unlisted = [w for w in model.vocab if (*h, w) not in ngrams]
        mass = math.fsum(prob(w, h) for w in unlisted)
        lower_mass = math.fsum(model.prob(w, h[1:]) for w in unlisted)
        if lower_mass > 0:
            model.entries[h] = Entry(model.entries[h].log10_prob, log10(mass / lower_mass))
    return model
