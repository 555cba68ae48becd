"""Copying Python strings into one buffer, and back. These kernels hold the GIL."""

from cpython.list cimport PyList_GetItem
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from fastngram.base.machine cimport PADDING, prefetch
from fastngram.strings.cursor cimport is_space

import numpy as np

from fastngram.base.errors import InputError

cdef enum:
    PREFETCH_DISTANCE = 8  # in strings


cdef str join_tokens(tokens):
    """Return the tokens joined by spaces. Raise InputError if splitting would not give the same tokens."""
    cdef const char* text
    cdef Py_ssize_t spaces = 0
    cdef Py_ssize_t i, length
    if not isinstance(tokens, (list, tuple, np.ndarray)):
        raise TypeError(f"a sentence is a string or a list of strings, not {type(tokens).__name__}")
    cdef str joined = " ".join(tokens)
    text = PyUnicode_AsUTF8AndSize(joined, &length)
    for i in range(length):
        spaces += is_space(text[i])
    if len(tokens) and (spaces != len(tokens) - 1 or "" in tokens):
        raise InputError(
            f"a token is empty or holds white space in {list(tokens[:20])!r}; "
            "a list is the tokens of one sentence, so give several sentences to score_batch(), "
            "and write a space that is a token as another symbol, such as _"
        )
    return joined


def pack(list sentences not None, Py_ssize_t start, Py_ssize_t count):
    """Return a buffer with a line for each of `count` sentences from `start`, and where those lines end.

    A sentence is a string or a list of tokens.
    """
    line_ends = np.empty(count, np.int64)
    text = np.empty(128 * count + PADDING, np.uint8)
    cdef int64_t[::1] ends = line_ends
    cdef uint8_t[::1] out = text
    cdef const char* utf8
    cdef const char* ahead
    cdef Py_ssize_t size = 0
    cdef Py_ssize_t i, length
    for i in range(ends.shape[0]):
        if i + PREFETCH_DISTANCE < count:  # a string's characters follow its object header
            ahead = <const char*>PyList_GetItem(sentences, start + i + PREFETCH_DISTANCE)
            prefetch(ahead)
            prefetch(ahead + 64)
        sentence = <object>PyList_GetItem(sentences, start + i)
        if type(sentence) is not str and not isinstance(sentence, str):  # the first test is faster
            sentence = join_tokens(sentence)
        utf8 = PyUnicode_AsUTF8AndSize(sentence, &length)
        if size + length + 1 + PADDING > out.shape[0]:
            text = np.concatenate((text[:size], np.empty(size + length + 1 + PADDING, np.uint8)))
            out = text
        memcpy(&out[size], utf8, length)
        ends[i] = size + length
        out[size + length] = c"\n"
        size += length + 1
    memset(&out[size], 0, PADDING)
    return text[:size + PADDING], line_ends


def unpack(const uint8_t[::1] data, const int64_t[::1] starts, const int64_t[::1] ends):
    """Return the spans as a list of strings, with U+FFFD in place of invalid UTF-8."""
    cdef Py_ssize_t i
    return [
        PyUnicode_DecodeUTF8(<char*>&data[starts[i]], ends[i] - starts[i], "replace")
        for i in range(starts.shape[0])
    ]
