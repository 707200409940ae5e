/* A program written against commit 58362b1, with the function that it added. It is frozen. */
#include <stdio.h>

#include "strictbal.h"

int main(void) {
    const double a0[] = {1, 1024, 1.0 / 1024, 1}, a1[] = {4, 0, 0, 4};
    const strictbal_matrix a[] = {
        strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 2, a0, 2),
        strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 2, a1, 2)};
    double b0[4], b1[4], rows[2], columns[2];
    int64_t row_blocks[2], column_blocks[2];
    void *const b[] = {b0, b1};
    strictbal_equivalence scaling = {rows, columns, row_blocks, column_blocks, -2, 1, 0};

    /* What follows the structs must be neither read nor written. */
    struct {
        strictbal_options options;
        double before[8];
        strictbal_report report;
        double after[8];
    } s = {strictbal_default_options(), {-1, -1, -1, -1}, strictbal_empty_report(), {7}};
    s.options.eps = 1e-9;
    if (strictbal_balance_pencil(2, a, b, &scaling, &s.options, &s.report) != STRICTBAL_OK ||
        s.report.outcome != STRICTBAL_CONVERGED || s.after[0] != 7 || scaling.coefficient != -1)
        return 1;
    printf("%.4f %.4f\n", b0[1] / b0[2], b1[0] / b0[0]);
    return strictbal_balance(a, b0, rows, row_blocks, &s.options, &s.report) != STRICTBAL_OK;
}
