"""Sentences as arrays of word ids."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from fastngram.base.arrays import F64, I64, U32, Bools, kept_offsets, offsets_of
from fastngram.base.gathering import gather_groups
from fastngram.base.limits import START
from fastngram.base.processor import fastest_build
from fastngram.base.sums import segment_sums
from fastngram.pickles import PickledByName
from fastngram.strings.spans import Spans
from fastngram.text.markers import StrayMarkers
from fastngram.text.renumbering import renumber
from fastngram.text.word_table import WordTable

if TYPE_CHECKING:
    from fastngram.text import _tokeniser
else:
    _tokeniser = fastest_build("fastngram.text._tokeniser")


@dataclass(frozen=True)
class Sentences(PickledByName):
    """Sentences as one array of ids, in which sentence i is ids[offsets[i] : offsets[i + 1]].

    A sentence opens with START (for `<s>`) or NONE (for no `<s>`). Its words follow, and usually `</s>`.
    """

    ids: U32
    offsets: I64
    stray_markers: StrayMarkers = field(default_factory=StrayMarkers)

    @classmethod
    def encode(
        cls,
        table: WordTable,
        lines: Spans,
        *,
        bos: bool = True,
        eos: bool = True,
        skip_blank: bool = False,
        grow: bool = False,
    ) -> Sentences:
        """Return a sentence for each line. An OOV is added to the table if `grow`, or else is `<unk>`."""
        ids, offsets, stray_count = _tokeniser.encode(table, *lines.arrays, bos, eos, skip_blank, grow)
        return cls(ids, offsets, StrayMarkers.found_in(lines, stray_count))

    @classmethod
    def concatenate(cls, parts: Sequence[Sentences]) -> Sentences:
        """Return the sentences of all parts, one part after another."""
        if not parts:
            return cls(np.empty(0, np.uint32), np.zeros(1, np.int64))
        ids = np.concatenate([part.ids for part in parts])
        lengths = np.concatenate([np.diff(part.offsets) for part in parts])
        return cls(ids, offsets_of(lengths), sum((part.stray_markers for part in parts), StrayMarkers()))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, rows: slice | I64) -> Sentences:
        """Return the sentences of these rows. A slice must give both its start and its stop."""
        if isinstance(rows, slice):
            offsets = self.offsets[rows.start : rows.stop + 1]
            return Sentences(self.ids[offsets[0] : offsets[-1]], offsets - offsets[0])
        starts = self.offsets[rows]
        offsets = offsets_of(self.offsets[rows + 1] - starts)
        return Sentences(gather_groups(np.ascontiguousarray(self.ids), starts, offsets), offsets)

    @property
    def predicted(self) -> Bools:
        """Return a mask of the positions that a model predicts: all except the first of each sentence."""
        return self.ids < START

    def keep(self, positions: Bools) -> Sentences:
        """Return the same sentences with only the positions where the mask is true."""
        return Sentences(self.ids[positions], kept_offsets(self.offsets, positions), self.stray_markers)

    def sums(self, values: F64) -> F64:
        """Return the sum of `values` over each sentence. `values` runs parallel to `ids`."""
        return segment_sums(values, self.offsets)

    def renumber(self, new_ids: U32) -> Sentences:
        """Return the same sentences in another vocabulary, in which word i has the id new_ids[i]."""
        return Sentences(renumber(self.ids, new_ids), self.offsets, self.stray_markers)
