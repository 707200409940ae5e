/* strictbal_balance_pencil: its results against their definition, and its refusals. */
#include "verify.h"

#include <math.h>
#include <string.h>

/* Check each entry of coefficient k, and add those inside the blocks to the sums of powers. */
static void verify_coefficient(const trial *t, int k, long double *sums) {
    const trial *own = k ? t->second : t;
    const strictbal_matrix *a = &own->a;
    const strictbal_options *options = &t->recipe.options;
    const long double tolerance = options->radix ? 0 : is_single(a->type) ? 1e-7L : 1e-11L;
    const long double least = options->radix ? 0 : is_single(a->type) ? 0x1p-149L : 0x1p-1074L;
    for (int64_t i = 0; i < a->n; i++)
        for (int64_t e = 0; e < line_length(a, i); e++) {
            const place at = place_of(a, i, e);
            const long double factor = exp2l((long double)t->scale[at.row] +
                                             t->second->scale[at.column] + k * t->log2_unit);
            long double size = 0;
            for (int part = 0; part < 2; part++) {
                const long double expected = get_part(a->type, a->values, at.at, part) * factor;
                const long double b = get_part(a->type, own->b, at.at, part);
                CHECK(fabsl(b - expected) <= tolerance * fabsl(expected) + least);
                size = hypotl(size, b);
            }
            const int64_t row = t->blocks[at.row], column = t->second->blocks[at.column];
            CHECK(size == 0 || row <= column || column < 0);
            for (int side = 0; side < 2 && row == column && row >= 0; side++) {
                long double *sum = &sums[side ? a->n + at.column : at.row];
                *sum = isinf(options->p) ? fmaxl(*sum, size) : *sum + powl(size, options->p);
            }
        }
}

static void verify_pencil(const trial *t) {
    const strictbal_options *options = &t->recipe.options;
    const int64_t n = t->a.n;
    long double *sums = calloc((size_t)(2 * n + 1), sizeof *sums), low = INFINITY, high = 0;
    CHECK(sums);
    verify_coefficient(t, 0, sums);
    verify_coefficient(t, 1, sums);
    for (int64_t i = 0; i < 2 * n; i++)
        if ((i < n ? t->blocks[i] : t->second->blocks[i - n]) >= 0) {
            low = fminl(low, sums[i]);
            high = fmaxl(high, sums[i]);
        }
    free(sums);
    const long double root = isinf(options->p) ? 1 : 1 / options->p;
    CHECK(is_close(t->report.imbalance, high > 0 ? (double)(powl(high / low, root) - 1) : 0));
    const bool met = t->report.imbalance <= (options->radix ? 3 + 4 * options->eps : options->eps);
    CHECK(met == (t->report.outcome == STRICTBAL_CONVERGED));
    CHECK(met || (t->report.outcome == STRICTBAL_OUT_OF_RANGE &&
                  (t->recipe.family == WILD || t->second->recipe.family == WILD)));
}

static void the_result_is_an_equivalent_pencil_with_a_true_certificate(void) {
    int unmatched = 0;
    for (int number = 0; number < RECIPES; number++) {
        trial t = trial_new(numbered_recipe(number, PENCIL));
        CHECK(trial_run(&t) == STRICTBAL_OK);
        verify_pencil(&t);
        for (int64_t i = 0; i < t.a.n; i++)
            unmatched += t.blocks[i] < 0;
        trial_free(&t);
    }
    CHECK(unmatched > 0);
}

static void the_scaling_alone_is_the_same_scaling(void) {
    for (int number = 0; number < RECIPES; number += 7) {
        trial t = trial_new(numbered_recipe(number, PENCIL));
        CHECK(trial_run(&t) == STRICTBAL_OK);
        strictbal_equivalence scaling = {.log2_row = t.second->scale};
        CHECK(!strictbal_balance_pencil(2, (strictbal_matrix[]){t.a, t.second->a}, NULL, &scaling,
                                        &t.recipe.options, &t.report));
        CHECK(memcmp(scaling.log2_row, t.scale, (size_t)t.a.n * sizeof *t.scale) == 0);
        CHECK(scaling.log2_unit == t.log2_unit);
        CHECK(t.a.n == 0 || (t.report.imbalance == -1 && t.report.outcome));
        trial_free(&t);
    }
}

typedef struct {
    double values[3][4], out[3][4];
    int64_t count;
    strictbal_matrix matrices[3], *a;
    void *b[3];
    strictbal_equivalence equivalence, *scaling;
    strictbal_options options;
    strictbal_report report;
} call;

static void prepare(call *c) {
    *c = (call){.count = 3, .a = c->matrices, .scaling = &c->equivalence};
    c->options = strictbal_default_options();
    c->report = strictbal_empty_report();
    for (int k = 0; k < 3; k++) {
        memcpy(c->values[k], (double[]){1, 64, 1.0 / 64, 2}, sizeof c->values[k]);
        c->a[k] = strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 2, c->values[k], 2);
        c->b[k] = c->out[k];
    }
}

static strictbal_status make(call *c) {
    return strictbal_balance_pencil(c->count, c->a, c->b, c->scaling, &c->options, &c->report);
}

#define REFUSE(change, k, words)                                                                   \
    do {                                                                                           \
        call c;                                                                                    \
        prepare(&c);                                                                               \
        change;                                                                                    \
        snprintf(check_subject, sizeof check_subject, "%s", #change);                              \
        CHECK(make(&c) == STRICTBAL_BAD_ARGUMENT && strstr(c.report.message, words));              \
        CHECK(c.out[0][0] == 0 && (!c.scaling || c.scaling->coefficient == k));                    \
    } while (0)

static void a_bad_argument_is_refused_with_its_coefficient(void) {
    REFUSE(c.count = 1, -1, "number of coefficients");
    REFUSE(c.count = INT64_MAX, -1, "number of coefficients");
    REFUSE(c.a = NULL, -1, "NULL");
    REFUSE(c.scaling = NULL, -1, "NULL");
    REFUSE(c.options.eps = 0, -1, "eps");
    REFUSE(c.options.p = NAN, -1, "p must");
    REFUSE(c.options.radix = 3, -1, "radix");
    REFUSE((c.scaling->unit_is_fixed = 1, c.scaling->log2_unit = NAN), -1, "log2_unit");
    REFUSE((c.scaling->unit_is_fixed = c.options.radix = 2, c.scaling->log2_unit = 0.5), -1,
           "power of two");
    REFUSE(c.a[0].ld = 1, 0, "leading dimension");
    REFUSE(c.a[1].n = 1, 1, "one order");
    REFUSE(c.a[2].type = STRICTBAL_FLOAT32, 2, "one type");
    REFUSE(c.a[2].values = NULL, 2, "NULL");
    REFUSE(c.b[1] = NULL, 1, "b[k]");
    REFUSE(c.b[2] = c.values[2], 2, "b[k]");
    REFUSE(c.b[1] = c.values[2], 1, "b[k]");
    REFUSE(c.b[2] = c.b[0], 2, "b[k]");
}

static void a_nan_is_found_in_its_coefficient_row_and_column(void) {
    for (int at = 0; at < 12; at++) {
        call c;
        prepare(&c);
        c.values[at / 4][at % 4] = at % 3 ? NAN : INFINITY;
        CHECK(make(&c) == STRICTBAL_NOT_FINITE && c.scaling->coefficient == at / 4);
        CHECK(c.report.row == at % 4 / 2 && c.report.column == at % 2 && c.out[0][0] == 0);
    }
}

static void the_farthest_units_are_taken(void) {
    for (int sign = -1; sign <= 1; sign += 2) {
        call c;
        prepare(&c);
        c.equivalence = (strictbal_equivalence){.unit_is_fixed = 1, .log2_unit = sign * 65536};
        CHECK(make(&c) == STRICTBAL_OK && c.report.outcome == STRICTBAL_CONVERGED);
    }
}

int main(void) {
    RUN(a_bad_argument_is_refused_with_its_coefficient);
    RUN(a_nan_is_found_in_its_coefficient_row_and_column);
    RUN(the_farthest_units_are_taken);
    RUN(the_result_is_an_equivalent_pencil_with_a_true_certificate);
    RUN(the_scaling_alone_is_the_same_scaling);
}
