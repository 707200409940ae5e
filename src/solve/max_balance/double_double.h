/* Numbers held as the unevaluated sum of two doubles. A shift is a sum of lengths along a path of
 * up to n edges, and only differences of neighbouring shifts count: in one double they drift. */
#ifndef SB_DOUBLE_DOUBLE_H
#define SB_DOUBLE_DOUBLE_H

#include "base/error_free.h"

typedef struct {
    double high, low;
} sb_dd;

static inline sb_dd sb_dd_sum(double a, double b) {
    const double high = a + b;
    return (sb_dd){high, sb_sum_error(a, b, high)};
}

static inline sb_dd sb_dd_add(sb_dd a, sb_dd b) {
    sb_dd sum = sb_dd_sum(a.high, b.high);
    return sb_dd_sum(sum.high, sum.low + (a.low + b.low));
}

static inline sb_dd sb_dd_subtract(sb_dd a, sb_dd b) {
    return sb_dd_add(a, (sb_dd){-b.high, -b.low});
}

static inline sb_dd sb_dd_times(sb_dd a, double factor) {
    double high = a.high * factor;
    return (sb_dd){high, sb_product_error(a.high, factor, high, SB_FUSED) + a.low * factor};
}

static inline sb_dd sb_dd_over(sb_dd a, double divisor) {
    double high = a.high / divisor;
    return (sb_dd){high, (fma(-high, divisor, a.high) + a.low) / divisor};
}

/* a - b, to the precision of the result however large a and b are. */
static inline double sb_dd_difference(sb_dd a, sb_dd b) {
    return (a.high - b.high) + (a.low - b.low);
}

#endif
