#include "parallel.h"

#ifdef _WIN32
#include <windows.h>
typedef HANDLE thread;
typedef volatile LONG counter;
#else
#include <pthread.h>
#include <stdatomic.h>
typedef pthread_t thread;
typedef atomic_long counter;
#endif

enum { MOST_THREADS = 64, ENTRIES_IN_A_PART = 1 << 17, MOST_PARTS = 1 << 20 };

typedef struct {
    int32_t n, parts;
    sb_task task;
    void *context;
    counter claimed;
} pass;

static void work(pass *shared);

#ifdef _WIN32
static long claim(pass *shared, long parts) {
    return InterlockedExchangeAdd(&shared->claimed, parts);
}

static DWORD WINAPI thread_main(void *shared) {
    work(shared);
    return 0;
}

static bool start(thread *helper, pass *shared) {
    *helper = CreateThread(NULL, 0, thread_main, shared, 0, NULL);
    return *helper != NULL;
}

static void join(thread helper) {
    WaitForSingleObject(helper, INFINITE);
    CloseHandle(helper);
}
#else
static long claim(pass *shared, long parts) {
    return atomic_fetch_add(&shared->claimed, parts);
}

static void *thread_main(void *shared) {
    work(shared);
    return NULL;
}

static bool start(thread *helper, pass *shared) {
    return pthread_create(helper, NULL, thread_main, shared) == 0;
}

static void join(thread helper) {
    pthread_join(helper, NULL);
}
#endif

static int32_t cut(const pass *shared, int64_t part) {
    return part == shared->parts ? shared->n : (int32_t)(shared->n * part / shared->parts / 8 * 8);
}

static bool run_one_part(pass *shared) {
    long part = claim(shared, 1);
    if (part >= shared->parts)
        return false;
    shared->task(shared->context, (int32_t)part, cut(shared, part), cut(shared, part + 1));
    return true;
}

static void work(pass *shared) {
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
    thread helpers[MOST_THREADS];
    int started = 0;
    /* A thread that cannot start only leaves more parts to the others. */
    while (started + 1 < run->options.workers && started + 1 < parts && started < MOST_THREADS &&
           start(&helpers[started], &shared))
        started++;
    while (run_one_part(&shared))
        if (!sb_poll(run, load.entries / parts))
            claim(&shared, parts);
    while (started > 0)
        join(helpers[--started]);
}

void sb_for_rows(sb_run *run, sb_workload load, sb_task task, void *context) {
    int64_t parts = (load.entries + load.rows) / ENTRIES_IN_A_PART + 1;
    sb_for_parts(run, load, parts < MOST_PARTS ? (int32_t)parts : MOST_PARTS, task, context);
}
