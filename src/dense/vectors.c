#include "vectors.h"

#include "eigenspace.h"
#include "inverse_iteration.h"

/* Where vectors come from, from the cheapest to the dearest. */
enum { AS_GIVEN, BALANCED, REFINED, SOURCES };

enum { MOST_PASSES = 8 }; /* of inverse iteration, each from the sizes that the last one found */

/* `x` conforms, and `balanced` has the same vectors in balanced units. */
static sb_candidate new_candidate(sb_work *w, const sb_target *t, sb_array x, sb_array balanced) {
    sb_candidate c = sb_measure_vectors(w, t, x);
    c.balanced = balanced;
    if (t->repeats)
        sb_find_bases(w, t, &c);
    c.faults += sb_ok(&w->run) ? sb_list_failing(t, &c, t->tolerance) : 0;
    return c;
}

static sb_candidate from_spectrum(sb_work *w, const sb_target *t, double unit, sb_spectrum s) {
    const int64_t *order =
        s.values ? sb_match_values(w, t->problem, unit, t->values, s.values) : NULL;
    const sb_array x = sb_unit_columns(w, sb_select(w, s.x, NULL, t->n, order, t->n), NULL);
    return new_candidate(w, t, sb_unit_columns(w, sb_conforming(w, t, x), t->scale), x);
}

/* Inverse iteration for the values of t->list. */
static void iterate(sb_work *w, const sb_target *t, const sb_candidate *c, const sb_banded *band,
                    int64_t count, double *sizes, const double *scale) {
    const sb_pool mark = w->pool;
    const sb_array x = sb_zeros(w, t->n, count, t->has_complex_vectors);
    for (int64_t k = 0; k < x.columns; k++) {
        const int64_t j = t->list[k];
        sb_inverse_iteration(w, band, t->values[j], sizes ? sizes + j * t->n : NULL, scale,
                             sb_columns(x, k, 1));
    }
    sb_offer(w, t, c, x);
    sb_release_to(&w->pool, &mark);
}

/* Passes over the vectors that fail, from the candidate's sizes, while they gain. Returns what is
 * left of the eliminations that are `affordable`. */
static double mend_rows(sb_work *w, const sb_target *t, const sb_candidate *c,
                        const sb_banded *band, const double *scale, double affordable) {
    const sb_array sizes = sb_zeros(w, t->n, t->n, false);
    for (int64_t at = 0; at < sb_count(sizes); at++) {
        const int64_t size = sb_exponent_of(sb_get(c->balanced, at));
        /* Sizes that are noise would lead the pivoting astray, so at first all small ones are
         * alike. */
        sizes.re[at] = t->scale[at % t->n] + (double)(size < (scale ? -40 : -2000) ? -40 : size);
    }
    int64_t before[2] = {0, 0}; /* the counts of the last two passes */
    for (int pass = 0; pass < MOST_PASSES && sb_ok(&w->run); pass++) {
        int64_t count = sb_list_failing(t, c, t->tolerance);
        if (count == 0 || (pass > 2 && count == before[pass % 2]))
            break;
        before[pass % 2] = count;
        if ((double)count > affordable)
            count = (int64_t)sb_min((double)sb_list_failing(t, c, SB_HALF_DIGITS), affordable);
        affordable -= (double)count;
        iterate(w, t, c, band, count, sizes.re, scale);
    }
    return affordable;
}

/* First where each vector is large, and then, in case it was wrong there too, anywhere. Those
 * eliminations stay within a multiple of n^3. A vector that fails in norm gets one more. */
static void repair(sb_work *w, const sb_target *t, const sb_candidate *c, sb_scaling s) {
    const sb_banded band = sb_find_band(w, t->problem, s);
    double n = (double)t->n, work = 8 * n * n * n;
    for (int64_t j = 0; j < t->n; j++) /* small entries are worth little if a value has no digit */
        work = isinf(t->values[j].radius) ? 0 : work;
    const double affordable = mend_rows(w, t, c, &band, t->scale, (0x1p22 + work) / band.cost);
    if (sb_ok(&w->run) && sb_list_failing(t, c, t->tolerance))
        mend_rows(w, t, c, &band, NULL, affordable);
    if (sb_ok(&w->run))
        iterate(w, t, c, &band, sb_list_failing(t, c, 1), NULL, NULL);
    if (sb_ok(&w->run) && t->repeats)
        sb_mix_bases(w, t, c);
}

sb_vectors sb_find_vectors(sb_work *w, const sb_eigenproblem *p, sb_scaling s,
                           const sb_eigenvalue *values, sb_array lapacks, sb_spectrum own) {
    const int64_t n = p->a.high.rows, *near = sb_repeated(w, values, n, sb_is_pencil(p), 0x1p-36);
    sb_target t = {.n = n, .problem = p, .values = values, .scale = s.column};
    t.sets = sb_repeated(w, values, n, sb_is_pencil(p), 0);
    t.gauge = sb_new_gauge(w, p);
    t.tolerance = (256 + (double)n / 2) * SB_UNIT;
    t.list = SB_TAKE(&w->pool, int64_t, n);
    bool are_close = false; /* then only refinement keeps their vectors apart */
    for (int64_t j = 0; j < n && sb_allocated(&w->run, &w->pool); j++) {
        t.has_complex_vectors |= !sb_is_real(p) || values[j].value.im != 0;
        t.repeats |= t.sets[j] != j;
        are_close |= t.sets[near[j]] != t.sets[j];
    }
    sb_candidate all[SOURCES] = {0}, *best = NULL;
    for (int k = own.x.re && !sb_is_pencil(p) ? REFINED : 0; k < SOURCES && sb_ok(&w->run); k++) {
        if (k == AS_GIVEN && lapacks.re) {
            const sb_array x =
                t.repeats ? sb_unit_columns(w, lapacks, sb_negated(w, s.column, n)) : lapacks;
            all[k] = new_candidate(w, &t, sb_conforming(w, &t, lapacks), x);
        } else if (k == BALANCED && !sb_is_pencil(p)) {
            const sb_eigenproblem b = sb_scaled(w, p, s.row, s.column, 0, 0);
            const sb_eigensystem e = sb_solve_in_order(w, &b, s);
            all[k] = from_spectrum(w, &t, 0, (sb_spectrum){sb_values_of(w, p, e), e.right});
        } else if (k == REFINED) {
            own = own.x.re ? own : sb_find_spectrum(w, p, s, (sb_eigensystem){0}, SB_WHOLE);
            all[k] = from_spectrum(w, &t, s.unit, own);
        } else {
            continue;
        }
        all[k].faults += k < REFINED && are_close;
        if (!best || best == all + AS_GIVEN || all[k].faults <= best->faults)
            best = all + k;
        if (best->faults == 0)
            break;
    }
    if (sb_ok(&w->run) && sb_list_failing(&t, best, t.tolerance))
        repair(w, &t, best, s);
    if (!sb_ok(&w->run))
        return (sb_vectors){0};
    sb_vectors found = {sb_conforming(w, &t, best->x), 0};
    for (int64_t k = sb_list_failing(&t, best, 0); k-- > 0;)
        found.error = sb_max(found.error, best->errors.re[t.list[k]]);
    return found;
}
