/* The current log-scales, with sweeps and surveys in whichever form of the weights can hold them:
 * the matrix itself if possible, else stored linear weights, else logarithms. */
#ifndef SB_ITERATE_H
#define SB_ITERATE_H

#include "graph/weights.h"
#include "solve/sweeps/linear_sweeps.h"
#include "solve/sweeps/log_sweeps.h"

typedef struct {
    sb_run *run;
    const strictbal_options *options; /* eps, p, method and diagonal; the rest are the run's */
    int32_t n;
    double *x; /* whole only after sb_iterate_settle; until then the sweeps hold a shift on it */
    double *y; /* NULL until sb_iterate_take_y; then room for a solver's n shifts */
    sb_weights weights;
    sb_survey seen; /* by the last sweep or survey */
    sb_rule rule;
    double target; /* the tolerance that was asked for; the rule's allows for rounding */
    double noise;  /* a ratio that rounding alone can cause */
    double depth;  /* the largest |log2| of an index's sum, if the weights are logarithms */
    /* Once the heap has failed, it is tried on this few unbalanced indices, or once near the
     * tolerance. */
    int32_t local_limit;
    bool failed_near;
    bool shifted;  /* x has been moved by a solver that may raise the total; sweeps never do */
    sb_form form;  /* for the next sweep */
    bool live;     /* the graph and one of the two sweeps below are current */
    bool surveyed; /* nothing has moved since a survey, whose sums the sweeps still hold */
    sb_linear_sweeps linear;
    sb_log_sweeps logs;
    sb_pool pool; /* of the sweeps */
} sb_iterate;

sb_iterate sb_iterate_with(sb_run *run, const strictbal_options *options, sb_matrix *matrix,
                           const sb_blocks *blocks, double *x);

/* With the run's own options. */
static inline sb_iterate sb_iterate_new(sb_run *run, sb_matrix *matrix, const sb_blocks *blocks,
                                        double *x) {
    return sb_iterate_with(run, &run->options, matrix, blocks, x);
}

/* Settle, and free all memory. */
void sb_iterate_end(sb_iterate *it);

/* Aim at a ratio of 1 + eps between the norms. */
void sb_iterate_aim(sb_iterate *it, double eps);

/* Whether the diagonal counts, and steps are least ones. At first it is as the options say. */
void sb_iterate_count_diagonal(sb_iterate *it, bool counts);

/* A sweep that ran out of range reports an infinite `worst`; a survey tries another form. */
sb_survey sb_iterate_sweep(sb_iterate *it);
sb_survey sb_iterate_survey(sb_iterate *it);

/* Go on in the next form: stored weights after the matrix itself, and logarithms after those. */
void sb_iterate_widen(sb_iterate *it);

/* Bring x up to date. The caller may then change it. */
void sb_iterate_settle(sb_iterate *it);

static inline bool sb_is_met(const sb_iterate *it) {
    return it->seen.worst <= it->rule.tolerance;
}

/* Tell the callback what was last seen. Returns sb_solving. */
bool sb_iterate_announce(sb_iterate *it, strictbal_method method);

bool sb_iterate_take_y(sb_iterate *it);

/* For the other solvers: unless the solve is over, load the graph at the current x and take y. Once
 * they have set y, shift x by it. */
bool sb_iterate_load(sb_iterate *it, sb_form form);
void sb_iterate_shift(sb_iterate *it);

/* Load linear weights after a survey, whatever their range. If they do not all fit, those near the
 * heaviest unbalanced index do. */
bool sb_iterate_load_window(sb_iterate *it);

#endif
