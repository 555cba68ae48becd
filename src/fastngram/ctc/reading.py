"""From files of emissions, or emissions in memory, to groups of utterances that each repay a task."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import IO, Any, NamedTuple

from fastngram.base.arrays import Array
from fastngram.base.errors import InputError, OptionError, some_of, warn
from fastngram.base.parallel import in_groups
from fastngram.base.pipeline import Pipeline, Task
from fastngram.ctc import _npy
from fastngram.ctc.batches import in_batch, in_memory, in_tasks
from fastngram.ctc.emissions import Utterance, as_frames, require_usable
from fastngram.ctc.labels import Labels
from fastngram.files.folders import expand_folders
from fastngram.files.input import File, Input, is_file, name_of, open_input, utterance_id
from fastngram.files.skipping import BadRecords
from fastngram.records.shards import shard_tasks

_ZIP_MAGIC = b"PK"
_READ_BYTES = 1 << 24
_TASK_BYTES = 1 << 19
_LARGE_ARRAY_BYTES = 1 << 23  # it may be a whole padded batch, which several workers should share
_HUGE_ARRAY_BYTES = 1 << 28
_MAX_EXPANSION = 100  # of a huge array; real emissions shrink to about half
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    EOFError,
    NotImplementedError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)
_GENERIC_KEY = re.compile(
    r"(?i)(ctc_?)?(log_?)?(logits?|emissions?|prob(abilitie)?s?|softmax|posteriors?|scores?"
    r"|outputs?|out|pred(iction)?s?|frames|data|arr(ay)?|matrix|lprobs|lpz|logp|[xy])"
)


class _LeftOut(NamedTuple):
    """A file of a folder that holds no emissions."""

    name: str


def utterances_of(
    many: Any, labels: Labels, bad_records: BadRecords, lengths: Any = None
) -> Pipeline[list[Utterance]]:
    """Return the utterances of some files or folders, or of emissions in memory, in groups.

    Their frames fit the labels. A group may be empty.
    """
    files = [many] if is_file(many) else many
    if isinstance(files, Sequence) and files and is_file(files[0]):
        if lengths is not None:
            raise OptionError(
                "lengths are for emissions in memory; load the arrays, or save them without padding"
            )
        return _in_files(files, labels, bad_records)
    tasks = _shared_out(in_memory(many, lengths), labels, bad_records)
    return Pipeline.of_tasks(task.gathered() for task in tasks)


def holds_emissions(source: Input) -> bool:
    head = source.bytes.head
    return head.startswith(_npy.MAGIC) or (head.startswith(_ZIP_MAGIC) and b".npy" in head[:1000])


def _in_files(given: Sequence[File], labels: Labels, bad_records: BadRecords) -> Pipeline[list[Utterance]]:
    left_out: list[str] = []
    count = 0

    def utterances_among(found: list[Utterance | _LeftOut]) -> list[list[Utterance]]:
        nonlocal count
        left_out.extend(item.name for item in found if isinstance(item, _LeftOut))
        utterances = [item for item in found if isinstance(item, Utterance)]
        count += len(utterances)
        return [utterances]

    def finish() -> None:
        if left_out:
            warn(f"these files hold no emissions, and were left out: {some_of(left_out, 3)}")
        if not count:
            bad_records.warn()
            raise InputError(f"{name_of(given[-1])}: it holds no emissions; save them with numpy.savez")

    tasks = (task.gathered() for task in _tasks(given, labels, bad_records))
    return Pipeline.of_tasks(tasks).in_order(utterances_among, finish)


def _tasks(
    given: Sequence[File], labels: Labels, bad_records: BadRecords
) -> Iterator[Task[Utterance | _LeftOut]]:
    files, found_in_folders = expand_folders(given, "emissions")

    def tasks_of(file: File, bad_records: BadRecords) -> Iterator[Task[Utterance | _LeftOut]]:
        skipped = BadRecords(bad_records.skips)  # by this thread, ahead of the workers
        with skipped.one_record(), open_input(file) as source:
            if source.name in found_in_folders and not holds_emissions(source):
                yield Task.giving(_LeftOut(source.name))
            else:
                yield from _tasks_of_file(source, labels, bad_records)
        yield from bad_records.counting(skipped)

    yield from shard_tasks(files, tasks_of, bad_records)


def _tasks_of_file(source: Input, labels: Labels, bad_records: BadRecords) -> Iterator[Task[Utterance]]:
    if not holds_emissions(source):
        raise source.error("this is no .npy or .npz file; save the emissions with numpy.save or numpy.savez")
    if source.bytes.head.startswith(_npy.MAGIC):
        source.read_as("emissions, named after their file")
        with _rewound(source) as stream:
            array = _npy.read_array(stream, source.name, partial(_check_shape, labels))
        yield from _shared_out(_in_array(array, utterance_id(source.name), source.name), labels, bad_records)
        return
    source.read_as("emissions by id")
    archive = _Archive(source, labels)
    for members in in_groups(archive.members, lambda member: member.file_size, _TASK_BYTES):
        if members[-1].file_size < _LARGE_ARRAY_BYTES:
            yield bad_records.task(partial(archive.utterances, members))
        else:
            skipped = BadRecords(bad_records.skips)
            yield from (Task.giving(*group) for group in in_tasks(archive.utterances(members, skipped)))
            yield from bad_records.counting(skipped)


def _shared_out(
    utterances: Iterable[Utterance], labels: Labels, bad_records: BadRecords
) -> Iterator[Task[Utterance]]:
    return (bad_records.task(partial(_passing, group, labels)) for group in in_tasks(utterances))


def _passing(utterances: Iterable[Utterance], labels: Labels, bad_records: BadRecords) -> list[Utterance]:
    if not bad_records.skips:  # a block for each record would add about 3% to a short utterance
        return [_fitting(utterance, labels) for utterance in utterances]
    passed = []
    for utterance in utterances:
        with bad_records.one_record():
            fitting = _fitting(utterance, labels)
            require_usable(fitting.frames, fitting.place)
            passed.append(fitting)
    return passed


def _fitting(utterance: Utterance, labels: Labels) -> Utterance:
    """Return the utterance with an array of frames by labels, or raise InputError."""
    frames = as_frames(utterance.frames, labels, utterance.place)
    labels.layout(frames.shape, utterance.place)
    return utterance if frames is utterance.frames else utterance._replace(frames=frames)


def _check_shape(labels: Labels, shape: tuple[int, ...], place: str) -> None:
    if len(shape) in (2, 3):
        labels.layout(shape, place)


def _rewound(source: Input) -> IO[bytes]:
    """Return the file from its start, in a form that can seek. A pipe or a compressed file is read whole."""
    if source.path and not source.compression:
        return open(source.path, "rb")
    return io.BytesIO(b"".join(iter(partial(source.bytes.read, _READ_BYTES), b"")))


class _Archive:
    """An .npz file, which any thread may read. It is closed once no task refers to it."""

    def __init__(self, source: Input, labels: Labels) -> None:
        self._labels = labels
        self._name = source.name
        try:
            self._zip = zipfile.ZipFile(
                source.path if source.path and not source.compression else _rewound(source)
            )
        except _ZIP_ERRORS as error:
            raise self._damage_error(error) from None
        self.members = [member for member in self._zip.infolist() if member.filename.endswith(".npy")]

    def _damage_error(self, error: Exception) -> InputError:
        return InputError(f"{self._name}: the archive is cut short or damaged ({error}); copy it anew")

    def utterances(self, members: list[zipfile.ZipInfo], bad_records: BadRecords) -> list[Utterance]:
        """Return the utterances in some members."""
        utterances: list[Utterance] = []
        for member in members:
            with bad_records.one_record():
                utterances += _passing(self._in_member(member), self._labels, bad_records)
        return utterances

    def _in_member(self, member: zipfile.ZipInfo) -> Iterable[Utterance]:
        """Return an array under its key. A lone array with a key such as `logits` takes the file's id."""
        key = member.filename.removesuffix(".npy")
        place = f"{self._name}, {key}"

        def check_shape(shape: tuple[int, ...], place: str) -> None:
            _check_shape(self._labels, shape, place)
            if member.file_size > max(_HUGE_ARRAY_BYTES, _MAX_EXPANSION * member.compress_size):
                raise InputError(
                    f"{place}: {member.compress_size:,} bytes would expand to {member.file_size:,}, as no "
                    "emissions do; if they are right, save them without padding, or with numpy.savez"
                )

        try:
            with self._zip.open(member) as stream:
                array = _npy.read_array(stream, place, check_shape)
        except InputError:
            raise
        except _ZIP_ERRORS as error:
            raise self._damage_error(error) from None
        is_numbered = key.startswith("arr_")  # as numpy.savez names an array that is given no name
        if len(self.members) == 1 and (is_numbered or _GENERIC_KEY.fullmatch(key)):
            return _in_array(array, utterance_id(self._name), place)
        utterances = _in_array(array, key, place)
        return [utterance._replace(is_named=False) for utterance in utterances] if is_numbered else utterances


def _in_array(array: Array, name: str, place: str) -> Iterable[Utterance]:
    if array.ndim == 3 and min(array.shape[:2]) > 1 and array.dtype.kind == "f":
        return in_batch(array, f"{name}-", f"{place}, ")
    return [Utterance(name, array, place)]
