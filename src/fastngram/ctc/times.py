"""Word times, from the frames that the search has noted for each symbol."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import offsets_of
from fastngram.ctc.alphabet import Alphabet

FRAME_SHIFT = 0.02  # seconds, as in wav2vec 2.0
STEP_BYTES = 12  # a path has three 32-bit numbers for each symbol: it, its first frame and its last frame


class TimedWord(NamedTuple):
    word: str
    start: int  # its first frame
    end: int  # the frame after its last


def timed_words(path: bytes, alphabet: Alphabet, frames: range) -> list[TimedWord]:
    """Return the words of a path within some frames. They never overlap, and have a frame for each label."""
    symbols, first_frames, last_frames = np.frombuffer(path, np.uint32).reshape(-1, 3).astype(np.int64).T
    parts = alphabet.texts[symbols]
    words, _ = parts.join(np.array([0, len(parts)], np.int64), b"").words()
    part_ends = np.cumsum(parts.lengths)
    firsts = part_ends.searchsorted(words.starts, side="right")
    lasts = part_ends.searchsorted(words.ends)
    label_numbers = np.arange(len(symbols))
    if alphabet.has_long_labels:  # the symbols of one label share their first frame
        label_numbers = np.cumsum(np.diff(first_frames, prepend=-1) != 0)
    needed = offsets_of(label_numbers[lasts] - label_numbers[firsts] + 1)

    # Each symbol has the frames of its own best alignment, which need not agree with its neighbours'.
    # The frames that no label needs before an edge can only grow from one edge to the next.
    edges = np.column_stack((first_frames[firsts], last_frames[lasts] + 1)).ravel()
    needed_before = needed.repeat(2)[1:-1]
    spare = np.maximum.accumulate(edges - needed_before)
    spare = np.maximum(np.minimum(spare, frames.stop - needed[-1]), frames.start)
    mended = (spare + needed_before).tolist()
    return list(map(TimedWord, words.to_list(), mended[::2], mended[1::2]))
