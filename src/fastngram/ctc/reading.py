"""Emissions in NumPy's files. Nothing is ever unpickled."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import IO, Any

import numpy as np

from fastngram.base.arrays import Array
from fastngram.base.errors import InputError, some_of, warn
from fastngram.ctc.emissions import Utterance, in_batch, in_memory
from fastngram.files.folders import expand_folder, is_folder
from fastngram.files.input import File, Input, in_turn, is_file, name_of, open_input, utterance_id
from fastngram.files.skipping import BadRecords

_NPY_MAGIC = b"\x93NUMPY"
_ZIP_MAGIC = b"PK"
_READ_BYTES = 1 << 24


def utterances_of(many: Any, bad_records: BadRecords) -> Iterator[Utterance]:
    """Return the utterances of some files or folders, or of emissions in memory."""
    if is_file(many):
        return _in_files([many], bad_records)
    if isinstance(many, Sequence) and many and is_file(many[0]):
        return _in_files(many, bad_records)
    return in_memory(many)


def holds_emissions(source: Input) -> bool:
    head = source.bytes.head
    return head.startswith(_NPY_MAGIC) or (head.startswith(_ZIP_MAGIC) and b".npy" in head[:1000])


def _in_files(given: Iterable[File], bad_records: BadRecords) -> Iterator[Utterance]:
    left_out = []
    count = 0
    for file_or_folder in given:
        for file in in_turn(expand_folder(file_or_folder, "emissions")):
            with bad_records.one_record(), open_input(file) as source:
                if is_folder(file_or_folder) and not holds_emissions(source):
                    left_out.append(source.name)
                    continue
                for utterance in _in_file(source, bad_records):
                    count += 1
                    yield utterance
    if left_out:
        warn(f"these files hold no emissions, and were left out: {some_of(left_out, 3)}")
    if not count:
        bad_records.warn()
        raise InputError(f"{name_of(file_or_folder)}: it holds no emissions; save them with numpy.savez")


def _in_file(source: Input, bad_records: BadRecords) -> Iterator[Utterance]:
    if not holds_emissions(source):
        raise source.error("this is no .npy or .npz file; save the emissions with numpy.save or numpy.savez")
    with _rewound(source) as stream:
        if source.bytes.head.startswith(_NPY_MAGIC):
            source.read_as("emissions, named after their file")
            yield from _in_array(_array_in(stream, source.name), utterance_id(source.name), source.name)
            return
        source.read_as("emissions by id")
        try:
            yield from _in_archive(zipfile.ZipFile(stream), source.name, bad_records)
        except (zipfile.BadZipFile, NotImplementedError, RuntimeError, UnicodeError) as error:
            raise source.error(f"the archive is cut short or damaged ({error}); copy it anew") from None


def _rewound(source: Input) -> IO[bytes]:
    """Return the file from its start, in a form that can seek. A pipe or a compressed file is read whole."""
    if source.path and not source.compression:
        return open(source.path, "rb")
    return io.BytesIO(b"".join(iter(partial(source.bytes.read, _READ_BYTES), b"")))


def _in_archive(archive: zipfile.ZipFile, file_name: str, bad_records: BadRecords) -> Iterator[Utterance]:
    """Yield the arrays with their keys as ids. A lone array with a key such as `logits` takes the file's."""
    keys = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    for key in keys:
        is_numbered = key.startswith("arr_")  # as numpy.savez names an array that is given no name
        goes_by_file = len(keys) == 1 and (is_numbered or key.isalpha())
        name = utterance_id(file_name) if goes_by_file else key
        place = f"{file_name}, {key}"
        with bad_records.one_record(), archive.open(f"{key}.npy") as stream:
            for utterance in _in_array(_array_in(stream, place), name, place):
                yield utterance._replace(is_named=False) if is_numbered and not goes_by_file else utterance


def _array_in(stream: IO[bytes], place: str) -> Array:
    try:
        array: Array = np.lib.format.read_array(stream, allow_pickle=False)
    except Exception as error:  # its parser and each decompressor raise their own kinds of error
        if "pickle" in str(error):
            raise InputError(
                f"{place}: it holds Python objects, which are not safe to open; "
                "save an array for each utterance, as with numpy.savez(path, **arrays_by_id)"
            ) from None
        raise InputError(f"{place}: the array is cut short or damaged ({error}); save it anew") from None
    return array


def _in_array(array: Array, name: str, place: str) -> Iterable[Utterance]:
    if array.ndim == 3 and len(array) > 1 and array.dtype.kind == "f":
        return in_batch(array, f"{name}-", f"{place}, ")
    return [Utterance(name, array, place)]
