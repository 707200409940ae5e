/* Inputs that recursion, or an offset of 32 bits, would not survive. */
#include "verify.h"

#include <math.h>
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { LONG_CHAIN = 10000000, SMALL_STACK = 128 << 10 };
#define TWO_TO_31 (INT64_C(1) << 31)

static void *run_trial(void *t) {
    CHECK(trial_run(t) == STRICTBAL_OK);
    return NULL;
}

static trial run_on_a_small_stack(recipe r) {
    trial t = trial_new(r);
    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(!pthread_attr_init(&attributes) && !pthread_attr_setstacksize(&attributes, SMALL_STACK));
    CHECK(!pthread_create(&thread, &attributes, run_trial, &t) && !pthread_join(thread, NULL));
    pthread_attr_destroy(&attributes);
    return t;
}

static void check_long_chain(family kind, strictbal_method method, int64_t block_count) {
    /* The exact method is the slowest, and a tenth of the chain would overflow this stack too. */
    recipe r = plain_recipe(kind, method == STRICTBAL_EXACT ? LONG_CHAIN / 10 : LONG_CHAIN, 32);
    r.in_place = true;
    r.options.method = method;
    r.options.p = method == STRICTBAL_EXACT ? INFINITY : 2;
    trial t = run_on_a_small_stack(r);
    CHECK(t.report.outcome == STRICTBAL_CONVERGED && t.report.block_count == block_count);
    verify_balance(&t);
    trial_free(&t);
}

static void a_path_of_ten_million_indices_is_balanced(void) {
    check_long_chain(PATH, STRICTBAL_AUTO, 1);
    check_long_chain(ONE_WAY, STRICTBAL_AUTO, LONG_CHAIN);
}

static void a_ring_of_ten_million_indices_is_balanced(void) {
    check_long_chain(RING, STRICTBAL_AUTO, 1);
    check_long_chain(RING, STRICTBAL_EXACT, 1);
}

static void gebal_isolates_ten_million_eigenvalues(void) {
    recipe r = plain_recipe(ONE_WAY, LONG_CHAIN, 32);
    r.routine = GEBAL;
    trial t = run_on_a_small_stack(r);
    CHECK(t.transform.lo == t.transform.hi);
    verify_gebal(&t);
    trial_free(&t);
}

/* The last rows lie past 2^32 entries, in address space that is otherwise never touched. */
static void a_huge_leading_dimension_changes_no_result(void) {
    for (int number = 0; number < 2 * RECIPES; number += 3) {
        recipe r = numbered_recipe(number + number / RECIPES, (routine)(number / 21 % 6));
        if (r.index_bits || r.n < 3)
            continue;
        const uint64_t expected = result_of(r);
        r.padding = 3 * TWO_TO_31 / (r.n - 1);
        CHECK(result_of(r) == expected);
    }
}

static void gebak_takes_a_huge_leading_dimension(void) {
    const size_t bytes = (2 * (size_t)TWO_TO_31 + 3) * sizeof(float);
    strictbal_transform transform = {3, 0, 1, (double[]){2, 4, 1}};
    for (int order = 0; order < 2; order++) {
        float *v = map_zeros(bytes), *last = v + (order ? 2 * TWO_TO_31 : 2);
        const int64_t step = order ? 1 : TWO_TO_31;
        for (int i = 0; i < 3; i++)
            last[i * step] = (float)(i + 1);
        strictbal_vectors vectors = {STRICTBAL_FLOAT32, (strictbal_order)order, 3, TWO_TO_31, v};
        CHECK(strictbal_gebak('B', 'R', &transform, &vectors, NULL) == STRICTBAL_OK);
        CHECK(last[0] == 3 && last[step] == 8 && last[2 * step] == 2);
        munmap(v, bytes);
    }
}

/* Zero pages that are quick to read too, where the system has huge ones. */
static void *map_huge_zeros(size_t bytes) {
    void *room = map_zeros(bytes);
    (void)madvise(room, bytes, MADV_HUGEPAGE);
    return room;
}

/* The last two indices form the only cycle; all else is zero. */
static void a_dense_matrix_of_more_than_2_to_31_entries_is_balanced(void) {
    const int64_t n = 46400;
    const size_t bytes = (size_t)(n * n) * sizeof(float);
    float *values = map_huge_zeros(bytes), *above = values + n * n - n - 1, *below = above + n - 1;
    *above = 64;
    *below = 1;
    const strictbal_matrix a = strictbal_dense(STRICTBAL_FLOAT32, 0, n, values, n);
    strictbal_report report = strictbal_empty_report();
    strictbal_options options = strictbal_default_options();
    options.method = STRICTBAL_CYCLIC; /* whose first step is exact */
    CHECK(above - values > TWO_TO_31);
    CHECK(!strictbal_balance(&a, values, NULL, NULL, &options, &report));
    CHECK(*above == 8 && *below == 8 && report.block_count == n - 1);
    munmap(values, bytes);
}

/* Rows of 0 .. n - 1 without end, as one small file mapped again and again. */
static int64_t *map_full_rows(int64_t n, size_t bytes) {
    const size_t chunk = 64 * (size_t)n * sizeof(int64_t);
    const int file = memfd_create("indices", 0);
    CHECK(file >= 0 && ftruncate(file, (off_t)chunk) == 0 && bytes % chunk == 0);
    int64_t *indices = map_zeros(bytes);
    for (size_t at = 0; at < bytes; at += chunk)
        CHECK(mmap((char *)indices + at, chunk, PROT_READ | PROT_WRITE,
                   MAP_SHARED | MAP_FIXED | MAP_POPULATE, file, 0) != MAP_FAILED);
    close(file);
    for (int64_t at = 0; at < 64 * n; at++)
        indices[at] = at % n;
    return indices;
}

/* The same cycle among stored zeros. The library's own copy of the indices takes 8 GiB. */
static void a_sparse_matrix_of_more_than_2_to_31_entries_is_measured(void) {
    const int64_t n = 46400, nnz = n * n;
    float *values = map_huge_zeros((size_t)nnz * sizeof *values);
    int64_t *offsets = map_zeros((size_t)(n + 1) * sizeof *offsets);
    for (int64_t i = 0; i <= n; i++)
        offsets[i] = i * n;
    values[nnz - n - 1] = 64;
    values[nnz - 2] = 1;
    const strictbal_matrix a = strictbal_sparse(STRICTBAL_FLOAT32, 0, n, nnz, values, 64, offsets,
                                                map_full_rows(n, (size_t)nnz * sizeof(int64_t)));
    strictbal_report report = strictbal_empty_report();
    CHECK(strictbal_imbalance(&a, STRICTBAL_STRICT_IMBALANCE, NULL, &report) == STRICTBAL_OK);
    CHECK(is_close(report.imbalance, 63) && report.block_count == n - 1);
}

int main(int count, char **arguments) {
    if (count > 1 && strcmp(arguments[1], "huge") == 0) {
        RUN(a_sparse_matrix_of_more_than_2_to_31_entries_is_measured);
        return 0;
    }
    RUN(a_huge_leading_dimension_changes_no_result);
    RUN(gebak_takes_a_huge_leading_dimension);
    RUN(a_dense_matrix_of_more_than_2_to_31_entries_is_balanced);
    RUN(a_path_of_ten_million_indices_is_balanced);
    RUN(gebal_isolates_ten_million_eigenvalues);
    RUN(a_ring_of_ten_million_indices_is_balanced);
}
