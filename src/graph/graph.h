/* All that a solver sees of a matrix: a weight for each entry inside a component. A solver returns
 * a shift y, under which the weight of entry (i, j) is multiplied by 2^(y[j] - y[i]). */
#ifndef SB_GRAPH_H
#define SB_GRAPH_H

#include "base/run.h"
#include "base/wide.h"
#include "kernels/kernels.h"
#include "matrix/pattern.h"

typedef enum {
    SB_VIEW,   /* linear weights that the kernels compute from the matrix itself; none stored */
    SB_LINEAR, /* weights; 0 is no edge, and an edge weighs at least SB_LEAST_WEIGHT */
    SB_LOGS    /* log2 of the weights; -INFINITY is no edge */
} sb_form;

typedef struct {
    sb_pattern pattern;
    sb_form form;
    sb_view view;     /* the linear weights, if dense */
    double *weight;   /* one for each entry; the diagonal's are no edges */
    double *diagonal; /* n weights in the same form, or NULL if the diagonal does not count */
    bool maximum;     /* norms are maxima, not sums; the form is then SB_LOGS */
} sb_graph;

/* Linear weights are trusted while every sum, and every factor 2^y, is within these bounds. What
 * underflowed or was raised to the least weight is then below rounding. */
#define SB_LEAST_SUM 0x1p-450
#define SB_MOST_SUM 0x1p450
#define SB_LEAST_FACTOR 0x1p-200
#define SB_MOST_FACTOR 0x1p200
#define SB_LEAST_WEIGHT 0x1p-960
#define SB_MOST_WEIGHT 0x1p960

static inline bool sb_sums_trusted(double row, double column) {
    return row >= SB_LEAST_SUM && row <= SB_MOST_SUM && column >= SB_LEAST_SUM &&
           column <= SB_MOST_SUM;
}

/* What a pass saw. Levels are log2 of an index's sums. */
typedef struct {
    double worst;               /* the largest log2 ratio of the two norms of an index */
    double lightest, heaviest;  /* levels */
    double heaviest_unbalanced; /* level; of a survey of SB_LOGS only */
    double total;               /* the sum of all weights; of a linear survey only */
    double excused; /* the mean over the indices of the gap that the diagonal excuses, up to 1 */
    int32_t unbalanced; /* indices outside the tolerance; this and the next need a sparse graph */
    double excess;      /* the sum over them of log2(imbalance / tolerance), roughly */
    bool out_of_range;  /* linear weights could not be trusted, and `worst` is void */
} sb_survey;

/* Count an index of this imbalance, in any unit. A double's bits are nearly its logarithm. */
static inline void sb_survey_count(sb_survey *seen, double imbalance, double tolerance) {
    int64_t bits, least;
    imbalance = sb_max(imbalance, tolerance);
    memcpy(&bits, &imbalance, sizeof bits);
    memcpy(&least, &tolerance, sizeof least);
    seen->unbalanced += bits > least;
    seen->excess += (double)(bits - least) * 0x1p-52;
}

/* Whether the diagonal lets a survey's indices stay noticeably short of their balance. */
static inline bool sb_diagonal_excuses(const sb_survey *seen) {
    return seen->excused > 0x1p-3;
}

/* The entries of a graph by columns. A dense graph needs no storage for that. */
typedef struct {
    const sb_graph *graph;
    int64_t *start;
    int32_t *row;
    double *weight;
} sb_columns;

/* The edges at an index, in one direction: for k < count, to other[k], of weight[k * stride]. */
typedef struct {
    int32_t count;
    const int32_t *other;
    const double *weight;
    int64_t stride;
} sb_edges;

/* Of a graph with stored weights. */
bool sb_columns_of(sb_run *run, sb_pool *pool, const sb_graph *graph, sb_columns *columns);

static inline sb_edges sb_edges_out(const sb_graph *graph, int32_t i) {
    sb_row row = sb_row_of(&graph->pattern, i);
    return (sb_edges){row.count, row.column, graph->weight + row.first, 1};
}

static inline sb_edges sb_edges_in(const sb_columns *columns, int32_t j) {
    const sb_pattern *pattern = &columns->graph->pattern;
    if (sb_is_dense(pattern))
        return (sb_edges){pattern->n, pattern->column, columns->graph->weight + j, pattern->ld};
    int64_t first = columns->start[j];
    return (sb_edges){(int32_t)(columns->start[j + 1] - first), columns->row + first,
                      columns->weight + first, 1};
}

/* A sum of powers of two of any size: value * 2^level. */
typedef struct {
    double level, value;
} sb_log_sum;

#define SB_EMPTY_SUM ((sb_log_sum){-INFINITY, 0})

static inline void sb_log_sum_add(sb_log_sum *sum, double term) {
    double rise = term - sum->level; /* NaN for no edge in an empty sum */
    if (rise > 0)
        *sum = (sb_log_sum){term, rise < 70 ? sum->value * exp2(-rise) + 1 : 1};
    else if (rise > -70)
        sum->value += exp2(rise);
}

static inline double sb_log_sum_log2(sb_log_sum sum) {
    return sum.value > 0 ? sum.level + log2(sum.value) : -INFINITY;
}

#endif
