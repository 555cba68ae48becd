"""Parsed JSON as a flat array of nodes (a tape), with operations that each apply to many nodes at once.

A row is a node's index on the tape, and the row -1 stands for no node. json_scanner.pxd builds the nodes.
"""

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from fastngram.base.growing cimport Growing, allocate, append
from fastngram.base.machine cimport choose_paths, load64
from fastngram.records.json_scanner cimport (ABSENT, ARRAY, NO_FAULT, NUMBER, OBJECT, Node, Scanner,
                                             scan_value, skip_spaces)
from fastngram.records.json_strings cimport Unescaping, unescape
from fastngram.strings.decimal cimport read_number

import numpy as np

choose_paths()

cdef enum:
    NO_NODE = -1
    DUPLICATE_KEY = -2  # `members` returns this for an object that has the key twice
    UNDECIDED = -4  # `exact_member` returns this if the full comparison is needed

cdef enum Likeness:
    DIFFERENT
    SIMILAR  # equal apart from case, and from spaces or hyphens in place of underscores
    SAME


cdef inline uint8_t folded(uint8_t byte) noexcept nogil:
    """Return the byte in lower case, with an underscore in place of a space or a hyphen."""
    if c"A" <= byte <= c"Z":
        return byte | 32
    return c"_" if byte in b" -" else byte


cdef inline bint are_same(const uint8_t* key, const uint8_t* name, Py_ssize_t length) noexcept nogil:
    """Say whether the key equals the name. It compares eight bytes at a time, so both must be padded."""
    cdef Py_ssize_t done = 0
    while length - done >= 8:
        if load64(key + done) != load64(name + done):
            return False
        done += 8
    return (load64(key + done) ^ load64(name + done)) & ((1ULL << 8 * (length - done)) - 1) == 0


cdef inline Likeness likeness(const uint8_t* key, const uint8_t* name, Py_ssize_t length) noexcept nogil:
    cdef Likeness found = SAME
    cdef Py_ssize_t i
    for i in range(length):
        if key[i] != name[i]:
            if folded(key[i]) != folded(name[i]):
                return DIFFERENT
            found = SIMILAR
    return found


@cython.final
cdef class Tape:
    """The nodes of the records in data[:size], where size < 2^32. A record is a top-level value."""

    cdef const uint8_t[::1] data
    cdef Scanner scanner
    cdef Growing roots
    cdef public bint is_in_array  # whether the scanner is inside a top-level array of records
    cdef readonly Py_ssize_t fault_byte  # the offset at which the last scan stopped

    def __init__(self, const uint8_t[::1] data, uint32_t size):
        self.data = data
        self.scanner.text = &data[0]
        self.scanner.end = &data[size]

    def __dealloc__(self):
        free(self.scanner.nodes)
        free(self.roots.items)

    def scan(self, uint32_t start, bint opens_arrays):
        """Add the records from the offset `start` on, and stop at the first record that has a Fault.

        Return the Fault and the offset of that record, or NO_FAULT and the end of the data. Commas between
        records are skipped. If `opens_arrays`, the brackets around the records are skipped too.
        """
        cdef Scanner* scanner = &self.scanner
        cdef const uint8_t* record = NULL
        cdef int fault = NO_FAULT
        cdef size_t root
        scanner.at = scanner.text + start
        with nogil:
            while not fault and skip_spaces(scanner):
                if opens_arrays and scanner.at[0] == (c"]" if self.is_in_array else c"["):
                    self.is_in_array = not self.is_in_array
                    scanner.at += 1
                elif scanner.at[0] == c",":
                    scanner.at += 1
                else:
                    record = scanner.at
                    root = scanner.size
                    fault = scan_value(scanner)
                    if fault:
                        scanner.size = root
                    else:
                        (<int64_t*>append(&self.roots, sizeof(int64_t)))[0] = root
        self.fault_byte = scanner.at - scanner.text
        return fault, (record if fault else scanner.end) - scanner.text

    def records(self):
        """Return the rows of the records."""
        return as_rows(&self.roots)

    cdef inline const Node* node(self, int64_t row) noexcept nogil:
        return self.scanner.nodes + row

    cdef inline uint8_t kind_of(self, int64_t row) noexcept nogil:
        return ABSENT if row < 0 else self.node(row).kind

    def kinds(self, const int64_t[::1] rows):
        """Return the Kind of each node."""
        cdef uint8_t[::1] kinds = np.empty(rows.shape[0], np.uint8)
        cdef Py_ssize_t i
        with nogil:
            for i in range(rows.shape[0]):
                kinds[i] = self.kind_of(rows[i])
        return kinds.base

    def edges(self, const int64_t[::1] rows):
        """Return the nodes' start and end offsets, and whether any node is a string with escapes."""
        cdef int64_t[:, ::1] edges = np.zeros((2, rows.shape[0]), np.int64)
        cdef bint any_has_escapes = False
        cdef Py_ssize_t i
        with nogil:
            for i in range(rows.shape[0]):
                if rows[i] >= 0:
                    edges[0, i] = self.node(rows[i]).start
                    edges[1, i] = self.node(rows[i]).end
                    any_has_escapes |= self.node(rows[i]).has_escapes
        return edges.base[0], edges.base[1], any_has_escapes

    def unescape(self, const int64_t[::1] rows, bint as_one_line, bint replaces_nul, uint8_t[::1] copy,
                 int64_t[::1] ends):
        """Write each unescaped string to its own position in `copy`, a copy of the data, and update `ends`.

        Return the index of the first string in which a character was replaced by U+FFFD, or -1.
        """
        cdef const uint8_t* text = self.scanner.text
        cdef const Node* node
        cdef Unescaping unescaping = Unescaping(as_one_line, replaces_nul, False)
        cdef Py_ssize_t i, length
        cdef Py_ssize_t first_bad = -1
        with nogil:
            for i in range(rows.shape[0]):
                if rows[i] < 0 or not self.node(rows[i]).has_escapes:
                    continue
                node = self.node(rows[i])
                length = unescape(text + node.start, text + node.end, &unescaping, &copy[node.start])
                ends[i] = node.start + length
                if unescaping.has_replaced and first_bad < 0:
                    first_bad = i
        return first_bad

    def numbers(self, const int64_t[::1] rows):
        """Return the value of each node that is a number, and NaN for any other node."""
        cdef double[::1] numbers = np.empty(rows.shape[0])
        cdef const uint8_t* text = self.scanner.text
        cdef Py_ssize_t i
        with nogil:
            for i in range(rows.shape[0]):
                numbers[i] = NAN
                if self.kind_of(rows[i]) == NUMBER:
                    numbers[i] = read_number(text + self.node(rows[i]).start, text + self.node(rows[i]).end)
        return numbers.base

    def members(self, const int64_t[::1] rows, bytes name not None, bint takes_similar):
        """Return the row of each object's value for the key `name`, or else NO_NODE or DUPLICATE_KEY.

        If `takes_similar`, an object without that exact key gives the value of its first SIMILAR key.
        """
        cdef int64_t[::1] found = np.empty(rows.shape[0], np.int64)
        cdef bytes padded = name + bytes(8)
        cdef const uint8_t* wanted = padded
        cdef Py_ssize_t length = len(name)
        cdef Py_ssize_t i
        with nogil:
            for i in range(rows.shape[0]):
                found[i] = NO_NODE
                if self.kind_of(rows[i]) == OBJECT:
                    found[i] = self.exact_member(rows[i], wanted, length)
                if found[i] == UNDECIDED:
                    found[i] = self.member(rows[i], wanted, length, takes_similar)
        return found.base

    cdef inline int64_t exact_member(self, int64_t row, const uint8_t* name,
                                     Py_ssize_t length) noexcept nogil:
        """Return what `member` does, 1.8 times as fast, or UNDECIDED if comparing bytes is not enough."""
        cdef const Node* nodes = self.scanner.nodes
        cdef int64_t found = NO_NODE
        cdef bint any_has_same_length = False
        cdef int64_t key = row + 1
        while key < nodes[row].after:
            if nodes[key].has_escapes:
                return UNDECIDED
            if nodes[key].end - nodes[key].start == length:
                any_has_same_length = True
                if are_same(self.scanner.text + nodes[key].start, name, length):
                    found = key + 1 if found == NO_NODE else DUPLICATE_KEY
            key = nodes[key + 1].after if nodes[key + 1].kind >= ARRAY else key + 2
        return UNDECIDED if found == NO_NODE and any_has_same_length else found

    cdef inline int64_t member(self, int64_t row, const uint8_t* name, Py_ssize_t length,
                               bint takes_similar) except -3 nogil:
        """Return the row of one object's value for the key `name`, or else NO_NODE or DUPLICATE_KEY."""
        cdef int64_t same = NO_NODE
        cdef int64_t similar = NO_NODE
        cdef int64_t key = row + 1
        cdef int found
        while key < self.node(row).after:
            found = self.compare(self.node(key), name, length)
            if found == SAME:
                if same != NO_NODE:
                    return DUPLICATE_KEY
                same = key + 1
            elif found == SIMILAR and takes_similar and similar == NO_NODE:
                similar = key + 1
            key = self.node(key + 1).after
        return similar if same == NO_NODE else same

    cdef inline int compare(self, const Node* key, const uint8_t* name, Py_ssize_t length) except -1 nogil:
        """Return the Likeness of a key and a name."""
        cdef const uint8_t* text = self.scanner.text
        if not key.has_escapes:
            return likeness(text + key.start, name, length) if key.end - key.start == length else DIFFERENT
        cdef uint8_t* unescaped = <uint8_t*>allocate(key.end - key.start)
        cdef Likeness found = DIFFERENT
        cdef Unescaping unescaping = Unescaping(False, False, False)
        cdef Py_ssize_t key_length = unescape(text + key.start, text + key.end, &unescaping, unescaped)
        if key_length == length and not unescaping.has_replaced:
            found = likeness(unescaped, name, length)
        free(unescaped)
        return found

    def children(self, const int64_t[::1] rows):
        """Return the rows of the values inside arrays and objects, and the offsets that group them."""
        cdef int64_t[::1] offsets = np.zeros(rows.shape[0] + 1, np.int64)
        cdef Growing children = Growing(NULL, 0, 0)
        cdef Py_ssize_t i
        try:
            with nogil:
                for i in range(rows.shape[0]):
                    self.list_children(rows[i], &children)
                    offsets[i + 1] = children.size
            return as_rows(&children), offsets.base
        finally:
            free(children.items)

    cdef inline int list_children(self, int64_t row, Growing* children) except -1 nogil:
        """Append the rows of the values inside a node."""
        cdef uint8_t kind = self.kind_of(row)
        if kind != ARRAY and kind != OBJECT:
            return 0
        cdef int key_nodes = kind == OBJECT  # the number of key nodes before each value
        cdef int64_t child = row + 1
        while child < self.node(row).after:
            (<int64_t*>append(children, sizeof(int64_t)))[0] = child + key_nodes
            child = self.node(child + key_nodes).after
        return 0


cdef object as_rows(const Growing* rows):
    """Return a copy of the rows as an array."""
    cdef int64_t[::1] copy = np.empty(rows.size, np.int64)
    if rows.size:
        with nogil:
            memcpy(&copy[0], rows.items, rows.size * sizeof(int64_t))
    return copy.base
