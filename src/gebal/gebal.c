#include "gebal.h"

/* Find the extent of an unchecked matrix. It is not finite if an entry is not. */
static sb_extent extent_of(sb_matrix matrix) {
    sb_run aside = sb_run_begin(NULL, NULL);
    return sb_matrix_check(&aside, &matrix) ? matrix.extent : (sb_extent){0, INFINITY};
}

static void scale(sb_gebal *g, sb_gebal_mode mode) {
    if (mode == SB_STRICT_RULE) {
        sb_find_strict(g);
    } else if (g->a.index_bits || isinf(g->extent.largest) ||
               (g->extent.largest > 0 && !sb_find_streaming(g))) {
        sb_scale_stepwise(g);
        return;
    }
    if (sb_ok(g->run))
        sb_apply_exponents(g);
}

/* Swaps in place cannot be interrupted, since undoing them takes as long. A matrix on which that
 * would be felt is worked on in a copy. Returns the input, if so, for the result to go back to. */
static void *move_to_copy(sb_gebal *g) {
    enum { LARGE_ORDER = 2000 };
    if (!g->in_place || !g->position || g->a.index_bits || !g->run->options.interrupted ||
        g->a.n < LARGE_ORDER)
        return NULL;
    void *input = g->b;
    g->b = sb_take_like(&g->pool, &g->a);
    g->in_place = false;
    return sb_allocated(g->run, &g->pool) ? input : NULL;
}

static void run_stages(sb_gebal *g, const sb_matrix *matrix, sb_gebal_mode mode, char job) {
    sb_swaps swaps = {0, NULL, NULL};
    g->exponent = SB_TAKE_ZEROED(&g->pool, int32_t, g->a.n);
    sb_read_from(g, matrix, NULL);
    if (sb_allocated(g->run, &g->pool) && sb_is_one_of(job, "PB"))
        sb_isolate(g);
    const bool scaling = sb_is_scaling(g, job);
    if (scaling)
        g->extent = mode == SB_UNCHECKED ? extent_of(*matrix) : matrix->extent;
    void *const input = move_to_copy(g);
    if (sb_ok(g->run) && g->position && !g->a.index_bits)
        swaps = sb_permute(g);
    else if (sb_ok(g->run) && g->position && scaling)
        sb_read_from(g, matrix, g->position);
    if (sb_ok(g->run) && scaling)
        scale(g, mode);
    else if (sb_poll_now(g->run))
        sb_copy_entries(g->run, &g->a, g->b);
    if (!sb_ok(g->run) && g->in_place)
        sb_unpermute(g, &swaps);
    if (input && sb_commit(g->run)) {
        g->a.values = g->b;
        sb_copy_entries(g->run, &g->a, input);
    }
}

static bool check_arguments(sb_run *run, char job, const strictbal_matrix *a, const void *b,
                            const strictbal_transform *transform) {
    if (!sb_is_one_of(job, "NPSB"))
        return sb_refuse(run, "job must be N, P, S or B");
    if (!b && (a->index_bits ? a->nnz : a->n) > 0)
        return sb_refuse(run, "b must not be NULL");
    if (!transform || transform->n != a->n || (a->n > 0 && !transform->pivscale))
        return sb_refuse(run, "the transform must have the matrix's n, and room in pivscale");
    return true;
}

strictbal_status sb_gebal_call(sb_gebal_mode mode, char job, const strictbal_matrix *a, void *b,
                               strictbal_transform *transform, const strictbal_options *options,
                               strictbal_report *report) {
    const bool bare = !options && !report; /* and so needs no run */
    if (bare && sb_gebal_small(mode, job, a, b, transform))
        return STRICTBAL_OK;
    sb_run run = sb_run_begin(options, report);
    if (!bare && sb_ok(&run) && sb_gebal_small(mode, job, a, b, transform))
        return sb_run_end(&run, report);
    sb_gebal g = {.run = &run, .b = b};
    sb_matrix matrix;
    if (sb_matrix_open(&run, &g.pool, a, &matrix) && check_arguments(&run, job, a, b, transform) &&
        (mode == SB_UNCHECKED || sb_matrix_check(&run, &matrix))) {
        g.a = *a;
        g.in_place = b == a->values;
        g.hi = matrix.pattern.n - 1;
        if (a->n > 0)
            run_stages(&g, &matrix, mode, job);
        if (sb_ok(&run))
            sb_encode(&g, transform);
        if (g.met_nan)
            sb_fail(&run, STRICTBAL_NOT_FINITE, -1, -1);
    }
    sb_release(&g.pool);
    return sb_run_end(&run, report);
}

strictbal_status strictbal_gebal(char job, const strictbal_matrix *a, void *b,
                                 strictbal_transform *transform, const strictbal_options *options,
                                 strictbal_report *report) {
    return sb_gebal_call(SB_LAPACK_RULE, job, a, b, transform, options, report);
}

strictbal_status strictbal_gebal_strict(char job, const strictbal_matrix *a, void *b,
                                        strictbal_transform *transform,
                                        const strictbal_options *options,
                                        strictbal_report *report) {
    return sb_gebal_call(SB_STRICT_RULE, job, a, b, transform, options, report);
}
