"""The times of a lattice's nodes, and the word timings that follow from them."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64, U32, Bools

KALDI_FRAME_SHIFT = 0.01  # seconds


class Clock(NamedTuple):
    """The time of each node, or NaN where it is not known.

    `word_lasts` says which part of a path a word spans. Usually that is "its link". pocketsphinx gives a node
    the time at which its word starts, so there a word spans "the next link". A link of Kaldi's plain lattices
    is a single frame, so there a word lasts "until the next word".
    """

    node_times: F64
    is_in_frames: bool = False
    word_lasts: Literal["its link", "the next link", "until the next word"] = "its link"

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("Clock", *self)

    @property
    def has_times(self) -> bool:
        """Say whether any node has a time above zero. Converters that know no times write zeros."""
        return bool((self.node_times > 0).any())

    def seconds(self, nodes: U32, frame_shift: float) -> F64:
        """Return the times of these nodes in seconds."""
        return self.node_times[nodes] * (frame_shift if self.is_in_frames else 1)

    def along(self, nodes: U32, has_word: Bools, frame_shift: float) -> tuple[F64, F64]:
        """Return the start and end time of the word on each link of a path, given the path's nodes."""
        times = self.seconds(nodes, frame_shift)
        if self.word_lasts == "the next link":
            times = np.append(times[1:], times[-1])
        starts = times[:-1]
        ends = times[1:].copy()
        if self.word_lasts == "until the next word":
            ends[has_word] = np.append(starts[has_word], times[-1])[1:]
        return starts, np.maximum(starts, ends)
