"""The perplexity of each of many documents."""

from __future__ import annotations

from dataclasses import dataclass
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
from fastngram.text.documents import (
    NORMALIZERS,
    DocumentSource,
    Normalizer,
    document_texts,
    normalized,
    normalizer_of,
)
from fastngram.text.options import TextOptions
from fastngram.text.rewriting import with_words_in_case
from fastngram.text.units import Units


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


def perplexities_of(model: IdModel, units: Units, texts: Spans, case: str | None) -> Perplexities:
    """Return the perplexity of each document. Each line that has a token is a sentence."""
    lines, line_offsets = texts.lines()
    sentences = units.encode(model.vocab.table, with_words_in_case(lines, case))
    tokens = np.diff(sentences.offsets) - 1  # with </s>
    has_words = tokens > 1
    offsets = kept_offsets(line_offsets, has_words)
    log10 = segment_sums(sentence_scores(model, sentences)[has_words], offsets)
    document_tokens = segment_sums(tokens[has_words].astype(np.float64), offsets)
    words = int(tokens.sum()) - len(tokens)
    unknown = int(np.count_nonzero(sentences.ids == model.vocab.unk))
    mean_log10 = ratio(log10, document_tokens, otherwise=np.nan)
    return Perplexities(exp10(-mean_log10), WordTally(words, unknown))


class Normalizers(NamedTuple):
    """A normaliser, in the field that says where it runs.

    Our own normalisers run in the workers that score. A user's function may be neither thread-safe nor
    picklable, so it runs where the text is read.
    """

    when_read: Normalizer | None
    when_scored: Normalizer | None

    @staticmethod
    def of(normalize: str | Normalizer | None) -> Normalizers:
        normalizer = normalizer_of(normalize)
        is_ours = normalizer in NORMALIZERS.values()
        return Normalizers(None, normalizer) if is_ours else Normalizers(normalizer, None)


def perplexities(
    model: IdModel,
    source: DocumentSource,
    options: TextOptions,
    normalize: str | Normalizer | None,
    threads: int | None,
) -> F64:
    """Return the perplexity of each document of a source."""
    model.require_probabilities("perplexity")
    options = options.or_units(model.description.units)
    normalizers = Normalizers.of(normalize)

    def score(texts: Spans) -> Perplexities:
        texts = normalized(texts, normalizers.when_scored)
        return perplexities_of(model, options.units_or_words, texts, options.case)

    blocks = (normalized(texts, normalizers.when_read) for texts in document_texts(source, options, threads))
    parts = list(ordered_map(score, blocks, threads))
    tally = sum((part.tally for part in parts), WordTally())
    tally.warn_if_mostly_oov()
    return np.concatenate([np.empty(0), *(part.values for part in parts)])
