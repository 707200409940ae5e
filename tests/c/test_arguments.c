/* Bad input is refused by name and position, before anything is written or overflows. */
#include "base/pool.h"
#include "trial.h"

#include <math.h>
#include <string.h>

static const routine routines[] = {BALANCE, FACTORS_ONLY, IMBALANCE, GEBAL, GEBAL_STRICT};

static bool mentions(const strictbal_report *report, const char *words) {
    return strstr(report->message, words) != NULL;
}

/* Every routine refuses the matrix with a message that holds these words. */
static void check_refused(const strictbal_matrix *a, const strictbal_options *options,
                          const char *words) {
    double b[4] = {0}, scale[2];
    strictbal_transform transform = {a ? a->n : 2, 0, 0, scale};
    strictbal_report r[4];
    for (int k = 0; k < COUNT(r); k++)
        r[k] = strictbal_empty_report();
    snprintf(check_subject, sizeof check_subject, "%s", words);
    CHECK(strictbal_balance(a, b, scale, NULL, options, &r[0]) == STRICTBAL_BAD_ARGUMENT);
    CHECK(strictbal_imbalance(a, 0, options, &r[1]) == STRICTBAL_BAD_ARGUMENT);
    CHECK(strictbal_gebal('B', a, b, &transform, options, &r[2]) == STRICTBAL_BAD_ARGUMENT);
    CHECK(strictbal_gebal_strict('B', a, b, &transform, options, &r[3]) == STRICTBAL_BAD_ARGUMENT);
    for (int k = 0; k < COUNT(r); k++)
        CHECK(mentions(&r[k], words) && r[k].row == -1 && r[k].column == -1 && b[k] == 0);
}

static const double values[] = {1, 64, 1.0 / 64, 1};
static const int32_t offsets[] = {0, 2, 4}, indices[] = {0, 1, 0, 1};

static strictbal_matrix dense(void) {
    return strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 2, values, 2);
}

static strictbal_matrix sparse(void) {
    return strictbal_sparse(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 2, 4, values, 32, offsets,
                            indices);
}

#define REFUSE_MATRIX(start, change, words)                                                        \
    do {                                                                                           \
        strictbal_matrix a = start();                                                              \
        change;                                                                                    \
        check_refused(&a, NULL, words);                                                            \
    } while (0)

#define REFUSE_OPTIONS(change, words)                                                              \
    do {                                                                                           \
        const strictbal_matrix a = dense();                                                        \
        strictbal_options o = strictbal_default_options();                                         \
        change;                                                                                    \
        check_refused(&a, &o, words);                                                              \
    } while (0)

static void a_bad_description_is_refused(void) {
    check_refused(NULL, NULL, "matrix is NULL");
    REFUSE_MATRIX(dense, a.type = (strictbal_type)4, "type");
    REFUSE_MATRIX(dense, a.type = (strictbal_type)-1, "type");
    REFUSE_MATRIX(dense, a.order = (strictbal_order)2, "order");
    REFUSE_MATRIX(dense, a.n = -1, "n must");
    REFUSE_MATRIX(dense, a.ld = 1, "leading dimension");
    REFUSE_MATRIX(dense, a.ld = INT64_MIN, "leading dimension");
    REFUSE_MATRIX(dense, a.values = NULL, "NULL");
    REFUSE_MATRIX(sparse, a.index_bits = 16, "index_bits");
    REFUSE_MATRIX(sparse, a.nnz = -1, "nnz");
    REFUSE_MATRIX(sparse, a.values = NULL, "NULL");
    REFUSE_MATRIX(sparse, a.offsets = NULL, "NULL");
    REFUSE_MATRIX(sparse, a.indices = NULL, "NULL");
}

static void a_size_that_would_overflow_is_refused(void) {
    REFUSE_MATRIX(dense, a.n = a.ld = INT64_C(1) << 31, "n must");
    REFUSE_MATRIX(dense, a.n = a.ld = (INT64_C(1) << 32) + 2, "n must");
    REFUSE_MATRIX(sparse, a.n = INT64_MAX, "n must");
    REFUSE_MATRIX(dense, a.n = a.ld = INT32_MAX, "address space");
    REFUSE_MATRIX(dense, a.ld = INT64_MAX, "address space");
    REFUSE_MATRIX(dense, a.ld = INT64_C(1) << 61, "address space"); /* 0 bytes, modulo 2^64 */
    REFUSE_MATRIX(sparse, a.nnz = INT64_C(1) << 61, "address space");
}

static void the_pool_fails_where_a_size_would_overflow(void) {
    const int64_t counts[] = {-1, INT64_MIN, INT64_MAX, INT64_MAX / 8, (INT64_C(1) << 61) + 1};
    for (int k = 0; k < 2 * COUNT(counts); k++) {
        sb_pool pool = {0};
        CHECK(SB_TAKE(&pool, char, 1) && !pool.failed);
        CHECK(!(k % 2 ? sb_take : sb_take_zeroed)(&pool, counts[k / 2], 8) && pool.failed);
        CHECK(!SB_TAKE(&pool, char, 1));
        sb_release(&pool);
    }
}

static void the_pool_gives_aligned_zeros_of_any_size(void) {
    sb_pool pool = {0};
    for (int64_t count = 0; count < 1 << 25; count = 5 * count + 1) {
        const char *room = SB_TAKE_ZEROED(&pool, char, count);
        CHECK(room && (uintptr_t)room % 64 == 0);
        CHECK(count == 0 || (room[0] == 0 && memcmp(room, room + 1, (size_t)count - 1) == 0));
    }
    sb_release(&pool);
}

static void a_bad_option_is_refused(void) {
    REFUSE_OPTIONS(o.eps = 0, "eps");
    REFUSE_OPTIONS(o.eps = NAN, "eps");
    REFUSE_OPTIONS(o.eps = INFINITY, "eps");
    REFUSE_OPTIONS(o.p = 0.99, "p must");
    REFUSE_OPTIONS(o.p = NAN, "p must");
    REFUSE_OPTIONS(o.method = (strictbal_method)5, "method");
    REFUSE_OPTIONS(o.method = (strictbal_method)-1, "method");
    REFUSE_OPTIONS(o.method = STRICTBAL_EXACT, "infinite p");
    REFUSE_OPTIONS((o.method = STRICTBAL_EXACT, o.p = INFINITY, o.diagonal = 1), "diagonal");
    REFUSE_OPTIONS(o.radix = 10, "radix");
    REFUSE_OPTIONS(o.workers = 0, "workers");
    REFUSE_OPTIONS(o.max_steps = -2, "max_steps");
    REFUSE_OPTIONS(o.max_condition = 0.5, "max_condition");
    REFUSE_OPTIONS(o.max_condition = NAN, "max_condition");
}

static void options_at_the_ends_of_their_ranges_are_taken(void) {
    const double norms[] = {1, 1 + 0x1p-52, 1e3, 1e15, 1e308, INFINITY};
    const double bounds[] = {0x1p-1074, 1e308};
    for (int number = 0; number < 288; number++) {
        recipe r = numbered_recipe(number * 11, number % 5 ? BALANCE : GEBAL_STRICT);
        r.n %= 10;
        r.options.method = (strictbal_method)(number / 12 % 4);
        r.options.p = norms[number % 6];
        r.options.eps = bounds[number / 6 % 2];
        r.options.workers = INT32_MAX;
        r.options.max_steps = r.options.eps > 1 ? INT64_MAX : 2000;
        r.options.max_condition = number % 7 ? INFINITY : 1e308;
        trial t = trial_new(r);
        CHECK(trial_run(&t) == STRICTBAL_OK && !isnan(t.report.imbalance));
        for (int64_t i = 0; i < r.n; i++)
            CHECK(isfinite(t.scale[i]));
        trial_free(&t);
    }
}

static void a_start_that_is_not_finite_is_refused_by_its_index(void) {
    for (int k = 0; k < 4; k++) {
        const strictbal_matrix a = k % 2 ? sparse() : dense();
        double b[4] = {0}, scale[2] = {5, k < 2 ? NAN : -INFINITY};
        strictbal_options options = strictbal_default_options();
        strictbal_report report = strictbal_empty_report();
        options.initial = scale;
        CHECK(strictbal_balance(&a, b, scale, NULL, &options, &report) == STRICTBAL_BAD_ARGUMENT);
        CHECK(mentions(&report, "initial") && report.row == 1 && b[0] == 0 && scale[0] == 5);
    }
}

static void a_bad_request_for_a_measure_is_refused(void) {
    const strictbal_matrix a = dense();
    strictbal_options options = strictbal_default_options();
    strictbal_report report = strictbal_empty_report();
    CHECK(strictbal_imbalance(&a, 0, NULL, NULL) == STRICTBAL_BAD_ARGUMENT);
    CHECK(strictbal_imbalance(&a, (strictbal_kind)2, NULL, &report) && mentions(&report, "kind"));
    options.p = INFINITY;
    CHECK(strictbal_imbalance(&a, STRICTBAL_WEAK_IMBALANCE, &options, &report));
    CHECK(mentions(&report, "finite p"));
}

static void structs_of_an_unknown_size_are_refused(void) {
    REFUSE_OPTIONS(o.size = 0, "strictbal_default_options");
    REFUSE_OPTIONS(o.size = offsetof(strictbal_options, context), "strictbal_default_options");
    REFUSE_OPTIONS(o.size += 8, "strictbal_default_options");
    REFUSE_OPTIONS(o.size = SIZE_MAX, "strictbal_default_options");
}

static void a_report_is_written_no_further_than_its_size_or_ours(void) {
    const strictbal_matrix a = dense();
    const size_t ours = sizeof(strictbal_report);
    for (size_t size = 0; size <= ours + 16; size += 8) {
        union {
            strictbal_report report;
            unsigned char bytes[sizeof(strictbal_report) + 16];
        } room;
        memset(&room, 0xa5, sizeof room);
        room.report.size = size;
        const strictbal_status status = strictbal_imbalance(&a, 0, NULL, &room.report);
        CHECK(status == (size < ours ? STRICTBAL_BAD_ARGUMENT : STRICTBAL_OK));
        CHECK(room.report.size == size && (size < ours || room.report.imbalance == 4095));
        for (size_t at = sizeof size; at < sizeof room; at++)
            CHECK(at < (size < ours ? size : ours) || room.bytes[at] == 0xa5);
    }
}

/* Programs already compiled depend on these. */
static void the_structs_keep_their_layout(void) {
    if (sizeof(void *) != 8)
        return;
    CHECK(sizeof(strictbal_matrix) == 64 && offsetof(strictbal_matrix, values) == 40);
    CHECK(offsetof(strictbal_options, max_steps) == 40);
    CHECK(offsetof(strictbal_options, context) == 72);
    CHECK(offsetof(strictbal_report, message) == 48 && offsetof(strictbal_report, column) == 64);
    CHECK(offsetof(strictbal_progress, method) == 16);
    CHECK(sizeof(strictbal_transform) == 32 && sizeof(strictbal_vectors) == 32);
}

static void every_status_has_a_message_of_its_own(void) {
    for (int status = 0; status <= STRICTBAL_DUPLICATE + 1; status++)
        for (int other = 0; other < status; other++)
            CHECK(strcmp(strictbal_status_message((strictbal_status)status),
                         strictbal_status_message((strictbal_status)other)) != 0);
}

static void check_fails_at(trial *t, strictbal_status status, int64_t row, int64_t column) {
    const uint64_t input = digest_of_entries(t, t->a.values);
    CHECK(trial_run(t) == status);
    CHECK(t->report.row == row && t->report.column == column);
    CHECK(digest_of_entries(t, t->a.values) == input);
}

static void a_nan_or_an_infinity_is_found_wherever_it_lies(void) {
    const double poisons[] = {NAN, INFINITY, -INFINITY};
    for (int number = 0; number < 3 * RECIPES; number++) {
        const recipe r = numbered_recipe(number, routines[number / 7 % COUNT(routines)]);
        trial t = trial_new(r);
        const int64_t line = r.n ? number / 3 % r.n : 0, length = r.n ? line_length(&t.a, line) : 0;
        if (length > 0) {
            const place e = place_of(&t.a, line, number % 2 ? number / 11 % length : line % length);
            set_part(r.type, (void *)t.a.values, e.at, number / 13 % parts_of(r.type),
                     poisons[number / 17 % 3]);
            check_fails_at(&t, STRICTBAL_NOT_FINITE, e.row, e.column);
        }
        trial_free(&t);
    }
}

/* Put `wrong` in an array of offsets or indices for one call. */
static void check_broken(trial *t, const void *array, int64_t at, int64_t wrong,
                         strictbal_status status, int64_t line, int64_t index) {
    const size_t width = (size_t)t->a.index_bits / 8;
    const bool swapped = t->a.order == STRICTBAL_COLUMN_MAJOR && status != STRICTBAL_BAD_OFFSETS;
    const int32_t narrow = (int32_t)wrong;
    char *target = (char *)array + (size_t)at * width, kept[8];
    memcpy(kept, target, width);
    memcpy(target, width == 4 ? (const void *)&narrow : &wrong, width);
    check_fails_at(t, status, swapped ? index : line, swapped ? line : index);
    memcpy(target, kept, width);
}

static void a_broken_sparse_structure_is_found_wherever_it_lies(void) {
    for (int number = 0; number < 4 * COUNT(routines); number++) {
        recipe r = plain_recipe(FULL, 5, number % 2 ? 32 : 64);
        r.order = (strictbal_order)(number / 2 % 2);
        r.routine = routines[number / 4];
        r.in_place = true;
        trial t = trial_new(r);
        const int64_t far = r.index_bits == 32 ? INT32_MAX : (INT64_C(1) << 32) + 1;
        check_broken(&t, t.a.offsets, 0, 1, STRICTBAL_BAD_OFFSETS, 0, -1);
        for (int64_t i = 1; i <= 5; i++) {
            check_broken(&t, t.a.offsets, i, 5 * i - 6, STRICTBAL_BAD_OFFSETS, i, -1);
            check_broken(&t, t.a.offsets, i, 26, STRICTBAL_BAD_OFFSETS, i, -1);
            check_broken(&t, t.a.offsets, i, far, STRICTBAL_BAD_OFFSETS, i, -1);
        }
        for (int64_t at = 0; at < 25; at++) {
            check_broken(&t, t.a.indices, at, -1, STRICTBAL_BAD_INDEX, at / 5, -1);
            check_broken(&t, t.a.indices, at, 5, STRICTBAL_BAD_INDEX, at / 5, 5);
            check_broken(&t, t.a.indices, at, far, STRICTBAL_BAD_INDEX, at / 5, far);
            check_broken(&t, t.a.indices, at, (at + 2) % 5, STRICTBAL_DUPLICATE, at / 5,
                         (at + 2) % 5);
        }
        trial_free(&t);
    }
}

static void a_matrix_without_entries_needs_no_arrays(void) {
    const int32_t no_entries[] = {0, 0, 0, 0};
    const strictbal_matrix empty[] = {
        strictbal_dense(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 0, NULL, 0),
        strictbal_sparse(STRICTBAL_FLOAT64, STRICTBAL_ROW_MAJOR, 3, 0, NULL, 32, no_entries, NULL)};
    for (int k = 0; k < COUNT(empty); k++) {
        double scale[3] = {1, 1, 1};
        strictbal_transform transform = {empty[k].n, 0, 0, scale};
        strictbal_report report = strictbal_empty_report();
        CHECK(!strictbal_imbalance(&empty[k], 0, NULL, &report) && report.imbalance == 0);
        CHECK(!strictbal_balance(&empty[k], NULL, scale, NULL, NULL, &report));
        CHECK(report.block_count == empty[k].n && scale[2] == (k ? 0 : 1));
        CHECK(!strictbal_gebal('B', &empty[k], NULL, &transform, NULL, NULL));
        CHECK(!strictbal_gebal_strict('S', &empty[k], NULL, &transform, NULL, NULL));
    }
}

int main(void) {
    RUN(a_bad_description_is_refused);
    RUN(a_size_that_would_overflow_is_refused);
    RUN(the_pool_fails_where_a_size_would_overflow);
    RUN(the_pool_gives_aligned_zeros_of_any_size);
    RUN(a_bad_option_is_refused);
    RUN(a_start_that_is_not_finite_is_refused_by_its_index);
    RUN(a_bad_request_for_a_measure_is_refused);
    RUN(structs_of_an_unknown_size_are_refused);
    RUN(a_report_is_written_no_further_than_its_size_or_ours);
    RUN(the_structs_keep_their_layout);
    RUN(every_status_has_a_message_of_its_own);
    RUN(a_nan_or_an_infinity_is_found_wherever_it_lies);
    RUN(a_broken_sparse_structure_is_found_wherever_it_lies);
    RUN(a_matrix_without_entries_needs_no_arrays);
    RUN(options_at_the_ends_of_their_ranges_are_taken);
}
