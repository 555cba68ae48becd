"""A model as the total uses it: in its normalisation, case and units, and with a floor."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, U32, kept_offsets
from fastngram.base.errors import OptionError
from fastngram.models.batches import sentence_scores
from fastngram.models.id_model import IdModel
from fastngram.normalisation.normaliser import Normaliser
from fastngram.rescoring.hypotheses import Hypotheses
from fastngram.scoring.terms import Floor, Spellings, Term
from fastngram.strings.spans import Spans
from fastngram.text.condensed import Condensed
from fastngram.text.rewriting import in_case
from fastngram.text.sentences import Sentences
from fastngram.text.units import Units


class ModelScores(NamedTuple):
    """One model's scores of some hypotheses."""

    log10: F64  # by hypothesis
    tokens: int  # of all hypotheses, without their </s>
    oov: int


@dataclass(frozen=True)
class LanguageModel:
    """A model that scores whole hypotheses for lists, and single words for a search, with the same result."""

    model: IdModel
    units: Units
    case: str | None
    floor: Floor
    normaliser: Normaliser | None

    def scores(self, hyps: Hypotheses) -> ModelScores:
        """Return the log10 probability of each hypothesis, and the numbers of tokens and OOVs."""
        vocab = self.model.vocab
        if not self._takes_whole_words:
            tokens = self.units.split(self._as_seen(hyps.text()))
            seen = Condensed.encode(vocab.table, tokens, self.model.order)
        else:
            ids = self._ids(in_case(hyps.words, self.case))
            ids[[hyps.table.unk, hyps.table.eos]] = vocab.unk, vocab.eos
            seen = hyps.sentences.renumber(ids)
        return ModelScores(
            log10=sentence_scores(self.model, seen, self.floor),
            tokens=seen.words,
            oov=seen.count(vocab.unk),
        )

    def term(self, weight: float, words: Spans) -> Term:
        """Return the model's part in a search over these words."""
        if not self.units.cuts_words_alone:
            raise OptionError(
                "this tokenizer's pieces depend on the words around them, so it cannot guide a search; "
                "list the best paths with `fastngram nbest`, and rescore those"
            )
        return Term(self.model.scorer, weight, self.floor, self._spellings(words))

    def oovs_among(self, words: Spans) -> list[str]:
        """Return the words that the model can score only with its unknown word."""
        tokens = self._spellings(words).tokens
        unknown_tokens = np.diff(kept_offsets(tokens.offsets, tokens.ids == self.model.vocab.unk))
        is_the_unknown_word = words.equals(self.model.vocab.unknown.encode())
        return words[(unknown_tokens > 0) & ~is_the_unknown_word].to_list()

    @property
    def _takes_whole_words(self) -> bool:
        """Say whether each word is one token of the model."""
        return not self.units.splits_words and self.normaliser is None

    def _as_seen(self, texts: Spans) -> Spans:
        return in_case(texts if self.normaliser is None else self.normaliser.apply(texts), self.case)

    def _spellings(self, words: Spans) -> Spellings:
        """Return each word in the model's own tokens."""
        words = self._as_seen(words)
        if self._takes_whole_words:
            one_each = np.arange(len(words) + 1, dtype=np.int64)
            return Spellings(Sentences(self._ids(words), one_each), start_with_space=False)
        spelled = self.units.split(words)
        if self.units.space is not None:
            is_left = words.lengths > 0  # a normaliser leaves nothing of a mark
            spelled = Spans.paste(f"{self.units.space} ", spelled[is_left]).spread(is_left, "")
        tokens, offsets = spelled.words()
        return Spellings(Sentences(self._ids(tokens), offsets), self.units.space is not None)

    def _ids(self, tokens: Spans) -> U32:
        """Return the id of each token. A token that looks like a sentence marker gets the unknown word."""
        vocab = self.model.vocab
        ids = vocab.ids_or_unknown(tokens)
        ids[(ids == vocab.bos) | (ids == vocab.eos)] = vocab.unk
        return ids
