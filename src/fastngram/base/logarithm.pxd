# A log10 and an exp10 that compilers can vectorise, and that give the same bits everywhere. The C library's
# functions have neither property.

from libc.float cimport DBL_MIN
from libc.math cimport M_LN2, M_LN10, M_LOG10E, log10
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy


cdef inline double double_of(uint64_t bits) noexcept nogil:
    cdef double number
    memcpy(&number, &bits, 8)
    return number


cdef inline uint64_t bits_of(double number) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &number, 8)
    return bits


cdef inline double normal_log10(double x) noexcept nogil:
    """Return log10 x, for x of at least DBL_MIN.

    With x = 2^e m, m near 1, and s = (m - 1) / (m + 1):  ln x = e ln 2 + 2 (s + s^3 / 3 + s^5 / 5 + ...)
    """
    cdef uint64_t root_half = 0x3FE6A09E667F3BCDULL
    # This offset makes the exponent increase at sqrt(2), so that m lies between 1 / sqrt(2) and sqrt(2).
    cdef uint64_t bits = bits_of(x) + (bits_of(1.0) - root_half)
    cdef double m = double_of((bits & 0xFFFFFFFFFFFFFULL) + root_half)
    cdef double two_to_52 = 4503599627370496.0  # an integer placed in its low bits is added to it exactly
    cdef double e = double_of(bits >> 52 | bits_of(two_to_52)) - (two_to_52 + 1023)
    cdef double s = (m - 1) / (m + 1)
    cdef double s2 = s * s
    cdef double s4 = s2 * s2
    cdef double even = 1 + s4 * (1.0 / 5 + s4 * (1.0 / 9 + s4 * (1.0 / 13 + s4 * (1.0 / 17))))
    cdef double odd = 1.0 / 3 + s4 * (1.0 / 7 + s4 * (1.0 / 11 + s4 * (1.0 / 15 + s4 * (1.0 / 19))))
    return (e * M_LN2 + 2 * s * (even + s2 * odd)) * M_LOG10E


cdef inline double normal_exp10(double x) noexcept nogil:
    """Return 10^x, for x from -300 to 300.

    With x ln 10 = e ln 2 + r, and e an integer:  10^x = 2^e (1 + r + r^2 / 2! + r^3 / 3! + ...)
    """
    cdef double rounder = 6755399441055744.0  # 1.5 * 2^52: adding it leaves a rounded integer in the low bits
    cdef double rounded = x * (M_LN10 / M_LN2) + rounder
    cdef double r = x * M_LN10 - (rounded - rounder) * M_LN2
    cdef double r2 = r * r
    cdef double even = 1.0 / 40320 + r2 * (1.0 / 3628800 + r2 * (1.0 / 479001600))
    cdef double odd = 1.0 / 5040 + r2 * (1.0 / 362880 + r2 * (1.0 / 39916800))
    even = 1 + r2 * (1.0 / 2 + r2 * (1.0 / 24 + r2 * (1.0 / 720 + r2 * even)))
    odd = 1 + r2 * (1.0 / 6 + r2 * (1.0 / 120 + r2 * odd))
    return (even + r * odd) * double_of((bits_of(rounded) + 1023) << 52)


cdef inline float float_exp(float x) noexcept nogil:
    """Return e^x in single precision, for x from -87 to 87, by the series of normal_exp10."""
    cdef float rounder = 12582912  # 1.5 * 2^23
    cdef float rounded = x * <float>(1 / M_LN2) + rounder
    cdef float e = rounded - rounder
    cdef float r = x - e * <float>0.693359375 + e * <float>2.12194440e-4  # ln 2 in two parts
    cdef float series = <float>(1.0 / 24) + r * (<float>(1.0 / 120) + r * <float>(1.0 / 720))
    series = <float>1 + r * (<float>1 + r * (<float>0.5 + r * (<float>(1.0 / 6) + r * series)))
    cdef uint32_t bits
    cdef float power
    memcpy(&bits, &rounded, 4)
    bits = (bits + 127) << 23
    memcpy(&power, &bits, 4)
    return series * power


cdef inline void take_log10(double* values, Py_ssize_t count) noexcept nogil:
    """Replace each value by its log10, and zero by -inf."""
    cdef Py_ssize_t i
    cdef uint64_t tiny = 0  # its top bit is set by any value below DBL_MIN; integer operations vectorise
    for i in range(count):
        tiny |= bits_of(values[i]) | (bits_of(values[i]) - (1ULL << 52))
    if tiny >> 63:
        for i in range(count):
            values[i] = log10(values[i]) if values[i] < DBL_MIN else normal_log10(values[i])
    else:
        for i in range(count):
            values[i] = normal_log10(values[i])
