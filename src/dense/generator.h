/* Generators of Markov chains: real, with rates off the diagonal, and columns that sum to zero. */
#ifndef SB_GENERATOR_H
#define SB_GENERATOR_H

#include "product.h"

typedef struct {
    const char *cause; /* NULL if there is none */
    int64_t row, column;
} sb_fault;

/* Why `a`, or with `by_rows` its transpose, is no generator. A sum may miss zero by `tolerance`
 * times its rates. */
sb_fault sb_generator_fault(sb_array a, bool by_rows, double tolerance);

/* The generator with the rates of `a`. Its diagonal is their exact sum, to twofold precision. */
sb_twofold sb_generator_of_rates(sb_work *w, sb_array a);

/* The generator that has one more state, for the mass that the columns of `a` lose. It is empty if
 * `a` has no rates, or a column gains over 1: a large gain would cancel in the sums. */
sb_twofold sb_generator_with_sink(sb_work *w, sb_array a);

#endif
