"""Imitates on Linux that Windows neither replaces, removes nor cuts a file that is mapped.

conftest.py turns it on for every test. It sees the mappings of this process alone.
"""

import errno
import os
import sys
from pathlib import Path

MAPS = Path("/proc/self/maps")
_ACCESS_DENIED = 5
_mapped_once = set()  # by inode, so that the maps are rarely read
is_on = True


def _refuse_if_mapped(path):
    if not isinstance(path, (str, bytes, os.PathLike)) or not os.path.isfile(path):
        return
    if os.stat(path).st_ino not in _mapped_once:
        return
    if b" " + os.fsencode(os.path.realpath(path)) + b"\n" in MAPS.read_bytes():
        error = PermissionError(errno.EACCES, "Access is denied", path)
        error.winerror = _ACCESS_DENIED
        raise error


def _audit(event, arguments):
    if event == "mmap.__new__" and arguments[0] >= 0:
        _mapped_once.add(os.fstat(arguments[0]).st_ino)
    elif not is_on:
        return
    elif event == "os.rename":
        _refuse_if_mapped(arguments[0])
        _refuse_if_mapped(arguments[1])
    elif event in ("os.remove", "os.truncate") or (event == "open" and arguments[2] & os.O_TRUNC):
        _refuse_if_mapped(arguments[0])


def install():
    if MAPS.exists():
        sys.addaudithook(_audit)
