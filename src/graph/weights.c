#include "weights.h"

#include "base/parallel.h"
#include "kernels/targets.h"

/* From here on, n^(1/p) is 1 to rounding, and the p-norm is the maximum. */
#define P_AS_GOOD_AS_INFINITE 0x1p56

sb_weights sb_weights_new(const strictbal_options *options, sb_matrix *matrix,
                          const sb_blocks *blocks) {
    bool maximum = options->p >= P_AS_GOOD_AS_INFINITE;
    sb_weights weights = {.matrix = matrix,
                          .blocks = blocks,
                          .counts_diagonal = options->diagonal != 0,
                          .power = maximum ? 1 : options->p,
                          .graph = {.pattern = matrix->pattern, .maximum = maximum}};
    weights.graph.pattern.ld = matrix->pattern.n;
    return weights;
}

static bool take_diagonal(sb_run *run, sb_weights *weights) {
    if (weights->counts_diagonal && !weights->graph.diagonal)
        weights->graph.diagonal = SB_TAKE(&weights->pool, double, weights->graph.pattern.n);
    return sb_allocated(run, &weights->pool);
}

bool sb_weights_view(sb_run *run, sb_weights *weights) {
    sb_graph *graph = &weights->graph;
    if (weights->blocks->of || graph->maximum ||
        !sb_matrix_view(weights->matrix, weights->power, &graph->view) ||
        !take_diagonal(run, weights))
        return false;
    graph->form = SB_VIEW;
    for (int32_t i = 0; graph->diagonal && i < graph->pattern.n; i++)
        graph->diagonal[i] = sb_weight_at(graph->view.kind, sb_view_row(&graph->view, i), i);
    return true;
}

typedef struct {
    const sb_weights *weights;
    const sb_wide *factor; /* 2^x; NULL if all are 1 */
    const double *v;       /* or else 2^(power x), if the matrix is tame */
    bool is_tame;
    sb_view view; /* set if a kernel can weigh the rows */
} loading;

static double kept_in_range(double weight) {
    return sb_clamp(weight, SB_LEAST_WEIGHT, SB_MOST_WEIGHT);
}

static inline double no_edge(const sb_weights *weights) {
    return weights->graph.form == SB_LOGS ? -INFINITY : 0;
}

static inline double weight_of(const sb_weights *weights, sb_wide b) {
    const double power = weights->power;
    if (weights->graph.form == SB_LINEAR && (power == 1 || power == 2)) {
        int64_t exponent = b.exponent - (int64_t)weights->level;
        if (exponent < -1000)
            return SB_LEAST_WEIGHT;
        return kept_in_range(sb_power(sb_ldexp(b.mantissa, exponent), power));
    }
    double logarithm = power * (log2(b.mantissa) + ((double)b.exponent - weights->level));
    return weights->graph.form == SB_LOGS ? logarithm
                                          : kept_in_range(exp2(sb_clamp(logarithm, -1000, 1000)));
}

/* weight * 2^exponent, kept in range, for a normal weight. */
static inline double shifted(double weight, int64_t exponent) {
    const int64_t whole = sb_exponent_of_normal(weight) + exponent;
    if (whole < -1000 || whole > 1000)
        return whole < 0 ? SB_LEAST_WEIGHT : SB_MOST_WEIGHT;
    uint64_t bits;
    memcpy(&bits, &weight, sizeof bits);
    bits += (uint64_t)exponent << 52;
    memcpy(&weight, &bits, sizeof bits);
    return kept_in_range(weight);
}

/* A `power` of 1 or 2 asks for linear weights, by plain arithmetic for all but extreme entries. */
SB_INLINE void load_row(const loading *job, int32_t i, strictbal_type type, int power) {
    const sb_weights *weights = job->weights;
    const sb_wide *factor = job->factor;
    const sb_matrix matrix = {.type = type, .values = weights->matrix->values};
    const sb_blocks blocks = *weights->blocks;
    const sb_row row = sb_row_of(&weights->matrix->pattern, i);
    const int64_t level = (int64_t)weights->level;
    const double none = power ? 0 : no_edge(weights);
    const sb_wide inverse = factor ? sb_wide_over((sb_wide){1, 0}, factor[i]) : (sb_wide){1, 0};
    double *out = weights->graph.weight + sb_row_of(&weights->graph.pattern, i).first;
    for (int32_t k = 0; k < row.count; k++) {
        const int32_t j = row.column[k];
        const sb_entry a = sb_entry_at(&matrix, row.first + k);
        if (sb_is_zero(a) || j == i || !sb_same_block(&blocks, i, j)) {
            out[k] = none;
            continue;
        }
        const sb_wide f = factor ? sb_wide_times(factor[j], inverse) : inverse;
        const double plain = power ? sb_plain_weight(a, power) : 0;
        out[k] = plain > 0x1p-1000 && plain < 0x1p1000
                     ? shifted(plain * sb_power(f.mantissa, power), (f.exponent - level) * power)
                     : weight_of(weights, sb_wide_times(sb_modulus(a), f));
    }
}

static void load_row_by_kernel(const loading *job, int32_t i) {
    const sb_labelled_row row =
        sb_labelled_row_of(&job->view, job->weights->blocks->label, i, job->v);
    double *out = job->weights->graph.weight + i * job->weights->graph.pattern.ld;
    sb_kernels_in_use()->weigh_inside(&row, 1 / job->v[i], out);
    out[i] = 0;
}

/* The same for a tame matrix in any storage. `v` is NULL where x is zero. */
SB_INLINE void load_tame_row(const loading *job, int32_t i, strictbal_type type, double power) {
    const sb_matrix matrix = {job->weights->matrix->pattern, type,
                              .values = job->weights->matrix->values};
    const sb_blocks blocks = sb_blocks_in_row(job->weights->blocks, i);
    const sb_row row = sb_row_of(&matrix.pattern, i);
    const double *v = job->v, u = v ? 1 / v[i] : 1;
    double *out = job->weights->graph.weight + sb_row_of(&job->weights->graph.pattern, i).first;
    for (int32_t k = 0; k < row.count; k++) {
        const int32_t j = row.column[k];
        const double weight = sb_plain_weight(sb_entry_at(&matrix, row.first + k), power);
        out[k] = j == i || !sb_same_block(&blocks, i, j) ? 0 : v ? weight * (v[j] * u) : weight;
    }
}

static double diagonal_weight(const sb_weights *weights, int32_t i) {
    const sb_matrix *matrix = weights->matrix;
    const sb_row row = sb_row_of(&matrix->pattern, i);
    int32_t k = sb_is_dense(&matrix->pattern) ? i : 0;
    while (k < row.count && row.column[k] != i)
        k++;
    if (k == row.count || sb_is_zero(sb_entry_at(matrix, row.first + k)))
        return no_edge(weights);
    return weight_of(weights, sb_modulus(sb_entry_at(matrix, row.first + k)));
}

static void load_rows(void *context, int32_t part, int32_t begin, int32_t end) {
    (void)part;
    const loading *job = context;
    const sb_weights *weights = job->weights;
    const strictbal_type type = weights->matrix->type;
    const double power = weights->power;
    const bool plain = weights->graph.form == SB_LINEAR && (power == 1 || power == 2);
    for (int32_t i = begin; i < end; i++) {
        if (job->view.values)
            load_row_by_kernel(job, i);
        else if (job->is_tame && power == 2 && type == STRICTBAL_FLOAT64)
            load_tame_row(job, i, STRICTBAL_FLOAT64, 2); /* constants give it a loop of its own */
        else if (job->is_tame)
            load_tame_row(job, i, type, power);
        else if (plain)
            load_row(job, i, type, (int)power);
        else
            load_row(job, i, type, 0);
        if (weights->graph.diagonal)
            weights->graph.diagonal[i] = diagonal_weight(weights, i);
    }
}

static loading loading_at(sb_run *run, sb_pool *pool, const sb_weights *weights, const double *x) {
    const int32_t n = weights->graph.pattern.n;
    loading job = {.weights = weights};
    int32_t unscaled = 0;
    while (unscaled < n && x[unscaled] == 0)
        unscaled++;
    job.is_tame = weights->graph.form == SB_LINEAR && weights->level == 0 &&
                  sb_matrix_is_tame(weights->matrix, weights->power, x);
    if (job.is_tame) {
        const bool by_kernel =
            sb_blocks_view(weights->blocks, weights->matrix, weights->power, &job.view);
        double *v = by_kernel || unscaled < n ? SB_TAKE(pool, double, n) : NULL;
        for (int32_t i = 0; v && i < n && sb_poll(run, 4); i++)
            v[i] = exp2(weights->power * x[i]);
        job.v = v;
        return job;
    }
    sb_wide *factor = unscaled < n ? SB_TAKE(pool, sb_wide, n) : NULL;
    for (int32_t i = 0; factor && i < n && sb_poll(run, 4); i++)
        factor[i] = sb_wide_exp2(x[i]);
    job.factor = factor;
    return job;
}

bool sb_weights_load(sb_run *run, sb_weights *weights, sb_form form, const double *x) {
    sb_graph *graph = &weights->graph;
    const int32_t n = graph->pattern.n;
    if (!sb_matrix_check(run, weights->matrix))
        return false;
    if (!graph->weight)
        graph->weight = SB_TAKE(&weights->pool, double, sb_entry_count(&graph->pattern));
    if (!take_diagonal(run, weights))
        return false;
    graph->form = form;
    graph->view = (sb_view){SB_ABS_FLOAT64, n, n, graph->weight};

    sb_pool scratch = {0};
    loading job = loading_at(run, &scratch, weights, x);
    if (sb_allocated(run, &scratch))
        sb_for_rows(run, sb_workload_of(&graph->pattern), load_rows, &job);
    sb_release(&scratch);
    return sb_ok(run);
}

void sb_weights_move_level(sb_weights *weights, double from, double to) {
    double change = (from - to) / weights->power;
    weights->level += weights->power <= 2 ? round(change) : change;
}
