/* Each allocation fails in turn, and each poll is answered with an interrupt in turn. The library
 * is built to ask at every poll, so small inputs reach them all. */
#include "faults.h"
#include "trial.h"

#include <execinfo.h>
#include <string.h>

enum { ROUTINES = PENCIL + 1 };

/* Half of the recipes are for strictbal_balance, which has the most stages. */
static recipe recipe_for(int turn) {
    return numbered_recipe(turn * 7, turn % 2 ? (routine)(turn / 2 % ROUTINES) : BALANCE);
}

/* Large and full enough for the quick path. */
static recipe dense_pencil(void) {
    recipe r = plain_recipe(FULL, 40, 0);
    r.routine = PENCIL;
    return r;
}

static int go_on(const strictbal_progress *progress, void *context) {
    (void)progress, (void)context;
    return 0;
}

static int never(void *context) {
    (void)context;
    return 0;
}

/* Runs that must fail share one trial, and its copy shows that they leave the input alone. */
static void check_failure(trial *t, const trial *copy, long allocation, strictbal_status expected) {
    faults_begin(allocation, 0xff);
    const strictbal_status status = trial_run(t);
    faults_end();
    CHECK(status == expected);
    CHECK(strcmp(t->report.message, strictbal_status_message(expected)) == 0);
    CHECK(faults_leaked() == 0);
    CHECK(memcmp(t->a.values, copy->a.values, t->bytes) == 0);
    CHECK(!t->initial || memcmp(t->initial, copy->initial, (size_t)t->a.n * sizeof(double)) == 0);
    CHECK(!t->second || memcmp(t->second->a.values, copy->second->a.values, t->second->bytes) == 0);
}

/* Returns the digest of the result. */
static uint64_t run_watched(recipe r, int filling, long *allocations) {
    trial t = trial_new(r);
    faults_begin(0, filling);
    CHECK(trial_run(&t) == STRICTBAL_OK);
    *allocations = faults_end();
    CHECK(faults_leaked() == 0);
    const uint64_t digest = digest_of_result(&t);
    trial_free(&t);
    return digest;
}

static void no_result_depends_on_what_new_memory_holds(void) {
    for (int turn = 0; turn < 600; turn++) {
        long allocations;
        const uint64_t expected = run_watched(recipe_for(turn), 0, &allocations);
        CHECK(run_watched(recipe_for(turn), 0xff, &allocations) == expected);
        CHECK(run_watched(recipe_for(turn), 0x41, &allocations) == expected);
    }
}

static long fail_each_allocation(recipe r) {
    long allocations;
    run_watched(r, 0xff, &allocations);
    trial t = trial_new(r), copy = trial_new(r);
    for (long failing = 1; failing <= allocations; failing++)
        check_failure(&t, &copy, failing, STRICTBAL_NO_MEMORY);
    trial_free(&t);
    trial_free(&copy);
    return allocations;
}

static void each_failed_allocation_leaks_nothing_and_leaves_the_input(void) {
    long total = 0;
    for (int turn = 0; turn < 400; turn++) {
        recipe r = recipe_for(turn);
        r.options.callback = turn % 5 < 2 ? go_on : NULL;
        r.options.interrupted = turn % 7 < 3 ? never : NULL;
        if (r.options.max_steps < 0)
            r.options.max_steps = 30 * r.n; /* later rounds repeat the same allocations */
        total += fail_each_allocation(r);
    }
    /* Only a large dense matrix has its sums taken in parts. */
    recipe large = plain_recipe(FULL, 800, 0);
    large.in_place = true;
    total += fail_each_allocation(large);
    total += fail_each_allocation(dense_pencil());
    CHECK(total > 4000);
    printf("%ld allocations failed\n", total);
}

/* A run polls many thousands of times, but from few places. A place is a whole call stack. */
enum { MOST_PLACES = 512, MOST_FRAMES = 24 };

typedef struct {
    long polls, stop_at;
    int count;
    struct {
        uintptr_t stack;
        long first, second, last;
    } places[MOST_PLACES];
} census;

static int note_place(void *context) {
    census *seen = context;
    void *frames[MOST_FRAMES];
    uintptr_t stack = 0;
    for (int depth = backtrace(frames, MOST_FRAMES); depth > 0; depth--)
        stack = stack * 1000003 + (uintptr_t)frames[depth - 1];
    int k = seen->count - 1;
    while (k >= 0 && seen->places[k].stack != stack)
        k--;
    seen->polls++;
    if (k < 0) {
        CHECK(seen->count < MOST_PLACES);
        k = seen->count++;
        seen->places[k].stack = stack;
        seen->places[k].first = seen->places[k].second = seen->polls;
    } else if (seen->places[k].second == seen->places[k].first) {
        seen->places[k].second = seen->polls;
    }
    seen->places[k].last = seen->polls;
    return 0;
}

static int stop_in_turn(void *context) {
    census *seen = context;
    return ++seen->polls == seen->stop_at;
}

static int interrupt_at_each_place(recipe r) {
    static census seen;
    long allocations;
    seen.polls = seen.count = 0;
    r.options.workers = 1; /* with more, the share of this thread varies */
    r.options.context = &seen;
    r.options.interrupted = note_place;
    run_watched(r, 0xff, &allocations);

    r.options.interrupted = stop_in_turn;
    trial t = trial_new(r), copy = trial_new(r);
    for (int k = 0; k < 3 * seen.count; k++) {
        const long turns[] = {seen.places[k / 3].first, seen.places[k / 3].second,
                              seen.places[k / 3].last};
        seen.polls = 0;
        seen.stop_at = turns[k % 3];
        check_failure(&t, &copy, 0, STRICTBAL_INTERRUPTED);
        CHECK(seen.polls == seen.stop_at);
    }
    trial_free(&t);
    trial_free(&copy);
    return 3 * seen.count;
}

static void an_interrupt_at_any_poll_leaks_nothing_and_leaves_the_input(void) {
    long total = 0;
    for (int turn = 0; turn < 400; turn++) {
        recipe r = recipe_for(turn);
        r.options.callback = turn % 5 < 2 ? go_on : NULL;
        if (r.options.max_steps < 0)
            r.options.max_steps = 30 * r.n;
        total += interrupt_at_each_place(r);
    }
    total += interrupt_at_each_place(dense_pencil());
    CHECK(total > 10000);
    printf("%ld interrupts\n", total);
}

int main(void) {
    RUN(no_result_depends_on_what_new_memory_holds);
    RUN(each_failed_allocation_leaks_nothing_and_leaves_the_input);
    RUN(an_interrupt_at_any_poll_leaks_nothing_and_leaves_the_input);
}
