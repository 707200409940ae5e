#include "verify.h"

#include <float.h>
#include <math.h>
#include <string.h>

_Static_assert(LDBL_MAX_EXP > 4 * DBL_MAX_EXP, "the cube of any double must fit a long double");

static long double modulus(strictbal_type type, const void *values, int64_t at) {
    const long double real = get_part(type, values, at, 0), other = get_part(type, values, at, 1);
    return other == 0 ? fabsl(real) : sqrtl(real * real + other * other);
}

static long double power(long double x, long double p) {
    return p == 1 ? x : p == 2 ? x * x : p == 0.5 ? sqrtl(x) : powl(x, p);
}

/* A group is represented by its first index. */
static place among_groups(const trial *t, place e) {
    return (place){leader_of(t, e.row), leader_of(t, e.column), e.at};
}

bool is_close(double measured, double expected) {
    return measured == expected || fabs(measured - expected) <= 1e-11 * (1 + expected);
}

double imbalance_of(const trial *t, const void *values, strictbal_kind kind) {
    const double p = t->recipe.options.p;
    const int64_t n = t->a.n;
    long double *row = calloc(2 * (size_t)n + 1, sizeof *row), *column = row + n;
    CHECK(row);
    for (int64_t i = 0; i < n; i++)
        for (int64_t k = 0; k < line_length(&t->a, i); k++) {
            const place e = among_groups(t, place_of(&t->a, i, k));
            if (t->blocks[e.row] != t->blocks[e.column] ||
                (e.row == e.column && !t->recipe.options.diagonal))
                continue;
            const long double size = modulus(t->a.type, values, e.at);
            if (isinf(p)) {
                row[e.row] = fmaxl(row[e.row], size);
                column[e.column] = fmaxl(column[e.column], size);
            } else {
                row[e.row] += power(size, p);
                column[e.column] += power(size, p);
            }
        }
    long double worst = 1, differences = 0, total = 0;
    for (int64_t i = 0; i < n; i++) {
        if (row[i] > 0 || column[i] > 0)
            worst = fmaxl(worst, fmaxl(row[i] / column[i], column[i] / row[i]));
        differences += fabsl(row[i] - column[i]);
        total += row[i];
    }
    free(row);
    if (kind == STRICTBAL_WEAK_IMBALANCE)
        return total > 0 ? (double)(differences / total) : 0;
    worst = (isinf(p) ? worst : power(worst, 1.0L / p)) - 1;
    return worst > DBL_MAX ? INFINITY : (double)worst;
}

/* exp2l would take most of the time of the largest tests. */
static long double two_to(long double x) {
    const double rounded = (double)x;
    return fabs(rounded) < 1000 ? exp2(rounded) * (1 + M_LN2 * (x - rounded)) : exp2l(x);
}

/* Element `to` of B is element `from` of A times 2^shift. */
static void verify_entry(const trial *t, const void *a, int64_t from, int64_t to, long double shift,
                         bool exact) {
    const strictbal_type type = t->a.type;
    for (int part = 0; part < parts_of(type); part++) {
        const double before = get_part(type, a, from, part), after = get_part(type, t->b, to, part);
        const long double expected = before == 0 ? 0 : before * two_to(shift);
        const long double slack = is_single(type) ? fabsl(expected) * FLT_EPSILON + FLT_TRUE_MIN
                                                  : fabsl(expected) * 1e-14 + DBL_TRUE_MIN;
        CHECK((before == 0) == (after == 0));
        CHECK(exact ? after == expected : fabsl(after - expected) <= slack);
    }
}

/* The input, unless it was overwritten, and the padding are as they were. */
static void verify_untouched(const trial *t, const trial *fresh) {
    const size_t size = size_of(t->a.type);
    if (!t->recipe.in_place)
        CHECK(digest_of_entries(t, t->a.values) == digest_of_entries(fresh, fresh->a.values));
    const size_t gap = (size_t)(t->recipe.padding < 64 ? t->recipe.padding : 64) * size;
    for (int64_t i = 0; i + 1 < t->a.n && !t->a.index_bits; i++) {
        const size_t end = (size_t)(i * t->a.ld + t->a.n) * size;
        CHECK(memcmp((char *)t->b + end, (char *)fresh->b + end, gap) == 0);
    }
}

static void verify_factors(const trial *t) {
    const strictbal_options *options = &t->recipe.options;
    double low = INFINITY, high = -INFINITY;
    for (int64_t i = 0; i < t->a.n; i++) {
        CHECK(isfinite(t->scale[i]));
        CHECK(!options->radix || t->scale[i] == floor(t->scale[i]));
        CHECK(t->scale[i] == t->scale[leader_of(t, i)]);
        low = fmin(low, t->scale[i]);
        high = fmax(high, t->scale[i]);
    }
    CHECK(options->max_condition == 0 || high - low <= log2(options->max_condition) + 1e-12);
}

void verify_balance(const trial *t) {
    const strictbal_options *options = &t->recipe.options;
    trial fresh = trial_new(t->recipe);
    verify_untouched(t, &fresh);
    verify_factors(t);
    for (int64_t i = 0; i < t->a.n; i++)
        for (int64_t k = 0; k < line_length(&t->a, i); k++) {
            const place e = place_of(&t->a, i, k);
            verify_entry(t, fresh.a.values, e.at, e.at,
                         (long double)t->scale[e.column] - t->scale[e.row],
                         options->radix || leader_of(t, e.row) == leader_of(t, e.column));
        }
    trial_free(&fresh);

    const double bound = options->radix ? 1 + 2 * options->eps : options->eps;
    CHECK(is_close(t->report.imbalance, imbalance_of(t, t->b, STRICTBAL_STRICT_IMBALANCE)));
    if (t->report.outcome == STRICTBAL_CONVERGED)
        CHECK(t->report.imbalance <= bound);
    else
        CHECK(t->report.imbalance > bound || (options->decouple && t->report.block_count > 1));
    CHECK(options->max_steps < 0 || t->report.steps <= options->max_steps);
}

void verify_blocks(const trial *t) {
    const int64_t n = t->a.n;
    bool *reaches = calloc((size_t)(n * n) + 1, sizeof *reaches);
    CHECK(reaches);
    for (int64_t i = 0; i < n; i++) {
        reaches[i * n + i] = reaches[i * n + leader_of(t, i)] = true;
        reaches[leader_of(t, i) * n + i] = true;
        for (int64_t k = 0; k < line_length(&t->a, i); k++) {
            const place e = place_of(&t->a, i, k);
            reaches[e.row * n + e.column] |= modulus(t->a.type, t->a.values, e.at) > 0;
        }
    }
    for (int64_t k = 0; k < n; k++)
        for (int64_t i = 0; i < n; i++)
            for (int64_t j = 0; j < n && reaches[i * n + k]; j++)
                reaches[i * n + j] |= reaches[k * n + j];
    int64_t count = 0;
    for (int64_t i = 0; i < n; i++) {
        bool first = true;
        for (int64_t j = 0; j < n; j++) {
            CHECK((t->blocks[i] == t->blocks[j]) == (reaches[i * n + j] && reaches[j * n + i]));
            CHECK(!reaches[i * n + j] || t->blocks[i] <= t->blocks[j]);
            first &= j >= i || t->blocks[j] != t->blocks[i];
        }
        CHECK(t->blocks[i] >= 0 && t->blocks[i] < t->report.block_count);
        count += first;
    }
    CHECK(count == t->report.block_count);
    free(reaches);
}

/* Where each index of A lies in B. */
static int64_t *positions_after(const strictbal_transform *swaps) {
    const int64_t n = swaps->n, below = n - 1 - swaps->hi;
    int64_t *position = calloc(2 * (size_t)n + 1, sizeof *position), *index = position + n;
    CHECK(position);
    for (int64_t i = 0; i < n; i++)
        index[i] = i;
    for (int64_t turn = 0; turn < below + swaps->lo; turn++) {
        const int64_t i = turn < below ? n - 1 - turn : turn - below;
        const int64_t j = (int64_t)swaps->pivscale[i] - 1, moved = index[i];
        CHECK(j >= 0 && j < n);
        index[i] = index[j];
        index[j] = moved;
    }
    for (int64_t i = 0; i < n; i++)
        position[index[i]] = i;
    return position;
}

static int exponent_of(const strictbal_transform *transform, int64_t i) {
    int exponent = 1;
    if (transform->lo <= i && i <= transform->hi)
        CHECK(frexp(transform->pivscale[i], &exponent) == 0.5);
    return exponent - 1;
}

void verify_gebal(const trial *t) {
    const strictbal_transform *transform = &t->transform;
    const strictbal_matrix *a = &t->a;
    /* LAPACK's rule lets an entry underflow on the way. */
    const bool exact = t->recipe.routine == GEBAL_STRICT || t->recipe.family != WILD;
    trial fresh = trial_new(t->recipe);
    verify_untouched(t, &fresh);
    CHECK(0 <= transform->lo && transform->lo <= transform->hi + (a->n == 0));
    CHECK(transform->hi < a->n);
    int64_t *position = positions_after(transform);
    for (int64_t line = 0; line < a->n; line++)
        for (int64_t k = 0; k < line_length(a, line); k++) {
            const place e = place_of(a, line, k);
            const int64_t i = position[e.row], j = position[e.column];
            const int64_t moved = a->order == STRICTBAL_ROW_MAJOR ? i * a->ld + j : j * a->ld + i;
            const int shift = exponent_of(transform, j) - exponent_of(transform, i);
            if (exact)
                verify_entry(t, fresh.a.values, e.at, a->index_bits ? e.at : moved, shift, true);
            if (i > j && (j < transform->lo || i > transform->hi))
                CHECK(modulus(a->type, fresh.a.values, e.at) == 0);
        }
    free(position);
    trial_free(&fresh);
}
