/* Matchings of rows to columns. */
#ifndef SB_MATCHING_H
#define SB_MATCHING_H

#include "polynomial.h"

/* SB_UNMATCHED where there is no partner. */
typedef struct {
    int32_t *column_of, *row_of;
} sb_matching;

static inline void sb_match(sb_matching matching, int32_t i, int32_t j) {
    matching.column_of[i] = j;
    matching.row_of[j] = i;
}

static inline void sb_unmatch_all(sb_matching matching, int32_t n) {
    for (int32_t i = 0; i < n; i++)
        matching.column_of[i] = matching.row_of[i] = SB_UNMATCHED;
}

/* Find a matching of the most entries of a sparse pattern, and return how many. It
 * starts from the entries (i, likely[i]), or without `likely` from the diagonal. */
int32_t sb_match_most(sb_run *run, const sb_pattern *pattern, const int32_t *likely,
                      sb_matching matching);

#endif
