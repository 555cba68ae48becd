"""One model of a mixture."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fastngram.base.arrays import F64, U32
from fastngram.models.id_model import IdModel, State
from fastngram.scoring.scorer import Scorer
from fastngram.tables.all_orders import damaged_tables
from fastngram.text.renumbering import renumber
from fastngram.text.symbols import SymbolTable


@dataclass(frozen=True)
class Component:
    """A model of a mixture, which is scored on the mixture's word ids."""

    model: IdModel
    ids: U32  # the model's id for each word id of the mixture
    unknown_words: int  # how many of the mixture's words share the probability of the model's unknown word

    @classmethod
    def of(cls, model: IdModel, vocab: SymbolTable) -> Component:
        ids = model.vocab.ids_or_unknown(vocab.words)
        return cls(model, ids, int(np.count_nonzero(ids == model.vocab.unk)))

    @property
    def scorer(self) -> Scorer:
        return self.model.scorer

    def scores(self, ids: U32) -> F64:
        """Return the model's log10 probability at each position."""
        renumbered = renumber(ids, self.ids)
        log10, _ = self.model.score_ids(renumbered)
        return self._divide_unknown(log10, renumbered)

    def score_ngrams(self, words: U32) -> F64:
        """Return the model's log10 P(last word | the others) for each row."""
        renumbered = self.ids[words]
        return self._divide_unknown(self.model.score_ngrams(renumbered), renumbered[:, -1])

    def next_scores(self, state: State) -> F64:
        """Return the model's log10 P(w | state) for every word of the mixture."""
        if self.ids.max() >= len(self.model.vocab):
            raise damaged_tables()
        recent_ids = state[max(len(state) - self.model.order + 1, 0) :]  # the last order - 1
        history = renumber(np.array(recent_ids, np.uint32), self.ids)
        scores = self.model.next_scores(tuple(history.tolist()))
        return self._divide_unknown(scores.take(self.ids), self.ids)

    def _divide_unknown(self, scores: F64, words: U32) -> F64:
        """Divide the unknown word's probability among the model's OOVs, in place, and return the scores."""
        scores[words == self.model.vocab.unk] -= math.log10(self.unknown_words)
        return scores
