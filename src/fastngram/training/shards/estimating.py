"""From counted shards to a model, or to an ARPA file that is streamed."""

from __future__ import annotations

import math
import mmap
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import DTypeLike

from fastngram.base.arrays import F32, F64, U8, U32, U64, Array, aligned_zeros, chunks
from fastngram.base.errors import OptionError
from fastngram.base.flags import flag
from fastngram.base.progress import tracked
from fastngram.counts.level_counts import LevelCounts
from fastngram.files.input import PathName
from fastngram.models.backoff import BackoffBuilder, BackoffModel
from fastngram.models.counted import CountedBuilder, CountedModel, StoredCounts
from fastngram.runners.interface import identity
from fastngram.runners.local import in_temporary_folder
from fastngram.smoothing.backoff_form import as_log10
from fastngram.smoothing.method import CountFormula, HistoryCounts, Method, Shardable
from fastngram.storage import arpa_writer
from fastngram.strings.spans import Spans
from fastngram.tables.all_orders import Tables
from fastngram.training.base import Recipe, Training
from fastngram.training.shards.counting import ShardedCounts
from fastngram.training.shards.exchange import Evaluation, Exchange, FinishedNgrams, LevelValues

SUGGESTED_METHODS = ("kneser-ney", "witten-bell", "stupid-backoff", "plus-delta", "mle")  # for a message
_MIN_BYTES_ON_DISK = 1 << 16  # smaller arrays stay in memory, since each mapping holds a file open
_BYTES_PER_WRITE = 1 << 21


def as_shardable(method: type[Method]) -> type[Shardable]:
    """Return the method. Raises OptionError if it needs all the counts in memory."""
    if not issubclass(method, Shardable):
        raise OptionError(
            f"{method.NAME} is not supported with {flag('--memory')} or "
            f"{flag('--scheduler', keyword='client')}; "
            f"leave those out, or choose from {', '.join(SUGGESTED_METHODS)}"
        )
    return method


class ShardedTraining(Training):
    """Training from shards. Tables are built in temporary files, which the system pages as memory allows."""

    def __init__(
        self, counts: ShardedCounts, recipe: Recipe, folder: PathName | None, threads: int | None
    ) -> None:
        super().__init__(recipe, threads)
        self._counts = counts
        self._folder = folder
        self._description = replace(recipe.description, ngrams=counts.sizes)
        self._unigrams = counts.unigram_level(adjusted=recipe.method.ADJUSTS_COUNTS)

    def _exchange_weights(self) -> Exchange:
        """Return the log10 probability and the log10 back-off weight of every n-gram."""
        method = self._recipe.method
        vocab = self._counts.vocab
        method.check_backoff_form()
        unigram_probs = method.estimate(self._unigrams, method.uniform(len(vocab)), threads=1).probs
        if not method.PREDICTS_BOS:
            unigram_probs[vocab.bos] = 0
        evaluation = Evaluation(
            evaluate=partial(_evaluate_weights, method),
            adjusts_counts=method.ADJUSTS_COUNTS,
            unigram_probs=unigram_probs,
            unigram_values=as_log10(unigram_probs),
            history_type=np.float32,
        )
        return Exchange(self._counts, evaluation)

    def _exchange_counts(self, formula: CountFormula) -> Exchange:
        """Return the count of every n-gram, and its HistoryCounts."""
        evaluation = Evaluation(
            evaluate=partial(_evaluate_counts, formula),
            adjusts_counts=False,
            unigram_probs=np.zeros(len(self._counts.vocab)),  # unused, since counts do not back off
            unigram_values=self._unigrams.kept_counts(),
            history_type=np.dtype((np.uint64, len(HistoryCounts._fields))),
        )
        return Exchange(self._counts, evaluation)

    def _write_arpa(self, path: PathName) -> list[int]:
        sizes = self._counts.sizes
        top_order = arpa_writer.filled_orders(sizes)
        if top_order == 1:  # the model is small, and may need the bigram that only write() adds
            model = self._backoff_model(quantize=False)
            arpa_writer.write(path, model.backoff_form(self._threads))
        else:
            exchange = self._exchange_weights()
            lines = partial(_arpa_lines, self._counts.vocab.words, top_order)
            arpa_writer.write_sections(
                path, sizes[:top_order], self._counts.vocab.unknown, lambda order: exchange.map(lines, order)
            )
        return sizes

    def _backoff_model(self, quantize: bool) -> BackoffModel:
        counts = self._counts
        exchange = self._exchange_weights()
        unigrams = _weight_rows(exchange.unigrams())
        builder = BackoffBuilder(counts.vocab, counts.order, unigrams, self._threads, quantize, self._on_disk)
        for size in tracked("packing the tables", counts.sizes[1:]):
            weights = self._array_on_disk((size, 2), np.float32)
            history, word = self._collect(exchange, builder.tables, _weight_rows, out_values=weights)
            builder.add_order(history, word, weights)
        return builder.model(self._description)

    def _counted_model(self, formula: CountFormula) -> CountedModel:
        counts = self._counts
        exchange = self._exchange_counts(formula)
        count_rows = partial(_count_rows, counts.vocab.bos)
        unigrams = StoredCounts(*count_rows(exchange.unigrams()).T)
        empty_history = formula.history_counts(self._unigrams)
        builder = CountedBuilder(counts.vocab, empty_history, unigrams, self._threads, self._on_disk)
        for size in tracked("packing the tables", counts.sizes[1:]):
            stored = self._array_on_disk((size, len(StoredCounts._fields)), np.uint64)
            history, word = self._collect(exchange, builder.tables, count_rows, out_values=stored)
            builder.add_order(history, word, StoredCounts(*stored.T))
        return builder.model(self._description, formula)

    def _collect(
        self,
        exchange: Exchange,
        tables: Tables,
        values_of: Callable[[FinishedNgrams], Array],
        out_values: Array,
    ) -> tuple[U32, U32]:
        """Write the next order's values to `out_values`. Return its n-grams' history slots and last words."""
        history = self._array_on_disk((len(out_values),), np.uint32)
        word = self._array_on_disk((len(out_values),), np.uint32)
        start = 0
        for rows in exchange.map(identity, tables.order + 1):
            end = start + len(rows.words)
            history[start:end] = tables.find(rows.words[:, :-1])
            word[start:end] = rows.words[:, -1]
            out_values[start:end] = values_of(rows)
            start = end
        return history, word

    def _array_on_disk(self, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
        size = math.prod(shape) * np.dtype(dtype).itemsize
        return self._on_disk(size).view(dtype).reshape(shape)

    def _on_disk(self, size: int) -> U8:
        """Return `size` zero bytes, mapped from a temporary file unless they are few."""
        if size < _MIN_BYTES_ON_DISK:
            return aligned_zeros(size)
        with in_temporary_folder(self._folder), tempfile.TemporaryFile(dir=self._folder) as file:
            # The file is not sparse, so that a full disk is an error here and not a SIGBUS later.
            for part in chunks(size, _BYTES_PER_WRITE):
                file.write(bytes(part.stop - part.start))
            file.flush()
            return np.frombuffer(mmap.mmap(file.fileno(), 0), np.uint8)


def _evaluate_weights(method: Method, levels: list[LevelCounts], lower_probs: F64) -> Iterator[LevelValues]:
    for probs, backoffs in method.estimates(method.adjusted(levels, threads=1), lower_probs, threads=1):
        yield LevelValues(ngram_values=as_log10(probs), history_values=as_log10(backoffs), probs=probs)


def _evaluate_counts(
    formula: CountFormula, levels: list[LevelCounts], lower_probs: F64
) -> Iterator[LevelValues]:
    for level in levels:
        history_counts = np.stack(formula.history_counts(level), axis=1)
        yield LevelValues(
            ngram_values=level.counts, history_values=history_counts, probs=np.zeros(level.size)
        )


def _weight_rows(rows: FinishedNgrams) -> F32:
    """Return the weights of some n-grams as BackoffArrays holds them."""
    return np.stack((rows.as_ngram, rows.as_history), axis=1)


def _count_rows(bos: int, rows: FinishedNgrams) -> U64:
    """Return the counts of some n-grams, with a column for each field of StoredCounts."""
    is_initial = rows.words[:, 0] == bos
    return np.column_stack((rows.as_ngram, rows.as_history, is_initial))


def _arpa_lines(vocab: Spans, top_order: int, rows: FinishedNgrams) -> arpa_writer.Lines:
    text = arpa_writer.format_lines(vocab, rows.words, _weight_rows(rows), top_order)
    return arpa_writer.Lines(bytes(text), len(rows.words))
