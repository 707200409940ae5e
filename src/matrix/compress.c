#include "compress.h"

#include "base/parallel.h"
#include "scan.h"

/* A sparse entry costs about as much as this many dense ones. */
enum { SPARSE_COST = 10, SMALLEST_ORDER = 48, SAMPLED_ROWS = 7 };

/* Count the entries of row i that are not zero, stopping past `most`; list them if asked to. */
static int32_t scan_row(const sb_matrix *dense, int32_t i, int32_t most, int32_t *column) {
    const sb_matrix a = *dense;
    sb_scan scan = sb_scan_from(&a, sb_row_of(&a.pattern, i), 0);
    int32_t count = 0;
    for (int32_t j; count <= most && (j = sb_scan_next(&scan)) < a.pattern.n; count++)
        if (column)
            column[count] = j;
    return count;
}

static bool looks_sparse(const sb_matrix *dense) {
    const int32_t n = dense->pattern.n, most = n / SPARSE_COST;
    int full_rows = 0;
    for (int64_t k = 1; k <= SAMPLED_ROWS && full_rows < 3; k++)
        full_rows += scan_row(dense, (int32_t)(k * n / (SAMPLED_ROWS + 1)), most, NULL) > most;
    return full_rows < 3;
}

/* List the columns of the entries, if there is room for them in `most`. */
static bool list_entries(sb_run *run, const sb_matrix *dense, int64_t most, int64_t *start,
                         int32_t *column) {
    const int32_t n = dense->pattern.n;
    start[0] = 0;
    for (int32_t i = 0; i < n; i++) {
        if (start[i] + n > most || !sb_poll(run, n))
            return false;
        start[i + 1] = start[i] + scan_row(dense, i, n, column + start[i]);
    }
    return true;
}

bool sb_compress(sb_run *run, sb_pool *pool, const sb_matrix *dense, sb_matrix *sparse) {
    const int32_t n = dense->pattern.n;
    if (!sb_is_dense(&dense->pattern) || n < SMALLEST_ORDER || !looks_sparse(dense))
        return false;
    int64_t *start = SB_TAKE(pool, int64_t, (int64_t)n + 1);
    if (!sb_allocated(run, pool))
        return false;

    /* Room for a thin band first, so that the usual case takes O(n) memory and one scan. */
    const int64_t limit = sb_entry_count(&dense->pattern) / SPARSE_COST + n;
    int32_t *column;
    for (int64_t room = 32 * (int64_t)n;; room *= 8) {
        room = room < limit ? room : limit;
        column = SB_TAKE(pool, int32_t, room);
        if (!sb_allocated(run, pool))
            return false;
        if (list_entries(run, dense, room, start, column))
            break;
        if (room == limit)
            return false;
    }

    const sb_matrix a = *dense;
    const size_t size = sb_type_size(a.type);
    char *values = sb_take(pool, start[n], size);
    if (!sb_allocated(run, pool))
        return false;
    for (int32_t i = 0; i < n && sb_poll(run, start[i + 1] - start[i]); i++)
        for (int64_t at = start[i]; at < start[i + 1]; at++)
            sb_copy_element(a.type, values + (size_t)at * size,
                            sb_address(&a, i * a.pattern.ld + column[at]));
    *sparse = *dense;
    sparse->pattern = (sb_pattern){n, 0, start, column};
    sparse->values = values;
    return sb_ok(run);
}

typedef struct {
    const sb_matrix *sparse, *dense;
    char *out;
} expansion;

static void expand_rows(void *context, int32_t part, int32_t begin, int32_t end) {
    (void)part;
    const expansion *job = context;
    const sb_matrix sparse = *job->sparse;
    const size_t size = sb_type_size(sparse.type);
    for (int32_t i = begin; i < end; i++) {
        char *out = job->out + (size_t)(i * job->dense->pattern.ld) * size;
        if (job->out != job->dense->values)
            memset(out, 0, (size_t)sparse.pattern.n * size);
        sb_row row = sb_row_of(&sparse.pattern, i);
        for (int32_t k = 0; k < row.count; k++)
            sb_copy_element(sparse.type, out + (size_t)row.column[k] * size,
                            sb_address(&sparse, row.first + k));
    }
}

void sb_expand(sb_run *run, const sb_matrix *sparse, const sb_matrix *dense, void *out) {
    sb_for_rows(run, sb_workload_of(&dense->pattern), expand_rows,
                &(expansion){sparse, dense, out});
}
