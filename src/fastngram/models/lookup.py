"""What back-off and count-backed models have in common: tables, and the kernel that reads them."""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fastngram.base.arrays import F64, U64, Array
from fastngram.base.caching import cached_property
from fastngram.base.processor import fastest_build
from fastngram.models.description import Description
from fastngram.models.id_model import IdModel, State
from fastngram.tables.all_orders import Tables
from fastngram.text.symbols import SymbolTable

if TYPE_CHECKING:
    from fastngram.models.successors import Successors
    from fastngram.scoring import table_scorer
else:
    table_scorer = fastest_build("fastngram.scoring.table_scorer")


class Formula(enum.IntEnum):
    """The formulas of the lookup kernel, numbered as in scoring/token_rules.pxd."""

    BACKOFF = 0
    WITTEN_BELL = 1
    PLUS_DELTA = 2
    STUPID_BACKOFF = 3


class LookupModel(IdModel):
    """A model that is scored from our own tables, by one of the kernel's formulas."""

    scorer: table_scorer.TableScorer

    def __init__(
        self,
        vocab: SymbolTable,
        description: Description,
        tables: Tables,
        formula: Formula = Formula.BACKOFF,
        parameter: float = 0.0,
        counts: Sequence[U64] = (),
    ) -> None:
        scorer = table_scorer.TableScorer(vocab.table, tables, formula, parameter, counts)
        super().__init__(vocab, tables.order, description, scorer)
        self.tables = tables
        self._backs_off = formula != Formula.PLUS_DELTA

    @cached_property
    def _successors(self) -> Successors:
        from fastngram.models.successors import Successors  # only prediction needs it

        return Successors(self.vocab, self.tables, self.scorer.score_words, self._backs_off)

    def next_scores(self, state: State) -> F64:
        return self._successors.next_scores(state)

    def best_next(self, state: State, k: int) -> tuple[Array, F64]:
        return self._successors.best_next(state, k)

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        tables, arrays = self.tables.stored()
        header = {"kind": self.KIND.value, "details": self.description.as_json(self.KIND), "tables": tables}
        return header, self.vocab.stored() | arrays

    @staticmethod
    def restore_tables(header: Mapping[str, Any], arrays: Mapping[str, Array]) -> tuple[SymbolTable, Tables]:
        vocab = SymbolTable.restore(arrays)
        return vocab, Tables.restore(header["tables"], arrays, len(vocab))
