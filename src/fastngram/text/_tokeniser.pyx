"""The Python entry point of the tokeniser in line_encoding.pxd. This module is compiled twice."""

from libc.stdint cimport int64_t, uint8_t, uint32_t

from fastngram.base.machine cimport choose_paths
from fastngram.text.line_encoding cimport LONGEST_LINE, Encoding, Framing, Lines, encode_into
from fastngram.text.word_table cimport WordTable

import numpy as np

from fastngram.base.errors import InputError

choose_paths()


def encode(WordTable table not None, const uint8_t[::1] data, const int64_t[::1] starts,
           const int64_t[::1] ends, bint bos, bint eos, bint skip_blank, bint grow):
    """Return the ids of the lines, the offsets of their sentences, and the number of stray markers."""
    cdef Py_ssize_t lines = starts.shape[0]
    cdef Py_ssize_t max_words = 0
    cdef Py_ssize_t i
    for i in range(lines):
        if ends[i] - starts[i] > LONGEST_LINE:
            raise InputError(f"a sentence is longer than {LONGEST_LINE:,} bytes; split it")
        max_words += (ends[i] - starts[i] + 1) // 2
    cdef uint32_t[::1] ids = np.empty(max_words + 2 * lines + 1, np.uint32)
    cdef int64_t[::1] offsets = np.zeros(lines + 1, np.int64)
    cdef Encoding out = Encoding(ids=&ids[0], offsets=&offsets[0], sentences=0, stray_markers=0)
    if lines:
        with nogil:
            encode_into(table, Lines(&data[0], &starts[0], &ends[0], lines), Framing(bos, eos, skip_blank),
                        grow, &out)
    return ids.base[:offsets[out.sentences]], offsets.base[:out.sentences + 1], out.stray_markers
