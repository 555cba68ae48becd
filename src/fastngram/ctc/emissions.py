"""The emissions of one utterance: an array or a tensor of frames by labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastngram.base.arrays import Array, offsets_of
from fastngram.base.errors import InputError, warn
from fastngram.base.flags import flag
from fastngram.ctc.alphabet import spelled_by
from fastngram.ctc.labels import Labels
from fastngram.files.input import is_file
from fastngram.strings.spans import Spans

_LARGEST_PROBABILITY = 1.02  # after rounding to 16 bits; as in frames.pxd
_SUMS_OF_PROBABILITIES = (0.5, 1.1)  # in a typical frame; rounding to few decimals loses the small ones
_FRAMES_TO_FIND_BLANK = 40
with np.errstate(invalid="ignore"):  # some of them are signalling NaNs
    _HALF_FLOATS = np.arange(1 << 16, dtype=np.uint16).view(np.float16).astype(np.float32)


class Utterance(NamedTuple):
    id: str
    frames: Array
    place: str  # what messages call it
    is_named: bool = True  # if not, the id is only its number


def as_array(emissions: Any, place: str) -> Array:
    """Return an array or a tensor as an array of real numbers. PyTorch is not imported for that."""
    if type(emissions) is np.ndarray and emissions.dtype.kind == "f":
        return emissions
    if is_file(emissions):
        raise TypeError("expected an array of frames by labels; for files, use decode_batch() or nbest()")
    if hasattr(emissions, "detach"):
        emissions = emissions.detach().cpu()
        if "bfloat16" in str(emissions.dtype):  # which NumPy lacks
            emissions = emissions.float()
    try:
        array = np.asarray(emissions)
        if array.dtype.kind in "cSUOMm":
            raise TypeError(f"they are of the type {array.dtype}")
        return array if array.dtype.kind == "f" else array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{place}: expected real numbers, as frames by labels ({error})") from None


def as_frames(emissions: Any, labels: Labels, place: str) -> Array:
    """Return the frames of one utterance, which may come as a batch of one."""
    frames = as_array(emissions, place)
    if frames.ndim == 2:
        return frames
    if frames.ndim == 3 and len(frames) == 1:
        frames = frames[0]
    elif frames.ndim == 3 and frames.shape[1] == 1:  # time-major
        frames = frames[:, 0]
    if frames.shape == (0,):
        return frames.reshape(0, len(labels.tokens.names))
    if frames.ndim != 2:
        cure = "give the scores of all labels in each frame"
        if frames.ndim == 3:
            cure = "give a batch to decode_batch()"
        raise InputError(f"{place}: expected frames by labels, but the shape is {frames.shape}; {cure}")
    return frames


def for_kernel(frames: Array) -> Array:
    """Return the frames as contiguous floats of 32 or 64 bits."""
    if frames.dtype == np.float16:  # a table is twice as fast as NumPy's conversion
        return np.ascontiguousarray(_HALF_FLOATS.take(frames.view(np.uint16), mode="wrap"))
    return np.ascontiguousarray(frames, np.float32 if frames.itemsize <= 4 else np.float64)


def without_padding(frames: Array) -> Array:
    """Return the frames that are not one constant."""
    return frames.compress((frames != frames[:, :1]).any(axis=1), axis=0)


def are_probabilities(frames: Array) -> bool | None:
    """Say whether the frames are probabilities, and not logarithms. Return None if all are padding."""
    if frames.size > 1:  # the first two numbers settle that for nearly all logarithms
        first, second = frames.item(0), frames.item(1)
        if first != second and (first < 0 or second < 0 or first > _LARGEST_PROBABILITY):
            return False
    filled = without_padding(frames)
    if not len(filled):
        return None
    if filled.min() < 0 or filled.max() > _LARGEST_PROBABILITY:
        return False
    least, most = _SUMS_OF_PROBABILITIES
    return bool(least <= np.median(filled.sum(axis=1, dtype=np.float64)) <= most)


def unusable_frame(frames: Array, row: int, number: int, place: str) -> InputError:
    """Return the error for a row that the search has refused. `number` is its frame in the utterance."""
    if not (frames[row] < np.inf).all():
        column = int((frames[row] < np.inf).argmin())
        return InputError(
            f"{place}: frame {number:,} has {frames[row, column]} in column {column}; "
            "the acoustic model went wrong, as it may in 16 bits or on silence, so run it again in 32"
        )
    return InputError(
        f"{place}: frame {number:,} is no probabilities, as the first were; give all in one form"
    )


def require_usable(frames: Array, place: str, is_linear: bool = False, frames_before: int = 0) -> None:
    """Refuse now the frames that the search would only find unusable as it goes."""
    is_usable = (frames < np.inf).all(axis=1)
    if is_linear:
        least, most = frames.min(axis=1), frames.max(axis=1)
        is_usable &= (least == most) | ((least >= 0) & (most <= _LARGEST_PROBABILITY))
    if not is_usable.all():
        row = int(is_usable.argmin())
        raise unusable_frame(frames, row, frames_before + row, place)


class BlankCheck:
    """Warns once if the blank was guessed to be the last column, and the first frames show it elsewhere."""

    def __init__(self, labels: Labels) -> None:
        self._is_done = not labels.is_blank_guessed
        self._wins = np.zeros(len(labels.tokens.names), np.int64)  # by column

    def add(self, frames: Array) -> None:
        if self._is_done or frames.shape[1] != len(self._wins):
            return
        self._wins += np.bincount(without_padding(frames).argmax(axis=1), minlength=len(self._wins))
        total = int(self._wins.sum())
        column = int(self._wins.argmax())
        self._is_done = bool(self._wins[-1] > total / 10) or total >= _FRAMES_TO_FIND_BLANK
        if self._is_done and self._wins[-1] <= total / 10 and self._wins[column] > total / 3:
            warn(
                f"no label is a blank, so the last column was taken for it, but column {column} wins "
                f"{self._wins[column] / total:.0%} of the frames; "
                f"if that is the blank, give {flag('--blank', column)}"
            )


def greedy_texts(utterances: Sequence[Array], labels: Labels) -> Spans:
    """Return the greedy decoding of each utterance, which takes the best label of each frame."""
    paths = []
    for frames in utterances:
        best = without_padding(frames.astype(np.float32)).argmax(axis=1)
        columns = best[np.diff(best, prepend=-1) != 0]
        paths.append(labels.layout(frames.shape, "the emissions").label_of_column[columns])
    offsets = offsets_of(np.array(list(map(len, paths)), np.int64))
    texts = spelled_by(labels.tokens)[np.concatenate(paths)].join(offsets, b"")
    return texts if labels.tokens.are_whole_characters else Spans.from_strings(texts.to_list())
