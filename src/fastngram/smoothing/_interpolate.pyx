"""The loops of every interpolated method. The sums have a row for each history."""

from libc.stdint cimport uint32_t

from fastngram.base.machine cimport prefetch

cdef enum:  # the columns of the sums
    KEPT = 0
    GIVEN = 1

cdef enum:
    AHEAD = 32  # rows between a prefetch and its use


def add_to_histories(const uint32_t[::1] history, const double[::1] kept, const double[::1] given,
                     double[:, ::1] inout_sums):
    """Add to each history what its n-grams keep, and what they give to the shorter history."""
    cdef Py_ssize_t row
    with nogil:
        for row in range(history.shape[0]):
            if row + AHEAD < history.shape[0]:
                prefetch(&inout_sums[history[row + AHEAD], KEPT])
            inout_sums[history[row], KEPT] += kept[row]
            inout_sums[history[row], GIVEN] += given[row]


def to_probs(const double[:, ::1] sums, const uint32_t[::1] history, const uint32_t[::1] suffix,
             const double[::1] lower_probs, double[::1] inout_kept):
    """Turn kept(hw) into P(w|h) = (kept(hw) + given(h) P(w|h')) / (kept(h) + given(h))."""
    cdef double given, total
    cdef Py_ssize_t row
    with nogil:
        for row in range(history.shape[0]):
            if row + AHEAD < history.shape[0]:
                prefetch(&sums[history[row + AHEAD], KEPT])
                prefetch(&lower_probs[suffix[row + AHEAD]])
            given = sums[history[row], GIVEN]
            total = sums[history[row], KEPT] + given
            inout_kept[row] = (inout_kept[row] + given * lower_probs[suffix[row]]) / total


def to_backoffs(double[:, ::1] inout_sums):
    """Turn given(h) into the back-off weight given(h) / (kept(h) + given(h)), or 1 where that is 0 / 0."""
    cdef double total
    cdef Py_ssize_t row
    with nogil:
        for row in range(inout_sums.shape[0]):
            total = inout_sums[row, KEPT] + inout_sums[row, GIVEN]
            inout_sums[row, GIVEN] = inout_sums[row, GIVEN] / total if total else 1
