/* Passes over the rows, on threads that live for one pass. No pool of threads outlives a call, so
 * a forked child has nothing to miss. */
#ifndef SB_PARALLEL_H
#define SB_PARALLEL_H

#include "run.h"

typedef struct {
    int32_t rows;
    int64_t entries;
} sb_workload;

/* Part `part` of a pass: the rows from `begin`, a multiple of 8, up to `end`. */
typedef void (*sb_task)(void *context, int32_t part, int32_t begin, int32_t end);

/* Cut the rows into `parts` and run each once, on up to options.workers threads, polling between
 * them. The cuts do not depend on the number of threads, so neither does any result. */
void sb_for_parts(sb_run *run, sb_workload load, int32_t parts, sb_task task, void *context);

/* The same, in parts of about a millisecond, for tasks that keep nothing for each part. */
void sb_for_rows(sb_run *run, sb_workload load, sb_task task, void *context);

#endif
