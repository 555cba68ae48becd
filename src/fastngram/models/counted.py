"""Count-backed models: integer counts in the tables, and a formula evaluated in float64 at lookup."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from fastngram.base.arrays import F64, U32, U64, Array, Bools, aligned_zeros
from fastngram.base.errors import real_number
from fastngram.base.parallel import taken
from fastngram.base.progress import tracked
from fastngram.counts.level_counts import LevelCounts
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.models.backoff import BackoffModel
from fastngram.models.coding import coded_rows
from fastngram.models.description import Description, ModelKind
from fastngram.models.id_model import Arrays, Header, IdModel
from fastngram.models.lookup import Formula, LookupModel
from fastngram.smoothing.backoff_form import log_weights
from fastngram.smoothing.method import CountFormula, Estimate, HistoryCounts
from fastngram.smoothing.plus_delta import PlusDelta
from fastngram.smoothing.stupid_backoff import StupidBackoff
from fastngram.smoothing.witten_bell import WittenBell
from fastngram.storage.backoff_arrays import BackoffArrays
from fastngram.tables.all_orders import Tables
from fastngram.tables.levels import Level, subset
from fastngram.tables.packed_table import Allocate
from fastngram.text.symbols import SymbolTable

# The columns of a stored row that are read here. They are in the order of the fields of StoredCounts.
_NGRAM_COUNT = 0
_TOTAL = 1
_FOLLOWERS = 2


class StoredCounts(NamedTuple):
    """The counts that are kept for each n-gram of one order. The last three describe it as a history h."""

    ngram_count: U64
    total: U64  # c(h)
    followers: U64  # N1+(h)
    initial: Bools  # whether h starts with <s>


class CountedBuilder:
    """Builds a count-backed model an order at a time. `empty` has the counts of the empty history."""

    def __init__(
        self,
        vocab: SymbolTable,
        empty: HistoryCounts,
        unigrams: StoredCounts,
        threads: int | None,
        allocate: Allocate = aligned_zeros,
    ) -> None:
        self._vocab = vocab.ranked_by(unigrams.ngram_count)
        self._threads = threads
        self._allocate = allocate

        empty_history_row = np.zeros((1, len(StoredCounts._fields)), np.uint64)
        empty_history_row[0, _TOTAL] = empty.total[0]
        empty_history_row[0, _FOLLOWERS] = empty.followers[0]
        coded = coded_rows(*unigrams, threads)
        self._rows = [empty_history_row, coded.rows]

        codes = coded.codes.numbers
        unused = np.zeros_like(codes)  # the tables have two values for each word
        self.tables = Tables(np.stack((codes, unused), axis=1))

    def add_order(self, history: U32, word: U32, counts: StoredCounts) -> U32:
        """Add the n-grams of the next order, and return their slots. `history` has slots too."""
        coded = coded_rows(*counts, self._threads, self._allocate)
        self._rows.append(coded.rows)
        return self.tables.add_order(history, word, [coded.codes], self._threads, self._allocate)

    def model(self, description: Description, formula: CountFormula) -> CountedModel:
        """Return the model, once every order has been added."""
        return CountedModel(self._vocab, description, formula, self.tables, self._rows)


def _kernel_formula(formula: CountFormula) -> tuple[Formula, float]:
    """Return the formula's identifier for the kernel and for a file's header, and its one parameter."""
    if isinstance(formula, PlusDelta):
        return Formula.PLUS_DELTA, formula.delta
    if isinstance(formula, StupidBackoff):
        return Formula.STUPID_BACKOFF, formula.alpha
    return Formula.WITTEN_BELL, 0.0


def formula_of(header: Header, order: int, vocab_size: int) -> CountFormula:
    """Return the formula that a file's header names."""
    parameter = real_number("parameter", header["parameter"], 0)
    formulas: dict[str, CountFormula] = {
        Formula.WITTEN_BELL.name: WittenBell(order),
        Formula.PLUS_DELTA.name: PlusDelta(order, vocab_size, parameter),
        Formula.STUPID_BACKOFF.name: StupidBackoff(order, parameter),
    }
    return formulas[header["formula"]]


def _stored_counts(formula: CountFormula, levels: Sequence[LevelCounts], order: int) -> StoredCounts:
    """Return the counts to store for the n-grams of one order that reach their minimum count."""
    level = levels[order - 1]
    if order < len(levels):
        histories = formula.history_counts(levels[order])
        initial = level.initial
    else:  # the highest order is never a history
        zeros = np.broadcast_to(np.uint64(0), level.size)
        histories = HistoryCounts(total=zeros, followers=zeros)
        initial = np.broadcast_to(False, level.size)
    kept = slice(None) if level.keep is None else level.kept_rows()
    return StoredCounts(
        ngram_count=level.kept_counts()[kept],
        total=histories.total[kept],
        followers=histories.followers[kept],
        initial=initial[kept],
    )


class CountedModel(LookupModel):
    """A model whose tables hold, for each n-gram, the code of its row of StoredCounts.

    `rows` has the distinct rows of each order, starting with the one row of the empty history.
    """

    KIND = ModelKind.COUNTED

    def __init__(
        self,
        vocab: SymbolTable,
        description: Description,
        formula: CountFormula,
        tables: Tables,
        rows: Sequence[U64],
    ) -> None:
        kernel_formula, parameter = _kernel_formula(formula)
        super().__init__(vocab, description, tables, kernel_formula, parameter, rows)
        self._formula = formula
        self._rows = rows

    @staticmethod
    def of(
        counts: NgramCounts,
        formula: CountFormula,
        min_counts: list[int],
        description: Description,
        threads: int | None,
    ) -> CountedModel:
        """Return the model of these counts, without the n-grams that are below their order's minimum."""
        level_counts = counts.by_level(min_counts)
        levels = counts.levels
        if max(min_counts) > 1:
            levels = subset(levels, [level.kept_rows() for level in level_counts])

        def stored(order: int) -> StoredCounts:
            return _stored_counts(formula, level_counts, order)

        builder = CountedBuilder(counts.vocab, formula.history_counts(level_counts[0]), stored(1), threads)
        slots = levels[0].word  # a word's slot is its id
        for order, level in enumerate(tracked("packing the tables", levels[1:]), 2):
            slots = builder.add_order(taken(slots, level.history, threads), level.word, stored(order))
        return builder.model(replace(description, ngrams=[level.size for level in levels]), formula)

    @property
    def has_backoff_form(self) -> bool:
        return self._formula.has_backoff_form

    @property
    def backs_off(self) -> bool:
        """Say whether a word that is not listed after a history is scored by the shorter history."""
        return self._formula.BACKS_OFF

    def probs(self, ids: U32) -> F64:
        return self.scorer.linear_probs(ids)

    def listing(self) -> tuple[list[Level], list[Array]]:
        levels, _ = self.tables.unpack(None)
        return levels, [np.ones(level.size, bool) for level in levels]

    def backoff_form(self, threads: int | None) -> BackoffArrays:
        """Return the formula's value at each listed n-gram, from the same stored counts that lookup reads."""
        self._formula.check_backoff_form()
        levels, values = self.tables.unpack(threads)
        codes = [np.zeros(1, np.uint32)]  # of the empty history
        codes += [pairs[:, 0] for pairs in values]
        weights = list(log_weights(self._estimates(levels, codes), threads))
        return BackoffArrays(self.vocab, levels, weights)

    def _estimates(self, levels: list[Level], codes: list[U32]) -> Iterator[Estimate]:
        """Yield the back-off form of each level. `codes` has the n-grams' codes for each order from 0."""

        def decoded(order: int, column: int) -> U64:
            # A damaged file may hold any code.
            return self._rows[order][:, column].take(codes[order], mode="clip")

        ngram_counts = [decoded(order, _NGRAM_COUNT) for order in range(1, self.order + 1)]
        listed = NgramCounts(self.vocab, levels, ngram_counts)
        lower_probs = self._formula.uniform(len(self.vocab))
        for history_order, level in enumerate(listed.by_level()):
            histories = HistoryCounts(decoded(history_order, _TOTAL), decoded(history_order, _FOLLOWERS))
            estimate = self._formula.backoff_form(level, histories, lower_probs)
            yield estimate
            lower_probs = estimate.probs

    def quantized(self, threads: int | None) -> IdModel:
        return BackoffModel.of(self.backoff_form(threads), self.description, threads, quantize=True)

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        header, arrays = super().stored()
        kernel_formula, parameter = _kernel_formula(self._formula)
        header["formula"] = kernel_formula.name
        header["parameter"] = parameter
        for order, rows in enumerate(self._rows):
            arrays[f"counts.{order}"] = rows
        return header, arrays

    @classmethod
    def restore(cls, header: Header, arrays: Arrays) -> Self:
        """Return the model from the header and arrays that stored() returned."""
        vocab, tables = cls.restore_tables(header, arrays)
        rows = [arrays[f"counts.{order}"] for order in range(tables.order + 1)]
        description = Description.from_json(header["details"])
        formula = formula_of(header, tables.order, len(vocab))
        return cls(vocab, description, formula, tables, rows)
