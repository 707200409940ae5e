# The command's quick path for text, included by _core.pyx. `scipy.io.mmread` cannot serve: it reads
# 1.5D+03 as 1.5 and 1,5 as 1, and checking the lines for it takes as long as reading them.

from libc.float cimport DBL_MAX
from libc.math cimport NAN, copysign, isnan
from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef extern from "Python.h":
    const bint PY_LITTLE_ENDIAN


cdef union double_bits:
    double value
    int64_t bits


cdef enum:
    MOST_DECADES = 308

cdef const uint64_t NINETEEN_DIGITS = 1000000000000000000ULL

# 10^q is fraction * 2^exponent, with the fraction cut to 63 bits. The index is q + MOST_DECADES.
cdef uint64_t[2 * MOST_DECADES + 1] decade_fraction
cdef int[2 * MOST_DECADES + 1] decade_exponent


cdef int tabulate_decades() except -1:
    power = int("1" + "0" * MOST_DECADES) << 1200
    for index in range(2 * MOST_DECADES, -1, -1):
        excess = power.bit_length() - 63
        decade_fraction[index], decade_exponent[index] = power >> excess, excess - 1200
        power //= 10


tabulate_decades()


cdef inline double nearest_double(uint64_t digits, int64_t q) noexcept:
    """digits * 10^q, or NaN if it is too near a tie or an end of the range to be sure."""
    if digits == 0 or (q == 0 and digits >> 53 == 0):
        return <double><int64_t>digits
    if not -MOST_DECADES <= q <= MOST_DECADES:
        return NAN
    cdef double_bits x
    x.value = <double><int64_t>(digits >> 1 | 1)
    cdef int64_t length = min((x.bits >> 52) - 1021, 64)  # of the digits in bits, or one more
    cdef uint64_t a = digits << (64 - length), b = decade_fraction[q + MOST_DECADES]
    cdef uint64_t a1 = a >> 32, a0 = a & 0xFFFFFFFFU, b1 = b >> 32, b0 = b & 0xFFFFFFFFU
    cdef int64_t low = <int64_t>(a1 * b1 + (a1 * b0 >> 32) + (a0 * b1 >> 32))
    # In units of 2^64, this sum drops under 3 of the exact product, the cut of b under 1, and any
    # digits after the 19th under 8. Where both ends of that range round alike, so does the product.
    cdef int64_t high = low + (4 if digits < NINETEEN_DIGITS else 12)
    x.value = <double>low
    cdef int64_t shift = decade_exponent[q + MOST_DECADES] + length
    if x.value != <double>high or not 1 < (x.bits >> 52) + shift < 2047:
        return NAN
    x.bits += shift * (<int64_t>1 << 52)
    return x.value


cdef inline bint is_digit(char byte) noexcept:
    return <unsigned char>(byte - 48) < 10


cdef inline const char *scan_eights(const char *p, uint64_t *digits) noexcept:
    """Append digits to a number eight at a time, each in a byte of one word."""
    cdef uint64_t word
    while PY_LITTLE_ENDIAN and digits[0] < 100000000000ULL:
        memcpy(&word, p, 8)
        word ^= 0x3030303030303030ULL
        if (word + 0x7676767676767676ULL) & 0x8080808080808080ULL:  # a byte is above 9
            break
        word = (10 * word + (word >> 8)) & 0x00FF00FF00FF00FFULL
        word = (100 * word + (word >> 16)) & 0x0000FFFF0000FFFFULL
        digits[0] = 100000000 * digits[0] + ((10000 * word + (word >> 32)) & 0xFFFFFFFFULL)
        p += 8
    return p


cdef inline const char *scan_digits(const char *p, uint64_t *digits, int64_t *dropped) noexcept:
    """Append a run of digits to a number, which holds 19."""
    while is_digit(p[0]) and digits[0] < NINETEEN_DIGITS:
        digits[0], p = 10 * digits[0] + <uint64_t>(p[0] - 48), p + 1
    while is_digit(p[0]):
        dropped[0], p = dropped[0] + 1, p + 1
    return p


cdef inline double scan_real(const char **cursor, char point) except? -1:
    """Read a numeral and move past it. NaN if there is none, or it is outside a double's range."""
    cdef int negative = cursor[0][0] == b"-"
    cdef const char *start = cursor[0] + negative + (cursor[0][0] == b"+")
    cdef uint64_t digits = 0, exponent = 0
    cdef int64_t q = 0, unused = 0
    cdef const char *p = scan_digits(start, &digits, &q)
    cdef const char *mark = p
    if p[0] == point and (p > start or is_digit(p[1])):
        p = scan_digits(scan_eights(mark + 1, &digits), &digits, &q)
        q -= p - (mark + 1)
    if p == start:
        return NAN
    if p[0] in b"eEdD":
        mark = p + 1 + (p[1] == b"-") + (p[1] == b"+")
        p = scan_digits(mark, &exponent, &unused)
        if p == mark or exponent > 9999:
            return NAN
        q += -<int64_t>exponent if mark[-1] == b"-" else <int64_t>exponent
    cursor[0] = p
    cdef double x = nearest_double(digits, q)
    if isnan(x):
        x = float(start[:p - start].lower().replace(b"d", b"e").replace(b",", b"."))
        x = x if 0 < x <= DBL_MAX else NAN
    return copysign(x, -negative)  # a branch on signs would be mispredicted


cdef double scan_complex(const char **cursor, char point, double *imaginary) except? -1:
    """Read 1, 2j, 1+2i or (1+2j), and return the real part. NaN if there is none."""
    cdef bint bracket = cursor[0][0] == b"("
    cursor[0] += bracket
    cdef double first = scan_real(cursor, point)
    cdef bint both = cursor[0][0] in b"+-"
    imaginary[0] = scan_real(cursor, point) if both else first
    if cursor[0][0] in b"ij" and (not bracket or cursor[0][1] == b")"):
        cursor[0] += 1 + bracket
        return NAN if isnan(imaginary[0]) else first if both else 0
    imaginary[0] = 0
    return NAN if both or bracket else first


def parse_plain(str text not None, str decimal not None, int indices=0, double n=0):
    """A row for each line of numerals between blanks. None if one is not plain, or rows differ.

    The first `indices` of each line must be whole numbers from 1 to n.
    """
    cdef bytes data = (text + "\n" * 8).encode("ascii", "replace")  # `scan_eights` looks ahead
    cdef const char *p = data
    cdef const char *end = p + len(data)
    cdef char point = ord(decimal)
    cdef bint is_complex = "j" in text or "i" in text
    cdef Py_ssize_t rows = 0, width = 0, column = 0
    cdef Call call = Call.__new__(Call)
    table = empty(len(data) // 2, "D" if is_complex else "d")
    cdef double *out = <double *>call.output(table)
    cdef double x
    while p < end:
        if p[0] not in b" \t\n":
            x = scan_complex(&p, point, out + 1) if is_complex else scan_real(&p, point)
            if isnan(x) or p[0] not in b" \t\n":
                return None
            if column < indices and not (1 <= x <= n and x == <double><int64_t>x):
                return None
            out[0] = x
            out, column = out + 1 + is_complex, column + 1
        if p[0] == b"\n" and column:
            if rows and column != width:
                return None
            rows, width, column = rows + 1, column, 0
        p += 1
    return table[:rows * width].reshape(rows, width)
