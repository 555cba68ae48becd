"""What training in memory and training in shards share: the choice of the kind of model, and its summary."""

from __future__ import annotations

import abc
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from fastngram.base.arrays import U64
from fastngram.base.errors import warn
from fastngram.counts.ngram_counts import text_summary
from fastngram.files.input import PathName
from fastngram.models.description import Description, ModelKind
from fastngram.models.id_model import IdModel
from fastngram.smoothing.method import CountFormula, Method
from fastngram.text.options import TextOptions
from fastngram.text.symbols import SymbolTable
from fastngram.training.min_counts import MinCount, min_counts_by_order


class CountedText(Protocol):
    """The part of the counts that this process has, whether the rest is in memory or in shards."""

    @property
    def order(self) -> int: ...

    @property
    def vocab(self) -> SymbolTable: ...

    @property
    def unigram_counts(self) -> U64: ...


class Recipe(NamedTuple):
    """Everything that a model is made from, except for its n-grams."""

    method: Method
    min_counts: list[int]  # for each order
    vocab_size: int
    description: Description  # without the numbers of n-grams

    @classmethod
    def of(cls, counts: CountedText, method: Method, min_count: MinCount, text: TextOptions) -> Recipe:
        """Return the recipe for a fitted method. Warn once if any order had to use fallback discounts."""
        min_counts = min_counts_by_order(min_count, counts.order)
        if orders := method.orders_that_fell_back():
            warn(
                f"the text is too small or regular to estimate {method.NAME} discounts at order "
                f"{', '.join(map(str, orders))}, so fallback values were used; `fastngram info` lists them"
            )
        origin = {
            "smoothing": method.NAME,
            "parameters": method.parameters,
            "min_count": min_counts,
            "training": text_summary(counts.vocab, counts.unigram_counts),
        }
        description = Description(
            origin=origin,
            units=text.units_or_words,
            normaliser=text.normaliser,
            gives_probabilities=method.GIVES_PROBABILITIES,
        )
        return cls(method, min_counts, len(counts.vocab), description)


class Training(abc.ABC):
    """Counts and a recipe, ready to become a model or an ARPA file. It can be used only once."""

    def __init__(self, recipe: Recipe, threads: int | None) -> None:
        self._recipe = recipe
        self._threads = threads

    def model(self, quantize: bool = False) -> IdModel:
        """Return the model. It keeps the counts if its method can be evaluated from them at lookup."""
        method = self._recipe.method
        if isinstance(method, CountFormula) and not quantize:
            return self._counted_model(method)
        return self._backoff_model(quantize)

    def save_arpa(self, path: PathName) -> dict[str, Any]:
        """Write the ARPA file without building tables, and return what `model().info()` would."""
        recipe = self._recipe
        sizes = self._write_arpa(path)
        kind = ModelKind.COUNTED if isinstance(recipe.method, CountFormula) else ModelKind.BACKOFF
        return replace(recipe.description, ngrams=sizes).info(kind, len(sizes), recipe.vocab_size)

    @abc.abstractmethod
    def _counted_model(self, formula: CountFormula) -> IdModel:
        """Return the model whose tables hold counts."""

    @abc.abstractmethod
    def _backoff_model(self, quantize: bool) -> IdModel:
        """Return the model whose tables hold probabilities and back-off weights."""

    @abc.abstractmethod
    def _write_arpa(self, path: PathName) -> list[int]:
        """Write the ARPA file, and return the number of n-grams at each order, including any empty order."""
