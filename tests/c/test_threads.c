/* Threads inside a call and around it give the serial result. Built with ThreadSanitizer. */
#include "faults.h"
#include "trial.h"

#include <pthread.h>

enum { THREADS = 8, SMALL = 150, LARGE = 7 };

/* Each is large enough to be cut into parts, and between them they take every parallel pass. */
static recipe large_recipe(int k) {
    const recipe recipes[LARGE] = {plain_recipe(FULL, 1030, 0), plain_recipe(FULL, 1030, 0),
                                   plain_recipe(FULL, 520, 0),  plain_recipe(PATH, 700, 0),
                                   plain_recipe(FULL, 1030, 0), plain_recipe(SCATTERED, 40000, 32),
                                   plain_recipe(FULL, 1030, 0)};
    recipe r = recipes[k];
    r.in_place = k % 2;
    r.type = k == 1 ? STRICTBAL_COMPLEX64 : STRICTBAL_FLOAT64;
    r.options.p = k == 2 ? 3 : 2;
    r.options.eps = 0.1;
    r.routine = k == 4 ? IMBALANCE : k == 6 ? GEBAL_STRICT : BALANCE;
    return r;
}

static recipe small_recipe(int k) {
    return numbered_recipe(k * 19, (routine)(k / 2 % (PENCIL + 1)));
}

static void *run_all_small(void *results) {
    for (int k = 0; k < SMALL; k++)
        ((uint64_t *)results)[k] = result_of(small_recipe(k));
    return NULL;
}

/* This goes first, so that the threads also race to choose the kernels. */
static void eight_threads_give_the_serial_results(void) {
    static uint64_t results[THREADS][SMALL], serial[SMALL];
    pthread_t threads[THREADS];
    for (int t = 0; t < THREADS; t++)
        CHECK(pthread_create(&threads[t], NULL, run_all_small, results[t]) == 0);
    for (int t = 0; t < THREADS; t++)
        CHECK(pthread_join(threads[t], NULL) == 0);
    run_all_small(serial);
    for (int t = 0; t < THREADS; t++)
        for (int k = 0; k < SMALL; k++)
            CHECK(results[t][k] == serial[k]);
}

static void *run_trial(void *t) {
    CHECK(trial_run(t) == STRICTBAL_OK);
    return NULL;
}

static void threads_may_share_an_input(void) {
    for (int k = 0; k < 60; k++) {
        recipe r = small_recipe(k);
        r.in_place = false;
        trial trials[3] = {trial_new(r), trial_new(r), trial_new(r)};
        const strictbal_matrix own = trials[1].a;
        pthread_t other;
        trials[1].a = trials[0].a;
        CHECK(pthread_create(&other, NULL, run_trial, &trials[1]) == 0);
        run_trial(&trials[0]);
        CHECK(pthread_join(other, NULL) == 0);
        trials[1].a = own;
        run_trial(&trials[2]);
        CHECK(digest_of_result(&trials[0]) == digest_of_result(&trials[2]));
        CHECK(digest_of_result(&trials[1]) == digest_of_result(&trials[2]));
        for (int t = 0; t < COUNT(trials); t++)
            trial_free(&trials[t]);
    }
}

static void workers_give_the_serial_result_even_if_few_can_start(void) {
    for (int k = 0; k < LARGE; k++) {
        recipe r = large_recipe(k);
        const long before = faults_threads_started();
        const uint64_t serial = result_of(r);
        CHECK(faults_threads_started() == before);
        r.options.workers = k % 2 ? THREADS : 1000;
        CHECK(result_of(r) == serial);
        CHECK(faults_threads_started() > before);
        faults_allow_threads(k % 2);
        CHECK(result_of(r) == serial);
        faults_allow_threads(-1);
    }
}

typedef struct {
    pthread_t caller;
    long threads; /* interrupt once that many have been started */
} watch;

static int interrupt_a_parallel_pass(void *context) {
    const watch *w = context;
    CHECK(pthread_equal(pthread_self(), w->caller));
    return faults_threads_started() >= w->threads;
}

static void an_interrupt_reaches_the_calling_thread_and_ends_the_workers(void) {
    for (int k = 0; k < LARGE; k++) {
        watch w = {pthread_self(), faults_threads_started() + 1};
        recipe r = large_recipe(k);
        if (r.routine == IMBALANCE)
            continue; /* its one parallel pass is its last, and the workers may take all of it */
        r.in_place = true;
        r.options.workers = THREADS;
        r.options.interrupted = interrupt_a_parallel_pass;
        r.options.context = &w;
        trial t = trial_new(r);
        const uint64_t input = digest_of_entries(&t, t.a.values);
        if (r.family == PATH)
            w.threads = 0; /* its one parallel pass is the one that overwrites the input */
        CHECK(trial_run(&t) == STRICTBAL_INTERRUPTED);
        CHECK(digest_of_entries(&t, t.a.values) == input);
        trial_free(&t);
    }
}

int main(void) {
    RUN(eight_threads_give_the_serial_results);
    RUN(threads_may_share_an_input);
    RUN(workers_give_the_serial_result_even_if_few_can_start);
    RUN(an_interrupt_reaches_the_calling_thread_and_ends_the_workers);
}
