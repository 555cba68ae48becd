# The rule for ties, shared by all searches. Totals count as equal if they differ only by the rounding error
# of summing in another order. Among equal totals, the earlier hypothesis wins.

from libc.math cimport fabs


cdef inline bint beats(double total, double other) noexcept nogil:
    """Say whether a total is higher than another by more than rounding can explain."""
    return total - other > 1e-12 * (1 + fabs(total))
