#include "norms.h"

#include "kernels/targets.h"

enum { INSIDE, LINKS };

typedef struct {
    const sb_problem *problem;
    double p;
    double *plain;       /* 2^(p x), if plain arithmetic can weigh the entries */
    sb_wide *factor;     /* 2^x otherwise */
    const double *label; /* set if the kernels can read the view */
    sb_view view;
    const sb_column_range *columns;
    sb_norm a[2], b[2]; /* only b[INSIDE] is sure to know its largest entry */
    int64_t links;
} weighing;

SB_INLINE sb_row_tally tally_entries(const weighing *w, int32_t i, strictbal_type type, double p,
                                     sb_blocks blocks) {
    const sb_matrix matrix = {w->problem->matrix->pattern, type,
                              .values = w->problem->matrix->values};
    const sb_row row = sb_row_of(&matrix.pattern, i);
    sb_row_tally tally = {0};
    for (int32_t k = 0; k < row.count; k++) {
        sb_prefetch_column(&matrix.pattern, row.first + k, w->plain, sizeof *w->plain);
        const int32_t j = row.column[k];
        if (j != i)
            sb_row_tally_add(&tally, sb_plain_weight(sb_entry_at(&matrix, row.first + k), p),
                             w->plain[j], sb_same_block(&blocks, i, j));
    }
    return tally;
}

static sb_row_tally tally_row(const weighing *w, int32_t i) {
    sb_row_tally tally = {0};
    if (w->label) {
        const sb_column_range columns = w->columns[sb_block_of(w->problem->blocks, i)];
        sb_labelled_row row = sb_labelled_row_of(&w->view, w->label, i, w->plain);
        if (w->problem->blocks->size && w->problem->blocks->size[w->problem->blocks->of[i]] == 1)
            row.label = NULL;
        row.count = i;
        if (columns.begin < i)
            sb_kernels_in_use()->tally(&row, columns.begin, &tally);
        row.count = columns.end;
        if (columns.end > i + 1)
            sb_kernels_in_use()->tally(&row, i + 1, &tally);
        return tally;
    }
    const strictbal_type type = w->problem->matrix->type;
    if (type == STRICTBAL_FLOAT64 && w->p == 2 && !sb_may_hold_links(w->problem->blocks, i))
        return tally_entries(w, i, STRICTBAL_FLOAT64, 2, (sb_blocks){0}); /* a loop of its own */
    return tally_entries(w, i, type, w->p, sb_blocks_in_row(w->problem->blocks, i));
}

/* Of entries whose weights have this sum, relative to the weight `unit`. */
static sb_norm norm_of(double sum, double unit, double p) {
    return sum > 0 ? (sb_norm){sb_wide_of(p == 2 ? sqrt(unit) : unit), sum / unit} : (sb_norm){0};
}

/* Kahan's summation: over a million rows, plain sums could pass for a change in the norm. */
typedef struct {
    double value, lost;
} running_sum;

static void add(running_sum *sum, double term) {
    const double next = sum->value + (term -= sum->lost);
    *sum = (running_sum){next, next - sum->value - term};
}

static void weigh_plainly(weighing *w) {
    running_sum a[2] = {{0, 0}}, b[2] = {{0, 0}};
    double heaviest = 0;
    const sb_pattern *pattern = &w->problem->matrix->pattern;
    for (int32_t i = 0; i < pattern->n && sb_poll(w->problem->run, sb_row_of(pattern, i).count);
         i++) {
        const sb_row_tally t = tally_row(w, i);
        const double u = 1 / w->plain[i];
        add(&a[INSIDE], t.inside[0]);
        add(&b[INSIDE], u * t.inside[1]);
        add(&a[LINKS], t.outside[0]);
        add(&b[LINKS], u * t.outside[1]);
        heaviest = sb_max(heaviest, u * t.heaviest_inside);
        w->links += (int64_t)t.count_outside;
    }
    for (int part = INSIDE; part <= LINKS; part++) {
        w->a[part] = norm_of(a[part].value, a[part].value, w->p);
        w->b[part] = norm_of(b[part].value, part == INSIDE ? heaviest : b[part].value, w->p);
    }
}

static void weigh_widely(weighing *w) {
    const sb_matrix *matrix = w->problem->matrix;
    for (int32_t i = 0; i < matrix->pattern.n; i++) {
        const sb_row row = sb_row_of(&matrix->pattern, i);
        if (!sb_poll(w->problem->run, 8 * (int64_t)row.count))
            return;
        for (int32_t k = 0; k < row.count; k++) {
            const int32_t j = row.column[k];
            const sb_entry entry = sb_entry_at(matrix, row.first + k);
            if (j == i || sb_is_zero(entry))
                continue;
            const sb_wide a = sb_modulus(entry), by = sb_wide_over(w->factor[j], w->factor[i]);
            const int part = sb_same_block(w->problem->blocks, i, j) ? INSIDE : LINKS;
            sb_norm_add(&w->a[part], a, w->p);
            sb_norm_add(&w->b[part], sb_wide_times(a, by), w->p);
            w->links += part == LINKS;
        }
    }
}

static double whole_norm(const sb_norm parts[2], double p) {
    sb_norm whole = parts[INSIDE];
    if (parts[LINKS].sum > 0)
        sb_norm_merge(&whole, parts[LINKS], p);
    return sb_norm_log2(whole, p);
}

sb_norms sb_norms_at(const sb_problem *problem, const double *x) {
    sb_run *run = problem->run;
    const int32_t n = sb_order(problem);
    const double p = run->options.p;
    sb_pool pool = {0};
    weighing w = {.problem = problem, .p = p};
    if (sb_matrix_is_tame(problem->matrix, p, x))
        w.plain = SB_TAKE(&pool, double, n);
    else
        w.factor = SB_TAKE(&pool, sb_wide, n);
    if (sb_matrix_view(problem->matrix, p, &w.view)) {
        w.label = problem->blocks->of ? problem->blocks->label : SB_TAKE_ZEROED(&pool, double, n);
        w.columns = sb_column_ranges(&pool, problem);
    }
    for (int32_t i = 0; i < n && sb_allocated(run, &pool) && sb_poll(run, 4); i++)
        if (w.plain)
            w.plain[i] = exp2(p * x[i]);
        else
            w.factor[i] = sb_wide_exp2(x[i]);
    if (sb_ok(run))
        (w.plain ? weigh_plainly : weigh_widely)(&w);
    sb_release(&pool);
    return (sb_norms){.a = whole_norm(w.a, p),
                      .b = whole_norm(w.b, p),
                      .a_inside = sb_norm_log2(w.a[INSIDE], p),
                      .b_inside = sb_norm_log2(w.b[INSIDE], p),
                      .b_links = sb_norm_log2(w.b[LINKS], p),
                      .largest_inside = sb_norm_log2(w.b[INSIDE], INFINITY),
                      .links = w.links};
}

sb_norm sb_norm_of_diagonal(const sb_problem *problem) {
    const sb_matrix *matrix = problem->matrix;
    sb_norm norm = {0};
    for (int32_t i = 0; i < sb_order(problem) && sb_poll(problem->run, 8); i++) {
        const sb_row row = sb_row_of(&matrix->pattern, i);
        int32_t k = sb_is_dense(&matrix->pattern) ? i : 0;
        while (k < row.count && row.column[k] != i)
            k++;
        if (k < row.count && !sb_is_zero(sb_entry_at(matrix, row.first + k)))
            sb_norm_add(&norm, sb_modulus(sb_entry_at(matrix, row.first + k)),
                        problem->run->options.p);
    }
    return norm;
}

bool sb_is_decoupled(sb_run *run, const sb_matrix *b, const sb_blocks *blocks) {
    if (!run->options.decouple || !blocks->of)
        return true;
    const double p = run->options.p;
    sb_norm parts[2] = {{{0, 0}, 0}, {{0, 0}, 0}};
    for (int32_t i = 0; i < b->pattern.n && sb_poll(run, sb_row_of(&b->pattern, i).count); i++) {
        const sb_row row = sb_row_of(&b->pattern, i);
        for (int32_t k = 0; k < row.count; k++) {
            const sb_entry entry = sb_entry_at(b, row.first + k);
            if (!sb_is_zero(entry))
                sb_norm_add(&parts[!sb_same_block(blocks, i, row.column[k])], sb_modulus(entry), p);
        }
    }
    /* Links that are all of B are measured against A, which only the search has seen. */
    if (parts[INSIDE].sum == 0)
        return run->report.outcome != STRICTBAL_CAPPED &&
               run->report.outcome != STRICTBAL_OUT_OF_RANGE;
    return sb_norm_log2(parts[LINKS], p) <= whole_norm(parts, p) + log2(run->options.eps);
}

double sb_share_of_link(const sb_norms *norms, double p, double allowance) {
    if (isinf(p))
        return norms->a + allowance;
    /* What balancing has saved inside the blocks, and the allowance, in equal parts. */
    const double unit = allowance > 0 ? norms->a + allowance : norms->a_inside;
    const double saved = exp2(p * (norms->a_inside - unit)) - exp2(p * (norms->b_inside - unit));
    const double spare = saved - expm1(-p * allowance * SB_LN2);
    return spare > 0 ? unit + log2(spare / (double)(norms->links + !norms->links)) / p : -INFINITY;
}
