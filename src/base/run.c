#include "run.h"

#include <math.h>
#include <string.h>

const char *strictbal_status_message(strictbal_status status) {
    switch (status) {
    case STRICTBAL_OK:
        return "success";
    case STRICTBAL_NO_MEMORY:
        return "out of memory";
    case STRICTBAL_INTERRUPTED:
        return "interrupted";
    case STRICTBAL_BAD_ARGUMENT:
        return "an argument is invalid";
    case STRICTBAL_NOT_FINITE:
        return "the matrix holds a NaN or an infinity";
    case STRICTBAL_BAD_OFFSETS:
        return "the sparse offsets must start at 0, never fall, and stay within the stored entries";
    case STRICTBAL_BAD_INDEX:
        return "a sparse index is outside the matrix";
    case STRICTBAL_DUPLICATE:
        return "a sparse entry is stored twice";
    case STRICTBAL_UNSOLVED:
        return "the solver found no answer";
    case STRICTBAL_OVERFLOW:
        return "the answer is too large for float64";
    }
    return "unknown status";
}

static const char *fault_in(const strictbal_options *options) {
    if (!(options->eps > 0 && isfinite(options->eps)))
        return "eps must be positive and finite";
    if (!(options->p >= 1))
        return "p must be at least 1";
    if ((unsigned)options->method > STRICTBAL_EXACT)
        return "method is not a strictbal_method";
    if (options->method == STRICTBAL_EXACT && (isfinite(options->p) || options->diagonal))
        return "the exact method needs an infinite p, without the diagonal";
    if (options->radix != 0 && options->radix != 2)
        return "radix must be 0 or 2";
    if (options->workers < 1)
        return "workers must be at least 1";
    if (options->max_steps < -1)
        return "max_steps must be -1 or more";
    if (!(options->max_condition == 0 || options->max_condition >= 1))
        return "max_condition must be 0 or at least 1";
    return NULL;
}

sb_run sb_run_begin(const strictbal_options *options, const strictbal_report *report) {
    /* The structs of the first release end with these fields. A later field keeps its default for
     * a caller whose struct ends before it. */
    const size_t least_options = offsetof(strictbal_options, context) + sizeof(void *);
    const size_t least_report = offsetof(strictbal_report, column) + sizeof(int64_t);

    sb_run run = {strictbal_default_options(), strictbal_empty_report(), STRICTBAL_OK, 0};
    if (report && report->size < least_report) {
        sb_refuse(&run, "the report must start from strictbal_empty_report()");
    } else if (options && (options->size < least_options || options->size > sizeof *options)) {
        sb_refuse(&run, "the options must start from strictbal_default_options(), of a header no "
                        "newer than the library");
    } else if (options) {
        memcpy(&run.options, options, options->size);
        const char *fault = fault_in(&run.options);
        if (fault)
            sb_refuse(&run, fault);
    }
    return run;
}

bool sb_check_initial(sb_run *run, const double *initial, int64_t count) {
    for (int64_t i = 0; i < count && sb_poll(run, 0); i++)
        if (!isfinite(initial[i])) {
            sb_refuse(run, "initial holds a NaN or an infinity");
            run->report.row = i;
        }
    return sb_ok(run);
}

strictbal_status sb_run_end(const sb_run *run, strictbal_report *report) {
    if (report) {
        size_t size = report->size;
        memcpy(report, &run->report, size < sizeof *report ? size : sizeof *report);
        report->size = size;
    }
    return run->status;
}

bool sb_fail(sb_run *run, strictbal_status status, int64_t row, int64_t column) {
    if (sb_ok(run)) {
        run->status = status;
        run->report.message = strictbal_status_message(status);
        run->report.row = row;
        run->report.column = column;
        run->unpolled_work = INT64_MAX / 2; /* so that every later poll fails at once */
    }
    return false;
}

bool sb_fail_because(sb_run *run, strictbal_status status, const char *message) {
    if (sb_ok(run)) {
        sb_fail(run, status, -1, -1);
        run->report.message = message;
    }
    return false;
}

bool sb_refuse(sb_run *run, const char *message) {
    return sb_fail_because(run, STRICTBAL_BAD_ARGUMENT, message);
}

bool sb_poll_now(sb_run *run) {
    if (!sb_ok(run))
        return false;
    run->unpolled_work = 0;
    if (run->options.interrupted && run->options.interrupted(run->options.context))
        return sb_fail(run, STRICTBAL_INTERRUPTED, -1, -1);
    return true;
}

bool sb_commit(sb_run *run) {
    if (!sb_poll_now(run))
        return false;
    run->options.interrupted = NULL;
    return true;
}

bool sb_spend(sb_run *run, int64_t steps) {
    if (!sb_solving(run))
        return false;
    if (run->options.max_steps >= 0 && steps > run->options.max_steps - run->report.steps) {
        run->report.outcome = STRICTBAL_OUT_OF_STEPS;
        return false;
    }
    run->report.steps += steps;
    return true;
}

bool sb_announce(sb_run *run, strictbal_method method, double imbalance) {
    if (run->options.callback && sb_solving(run)) {
        strictbal_progress progress = {run->report.steps, imbalance, method};
        if (run->options.callback(&progress, run->options.context)) {
            run->report.outcome = STRICTBAL_STOPPED;
            sb_poll_now(run); /* a callback that failed asks, through this, for no result */
        }
    }
    return sb_solving(run);
}
