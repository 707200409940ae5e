/* What one call shares among its stages: the step budget, the caller's hooks and the first
 * failure. A stage that fails records it here and returns; later stages then do nothing. */
#ifndef SB_RUN_H
#define SB_RUN_H

#include "pool.h"
#include "strictbal.h"

typedef struct {
    strictbal_options options;
    strictbal_report report; /* outcome stays STRICTBAL_UNMEASURED until something ends the solve */
    strictbal_status status;
    int64_t unpolled_work;
} sb_run;

/* Start a run from the caller's structs, either of which may be NULL, and check the options. */
sb_run sb_run_begin(const strictbal_options *options, const strictbal_report *report);

/* Refuse a start that is not finite, with its index as the report's row. */
bool sb_check_initial(sb_run *run, const double *initial, int64_t count);

/* Hand the report to the caller and return the status. */
strictbal_status sb_run_end(const sb_run *run, strictbal_report *report);

/* Record a failure, unless there is one already. All return false, for `return sb_fail(...)`. */
bool sb_fail(sb_run *run, strictbal_status status, int64_t row, int64_t column);
bool sb_fail_because(sb_run *run, strictbal_status status, const char *message);
bool sb_refuse(sb_run *run, const char *message);

static inline bool sb_ok(const sb_run *run) {
    return run->status == STRICTBAL_OK;
}

/* Whether every allocation from the pool succeeded, and the run is still sound. */
static inline bool sb_allocated(sb_run *run, const sb_pool *pool) {
    return pool->failed ? sb_fail(run, STRICTBAL_NO_MEMORY, -1, -1) : sb_ok(run);
}

/* The work between two calls of options.interrupted. */
#ifndef SB_POLL_INTERVAL
#define SB_POLL_INTERVAL (1 << 16)
#endif

bool sb_poll_now(sb_run *run);

/* Account for `work` entries read. False means that the run has failed or was interrupted. Every
 * loop whose length grows with the input calls this, from the calling thread only. */
static inline bool sb_poll(sb_run *run, int64_t work) {
    run->unpolled_work += work + 1;
    return run->unpolled_work < SB_POLL_INTERVAL || sb_poll_now(run);
}

/* Bring in the pages of an array that holds zeros or nothing yet, and return sb_ok. Filling it at
 * once, or at scattered places, would otherwise take all of its page faults between two polls. */
static inline bool sb_touch(sb_run *run, void *array, size_t bytes) {
    enum { PAGE = 4096, SMALL = 1 << 22 };
    for (size_t at = 0; bytes > SMALL && at < bytes && sb_poll(run, PAGE / 8); at += PAGE)
        ((char *)array)[at] = 0;
    return sb_ok(run);
}

#define SB_TOUCH(run, array, count) sb_touch(run, array, (size_t)(count) * sizeof *(array))

/* The input is about to change: poll for the last time. From here the call must succeed. */
bool sb_commit(sb_run *run);

/* Whether a solver may go on: no failure, and no stop by the callback or the budget. */
static inline bool sb_solving(const sb_run *run) {
    return sb_ok(run) && run->report.outcome != STRICTBAL_STOPPED &&
           run->report.outcome != STRICTBAL_OUT_OF_STEPS;
}

/* Charge the budget for steps about to be taken. False if they may not be. */
bool sb_spend(sb_run *run, int64_t steps);

/* Tell the callback how far the solve is. Returns sb_solving. */
bool sb_announce(sb_run *run, strictbal_method method, double imbalance);

#endif
