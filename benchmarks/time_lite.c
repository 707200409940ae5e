/* Call strictbal_lite_d, or a Fortran dgebal, on a copy of each matrix of a stack. */
#include "strictbal_lite.h"

typedef void dgebal(const char *job, const int *n, double *a, const int *lda, int *ilo, int *ihi,
                    double *scale, int *info, size_t job_length);

/* A NULL routine stands for ours. `room` is n * (n + 5) doubles. */
void call_on_each(dgebal *routine, const double *stack, int count, int n, double *room) {
    const size_t entries = (size_t)n * (size_t)n;
    double *scale = room + entries;
    int ilo, ihi, info;
    for (int k = 0; k < count; k++, stack += entries) {
        memcpy(room, stack, entries * sizeof *room);
        if (routine)
            routine("B", &n, room, &n, &ilo, &ihi, scale, &info, 1);
        else
            scale[0] += strictbal_lite_d(n, room, n, 100, scale, scale + n);
    }
}
