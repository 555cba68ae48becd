"""Several utterances in memory: a mapping, a list or a padded batch, with or without their lengths."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from fastngram.base.arrays import Array
from fastngram.base.errors import InputError, warn
from fastngram.base.parallel import in_groups
from fastngram.ctc.emissions import Utterance, as_array

_FRAMES_IN_GROUP = 1 << 12
_FEWEST_USUAL_FRAMES = 25  # half a second


def in_tasks(utterances: Iterable[Utterance]) -> Iterator[list[Utterance]]:
    """Return the utterances in groups that have enough frames to repay a task on a thread."""
    return in_groups(
        utterances, lambda utterance: operator.length_hint(utterance.frames) + 1, _FRAMES_IN_GROUP
    )


def in_batch(batch: Array, name: str, place: str, count: int | None = None) -> Iterator[Utterance]:
    """Yield the utterances of a padded batch. Their `count`, if it is known, shows the order of its axes."""
    first, second, _ = batch.shape
    is_time_major = first > second == 1 if count is None else first != count == second
    if is_time_major:
        batch = batch.transpose(1, 0, 2)
    elif count is None and _looks_time_major(batch):
        warn(
            f"{place}the batch was read as {first:,} utterances of {second:,} frames; "
            "if its first axis is time, as for PyTorch's CTC loss, "
            "transpose it to utterances by frames by labels"
        )
    for number, frames in enumerate(batch, 1):
        yield Utterance(f"{name}{number}", frames, f"{place}utterance {number}", is_named=False)


def _looks_time_major(batch: Array) -> bool:
    """Say whether the utterances would be very short, or the best label lasts longer along the first axis."""
    first, second, _ = batch.shape
    if first <= second or not batch.size:
        return False
    if second < _FEWEST_USUAL_FRAMES:
        return True
    best = batch[:_FRAMES_IN_GROUP].argmax(axis=2)
    return bool(np.mean(best[1:] == best[:-1]) > np.mean(best[:, 1:] == best[:, :-1]))


def in_memory(many: Mapping[str, Any] | Iterable[Any], lengths: Any = None) -> Iterable[Utterance]:
    """Return the utterances of a mapping from ids, of a padded batch, or of a list, cut to their lengths."""
    if lengths is None:
        return _whole(many, count=None)
    numbers = as_array(lengths, "the lengths")
    utterances = list(_whole(many, numbers.size))
    if numbers.shape != (len(utterances),):
        raise InputError(
            f"there are {len(utterances):,} utterances, but the lengths have the shape {numbers.shape}; "
            "give one length for each"
        )
    # SpeechBrain gives each length as a fraction of the longest.
    is_float = "float" in str(getattr(lengths, "dtype", None) or np.asarray(lengths).dtype)
    are_fractions = is_float and bool((numbers <= 1).all())
    pairs = zip(utterances, numbers.tolist(), strict=True)
    return [_cut(utterance, length, are_fractions) for utterance, length in pairs]


def _cut(utterance: Utterance, length: float, is_fraction: bool) -> Utterance:
    frames = as_array(utterance.frames, utterance.place)
    frames = frames[0] if frames.ndim == 3 and len(frames) == 1 else np.atleast_1d(frames)
    if is_fraction and length >= 0:
        length = round(length * len(frames))
    if not 0 <= length <= len(frames) or length != int(length):
        raise InputError(
            f"{utterance.place}: its length is {length:g}, but it has {len(frames):,} frames; "
            "give the lengths in frames of the emissions, not in samples of the audio"
        )
    return utterance._replace(frames=frames[: int(length)])


def _whole(many: Mapping[str, Any] | Iterable[Any], count: int | None) -> Iterator[Utterance]:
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
        yield from in_batch(batch, name="", place="", count=count)
    else:
        for number, frames in enumerate(many, 1):
            yield Utterance(str(number), frames, f"utterance {number}", is_named=False)
