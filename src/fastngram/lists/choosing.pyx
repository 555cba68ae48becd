"""Choosing the best hypothesis of each N-best list, for fixed weights or along a line in weight space.

No list may be empty.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from fastngram.base.ties cimport beats

import numpy as np

cdef struct Line:  # a hypothesis's total is intercept + x * slope
    double intercept
    double slope


def best_rows(const double[::1] totals, const int64_t[::1] offsets):
    """Return the row of each list's best hypothesis."""
    cdef int64_t[::1] best = np.empty(offsets.shape[0] - 1, np.int64)
    cdef Py_ssize_t i, row
    with nogil:
        for i in range(best.shape[0]):
            best[i] = offsets[i]
            for row in range(offsets[i] + 1, offsets[i + 1]):
                if beats(totals[row], totals[best[i]]):
                    best[i] = row
    return best.base


def ranked_rows(const double[::1] totals, const int64_t[::1] offsets):
    """Return the rows of each list, sorted from its best hypothesis to its worst."""
    cdef int64_t[::1] rows = np.arange(totals.shape[0], dtype=np.int64)
    cdef int64_t[::1] scratch = np.empty(totals.shape[0], np.int64)
    cdef Py_ssize_t i
    with nogil:
        for i in range(offsets.shape[0] - 1):
            merge_sort(&rows[offsets[i]], offsets[i + 1] - offsets[i], &totals[0], &scratch[0])
    return rows.base


cdef void merge_sort(int64_t* rows, Py_ssize_t size, const double* totals, int64_t* scratch) noexcept nogil:
    """Sort rows by descending total. The sort is stable."""
    cdef Py_ssize_t half = size // 2
    cdef Py_ssize_t left = 0
    cdef Py_ssize_t right = half
    if size < 2:
        return
    merge_sort(rows, half, totals, scratch)
    merge_sort(rows + half, size - half, totals, scratch)
    memcpy(scratch, rows, half * sizeof(int64_t))
    while left < half:
        if right < size and beats(totals[rows[right]], totals[scratch[left]]):
            rows[left + right - half] = rows[right]
            right += 1
        else:
            rows[left + right - half] = scratch[left]
            left += 1


cdef inline bint wins_far_left(Line line, Line other) noexcept nogil:
    """Say whether `line` is above `other` as x goes to minus infinity."""
    if line.intercept == -INFINITY or other.intercept == -INFINITY:
        return line.intercept > other.intercept
    if beats(line.slope, other.slope):
        return False
    return beats(other.slope, line.slope) or beats(line.intercept, other.intercept)


cdef inline bint differ(Line line, Line other) noexcept nogil:
    """Say whether two lines differ by more than rounding error."""
    return wins_far_left(line, other) or wins_far_left(other, line)


def envelope(const double[::1] intercepts, const double[::1] slopes, const int64_t[::1] errors,
             const int64_t[::1] offsets):
    """Trace the upper envelope of each list, as in MERT's line search. A total is intercept + x * slope.

    Return the summed errors of the best hypotheses as x goes to minus infinity, the values of x at which that
    sum changes, and the size of each change. The values of x are not sorted across lists.
    """
    cdef double[::1] breakpoints = np.empty(intercepts.shape[0])
    cdef int64_t[::1] changes = np.empty(intercepts.shape[0], np.int64)
    cdef Py_ssize_t i, row, top, next_top
    cdef Py_ssize_t count = 0
    cdef int64_t leftmost_errors = 0
    cdef double crossing, nearest
    cdef Line line
    with nogil:
        for i in range(offsets.shape[0] - 1):
            # Find the best hypothesis at the far left.
            top = offsets[i]
            for row in range(offsets[i] + 1, offsets[i + 1]):
                if wins_far_left(Line(intercepts[row], slopes[row]), Line(intercepts[top], slopes[top])):
                    top = row
            leftmost_errors += errors[top]
            # Then move right. The next line on top is the steeper line that crosses the current one first.
            while True:
                next_top = top
                nearest = INFINITY
                for row in range(offsets[i], offsets[i + 1]):
                    line = Line(intercepts[row], slopes[row])
                    if line.slope <= slopes[top]:
                        continue
                    crossing = (intercepts[top] - line.intercept) / (line.slope - slopes[top])
                    if not crossing < nearest or not beats(line.slope, slopes[top]):
                        continue
                    if differ(line, Line(intercepts[next_top], slopes[next_top])):
                        next_top = row
                        nearest = crossing
                if next_top == top:
                    break
                if errors[next_top] != errors[top]:
                    breakpoints[count] = nearest
                    changes[count] = errors[next_top] - errors[top]
                    count += 1
                top = next_top
    return leftmost_errors, breakpoints.base[:count], changes.base[:count]
