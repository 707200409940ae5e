#include "parallel.h"

#ifdef _WIN32
#include <windows.h>
typedef HANDLE thread_handle;
typedef volatile LONG counter;
#else
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
typedef pthread_t thread_handle;
typedef atomic_long counter;
#endif

enum { ENTRIES_IN_A_PART = 1 << 17, MOST_PARTS = 1 << 20 };

typedef struct {
    void (*work)(void *argument);
    void *argument;
    thread_handle handle;
} thread;

#ifdef _WIN32
/* Returns the count before. */
static long add(counter *count, long amount) {
    return InterlockedExchangeAdd(count, amount);
}

static DWORD WINAPI thread_main(void *self) {
    ((thread *)self)->work(((thread *)self)->argument);
    return 0;
}

static bool start(thread *helper) {
    helper->handle = CreateThread(NULL, 0, thread_main, helper, 0, NULL);
    return helper->handle != NULL;
}

static void join(const thread *helper) {
    WaitForSingleObject(helper->handle, INFINITE);
    CloseHandle(helper->handle);
}

static void give_way(void) {
    SwitchToThread();
}
#else
static long add(counter *count, long amount) {
    return atomic_fetch_add(count, amount);
}

static void *thread_main(void *self) {
    ((thread *)self)->work(((thread *)self)->argument);
    return NULL;
}

static bool start(thread *helper) {
    return pthread_create(&helper->handle, NULL, thread_main, helper) == 0;
}

static void join(const thread *helper) {
    pthread_join(helper->handle, NULL);
}

static void give_way(void) {
    sched_yield();
}
#endif

/* Helper k gets the argument at first + k * step bytes. Returns how many have started: a thread
 * that cannot start only leaves more parts to the others. */
static int32_t start_helpers(thread *helpers, int32_t count, void (*work)(void *), void *first,
                             size_t step) {
    int32_t started = 0;
    for (; started < count && started < SB_MOST_THREADS; started++) {
        helpers[started] =
            (thread){.work = work, .argument = (char *)first + (size_t)started * step};
        if (!start(&helpers[started]))
            break;
    }
    return started;
}

/* ---- Passes over the rows ---- */

typedef struct {
    int32_t n, parts;
    sb_task task;
    void *context;
    counter claimed;
} pass;

static int32_t cut(const pass *shared, int64_t part) {
    return part == shared->parts ? shared->n : (int32_t)(shared->n * part / shared->parts / 8 * 8);
}

static bool run_one_part(pass *shared) {
    long part = add(&shared->claimed, 1);
    if (part >= shared->parts)
        return false;
    shared->task(shared->context, (int32_t)part, cut(shared, part), cut(shared, part + 1));
    return true;
}

static void run_parts(void *shared) {
    while (run_one_part(shared))
        continue;
}

void sb_for_parts(sb_run *run, sb_workload load, int32_t parts, sb_task task, void *context) {
    if (!sb_ok(run))
        return;
    if (parts == 1) {
        task(context, 0, 0, load.rows);
        sb_poll(run, load.entries);
        return;
    }
    pass shared = {load.rows, parts, task, context, 0};
    thread helpers[SB_MOST_THREADS];
    const int32_t workers = run->options.workers < parts ? run->options.workers : parts;
    int32_t started = start_helpers(helpers, workers - 1, run_parts, &shared, 0);
    while (run_one_part(&shared))
        if (!sb_poll(run, load.entries / parts))
            add(&shared.claimed, parts);
    while (started > 0)
        join(&helpers[--started]);
}

void sb_for_rows(sb_run *run, sb_workload load, sb_task task, void *context) {
    int64_t parts = (load.entries + load.rows) / ENTRIES_IN_A_PART + 1;
    sb_for_parts(run, load, parts < MOST_PARTS ? (int32_t)parts : MOST_PARTS, task, context);
}

/* ---- Parts that poll ---- */

typedef struct {
    int32_t parts;
    sb_long_task task;
    void *context;
    counter claimed, finished, abandoned;
} team;

typedef struct {
    team *shared;
    int32_t number, part; /* the last that it took */
    sb_run run;
} worker;

static int is_abandoned(void *shared) {
    return add(&((team *)shared)->abandoned, 0) != 0;
}

static void run_long_parts(void *self) {
    worker *own = self;
    team *shared = own->shared;
    sb_run run = own->run; /* away from the cache lines of the others */
    while (sb_ok(&run) && (own->part = (int32_t)add(&shared->claimed, 1)) < shared->parts)
        shared->task(shared->context, &run, own->number, own->part);
    if (!sb_ok(&run))
        add(&shared->claimed, shared->parts);
    own->run = run;
    add(&shared->finished, 1);
}

int32_t sb_for_long_parts(sb_run *run, int32_t workers, int32_t parts, sb_long_task task,
                          void *context) {
    team shared = {parts, task, context, 0, 0, 0};
    worker all[SB_MOST_THREADS];
    thread helpers[SB_MOST_THREADS];
    all[0] = (worker){&shared, 0, 0, *run};
    for (int32_t k = 1; k < workers; k++) {
        all[k] = (worker){&shared, k, 0, *run};
        all[k].run.options.callback = NULL;
        all[k].run.options.interrupted = is_abandoned;
        all[k].run.options.context = &shared;
    }
    const int32_t started =
        start_helpers(helpers, workers - 1, run_long_parts, all + 1, sizeof *all);
    run_long_parts(all);
    if (all[0].run.status == STRICTBAL_INTERRUPTED)
        sb_fail(run, STRICTBAL_INTERRUPTED, -1, -1);
    while (add(&shared.finished, 0) <= started && sb_poll_now(run))
        give_way();
    add(&shared.abandoned, 1);
    int32_t first = 0;
    for (int32_t k = 1; k <= started; k++) {
        join(&helpers[k - 1]);
        if (!sb_ok(&all[k].run) && (sb_ok(&all[first].run) || all[k].part < all[first].part))
            first = k;
    }
    if (sb_ok(run) && !sb_ok(&all[first].run))
        sb_fail_as(run, all[first].run.status, &all[first].run.report);
    return first;
}
