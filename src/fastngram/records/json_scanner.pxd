# A parser of JSON (RFC 8259). It adds a node for each value and each key, in the order of the text, so the
# nodes inside an array or object directly follow that container's own node. It also accepts NaN and Infinity,
# as Python's json module does, and tabs inside strings.

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport realloc
from libc.string cimport memcmp, strlen

from fastngram.base.growing cimport checked
from fastngram.base.machine cimport NONE, find_any, load64, lowest_bit
from fastngram.strings.decimal cimport is_digit, non_digits
from fastngram.records.json_strings cimport Escape, read_escape


cdef enum Kind:  # the same numbers as JsonType in json_values.py
    ABSENT
    NULL_VALUE
    BOOLEAN
    NUMBER
    STRING
    ARRAY
    OBJECT

cdef enum Fault:  # the syntax errors; json_records.py has their messages, by number
    NO_FAULT
    CUT_OFF
    NO_VALUE
    NO_KEY
    NO_COLON
    NO_COMMA
    OPEN_STRING
    BAD_ESCAPE

cdef struct Node:
    uint32_t start  # in bytes; a string's range excludes its quotes
    uint32_t end
    uint32_t after  # the first node after this node's contents; while a container is open, its parent
    uint8_t kind
    uint8_t has_escapes

cdef struct Scanner:
    const uint8_t* text
    const uint8_t* at
    const uint8_t* end  # PADDING readable bytes follow
    Node* nodes
    size_t size         # the number of nodes
    size_t capacity


cdef inline bint skip_spaces(Scanner* scanner) noexcept nogil:
    """Move past white space, and say whether anything follows."""
    while scanner.at < scanner.end:
        if scanner.at[0] > c" " or scanner.at[0] not in b" \n\t\r":
            return True
        scanner.at += 1
    return False


cdef inline Node* add_node(Scanner* scanner, Kind kind, const uint8_t* start) noexcept nogil:
    """Add a node that ends at the scanner's position. The caller must have reserved space for it."""
    cdef Node* node = scanner.nodes + scanner.size
    scanner.size += 1
    node[0] = Node(start - scanner.text, scanner.at - scanner.text, scanner.size, kind, False)
    return node


cdef inline Fault scan_string(Scanner* scanner) noexcept nogil:
    """Add the node of the string that opens at the scanner's position, and move past it."""
    cdef const uint8_t* start = scanner.at + 1
    cdef const uint8_t* at = start
    cdef bint has_escapes = False
    cdef unsigned int skipped
    cdef Escape escape
    while True:
        skipped = find_any(at, c'"', c"\\", c"\n")
        if skipped == 16 and scanner.end - at > 16:
            at += 16  # unlike `+= skipped`, the next search need not wait for this one: 1.2 times as fast
            continue
        at += skipped
        if at >= scanner.end or at[0] == c"\n":
            return OPEN_STRING
        if at[0] == c'"':
            break
        escape = read_escape(at, scanner.end)
        if escape.code < 0:
            scanner.at = at
            return BAD_ESCAPE
        has_escapes = True
        at += escape.length
    scanner.at = at
    add_node(scanner, STRING, start).has_escapes = has_escapes
    scanner.at += 1
    return NO_FAULT


cdef inline const uint8_t* after_digits(const uint8_t* at, const uint8_t* end) noexcept nogil:
    cdef uint64_t non_digit_mask = 0
    while at < end:
        non_digit_mask = non_digits(load64(at))
        if non_digit_mask:
            return min(at + lowest_bit(non_digit_mask) // 8, end)
        at += 8
    return end


cdef inline const uint8_t* after_number(const uint8_t* start, const uint8_t* end) noexcept nogil:
    """Return the end of the longest number that the text starts with, or `start` if there is none."""
    cdef const uint8_t* digits = start + (start[0] == c"-")
    cdef const uint8_t* at = after_digits(digits, end)
    if at == digits:
        return start
    if digits[0] == c"0":
        at = digits + 1
    if end - at > 1 and at[0] == c"." and is_digit(at[1]):
        at = after_digits(at + 1, end)
    if end - at > 1 and at[0] in b"eE":
        digits = at + 1 + (at[1] in b"+-")
        if digits < end and is_digit(digits[0]):
            at = after_digits(digits, end)
    return at


cdef inline bint take_literal(Scanner* scanner, const char* spelling, Kind kind) noexcept nogil:
    """If the literal comes next, add its node and move past it. Say whether it came next."""
    cdef const uint8_t* start = scanner.at
    cdef Py_ssize_t length = strlen(spelling)
    if scanner.end - start < length or memcmp(start, spelling, length) != 0:
        return False
    scanner.at += length
    add_node(scanner, kind, start)
    return True


cdef inline Fault scan_scalar(Scanner* scanner) noexcept nogil:
    cdef const uint8_t* start = scanner.at
    if start[0] == c'"':
        return scan_string(scanner)
    scanner.at = after_number(start, scanner.end)
    if scanner.at != start:
        add_node(scanner, NUMBER, start)
        return NO_FAULT
    if (take_literal(scanner, "null", NULL_VALUE) or take_literal(scanner, "true", BOOLEAN)
            or take_literal(scanner, "false", BOOLEAN) or take_literal(scanner, "NaN", NUMBER)
            or take_literal(scanner, "Infinity", NUMBER) or take_literal(scanner, "-Infinity", NUMBER)):
        return NO_FAULT
    return NO_VALUE


cdef inline Fault scan_key(Scanner* scanner) noexcept nogil:
    """Add the node of a key, and move past the key and its colon."""
    if not skip_spaces(scanner):
        return CUT_OFF
    if scanner.at[0] != c'"':
        return NO_KEY
    cdef Fault fault = scan_string(scanner)
    if fault:
        return fault
    if not skip_spaces(scanner):
        return CUT_OFF
    if scanner.at[0] != c":":
        return NO_COLON
    scanner.at += 1
    return NO_FAULT


cdef inline uint8_t closing_bracket(const Node* container) noexcept nogil:
    return c"}" if container.kind == OBJECT else c"]"


cdef inline int scan_value(Scanner* scanner) except -1 nogil:
    """Add the nodes of one value, and return a Fault. There is no recursion, so nesting is unlimited."""
    cdef uint32_t inside = NONE  # the innermost container that is open
    cdef Node* nodes
    cdef Node* container
    cdef bint has_opened
    cdef Fault fault
    while True:
        # Read the next value or opening bracket, after its key if the container is an object.
        if scanner.size + 2 > scanner.capacity:
            scanner.capacity = 2 * scanner.capacity + (scanner.end - scanner.at) // 16 + 2
            scanner.nodes = <Node*>checked(realloc(scanner.nodes, scanner.capacity * sizeof(Node)))
        nodes = scanner.nodes
        if inside != NONE and nodes[inside].kind == OBJECT:
            fault = scan_key(scanner)
            if fault:
                return fault
        if not skip_spaces(scanner):
            return CUT_OFF
        has_opened = scanner.at[0] in b"[{"
        if has_opened:
            add_node(scanner, OBJECT if scanner.at[0] == c"{" else ARRAY, scanner.at).after = inside
            inside = scanner.size - 1
            scanner.at += 1
        else:
            fault = scan_scalar(scanner)
            if fault:
                return fault

        # Close every container that ends here.
        while inside != NONE and skip_spaces(scanner) and scanner.at[0] == closing_bracket(nodes + inside):
            scanner.at += 1
            container = nodes + inside
            inside = container.after
            container.after = scanner.size
            container.end = scanner.at - scanner.text
            has_opened = False
        if inside == NONE:
            return NO_FAULT
        if scanner.at == scanner.end:
            return CUT_OFF
        if not has_opened:
            if scanner.at[0] != c",":
                return NO_COMMA
            scanner.at += 1
