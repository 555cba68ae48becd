"""Sampling sentences from a model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from fastngram.base.arrays import F64, Array, exp10
from fastngram.base.errors import real_number, whole_number
from fastngram.base.options import Form, Options, option
from fastngram.models.id_model import IdModel
from fastngram.text.sources import Sentence
from fastngram.text.symbols import SymbolTable

_MIN_TEMPERATURE = 1e-9  # below it, the likeliest word is always taken


@dataclass(frozen=True, kw_only=True)
class SamplingOptions(Options):
    """How sentences are drawn."""

    seed: int | None = option(
        None,
        "The same seed gives the same sentences.",
        form=Form.INTEGER,
        check=partial(whole_number, least=0),
        default_in_words="a new one each time",
    )
    temperature: float = option(
        1.0,
        "Below 1 favours likely words, and 0 always takes the likeliest.",
        check=partial(real_number, least=0),
    )
    top_k: int | None = option(
        None,
        "Draw only among this many of the likeliest words.",
        form=Form.INTEGER,
        check=partial(whole_number, least=1),
    )
    max_words: int = option(
        100, "Cut a sentence off after this many words.", check=partial(whole_number, least=1)
    )


def sampled_sentence(model: IdModel, context: Sentence, options: SamplingOptions) -> str:
    """Return a random continuation of the start of a sentence."""
    model.vocab.require_words()
    sampler = _Sampler(model.vocab, options)
    history = model.history_of(context, starts_sentence=True)
    words = []
    for _ in range(options.max_words):
        word = sampler.draw(model.next_scores(history))
        if word == model.vocab.eos:
            break
        words.append(model.vocab.word(word))
        history = model.within_reach((*history, word))
    return model.description.units.join(words, starts_sentence=not context)


class _Sampler:
    """Draws words other than `<s>` and the unknown word."""

    def __init__(self, vocab: SymbolTable, options: SamplingOptions) -> None:
        self._vocab = vocab
        self._random = np.random.default_rng(options.seed)
        self._temperature = max(options.temperature, _MIN_TEMPERATURE)
        self._top_k = 1 if options.temperature < _MIN_TEMPERATURE else options.top_k

    def draw(self, log10: F64) -> int:
        """Return the id of a random word, or of `</s>` if no word can occur.

        `log10` has the score of every word. The scores of `<s>` and the unknown word are overwritten.
        """
        log10[self._vocab.bos] = -np.inf
        log10[self._vocab.unk] = -np.inf
        words: Array = np.arange(len(log10))
        if self._top_k is not None:
            from fastngram.models.prediction import best

            words, log10 = best(words, log10, self._top_k, self._vocab)

        highest = log10.max(initial=-np.inf)
        if not np.isfinite(highest):
            return self._vocab.eos
        weights = exp10((log10 - highest) / self._temperature)
        cumulative = np.cumsum(weights)
        point = self._random.random() * cumulative[-1]
        chosen = np.searchsorted(cumulative, point, side="right")
        return int(words[chosen])
