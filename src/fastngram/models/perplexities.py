"""The perplexity of each of many documents."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, exp10, kept_offsets, ratio
from fastngram.base.errors import warn
from fastngram.base.flags import flag
from fastngram.base.parallel import ordered_map
from fastngram.base.sums import segment_sums
from fastngram.models.batches import sentence_scores
from fastngram.models.id_model import IdModel
from fastngram.strings.spans import Spans
from fastngram.text.documents import DocumentSource, document_texts
from fastngram.text.options import DocumentOptions, TextOptions
from fastngram.text.rewriting import with_words_in_case


@dataclass(frozen=True)
class WordTally:
    """The number of words in some documents, and how many of them are OOVs. Tallies can be added with `+`."""

    words: int = 0
    unknown: int = 0

    def __add__(self, other: WordTally) -> WordTally:
        return WordTally(self.words + other.words, self.unknown + other.unknown)

    def warn_if_mostly_oov(self) -> None:
        """Warn if most of the words are OOVs."""
        if 2 * self.unknown > self.words:
            warn(
                f"{self.unknown:,} of the documents' {self.words:,} words are unknown to the model; "
                f"if it is a model of pieces, give its {flag('--tokenizer')}, "
                f"and check {flag('--normalize')} and {flag('--case')}"
            )


class Perplexities(NamedTuple):
    values: F64  # NaN for a document without words
    tally: WordTally


def perplexities_of(model: IdModel, options: TextOptions, texts: Spans) -> Perplexities:
    """Return the perplexity of each document. Each line that has a token is a sentence."""
    normaliser = options.normaliser
    lines, line_offsets = texts.lines() if normaliser is None else normaliser.split(texts)
    sentences = options.units_or_words.encode(model.vocab.table, with_words_in_case(lines, options.case))
    tokens = np.diff(sentences.offsets) - 1  # with </s>
    has_words = tokens > 1
    offsets = kept_offsets(line_offsets, has_words)
    log10 = segment_sums(sentence_scores(model, sentences)[has_words], offsets)
    document_tokens = segment_sums(tokens[has_words].astype(np.float64), offsets)
    words = int(tokens.sum()) - len(tokens)
    unknown = int(np.count_nonzero(sentences.ids == model.vocab.unk))
    mean_log10 = ratio(log10, document_tokens, otherwise=np.nan)
    return Perplexities(exp10(-mean_log10), WordTally(words, unknown))


def perplexities(
    model: IdModel, source: DocumentSource, options: DocumentOptions, threads: int | None
) -> F64:
    """Return the perplexity of each document of a source."""
    model.require_probabilities("perplexity")
    options = model.reading(options)
    blocks = map(options.after_function, document_texts(source, options, threads))
    parts = list(ordered_map(partial(perplexities_of, model, options), blocks, threads))
    tally = sum((part.tally for part in parts), WordTally())
    tally.warn_if_mostly_oov()
    return np.concatenate([np.empty(0), *(part.values for part in parts)])
