/* Every function of strictbal_lite.h, from a file that is both C99 and C++11. */
#include <stdio.h>
#include <strictbal_lite.h>

int main(int count, char **arguments) {
    float s[] = {0, 64, 1, 0}, c[] = {0, 0, 0, 64, 1, 0, 0, 0};
    double d[] = {0, 64, 1, 0}, z[] = {0, 0, 0, 64, 1, 0, 0, 0}, scale[2], work[8];
    if (count > 1 && sscanf(arguments[1], "%f", s) + sscanf(arguments[1], "%lf", z + 7) != 2)
        return 1;
    printf("%g ", strictbal_lite_s(2, s, 2, 9, scale, work));
    printf("%g ", strictbal_lite_d(2, d, 2, 9, scale, work));
    printf("%g ", strictbal_lite_c(2, c, 2, 9, scale, work));
    printf("%g ", strictbal_lite_z(2, z, 2, 9, scale, work));
    printf("%g %g %g %g\n", (double)s[1], d[1], (double)c[3], z[3]);
    return 0;
}
