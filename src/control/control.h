/* Balance state-space models and Hamiltonian matrices. Of the options, eps, radix, workers and
 * `interrupted` count. A NaN or an Inf gives STRICTBAL_NOT_FINITE, without a position. */
#ifndef SB_CONTROL_H
#define SB_CONTROL_H

#include "rescale.h"

/* `count` models, whose matrices follow each other without gaps. */
typedef struct {
    int64_t count;
    sb_operand a, b, c;
    double *log2_scale; /* n for each model */
    double *imbalance;  /* of each bordered matrix, measured on the results */
    bool *out_of_range; /* for each: its scales were cut short, so as to lose no entry */
} sb_models;

strictbal_status sb_balance_systems(const sb_models *models, const strictbal_options *options,
                                    strictbal_report *report);

/* h is of even order. If it is not Hamiltonian the status is STRICTBAL_BAD_ARGUMENT, and the report
 * has the position. The result is not measured: the outcome is STRICTBAL_UNMEASURED, or
 * STRICTBAL_OUT_OF_RANGE. */
strictbal_status sb_balance_hamiltonian(const sb_operand *h, double *log2_scale,
                                        const strictbal_options *options, strictbal_report *report);

#endif
