/* The kernels on a small matrix. Part of loops.inc. */

SB_INLINE TARGET void copy_small_of(sb_weight_kind kind, sb_view view, int32_t width, double *w) {
    for (int64_t i = 0; i < ((view.n + SB_STRIP - 1) & -SB_STRIP); i++, w += width) {
        const int64_t count = i < view.n ? view.n : 0;
        const void *row = sb_view_row(&view, count ? (int32_t)i : 0);
        for (int64_t j = 0; j < width; j += LANES) {
            const vec weights =
                j < count ? load_some_weights(kind, row, j, count - j) : vec_fill(0);
            vec_store(w + j, vec_mul(weights, all_but((uint64_t)(i - j) < LANES ? i - j : -1)));
        }
    }
}

static TARGET void copy_small(const sb_view *view, int32_t width, double *weights) {
    FOR_KIND(view->kind, copy_small_of, *view, width, weights);
}

SB_INLINE TARGET quad load_strip(const double *first, int64_t stride) {
    return (quad){vec_load(first), vec_load(first + stride), vec_load(first + 2 * stride),
                  vec_load(first + 3 * stride)};
}

/* A step waits for these sums, so each strip's share of a column is added up by itself. */
SB_INLINE TARGET void sum_small_of(const double *weights, const sb_small *given, int64_t width,
                                   double *column) {
    const double *u = given->u, *v = given->v;
    double *row = given->row;
    const vec zero = vec_fill(0);
    for (int64_t j = 0; j < width; j += LANES)
        vec_store(column + j, zero);
    for (int64_t i = 0, n = given->n; i < n; i += SB_STRIP) {
        const quad f = fill_quad(u + i);
        quad dots = {zero, zero, zero, zero};
        for (int64_t j = 0; j < width; j += LANES) {
            const quad w = load_strip(weights + i * width + j, width);
            dots = add_dots(dots, w, vec_load(v + j));
            const vec share =
                vec_add(vec_fma(w.a, f.a, vec_mul(w.b, f.b)), vec_fma(w.c, f.c, vec_mul(w.d, f.d)));
            vec_store(column + j, vec_add(vec_load(column + j), share));
        }
        store_dots(dots, row + i);
    }
}

/* With a constant width, the column sums stay in registers. */
SB_INLINE TARGET void sum_narrow(const double *weights, const sb_small *s, int64_t width) {
    double column[16];
    sum_small_of(weights, s, width, column);
    for (int64_t j = 0; j < width; j += LANES)
        vec_store(s->column + j, vec_load(column + j));
}

static TARGET void sum_small(const double *weights, const sb_small *s) {
    if (s->width == 8)
        sum_narrow(weights, s, 8);
    else if (s->width == 16)
        sum_narrow(weights, s, 16);
    else
        sum_small_of(weights, s, s->width, s->column);
}

SB_INLINE TARGET double smallest_lane(vec a) {
    return -vec_largest(vec_sub(vec_fill(0), a));
}

static TARGET sb_small_sums survey_small(const sb_small *s) {
    vec worst = vec_fill(1), lightest = vec_fill(INFINITY), total = vec_fill(0);
    for (int32_t j = 0, width = s->width; j < width; j += LANES) {
        const vec idle = vec_load(s->idle + j);
        const vec row = vec_fma(vec_load(s->row + j), vec_load(s->u + j), idle);
        const vec column = vec_fma(vec_load(s->column + j), vec_load(s->v + j), idle);
        const vec ratio = vec_div(row, column);
        vec_store(s->ratio + j, ratio);
        worst = vec_max(worst, vec_max(ratio, vec_div(column, row)));
        lightest = vec_min(lightest, vec_min(row, column));
        total = vec_add(total, row);
    }
    return (sb_small_sums){vec_largest(worst), smallest_lane(lightest), vec_sum(total)};
}

SB_INLINE TARGET vec polynomial(const double *highest_first, int count, vec x) {
    vec sum = vec_fill(highest_first[0]);
    for (int k = 1; k < count; k++)
        sum = vec_fma(sum, x, vec_fill(highest_first[k]));
    return sum;
}

SB_INLINE TARGET vec clamped(vec x, double bound) {
    return vec_min(vec_max(x, vec_fill(-bound)), vec_fill(bound));
}

/* To 2e-4, and to 0.1% near 1: this only steers the steps. */
SB_INLINE TARGET vec rough_log2(vec a) {
    static const double fit[] = {-0.32963, 0.51751, -0.72491, 1.44176};
    const vec whole = vec_exponent(vec_mul(a, vec_fill(1.4142)));
    const vec z = vec_fma(a, vec_power_of_two(vec_sub(vec_fill(0), whole)), vec_fill(-1));
    return vec_fma(polynomial(fit, 4, z), z, whole);
}

/* To 2^-46, from the series of atanh. */
SB_INLINE TARGET vec fine_log2(vec a) {
    static const double odd[] = {1.0 / 15, 1.0 / 13, 1.0 / 11, 1.0 / 9,
                                 1.0 / 7,  1.0 / 5,  1.0 / 3,  1};
    const vec whole = clamped(vec_exponent(vec_mul(a, vec_fill(1.4142))), 1000);
    const vec power = vec_power_of_two(whole), z = vec_div(vec_sub(a, power), vec_add(a, power));
    return vec_fma(polynomial(odd, 8, vec_mul(z, z)), vec_mul(z, vec_fill(2 / SB_LN2)), whole);
}

SB_INLINE TARGET vec nearest_whole(vec x) {
    return vec_sub(vec_add(x, vec_fill(0x3p51)), vec_fill(0x3p51));
}

/* 2^x and 2^-x, to about a unit in the last place, from the series of cosh and sinh. */
SB_INLINE TARGET vec power_and_inverse(vec x, vec *inverse) {
    static const double even[] = {
        1.0 / 479001600, 1.0 / 3628800, 1.0 / 40320, 1.0 / 720, 1.0 / 24, 0.5, 1};
    static const double odd[] = {
        1.0 / 6227020800, 1.0 / 39916800, 1.0 / 362880, 1.0 / 5040, 1.0 / 120, 1.0 / 6, 1};
    const vec whole = nearest_whole(x);
    const vec t = vec_mul(vec_sub(x, whole), vec_fill(SB_LN2)), square = vec_mul(t, t);
    const vec c = polynomial(even, 7, square), s = vec_mul(polynomial(odd, 7, square), t);
    *inverse = vec_mul(vec_sub(c, s), vec_power_of_two(vec_sub(vec_fill(0), whole)));
    return vec_mul(vec_add(c, s), vec_power_of_two(whole));
}

static TARGET void powers(const double *x, int64_t count, double *out) {
    vec unused;
    for (int64_t j = 0; j < count; j += LANES)
        store_reals(false, out, j, count - j,
                    power_and_inverse(load_reals(false, x, j, count - j), &unused));
}

/* The factor is the ratio to the power 1/2 - damping, in Pade's approximation near 1. Further out
 * the damping fades, so that a far index goes all the way. */
static TARGET void step_jacobi(const sb_small *s, double damping) {
    const vec more = vec_fill(1 + damping), less = vec_fill(1 - damping), one = vec_fill(1);
    const vec least = vec_fill(sb_ldexp(1, -SB_SMALL_REACH)),
              most = vec_fill(sb_ldexp(1, SB_SMALL_REACH));
    for (int64_t j = 0, width = s->width; j < width; j += LANES) {
        const vec ratio = vec_load(s->ratio + j);
        const vec short_of = vec_div(vec_fma(less, ratio, more), vec_fma(more, ratio, less));
        const vec goal = vec_mul(vec_mul(vec_load(s->v + j), short_of), vec_sqrt(ratio));
        const vec v = vec_min(vec_max(goal, least), most);
        vec_store(s->v + j, v);
        vec_store(s->u + j, vec_div(one, v));
    }
}

static TARGET void log_small(const sb_small *s) {
    for (int64_t j = 0, width = s->width; j < width; j += LANES)
        vec_store(s->x + j, fine_log2(vec_load(s->v + j)));
}

/* Record the gaps and goals, and their changes. `along` gets the dot products of the gaps with
 * their changes. */
SB_INLINE TARGET void record_step(sb_small *s, double along[SB_DEPTH]) {
    const int64_t width = s->width, newest = (s->steps + SB_DEPTH - 1) % SB_DEPTH;
    const vec zero = vec_fill(0);
    quad with_gap = {zero, zero, zero, zero}, with_newest = with_gap;
    for (int64_t j = 0, at = newest * width; j < width; j += LANES, at += LANES) {
        const vec gap = vec_mul(rough_log2(vec_load(s->ratio + j)), vec_fill(0.5));
        const vec goal = vec_add(vec_load(s->x + j), gap);
        const vec gap_change = vec_sub(gap, vec_load(s->gap + j));
        const vec goal_change = vec_sub(goal, vec_load(s->goal + j));
        vec_store(s->gap + j, gap);
        vec_store(s->goal + j, goal);
        if (s->steps == 0)
            continue;
        vec_store(s->gap_change + at, gap_change);
        vec_store(s->goal_change + at, goal_change);
        const quad changes = load_strip(s->gap_change + j, width);
        with_gap = add_dots(with_gap, changes, gap);
        with_newest = add_dots(with_newest, changes, gap_change);
    }
    store_dots(with_gap, along);
    store_dots(with_newest, s->gram[newest]);
    for (int k = 0; k < SB_DEPTH; k++)
        s->gram[k][newest] = s->gram[newest][k];
}

/* The normal equations in their first `count` unknowns. The ridge keeps every pivot positive. */
SB_INLINE TARGET void solve_gram(const sb_small *s, int count, double b[SB_DEPTH]) {
    double a[SB_DEPTH][SB_DEPTH], inverse[SB_DEPTH];
    for (int i = 0; i < count; i++)
        for (int j = i; j < count; j++)
            a[i][j] = i == j ? s->gram[i][j] * (1 + 0x1p-16) + 0x1p-200 : s->gram[i][j];
    for (int k = 0; k < count; k++) {
        inverse[k] = 1 / a[k][k];
        for (int i = k + 1; i < count; i++) {
            for (int j = i; j < count; j++)
                a[i][j] -= a[k][i] * a[k][j] * inverse[k];
            b[i] -= a[k][i] * b[k] * inverse[k];
        }
    }
    for (int k = count - 1; k >= 0; k--) {
        for (int j = count - 1; j > k; j--)
            b[k] -= a[k][j] * b[j];
        b[k] *= inverse[k];
    }
}

/* Find the mix of the last steps that best cancels the gaps, and take it back from the goals. */
static TARGET void step_anderson(sb_small *s, double reach) {
    double mix[SB_DEPTH];
    record_step(s, mix);
    if (s->steps > 2)
        solve_gram(s, SB_DEPTH, mix);
    else if (s->steps > 0)
        solve_gram(s, 2, mix);
    s->steps++;
    const quad factors = fill_quad(mix);
    for (int64_t j = 0, width = s->width; j < width; j += LANES) {
        const vec back = spread_over(vec_fill(0), load_strip(s->goal_change + j, width), factors);
        const vec x = clamped(vec_sub(vec_load(s->goal + j), clamped(back, reach)), SB_SMALL_REACH);
        vec_store(s->x + j, x);
        vec inverse;
        vec_store(s->v + j, power_and_inverse(x, &inverse));
        vec_store(s->u + j, inverse);
    }
}
