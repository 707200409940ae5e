/* Compare each kernel table that this CPU runs with the portable one, and print its name.
 *
 * Sums are taken over integers small enough to be exact in any order, so only the series of
 * try_rises and powers, and the steps on small matrices, need a tolerance. */
#include "kernels/kernels.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

_Static_assert(sizeof(sb_kernels) == 25 * sizeof(void *), "a new kernel needs a comparison here");

enum { MOST = 70, LD = MOST + 3, REALS = 2 * MOST * LD, WIDEST = (MOST + 7) & -8 };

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

static void fill_labels(double *label) {
    for (int j = 0; j < MOST; j++)
        label[j] = draw(3);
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
    double u[MOST], v[MOST], label[MOST];
    fill_factors(u, MOST);
    fill_factors(v, MOST);
    fill_labels(label);
    for (int begin = 0; begin < n; begin += SB_STRIP) {
        int end = begin ? begin + 1 + draw(n - begin) : n;
        double sums[2][2][MOST];
        fill_factors(sums[0][0], MOST);
        fill_factors(sums[0][1], MOST);
        memcpy(sums[1], sums[0], sizeof sums[0]);
        for (int k = 0; k < 2; k++)
            pair[k]->sum_rows(&view, begin, end, u, v, sums[k][0], sums[k][1]);
        expect(!memcmp(sums[0], sums[1], sizeof sums[0]), "sum_rows", (int)kind, n);
        for (int k = 0; k < 2; k++)
            pair[k]->sum_rows_inside(&view, label, begin, end, u, v, sums[k][0], sums[k][1]);
        expect(!memcmp(sums[0], sums[1], sizeof sums[0]), "sum_rows_inside", (int)kind, n);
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
    fill_labels(label);
    sb_labelled_row row = {kind, count, integer_matrix(kind, MOST).values, v, label, 1, 0};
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

typedef struct {
    double weights[WIDEST * WIDEST], vector[9][WIDEST], changes[2][SB_DEPTH * WIDEST];
    sb_small iterate;
} small_problem;

static void begin_small(small_problem *p, int n) {
    memset(p, 0, sizeof *p);
    double (*v)[WIDEST] = p->vector;
    p->iterate = (sb_small){.n = n,
                            .width = (n + 7) & -8,
                            .x = v[0],
                            .u = v[1],
                            .v = v[2],
                            .row = v[3],
                            .column = v[4],
                            .idle = v[5],
                            .ratio = v[6],
                            .gap = v[7],
                            .goal = v[8],
                            .gap_change = p->changes[0],
                            .goal_change = p->changes[1]};
    for (int j = 0; j < WIDEST; j++) {
        p->iterate.u[j] = p->iterate.v[j] = 1;
        p->iterate.idle[j] = j < n ? 0 : 0x1p-450;
    }
}

static bool is_near(double a, double b, double tolerance) {
    return fabs(a - b) <= tolerance * fabs(a);
}

static void compare_small(sb_weight_kind kind, int n) {
    static small_problem p[2];
    const sb_view view = integer_matrix(kind, n);
    for (int k = 0; k < 2; k++) {
        begin_small(&p[k], n);
        pair[k]->copy_small(&view, p[k].iterate.width, p[k].weights);
    }
    expect(!memcmp(p[0].weights, p[1].weights, sizeof p[0].weights), "copy_small", (int)kind, n);
    for (int step = 0; step <= SB_DEPTH + 3; step++) {
        const double tolerance = step == 0 ? 0 : 1e-8;
        sb_small_sums sums[2];
        for (int k = 0; k < 2; k++) {
            pair[k]->sum_small(p[k].weights, &p[k].iterate);
            sums[k] = pair[k]->survey_small(&p[k].iterate);
            if (step < 2) {
                pair[k]->step_jacobi(&p[k].iterate, 0.5 / n);
                pair[k]->log_small(&p[k].iterate);
            } else {
                pair[k]->step_anderson(&p[k].iterate, 3);
            }
        }
        const sb_small *a = &p[0].iterate, *b = &p[1].iterate;
        expect(is_near(sums[0].worst, sums[1].worst, tolerance) &&
                   is_near(sums[0].lightest, sums[1].lightest, tolerance) &&
                   is_near(sums[0].total, sums[1].total, tolerance),
               "survey_small", (int)kind, n);
        for (int j = 0; j < n; j++) {
            expect(is_near(a->row[j], b->row[j], tolerance) &&
                       is_near(a->column[j], b->column[j], tolerance),
                   "sum_small", (int)kind, n);
            expect(is_near(a->u[j], b->u[j], 1e-8) && is_near(a->v[j], b->v[j], 1e-8),
                   "a step on a small matrix", (int)kind, n);
        }
    }
}

static void compare_powers(int count) {
    double x[MOST], out[MOST + 1] = {0};
    for (int j = 0; j < MOST; j++)
        x[j] = (draw(16001) - 8000) / 8.0;
    pair[1]->powers(x, count, out);
    for (int j = 0; j < count; j++)
        expect(is_near(out[j], exp2(x[j]), x[j] == floor(x[j]) ? 0 : 0x1p-51), "powers", j, count);
    expect(out[count] == 0, "the end of powers", 0, count);
}

enum { WIDE = 12, MEMBER = 2 * WIDE * WIDE };

typedef struct {
    unsigned done;
    double imbalance, x[WIDE];
    union {
        float floats[MEMBER];
        double doubles[MEMBER];
    } b;
} lane_result;

/* The members from `first` in the lanes of one table: 0 measures them, 1 and 2 balance them, the
 * second by powers of two, and 3 is LAPACK's rule. */
static void run_lanes(const sb_kernels *table, sb_lanes l, int work, int first, lane_result *out) {
    static _Alignas(64) double entry[MEMBER * SB_MOST_LANES], weight[MEMBER * SB_MOST_LANES];
    static _Alignas(64) double vector[3][16 * SB_MOST_LANES];
    const void *from[SB_MOST_LANES];
    void *b[SB_MOST_LANES], *x[SB_MOST_LANES];
    for (int k = 0; k < table->lanes; k++) {
        from[k] = (char *)&input + (first + k) * MEMBER * (l.single ? 4 : 8);
        b[k] = &out[k].b, x[k] = out[k].x;
    }
    l.entry = entry, l.weight = weight, l.u = vector[0], l.v = vector[1], l.x = vector[2];
    table->load_lanes(l.single, from, l.n * l.n * l.parts, entry);
    const unsigned done = work == 0   ? table->measure_lanes(&l)
                          : work == 3 ? table->gebal_lanes(&l)
                                      : table->balance_lanes(&l, 1e-5, work == 2);
    table->store_lanes(l.single, entry, l.n * l.n * l.parts, b);
    table->store_lanes(false, l.x, work ? l.n : 0, x);
    for (int k = 0; k < table->lanes; k++)
        out[k].done = done >> k & 1, out[k].imbalance = l.imbalance[k];
}

static void compare_lanes(sb_weight_kind kind, int n, int work) {
    const bool single =
        kind == SB_SQUARE_FLOAT32 || kind == SB_SQUARE_COMPLEX64 || kind == SB_ABS_FLOAT32;
    const int parts = kind == SB_SQUARE_COMPLEX64 || kind == SB_SQUARE_COMPLEX128 ? 2 : 1;
    const sb_lanes l = {
        .n = n, .parts = parts, .single = single, .squares = kind < SB_ABS_FLOAT32 || work == 3};
    for (int j = 0; j < SB_MOST_LANES * MEMBER; j++) /* member 5 is reducible */
        put(single, j,
            j / MEMBER == 5 && j % MEMBER < n * parts
                ? 0
                : ldexp(1000 + draw(1000), j % MEMBER / parts % n));
    static lane_result results[2][SB_MOST_LANES];
    memset(results, 0, sizeof results);
    for (int k = 0; k < 2; k++)
        for (int first = 0; first < SB_MOST_LANES; first += pair[k]->lanes)
            run_lanes(pair[k], l, work, first, results[k] + first);
    for (int m = 0; m < SB_MOST_LANES; m++) {
        const lane_result *a = &results[0][m], *b = &results[1][m];
        expect(a->done == (m != 5) && b->done == a->done, "which lanes are done", work, n);
        bool agree = fabs(a->imbalance - b->imbalance) <= 1e-6 * (1 + a->imbalance);
        for (int j = 0; j < n; j++)
            agree &= fabs(a->x[j] - b->x[j]) <= 1e-9;
        for (int j = 0; j < n * n * parts; j++)
            agree &= single ? is_near(a->b.floats[j], b->b.floats[j], 1e-6)
                            : is_near(a->b.doubles[j], b->b.doubles[j], 1e-9);
        expect(agree || !a->done, "a lane's result", work, n);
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

static void compare_nonzero_bits(bool single, int count) {
    fill_whole_range(single);
    put(single, draw(MOST), NAN);
    expect(pair[0]->nonzero_bits(single, &input, count) ==
               pair[1]->nonzero_bits(single, &input, count),
           "nonzero_bits", single, count);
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
                if (count >= 3)
                    compare_small((sb_weight_kind)kind, count);
                for (int work = 0; work < 4 && 2 <= count && count <= WIDE; work++)
                    compare_lanes((sb_weight_kind)kind, count, work);
            }
            compare_powers(count);
            compare_try_rises(count);
            for (int single = 0; single < 2; single++) {
                compare_scale(single, count);
                compare_extend(single, count);
                compare_skip_zeros(single, count);
                compare_nonzero_bits(single, count < 64 ? count : 64);
            }
        }
        puts(pair[1]->name);
    }
    return 0;
}
