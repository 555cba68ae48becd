"""From an ARPA file to a back-off model."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F32, U32, Bools, GrowingArray
from fastngram.base.errors import warn
from fastngram.base.limits import NONE
from fastngram.base.parallel import ordered_map
from fastngram.files.input import Input
from fastngram.models.backoff import BackoffBuilder, BackoffModel
from fastngram.models.description import Description
from fastngram.storage.arpa_reader import ArpaBlock, ArpaFile, Section
from fastngram.storage.backoff_arrays import (
    LOG_PROB,
    MISSING_WORD_LOG_PROB,
    BackoffArrays,
    mark_bos_impossible,
)
from fastngram.strings.spans import Spans
from fastngram.tables.levels import word_ids


def read_arpa(source: Input, threads: int | None, unknown: str | None) -> BackoffModel:
    """Return the model in an ARPA file, with a warning for each irregularity that was tolerated."""
    file = ArpaFile(source, unknown)
    loader = _ArpaLoader(file, threads)
    for section in file.higher_orders():
        loader.add_order(section)
    model = loader.model()
    loader.warn_of_oddities(model)
    return model


class _LinkedBlock(NamedTuple):
    block: ArpaBlock
    history_slots: U32  # NONE for an n-gram whose history or suffix is not in the tables


class _ArpaLoader:
    """Builds a model from an ARPA file, by putting each order's n-grams straight into the tables.

    An n-gram whose history or suffix is not listed is set aside, and added at the end.
    """

    def __init__(self, file: ArpaFile, threads: int | None) -> None:
        self._file = file
        self._threads = threads
        self._lines_by_order = [0] * file.order
        self._above_zero = 0
        self._set_aside: list[ArpaBlock] = []

        block = file.parse(1, file.unigram_lines)
        self._tally(block)
        unigrams = _placeholders(len(file.vocab))
        unigrams[block.words[:, 0]] = block.weights
        log_probs = unigrams[:, LOG_PROB]
        is_listed = ~np.isnan(log_probs)
        self._distinct_unigrams = int(is_listed.sum())
        self._has_unknown = bool(is_listed[file.vocab.unk])
        self._has_bos = bool(is_listed[file.vocab.bos])
        self._bos_listed_at_zero = mark_bos_impossible(log_probs, file.vocab.bos)
        _score_missing_words(file, inout_log_probs=log_probs)

        self._builder = BackoffBuilder(file.vocab, file.order, unigrams, threads)

    def _tally(self, block: ArpaBlock) -> None:
        self._lines_by_order[block.order - 1] += len(block.words)
        self._above_zero += block.above_zero

    def _parse_and_link(self, order: int, lines: Spans) -> _LinkedBlock:
        block = self._file.parse(order, lines)
        tables = self._builder.tables
        history_slots = tables.find(block.words[:, :-1])
        if order > 2:  # a bigram's suffix is a word, which is always there
            lacks_suffix = tables.find(block.words[:, 1:]) == NONE
            history_slots[lacks_suffix] = NONE
        return _LinkedBlock(block, history_slots)

    def add_order(self, section: Section) -> None:
        """Read the n-grams of the next order into the tables."""
        capacity = self._file.plausible_size(section.order)
        histories = GrowingArray(np.uint32, capacity)
        last_words = GrowingArray(np.uint32, capacity)
        weights = GrowingArray(np.float32, 2 * capacity)
        parse = partial(self._parse_and_link, section.order)
        for block, history_slots in ordered_map(parse, section.runs, self._threads):
            self._tally(block)
            is_linked = history_slots != NONE
            if not is_linked.all():
                self._set_aside.append(_select_ngrams(block, ~is_linked))
                block = _select_ngrams(block, is_linked)
                history_slots = history_slots[is_linked]
            histories.extend(history_slots)
            last_words.extend(block.words[:, -1])
            weights.extend(block.weights.ravel())
        self._builder.add_order(histories.values, last_words.values, weights.values.reshape(-1, 2))

    def model(self) -> BackoffModel:
        """Return the model, once every order has been added. If n-grams were set aside, it is rebuilt."""
        words = len(self._file.vocab)
        listed_words = words if self._has_unknown else words - 1
        higher_sizes = [table.size for table in self._builder.tables.higher]
        description = Description(
            origin={"smoothing": None},
            ngrams=[listed_words, *higher_sizes],
            has_unknown=self._has_unknown,
            has_bos=self._has_bos,
            bos_listed_at_zero=self._bos_listed_at_zero,
        )
        model = self._builder.model(description)
        if not self._set_aside:
            return model
        arrays = _with_more_ngrams(model.backoff_form(self._threads), self._set_aside)
        return BackoffModel.of(arrays, description, self._threads)

    def warn_of_oddities(self, model: BackoffModel) -> None:
        """Warn of a header that miscounts, of repeated n-grams, and of probabilities above 1."""
        name = self._file.name
        declared = self._file.declared
        found = self._lines_by_order
        distinct = [self._distinct_unigrams, *model.description.ngrams[1:]]
        if found != declared:
            warn(f"{name}: the header counts {declared} n-grams, but the file has {found}")
        if distinct != found:
            repeats = sum(found) - sum(distinct)
            warn(f"{name}: {repeats:,} n-grams are listed more than once; the last line counts")
        if self._above_zero:
            warn(f"{name}: {self._above_zero:,} log probabilities lie just above 0, and were read as 0")


def _placeholders(size: int) -> F32:
    """Return the weights of `size` placeholders."""
    weights = np.zeros((size, 2), np.float32)
    weights[:, LOG_PROB] = np.nan
    return weights


def _select_ngrams(block: ArpaBlock, is_kept: Bools) -> ArpaBlock:
    return ArpaBlock(block.words[is_kept], block.weights[is_kept])


def _score_missing_words(file: ArpaFile, inout_log_probs: F32) -> None:
    """Give a score to each of the special words that the file does not list."""
    is_missing = np.isnan(inout_log_probs)
    inout_log_probs[is_missing] = MISSING_WORD_LOG_PROB
    if is_missing[file.vocab.bos]:
        inout_log_probs[file.vocab.bos] = -np.inf
    if is_missing[file.vocab.eos]:
        warn(f"{file.name}: the model has no </s>, so the end of a sentence scores {MISSING_WORD_LOG_PROB:g}")


class _PlacedWeights(NamedTuple):
    order: int
    rows: U32  # of the new level of that order
    weights: F32


def _with_more_ngrams(arrays: BackoffArrays, blocks: Sequence[ArpaBlock]) -> BackoffArrays:
    """Return the model with the n-grams of `blocks`, and a placeholder for each missing history or suffix."""
    from fastngram.counts.from_ngrams import NgramCounter  # most files do not need it

    counter = NgramCounter(len(arrays.levels))
    placed = []
    for order, weights in enumerate(arrays.weights, 1):
        rows = counter.add(word_ids(arrays.levels[:order], slice(None)))
        placed.append(_PlacedWeights(order, rows, weights))
    for block in blocks:
        rows = counter.add(block.words)
        placed.append(_PlacedWeights(block.order, rows, block.weights))

    levels = counter.levels(len(arrays.vocab))
    weights_by_order = [_placeholders(level.size) for level in levels]
    for part in placed:
        weights_by_order[part.order - 1][part.rows] = part.weights
    return BackoffArrays(arrays.vocab, levels, weights_by_order, arrays.has_unknown)
