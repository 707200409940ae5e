/* Print what dgebal_ tells XERBLA and its caller, for test_c_libraries.py. */
#include <math.h>
#include <stdio.h>

void dgebal_(const char *job, const int *n, double *a, const int *lda, int *ilo, int *ihi,
             double *scale, int *info, size_t job_length);

void xerbla_(const char *name, const int *argument, size_t length) {
    printf("%.*s %d, ", (int)length, name, *argument);
}

static void show(const char *title, const char *job, int n, int lda, double entry, double corner) {
    double a[] = {1, entry, corner, 1}, scale[2];
    int ilo = -9, ihi = -9, info = -9;
    printf("%s: ", title);
    dgebal_(job, &n, a, &lda, &ilo, &ihi, scale, &info, 1);
    printf("info %d", info);
    if (ilo != -9)
        printf(", block %d %d", ilo, ihi);
    printf("\n");
}

int main(void) {
    show("bad job", "X", -1, 0, 1, 0);
    show("negative n", "B", -1, 0, 1, 0);
    show("short lda", "B", 2, 1, 1, 0);
    show("lda of 0", "B", 0, 0, 1, 0);
    show("empty", "B", 0, 1, 1, 0);
    show("NaN, job B", "B", 2, 2, NAN, 1);
    show("NaN outside the block", "B", 2, 2, NAN, 0);
    show("Inf, job S", "S", 2, 2, INFINITY, 1);
    show("NaN, job P", "P", 2, 2, NAN, 0);
    show("NaN, job N", "N", 2, 2, NAN, 0);
    return 0;
}
