# The hypotheses of a beam, and selecting the best of them.

from libc.stdint cimport uint32_t


cdef struct Hypothesis:  # each mass is a probability times 10^prior, on the scale of its beam
    double blank_mass     # of the alignments that end in a blank
    double label_mass     # of the alignments that end in the last label
    double onset_mass     # the part of `label_mass` whose last label began in this frame
    uint32_t prefix
    uint32_t last         # the last label, or NONE
    uint32_t same_prefix  # the index of a hypothesis with the same prefix but another last label, or NONE


cdef inline double mass_of(const Hypothesis* hypothesis) noexcept nogil:
    return hypothesis.blank_mass + hypothesis.label_mass


cdef inline void swap(Hypothesis* a, Hypothesis* b) noexcept nogil:
    cdef Hypothesis held = a[0]
    a[0] = b[0]
    b[0] = held


cdef inline size_t select_top_k(Hypothesis* hypotheses, size_t size, size_t wanted) noexcept nogil:
    """Move the `wanted` best hypotheses to the front, by quickselect, and return their number."""
    cdef Py_ssize_t low = 0
    cdef Py_ssize_t high = size - 1
    cdef Py_ssize_t left, right
    cdef double pivot
    if size <= wanted:
        return size
    while low < high and wanted:
        pivot = mass_of(hypotheses + wanted)
        left = low
        right = high
        while left <= right:
            while mass_of(hypotheses + left) > pivot:
                left += 1
            while mass_of(hypotheses + right) < pivot:
                right -= 1
            if left <= right:
                swap(hypotheses + left, hypotheses + right)
                left += 1
                right -= 1
        if right < <Py_ssize_t>wanted:
            low = left
        if <Py_ssize_t>wanted < left:
            high = right
    return wanted
