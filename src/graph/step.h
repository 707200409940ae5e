/* When an index is balanced, and how far one step moves it.
 *
 * All of it is in log2 of the weights. With r and c an index's sums without the diagonal weight d,
 * its gap is log2(r / c) and its lift is log2(d / sqrt(r c)). A step of s lowers the gap by 2 s and
 * leaves the lift as it is. */
#ifndef SB_STEP_H
#define SB_STEP_H

#include "base/wide.h"

/* A least step lands this far inside the tolerance, or its neighbours' steps would never let it
 * rest. */
#define SB_AIM 0.875

typedef struct {
    double tolerance;  /* on the log2 ratio of an index's two norms */
    bool least;        /* move no further than the tolerance needs */
    bool maximum;      /* norms are maxima */
    double relaxation; /* in [0, 1): go this fraction of a step past the balance point */
    double quantum;    /* steps are multiples of it; 0 for any step */

    /* If set, origin[i] + y[i] / power stays within bounds[i]. An index may then have edges in one
     * direction only, and goes to a bound. */
    const double *origin;
    const sb_range *bounds;
    double power;
} sb_rule;

/* Whether every step simply closes the gap. */
static inline bool sb_rule_is_plain(const sb_rule *rule) {
    return !rule->least && rule->quantum == 0 && !rule->origin;
}

/* The log2 ratio of an index's norms, the diagonal counted. */
double sb_rule_ratio(const sb_rule *rule, double gap, double lift);

/* The widest gap whose ratio is at most `ratio`. */
double sb_rule_widest_gap(const sb_rule *rule, double ratio, double lift);

/* The part of the gap that a solver should close, before quantum and bounds. */
double sb_rule_excess(const sb_rule *rule, double gap, double lift);

/* The step for index i, now at shift y. Raises *worst to the index's ratio, or to as much of it as
 * the bounds let a step remove. */
double sb_rule_step(const sb_rule *rule, int32_t i, double y, double gap, double lift,
                    double *worst);

/* ---- The same on linear weights, where a step of s is a factor of 2^s ---- */

/* The least step that brings the ratio of the norms to `aim`: for row > column, the g that solves
 * row / g + d = aim (column g + d). */
static inline double sb_least_factor(double aim, double row, double column, double d) {
    const double high = sb_max(row, column), excused = (aim - 1) * d / high;
    const double g =
        2 / (excused + sqrt(excused * excused + 4 * aim * (sb_min(row, column) / high)));
    return row > column ? g : 1 / g;
}

/* Go on by the fraction `relaxation` of a small step, and by less of a large one. */
static inline double sb_overshot(double factor, double relaxation) {
    return factor * (1 + relaxation * (sb_clamp(factor, 0.5, 2) - 1));
}

#endif
