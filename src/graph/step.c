#include "step.h"

#include "base/wide.h"

double sb_rule_ratio(const sb_rule *rule, double gap, double lift) {
    double half = fabs(gap) / 2;
    if (lift == -INFINITY)
        return fabs(gap);
    if (rule->maximum)
        return sb_max(half, lift) - sb_max(-half, lift);
    return sb_log_add(half - lift, 0) - sb_log_add(-half - lift, 0);
}

/* With h = 2^(gap/2), D = 2^lift and K = 2^ratio, this solves h + D = K (1/h + D). */
double sb_rule_widest_gap(const sb_rule *rule, double ratio, double lift) {
    if (lift == -INFINITY)
        return ratio;
    if (rule->maximum)
        return sb_max(ratio, 2 * (ratio + lift));
    double log_sinh = ratio < 100 ? log2(sinh(ratio * SB_LN2 / 2)) : ratio / 2 - 1;
    double z = lift + log_sinh;
    return ratio + 2 * (z < 100 ? asinh(exp2(z)) / SB_LN2 : z + 1);
}

double sb_rule_excess(const sb_rule *rule, double gap, double lift) {
    if (!rule->least)
        return gap;
    double widest = sb_rule_widest_gap(rule, SB_AIM * rule->tolerance, lift);
    return copysign(sb_max(fabs(gap) - widest, 0), gap);
}

static double whole_step(const sb_rule *rule, double gap, double lift) {
    double nearest = sb_max(round(fabs(gap) / 2 / rule->quantum), 1);
    if (rule->least) {
        double excess = fabs(gap) - sb_rule_widest_gap(rule, rule->tolerance, lift);
        nearest = sb_clamp(ceil(excess / 2 / rule->quantum), 1, nearest);
    }
    return copysign(nearest * rule->quantum, gap);
}

double sb_rule_step(const sb_rule *rule, int32_t i, double y, double gap, double lift,
                    double *worst) {
    double ratio = sb_rule_ratio(rule, gap, lift), step = 0;
    if (rule->quantum > 0)
        step = ratio > rule->tolerance ? whole_step(rule, gap, lift) : 0;
    else if (!rule->least || ratio > rule->tolerance)
        step = sb_rule_excess(rule, gap, lift) / 2;
    if (rule->origin) {
        const sb_range to = rule->bounds[i];
        double bounded = sb_clamp(step, (to.low - rule->origin[i]) * rule->power - y,
                                  (to.high - rule->origin[i]) * rule->power - y);
        if (bounded != step)
            ratio = sb_min(ratio, 2 * fabs(bounded));
        step = bounded;
    }
    *worst = sb_max(*worst, ratio);
    return step;
}
