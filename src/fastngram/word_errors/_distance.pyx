"""Edit distance, in linear memory, between two sequences that may each have groups of alternatives.

A group is OPENER, an alternative, DIVIDER, another, and so on to CLOSER. It stands for any one of them.

Only the band of cells that cost no more than a bound is computed, and the bound doubles until the result is
within it (Ukkonen's cut-off). The cells outside keep stale costs, which are all above the bound.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.stdlib cimport llabs
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    OPENER = 1 << 28  # above all words
    DIVIDER
    CLOSER

MARKS = OPENER, DIVIDER, CLOSER

# A cell is its errors times ERROR, plus what breaks a tie. As in sclite, the alternatives win that need fewer
# substitutions, and after that those that have words.
cdef int64_t ERROR = 1LL << 36
cdef int64_t SUBSTITUTION_TIE = 1LL << 12
cdef int64_t NO_WORD_TIE = 1
cdef int64_t FAR = 1LL << 61
cdef int64_t FIRST_BOUND = 64 * ERROR

cdef struct Run:
    const uint32_t* ids
    Py_ssize_t size
    int step  # -1 reads backwards, so that groups open at their CLOSER

cdef struct Row:
    int64_t* cells
    int64_t substitution  # its cost
    int64_t bound
    Py_ssize_t first  # no cell before this one, or after the last, is within the bound
    Py_ssize_t last


cdef inline Run part(const uint32_t* ids, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    return Run(ids + start, end - start, 1)


cdef inline Run backwards(Run run) noexcept nogil:
    return Run(run.ids + run.size - 1, run.size, -1)


cdef inline bint is_mark(uint32_t word) noexcept nogil:
    return OPENER <= word <= CLOSER


cdef inline bint opens_group(Run run, uint32_t word) noexcept nogil:
    return word == (OPENER if run.step == 1 else CLOSER)


cdef inline void narrow(Row* row) noexcept nogil:
    """Leave the cells above the bound out of the band."""
    while row.first < row.last and row.cells[row.first] > row.bound:
        row.first += 1
    while row.first < row.last and row.cells[row.last] > row.bound:
        row.last -= 1


cdef inline void advance(Row* row, Run across, uint32_t word, int64_t cell) noexcept nogil:
    """Move the row on by one word, given its first cell. Each alternative starts where its group opens."""
    cdef int64_t* cells = row.cells
    cdef int64_t substitution = row.substitution
    cdef int64_t above
    cdef int64_t diagonal = cells[row.first]
    cdef int64_t at_opening = FAR
    cdef int64_t best = FAR  # of the group's alternatives so far
    cdef uint32_t other
    cdef Py_ssize_t j = row.first
    cdef Py_ssize_t last = row.last
    cells[j] = cell
    while j < across.size and (j <= last or min(cell, at_opening, best) <= row.bound):
        above = cells[j + 1]
        other = across.ids[j * across.step]
        if not is_mark(other):
            cell = min(min(above + ERROR, diagonal + substitution * (other != word)), cell + ERROR)
        elif opens_group(across, other):
            at_opening = cell
        elif other == DIVIDER:
            best = min(best, cell)
            cell = at_opening
        else:
            cell = min(best, cell)
            at_opening = best = FAR
        j += 1
        cells[j] = cell
        diagonal = above
    row.last = j
    narrow(row)


cdef Row first_row(int64_t* cells, Run across, int64_t bound, int64_t substitution) noexcept nogil:
    """Write the row before any word to `cells`, and return it."""
    cdef Row row = Row(cells, substitution, bound, 0, 0)
    cdef Py_ssize_t j
    for j in range(across.size + 1):
        cells[j] = FAR
    advance(&row, across, 0, 0)
    return row


cdef class Aligner:
    """It has scratch space for the side that runs across, so each thread needs its own."""

    cdef int64_t[:, ::1] rows
    cdef int64_t substitution  # its cost
    cdef int64_t no_word       # the cost of choosing an empty alternative

    def __init__(self, Py_ssize_t longest_across, bint breaks_ties=False):
        self.rows = np.empty((4, longest_across + 1), np.int64)
        self.substitution = ERROR + SUBSTITUTION_TIE * breaks_ties
        self.no_word = NO_WORD_TIE * breaks_ties

    cdef void sweep(self, Run down, Run across, int64_t* cells, int64_t bound) noexcept nogil:
        """Write to cells[j] the cost of `down` against the first j ids of `across`, up to the bound."""
        self.carry(down, across, first_row(cells, across, bound, self.substitution))

    cdef void carry(self, Run down, Run across, Row row) noexcept nogil:
        """Move the row on by more ids.

        A group's two rows are kept from `start` to `end`, across its bands.
        """
        cdef int64_t* at_opening = &self.rows[2, 0]
        cdef int64_t* best = &self.rows[3, 0]
        cdef Py_ssize_t i, j
        cdef Py_ssize_t words = 0  # of the alternative in hand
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
                    best[j] = FAR
            else:
                while end <= row.last:
                    at_opening[end] = best[end] = FAR
                    end += 1
                for j in range(start, end):
                    best[j] = min(best[j], row.cells[j] + (words == 0) * self.no_word)
                    row.cells[j] = at_opening[j] if word == DIVIDER else best[j]
                row.first = start
                row.last = end - 1
                narrow(&row)
            words = 0 if is_mark(word) else words + 1

    cdef int64_t cost(self, Run down, Run across) noexcept nogil:
        cdef int64_t bound = FIRST_BOUND
        while True:
            self.sweep(down, across, &self.rows[0, 0], bound)
            if self.rows[0, across.size] <= bound:
                return self.rows[0, across.size]
            bound *= 2

    cdef void choose(self, Run down, Run across, uint8_t* kept, int64_t bound) noexcept nogil:
        """Clear `kept` in the groups of `down`, but for a best alternative. This is Hirschberg's way."""
        cdef Py_ssize_t middle = middle_between_groups(down)
        cdef Run upper = part(down.ids, 0, middle)
        cdef Run lower = part(down.ids, middle, down.size)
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
                self.choose(upper, part(across.ids, 0, cut), kept, max(before, ERROR))
                self.choose(lower, part(across.ids, cut, across.size), kept + middle, max(after, ERROR))
                return
            bound = min(2 * bound, before + after)

    cdef void choose_in_group(self, Run group, Run across, uint8_t* kept) noexcept nogil:
        cdef int64_t cost
        cdef int64_t least = 2 * FAR
        cdef Py_ssize_t start = 1
        cdef Py_ssize_t end
        for end in range(1, group.size):
            if is_mark(group.ids[end]):
                cost = self.cost(part(group.ids, start, end), across) + (end == start) * self.no_word
                if cost < least:
                    least = cost
                    memset(kept, 0, group.size)
                    memset(kept + start, 1, end - start)
                start = end + 1

    def errors(self, const uint32_t[::1] refs, const int64_t[::1] ref_offsets, const uint32_t[::1] hyps,
               const int64_t[::1] hyp_offsets, const int64_t[::1] owners):
        """Return the errors of each hypothesis against the reference that `owners` names."""
        cdef int64_t[::1] errors = np.empty(owners.shape[0], np.int64)
        cdef Run ref, hyp
        cdef Py_ssize_t i
        with nogil:
            for i in range(owners.shape[0]):
                ref = part(&refs[0], ref_offsets[owners[i]], ref_offsets[owners[i] + 1])
                hyp = part(&hyps[0], hyp_offsets[i], hyp_offsets[i + 1])
                drop_equal_ends(&hyp, &ref)
                errors[i] = self.cost(hyp, ref) // ERROR
        return errors.base

    def oracle_path(self, const uint32_t[::1] ref, graph, const int64_t[::1] first, const int64_t[::1] last):
        """Return the fewest errors of any path from node 0 to the last, and the first path that has them.

        `graph` is a `SpelledGraph`. At node n, from first[n] to last[n] ids of the reference have gone by.
        Both bounds rise along every link, and neither is inside a group.
        """
        cdef const uint32_t[::1] target = graph.target
        cdef const uint32_t[::1] leaving = graph.leaving
        cdef const int64_t[::1] first_leaving = graph.first_leaving
        cdef const uint32_t[::1] ids = graph.ids
        cdef const int64_t[::1] starts = graph.starts
        cdef const int64_t[::1] ends = graph.ends
        cdef Py_ssize_t end_node = first.shape[0] - 1
        # From each node, the costs to the end. Its cell j is for last[node] - j ids gone by.
        cdef const int64_t[::1] cells_at = np.append(0, np.cumsum(np.subtract(last, first) + 1))
        cdef int64_t[::1] to_end = np.full(cells_at[end_node + 1], FAR, np.int64)
        cdef int64_t[::1] path = np.empty(end_node, np.int64)
        cdef int64_t* so_far = &self.rows[0, 0]
        cdef int64_t* row = &self.rows[1, 0]
        cdef const uint32_t* words = &ref[0] + 1  # after <s>
        cdef const int64_t* after
        cdef Py_ssize_t i, j, link, node, next_node, width, cut
        cdef Py_ssize_t length = 0
        cdef int64_t fewest
        with nogil:
            first_row(&to_end[cells_at[end_node]], backwards(part(words, first[end_node], last[end_node])),
                      FAR, ERROR)
            for node in range(end_node - 1, -1, -1):
                for i in range(first_leaving[node], first_leaving[node + 1]):
                    link = leaving[i]
                    next_node = target[link]
                    self.cross(&to_end[cells_at[next_node]], last[next_node] - first[next_node],
                               backwards(part(&ids[0], starts[link], ends[link])),
                               backwards(part(words, first[node], last[next_node])), row)
                    after = row + last[next_node] - last[node]
                    for j in range(last[node] - first[node] + 1):
                        to_end[cells_at[node] + j] = min(to_end[cells_at[node] + j], after[j])
            fewest = to_end[last[0]]

            first_row(so_far, part(words, 0, last[0]), FAR, ERROR)
            node = 0
            while node != end_node:
                for i in range(first_leaving[node], first_leaving[node + 1]):
                    link = leaving[i]
                    next_node = target[link]
                    self.cross(so_far, last[node] - first[node], part(&ids[0], starts[link], ends[link]),
                               part(words, first[node], last[next_node]), row)
                    after = row + first[next_node] - first[node]
                    width = last[next_node] - first[next_node]
                    cut = cheapest_cut(after, &to_end[cells_at[next_node]], width)
                    if after[cut] + to_end[cells_at[next_node] + width - cut] <= fewest:
                        break
                memcpy(so_far, after, (width + 1) * sizeof(int64_t))
                path[length] = link
                length += 1
                node = next_node
        return fewest // ERROR, path.base[:length].copy()

    cdef void cross(self, const int64_t* before, Py_ssize_t known, Run down, Run across,
                    int64_t* after) noexcept nogil:
        """Write to `after` the whole row that follows `before` by more ids. That has only `known` across."""
        cdef Run rest = Run(across.ids + known * across.step, across.size - known, across.step)
        cdef Py_ssize_t j
        first_row(after + known, rest, FAR, ERROR)
        for j in range(known, across.size + 1):
            after[j] += before[known]
        memcpy(after, before, known * sizeof(int64_t))
        self.carry(down, across, Row(after, ERROR, FAR, 0, across.size))

    def best_alternatives(self, const uint32_t[::1] down, const int64_t[::1] down_offsets,
                          const uint32_t[::1] across, const int64_t[::1] across_offsets):
        """Return which ids of `down` remain in a best alignment of each sentence with that of `across`."""
        cdef uint8_t[::1] kept = np.ones(down.shape[0], np.uint8)
        cdef Py_ssize_t i
        with nogil:
            for i in range(down_offsets.shape[0] - 1):
                self.choose(part(&down[0], down_offsets[i], down_offsets[i + 1]),
                            part(&across[0], across_offsets[i], across_offsets[i + 1]),
                            &kept[down_offsets[i]], FIRST_BOUND)
        return kept.base.view(np.bool_)


cdef Py_ssize_t cheapest_cut(const int64_t* forward, const int64_t* backward, Py_ssize_t size) noexcept nogil:
    """Return the place across where the rows from the start and from the end sum to the least."""
    cdef Py_ssize_t cut = 0
    cdef Py_ssize_t j
    for j in range(size + 1):
        if forward[j] + backward[size - j] < forward[cut] + backward[size - cut]:
            cut = j
    return cut


cdef inline bint same_word(uint32_t a, uint32_t b) noexcept nogil:
    return a == b and not is_mark(a)


cdef void drop_equal_ends(Run* a, Run* b) noexcept nogil:
    """Drop the words that both start or end with. They cost nothing, and are most of a good hypothesis."""
    while a.size and b.size and same_word(a.ids[0], b.ids[0]):
        a[0] = part(a.ids, 1, a.size)
        b[0] = part(b.ids, 1, b.size)
    while a.size and b.size and same_word(a.ids[a.size - 1], b.ids[b.size - 1]):
        a.size -= 1
        b.size -= 1


cdef Py_ssize_t middle_between_groups(Run run) noexcept nogil:
    """Return where to halve a run: 0 if it is a single group, and -1 if it has none."""
    cdef Py_ssize_t i
    cdef Py_ssize_t middle = 0
    cdef bint inside = False
    cdef bint has_groups = False
    for i in range(run.size):
        if not inside and llabs(2 * i - run.size) < llabs(2 * middle - run.size):
            middle = i
        if is_mark(run.ids[i]):
            has_groups = True
            inside = run.ids[i] != CLOSER
    return middle if has_groups else -1
