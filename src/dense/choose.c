#include "choose.h"

#include "solve.h"

bool sb_is_ordinary(sb_work *w, sb_scaling s, sb_eigensystem e, bool is_real) {
    const int64_t n = e.right.rows;
    if (!sb_ok(&w->run) || s.block_count > 1)
        return false;
    const sb_range range = sb_range_of(s.column, (int32_t)n);
    const double limit = 64 * (double)n, least = sb_largest(e.alpha) / limit;
    for (int64_t j = 0; j < n; j++)
        if (range.high - range.low > 2 || !(sb_abs(sb_get(e.alpha, j)) > least))
            return false;
    /* The vectors of values that lie close together need those values to the last digit. */
    for (int64_t j = 0; j < n; j++)
        for (int64_t k = 0; k < j; k++)
            if (sb_abs(sb_minus(sb_get(e.alpha, j), sb_get(e.alpha, k))) < 0x1p-20 * least)
                return false;
    /* The rows of inv(X) have the condition numbers as lengths. A pair's two parts do as well. */
    const sb_array x = sb_zeros(w, n, n, !is_real), probes = sb_zeros(w, n, 2, false);
    for (int64_t j = 0; j < probes.rows; j++) {
        const bool is_lower = is_real && sb_get(e.alpha, j).im < 0;
        sb_assign(sb_columns(x, j, 1), is_lower ? (sb_array){n, 1, e.right.im + j * n, NULL}
                                                : sb_columns(e.right, j, 1));
        probes.re[j] = sb_noise(j);
        probes.re[n + j] = sb_noise(n + j);
    }
    return sb_largest(sb_solve_linear(w, x, probes)) < limit && sb_ok(&w->run);
}

/* The index of each value's conjugate, or its own. */
static int64_t *find_mates(sb_work *w, const sb_eigenvalue *z, int64_t n, bool is_real) {
    int64_t *mates = SB_TAKE(&w->pool, int64_t, n);
    for (int64_t i = 0; mates && i < n; i++) {
        mates[i] = i;
        for (int64_t k = i - 1; k >= 0 && is_real && z[i].value.im != 0 && mates[i] == i; k--)
            if (mates[k] == k && z[k].value.re == z[i].value.re &&
                z[k].value.im == -z[i].value.im && z[k].exponent == z[i].exponent) {
                mates[i] = k;
                mates[k] = i;
            }
    }
    return mates;
}

/* In the unit of z. */
static double distance(sb_eigenvalue other, sb_eigenvalue z) {
    return sb_abs(sb_minus(sb_shifted(other.value, other.exponent - z.exponent), z.value));
}

static bool is_zero(sb_eigenvalue z) {
    return sb_abs(z.value) == 0 && z.radius < sqrt(SB_UNIT);
}

/* A value more than two radii from the centre is farther from the eigenvalue than the centre is.
 * One that is right to rounding cannot be bettered. Conjugate pairs, on either side, are replaced
 * only if that holds for all whom they involve. */
static void find_refuted(const sb_eigenvalue *ours, const sb_eigenvalue *theirs, int64_t n,
                         const int64_t *source, int64_t *const mates[2], const int64_t *target,
                         bool *refuted) {
    int64_t zeros = 0;
    for (int64_t j = 0; j < n; j++) {
        const sb_eigenvalue z = ours[source[j]];
        refuted[j] = !(distance(theirs[j], z) <= 2 * z.radius);
        refuted[j] |= z.radius <= (double)n * SB_UNIT * sb_abs(z.value);
        refuted[j] |= z.standing == SB_COUNTED;
        zeros += is_zero(z);
    }
    /* So many zeros are a better answer than LAPACK's noise. */
    for (int64_t j = 0; j < n && zeros >= SB_LARGE_CLUSTER; j++)
        refuted[j] |= is_zero(ours[source[j]]);
    for (bool changed = true; changed;) {
        changed = false;
        for (int64_t j = 0; j < n; j++) {
            const bool stays =
                refuted[j] && refuted[mates[1][j]] && refuted[target[mates[0][source[j]]]];
            changed |= stays != refuted[j];
            refuted[j] = stays;
        }
    }
}

/* QZ in bad units is far worse than QZ in balanced ones. So its value stays only inside the small
 * disc of a cluster, where it may happen to be exact. */
static bool is_as_good(sb_eigenvalue theirs, sb_eigenvalue z, const sb_eigenvalue *ours, int64_t n,
                       bool is_real) {
    const double share = z.radius / sb_abs(z.value);
    if (z.standing || !(share > 16 * SB_UNIT && share < 0x1p-36) ||
        (is_real && (theirs.value.im != 0 || z.value.im != 0)))
        return false;
    int64_t inside = 0;
    for (int64_t k = 0; k < n; k++)
        inside += distance(ours[k], z) <= z.radius;
    return inside > 1 && distance(theirs, z) <= z.radius;
}

sb_eigenvalue *sb_choose(sb_work *w, const sb_eigenproblem *p, double unit,
                         const sb_eigenvalue *ours, const sb_eigenvalue *theirs, bool keep,
                         int64_t *place) {
    const int64_t n = p->a.high.rows, *target = sb_match_values(w, p, unit, ours, theirs);
    const bool is_real = sb_is_real(p);
    sb_eigenvalue *chosen = SB_TAKE(&w->pool, sb_eigenvalue, 2 * n);
    int64_t *source = SB_TAKE(&w->pool, int64_t, n);
    int64_t *const mates[2] = {find_mates(w, ours, n, is_real), find_mates(w, theirs, n, is_real)};
    bool *refuted = SB_TAKE(&w->pool, bool, n);
    double *keys = SB_TAKE(&w->pool, double, n);
    if (!sb_allocated(&w->run, &w->pool))
        return NULL;
    for (int64_t i = 0; i < n; i++) {
        source[target[i]] = i;
        refuted[i] = !keep;
    }
    if (!keep && !sb_is_pencil(p))
        find_refuted(ours, theirs, n, source, mates, target, refuted);
    for (int64_t j = 0; j < n; j++) {
        sb_eigenvalue z = ours[source[j]];
        if (!sb_is_pencil(p)) { /* scaling back can underflow */
            z = (sb_eigenvalue){sb_value_of(z),
                                z.radius > 0 ? sb_ldexp(z.radius, z.exponent) + 0x1p-1072 : 0, 0,
                                refuted[j] ? z.standing : 0};
            sb_move(&z, refuted[j] ? z.value : theirs[j].value);
        } else if (is_as_good(theirs[j], z, ours, n, is_real)) {
            sb_move(&z, sb_shifted(theirs[j].value, theirs[j].exponent - z.exponent));
        }
        const int64_t mate = refuted[j] ? target[mates[0][source[j]]] : mates[1][j];
        keys[j] = (double)(2 * (mate < j ? mate : j) + (is_real && z.value.im < 0));
        chosen[n + j] = z;
    }
    const int64_t *order = sb_sorted(w, keys, n);
    for (int64_t j = 0; order && j < n; j++)
        chosen[j] = chosen[n + (place[j] = order[j])];
    return order ? chosen : NULL;
}
