/* Linear combinations of rows of numbers that have twice the digits of a double, and an exponent
 * each. Nothing underflows or overflows, so the units of the rows and columns do not matter. */
#ifndef SB_ROWS_H
#define SB_ROWS_H

#include <stdint.h>

enum {
    SB_MOST_EXPONENT = 1 << 28, /* larger numbers stay at it, and smaller than its inverse are 0 */
    SB_ZERO_EXPONENT = -2 * SB_MOST_EXPONENT /* marks a zero, so that it outweighs no other term */
};

/* (high + low) * 2^exponent, with 1/2 <= |high| < 1 unless it is zero. */
typedef struct {
    double high, low;
    int32_t exponent;
} sb_extended;

typedef struct {
    double *high, *low;
    int32_t *exponent;
} sb_extended_row;

typedef struct {
    sb_extended factor;
    sb_extended_row row;
} sb_row_term;

/* sum = the terms' factor * row, added up. `length` comes from sb_padded, and `sum` overlaps no
 * term. The error is about count * 2^-104 of the largest term, entry by entry. */
void sb_combine_rows(const sb_row_term *terms, int64_t count, int64_t length, sb_extended_row sum);

#endif
