"""The one place that writes files: to a temporary name, which replaces the target once it is whole."""

import contextlib
import os
import stat
import sys
import threading
from collections.abc import Iterable, Iterator
from typing import IO

from fastngram.text.files import PathName

COMPRESSIONS = (".gz", ".bz2", ".xz", ".zst")
_unfinished: set[str] = set()


def without_compression(path: PathName) -> str:
    stem, suffix = os.path.splitext(os.fspath(path))
    return stem if suffix.lower() in COMPRESSIONS else stem + suffix


def _remove(temporary: str) -> None:
    with contextlib.suppress(OSError):
        os.unlink(temporary)
    _unfinished.discard(temporary)


def remove_unfinished() -> None:
    """For a process that is about to end without unwinding."""
    for temporary in list(_unfinished):
        _remove(temporary)


@contextlib.contextmanager
def _syncing(descriptor: int) -> Iterator[None]:
    """Keep the disk busy while a file is written, so that little is left for the last fsync."""
    done, errors = threading.Event(), list[OSError]()

    def sync() -> None:
        try:
            while not done.wait(0.05):
                os.fsync(descriptor)
        except OSError as error:
            errors.append(error)

    (thread := threading.Thread(target=sync, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()
    if errors:
        raise errors[0]


@contextlib.contextmanager
def _replacing(path: str) -> Iterator[IO[bytes]]:
    target = os.path.realpath(path)  # write through a symbolic link, not over it
    temporary = os.path.join(os.path.dirname(target), f".fastngram-{os.urandom(6).hex()}.tmp")
    _unfinished.add(temporary)
    try:
        with open(temporary, "xb") as file:
            with contextlib.suppress(FileNotFoundError):
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
            with _syncing(file.fileno()):
                yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        if error.filename in (None, temporary):
            error.filename = path
        raise
    finally:
        _remove(temporary)


@contextlib.contextmanager
def open_output(path: PathName) -> Iterator[IO[bytes]]:
    """`-` is standard output; a name that ends in .gz, .bz2, .xz or .zst is compressed."""
    name = os.fspath(path)
    with contextlib.ExitStack() as stack:
        file: IO[bytes]
        if name == "-":
            sys.stdout.flush()
            file = sys.stdout.buffer
        elif os.path.exists(name) and not os.path.isfile(name):  # a device or pipe cannot be replaced
            file = stack.enter_context(open(name, "wb"))
        else:
            file = stack.enter_context(_replacing(name))
        stack.callback(file.flush)
        if suffix := name.removeprefix(without_compression(name)):
            from xopen import xopen

            file = stack.enter_context(xopen(file, "wb", threads=0, format=suffix[1:].lower()))
        yield file


def write_file(path: PathName, parts: Iterable[bytes | memoryview]) -> None:
    with open_output(path) as file:
        file.writelines(parts)
