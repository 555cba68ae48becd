"""Kneser-Ney's adjusted counts, in one pass. NumPy's masked copy takes three times as long."""

from libc.stdint cimport uint8_t, uint64_t


def adjust(const uint64_t[::1] counts, const uint8_t[::1] initial, uint64_t[::1] inout_words_before):
    """Turn each n-gram's continuation count (the distinct words before it) into its adjusted count."""
    cdef Py_ssize_t row
    with nogil:
        for row in range(counts.shape[0]):
            if initial[row]:  # nothing comes before <s>, so c(hw) stays
                inout_words_before[row] = counts[row]
            elif inout_words_before[row] == 0:  # a count file may have dropped the longer n-grams
                inout_words_before[row] = counts[row] > 0
