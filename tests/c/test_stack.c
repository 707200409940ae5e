/* The calls on stacks: every layout, every refusal, and every allocation and poll failed in turn.
 */
#include "check.h"
#include "faults.h"
#include "strictbal.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

enum { COUNT_OF_MEMBERS = 11, MOST_ORDER = 5, MOST_REALS = 2 * 1024 };
typedef enum { BALANCE, GEBAL, GEBAL_STRICT, MEASURE } work;
typedef enum { PACKED, PADDED, INTERLEAVED } layout;

typedef struct {
    double values[MOST_REALS], b[MOST_REALS];
    double x[COUNT_OF_MEMBERS * MOST_ORDER], imbalance[COUNT_OF_MEMBERS];
    int64_t blocks[COUNT_OF_MEMBERS * MOST_ORDER], lo[COUNT_OF_MEMBERS], hi[COUNT_OF_MEMBERS];
    strictbal_outcome outcome[COUNT_OF_MEMBERS];
    strictbal_matrix first;
    strictbal_stack stack;
} trial;

static bool is_single(strictbal_type type) {
    return type == STRICTBAL_FLOAT32 || type == STRICTBAL_COMPLEX64;
}

static int64_t parts_of(strictbal_type type) {
    return type >= STRICTBAL_COMPLEX64 ? 2 : 1;
}

static size_t size_of(strictbal_type type) {
    return (size_t)parts_of(type) * (is_single(type) ? 4 : 8);
}

static char *element(const trial *t, const double *array, int64_t k, int64_t i, int64_t j) {
    return (char *)array +
           (size_t)(k * t->stack.stride + i * t->first.ld + j) * size_of(t->first.type);
}

static void put(trial *t, int64_t k, int64_t i, int64_t j, double x) {
    const float narrow[] = {(float)x, (float)(x / 3)};
    const double wide[] = {x, x / 3};
    memcpy(element(t, t->values, k, i, j), is_single(t->first.type) ? (void *)narrow : (void *)wide,
           size_of(t->first.type));
}

/* Member 2 is triangular. Member 5 spans the type's range, so that its factors alone do not give
 * its B. The padding is NaN. */
static void begin(trial *t, strictbal_type type, strictbal_order order, int64_t n, layout how) {
    const int64_t ld = how == PACKED ? n : how == PADDED ? n + 2 : n * COUNT_OF_MEMBERS;
    memset(t, 0xff, sizeof *t);
    t->first = strictbal_dense(type, order, n, t->values, ld);
    t->stack = (strictbal_stack){.count = COUNT_OF_MEMBERS,
                                 .stride = how == INTERLEAVED ? n : n * ld + (how == PADDED),
                                 .log2_scale = t->x,
                                 .pivscale = t->x,
                                 .blocks = t->blocks,
                                 .imbalance = t->imbalance,
                                 .outcome = t->outcome,
                                 .lo = t->lo,
                                 .hi = t->hi};
    for (int64_t k = 0; k < COUNT_OF_MEMBERS; k++)
        for (int64_t i = 0; i < n; i++)
            for (int64_t j = 0; j < n; j++) {
                const int64_t step = k != 5            ? k % 7
                                     : is_single(type) ? 120 / (n - 1)
                                                       : 1010 / (n - 1);
                const double x =
                    ldexp(1.1 + sin((double)(k + 3 * i + j * j)), (int)(step * (j - i)));
                put(t, k, i, j, k == 2 && j < i ? 0 : x);
            }
    snprintf(check_subject, sizeof check_subject, "type %d, order %d, n %d, layout %d", type, order,
             (int)n, how);
}

static strictbal_status call(trial *t, work what, void *b, const strictbal_options *options,
                             strictbal_report *report) {
    if (what == BALANCE)
        return strictbal_balance_stack(&t->first, b, &t->stack, options, report);
    if (what == MEASURE)
        return strictbal_imbalance_stack(&t->first, STRICTBAL_STRICT_IMBALANCE, &t->stack, options,
                                         report);
    return strictbal_gebal_stack('B', what == GEBAL_STRICT, &t->first, b, &t->stack, options,
                                 report);
}

static trial one, other;

static void check_layout(work what, strictbal_type type, strictbal_order order, int64_t n,
                         layout how) {
    begin(&one, type, order, n, PACKED);
    CHECK(call(&one, what, one.b, NULL, NULL) == STRICTBAL_OK);
    for (int way = 0; way < 3; way++) { /* apart, in place, and in place and expendable */
        begin(&other, type, order, n, how);
        double *b = way ? other.values : other.b;
        other.stack.expendable = way == 2;
        CHECK(call(&other, what, b, NULL, NULL) == STRICTBAL_OK && other.stack.member == -1);
        CHECK(!memcmp(one.x, other.x, sizeof one.x));
        CHECK(!memcmp(one.imbalance, other.imbalance, sizeof one.imbalance));
        for (int64_t line = 0; line < COUNT_OF_MEMBERS * n && what != MEASURE; line++) {
            char *found = element(&other, b, line / n, line % n, 0);
            CHECK(!memcmp(element(&one, one.b, line / n, line % n, 0), found,
                          (size_t)n * size_of(type)));
            memset(found, 0xff, (size_t)n * size_of(type));
        }
        for (size_t at = 0; at < sizeof other.b && what != MEASURE; at++)
            CHECK(((unsigned char *)b)[at] == 0xff);
    }
}

static void every_layout_gives_the_same_bits_and_keeps_its_padding(void) {
    for (int what = BALANCE; what <= MEASURE; what++)
        for (int k = 0; k < 4 * 2 * 3; k++)
            for (int64_t n = 2; n <= MOST_ORDER; n += 3)
                check_layout((work)what, (strictbal_type)(k % 4), (strictbal_order)(k / 4 % 2), n,
                             (layout)(k / 8));
}

static void each_certificate_is_that_of_the_member_as_stored(void) {
    for (int type = 0; type < 4; type++) {
        begin(&one, (strictbal_type)type, STRICTBAL_COLUMN_MAJOR, MOST_ORDER, PADDED);
        CHECK(call(&one, BALANCE, one.b, NULL, NULL) == STRICTBAL_OK);
        for (int k = 0; k < COUNT_OF_MEMBERS; k++) {
            strictbal_matrix b = one.first;
            strictbal_report report = strictbal_empty_report();
            b.values = element(&one, one.b, k, 0, 0);
            CHECK(strictbal_imbalance(&b, STRICTBAL_STRICT_IMBALANCE, NULL, &report) ==
                  STRICTBAL_OK);
            CHECK(fabs(report.imbalance - one.imbalance[k]) < 1e-14 && report.imbalance <= 0.01);
            CHECK(one.outcome[k] == STRICTBAL_CONVERGED);
            CHECK((one.blocks[k * MOST_ORDER] != one.blocks[k * MOST_ORDER + 1]) == (k == 2));
        }
        other = one;
        CHECK(call(&one, BALANCE, NULL, NULL, NULL) == STRICTBAL_OK);
        CHECK(!memcmp(one.x, other.x, sizeof one.x));
        CHECK(one.outcome[0] == STRICTBAL_UNMEASURED && one.imbalance[0] == -1);
    }
}

static int count_down(void *left) {
    return --*(long *)left == 0;
}

static void a_failure_in_place_leaves_every_member_as_it_was(void) {
    for (int what = BALANCE; what < MEASURE; what++)
        for (int by_poll = 0; by_poll < 2; by_poll++) {
            strictbal_status status = STRICTBAL_NO_MEMORY;
            long turn = 0, left;
            while (status != STRICTBAL_OK) {
                strictbal_options options = strictbal_default_options();
                options.interrupted = by_poll ? count_down : NULL;
                options.context = &left;
                left = turn += 1 + turn / 50;
                begin(&one, STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, MOST_ORDER, PADDED);
                other = one;
                faults_begin(by_poll ? 0 : turn, 0xff);
                status = call(&one, (work)what, one.values, &options, NULL);
                faults_end();
                CHECK(faults_leaked() == 0);
                CHECK(!status || status == (by_poll ? STRICTBAL_INTERRUPTED : STRICTBAL_NO_MEMORY));
                CHECK(!memcmp(one.values, other.values, sizeof one.values) ==
                      (status != STRICTBAL_OK));
            }
            CHECK(turn > 1);
        }
}

static void threads_that_cannot_start_change_no_result(void) {
    enum { MANY = 6000, REALS = 9 * MANY };
    static double a[REALS], b[2][REALS];
    for (int k = 0; k < REALS; k++)
        a[k] = k % 13 ? exp(5 * sin(k)) : 0;
    const strictbal_matrix first = strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 3, a, 3);
    strictbal_stack stack = {.count = MANY, .stride = 9};
    strictbal_options options = strictbal_default_options();
    CHECK(strictbal_balance_stack(&first, b[0], &stack, &options, NULL) == STRICTBAL_OK);
    options.workers = 3;
    for (long allowed = 0; allowed < 3; allowed++) {
        const long before = faults_threads_started();
        memset(b[1], 0, sizeof b[1]);
        faults_allow_threads(allowed);
        CHECK(strictbal_balance_stack(&first, b[1], &stack, &options, NULL) == STRICTBAL_OK);
        CHECK(faults_threads_started() - before == allowed && !memcmp(b[0], b[1], sizeof *b));
    }
    faults_allow_threads(-1);
}

static void an_error_names_the_first_member_at_fault(void) {
    for (int what = BALANCE; what <= MEASURE; what++) {
        strictbal_report report = strictbal_empty_report();
        begin(&one, STRICTBAL_COMPLEX64, STRICTBAL_COLUMN_MAJOR, MOST_ORDER, INTERLEAVED);
        put(&one, 9, 1, 3, INFINITY);
        put(&one, 10, 0, 0, NAN);
        other = one;
        CHECK(call(&one, (work)what, one.values, NULL, &report) == STRICTBAL_NOT_FINITE);
        CHECK(one.stack.member == 9 && report.row == 3 && report.column == 1);
        CHECK(!memcmp(one.values, other.values, sizeof one.values));
    }
}

static void check_refused(work what, const char *words) {
    strictbal_report report = strictbal_empty_report();
    CHECK(call(&one, what, one.values, NULL, &report) == STRICTBAL_BAD_ARGUMENT);
    CHECK(strstr(report.message, words) && one.stack.member == -1);
    begin(&one, STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 3, PACKED);
}

static void a_bad_description_is_refused(void) {
    begin(&one, STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 3, PACKED);
    one.stack.count = -1;
    check_refused(BALANCE, "count");
    one.stack.stride = 8;
    check_refused(BALANCE, "overlap");
    one.stack.groups_stride = -3;
    check_refused(MEASURE, "negative");
    one.stack.stride = INT64_MAX / 4;
    check_refused(BALANCE, "address space");
    one.first.index_bits = 32;
    check_refused(BALANCE, "dense");
    one.first.ld = 2;
    check_refused(GEBAL, "leading dimension");
    one.stack.log2_scale = NULL;
    check_refused(BALANCE, "log2_scale");
    one.stack.hi = NULL;
    check_refused(GEBAL, "hi");
    CHECK(strictbal_gebal_stack('X', 0, &one.first, one.b, &one.stack, NULL, NULL) ==
          STRICTBAL_BAD_ARGUMENT);
    CHECK(strictbal_balance_stack(NULL, one.b, &one.stack, NULL, NULL) == STRICTBAL_BAD_ARGUMENT);
    CHECK(strictbal_balance_stack(&one.first, one.b, NULL, NULL, NULL) == STRICTBAL_BAD_ARGUMENT);
}

int main(void) {
    RUN(every_layout_gives_the_same_bits_and_keeps_its_padding);
    RUN(each_certificate_is_that_of_the_member_as_stored);
    RUN(a_failure_in_place_leaves_every_member_as_it_was);
    RUN(threads_that_cannot_start_change_no_result);
    RUN(an_error_names_the_first_member_at_fault);
    RUN(a_bad_description_is_refused);
    return 0;
}
