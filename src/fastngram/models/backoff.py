"""Back-off models: a log10 probability and a back-off weight for each n-gram, as in ARPA."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from fastngram.base.arrays import F32, U32, Array, aligned_zeros
from fastngram.base.parallel import drained, taken
from fastngram.base.progress import tracked
from fastngram.models.description import Description, ModelKind
from fastngram.models.id_model import Arrays, Header, IdModel
from fastngram.models.lookup import LookupModel
from fastngram.storage.backoff_arrays import BACKOFF, LOG_PROB, BackoffArrays
from fastngram.tables.all_orders import Tables
from fastngram.tables.levels import Level
from fastngram.tables.packed_table import Allocate, Column
from fastngram.text.symbols import SymbolTable


class BackoffBuilder:
    """Builds a back-off model an order at a time. Weights have a row for each n-gram, as in BackoffArrays."""

    def __init__(
        self,
        vocab: SymbolTable,
        order: int,
        unigrams: F32,
        threads: int | None,
        quantize: bool = False,
        allocate: Allocate = aligned_zeros,
    ) -> None:
        from fastngram.models import signed_zero  # opening a binary model builds nothing

        self._order = order
        self._threads = threads
        self._quantize = quantize
        self._allocate = allocate
        self.vocab = vocab.ranked_by(unigrams[:, LOG_PROB])

        unigrams = unigrams.copy()
        signed_zero.clear_marks(unigrams[:, BACKOFF])
        self.tables = Tables(unigrams.view(np.uint32))

        backoffs = Column(self.tables.unigrams[:, BACKOFF])
        word_ids = np.arange(len(unigrams), dtype=np.uint32)
        self._unmarked_slots = signed_zero.unmarked_slots(backoffs, word_ids)  # in the highest order so far

    def add_order(self, history: U32, word: U32, weights: F32) -> U32:
        """Add the n-grams of the next order, and return their slots.

        `history` has the slots of their histories. A weight of -0 in `weights` is overwritten with +0.
        """
        from fastngram.models import signed_zero

        has_backoffs = self.tables.order + 1 < self._order  # the highest order is never a history
        signed_zero.clear_marks(weights[:, BACKOFF])
        columns = [self._coded(weights[:, LOG_PROB])]
        if has_backoffs:
            columns.append(self._coded(weights[:, BACKOFF]))

        signed_zero.mark_histories(self.tables, self._unmarked_slots, history, self._threads, self._allocate)
        slots = self.tables.add_order(history, word, columns, self._threads, self._allocate)
        if has_backoffs:
            has_repeats = self.tables.higher[-1].size < len(slots)
            rows = _last_rows(slots) if has_repeats else slice(None)
            backoffs = Column(columns[BACKOFF].numbers[rows], columns[BACKOFF].codebook)
            self._unmarked_slots = signed_zero.unmarked_slots(backoffs, slots[rows])
        return slots

    def _coded(self, values: F32) -> Column:
        from fastngram.models.coding import coded_weights  # it imports counts/, which loading does not need

        return coded_weights(values, self._quantize, self._threads, self._allocate)

    def model(self, description: Description) -> BackoffModel:
        """Return the model, once every order has been added."""
        return BackoffModel(self.vocab, replace(description, is_quantized=self._quantize), self.tables)


class BackoffModel(LookupModel):
    """A model whose tables hold log10 probabilities and back-off weights."""

    KIND = ModelKind.BACKOFF

    @staticmethod
    def of(
        arrays: BackoffArrays, description: Description, threads: int | None = None, quantize: bool = False
    ) -> BackoffModel:
        """Return the model of these arrays. They are emptied on the way, to free memory for the tables."""
        description = replace(description, ngrams=arrays.sizes(), has_unknown=arrays.has_unknown)
        weights = drained(arrays.weights)
        return BackoffModel.packed(arrays.vocab, arrays.levels, weights, description, threads, quantize)

    @staticmethod
    def packed(
        vocab: SymbolTable,
        levels: list[Level],
        weights: Iterator[F32],
        description: Description,
        threads: int | None,
        quantize: bool,
    ) -> BackoffModel:
        """Return the model of these levels, and empty their list. `weights` yields one order at a time."""
        order = len(levels)
        builder = BackoffBuilder(vocab, order, next(weights), threads, quantize)
        ngrams = [(level.history, level.word) for level in levels]
        levels.clear()  # this frees the suffixes
        _, slots = ngrams.pop(0)  # a word's slot is its id
        for _ in tracked("packing the tables", range(2, order + 1)):
            history, word = ngrams.pop(0)
            history = taken(slots, history, threads)  # from rows to slots
            slots = builder.add_order(history, word, next(weights))
        return builder.model(description)

    def backoff_form(self, threads: int | None) -> BackoffArrays:
        levels, values = self.tables.unpack(threads)
        weights = [bits.view(np.float32) for bits in values]
        return BackoffArrays(self.vocab, levels, weights, self.description.has_unknown)

    def quantized(self, threads: int | None) -> IdModel:
        if self.description.is_quantized:
            return self
        return BackoffModel.of(self.backoff_form(threads), self.description, threads, quantize=True)

    def listing(self) -> tuple[list[Level], list[Array]]:
        arrays = self.backoff_form(None)
        return arrays.levels, [arrays.listed(order) for order in range(1, self.order + 1)]

    @classmethod
    def restore(cls, header: Header, arrays: Arrays) -> Self:
        """Return the model from the header and arrays that stored() returned."""
        vocab, tables = cls.restore_tables(header, arrays)
        return cls(vocab, Description.from_json(header["details"]), tables)


def _last_rows(slots: U32) -> Array:
    """Return the row of each n-gram's last occurrence, whose values are the ones that the table keeps."""
    _, rows_from_end = np.unique(slots[::-1], return_index=True)
    return len(slots) - 1 - rows_from_end
