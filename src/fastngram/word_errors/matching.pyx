"""Word alignment of two sentences, with sclite's costs and its way of breaking ties.

The dynamic-programming table is computed only in a band of diagonals, which widens until no alignment outside
it could be as cheap. The sentences come with their markers, which are not aligned.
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

cdef int64_t INFINITE = 1LL << 60

cdef struct Words:
    const uint32_t* ids
    Py_ssize_t size


cdef inline Words words_of(const uint32_t* ids, const int64_t* offsets, Py_ssize_t row) noexcept nogil:
    return Words(ids + offsets[row] + 1, offsets[row + 1] - offsets[row] - 2)


@cython.final
cdef class Matching:
    """Aligns pairs of sentences. It has scratch space, so each thread needs its own."""

    cdef Growing costs     # the current row of the table, indexed by diagonal
    cdef Growing moves     # the back-pointers, indexed by row and diagonal. Each hypothesis word has a row.
    cdef Growing partners  # the result of align()
    # A cell's diagonal is its position in the reference minus its position in the hypothesis.
    cdef Py_ssize_t lowest_diagonal
    cdef Py_ssize_t width  # the number of diagonals in the band

    def __dealloc__(self):
        free(self.costs.items)
        free(self.moves.items)
        free(self.partners.items)

    cdef int64_t fill(self, Words ref, Words hyp, Py_ssize_t margin) except -1 nogil:
        """Fill in the band and its back-pointers, and return the least cost within the band.

        The band has the diagonals between the table's two corners, and `margin` more on each side.
        """
        self.lowest_diagonal = min(ref.size - hyp.size, 0) - margin
        self.width = llabs(ref.size - hyp.size) + 2 * margin + 1
        reserve(&self.costs, self.width + 1, sizeof(int64_t))
        reserve(&self.moves, hyp.size * self.width + 1, 1)
        cdef int64_t* costs = <int64_t*>self.costs.items
        cdef uint8_t* moves = <uint8_t*>self.moves.items
        cdef int64_t both, hyp_only, ref_only, cost
        cdef Py_ssize_t i, j, k, first_diagonal
        for k in range(self.width):
            costs[k] = GAP * (self.lowest_diagonal + k) if self.lowest_diagonal + k >= 0 else INFINITE
        costs[self.width] = INFINITE
        for i in range(1, hyp.size + 1):
            ref_only = INFINITE
            first_diagonal = i + self.lowest_diagonal
            for j in range(max(first_diagonal, 0), min(first_diagonal + self.width, ref.size + 1)):
                k = j - first_diagonal
                both = costs[k] + SUBSTITUTION * (ref.ids[j - 1] != hyp.ids[i - 1]) if j else INFINITE
                hyp_only = costs[k + 1] + GAP
                cost = min(min(both, hyp_only), ref_only)
                costs[k] = cost
                moves[k] = (both != cost) * (HYP_ONLY + (hyp_only != cost))  # the first Move with that cost
                ref_only = cost + GAP
            moves += self.width
        return costs[ref.size - hyp.size - self.lowest_diagonal]

    cdef const int64_t* align(self, Words ref, Words hyp) except NULL nogil:
        """Return the index of the reference word that each hypothesis word is aligned to, or NO_PARTNER."""
        reserve(&self.partners, hyp.size + 1, sizeof(int64_t))
        cdef int64_t* partners = <int64_t*>self.partners.items
        while ref.size and hyp.size and ref.ids[ref.size - 1] == hyp.ids[hyp.size - 1]:
            ref.size -= 1
            hyp.size -= 1
            partners[hyp.size] = ref.size

        # An alignment pays two more gaps for each diagonal that it strays into the margin. So the cost found
        # so far limits the margin that a cheaper alignment could need.
        cdef Py_ssize_t margin = 1
        cdef Py_ssize_t needed = -1
        cdef Py_ssize_t previously_needed
        while True:
            previously_needed = needed
            needed = (self.fill(ref, hyp, margin) // GAP - llabs(ref.size - hyp.size)) // 2
            if needed <= margin:
                break
            # If a wider band has found nothing cheaper, go straight to the band that proves the cost.
            margin = needed if needed == previously_needed else min(needed, 4 * margin)

        cdef Py_ssize_t i = hyp.size
        cdef Py_ssize_t j = ref.size
        cdef uint8_t move
        while i:
            move = self.moves.items[(i - 1) * self.width + j - i - self.lowest_diagonal]
            j -= move != HYP_ONLY
            if move != REF_ONLY:
                i -= 1
                partners[i] = j if move == BOTH else NO_PARTNER
        return partners

    def partners_of(self, const uint32_t[::1] refs, const int64_t[::1] ref_offsets, const uint32_t[::1] hyps,
                    const int64_t[::1] hyp_offsets):
        """Return the position in `refs` that each position of `hyps` is aligned to, or -1."""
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
        """Return, for each word of each list's chosen hypothesis, the weight of the hypotheses that agree.

        A hypothesis of the same N-best list agrees if its alignment pairs that word with an equal word.
        """
        words = (np.diff(offsets)[chosen] - 2).sum()
        cdef double[::1] sums = np.zeros(words + 1)
        cdef double* list_sums = &sums[0]
        cdef const int64_t* partners
        cdef Words best, other
        cdef Py_ssize_t list_index, row, i
        with nogil:
            for list_index in range(chosen.shape[0]):
                best = words_of(&ids[0], &offsets[0], chosen[list_index])
                for row in range(list_offsets[list_index], list_offsets[list_index + 1]):
                    other = words_of(&ids[0], &offsets[0], row)
                    partners = self.align(other, best)
                    for i in range(best.size):
                        if partners[i] != NO_PARTNER and other.ids[partners[i]] == best.ids[i]:
                            list_sums[i] += weights[row]
                list_sums += best.size
        return sums.base[:words]
