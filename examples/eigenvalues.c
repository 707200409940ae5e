/* Eigenvalues with proved radii, on the program's own LAPACK.
 *
 *     cc eigenvalues.c $(pkg-config --cflags --libs strictbal) -llapack -lblas
 */
#include <stdio.h>
#include <strictbal.h>

/* Only their addresses are taken here. A program that has their prototypes casts them instead. */
void dgemm_(void), dgesv_(void), zgesv_(void), dgeev_(void), zgeev_(void);

int main(void) {
    const strictbal_lapack lapack = {.size = sizeof lapack,
                                     .dgemm = dgemm_,
                                     .dgesv = dgesv_,
                                     .zgesv = zgesv_,
                                     .dgeev = dgeev_,
                                     .zgeev = zgeev_};
    /* dgeev alone gives 0 for the small eigenvalue, which is 3.33e-9. */
    const double values[2][2] = {{0, -1}, {1, 3e8}};
    const strictbal_matrix a =
        strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 2, values, 2);
    strictbal_report report = strictbal_empty_report();
    double w[2 * 2], radii[2];
    if (strictbal_eigenvalues(&a, NULL, &lapack, w, radii, NULL, &report) != STRICTBAL_OK) {
        fprintf(stderr, "%s\n", report.message);
        return 1;
    }
    for (int k = 0; k < 2; k++)
        printf("%.17g %+.17g i, within %.3g\n", w[2 * k], w[2 * k + 1], radii[k]);
    return 0;
}
