/* The names and integers of the LAPACK that this library stands in for.
 *
 * The build defines SB_INTEGER_BITS, the width of a Fortran INTEGER, and SB_PREFIX and SB_SUFFIX,
 * which surround each symbol's name. */
#ifndef SB_FORTRAN_H
#define SB_FORTRAN_H

#include <stdint.h>

#if SB_INTEGER_BITS == 64
typedef int64_t integer;
#else
typedef int32_t integer;
#endif

#define JOIN_(prefix, name, suffix) prefix##name##suffix
#define JOIN(prefix, name, suffix) JOIN_(prefix, name, suffix)
#define SYMBOL(name) JOIN(SB_PREFIX, name, SB_SUFFIX)
#define EXPORT __attribute__((visibility("default")))

/* Report that this argument of the routine is at fault. XERBLA may end the program. */
void sb_call_xerbla(const char *routine, integer argument);

#endif
