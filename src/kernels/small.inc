/* The kernels on a small matrix. Part of loops.inc. */

/* Whole strips and whole vectors, so that no loop has a tail. */
SB_INLINE int32_t width_of(const sb_small *s) {
    enum { UNIT = (int)LANES > (int)SB_STRIP ? (int)LANES : (int)SB_STRIP };
    return (s->n + UNIT - 1) & -UNIT;
}

SB_INLINE TARGET void start_small_of(sb_weight_kind kind, sb_view view, sb_small *s) {
    const int32_t n = view.n, width = width_of(s);
    double *w = s->weights;
    for (int32_t i = 0; i < width; i++, w += width) {
        const void *row = sb_view_row(&view, i < n ? i : 0);
        const int32_t count = i < n ? n : 0;
        for (int32_t j = width - LANES; j + LANES > count; j -= LANES)
            vec_store(w + j, vec_fill(0));
        for (int32_t j = 0; j + LANES < count; j += LANES)
            vec_store(w + j, load_weights(kind, row, j));
        if (count >= LANES)
            vec_store(w + n - LANES, load_weights(kind, row, n - LANES));
        for (int32_t j = 0; count < LANES && j < count; j++)
            w[j] = sb_weight_at(kind, row, j);
        w[i] *= 0; /* what is not finite stays so */
        s->u[i] = s->v[i] = 1;
        s->idle[i] = i < n ? 0 : SB_IDLE_SUM;
        s->step[i] = s->surplus[i] = 0;
    }
}

static TARGET void start_small(const sb_view *view, sb_small *s) {
    s->n = view->n;
    FOR_KIND(view->kind, start_small_of, *view, s);
}

static TARGET sb_small_sums sum_small(sb_small *s) {
    const int32_t width = width_of(s);
    const vec zero = vec_fill(0);
    for (int32_t i = 0; i < width; i += SB_STRIP) {
        const double *a = s->weights + i * width, *b = a + width, *c = b + width, *d = c + width;
        const double *before = i > 0 ? s->column : s->idle;
        const quad factors = fill_quad(s->u + i);
        quad dots = {zero, zero, zero, zero};
        for (int32_t j = 0; j < width; j += LANES) {
            const quad w = {vec_load(a + j), vec_load(b + j), vec_load(c + j), vec_load(d + j)};
            dots = add_dots(dots, w, s->v + j);
            vec_store(s->column + j, spread_over(vec_load(before + j), w, factors));
        }
        store_dots(dots, s->row + i);
    }
    vec worst = zero, lightest = vec_fill(INFINITY), total = zero;
    for (int32_t j = 0; j < width; j += LANES) {
        const vec row = vec_fma(vec_load(s->row + j), vec_load(s->u + j), vec_load(s->idle + j));
        const vec column = vec_mul(vec_load(s->column + j), vec_load(s->v + j));
        vec_store(s->row + j, row);
        vec_store(s->column + j, column);
        worst = vec_max(worst, vec_div(vec_max(row, column), vec_min(row, column)));
        lightest = vec_min(lightest, vec_min(row, column));
        total = vec_add(total, row);
    }
    return (sb_small_sums){vec_largest(worst), -vec_largest(vec_sub(zero, lightest)),
                           vec_sum(total)};
}

SB_INLINE TARGET void move_small(sb_small *s, int32_t j, vec factor) {
    const vec old = vec_load(s->v + j);
    const vec v = vec_min(vec_max(vec_mul(old, factor), vec_fill(1 / SB_SMALL_REACH)),
                          vec_fill(SB_SMALL_REACH));
    vec_store(s->old + j, old);
    vec_store(s->v + j, v);
    vec_store(s->u + j, vec_div(vec_fill(1), v));
}

static TARGET void jacobi_small(sb_small *s) {
    for (int32_t j = 0, width = width_of(s); j < width; j += LANES) {
        move_small(s, j, vec_sqrt(vec_div(vec_load(s->row + j), vec_load(s->column + j))));
        vec_store(s->step + j, vec_fill(0));
    }
}

/* BFGS with a memory of one step t, over which the surplus g = row - column fell by y. It updates
 * the diagonal of the Hessian, D = row + column, scaled to the curvature along t. */
static TARGET void secant_small(sb_small *s) {
    const int32_t width = width_of(s);
    const vec zero = vec_fill(0), one = vec_fill(1), two = vec_fill(2);
    quad dots = {zero, zero, zero, zero};
    for (int32_t j = 0; j < width; j += LANES) {
        const vec row = vec_load(s->row + j), column = vec_load(s->column + j);
        const vec g = vec_sub(row, column), inverse = vec_div(one, vec_add(row, column));
        const vec t = vec_load(s->step + j), y = vec_sub(vec_load(s->surplus + j), g);
        const vec g_over_d = vec_mul(g, inverse), y_over_d = vec_mul(y, inverse);
        dots = (quad){vec_fma(t, y, dots.a), vec_fma(t, g, dots.b), vec_fma(y, y_over_d, dots.c),
                      vec_fma(y, g_over_d, dots.d)};
        vec_store(s->surplus + j, g);
        vec_store(s->row + j, g_over_d);
        vec_store(s->column + j, y_over_d);
    }
    double dot[SB_STRIP], of_g = 1, of_y = 0, of_t = 0;
    store_dots(dots, dot);
    if (dot[0] > 0 && dot[2] > 0) {
        const double along = dot[1] / dot[0];
        of_g = dot[0] / dot[2];
        of_y = -along * of_g;
        of_t = 2 * along - dot[3] / dot[2];
    }
    for (int32_t j = 0; j < width; j += LANES) {
        vec t = vec_mul(vec_load(s->step + j), vec_fill(of_t));
        t = vec_fma(vec_load(s->row + j), vec_fill(of_g), t);
        t = vec_fma(vec_load(s->column + j), vec_fill(of_y), t);
        t = vec_min(vec_max(t, vec_fill(-1)), one);
        vec_store(s->step + j, t);
        move_small(s, j, vec_div(vec_add(two, t), vec_sub(two, t))); /* near enough to e^t */
    }
}
