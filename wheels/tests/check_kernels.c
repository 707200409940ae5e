/* Compare each kernel table that this CPU runs with the portable one, and print its name.
 *
 * Sums are taken over integers small enough to be exact in any order, so only the series of
 * try_rises needs a tolerance. */
#include "kernels/kernels.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

_Static_assert(sizeof(sb_kernels) == 10 * sizeof(void *), "a new kernel needs a comparison here");

enum { MOST = 70, LD = MOST + 3, REALS = 2 * MOST * LD };

typedef union {
    float floats[REALS];
    double doubles[REALS];
} reals;

static const sb_kernels *pair[2];
static reals input;

static int draw(int limit) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (int)((state >> 33) % (uint64_t)limit);
}

static void expect(bool holds, const char *kernel, int variant, int count) {
    if (!holds) {
        fprintf(stderr, "%s: %s differs, variant %d, count %d\n", pair[1]->name, kernel, variant,
                count);
        exit(1);
    }
}

static void put(bool single, int j, double x) {
    if (single)
        input.floats[j] = (float)x;
    else
        input.doubles[j] = x;
}

static void fill_factors(double *factors, int count) {
    for (int j = 0; j < count; j++)
        factors[j] = 1 + draw(255);
}

static sb_view integer_matrix(sb_weight_kind kind, int n) {
    bool single =
        kind == SB_SQUARE_FLOAT32 || kind == SB_SQUARE_COMPLEX64 || kind == SB_ABS_FLOAT32;
    for (int j = 0; j < REALS; j++)
        put(single, j, draw(1 << 16) - (1 << 15));
    return (sb_view){kind, n, LD, &input};
}

/* Both signs, zeros, and every exponent of the type, the subnormal ones most often. */
static void fill_whole_range(bool single) {
    int lowest = single ? -149 : -1074, span = single ? 277 : 2098;
    for (int j = 0; j < MOST; j++) {
        double x = ldexp(1 + draw(1 << 30) * 0x1p-31, lowest + draw(draw(3) ? span : 8));
        put(single, j, (draw(2) ? 1 : -1) * (draw(5) ? x : 0));
    }
}

static void compare_sum_rows(sb_weight_kind kind, int n) {
    sb_view view = integer_matrix(kind, n);
    double u[MOST], v[MOST];
    fill_factors(u, MOST);
    fill_factors(v, MOST);
    for (int begin = 0; begin < n; begin += SB_STRIP) {
        int end = begin ? begin + 1 + draw(n - begin) : n;
        double sums[2][2][MOST];
        fill_factors(sums[0][0], MOST);
        fill_factors(sums[0][1], MOST);
        memcpy(sums[1], sums[0], sizeof sums[0]);
        for (int k = 0; k < 2; k++)
            pair[k]->sum_rows(&view, begin, end, u, v, sums[k][0], sums[k][1]);
        expect(!memcmp(sums[0], sums[1], sizeof sums[0]), "sum_rows", (int)kind, n);
    }
}

static void compare_sweep_strip(sb_weight_kind kind, int count) {
    sb_view view = integer_matrix(kind, MOST);
    sb_strip strip[2] = {0};
    double v[MOST], column[2][MOST], weights[2][SB_STRIP * MOST];
    for (int k = 0; k < SB_STRIP; k++)
        strip[0].next[k] = sb_view_row(&view, k);
    strip[0].stride = MOST;
    fill_factors(strip[0].factor, SB_STRIP);
    fill_factors(v, MOST);
    fill_factors(column[0], MOST);
    fill_factors(weights[0], SB_STRIP * MOST);
    strip[1] = strip[0];
    memcpy(column[1], column[0], sizeof column[0]);
    memcpy(weights[1], weights[0], sizeof weights[0]);
    for (int k = 0; k < 2; k++) {
        strip[k].weights = weights[k];
        pair[k]->sweep_strip(kind, &strip[k], count, v, column[k]);
    }
    expect(!memcmp(strip[0].dot, strip[1].dot, sizeof strip[0].dot) &&
               !memcmp(column[0], column[1], sizeof column[0]) &&
               !memcmp(weights[0], weights[1], sizeof weights[0]),
           "sweep_strip", (int)kind, count);
}

static void compare_labelled(sb_weight_kind kind, int count, bool has_labels) {
    double v[MOST], label[MOST], out[2][MOST] = {{0}};
    fill_factors(v, MOST);
    for (int j = 0; j < MOST; j++)
        label[j] = draw(3);
    sb_labelled_row row = {kind, count, integer_matrix(kind, MOST).values, v, label, 1};
    sb_row_tally tally[2] = {0};
    for (int k = 0; k < 2; k++)
        pair[k]->weigh_inside(&row, 3, out[k]);
    row.label = has_labels ? label : NULL;
    for (int k = 0; k < 2; k++)
        pair[k]->tally(&row, count / 5, &tally[k]);
    expect(!memcmp(out[0], out[1], sizeof out[0]), "weigh_inside", (int)kind, count);
    expect(!memcmp(&tally[0], &tally[1], sizeof *tally), "tally", (int)kind, count);
    for (int begin = 0; begin <= count; begin++) {
        const sb_excess excess = {ldexp(1, -12 - draw(24)), ldexp(1, -draw(24))};
        expect(pair[0]->skip_light(&row, begin, excess, 200) ==
                   pair[1]->skip_light(&row, begin, excess, 200),
               "skip_light", (int)kind, count);
    }
}

static void compare_try_rises(int count) {
    double weight[MOST], rise[MOST];
    fill_factors(weight, MOST);
    for (int j = 0; j < MOST; j++)
        rise[j] = draw(12) - 3;
    sb_trial t[2] = {0};
    for (int k = 0; k < 2; k++)
        pair[k]->try_rises(weight, rise, count, 8, &t[k]);
    expect(t[0].total == t[1].total && t[0].first_slope == t[1].first_slope &&
               t[0].curvature == t[1].curvature &&
               fabs(t[0].change - t[1].change) + fabs(t[0].slope - t[1].slope) <= 1e-8 * t[0].total,
           "try_rises", 0, count);
}

static void compare_scale(bool single, int count) {
    double column[MOST], out[2][MOST] = {{0}};
    fill_whole_range(single);
    for (int j = 0; j < MOST; j++)
        column[j] = ldexp(1 + draw(1000) / 1000.0, -draw(40));
    for (int k = 0; k < 2; k++)
        pair[k]->scale(single, &input, out[k], count, column, 0.3);
    expect(!memcmp(out[0], out[1], sizeof out[0]), "scale", single, count);
}

static void compare_extend(bool single, int count) {
    sb_extent extent[2] = {{INFINITY, 0}, {INFINITY, 0}};
    fill_whole_range(single);
    for (int k = 0; k < 2; k++)
        pair[k]->extend(single, &input, count, &extent[k]);
    expect(!memcmp(&extent[0], &extent[1], sizeof *extent), "extend", single, count);
    for (int j = 0; j < 2 * count; j++) {
        fill_whole_range(single);
        put(single, j / 2, j % 2 ? NAN : -INFINITY);
        extent[1] = extent[0];
        pair[1]->extend(single, &input, count, &extent[1]);
        expect(!isfinite(extent[1].largest), "extend over NaN or Inf", single, count);
    }
}

static void compare_skip_zeros(bool single, int count) {
    for (int first = 0; first <= count; first++) {
        for (int j = 0; j < MOST; j++)
            put(single, j, draw(2) ? 0.0 : -0.0);
        const double nonzeros[] = {single ? 0x1p-149 : 0x1p-1074, -2, NAN};
        put(single, first, nonzeros[draw(3)]);
        expect(pair[1]->skip_zeros(single, &input, count) == first, "skip_zeros", single, count);
    }
}

int main(void) {
    pair[0] = sb_kernels_available(0);
    for (int index = 0; (pair[1] = sb_kernels_available(index)) != NULL; index++) {
        for (int count = 0; count < MOST; count++) {
            for (int kind = 0; kind < SB_WEIGHT_KINDS; kind++) {
                compare_sum_rows((sb_weight_kind)kind, count);
                compare_sweep_strip((sb_weight_kind)kind, count);
                compare_labelled((sb_weight_kind)kind, count, true);
                compare_labelled((sb_weight_kind)kind, count, false);
            }
            compare_try_rises(count);
            for (int single = 0; single < 2; single++) {
                compare_scale(single, count);
                compare_extend(single, count);
                compare_skip_zeros(single, count);
            }
        }
        puts(pair[1]->name);
    }
    return 0;
}
