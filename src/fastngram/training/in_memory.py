"""From counts in memory to a model, or straight to its ARPA file."""

from __future__ import annotations

from dataclasses import replace

from fastngram.base.parallel import ahead
from fastngram.base.progress import tracked
from fastngram.counts.level_counts import LevelCounts
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.files.input import PathName
from fastngram.models.backoff import BackoffModel
from fastngram.models.counted import CountedModel
from fastngram.smoothing.backoff_form import Smoothed, smooth
from fastngram.smoothing.method import CountFormula
from fastngram.storage import arpa_writer
from fastngram.storage.backoff_arrays import BackoffArrays
from fastngram.training.base import Recipe, Training


class InMemoryTraining(Training):
    """Training from counts in memory. `adjusted` is the counts as `Method.adjusted` returned them."""

    def __init__(
        self, counts: NgramCounts, adjusted: list[LevelCounts], recipe: Recipe, threads: int | None
    ) -> None:
        super().__init__(recipe, threads)
        self._vocab = counts.vocab
        self._counts = counts
        self._adjusted = adjusted

    def _smooth(self) -> Smoothed:
        levels = list(self._counts.levels)
        del self._counts  # so that each order's counts are freed once that order is estimated
        return smooth(self._vocab, levels, self._adjusted, self._recipe.method, self._threads)

    def _counted_model(self, formula: CountFormula) -> CountedModel:
        recipe = self._recipe
        return CountedModel.of(self._counts, formula, recipe.min_counts, recipe.description, self._threads)

    def _backoff_model(self, quantize: bool) -> BackoffModel:
        """Return the model, packing each order's table while the next order is estimated."""
        levels, weights = self._smooth()
        description = replace(self._recipe.description, ngrams=[level.size for level in levels])
        weights = ahead(weights, self._threads)
        return BackoffModel.packed(self._vocab, levels, weights, description, self._threads, quantize)

    def _write_arpa(self, path: PathName) -> list[int]:
        levels, weights = self._smooth()
        sizes = [level.size for level in levels]
        arrays = BackoffArrays(self._vocab, levels, list(tracked("smoothing", weights, len(levels))))
        arpa_writer.write(path, arrays, self._threads)
        return sizes
