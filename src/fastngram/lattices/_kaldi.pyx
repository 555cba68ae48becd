"""The states and arcs of one of Kaldi's binary lattices."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

import numpy as np

cdef struct Weight:
    double graph_cost
    double acoustic_cost
    double frames

cdef struct Link:
    int64_t source
    int64_t target
    int64_t word
    Weight weight

LINK = np.dtype([("source", "i8"), ("target", "i8"), ("word", "i8"),
                 ("graph_cost", "f8"), ("acoustic_cost", "f8"), ("frames", "f8")])

cdef struct Reader:
    const uint8_t* at
    int64_t bytes_left  # below zero once the data has run out
    bint is_damaged
    bint is_double
    bint is_compact


cdef inline bint can_continue(Reader* reader) noexcept nogil:
    return reader.bytes_left >= 0 and not reader.is_damaged


cdef inline void skip(Reader* reader, int64_t size) noexcept nogil:
    reader.bytes_left -= size
    if reader.bytes_left >= 0:
        reader.at += size


cdef inline void take(Reader* reader, int64_t size, void* out) noexcept nogil:
    """Copy the next `size` bytes to `out`, which stays unchanged if the data runs out."""
    if size <= reader.bytes_left:
        memcpy(out, reader.at, size)
    skip(reader, size)


cdef inline int32_t take_int32(Reader* reader) noexcept nogil:
    cdef int32_t value = 0
    take(reader, sizeof(value), &value)
    return value


cdef inline int64_t take_int64(Reader* reader) noexcept nogil:
    cdef int64_t value = 0
    take(reader, sizeof(value), &value)
    return value


cdef inline double take_cost(Reader* reader) noexcept nogil:
    cdef double as_double = 0
    cdef float as_float = 0
    if reader.is_double:
        take(reader, sizeof(as_double), &as_double)
        return as_double
    take(reader, sizeof(as_float), &as_float)
    return as_float


cdef inline Weight take_weight(Reader* reader) noexcept nogil:
    """Read the two costs and, in a compact lattice, count the transition ids: there is one for each frame."""
    cdef Weight weight
    cdef int64_t frames = 0
    weight.graph_cost = take_cost(reader)
    weight.acoustic_cost = take_cost(reader)
    if reader.is_compact:
        frames = take_int32(reader)
        if frames < 0:
            reader.is_damaged = True
        else:
            skip(reader, frames * sizeof(int32_t))
    weight.frames = frames
    return weight


cdef inline Link take_arc(Reader* reader, int64_t state, int64_t states) noexcept nogil:
    cdef Link link
    link.source = state
    cdef int32_t input_label = take_int32(reader)
    link.word = take_int32(reader)
    link.weight = take_weight(reader)
    if not reader.is_compact:
        link.weight.frames = input_label != 0  # a non-zero input label is the transition id of one frame
    link.target = take_int32(reader)
    if not 0 <= link.target < states:
        reader.is_damaged = True
    return link


cdef int64_t take_states(Reader* reader, int64_t states, Link* links_out, int64_t capacity) noexcept nogil:
    """Read all states and their arcs, and return the number of links. Only `capacity` links are written."""
    cdef int64_t count = 0
    cdef int64_t state = 0
    cdef int64_t arcs_left
    cdef Weight final_weight
    cdef Link arc
    while state < states and can_continue(reader):
        final_weight = take_weight(reader)
        arcs_left = take_int64(reader)
        if arcs_left < 0:
            reader.is_damaged = True
        while arcs_left > 0 and can_continue(reader):
            arc = take_arc(reader, state, states)
            if count < capacity:
                links_out[count] = arc
            count += 1
            arcs_left -= 1
        if count < capacity:
            links_out[count] = Link(source=state, target=states, word=0, weight=final_weight)
        count += 1
        state += 1
    return count


class Damaged(Exception):
    """An arc leads to no state, or a size is negative."""


def read_links(const uint8_t[::1] data, int64_t states, bint is_double, bint is_compact):
    """Return the links as an array of LINK, and the number of bytes read; or None if the data ends too soon.

    A final weight becomes a link to an extra state, numbered `states`. The file has it before its state's
    arcs, but the result has it after them, as in Kaldi's text form.
    """
    cdef Reader start = Reader(NULL, data.shape[0], False, is_double, is_compact)
    if data.shape[0]:
        start.at = &data[0]

    cdef Reader reader = start
    cdef int64_t count
    with nogil:
        count = take_states(&reader, states, NULL, 0)
    if reader.is_damaged:
        raise Damaged
    if reader.bytes_left < 0:
        return None

    links = np.empty(count, LINK)
    cdef uint8_t[::1] link_bytes = links.view(np.uint8)
    if count:
        with nogil:
            take_states(&start, states, <Link*>&link_bytes[0], count)
    return links, data.shape[0] - reader.bytes_left
