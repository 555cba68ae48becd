"""Reading many small files at once. Python takes the GIL back four times for each, which stalls threads."""

from libc.stdint cimport int64_t, uint8_t
from libc.stdio cimport _IONBF, FILE, fclose, ferror, fopen, fread, setvbuf
from libc.stdlib cimport free, realloc
from libc.string cimport strlen

from fastngram.base.growing cimport Growing, checked

import numpy as np

cdef enum:
    READ_BYTES = 1 << 16


cdef int append_file(const char* path, Growing* text) except -1 nogil:
    """Append all bytes of a file, and return 1. If it cannot be read, append nothing, and return 0."""
    cdef FILE* file = fopen(path, "rb")
    if file == NULL:
        return 0
    cdef size_t start = text.size
    cdef size_t count = READ_BYTES
    try:
        setvbuf(file, NULL, _IONBF, 0)
        while count == READ_BYTES:
            if text.size + READ_BYTES > text.capacity:
                text.items = <char*>checked(realloc(text.items, 2 * text.capacity + READ_BYTES))
                text.capacity = 2 * text.capacity + READ_BYTES
            count = fread(text.items + text.size, 1, READ_BYTES, file)
            text.size += count
        if ferror(file):
            text.size = start
            return 0
        return 1
    finally:
        fclose(file)


def read_files(list paths not None):
    """Return the content of each file, or None if it cannot be read. A path is bytes without a NUL."""
    cdef bytes joined = b"\0".join([*paths, b""])
    cdef const char* path = joined
    cdef Py_ssize_t count = len(paths)
    cdef int64_t[::1] offsets = np.zeros(count + 1, np.int64)
    cdef uint8_t[::1] is_read = np.zeros(count, np.uint8)
    cdef Growing text = Growing(NULL, 0, 0)
    cdef Py_ssize_t i
    try:
        with nogil:
            for i in range(count):
                is_read[i] = append_file(path, &text)
                offsets[i + 1] = text.size
                path += strlen(path) + 1
        return [text.items[offsets[i]:offsets[i + 1]] if is_read[i] else None for i in range(count)]
    finally:
        free(text.items)
