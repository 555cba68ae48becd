"""Emissions in memory: arrays or tensors of frames by labels, alone or in batches."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastngram.base.arrays import Array, offsets_of
from fastngram.base.errors import InputError
from fastngram.base.parallel import in_groups
from fastngram.ctc.labels import Labels
from fastngram.files.input import is_file
from fastngram.strings.spans import Spans

_FRAMES_IN_GROUP = 1 << 12
_PADDING = -100
_ROUNDING = 0.02  # by which the sum of a frame's probabilities may miss 1, in 16 bits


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
    if frames.ndim == 3 and len(frames) == 1:
        frames = frames[0]
    if frames.shape == (0,):
        return frames.reshape(0, len(labels.names))
    if frames.ndim != 2:
        cure = "give the scores of all labels in each frame"
        if frames.ndim == 3:
            cure = "give a batch to decode_batch()"
        raise InputError(f"{place}: expected frames by labels, but the shape is {frames.shape}; {cure}")
    if frames.shape[1] != len(labels.names):
        raise InputError(f"{place}: {labels.mismatch(frames.shape)}")
    return frames


def are_probabilities(frames: Array) -> bool | None:
    """Say whether the frames are probabilities, and not logarithms. Return None if all are padding."""
    if len(frames) and (first := frames.item(0)) != _PADDING and not 0 <= first <= 1 + _ROUNDING:
        return False  # the first number settles that for nearly all logarithms
    filled = frames[(frames != _PADDING).any(axis=1)]
    if not len(filled):
        return None
    sums = filled.sum(axis=1, dtype=np.float64)
    is_distribution = np.abs(sums - 1) < _ROUNDING
    return bool(filled.min() >= 0 and is_distribution.any() and (is_distribution | (sums == 0)).all())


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


def require_numbers(frames: Array, place: str) -> None:
    """Refuse NaN and +inf now, which the search would only find as it goes."""
    is_usable = (frames < np.inf).all(axis=1)
    if not is_usable.all():
        row = int(is_usable.argmin())
        raise unusable_frame(frames, row, row, place)


def greedy_texts(utterances: Sequence[Array], labels: Labels) -> Spans:
    """Return the greedy decoding of each utterance, which takes the best label of each frame."""
    paths = []
    for frames in utterances:
        rows = frames.astype(np.float32)
        best = rows.argmax(axis=1)
        best = best[(rows != rows[:, :1]).any(axis=1)]  # padding has no best label
        paths.append(best[np.diff(best, prepend=-1) != 0])
    offsets = offsets_of(np.array(list(map(len, paths)), np.int64))
    return Spans.from_strings(labels.texts)[np.concatenate(paths)].join(offsets, b"")


def in_tasks(utterances: Iterable[Utterance]) -> Iterator[list[Utterance]]:
    """Return the utterances in groups that have enough frames to repay a task on a thread."""
    return in_groups(
        utterances, lambda utterance: operator.length_hint(utterance.frames) + 1, _FRAMES_IN_GROUP
    )


def in_batch(batch: Array, name: str, place: str) -> Iterator[Utterance]:
    """Yield the utterances of a padded batch, without any rows of zeros at their ends."""
    for number, frames in enumerate(batch, 1):
        if len(frames) and not frames[-1].any():
            frames = frames[: np.flatnonzero(frames.any(axis=1)).max(initial=-1) + 1]
        yield Utterance(f"{name}{number}", frames, f"{place}utterance {number}", is_named=False)


def in_memory(many: Mapping[str, Any] | Iterable[Any]) -> Iterator[Utterance]:
    """Yield the utterances of a mapping from ids, of a padded batch, or of a list."""
    frames: Any
    if isinstance(many, Mapping):
        for key, frames in many.items():
            yield Utterance(str(key), frames, f"utterance {key}")
    elif hasattr(many, "shape") and getattr(many, "dtype", None) != np.dtype(object):
        batch = as_array(many, "the batch")
        if batch.ndim != 3:
            raise InputError(
                f"expected utterances by frames by labels, but the shape is {batch.shape}; "
                "give one utterance in a list"
            )
        yield from in_batch(batch, name="", place="")
    else:
        for number, frames in enumerate(many, 1):
            yield Utterance(str(number), frames, f"utterance {number}", is_named=False)
