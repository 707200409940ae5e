#include "linear_sweeps.h"

#include "dense_sweep.h"
#include "matrix/dense_sums.h"

sb_linear_sweeps sb_linear_sweeps_new(sb_run *run, sb_pool *pool, const sb_graph *graph) {
    const int64_t n = graph->pattern.n, padded = sb_padded(n);
    const bool dense = sb_is_dense(&graph->pattern);
    sb_linear_sweeps sweeps = {.graph = graph, .stride = dense ? 1 : 2};
    sweeps.v =
        SB_TAKE(pool, double, 4 * padded + (dense ? sb_dense_sweep_room(graph->pattern.n) : 0));
    sweeps.scratch = dense ? sb_dense_sums_scratch(pool, graph->pattern.n) : NULL;
    if (!sb_allocated(run, pool) || !SB_TOUCH(run, sweeps.v, 2 * padded))
        return sweeps;
    sweeps.column = sweeps.v + (dense ? padded : 1);
    sweeps.row = sweeps.v + 2 * padded;
    *(dense ? &sweeps.u : &sweeps.above) = sweeps.v + 3 * padded;
    sweeps.room = sweeps.v + 4 * padded;
    for (int64_t i = 0; i < n; i++)
        sweeps.v[i * sweeps.stride] = 1;
    for (int64_t i = 0; dense && i < n; i++)
        sweeps.u[i] = 1;
    return sweeps;
}

void sb_linear_absorb(sb_run *run, const sb_linear_sweeps *sweeps) {
    const sb_graph *graph = sweeps->graph;
    for (int32_t i = 0; i < graph->pattern.n; i++) {
        const sb_row row = sb_row_of(&graph->pattern, i);
        const double u = 1 / sweeps->v[i * sweeps->stride];
        double *weight = graph->weight + row.first;
        if (sweeps->u)
            sb_kernels_in_use()->scale(false, weight, weight, row.count, sweeps->v, u);
        for (int32_t k = 0; k < row.count && !sweeps->u; k++)
            weight[k] *= u * sweeps->v[2 * (int64_t)row.column[k]];
        if (!sb_poll(run, row.count))
            return;
    }
}

/* ---- One index ---- */

typedef struct {
    const sb_graph *graph;
    const sb_rule *rule;
    bool plain;
    double enough;  /* 2^tolerance */
    double aim;     /* 2^(the ratio at which a least step lands) */
    double worst;   /* as a ratio */
    sb_survey seen; /* its `worst` is of the indices that the rule itself judged */
} pass;

static pass begin_pass(const sb_graph *graph, const sb_rule *rule) {
    pass p = {.graph = graph, .rule = rule, .plain = sb_rule_is_plain(rule), .worst = 1};
    p.enough = exp2(sb_min(rule->tolerance, 500));
    p.aim = p.plain ? 1 : exp2(SB_AIM * sb_min(rule->tolerance, 500));
    return p;
}

static sb_survey end_pass(pass *p) {
    p->seen.worst = sb_max(log2(p->worst), p->seen.worst);
    return p->seen;
}

static inline void judge(pass *p, double row, double column, double d) {
    const double ratio = (sb_max(row, column) + d) / (sb_min(row, column) + d);
    p->worst = sb_max(p->worst, ratio);
    sb_survey_count(&p->seen, sb_min(ratio, 4) - 1, p->enough - 1);
}

/* The factor on v[i] under any rule but the plain one. */
static double ruled_factor(pass *p, int32_t i, double row, double column, double v) {
    const sb_rule *rule = p->rule;
    const double d = p->graph->diagonal ? p->graph->diagonal[i] : 0;
    const bool within = sb_max(row, column) + d <= p->enough * (sb_min(row, column) + d);
    if ((rule->quantum > 0 || rule->origin) && !(within && (rule->least || rule->quantum > 0))) {
        const double lift = d > 0 ? log2(d) - log2(row * column) / 2 : -INFINITY;
        return exp2(sb_rule_step(rule, i, log2(v), log2(row / column), lift, &p->seen.worst));
    }
    judge(p, row, column, d);
    return within ? 1 : sb_overshot(sb_least_factor(p->aim, row, column, d), rule->relaxation);
}

/* An index with no edges has nothing to balance. A view has none such, only underflow. */
static inline bool has_trusted_sums(pass *p, double row, double column) {
    if (sb_sums_trusted(row, column))
        return true;
    if (p->rule->origin && sb_min(row, column) == 0 && sb_sums_trusted(row + column, row + column))
        return true;
    p->seen.out_of_range |= row != 0 || column != 0 || p->graph->form == SB_VIEW;
    return false;
}

static inline double step(void *context, int32_t i, double row, double column, double v) {
    pass *p = context;
    if (!has_trusted_sums(p, row, column))
        return v;
    double factor;
    if (p->plain) {
        factor = sqrt(row / column);
        judge(p, row, column, 0);
        if (p->rule->relaxation > 0)
            factor = sb_overshot(factor, p->rule->relaxation);
    } else {
        factor = ruled_factor(p, i, row, column, v);
    }
    double moved = v * factor;
    if (moved >= SB_LEAST_FACTOR && moved <= SB_MOST_FACTOR)
        return moved;
    p->seen.out_of_range = true;
    return v;
}

/* ---- Sparse passes ---- */

typedef struct {
    double v, column;
} cell;

static void sweep_sparse(sb_run *run, const sb_linear_sweeps *sweeps, pass *shared) {
    const sb_pattern pattern = sweeps->graph->pattern;
    const double *weight = sweeps->graph->weight;
    cell *cells = (cell *)sweeps->v;
    pass p = *shared;
    for (int32_t i = 0; i < pattern.n; i++) {
        const int64_t begin = pattern.start[i], end = pattern.start[i + 1];
        double dot = 0;
        for (int64_t at = begin; at < end; at++) {
            sb_prefetch_column(&pattern, at, cells, sizeof *cells);
            dot += weight[at] * cells[pattern.column[at]].v;
        }
        const double v = step(&p, i, dot / cells[i].v, cells[i].v * cells[i].column, cells[i].v);
        const double u = 1 / v;
        cells[i] = (cell){v, 0};
        for (int64_t at = begin; at < end; at++)
            cells[pattern.column[at]].column += u * weight[at];
        if (!sb_poll(run, end - begin))
            break;
    }
    *shared = p;
}

/* Each column's sum is parted at the diagonal, which also primes the next sweep. */
static void sum_sparse(sb_run *run, const sb_linear_sweeps *sweeps) {
    const sb_pattern pattern = sweeps->graph->pattern;
    const double *weight = sweeps->graph->weight;
    cell *cells = (cell *)sweeps->v;
    for (int32_t i = 0; i < pattern.n; i++)
        cells[i].column = 0;
    for (int32_t i = 0; i < pattern.n; i++) {
        const int64_t begin = pattern.start[i], end = pattern.start[i + 1];
        const double u = 1 / cells[i].v;
        double dot = 0;
        for (int64_t at = begin; at < end; at++) {
            sb_prefetch_column(&pattern, at, cells, sizeof *cells);
            cell *other = &cells[pattern.column[at]];
            dot += weight[at] * other->v;
            other->column += u * weight[at];
        }
        sweeps->row[i] = dot;
        sweeps->above[i] = cells[i].column;
        cells[i].column = 0;
        if (!sb_poll(run, end - begin))
            return;
    }
}

/* ---- Passes over either kind ---- */

sb_survey sb_linear_sweep(sb_run *run, sb_linear_sweeps *sweeps, const sb_rule *rule) {
    pass p = begin_pass(sweeps->graph, rule);
    if (sb_is_dense(&sweeps->graph->pattern)) {
        sb_dense_sweep dense = {sweeps->graph->view, sweeps->u, sweeps->v, sweeps->column,
                                sweeps->room};
        if (!sweeps->primed)
            sb_dense_sweep_prime(run, &dense);
        sb_dense_sweep_run(run, &dense, step, &p);
    } else {
        if (!sweeps->primed)
            sum_sparse(run, sweeps);
        if (sb_ok(run))
            sweep_sparse(run, sweeps, &p);
    }
    sweeps->primed = true;
    return end_pass(&p);
}

/* The plain rule on dense sums, without a branch: a small matrix spends much of its time here.
 * False if some sum needs a closer look. */
static bool judge_dense(const sb_linear_sweeps *sweeps, sb_survey *seen) {
    double least = INFINITY, most = 0, total = 0, both = 0;
    for (int32_t i = 0; i < sweeps->graph->pattern.n; i++) {
        const double row = sweeps->row[i] * sweeps->u[i], column = sweeps->column[i] * sweeps->v[i];
        const double low = sb_min(row, column);
        least = sb_min(least, low);
        most = sb_max(most, sb_max(row, column) / low);
        total += row;
        both += row + column;
    }
    *seen = (sb_survey){.worst = log2(most), .total = total};
    return sb_sums_trusted(least, both);
}

sb_survey sb_linear_survey(sb_run *run, sb_linear_sweeps *sweeps, const sb_rule *rule) {
    const sb_graph *graph = sweeps->graph;
    sweeps->primed = !sb_is_dense(&graph->pattern);
    if (sb_is_dense(&graph->pattern))
        sb_dense_sums_run(run, &(sb_dense_sums){.view = graph->view,
                                                .u = sweeps->u,
                                                .v = sweeps->v,
                                                .row = sweeps->row,
                                                .column = sweeps->column,
                                                .scratch = sweeps->scratch});
    else
        sum_sparse(run, sweeps);

    sb_survey seen;
    if (sweeps->u && sb_rule_is_plain(rule) && sb_ok(run) && judge_dense(sweeps, &seen))
        return seen;

    pass p = begin_pass(graph, rule);
    double total = 0, excused = 0;
    for (int32_t i = 0, n = sb_ok(run) ? graph->pattern.n : 0; i < n; i++) {
        if (i % 1024 == 1023 && !sb_poll(run, 1024))
            break;
        double row, column, v = sb_linear_sums(sweeps, i, &row, &column);
        if (!has_trusted_sums(&p, row, column))
            continue;
        total += row;
        if (graph->diagonal)
            excused += sb_min(rule->tolerance * 2 * graph->diagonal[i] / (row + column), 1);
        if (p.plain)
            judge(&p, row, column, 0);
        else
            ruled_factor(&p, i, row, column, v);
    }
    seen = end_pass(&p);
    seen.total = total;
    seen.excused = excused / graph->pattern.n;
    return seen;
}

sb_survey sb_linear_jacobi_step(sb_run *run, sb_linear_sweeps *sweeps, const sb_rule *rule,
                                const sb_survey *before, double *spare) {
    const int32_t n = sweeps->graph->pattern.n;
    double *u = sweeps->u, *v = sweeps->v, *old = spare;
    const double *row = sweeps->row, *column = sweeps->column;
    /* The least normal number keeps an index without edges at 1, and is lost in any other sum. */
    for (int32_t i = 0; i < n; i++) {
        old[i] = v[i];
        v[i] = sb_clamp(sqrt((row[i] + 0x1p-1022) / (column[i] + 0x1p-1022)), SB_LEAST_FACTOR,
                        SB_MOST_FACTOR);
        u[i] = 1 / v[i];
    }
    sb_survey seen = sb_linear_survey(run, sweeps, rule);
    if (!seen.out_of_range && seen.total <= before->total * (1 + 0x1p-48))
        return seen;
    for (int32_t i = 0; i < n; i++) {
        v[i] = sqrt(v[i] * old[i]);
        u[i] = 1 / v[i];
    }
    return *before;
}
