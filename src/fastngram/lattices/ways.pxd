# Ways through a lattice, and which of two is the better.
#
# Ties go as in a list of all paths: to the path that, where the two part, takes the earlier link of the file.

from libc.stdint cimport int64_t, uint32_t

from fastngram.base.growing cimport require_below
from fastngram.base.machine cimport NONE
from fastngram.base.ties cimport beats


cdef struct Way:  # from the start of the lattice
    double score
    uint32_t place     # what it has come to: a state, or a node
    uint32_t previous  # the way to the source of its last link, in an array of ways
    uint32_t link      # NONE for the way that has taken none

cdef struct Budget:  # of a pass through a lattice
    size_t states         # the most (node, state) pairs
    int64_t steps         # the (link, state) pairs that are left
    int64_t more_per_link

cdef struct LinkOrder:  # by link
    const uint32_t* source
    const uint32_t* position  # in the file


cdef inline int take_link(Budget* budget, int64_t states) except -1 nogil:
    """Pay for some states that take a link. This raises OverflowError once the budget is spent."""
    budget.steps += budget.more_per_link - states
    return require_below(budget.steps < 0, 0)


cdef inline bint is_better(Way way, Way other, const Way* ways, LinkOrder links) noexcept nogil:
    """Say whether a way wins against another, neither of which is the start of the other."""
    if beats(other.score, way.score):
        return False
    if beats(way.score, other.score):
        return True
    while way.previous != other.previous:
        if links.source[way.link] >= links.source[other.link]:
            way = ways[way.previous]
        else:
            other = ways[other.previous]
    return links.position[way.link] < links.position[other.link]


cdef inline Py_ssize_t trace_back(Way way, const Way* ways, int64_t* links, Py_ssize_t end) noexcept nogil:
    """Write the links of a way so that they end at links[end], and return where they start."""
    while way.link != NONE:
        end -= 1
        links[end] = way.link
        way = ways[way.previous]
    return end
