"""Sentences without the parts that they share with earlier sentences, which need no second lookup.

`_shared_parts.pyx` finds those parts.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fastngram.base.arrays import F64, I64, U32, offsets_of, ranges
from fastngram.base.processor import fastest_build
from fastngram.base.sums import segment_sums
from fastngram.strings.spans import Spans
from fastngram.text.markers import StrayMarkers
from fastngram.text.renumbering import count_at, renumber
from fastngram.text.sentences import Sentences
from fastngram.text.word_table import WordTable

if TYPE_CHECKING:
    from fastngram.text import _shared_parts
else:
    _shared_parts = fastest_build("fastngram.text._shared_parts")


@dataclass(frozen=True)
class Condensed:
    """The whole sentences are `ids[indices]`, and their position i has the score of `ids[indices[i]]`."""

    ids: U32
    indices: U32 | None  # None if `ids` holds the whole sentences
    offsets: I64  # of the whole sentences
    stray_markers: StrayMarkers

    @staticmethod
    def of(sentences: Sentences) -> Condensed:
        """Return the sentences in this form, with nothing left out."""
        return Condensed(sentences.ids, None, sentences.offsets, sentences.stray_markers)

    @staticmethod
    def encode(table: WordTable, lines: Spans, order: int, *, grow: bool = False) -> Condensed:
        """Return the lines as sentences with `<s>` and `</s>`, for models up to this order."""
        shared_parts = _shared_parts.SharedParts()
        excerpt_edges = shared_parts.find_excerpts(*lines.arrays, order - 1)
        if excerpt_edges is not None:
            excerpts = Sentences.encode(table, lines.between(*excerpt_edges), grow=grow)
            layout = None
            if not excerpts.stray_markers:
                layout = shared_parts.whole_line_indices(excerpts.ids, excerpts.offsets)
            if layout is not None:
                indices, offsets = layout
                return Condensed(excerpts.ids, indices, offsets, StrayMarkers())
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
        """Return the sum of `values` over each whole sentence. `values` runs parallel to `ids`."""
        return segment_sums(values, self.offsets, self.indices)

    def count(self, word: int) -> int:
        """Return how often a word occurs in the whole sentences."""
        if self.indices is None:
            return int(np.count_nonzero(self.ids == word))
        return count_at(self.ids, self.indices, word)

    def whole(self, rows: I64 | None = None) -> Sentences:
        """Return the whole sentences of these rows, or of all rows."""
        if rows is None:
            ids = self.ids if self.indices is None else renumber(self.indices, self.ids)
            return Sentences(ids, self.offsets, self.stray_markers)
        lengths = self.offsets[rows + 1] - self.offsets[rows]
        positions = ranges(self.offsets[rows], lengths)
        ids = self.ids[positions if self.indices is None else self.indices[positions]]
        return Sentences(ids, offsets_of(lengths))
