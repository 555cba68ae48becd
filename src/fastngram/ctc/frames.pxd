# From one row of emissions to the labels that are worth trying. The loops over a row become vector code.

from libc.math cimport INFINITY, M_LOG10E
from libc.stdint cimport uint32_t

from fastngram.base.logarithm cimport float_exp, normal_exp10


ctypedef fused Number:
    float
    double

cdef enum:
    LANES = 8  # running results, so that no step of a sum or a maximum waits for the one before

cdef enum Row:
    USABLE
    PADDED  # with any constant
    UNUSABLE

cdef struct Columns:
    size_t count
    size_t silent_count  # the number of labels that spell nothing, such as the blank
    const uint32_t* silent
    const uint32_t* label_of_column

cdef struct Frame:  # probabilities are relative to the best label's
    size_t size
    uint32_t* labels
    double* probs
    double blank  # the sum over all labels that spell nothing
    double total  # the sum over all labels


cdef inline Number best_of(const Number* row, size_t size) noexcept nogil:
    cdef Number best[LANES]
    cdef size_t i, lane
    for lane in range(LANES):
        best[lane] = row[0]
    for i in range(size // LANES):
        for lane in range(LANES):
            best[lane] = max(best[lane], row[LANES * i + lane])
    for i in range(size - size % LANES, size):
        best[0] = max(best[0], row[i])
    for lane in range(LANES // 2):
        best[lane] = max(best[lane], best[lane + LANES // 2])
    return max(max(best[0], best[1]), max(best[2], best[3]))


cdef inline double sum_of(const Number* row, size_t size) noexcept nogil:
    cdef Number sums[LANES]
    cdef size_t i, lane
    for lane in range(LANES):
        sums[lane] = 0
    for i in range(size // LANES):
        for lane in range(LANES):
            sums[lane] += row[LANES * i + lane]
    for i in range(size - size % LANES, size):
        sums[0] += row[i]
    for lane in range(LANES // 2):
        sums[lane] += sums[lane + LANES // 2]
    return (<double>sums[0] + sums[1]) + (<double>sums[2] + sums[3])


cdef inline bint are_all(const Number* row, size_t size, Number value) noexcept nogil:
    cdef size_t i
    for i in range(size):
        if row[i] != value:
            return False
    return True


cdef inline Row relative_probs(const Number* row, size_t size, bint is_linear, Number* probs) noexcept nogil:
    """Write each label's probability relative to the best label's, in the row's precision. NaN stays NaN."""
    cdef Number best = best_of(row, size)
    cdef bint is_distribution = 0 < best <= 1.02
    cdef size_t i
    # Comparing the ends first is a branch that is easy to predict.
    if row[0] == row[size - 1] and best < INFINITY and are_all(row, size, best):
        return PADDED
    if is_linear:
        for i in range(size):
            is_distribution &= row[i] >= 0
            probs[i] = row[i] / best
        return USABLE if is_distribution else UNUSABLE
    for i in range(size):
        probs[i] = max(row[i] - best, <Number>(-87 if Number is float else -690))
    for i in range(size):
        if Number is float:
            probs[i] = float_exp(probs[i])
        else:
            probs[i] = normal_exp10(probs[i] * M_LOG10E)
    return USABLE


cdef inline size_t least_of(const double* probs, size_t size) noexcept nogil:
    cdef size_t least = 0
    cdef size_t i
    for i in range(size):
        if probs[i] < probs[least]:
            least = i
    return least


cdef inline void keep_best_labels(Frame* frame, size_t count) noexcept nogil:
    cdef size_t least = least_of(frame.probs, count)
    cdef size_t i
    for i in range(count, frame.size):
        if frame.probs[i] > frame.probs[least]:
            frame.probs[least] = frame.probs[i]
            frame.labels[least] = frame.labels[i]
            least = least_of(frame.probs, count)
    frame.size = count


cdef inline Row read_row(const Number* row, const Columns* columns, bint is_linear, double least,
                         Number* probs, Frame* frame) noexcept nogil:
    """Write to `frame` the labels that spell something and reach the `least`. `probs` is scratch space."""
    cdef Row kind = relative_probs(row, columns.count, is_linear, probs)
    if kind != USABLE:
        return kind
    frame.total = sum_of(probs, columns.count)
    if not frame.total >= 1:
        return UNUSABLE

    cdef size_t i
    frame.blank = 0
    for i in range(columns.silent_count):
        frame.blank += probs[columns.silent[i]]
        probs[columns.silent[i]] = 0

    cdef Number cut = max(least, 1e-37 if Number is float else 1e-299)  # less than that stands for zero
    cdef uint32_t* labels = frame.labels
    cdef size_t size = 0
    if frame.total - frame.blank >= cut - 1e-4:  # or else none can reach it, whatever the rounding
        for i in range(columns.count):
            labels[size] = i
            size += probs[i] >= cut
    for i in range(size):
        frame.probs[i] = probs[labels[i]]
        labels[i] = columns.label_of_column[labels[i]]
    frame.size = size
    return USABLE
