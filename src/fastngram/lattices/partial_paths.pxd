# Partial paths through a lattice, the rule that ranks two paths, and the limits on a search.
#
# A tie is broken as in a depth-first list of all paths: at the node where the two paths diverge, the path
# whose link comes earlier in the file wins.

from libc.stdint cimport int64_t, uint32_t

from fastngram.base.growing cimport require_below
from fastngram.base.machine cimport NONE
from fastngram.base.ties cimport beats


cdef struct PartialPath:  # it starts at the lattice's first node
    double score
    uint32_t key       # the recombination key: an LM state, a node or a word, depending on the search
    uint32_t previous  # the back-pointer: the index of this path without its last link
    uint32_t link      # the last link, or NONE for the empty path

cdef struct Budget:  # the limits on one pass through a lattice
    size_t max_pairs        # the most (node, LM state) pairs that may be stored
    int64_t steps_left      # how many more (link, LM state) pairs may be visited
    int64_t steps_per_link  # added to `steps_left` at each link, so that length alone is never refused

cdef struct LinkOrder:  # the arrays, by link, that break ties
    const uint32_t* source
    const uint32_t* position  # in the file


cdef inline int spend_steps(Budget* budget, int64_t states) except -1 nogil:
    """Spend a step for each LM state that crosses one link. Raise OverflowError once no steps are left."""
    budget.steps_left += budget.steps_per_link - states
    return require_below(budget.steps_left < 0, 0)


cdef inline bint is_better(PartialPath path, PartialPath other, const PartialPath* paths,
                           LinkOrder links) noexcept nogil:
    """Say whether `path` ranks above `other`. Neither may be a prefix of the other.

    The back-pointers of both are indices into `paths`.
    """
    if beats(other.score, path.score):
        return False
    if beats(path.score, other.score):
        return True
    while path.previous != other.previous:  # trace both back to where they diverge
        if links.source[path.link] >= links.source[other.link]:
            path = paths[path.previous]
        else:
            other = paths[other.previous]
    return links.position[path.link] < links.position[other.link]


cdef inline Py_ssize_t trace_back(PartialPath path, const PartialPath* paths, int64_t* links,
                                  Py_ssize_t end) noexcept nogil:
    """Write the links of a path to links[start:end], and return that start."""
    while path.link != NONE:
        end -= 1
        links[end] = path.link
        path = paths[path.previous]
    return end
