# Log-sum-exp in base 10, for many positions in parallel. Each sum is kept as 10^peak * scaled, where the peak
# is the log10 of its largest term, so that nothing underflows. The loops have no branches, so the compiler
# vectorises them.

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs

from fastngram.base.logarithm cimport normal_exp10, normal_log10


cdef struct LogSums:
    int size
    double* peak  # -DBL_MAX stands for -inf, whose differences would be NaN
    double* scaled


cdef inline void start_sums(LogSums sums, const double* terms) noexcept nogil:
    cdef int i
    for i in range(sums.size):
        sums.peak[i] = max(terms[i], -DBL_MAX)
        sums.scaled[i] = 1


cdef inline void add_to_sums(LogSums sums, const double* terms) noexcept nogil:
    cdef double ratio, sum_factor, scaled_term
    cdef int i
    for i in range(sums.size):
        ratio = normal_exp10(max(-fabs(terms[i] - sums.peak[i]), -300.0))  # the smaller over the larger
        sum_factor = ratio if terms[i] > sums.peak[i] else 1.0
        scaled_term = 1.0 if terms[i] > sums.peak[i] else ratio
        sums.scaled[i] = sums.scaled[i] * sum_factor + scaled_term
        sums.peak[i] = max(sums.peak[i], terms[i])


cdef inline void finish_sums(LogSums sums, double* logs) noexcept nogil:
    """Write the log10 of each sum to `logs`."""
    cdef double peak
    cdef int i
    for i in range(sums.size):
        peak = sums.peak[i] if sums.peak[i] > -DBL_MAX else -INFINITY
        logs[i] = peak + normal_log10(sums.scaled[i])
