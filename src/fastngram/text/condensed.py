"""Sentences in which the windows that repeat are there only once. `_twins.pyx` finds them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fastngram.base.arrays import F64, I64, U32, offsets_of, ranges
from fastngram.base.processor import fastest_build
from fastngram.base.sums import segment_sums
from fastngram.strings.spans import Spans
from fastngram.text.markers import StrayMarkers
from fastngram.text.renumbering import renumber
from fastngram.text.sentences import Sentences
from fastngram.text.word_table import WordTable

if TYPE_CHECKING:
    from fastngram.text import _twins
else:
    _twins = fastest_build("fastngram.text._twins")


@dataclass(frozen=True)
class Condensed:
    """The whole sentences are `ids[places]`, and a position has the score of its place in `ids`."""

    ids: U32
    places: U32 | None  # None if `ids` holds the whole sentences
    offsets: I64  # of the whole sentences
    stray_markers: StrayMarkers

    @staticmethod
    def of(sentences: Sentences) -> Condensed:
        return Condensed(sentences.ids, None, sentences.offsets, sentences.stray_markers)

    @staticmethod
    def encode(table: WordTable, lines: Spans, order: int, *, grow: bool = False) -> Condensed:
        """Return the lines as sentences with both markers, for models up to this order."""
        twins = _twins.Twins()
        edges = twins.find_pieces(*lines.arrays, order - 1)
        if edges is not None:
            pieces = Sentences.encode(table, lines.between(*edges), grow=grow)
            placed = None if pieces.stray_markers else twins.places(pieces.ids, pieces.offsets)
            if placed is not None:
                return Condensed(pieces.ids, *placed, stray_markers=StrayMarkers())
        return Condensed.of(Sentences.encode(table, lines, grow=grow))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def words(self) -> int:
        """Return the number of words in the whole sentences."""
        return int(self.offsets[-1]) - 2 * len(self)

    def renumber(self, new_ids: U32) -> Condensed:
        return replace(self, ids=renumber(self.ids, new_ids))

    def sums(self, values: F64) -> F64:
        """Return each sentence's sum of the values, of which there is one for each id."""
        return segment_sums(values, self.offsets, self.places)

    def count(self, word: int) -> int:
        """Return how often a word is in the whole sentences."""
        is_word = self.ids == word
        return int(self.sums(is_word.astype(np.float64)).sum())

    def whole(self, rows: I64 | None = None) -> Sentences:
        """Return some of the sentences, or all."""
        if rows is None:
            ids = self.ids if self.places is None else renumber(self.places, self.ids)
            return Sentences(ids, self.offsets, self.stray_markers)
        lengths = self.offsets[rows + 1] - self.offsets[rows]
        positions = ranges(self.offsets[rows], lengths)
        ids = self.ids[positions if self.places is None else self.places[positions]]
        return Sentences(ids, offsets_of(lengths))
