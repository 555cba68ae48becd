"""Writing files atomically: under a temporary name, which replaces the target once the file is complete.

All output files are written through this module.
"""

from __future__ import annotations

import contextlib
import errno
import io
import os
import stat
import sys
import threading
from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO, TYPE_CHECKING, cast

from fastngram.base.display import visible
from fastngram.base.errors import warn
from fastngram.files.evidence import extension_of
from fastngram.files.input import PathName

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

COMPRESSIONS = (".gz", ".bz2", ".xz", ".zst")
# The extensions that lead a user to expect a certain format.
_FORMAT_EXTENSIONS = "csv ctm json jsonl npy npz parquet srt stm trn tsv vtt xls xlsx xml"
_SECONDS_BETWEEN_SYNCS = 0.05
_LONGEST_NAME = 255
_IN_USE_ON_WINDOWS = (5, 32)  # access denied, and sharing violation
_IN_USE = (
    "it is in use, and Windows cannot replace a file that is open or that a model is mapped from; "
    "close() that model or program, or write under another name"
)
_unfinished: set[str] = set()  # the temporary files that may exist


def without_compression(path: PathName) -> str:
    """Return the path without its compression suffix, if it has one."""
    stem, suffix = os.path.splitext(os.fspath(path))
    return stem if suffix.lower() in COMPRESSIONS else stem + suffix


def warn_if_misnamed(path: PathName, format: str, advice: str = "give it another name") -> None:
    """Warn if the extension of an output file suggests a different format from the one that is written."""
    extension = extension_of(os.fspath(path)).removeprefix(".")
    if extension != format and extension in _FORMAT_EXTENSIONS.split():
        warn(f"{os.fspath(path)} is written as {format}, and not as {extension}; {advice}")


def _remove(temporary: str) -> None:
    with contextlib.suppress(OSError):
        os.unlink(temporary)
    _unfinished.discard(temporary)


def remove_unfinished() -> None:
    """Remove all temporary files, for a process that is about to end without unwinding."""
    for temporary in list(_unfinished):
        _remove(temporary)


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # some mounts cannot sync
            raise


@contextlib.contextmanager
def _syncing(descriptor: int) -> Iterator[None]:
    """Sync the file in a thread while it is written, so that little is left for the last fsync.

    This makes the writing of a large ARPA file 1.3 times as fast.
    """
    done = threading.Event()
    errors: list[OSError] = []  # kept, because the system reports a failed write to only one fsync call

    def sync() -> None:
        try:
            while not done.wait(_SECONDS_BETWEEN_SYNCS):
                _sync(descriptor)
        except OSError as error:
            errors.append(error)

    thread = threading.Thread(target=sync, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
    if errors:
        raise errors[0]


@contextlib.contextmanager
def _temporary_beside(target: str, given_name: str) -> Iterator[str]:
    """Yield a temporary path in the target's folder, and remove any file that is left there afterwards.

    An OSError about the temporary file or the target is changed to name the path that the user gave.
    """
    temporary = os.path.join(os.path.dirname(target), f".fastngram-{os.urandom(6).hex()}.tmp")
    _unfinished.add(temporary)
    try:
        yield temporary
    except OSError as error:
        if error.filename in (None, temporary, target):
            error.filename = given_name
        raise
    finally:
        _remove(temporary)


def _create_like(path: str, original: str) -> IO[bytes]:
    """Create and open a file. If `original` exists, the new file has the same permissions from the start."""
    if not os.path.exists(original):
        return open(path, "xb")
    mode = stat.S_IMODE(os.stat(original).st_mode)
    file = open(path, "xb", opener=partial(os.open, mode=mode))  # noqa: SIM115 - the caller closes it
    with contextlib.suppress(OSError):  # some mounts have no modes
        os.chmod(path, mode)  # the umask may have cleared bits
    return file


def _replace(new: str, target: str) -> None:
    """Rename `new` to `target`, with a clear error if Windows refuses because the target is in use."""
    try:
        os.replace(new, target)
    except PermissionError as error:
        if getattr(error, "winerror", None) not in _IN_USE_ON_WINDOWS:
            raise
        raise PermissionError(errno.EBUSY, _IN_USE, target) from None


def _require_replaceable(target: str) -> None:
    """Raise an error if the target is read-only, which a rename would ignore, or is locked by Windows."""
    if len(os.path.basename(target)) > _LONGEST_NAME:  # Windows would only say that there is no such file
        raise OSError(errno.ENAMETOOLONG, "the name is too long", target)
    try:
        mode = os.stat(target).st_mode
    except FileNotFoundError:
        return
    if not mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH) or not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "it is read-only", target)
    _replace(target, target)  # this changes nothing, but fails on Windows if the file is in use


@contextlib.contextmanager
def _replacing(path: str) -> Iterator[IO[bytes]]:
    """Yield a new file, which takes the place of `path` if the block ends without an error."""
    target = os.path.realpath(path)  # to write through a symbolic link, not over it
    with _temporary_beside(target, path) as temporary:
        _require_replaceable(target)
        with _create_like(temporary, target) as file:
            with _syncing(file.fileno()):
                yield file
            file.flush()
            _sync(file.fileno())
        _replace(temporary, target)


def require_writable(path: PathName) -> None:
    """Raise any error that writing the file would raise, so that a command fails before doing its work."""
    name = os.fspath(path)
    if os.path.isdir(name):
        raise IsADirectoryError(errno.EISDIR, "it is a folder", name)
    if name == "-" or _is_device(name):
        return
    if not os.path.isdir(os.path.dirname(name) or "."):
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", name)
    target = os.path.realpath(name)
    with _temporary_beside(target, name) as temporary:
        _require_replaceable(target)
        open(temporary, "xb").close()


def _is_device(name: str) -> bool:
    """Say whether the path is a device or a pipe, which can be written to but not replaced."""
    return os.path.exists(name) and not os.path.isfile(name)


class _Terminal(io.RawIOBase):
    """Standard output on a terminal. Control characters in the user's text are shown as escapes."""

    def writable(self) -> bool:
        return True

    def write(self, data: ReadableBuffer) -> int:
        text = bytes(data)
        sys.stdout.write(visible(text.decode(errors="backslashreplace")))
        sys.stdout.flush()
        return len(text)


@contextlib.contextmanager
def open_output(path: PathName) -> Iterator[IO[bytes]]:
    """Yield a binary file to write to. `-` is standard output, and a suffix in COMPRESSIONS compresses."""
    name = os.fspath(path)
    with contextlib.ExitStack() as stack:
        file: IO[bytes]
        if name == "-":
            sys.stdout.flush()
            file = cast("IO[bytes]", _Terminal()) if sys.stdout.isatty() else sys.stdout.buffer
        elif _is_device(name):
            file = stack.enter_context(open(name, "wb"))
        else:
            file = stack.enter_context(_replacing(name))
        stack.callback(file.flush)
        extension = name.removeprefix(without_compression(name))
        if extension:
            from xopen import xopen

            compression = extension.removeprefix(".").lower()
            file = stack.enter_context(xopen(file, "wb", threads=0, format=compression))
        yield file


def write_file(path: PathName, parts: Iterable[bytes | memoryview]) -> None:
    """Write the parts one after another. The path is interpreted as in `open_output`."""
    with open_output(path) as file:
        file.writelines(parts)
