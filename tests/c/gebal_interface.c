/* What only a C caller can ask of strictbal_gebal, for test_c_libraries.py. It is linked
 * statically, with --wrap=malloc. */
#undef NDEBUG
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <strictbal.h>
#include <string.h>

enum { N = 300, LD = N + 5 };
static double a[N * LD], b[N * LD], expected[N * LD], pivscale[N];

/* Polls and allocations draw on one count, and the one that exhausts it fails. */
static int left = -1;

static int runs_out(void *unused) {
    (void)unused;
    return left >= 0 && left-- == 0;
}

void *__real_malloc(size_t bytes);

void *__wrap_malloc(size_t bytes) {
    return runs_out(NULL) ? NULL : __real_malloc(bytes);
}

/* Full, but for two lines that can be isolated. A `decay` makes entries that a step rounds, and a
 * steep one makes a band. */
static void fill(double decay) {
    for (int i = 0; i < N; i++)
        for (int j = 0; j < LD; j++) {
            double size = exp2(i * 7 % 40 - j * 7 % 40 - decay * fabs((double)i - j));
            a[i * LD + j] = j >= N ? NAN : i == 3 || j == 250 ? -0.0 : size * sin(i + 2.0 * j * j);
        }
}

static void a_failure_at_any_point_leaves_the_input(strictbal_order order, double decay,
                                                    int strict) {
    fill(decay);
    memcpy(b, a, sizeof a);
    memcpy(expected, a, sizeof a);
    strictbal_transform transform = {N, 0, 0, pivscale};
    strictbal_options options = strictbal_default_options();
    strictbal_matrix input = strictbal_dense(STRICTBAL_FLOAT64, order, N, a, LD);
    strictbal_matrix in_place = strictbal_dense(STRICTBAL_FLOAT64, order, N, b, LD);
    strictbal_status status = (strict ? strictbal_gebal_strict : strictbal_gebal)(
        'B', &input, expected, &transform, &options, NULL);
    assert(status == STRICTBAL_OK && transform.lo >= 1 && transform.hi <= N - 2);
    int allowed = 0, interrupts = 0, shortages = 0;
    options.interrupted = runs_out;
    do {
        assert(memcmp(a, b, sizeof a) == 0);
        left = allowed;
        allowed += 1 + allowed / 32;
        status = (strict ? strictbal_gebal_strict : strictbal_gebal)('B', &in_place, b, &transform,
                                                                     &options, NULL);
        interrupts += status == STRICTBAL_INTERRUPTED;
        shortages += status == STRICTBAL_NO_MEMORY;
    } while (status == STRICTBAL_INTERRUPTED || status == STRICTBAL_NO_MEMORY);
    left = -1;
    assert(status == STRICTBAL_OK && interrupts > 1 && shortages > 1);
    assert(memcmp(b, expected, sizeof b) == 0);
}

static void bad_arguments_are_refused(void) {
    double values[] = {1, 2, 3, 4};
    strictbal_matrix m = strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 2, values, 2);
    strictbal_transform good = {2, 0, 1, pivscale}, small = {1, 0, 0, pivscale};
    strictbal_transform empty = {2, 0, 1, NULL};
    strictbal_vectors narrow = {STRICTBAL_FLOAT64, STRICTBAL_COLUMN_MAJOR, 2, 1, values};
    const strictbal_status statuses[] = {
        strictbal_gebal('\0', &m, b, &good, NULL, NULL),
        strictbal_gebal('B', NULL, b, &good, NULL, NULL),
        strictbal_gebal('B', &m, NULL, &good, NULL, NULL),
        strictbal_gebal('B', &m, b, NULL, NULL, NULL),
        strictbal_gebal('B', &m, b, &small, NULL, NULL),
        strictbal_gebal('B', &m, b, &empty, NULL, NULL),
        strictbal_gebak('B', 'R', NULL, &narrow, NULL),
        strictbal_gebak('B', 'R', &good, NULL, NULL),
        strictbal_gebak('B', 'R', &good, &narrow, NULL),
    };
    for (size_t k = 0; k < sizeof statuses / sizeof *statuses; k++)
        assert(statuses[k] == STRICTBAL_BAD_ARGUMENT);
}

int main(void) {
    for (int order = STRICTBAL_ROW_MAJOR; order <= STRICTBAL_COLUMN_MAJOR; order++) {
        a_failure_at_any_point_leaves_the_input((strictbal_order)order, 0, 0);
        a_failure_at_any_point_leaves_the_input((strictbal_order)order, 5, 0);
        a_failure_at_any_point_leaves_the_input((strictbal_order)order, 100, 0);
        a_failure_at_any_point_leaves_the_input((strictbal_order)order, 0, 1);
    }
    bad_arguments_are_refused();
    printf("passed\n");
    return 0;
}
