"""Scoring a text with a model, a block of sentences at a time and on several threads."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Generic, NamedTuple, TypeVar

import numpy as np

from fastngram.base.arrays import F64, Bools, offsets_of
from fastngram.base.errors import OptionError, warn
from fastngram.base.flags import flag
from fastngram.base.limits import NONE
from fastngram.base.parallel import ordered_map
from fastngram.files.input import Input, PathName
from fastngram.files.output import open_output
from fastngram.models.id_model import IdModel
from fastngram.models.results import Encoded, Perplexity, TokenScores, perplexity_of
from fastngram.scoring.terms import Floor
from fastngram.strings.spans import Spans
from fastngram.text.condensed import Condensed
from fastngram.text.markers import StrayMarkers
from fastngram.text.options import TextOptions
from fastngram.text.preparing import TextBlock
from fastngram.text.sentences import Sentences
from fastngram.text.sources import Source, describe, no_sentences, text_blocks
from fastngram.text.unknown_words import commonest_unknown

Result = TypeVar("Result")


def sentence_scores(model: IdModel, block: Sentences | Condensed, floor: Floor | None = None) -> F64:
    """Return the log10 probability of each sentence."""
    ids = block.ids
    scores, _ = model.score_ids(ids)
    if floor is not None:
        scores[scores == -np.inf] = floor.log10
        if floor.word != NONE:  # among ids, NONE opens a sentence without <s>
            scores[ids == floor.word] = floor.log10
    return block.sums(scores)


def token_scores(model: IdModel, block: Sentences) -> TokenScores:
    """Return the scores of the predicted tokens: all but the id that opens each sentence."""
    log10, matched_orders = model.score_ids(block.ids)
    predicted = block.predicted
    return TokenScores(
        log10=log10[predicted],
        order=matched_orders[predicted],
        oov=block.ids[predicted] == model.vocab.unk,
        offsets=block.offsets - np.flatnonzero(~predicted).searchsorted(block.offsets),
    )


@dataclass(frozen=True)
class _PerplexitySums:
    """The sums over some sentences from which a perplexity is computed. They can be added with `+`."""

    log10_prob: float = 0.0
    log10_prob_excluding_oov: float = 0.0
    tokens: int = 0
    oov: int = 0
    zero_probs: int = 0
    sentences: int = 0

    @classmethod
    def of(cls, scores: TokenScores, sentences: int) -> _PerplexitySums:
        """Return the sums over these tokens."""
        return cls(
            log10_prob=float(scores.log10.sum()),
            log10_prob_excluding_oov=float(scores.log10[~scores.oov].sum()),
            tokens=len(scores.log10),
            oov=int(np.count_nonzero(scores.oov)),
            zero_probs=int(np.count_nonzero(np.isneginf(scores.log10))),
            sentences=sentences,
        )

    def __add__(self, other: _PerplexitySums) -> _PerplexitySums:
        return _PerplexitySums(
            log10_prob=self.log10_prob + other.log10_prob,
            log10_prob_excluding_oov=self.log10_prob_excluding_oov + other.log10_prob_excluding_oov,
            tokens=self.tokens + other.tokens,
            oov=self.oov + other.oov,
            zero_probs=self.zero_probs + other.zero_probs,
            sentences=self.sentences + other.sentences,
        )

    def perplexity(self) -> Perplexity:
        """Return the result for a text with these sums."""
        return Perplexity(
            perplexity=perplexity_of(self.log10_prob, self.tokens),
            perplexity_excluding_oov=perplexity_of(self.log10_prob_excluding_oov, self.tokens - self.oov),
            log10_prob=self.log10_prob,
            tokens=self.tokens,
            oov=self.oov,
            zero_probs=self.zero_probs,
            sentences=self.sentences,
        )


class _EncodedBlock(NamedTuple):
    sentences: Sentences
    has_text: Bools  # for each sentence, whether its line was not blank


class _CheckedResult(NamedTuple, Generic[Result]):
    result: Result
    mostly_oov_lines: Spans | None  # the block's lines, if most of their words are OOVs


class Batches:
    """A text, read in blocks for one model. `bos`, `eos` and `skip_blank` are as in Sentences.encode()."""

    def __init__(
        self,
        model: IdModel,
        source: Source | Encoded,
        threads: int | None,
        options: TextOptions,
        *,
        bos: bool = True,
        eos: bool = True,
        skip_blank: bool = False,
    ) -> None:
        self._model = model
        self._source = source
        self._threads = threads
        self._options = model.reading(options)
        if self._options.units or self._options.normalize:  # nothing else has a use for these
            self._options = replace(self._options, threads=threads, by_line=not skip_blank)
        self._bos = bos
        self._eos = eos
        self._skip_blank = skip_blank
        self._mostly_oov_lines: Spans | None = None  # the first such block, for the examples in a warning

    def map(self, work: Callable[[Sentences], Result]) -> Iterator[Result]:
        """Return an iterator over the result of `work` for each block, in order."""
        if isinstance(self._source, Encoded):
            return ordered_map(work, self._blocks_of(self._source), self._threads)
        return self._encode_and_map(self._source, work)

    def _encode_and_map(self, source: Source, work: Callable[[Sentences], Result]) -> Iterator[Result]:
        def encode_and_work(text: TextBlock) -> tuple[_CheckedResult[Result], StrayMarkers]:
            block = self._encode(text)
            is_mostly_oov = self._skip_blank and self._is_mostly_oov(block)
            checked = _CheckedResult(work(block), text.lines if is_mostly_oov else None)
            return checked, block.stray_markers

        for result, mostly_oov_lines in self._map_lines(source, encode_and_work):
            if self._mostly_oov_lines is None:  # keep the first in the text, whichever thread finishes first
                self._mostly_oov_lines = mostly_oov_lines
            yield result

    def _is_mostly_oov(self, block: Sentences) -> bool:
        words = len(block.ids) - 2 * len(block)  # without each <s> and </s>
        return 2 * int(np.count_nonzero(block.ids == self._model.vocab.unk)) > words

    def _encode(self, text: TextBlock) -> Sentences:
        """Return a row for each text, which holds all of its sentences."""
        table = self._model.vocab.table
        block = Sentences.encode(table, text.lines, bos=self._bos, eos=self._eos, skip_blank=self._skip_blank)
        return block if text.offsets is None else replace(block, offsets=block.offsets[text.offsets])

    def _check_usable(self, encoded: Encoded) -> None:
        if encoded._vocab is not self._model.vocab or not self._bos or not self._eos:
            raise OptionError("encoded sentences serve only the model that made them, with bos and eos")

    def _blocks_of(self, encoded: Encoded) -> Iterable[Sentences]:
        self._check_usable(encoded)
        if not self._skip_blank:
            return encoded._blocks
        pairs = zip(encoded._blocks, encoded._filled, strict=True)
        return (block[np.flatnonzero(has_text)] for block, has_text in pairs)

    def _map_lines(
        self, source: Source, work: Callable[[TextBlock], tuple[Result, StrayMarkers]]
    ) -> Iterator[Result]:
        """Yield the result of `work` for each block of lines, and warn of the stray markers that it found."""
        all_stray_markers = StrayMarkers()
        blocks = text_blocks(source, self._options)
        # The threads read ahead. A process that writes to our pipe and waits for the scores would deadlock,
        # so each burst of live input is finished before more is read.
        bursts = source.live.bursts(blocks) if isinstance(source, Input) and source.live else [blocks]
        for burst in bursts:
            for result, stray_markers in ordered_map(work, burst, self._threads):
                all_stray_markers += stray_markers
                yield result
        all_stray_markers.warn()

    def encoded(self) -> Encoded:
        """Return the whole source as word ids."""

        def encode_to_keep(text: TextBlock) -> tuple[_EncodedBlock, StrayMarkers]:
            # Copying frees the spare capacity of the tokeniser's arrays.
            sentences = Sentences.concatenate([self._encode(text)])
            first_lines = text.lines if text.offsets is None else text.lines[text.offsets[:-1]]
            has_text = first_lines.strip().lengths > 0
            return _EncodedBlock(sentences, has_text), sentences.stray_markers

        if isinstance(self._source, Encoded):
            self._check_usable(self._source)
            return self._source
        blocks = list(self._map_lines(self._source, encode_to_keep))
        return Encoded(
            self._model.vocab,
            [block.sentences for block in blocks],
            [block.has_text for block in blocks],
        )

    def sentence_scores(self) -> F64:
        """Return the log10 probability of each sentence."""
        if isinstance(self._source, Encoded):
            blocks = self.map(partial(sentence_scores, self._model))
        else:
            blocks = self._map_lines(self._source, self._score_lines)
        return np.concatenate([np.empty(0), *blocks])

    def scores_as_text(self) -> Iterator[bytes]:
        """Return an iterator over blocks of text, with the log10 probability of a sentence on each line."""

        def score_and_format(text: TextBlock) -> tuple[bytes, StrayMarkers]:
            scores, stray_markers = self._score_lines(text)
            return Spans.from_numbers(scores).to_lines(), stray_markers

        assert not isinstance(self._source, Encoded)
        return self._map_lines(self._source, score_and_format)

    def _score_lines(self, text: TextBlock) -> tuple[F64, StrayMarkers]:
        block: Sentences | Condensed
        if self._bos and self._eos and not self._skip_blank and text.offsets is None:
            block = Condensed.encode(self._model.vocab.table, text.lines, self._model.order)
        else:
            block = self._encode(text)
        return sentence_scores(self._model, block), block.stray_markers

    def token_scores(self) -> TokenScores:
        """Return the scores of every token."""
        score_block = partial(token_scores, self._model)
        parts = [score_block(Sentences.concatenate([]))]  # gives the arrays their types if there is no text
        parts.extend(self.map(score_block))
        sentence_lengths = np.concatenate([np.diff(part.offsets) for part in parts])
        return TokenScores(
            log10=np.concatenate([part.log10 for part in parts]),
            order=np.concatenate([part.order for part in parts]),
            oov=np.concatenate([part.oov for part in parts]),
            offsets=offsets_of(sentence_lengths),
        )

    def perplexity(self, word_probs: IO[bytes] | None) -> Perplexity:
        """Return the perplexity. The probability of each token is written to `word_probs`, one a line."""

        def sums_and_lines(block: Sentences) -> tuple[_PerplexitySums, bytes]:
            scores = token_scores(self._model, block)
            sums = _PerplexitySums.of(scores, sentences=len(block.ids) - len(scores.log10))
            if word_probs is None:
                return sums, b""
            probs = self._model.probs(block.ids)[block.predicted]
            return sums, Spans.from_numbers(probs).to_lines()

        total = _PerplexitySums()
        for sums, lines in self.map(sums_and_lines):
            total += sums
            if word_probs is not None:
                word_probs.write(lines)
        if total.tokens == 0:
            raise self.empty()

        words = total.tokens - total.sentences  # without each </s>
        if 2 * total.oov > words:
            examples = ""
            if self._mostly_oov_lines is not None:
                examples = f", such as {commonest_unknown(self._mostly_oov_lines, self._model.vocab)}"
            warn(
                f"{self._source_name}: {total.oov:,} of its {words:,} words are unknown to the "
                f"model{examples}; check that it has the case ({flag('--case')}), "
                f"spelling ({flag('--normalize')}) and "
                f"units ({flag('--units')}, {flag('--tokenizer')}) of the training text"
            )
        return total.perplexity()

    def empty(self) -> Exception:
        """Return the error to raise if the source has no sentences."""
        return no_sentences(self._source_name, self._options)

    @property
    def _source_name(self) -> str:
        return "the text" if isinstance(self._source, Encoded) else describe(self._source)


def perplexity_of_text(
    model: IdModel,
    source: Source | Encoded,
    options: TextOptions,
    word_probs: PathName | None,
    threads: int | None,
) -> Perplexity:
    """Return the perplexity of a whole text, and write each token's probability to `word_probs`, if given."""
    model.require_probabilities("perplexity")
    batches = Batches(model, source, threads, options, skip_blank=True)
    if word_probs is None:
        return batches.perplexity(None)
    with open_output(word_probs) as stream:
        return batches.perplexity(stream)
