#include "constrain.h"

#include "offsets.h"
#include "scales.h"

/* Offsets only raise the factors. Where that nears the end of a double's range, use its other end
 * too. */
static void centre_if_extreme(double *x, int32_t n) {
    const sb_range range = sb_range_of(x, n);
    const double middle = round((range.low + range.high) / 2);
    for (int32_t i = 0; i < n && sb_max(-range.low, range.high) > 1000; i++)
        x[i] -= middle;
}

bool sb_choose_scales(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks, double *x,
                      bool *on_view) {
    if (!sb_find_scales(run, matrix, blocks, x, on_view) ||
        !sb_confine_inside(run, matrix, blocks, x) || !sb_place_blocks(run, matrix, blocks, x))
        return false;
    centre_if_extreme(x, matrix->pattern.n);
    return sb_confine(run, matrix, blocks, x);
}
