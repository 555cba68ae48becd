"""The times of a lattice's nodes, and what they say about its words."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64, U32, Bools

KALDI_FRAME_SHIFT = 0.01  # seconds


class Clock(NamedTuple):
    """The time of each node, or NaN.

    `word_lasts` is "its link" as a rule. pocketsphinx gives a node the time at which its word starts, and so
    a word lasts "the next link". A link of Kaldi's plain lattices is a single frame, and so a word lasts
    "until the next word".
    """

    of_nodes: F64
    is_in_frames: bool = False
    word_lasts: Literal["its link", "the next link", "until the next word"] = "its link"

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("Clock", *self)

    @property
    def has_run(self) -> bool:
        """Say whether any time passes. Converters that know no times write zeros."""
        return bool((self.of_nodes > 0).any())

    def seconds(self, nodes: U32, frame_shift: float) -> F64:
        return self.of_nodes[nodes] * (frame_shift if self.is_in_frames else 1)

    def along(self, nodes: U32, has_word: Bools, frame_shift: float) -> tuple[F64, F64]:
        """Return the start and the end of the word on each link of a path, given its nodes."""
        times = self.seconds(nodes, frame_shift)
        if self.word_lasts == "the next link":
            times = np.append(times[1:], times[-1])
        starts = times[:-1]
        ends = times[1:].copy()
        if self.word_lasts == "until the next word":
            ends[has_word] = np.append(starts[has_word], times[-1])[1:]
        return starts, np.maximum(starts, ends)
