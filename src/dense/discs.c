#include "discs.h"

#include "product.h"

typedef struct {
    int64_t n;
    const sb_disc *discs;
    sb_array gaps, coupling; /* `coupling` is the bound off its diagonal */
    double *own;             /* its diagonal */
    int64_t *labels;
} nearly_diagonal;

sb_array sb_product_above(sb_work *w, sb_array a, sb_array b) {
    sb_array c = sb_product(w, a, b);
    for (int64_t k = 0; k < sb_count(c); k++)
        c.re[k] = SB_SLACK * c.re[k] + SB_TINY;
    return c;
}

/* Two discs are disjoint if their radii add up to less. In one plane it is the centres' distance.
 */
static double gap(sb_disc a, sb_disc b) {
    if (a.reciprocal == b.reciprocal)
        return sb_abs(sb_minus(a.centre, b.centre));
    const double x = sb_abs(a.centre), y = sb_abs(b.centre);
    const double apart = sb_abs(sb_minus((sb_complex){1, 0}, sb_times(a.centre, b.centre)));
    return sb_max((apart - 4 * SB_UNIT * x * y) / (sb_max(x, y) + sqrt(apart) / 2), 0);
}

/* The radius around centre i that covers a disc around centre k. */
static double cover(const nearly_diagonal *s, int64_t i, int64_t k, double radius) {
    if (s->discs[i].reciprocal != s->discs[k].reciprocal)
        return INFINITY;
    return SB_SLACK * (s->gaps.re[k + i * s->n] + radius) + SB_TINY;
}

/* For each centre, the radius of a disc that holds as many eigenvalues as its cluster has members,
 * and reaches less than halfway to any other centre; INFINITY if none is found. Column i of
 * `scales` lets the discs outside i's cluster grow to about a quarter of their distance, which
 * shrinks those inside from first order in the coupling to second. `sums` starts as the coupling
 * times the clusters' indicators. */
static double *isolate(sb_work *w, const nearly_diagonal *s, sb_array sums) {
    const int64_t n = s->n;
    double *radii = SB_TAKE_ZEROED(&w->pool, double, n); /* zero while the search goes on */
    const sb_pool mark = w->pool;
    const sb_array scales = sb_zeros(w, n, n, false);
    for (int64_t try = 0, open = n; try < SB_TRIES && open && sb_ok(&w->run); try++) {
        for (int64_t i = 0; i < n; i++)
            for (int64_t k = 0, at = i * n; k < n; k++, at++)
                scales.re[at] =
                    s->labels[k] == s->labels[i] ? 1 : 4 * sums.re[at] / s->gaps.re[at] + SB_TINY;
        sums = sb_product_above(w, s->coupling, scales);
        for (int64_t i = 0; i < sums.columns; i++) {
            double reach = 0, nearest = INFINITY;
            bool are_apart = true;
            for (int64_t k = 0, at = i * n; k < n && radii[i] == 0; k++, at++) {
                const double radius = s->own[k] + sums.re[at] / scales.re[at];
                const double halfway = s->gaps.re[at] / (2 * SB_SLACK);
                if (s->labels[k] == s->labels[i])
                    reach = sb_max(reach, sb_min(cover(s, i, k, radius), INFINITY));
                else {
                    nearest = sb_min(nearest, halfway);
                    are_apart &= radius < halfway;
                }
            }
            if (radii[i] == 0 && (are_apart || reach >= nearest || try == SB_TRIES - 1)) {
                radii[i] = are_apart && reach < nearest ? reach : INFINITY;
                open--;
            }
        }
    }
    sb_release_to(&w->pool, &mark);
    return radii;
}

/* Where some centres are not isolated, one scaling serves all, and the discs fall into connected
 * components. `single` has the radii of those that are isolated, and gets all. */
static void share(sb_work *w, nearly_diagonal *s, double *single) {
    const int64_t n = s->n;
    s->coupling = sb_similar(w, s->coupling, sb_balancing(w, s->coupling, 0.1, NULL));
    const sb_array plain = sb_zeros(w, n, 1, false), room = sb_zeros(w, n, 1, false);
    const sb_array covering = sb_zeros(w, n, 1, false), sums = sb_zeros(w, n, n, false);
    if (!sb_ok(&w->run))
        return;
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = 0; i < n; i++)
            plain.re[i] += SB_SLACK * (i == j ? s->own[i] : s->coupling.re[i + j * n]) + SB_TINY;
    for (int64_t i = 0; i < n; i++)
        for (int64_t k = 0; k < i; k++)
            if (!(s->gaps.re[k + i * n] > SB_SLACK * (plain.re[i] + plain.re[k])))
                sb_join(s->labels, n, k, i);
    /* A disc that reaches into no other component holds eigenvalues of its own component only. */
    for (int64_t i = 0; i < n; i++) {
        room.re[i] = INFINITY;
        for (int64_t k = 0; k < n; k++)
            if (s->labels[k] == s->labels[i])
                covering.re[i] = sb_max(covering.re[i], cover(s, i, k, plain.re[k]));
            else
                room.re[i] = sb_min(room.re[i], s->gaps.re[k + i * n] / SB_SLACK - plain.re[k]);
    }
    for (int64_t i = 0; i < n; i++)
        s->labels[i] = single[i] < room.re[i] ? n + i : s->labels[i];
    for (int64_t i = 0; i < n; i++)
        for (int64_t k = 0; k < n; k++)
            sums.re[k + i * n] = s->labels[k] == s->labels[i];
    const double *sharp = isolate(w, s, sb_product(w, s->coupling, sums));
    for (int64_t i = 0; i < n && sb_ok(&w->run); i++)
        if (s->labels[i] < n)
            single[i] = sharp[i] < sb_min(room.re[i], covering.re[i]) ? sharp[i] : covering.re[i];
}

void sb_find_radii(sb_work *w, sb_array bound, sb_disc *discs, int64_t *labels) {
    const int64_t n = bound.rows;
    nearly_diagonal s = {
        n,     discs, sb_zeros(w, n, n, false), sb_copy(w, bound), SB_TAKE(&w->pool, double, n),
        labels};
    if (!sb_allocated(&w->run, &w->pool))
        return;
    for (int64_t i = 0; i < n; i++) {
        for (int64_t k = 0; k < i; k++)
            s.gaps.re[k + i * n] = s.gaps.re[i + k * n] = gap(discs[i], discs[k]);
        s.own[i] = bound.re[i + i * n];
        s.coupling.re[i + i * n] = 0;
        labels[i] = i;
    }
    double *radii = isolate(w, &s, s.coupling);
    if (sb_allocated(&w->run, &w->pool) && isinf(sb_range_of(radii, (int32_t)n).high))
        share(w, &s, radii);
    for (int64_t i = 0; i < n && sb_ok(&w->run); i++)
        discs[i].radius = radii[i];
}
