"""The inner loops of every interpolated method. interpolation.py defines kept() and freed().

`sums` has a row for each history h, which holds kept(h) and freed(h).
"""

from libc.stdint cimport uint32_t

from fastngram.base.machine cimport prefetch

cdef enum:  # the columns of the sums
    KEPT = 0
    FREED = 1

cdef enum:
    AHEAD = 32  # rows between a prefetch and its use


def add_to_histories(const uint32_t[::1] history, const double[::1] kept, const double[::1] freed,
                     double[:, ::1] inout_sums):
    """Add each n-gram's kept(hw) and freed(hw) to the sums of its history."""
    cdef Py_ssize_t row
    with nogil:
        for row in range(history.shape[0]):
            if row + AHEAD < history.shape[0]:
                prefetch(&inout_sums[history[row + AHEAD], KEPT])
            inout_sums[history[row], KEPT] += kept[row]
            inout_sums[history[row], FREED] += freed[row]


def to_probs(const double[:, ::1] sums, const uint32_t[::1] history, const uint32_t[::1] suffix,
             const double[::1] lower_probs, double[::1] inout_kept):
    """Turn kept(hw) into P(w|h) = (kept(hw) + freed(h) P(w|h')) / (kept(h) + freed(h))."""
    cdef double freed, total
    cdef Py_ssize_t row
    with nogil:
        for row in range(history.shape[0]):
            if row + AHEAD < history.shape[0]:
                prefetch(&sums[history[row + AHEAD], KEPT])
                prefetch(&lower_probs[suffix[row + AHEAD]])
            freed = sums[history[row], FREED]
            total = sums[history[row], KEPT] + freed
            inout_kept[row] = (inout_kept[row] + freed * lower_probs[suffix[row]]) / total


def to_backoffs(double[:, ::1] inout_sums):
    """Turn freed(h) into the back-off weight freed(h) / (kept(h) + freed(h)), or 1 where that is 0 / 0."""
    cdef double total
    cdef Py_ssize_t row
    with nogil:
        for row in range(inout_sums.shape[0]):
            total = inout_sums[row, KEPT] + inout_sums[row, FREED]
            inout_sums[row, FREED] = inout_sums[row, FREED] / total if total else 1
