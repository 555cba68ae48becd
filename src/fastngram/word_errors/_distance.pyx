"""Edit distance, in linear memory, between two sequences that may each have groups of alternatives.

A group is OPENER, an alternative, DIVIDER, another alternative, and so on up to CLOSER. It matches any one of
its alternatives.

The dynamic-programming table has a row for each id of the sequence `down`, and a column for each id of the
sequence `across`. Only the band of cells that cost no more than a bound is computed, and the bound doubles
until the result is within it (Ukkonen's cut-off). The cells outside the band keep stale costs, which are all
above the bound.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.stdlib cimport llabs
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    OPENER = 1 << 28  # above all word ids
    DIVIDER
    CLOSER

MARKS = OPENER, DIVIDER, CLOSER

# A cell's cost is its number of errors times ERROR, plus smaller terms that break ties. As in sclite, a tie
# goes to the alternatives that need fewer substitutions, and after that to the alternatives that have words.
cdef int64_t ERROR = 1LL << 36
cdef int64_t SUBSTITUTION_TIE = 1LL << 12
cdef int64_t NO_WORD_TIE = 1
cdef int64_t INFINITE = 1LL << 61
cdef int64_t FIRST_BOUND = 64 * ERROR

cdef struct Slice:
    const uint32_t* ids
    Py_ssize_t size
    int step  # -1 reads backwards, so that groups open at their CLOSER

cdef struct Row:  # the current row of the table
    int64_t* cells
    int64_t substitution  # the cost of a substitution
    int64_t bound
    Py_ssize_t first  # the band: no cell before `first`, or after `last`, is within the bound
    Py_ssize_t last


cdef inline Slice slice_of(const uint32_t* ids, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    return Slice(ids + start, end - start, 1)


cdef inline Slice backwards(Slice sequence) noexcept nogil:
    return Slice(sequence.ids + sequence.size - 1, sequence.size, -1)


cdef inline bint is_mark(uint32_t word) noexcept nogil:
    return OPENER <= word <= CLOSER


cdef inline bint opens_group(Slice sequence, uint32_t word) noexcept nogil:
    return word == (OPENER if sequence.step == 1 else CLOSER)


cdef inline void narrow_band(Row* row) noexcept nogil:
    """Drop the cells that are above the bound from both ends of the band."""
    while row.first < row.last and row.cells[row.first] > row.bound:
        row.first += 1
    while row.first < row.last and row.cells[row.last] > row.bound:
        row.last -= 1


cdef inline void advance(Row* row, Slice across, uint32_t word, int64_t cell) noexcept nogil:
    """Compute the next row in place, for one word of `down`. `cell` is the new row's first cost.

    In a group of `across`, each alternative starts from the cost at the group's opening.
    """
    cdef int64_t* cells = row.cells
    cdef int64_t substitution = row.substitution
    cdef int64_t above
    cdef int64_t diagonal = cells[row.first]
    cdef int64_t at_opening = INFINITE
    cdef int64_t best_alternative = INFINITE  # the least cost of the group's alternatives so far
    cdef uint32_t across_word
    cdef Py_ssize_t j = row.first
    cdef Py_ssize_t last = row.last
    cells[j] = cell
    while j < across.size and (j <= last or min(cell, at_opening, best_alternative) <= row.bound):
        above = cells[j + 1]
        across_word = across.ids[j * across.step]
        if not is_mark(across_word):
            cell = min(min(above + ERROR, diagonal + substitution * (across_word != word)), cell + ERROR)
        elif opens_group(across, across_word):
            at_opening = cell
        elif across_word == DIVIDER:
            best_alternative = min(best_alternative, cell)
            cell = at_opening
        else:
            cell = min(best_alternative, cell)
            at_opening = best_alternative = INFINITE
        j += 1
        cells[j] = cell
        diagonal = above
    row.last = j
    narrow_band(row)


cdef Row first_row(int64_t* cells, Slice across, int64_t bound, int64_t substitution) noexcept nogil:
    """Write the table's first row, from before any word of `down`, to `cells`, and return that row."""
    cdef Row row = Row(cells, substitution, bound, 0, 0)
    cdef Py_ssize_t j
    for j in range(across.size + 1):
        cells[j] = INFINITE
    advance(&row, across, 0, 0)
    return row


cdef class Aligner:
    """Computes edit distances. It has scratch rows as long as `across`, so each thread needs its own."""

    cdef int64_t[:, ::1] rows
    cdef int64_t substitution  # the cost of a substitution
    cdef int64_t no_word       # the cost of choosing an empty alternative

    def __init__(self, Py_ssize_t longest_across, bint breaks_ties=False):
        self.rows = np.empty((4, longest_across + 1), np.int64)
        self.substitution = ERROR + SUBSTITUTION_TIE * breaks_ties
        self.no_word = NO_WORD_TIE * breaks_ties

    cdef void sweep(self, Slice down, Slice across, int64_t* cells, int64_t bound) noexcept nogil:
        """Write to cells[j] the cost of `down` against the first j ids of `across`, up to the bound."""
        self.advance_over(down, across, first_row(cells, across, bound, self.substitution))

    cdef void advance_over(self, Slice down, Slice across, Row row) noexcept nogil:
        """Advance the row over all ids of `down`.

        Inside a group, two more rows are kept: the row at the group's opening, and the minimum over its
        alternatives so far. Both are valid from `start` to `end`, which covers the bands of all those
        alternatives.
        """
        cdef int64_t* at_opening = &self.rows[2, 0]
        cdef int64_t* best = &self.rows[3, 0]
        cdef Py_ssize_t i, j
        cdef Py_ssize_t words = 0  # the number of words so far in the current alternative
        cdef Py_ssize_t start = 0
        cdef Py_ssize_t end = 0
        cdef uint32_t word
        for i in range(down.size):
            word = down.ids[i * down.step]
            if not is_mark(word):
                advance(&row, across, word, row.cells[row.first] + ERROR)
            elif opens_group(down, word):
                start = row.first
                end = row.last + 1
                for j in range(start, end):
                    at_opening[j] = row.cells[j]
                    best[j] = INFINITE
            else:
                while end <= row.last:
                    at_opening[end] = best[end] = INFINITE
                    end += 1
                for j in range(start, end):
                    best[j] = min(best[j], row.cells[j] + (words == 0) * self.no_word)
                    row.cells[j] = at_opening[j] if word == DIVIDER else best[j]
                row.first = start
                row.last = end - 1
                narrow_band(&row)
            words = 0 if is_mark(word) else words + 1

    cdef int64_t cost(self, Slice down, Slice across) noexcept nogil:
        """Return the cost of the best alignment, doubling the bound until the cost is within it."""
        cdef int64_t bound = FIRST_BOUND
        while True:
            self.sweep(down, across, &self.rows[0, 0], bound)
            if self.rows[0, across.size] <= bound:
                return self.rows[0, across.size]
            bound *= 2

    cdef void choose_alternatives(self, Slice down, Slice across, uint8_t* kept,
                                  int64_t bound) noexcept nogil:
        """Clear `kept` in each group of `down`, except for a best alternative (Hirschberg's algorithm)."""
        cdef Py_ssize_t middle = middle_between_groups(down)
        cdef Slice upper = slice_of(down.ids, 0, middle)
        cdef Slice lower = slice_of(down.ids, middle, down.size)
        cdef Py_ssize_t cut
        cdef int64_t before, after
        if middle == 0:
            self.choose_in_group(down, across, kept)
        while middle > 0:
            self.sweep(upper, across, &self.rows[0, 0], bound)
            self.sweep(backwards(lower), backwards(across), &self.rows[1, 0], bound)
            cut = cheapest_cut(&self.rows[0, 0], &self.rows[1, 0], across.size)
            before = self.rows[0, cut]
            after = self.rows[1, across.size - cut]
            if before + after <= bound:
                self.choose_alternatives(upper, slice_of(across.ids, 0, cut), kept, max(before, ERROR))
                self.choose_alternatives(lower, slice_of(across.ids, cut, across.size), kept + middle,
                                         max(after, ERROR))
                return
            bound = min(2 * bound, before + after)

    cdef void choose_in_group(self, Slice group, Slice across, uint8_t* kept) noexcept nogil:
        """Set `kept` for only the alternative of this group that aligns best with `across`."""
        cdef int64_t cost
        cdef int64_t least = 2 * INFINITE
        cdef Py_ssize_t start = 1
        cdef Py_ssize_t end
        for end in range(1, group.size):
            if is_mark(group.ids[end]):
                cost = self.cost(slice_of(group.ids, start, end), across) + (end == start) * self.no_word
                if cost < least:
                    least = cost
                    memset(kept, 0, group.size)
                    memset(kept + start, 1, end - start)
                start = end + 1

    def errors(self, const uint32_t[::1] refs, const int64_t[::1] ref_offsets, const uint32_t[::1] hyps,
               const int64_t[::1] hyp_offsets, const int64_t[::1] ref_rows):
        """Return the number of errors of each hypothesis i against the reference ref_rows[i]."""
        cdef int64_t[::1] errors = np.empty(ref_rows.shape[0], np.int64)
        cdef Slice ref, hyp
        cdef Py_ssize_t i
        with nogil:
            for i in range(ref_rows.shape[0]):
                ref = slice_of(&refs[0], ref_offsets[ref_rows[i]], ref_offsets[ref_rows[i] + 1])
                hyp = slice_of(&hyps[0], hyp_offsets[i], hyp_offsets[i + 1])
                drop_common_affixes(&hyp, &ref)
                errors[i] = self.cost(hyp, ref) // ERROR
        return errors.base

    def oracle_path(self, const uint32_t[::1] ref, graph, const int64_t[::1] first, const int64_t[::1] last):
        """Return the fewest errors of any path from node 0 to the last node, and the first such path.

        `graph` is a `SpelledGraph`. A path that reaches node n must have consumed between first[n] and
        last[n] ids of the reference. Neither bound falls along a link, and neither is inside a group.
        """
        cdef const uint32_t[::1] target = graph.target
        cdef const uint32_t[::1] leaving = graph.leaving
        cdef const int64_t[::1] first_leaving = graph.first_leaving
        cdef const uint32_t[::1] ids = graph.ids
        cdef const int64_t[::1] starts = graph.starts
        cdef const int64_t[::1] ends = graph.ends
        cdef Py_ssize_t end_node = first.shape[0] - 1
        # `to_end` has a row for each node, with the least costs from that node to the end. Cell j of the row
        # is for a path that has consumed last[node] - j ids of the reference.
        cdef const int64_t[::1] first_cell = np.append(0, np.cumsum(np.subtract(last, first) + 1))
        cdef int64_t[::1] to_end = np.full(first_cell[end_node + 1], INFINITE, np.int64)
        cdef int64_t[::1] path = np.empty(end_node, np.int64)
        cdef int64_t* from_start = &self.rows[0, 0]
        cdef int64_t* row = &self.rows[1, 0]
        cdef const uint32_t* words = &ref[0] + 1  # after <s>
        cdef const int64_t* after
        cdef Py_ssize_t i, j, link, node, next_node, width, cut
        cdef Py_ssize_t length = 0
        cdef int64_t least_cost
        with nogil:
            # The backward pass fills `to_end`.
            first_row(&to_end[first_cell[end_node]],
                      backwards(slice_of(words, first[end_node], last[end_node])), INFINITE, ERROR)
            for node in range(end_node - 1, -1, -1):
                for i in range(first_leaving[node], first_leaving[node + 1]):
                    link = leaving[i]
                    next_node = target[link]
                    self.follow_link(&to_end[first_cell[next_node]], last[next_node] - first[next_node],
                                     backwards(slice_of(&ids[0], starts[link], ends[link])),
                                     backwards(slice_of(words, first[node], last[next_node])), row)
                    after = row + last[next_node] - last[node]
                    for j in range(last[node] - first[node] + 1):
                        to_end[first_cell[node] + j] = min(to_end[first_cell[node] + j], after[j])
            least_cost = to_end[last[0]]

            # The forward pass takes, at each node, the first link that still allows the least cost.
            first_row(from_start, slice_of(words, 0, last[0]), INFINITE, ERROR)
            node = 0
            while node != end_node:
                for i in range(first_leaving[node], first_leaving[node + 1]):
                    link = leaving[i]
                    next_node = target[link]
                    self.follow_link(from_start, last[node] - first[node],
                                     slice_of(&ids[0], starts[link], ends[link]),
                                     slice_of(words, first[node], last[next_node]), row)
                    after = row + first[next_node] - first[node]
                    width = last[next_node] - first[next_node]
                    cut = cheapest_cut(after, &to_end[first_cell[next_node]], width)
                    if after[cut] + to_end[first_cell[next_node] + width - cut] <= least_cost:
                        break
                memcpy(from_start, after, (width + 1) * sizeof(int64_t))
                path[length] = link
                length += 1
                node = next_node
        return least_cost // ERROR, path.base[:length].copy()

    cdef void follow_link(self, const int64_t* before, Py_ssize_t covered, Slice down, Slice across,
                          int64_t* after) noexcept nogil:
        """Write to `after` the full row that results from advancing the row `before` over `down`.

        `before` has costs for only the first `covered` ids of `across`, so it is extended to the rest first.
        """
        cdef Slice rest = Slice(across.ids + covered * across.step, across.size - covered, across.step)
        cdef Py_ssize_t j
        first_row(after + covered, rest, INFINITE, ERROR)
        for j in range(covered, across.size + 1):
            after[j] += before[covered]
        memcpy(after, before, covered * sizeof(int64_t))
        self.advance_over(down, across, Row(after, ERROR, INFINITE, 0, across.size))

    def best_alternatives(self, const uint32_t[::1] down, const int64_t[::1] down_offsets,
                          const uint32_t[::1] across, const int64_t[::1] across_offsets):
        """Return a mask of the ids of `down` that remain when each group is reduced to its best alternative.

        Each sentence of `down` is aligned with the same sentence of `across`.
        """
        cdef uint8_t[::1] kept = np.ones(down.shape[0], np.uint8)
        cdef Py_ssize_t i
        with nogil:
            for i in range(down_offsets.shape[0] - 1):
                self.choose_alternatives(slice_of(&down[0], down_offsets[i], down_offsets[i + 1]),
                                         slice_of(&across[0], across_offsets[i], across_offsets[i + 1]),
                                         &kept[down_offsets[i]], FIRST_BOUND)
        return kept.base.view(np.bool_)


cdef Py_ssize_t cheapest_cut(const int64_t* forward, const int64_t* backward, Py_ssize_t size) noexcept nogil:
    """Return the column where the sum of the forward cost and the backward cost is least."""
    cdef Py_ssize_t cut = 0
    cdef Py_ssize_t j
    for j in range(size + 1):
        if forward[j] + backward[size - j] < forward[cut] + backward[size - cut]:
            cut = j
    return cut


cdef inline bint same_word(uint32_t a, uint32_t b) noexcept nogil:
    return a == b and not is_mark(a)


cdef void drop_common_affixes(Slice* a, Slice* b) noexcept nogil:
    """Drop the common prefix and suffix. They cost nothing, and make up most of a good hypothesis."""
    while a.size and b.size and same_word(a.ids[0], b.ids[0]):
        a[0] = slice_of(a.ids, 1, a.size)
        b[0] = slice_of(b.ids, 1, b.size)
    while a.size and b.size and same_word(a.ids[a.size - 1], b.ids[b.size - 1]):
        a.size -= 1
        b.size -= 1


cdef Py_ssize_t middle_between_groups(Slice sequence) noexcept nogil:
    """Return the index nearest the middle that is outside all groups.

    The result is 0 if the sequence is a single group, and -1 if it has no groups.
    """
    cdef Py_ssize_t i
    cdef Py_ssize_t middle = 0
    cdef bint inside = False
    cdef bint has_groups = False
    for i in range(sequence.size):
        if not inside and llabs(2 * i - sequence.size) < llabs(2 * middle - sequence.size):
            middle = i
        if is_mark(sequence.ids[i]):
            has_groups = True
            inside = sequence.ids[i] != CLOSER
    return middle if has_groups else -1
