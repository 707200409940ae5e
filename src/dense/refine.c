#include "refine.h"

#include "product.h"

enum {
    MOST_STEPS = 12, /* each gains 12 digits or more on an eigenvalue that larger ones had hidden */
    NOISE = 128      /* of `perturbed`, in units of n u times the entries around it */
};

/* Rounding can leave the vectors of a repeated eigenvalue parallel. Noise a little above it splits
 * the eigenvalue, and its vectors become a basis, even for a Jordan block. A symmetric matrix stays
 * so. */
static sb_array perturbed(sb_work *w, sb_array a, sb_array doubt, int64_t seed) {
    const int64_t n = a.rows;
    const sb_array row = sb_zeros(w, n, 1, false), column = sb_zeros(w, n, 1, false),
                   b = sb_copy(w, a);
    for (int64_t j = 0; j < b.columns; j++)
        for (int64_t i = 0; i < n; i++) {
            const double size = sqrt(sb_abs(sb_get(a, i + j * n)));
            row.re[i] = sb_max(row.re[i], size);
            column.re[j] = sb_max(column.re[j], size);
        }
    for (int64_t j = 0; j < b.columns; j++)
        for (int64_t i = 0, at = j * n; i < n; i++, at++)
            b.re[at] += sb_noise(seed + (i < j ? at : j + i * n)) *
                        ((double)(NOISE * n) * SB_UNIT * row.re[i] * column.re[j] +
                         (doubt.re ? 2 * doubt.re[at] : 0));
    return b;
}

/* The eigenpairs of a perturbed matrix, balanced first. */
static sb_eigensystem solve_perturbed(sb_work *w, sb_array a, sb_array doubt) {
    const sb_array size = doubt.re ? sb_add(w, sb_magnitudes(w, a), 1, doubt) : a;
    const double *scale = sb_balancing(w, size, 0.1, NULL);
    a = perturbed(w, sb_similar(w, a, scale), doubt.re ? sb_similar(w, doubt, scale) : doubt, 0);
    sb_eigensystem s = sb_geev(w, a, (sb_array){0}, true, false);
    s.right = sb_unit_columns(w, s.right, scale);
    return s;
}

/* The eigenvectors of diag(t) + E to first order, but for the entries inside a cluster. */
static sb_array newton_step(sb_work *w, const sb_enclosure *c) {
    const sb_array z = sb_zeros(w, c->n, c->n, c->e.im);
    for (int64_t j = 0; j < z.columns; j++) {
        const sb_disc to = c->discs[j];
        for (int64_t i = 0, at = j * c->n; i < c->n; i++, at++) {
            const sb_disc from = c->discs[i];
            const sb_complex gap =
                from.reciprocal == to.reciprocal
                    ? sb_minus(to.centre, from.centre)
                    : sb_minus(sb_times(to.centre, from.centre), (sb_complex){1, 0});
            if (c->labels[i] != c->labels[j])
                sb_set(z, at, sb_over(sb_get(c->e, at), gap));
        }
        z.re[j + j * c->n] = 1;
    }
    return z;
}

sb_array sb_refined_vectors(sb_work *w, const sb_enclosure *c) {
    return c->doubt.re ? sb_product(w, c->x, newton_step(w, c)) : c->x;
}

/* Solve one cluster's block of diag(t) + E, decoupled by the step z, at its own scale. Its values
 * go into t, and the result is its columns of the new step. */
static sb_array solve_cluster(sb_work *w, const sb_enclosure *c, sb_array z, const int64_t *members,
                              int64_t m, sb_array t) {
    const sb_array columns = sb_select(w, z, NULL, c->n, members, m);
    const sb_array block = sb_product(w, sb_select(w, c->e, members, m, NULL, c->n), columns);
    const sb_array doubt = sb_select(w, c->doubt, members, m, members, m);
    sb_complex mean = {0, 0};
    for (int64_t i = 0; i < doubt.rows; i++)
        mean = sb_plus(mean, sb_over(c->discs[members[i]].centre, (sb_complex){(double)m, 0}));
    for (int64_t i = 0; i < doubt.rows; i++) {
        sb_set(block, i + i * m,
               sb_plus(sb_minus(c->t[members[i]], mean), sb_get(block, i + i * m)));
        doubt.re[i + i * m] += SB_UNIT * sb_abs(c->discs[members[i]].centre);
    }
    if (!isfinite(sb_largest(block)))
        return columns;
    const sb_eigensystem s = solve_perturbed(w, block, doubt);
    for (int64_t i = 0; i < s.right.columns; i++)
        sb_set(t, members[i], sb_plus(mean, sb_get(s.alpha, i)));
    return sb_product(w, columns, s.right);
}

/* A solver would leave errors of the size of the largest eigenvalue in all. So a Newton step
 * decouples the clusters, and each is then solved by itself. */
static void step(sb_work *w, const sb_eigenproblem *p, const sb_enclosure *c, sb_enclosure *next) {
    const int64_t n = c->n;
    int64_t *members = SB_TAKE(&w->pool, int64_t, n), *sets = SB_TAKE(&w->pool, int64_t, n);
    const sb_array t = sb_zeros(w, n, 1, true), ones = sb_zeros(w, n, 1, true),
                   first = newton_step(w, c);
    sb_array z = sb_zeros(w, n, n, true);
    if (!sb_ok(&w->run))
        return;
    sb_assign(z, first);
    for (int64_t i = 0; i < n; i++) {
        sb_set(t, i, c->discs[i].centre);
        sets[i] = 2 * c->labels[i] + c->discs[i].reciprocal;
    }
    bool is_complex = first.im;
    for (int64_t i = 0; i < n; i++) {
        const int64_t m = sb_members(sets, n, sets[i], members);
        if (m > 1 && members[0] == i) {
            const sb_array columns = solve_cluster(w, c, first, members, m, t);
            sb_place_columns(z, members, columns);
            is_complex |= columns.im != NULL;
        }
    }
    z.im = is_complex ? z.im : NULL;
    for (int64_t i = 0; i < n; i++) {
        sb_set(ones, i, c->discs[i].reciprocal ? sb_get(t, i) : (sb_complex){1, 0});
        sb_set(t, i, c->discs[i].reciprocal ? (sb_complex){1, 0} : sb_get(t, i));
    }
    const sb_array x = sb_unit_columns(w, sb_product(w, c->x, z), NULL);
    sb_enclose(w, p, t, sb_is_pencil(p) ? ones : (sb_array){0}, x, next);
}

static int64_t cluster_count(const sb_enclosure *c) {
    int64_t count = 0;
    for (int64_t i = 0, k = 0; i < c->n; count += k == i++)
        for (k = 0; c->labels[k] != c->labels[i];)
            k++;
    return count;
}

/* Even a final enclosure may, if a disc is wide for its centre and yet smaller than cancellation
 * would leave it. Its rounding then comes from the errors in its vector, and falls with them. */
static bool may_improve(const sb_eigenproblem *p, const sb_enclosure *c) {
    bool is_graded = false;
    for (const sb_disc *d = c->discs; d < c->discs + c->n; d++)
        is_graded |= d->radius > 0x1p-39 * sb_abs(d->centre) &&
                     (sb_is_pencil(p) || d->radius < SB_UNIT * SB_UNIT);
    return is_graded || !c->is_final;
}

/* A large cluster that is wide beside the largest eigenvalue is ill-conditioned, not badly scaled.
 */
static bool is_hopeless(const sb_enclosure *c) {
    double largest = 0;
    int64_t wide = 0;
    for (int64_t i = 0; i < c->n; i++)
        largest = sb_max(largest, sb_abs(c->discs[i].centre));
    for (int64_t i = 0; i < c->n; i++)
        wide += c->discs[i].radius > largest / 16;
    return !c->doubt.re || wide >= 2 * SB_LARGE_CLUSTER;
}

/* A limit on each ratio of radii keeps one disc from outweighing all the others. */
static bool is_better(sb_work *w, const sb_enclosure *new, const sb_enclosure *old) {
    const sb_array radii = sb_zeros(w, 2 * new->n, 1, false);
    for (int64_t i = 0; i < radii.rows / 2; i++) {
        radii.re[i] = old->discs[i].radius;
        radii.re[new->n + i] = new->discs[i].radius;
    }
    const int64_t *before = sb_sorted(w, radii.re, new->n);
    const int64_t *after = before ? sb_sorted(w, radii.re + new->n, new->n) : NULL;
    double gain = 0;
    for (int64_t i = 0; after && i < new->n; i++) {
        const double ratio = radii.re[before[i]] / radii.re[new->n + after[i]];
        gain += isnan(ratio) ? 0 : sb_clamp(log2(ratio), -10, 10);
    }
    return after && (gain > 1 || (new->is_final && !old->is_final));
}

sb_enclosure sb_refine(sb_work *w, const sb_eigenproblem *p, sb_eigensystem start) {
    const int64_t n = p->a.high.rows;
    sb_enclosure slots[3] = {sb_new_enclosure(w, n)}, *best = slots;
    sb_enclose(w, p, start.alpha, start.beta, start.right, best);
    if (!sb_ok(&w->run) || !may_improve(p, best))
        return *best;
    slots[1] = sb_new_enclosure(w, n);
    slots[2] = sb_new_enclosure(w, n);
    const sb_pool mark = w->pool;
    if (cluster_count(best) < n) {
        const sb_array none = {0};
        if (sb_is_pencil(p))
            start = sb_geev(w, perturbed(w, p->a.high, none, 0),
                            perturbed(w, p->b.high, none, n * n), true, false);
        else
            start = sb_geev(w, perturbed(w, p->a.high, none, 0), none, true, false);
        sb_enclose(w, p, start.alpha, start.beta, start.right, &slots[1]);
        best += is_better(w, &slots[1], best);
    }
    const sb_enclosure *last = best;
    for (int k = 0; k < MOST_STEPS && sb_ok(&w->run) && !is_hopeless(last) && may_improve(p, last);
         k++) {
        sb_release_to(&w->pool, &mark);
        sb_enclosure *next = slots;
        while (next == best || next == last)
            next++;
        step(w, p, last, next);
        /* A step that splits a cluster can widen what is left of it, until the next step. */
        if (is_better(w, next, best))
            best = next;
        else if (!sb_ok(&w->run) || cluster_count(next) <= cluster_count(last))
            break;
        last = next;
    }
    sb_release_to(&w->pool, &mark);
    return *best;
}
