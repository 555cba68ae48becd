# Parsing and formatting decimal numbers, independently of the locale.

from libc.math cimport INFINITY, NAN, fabs, llrint, signbit
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport strtod
from libc.string cimport memcpy

from fastngram.base.machine cimport load64


cdef extern from *:
    """
    static const double fng_powers_of_ten[] = {
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
        1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    """
    const double POWERS_OF_TEN "fng_powers_of_ten"[23]  # the powers that are exact as doubles

cdef enum:
    NUMBER_BYTES = 32  # enough for any number that is written here


cdef inline bint is_digit(uint8_t byte) noexcept nogil:
    return <uint8_t>(byte - c"0") < 10


cdef inline bint is_sign(uint8_t byte) noexcept nogil:
    return byte == c"-" or byte == c"+"


cdef inline uint8_t lower_case(uint8_t letter) noexcept nogil:
    return letter | 32


cdef inline bint spells_infinity(const uint8_t* text, Py_ssize_t length) noexcept nogil:
    """Say whether the text is "inf" or "infinity", in any case."""
    cdef const char* name = b"infinity"
    cdef Py_ssize_t i
    if length != 3 and length != 8:
        return False
    for i in range(length):
        if lower_case(text[i]) != name[i]:
            return False
    return True


cdef inline int write_integer(uint8_t* out, uint64_t value, int least_digits) noexcept nogil:
    """Write the value's digits to `out`, with leading zeros up to `least_digits`, and return the length."""
    cdef int length = max(least_digits, 1)
    cdef int i
    while length < 20 and value >= <uint64_t>POWERS_OF_TEN[length]:
        length += 1
    for i in range(length - 1, -1, -1):
        out[i] = c"0" + value % 10
        value //= 10
    return length


cdef inline void write_eight_digits(uint8_t* out, uint64_t value) noexcept nogil:
    """Write a number below 10^8 as eight digits, with leading zeros.

    The number is split within the lanes of one 64-bit integer: into groups of four digits, then pairs, then
    single digits. Compared with a loop over the digits, this makes writing ARPA 10% faster.
    """
    cdef uint64_t fours = (value // 10000) | ((value % 10000) << 32)
    cdef uint64_t hundreds = ((fours * 10486) >> 20) & 0x0000007F0000007FULL  # each lane // 100
    cdef uint64_t pairs = hundreds | ((fours - 100 * hundreds) << 16)
    cdef uint64_t tens = ((pairs * 103) >> 10) & 0x000F000F000F000FULL  # each lane // 10
    cdef uint64_t digits = tens | ((pairs - 10 * tens) << 8)
    cdef uint64_t characters = digits + 0x3030303030303030ULL  # "0" in each lane
    memcpy(out, &characters, 8)


cdef inline double high_half(double value) noexcept nogil:
    """Return the value rounded to 26 bits, so that the product of two such values is exact."""
    cdef double scaled = value * 134217729.0  # 2^27 + 1
    return scaled - (scaled - value)


cdef inline double product_error(double a, double b) noexcept nogil:
    """Return the exact rounding error of a * b."""
    cdef double a_high = high_half(a)
    cdef double b_high = high_half(b)
    cdef double a_low = a - a_high
    cdef double b_low = b - b_high
    return ((a_high * b_high - a * b) + a_high * b_low + a_low * b_high) + a_low * b_low


cdef inline double divide_long_number(uint64_t digits, Py_ssize_t places) noexcept nogil:
    """Return digits / 10^places, correctly rounded, for up to 19 digits and 22 places.

    The digits are rounded to a double and divided, and the remainder then corrects the quotient. The C
    library, which takes four times as long, is called only if the result is nearly halfway between two
    doubles.
    """
    cdef double power = POWERS_OF_TEN[places]
    cdef double rounded = <double>digits
    cdef double quotient = rounded / power
    cdef double remainder = (rounded - quotient * power) - product_error(quotient, power)
    cdef double correction = (remainder + <int64_t>(digits - <uint64_t>rounded)) / power
    cdef double result = quotient + correction * (1 + 1e-9)
    return result if result == quotient + correction * (1 - 1e-9) else scale_slowly(digits, -places)


cdef inline double scale_slowly(uint64_t digits, Py_ssize_t exponent) noexcept nogil:
    """Return digits * 10^exponent, correctly rounded.

    This calls strtod. The locale does not matter, because the text that is passed to it has no decimal point.
    """
    cdef uint8_t text[48]
    cdef int length = write_integer(text, digits, 1)
    text[length] = c"e"
    text[length + 1] = c"-" if exponent < 0 else c"+"
    length += 2 + write_integer(text + length + 2, max(exponent, -exponent), 1)
    text[length] = 0
    return strtod(<char*>text, NULL)


cdef inline uint64_t non_digits(uint64_t text) noexcept nogil:
    """Return a mask of eight bytes whose lowest set bit is in the first non-digit, or 0 if all are digits."""
    cdef uint64_t values = text ^ 0x3030303030303030ULL
    return (values | (values + 0x7676767676767676ULL)) & 0x8080808080808080ULL


cdef inline int64_t read_digits(const uint8_t* text, Py_ssize_t length) noexcept nogil:
    """Return the value of one to eight digits, or -1 if a byte is not a digit. Eight bytes must be readable.

    The digits are loaded into the bytes of one integer, and neighbouring lanes are then combined three times.
    """
    cdef uint64_t lanes = (load64(text) ^ 0x3030303030303030ULL) << (64 - 8 * length)
    if (lanes | (lanes + 0x7676767676767676ULL)) & 0x8080808080808080ULL:  # some byte is above 9
        return -1
    lanes = (lanes * 10 + (lanes >> 8)) & 0x00FF00FF00FF00FFULL
    lanes = (lanes * 100 + (lanes >> 16)) & 0x0000FFFF0000FFFFULL
    return <uint32_t>(lanes * 10000 + (lanes >> 32))


cdef inline double read_number(const uint8_t* text, const uint8_t* end) noexcept nogil:
    """Return the whole text parsed as a number, or NaN. Eight bytes after `end` must be readable.

    Most numbers are short integers, or have one digit before the point and up to eight after it. These two
    forms are parsed without a loop.
    """
    cdef bint is_negative = text[0] == c"-"
    cdef const uint8_t* digits = text + is_negative
    cdef Py_ssize_t places = end - digits - 2
    cdef int64_t whole, fraction
    cdef double magnitude
    if 1 <= places <= 8 and is_digit(digits[0]) and digits[1] == c".":
        fraction = read_digits(digits + 2, places)
        if fraction >= 0:
            magnitude = ((digits[0] - c"0") * POWERS_OF_TEN[places] + fraction) / POWERS_OF_TEN[places]
            return magnitude if digits == text else -magnitude
    if 1 <= end - text <= 8:  # this case makes reading HTK lattices 5% faster
        whole = read_digits(text, end - text)
        if whole >= 0:
            return whole
    return read_any_number(text, end)


cdef inline double read_any_number(const uint8_t* text, const uint8_t* end) noexcept nogil:
    """Return the whole text parsed as a number, or NaN. Significant digits after the 19th are dropped.

    The number is sign * digits * 10^exponent.
    """
    cdef double sign = -1 if text < end and text[0] == c"-" else 1
    cdef uint64_t digits = 0
    cdef Py_ssize_t exponent = 0
    cdef Py_ssize_t digits_seen = 0
    cdef Py_ssize_t written_exponent = 0
    cdef bint after_point = False
    cdef bint exponent_is_negative
    if text < end and is_sign(text[0]):
        text += 1
    if spells_infinity(text, end - text):
        return sign * INFINITY

    while text < end:
        if after_point and end - text >= 8 and digits < 10000000000ULL and not non_digits(load64(text)):
            digits = digits * 100000000 + read_digits(text, 8)
            digits_seen += 8
            exponent -= 8
            text += 7
        elif is_digit(text[0]):
            digits_seen += 1
            if digits < 1000000000000000000ULL:
                digits = digits * 10 + (text[0] - c"0")
                exponent -= after_point  # a digit that is kept after the point divides by ten
            else:
                exponent += not after_point  # a digit that is dropped before the point multiplies by ten
        elif text[0] == c"." and not after_point:
            after_point = True
        else:
            break
        text += 1

    if end - text > 1 and lower_case(text[0]) == c"e":
        text += 1
        exponent_is_negative = text[0] == c"-"
        if end - text > 1 and is_sign(text[0]):
            text += 1
        while text < end and is_digit(text[0]):
            written_exponent = min(written_exponent * 10 + (text[0] - c"0"), 100000)
            text += 1
        exponent += -written_exponent if exponent_is_negative else written_exponent
    if text != end or digits_seen == 0:
        return NAN

    if digits >> 53 and -22 <= exponent <= 0:
        return sign * divide_long_number(digits, -exponent)
    if digits >> 53 or not -22 <= exponent <= 22:
        return sign * scale_slowly(digits, exponent)
    # One operation on two exact doubles is correctly rounded.
    if exponent < 0:
        return sign * (digits / POWERS_OF_TEN[-exponent])
    return sign * (digits * POWERS_OF_TEN[exponent])


cdef inline int write_double(uint8_t* out, double value, int precision) noexcept nogil:
    """Write the value to `out` as %g does, but always with a decimal point, and return its length."""
    cdef int length = snprintf(<char*>out, NUMBER_BYTES, "%.*g", precision, value)
    cdef int i
    for i in range(length):
        if out[i] == c",":
            out[i] = c"."
    return length


cdef inline int write_exactly(uint8_t* out, double value) noexcept nogil:
    """Write the value as %.15g if that round-trips, and otherwise as %.17g. Return the length.

    Numbers without an exponent are formatted here, in a twentieth of the C library's time.
    """
    cdef double magnitude = fabs(value)
    cdef int length
    if magnitude != 0 and not 1e-4 <= magnitude < 1e14:
        length = write_double(out, value, 15)
        return length if read_number(out, out + length) == value else write_double(out, value, 17)

    # Find the number of decimal places that gives 15 significant digits.
    cdef int places = 14 + (magnitude < 1) + (magnitude < 0.1) + (magnitude < 0.01) + (magnitude < 0.001)
    while places <= 14 and magnitude >= POWERS_OF_TEN[15 - places]:
        places -= 1
    cdef int64_t digits = <int64_t>(magnitude * POWERS_OF_TEN[places] + 0.5)
    if digits / POWERS_OF_TEN[places] != magnitude:  # 15 digits do not round-trip, so use 17
        places += 2
        digits = <int64_t>(magnitude * POWERS_OF_TEN[places])
        digits += llrint(product_error(magnitude, POWERS_OF_TEN[places]))
    out[0] = c"-"  # the digits overwrite this if the value is not negative
    length = signbit(value) != 0
    return length + write_fixed_point(out + length, digits, places)


cdef inline int write_fixed_point(uint8_t* out, uint64_t digits, int places) noexcept nogil:
    """Write digits / 10^places without redundant leading or trailing zeros, and return the length."""
    cdef uint8_t text[24]
    write_eight_digits(text, digits // 10000000000000000ULL)
    write_eight_digits(text + 8, digits // 100000000 % 100000000)
    write_eight_digits(text + 16, digits % 100000000)
    cdef int point = 24 - places
    cdef int first = min(7, point - 1)  # there are at most 17 digits
    cdef int end = 24
    while first < point - 1 and text[first] == c"0":
        first += 1
    while end > point and text[end - 1] == c"0":
        end -= 1
    memcpy(out, text + first, point - first)
    if end == point:
        return point - first
    out[point - first] = c"."
    memcpy(out + point - first + 1, text + point, end - point)
    return end - first + 1
