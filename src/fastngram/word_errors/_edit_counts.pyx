"""The substitutions, deletions and insertions of short sentences.

Several alignments can have the fewest errors, and split them differently. The backtrace here breaks ties as
RapidFuzz's `editops` does, which aligns the long sentences and gives the alignments that are shown.
"""

from libc.stdint cimport int64_t, uint32_t

import numpy as np

cdef struct Edits:
    int64_t substitutions
    int64_t deletions
    int64_t insertions


cdef void fill_table(const uint32_t* ref, Py_ssize_t ref_size, const uint32_t* hyp, Py_ssize_t hyp_size,
                     uint32_t[:, ::1] table) noexcept nogil:
    """Write to table[h, r] the edit distance between the first h words of `hyp` and the first r of `ref`."""
    cdef Py_ssize_t h, r
    cdef uint32_t along_diagonal
    for r in range(ref_size + 1):
        table[0, r] = r
    for h in range(1, hyp_size + 1):
        table[h, 0] = h
        for r in range(1, ref_size + 1):
            along_diagonal = table[h - 1, r - 1] + (ref[r - 1] != hyp[h - 1])
            table[h, r] = min(min(along_diagonal, table[h - 1, r] + 1), table[h, r - 1] + 1)


cdef Edits edits_of(const uint32_t* ref, Py_ssize_t r, const uint32_t* hyp, Py_ssize_t h,
                    uint32_t[:, ::1] table) noexcept nogil:
    """Return the edits that turn the `r` words of `ref` into the `h` words of `hyp`."""
    cdef Edits edits = Edits(0, 0, 0)
    while r and h and ref[0] == hyp[0]:
        ref += 1
        hyp += 1
        r -= 1
        h -= 1
    while r and h and ref[r - 1] == hyp[h - 1]:
        r -= 1
        h -= 1
    fill_table(ref, r, hyp, h, table)
    while r and h:
        if table[h, r] > table[h, r - 1]:
            edits.deletions += 1
            r -= 1
        elif table[h - 1, r] < table[h - 1, r - 1]:
            edits.insertions += 1
            h -= 1
        else:
            r -= 1
            h -= 1
            edits.substitutions += ref[r] != hyp[h]
    edits.deletions += r
    edits.insertions += h
    return edits


def edit_counts(const uint32_t[::1] refs, const int64_t[::1] ref_offsets, const uint32_t[::1] hyps,
                const int64_t[::1] hyp_offsets):
    """Return a row for each pair of sentences: its substitutions, deletions and insertions.

    The ids include the sentence markers. The memory is the product of the two longest lengths.
    """
    cdef Py_ssize_t count = ref_offsets.shape[0] - 1
    longest_ref = np.diff(ref_offsets).max(initial=0)
    longest_hyp = np.diff(hyp_offsets).max(initial=0)
    cdef uint32_t[:, ::1] table = np.empty((longest_hyp + 1, longest_ref + 1), np.uint32)
    cdef int64_t[:, ::1] counts = np.empty((count, 3), np.int64)
    cdef Edits edits
    cdef Py_ssize_t i
    with nogil:
        for i in range(count):
            edits = edits_of(&refs[ref_offsets[i]], ref_offsets[i + 1] - ref_offsets[i],
                             &hyps[hyp_offsets[i]], hyp_offsets[i + 1] - hyp_offsets[i], table)
            counts[i, 0] = edits.substitutions
            counts[i, 1] = edits.deletions
            counts[i, 2] = edits.insertions
    return counts.base
