"""Which word of one sentence stands for which of another, with sclite's costs and its choice among ties.

The table is computed only in a band of diagonals, which widens until no way outside it could be as cheap.
Sentences come with their markers, which are left out.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.stdlib cimport free, llabs

from fastngram.base.growing cimport Growing, reserve

import numpy as np

cdef enum:
    GAP = 3  # the cost of an insertion or a deletion
    SUBSTITUTION = 4
    NO_PARTNER = -1

cdef enum Move:  # in the order that breaks ties
    BOTH
    HYP_ONLY
    REF_ONLY

cdef int64_t FAR = 1LL << 60

cdef struct Words:
    const uint32_t* ids
    Py_ssize_t size


cdef inline Words words_of(const uint32_t* ids, const int64_t* offsets, Py_ssize_t row) noexcept nogil:
    return Words(ids + offsets[row] + 1, offsets[row + 1] - offsets[row] - 2)


@cython.final
cdef class Matching:
    """It has scratch space, so each thread needs its own."""

    cdef Growing costs     # of the row in hand, by diagonal
    cdef Growing moves     # by row and diagonal. A row is a word of the hypothesis.
    cdef Growing partners  # by word of the hypothesis
    cdef Py_ssize_t lowest  # the first diagonal: words of the reference, less those of the hypothesis
    cdef Py_ssize_t width

    def __dealloc__(self):
        free(self.costs.items)
        free(self.moves.items)
        free(self.partners.items)

    cdef int64_t fill(self, Words ref, Words hyp, Py_ssize_t margin) except -1 nogil:
        """Return the least cost within so many diagonals of the direct ways, and keep the moves."""
        self.lowest = min(ref.size - hyp.size, 0) - margin
        self.width = llabs(ref.size - hyp.size) + 2 * margin + 1
        reserve(&self.costs, self.width + 1, sizeof(int64_t))
        reserve(&self.moves, hyp.size * self.width + 1, 1)
        cdef int64_t* costs = <int64_t*>self.costs.items
        cdef uint8_t* moves = <uint8_t*>self.moves.items
        cdef int64_t both, hyp_only, ref_only, cost
        cdef Py_ssize_t i, j, k, first_diagonal
        for k in range(self.width):
            costs[k] = GAP * (self.lowest + k) if self.lowest + k >= 0 else FAR
        costs[self.width] = FAR
        for i in range(1, hyp.size + 1):
            ref_only = FAR
            first_diagonal = i + self.lowest
            for j in range(max(first_diagonal, 0), min(first_diagonal + self.width, ref.size + 1)):
                k = j - first_diagonal
                both = costs[k] + SUBSTITUTION * (ref.ids[j - 1] != hyp.ids[i - 1]) if j else FAR
                hyp_only = costs[k + 1] + GAP
                cost = min(min(both, hyp_only), ref_only)
                costs[k] = cost
                moves[k] = (both != cost) * (HYP_ONLY + (hyp_only != cost))  # the first Move with that cost
                ref_only = cost + GAP
            moves += self.width
        return costs[ref.size - hyp.size - self.lowest]

    cdef const int64_t* align(self, Words ref, Words hyp) except NULL nogil:
        """Return the place in the reference that each word of the hypothesis stands for, or NO_PARTNER."""
        reserve(&self.partners, hyp.size + 1, sizeof(int64_t))
        cdef int64_t* partners = <int64_t*>self.partners.items
        while ref.size and hyp.size and ref.ids[ref.size - 1] == hyp.ids[hyp.size - 1]:
            ref.size -= 1
            hyp.size -= 1
            partners[hyp.size] = ref.size

        # A way that strays m diagonals has two more gaps for each.
        cdef Py_ssize_t margin = 1
        cdef Py_ssize_t needed = -1
        cdef Py_ssize_t needed_before
        while True:
            needed_before = needed
            needed = (self.fill(ref, hyp, margin) // GAP - llabs(ref.size - hyp.size)) // 2
            if needed <= margin:
                break
            # Once a wider band has found nothing cheaper, all that is left is to prove it.
            margin = needed if needed == needed_before else min(needed, 4 * margin)

        cdef Py_ssize_t i = hyp.size
        cdef Py_ssize_t j = ref.size
        cdef uint8_t move
        while i:
            move = self.moves.items[(i - 1) * self.width + j - i - self.lowest]
            j -= move != HYP_ONLY
            if move != REF_ONLY:
                i -= 1
                partners[i] = j if move == BOTH else NO_PARTNER
        return partners

    def partners_of(self, const uint32_t[::1] refs, const int64_t[::1] ref_offsets, const uint32_t[::1] hyps,
                    const int64_t[::1] hyp_offsets):
        """Return for each position of `hyps` the one of `refs` that it stands for, or -1."""
        cdef int64_t[::1] found = np.full(hyps.shape[0], NO_PARTNER, np.int64)
        cdef const int64_t* partners
        cdef Words hyp
        cdef Py_ssize_t row, i
        with nogil:
            for row in range(hyp_offsets.shape[0] - 1):
                hyp = words_of(&hyps[0], &hyp_offsets[0], row)
                partners = self.align(words_of(&refs[0], &ref_offsets[0], row), hyp)
                for i in range(hyp.size):
                    if partners[i] != NO_PARTNER:
                        found[hyp_offsets[row] + 1 + i] = ref_offsets[row] + 1 + partners[i]
        return found.base

    def agreement(self, const uint32_t[::1] ids, const int64_t[::1] offsets, const int64_t[::1] list_offsets,
                  const int64_t[::1] chosen, const double[::1] weights):
        """Return for each word of each list's chosen sentence the weight of those that have it there too."""
        words = (np.diff(offsets)[chosen] - 2).sum()
        cdef double[::1] sums = np.zeros(words + 1)
        cdef double* of_list = &sums[0]
        cdef const int64_t* partners
        cdef Words best, rival
        cdef Py_ssize_t number, row, i
        with nogil:
            for number in range(chosen.shape[0]):
                best = words_of(&ids[0], &offsets[0], chosen[number])
                for row in range(list_offsets[number], list_offsets[number + 1]):
                    rival = words_of(&ids[0], &offsets[0], row)
                    partners = self.align(rival, best)
                    for i in range(best.size):
                        if partners[i] != NO_PARTNER and rival.ids[partners[i]] == best.ids[i]:
                            of_list[i] += weights[row]
                of_list += best.size
        return sums.base[:words]
