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

/* Take over the failure of an inner call. */
static inline void sb_fail_as(sb_run *run, strictbal_status status, const strictbal_report *inner) {
    sb_fail(run, status, inner->row, inner->column);
    run->report.message = inner->message;
}

/* A part that polls and may fail. `run` is its thread's own, and `worker` that thread's number. */
typedef void (*sb_long_task)(void *context, sb_run *run, int32_t worker, int32_t part);

enum { SB_MOST_THREADS = 64 };

/* Start the parts in order, on up to `workers` <= SB_MOST_THREADS threads, until one fails. The run
 * takes the failure of the first such part, and the number of its worker is returned. Only the
 * calling thread, worker 0, has the run's hooks; an interrupt reaches the others through theirs. */
int32_t sb_for_long_parts(sb_run *run, int32_t workers, int32_t parts, sb_long_task task,
                          void *context);

#endif
