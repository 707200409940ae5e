/* How long an interrupt waits: the longest stretch without a poll, and the way out after one. Both
 * are in the calling thread's CPU time, which a busy machine hardly changes.
 *
 *     test_latency [large] [NUMBER]   ten times the entries; only the case of that number
 */
#include "trial.h"

#include <execinfo.h>
#include <math.h>
#include <string.h>
#include <time.h>

typedef struct {
    const char *name;
    routine routine;
    family family;
    bool sparse, in_place;
    strictbal_method method;
    double p;
    int radix;
    double sweeps; /* max_steps / n: enough to reach each stage once */
} scenario;

static const scenario scenarios[] = {
    {"dense, auto", BALANCE, FULL, false, false, STRICTBAL_AUTO, 2, 0, 9},
    {"dense, auto, in place", BALANCE, FULL, false, true, STRICTBAL_AUTO, 2, 0, 9},
    {"dense, cyclic, p = 3, in place", BALANCE, FULL, false, true, STRICTBAL_CYCLIC, 3, 0, 2},
    {"dense, strict", BALANCE, FULL, false, false, STRICTBAL_STRICT, 2, 0, 0.1},
    {"dense, newton", BALANCE, FULL, false, false, STRICTBAL_NEWTON, 1, 0, 1},
    {"dense, exact", BALANCE, FULL, false, false, STRICTBAL_EXACT, INFINITY, 0, 1.5},
    {"dense path, in place", BALANCE, PATH, false, true, STRICTBAL_AUTO, 2, 2, 99},
    {"dense, imbalance", WEAK_IMBALANCE, FULL, false, false, STRICTBAL_AUTO, 1.5, 0, 0},
    {"dense, gebal", GEBAL, FULL, false, false, STRICTBAL_AUTO, 2, 0, 0},
    {"dense, gebal, in place", GEBAL, FULL, false, true, STRICTBAL_AUTO, 2, 0, 0},
    {"dense reducible, gebal", GEBAL, REDUCIBLE, false, false, STRICTBAL_AUTO, 2, 0, 0},
    {"dense reducible, gebal, in place", GEBAL, REDUCIBLE, false, true, STRICTBAL_AUTO, 2, 0, 0},
    {"dense wild, gebal, in place", GEBAL, WILD, false, true, STRICTBAL_AUTO, 2, 0, 0},
    {"dense, gebal_strict", GEBAL_STRICT, FULL, false, false, STRICTBAL_AUTO, 2, 0, 9},
    {"scattered, auto, in place", BALANCE, SCATTERED, true, true, STRICTBAL_AUTO, 2, 0, 3},
    {"scattered, strict", BALANCE, SCATTERED, true, false, STRICTBAL_STRICT, 2, 0, 0.02},
    {"scattered, imbalance", IMBALANCE, SCATTERED, true, false, STRICTBAL_AUTO, 3, 0, 0},
    {"wild, cyclic, radix 2", BALANCE, WILD, true, false, STRICTBAL_CYCLIC, 2, 2, 1},
    {"grid, newton", BALANCE, GRID, true, false, STRICTBAL_NEWTON, 2, 0, 1},
    {"grid, exact", BALANCE, GRID, true, false, STRICTBAL_EXACT, INFINITY, 0, 1.2},
    {"ring, newton", BALANCE, RING, true, false, STRICTBAL_NEWTON, 2, 0, 4},
    {"ring, exact", BALANCE, RING, true, false, STRICTBAL_EXACT, INFINITY, 0, 99},
    {"path, auto, radix 2", BALANCE, PATH, true, true, STRICTBAL_AUTO, 2, 2, 20},
    {"star, strict", BALANCE, STAR, true, false, STRICTBAL_STRICT, 2, 0, 1e-5},
    {"star, newton", BALANCE, STAR, true, false, STRICTBAL_NEWTON, 2, 0, 1},
    {"star, exact", BALANCE, STAR, true, false, STRICTBAL_EXACT, INFINITY, 0, 1.2},
    {"reducible, auto", BALANCE, REDUCIBLE, true, false, STRICTBAL_AUTO, 2, 0, 3},
    {"reducible, gebal, in place", GEBAL, REDUCIBLE, true, true, STRICTBAL_AUTO, 2, 0, 0},
    {"reducible, gebal_strict", GEBAL_STRICT, REDUCIBLE, true, false, STRICTBAL_AUTO, 2, 0, 2},
    {"dense, pencil", PENCIL, FULL, false, false, STRICTBAL_AUTO, 2, 2, 0},
    {"dense, pencil, p = 3", PENCIL, FULL, false, false, STRICTBAL_AUTO, 3, 0, 0},
    {"path, pencil", PENCIL, PATH, true, false, STRICTBAL_AUTO, 2, 2, 0},
    {"reducible, pencil", PENCIL, REDUCIBLE, true, false, STRICTBAL_AUTO, 2, 2, 0},
    {"scattered, from a start", BALANCE, SCATTERED, true, false, STRICTBAL_AUTO, 2, 0, 2},
    {"wild, in groups, radix 2", BALANCE, WILD, true, true, STRICTBAL_CYCLIC, 2, 2, 1},
    {"dense, in groups, from a start", BALANCE, FULL, false, true, STRICTBAL_AUTO, 3, 0, 2},
};

typedef struct {
    double last, longest;
    long polls, stop_at;
    double bound;
} stopwatch;

static double cpu_seconds(void) {
    struct timespec now;
    CHECK(clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now) == 0);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static int lap(void *context) {
    stopwatch *watch = context;
    const double stretch = cpu_seconds() - watch->last;
    watch->longest = fmax(watch->longest, stretch);
    watch->last += stretch;
    if (stretch > watch->bound) {
        void *trace[6];
        fprintf(stderr, "%.0f ms passed before this poll (see addr2line):\n", 1e3 * stretch);
        backtrace_symbols_fd(trace, backtrace(trace, COUNT(trace)), fileno(stderr));
    }
    return ++watch->polls == watch->stop_at;
}

/* `way_out` is from the last poll to the return. */
static stopwatch time_run(recipe r, long stop_at, double bound, double *way_out) {
    stopwatch watch = {.stop_at = stop_at, .bound = bound};
    r.options.interrupted = lap;
    r.options.context = &watch;
    trial t = trial_new(r);
    /* The zeros of a real input are in memory already. */
    for (size_t at = 0; at < t.bytes && r.in_place; at += 4096)
        ((volatile char *)t.b)[at] = ((char *)t.b)[at];
    watch.last = cpu_seconds();
    CHECK(trial_run(&t) == (stop_at ? STRICTBAL_INTERRUPTED : STRICTBAL_OK));
    *way_out = cpu_seconds() - watch.last;
    trial_free(&t);
    return watch;
}

static bool is_prompt(int number, bool large, double bound) {
    const scenario *s = &scenarios[number];
    const int64_t n = s->sparse ? (large ? 10000000 : 1000000) : large ? 10000 : 3000;
    recipe r = plain_recipe(s->family, n, s->sparse ? 32 : 0);
    r.routine = s->routine;
    r.in_place = s->in_place;
    r.start = strstr(s->name, "from a start") ? 1 : 0;
    r.group_size = strstr(s->name, "in groups") ? 3 : 0;
    r.seed = strstr(s->name, "in groups") != NULL; /* scattered ones */
    r.options.method = s->method;
    r.options.p = s->p;
    r.options.radix = s->radix;
    r.options.max_steps = (int64_t)(s->sweeps * (double)n);

    double ending, unwinding;
    const stopwatch whole = time_run(r, 0, bound, &ending);
    time_run(r, 1 + whole.polls * (1 + number % 3) / 5, INFINITY, &unwinding);
    printf("%2d %-34s %8.1f %8.1f %8.1f\n", number, s->name, 1e3 * whole.longest, 1e3 * ending,
           1e3 * unwinding);
    fflush(stdout);
    return fmax(whole.longest, fmax(ending, unwinding)) <= bound;
}

int main(int count, char **arguments) {
    const bool large = count > 1 && strcmp(arguments[1], "large") == 0;
    const int only = count > 1 + large ? atoi(arguments[1 + large]) : -1;
    const double bound = 0.2;
    int slow = 0;
    printf("%-37s %8s %8s %8s\n", "milliseconds", "no poll", "ending", "way out");
    for (int number = 0; number < COUNT(scenarios); number++) {
        /* A missing poll shows every time; a stall of the machine does not. */
        bool prompt = only >= 0 && number != only;
        for (int tries = large ? 1 : 3; tries > 0 && !prompt; tries--)
            prompt = is_prompt(number, large, bound);
        slow += !prompt;
    }
    printf("%d over %g s\n", slow, bound);
    return slow > 0;
}
