#include "moduli.h"

typedef struct {
    sb_wide modulus;
    int32_t column;
} term;

/* Pass over the selected entries. Without `terms`, count each row's in next[row]. */
static void list_terms(sb_run *run, const sb_pencil *pencil, sb_selection selection, int64_t *next,
                       term *terms) {
    for (int32_t k = 0; k < pencil->count; k++) {
        const sb_matrix matrix = pencil->coefficient[k];
        const sb_wide factor = sb_wide_exp2(k * selection.unit);
        for (int32_t line = 0; line < pencil->n; line++) {
            const sb_row row = sb_row_of(&matrix.pattern, line);
            const int32_t reach = selection.reach ? selection.reach : pencil->n;
            const int32_t end = row.count - line > reach ? line + reach + 1 : row.count;
            if (!sb_poll(run, end))
                return;
            for (int32_t e = line > reach ? line - reach : 0; e < end; e++) {
                const sb_entry a = sb_entry_at(&matrix, row.first + e);
                const sb_position at = sb_position_of(&matrix, line, row.column[e]);
                if (sb_is_zero(a) ||
                    (selection.row_degree &&
                     selection.row_degree[at.row] + selection.column_degree[at.column] != k))
                    continue;
                if (terms)
                    terms[next[at.row]] =
                        (term){selection.sign ? (sb_wide){1, selection.sign * k}
                                              : sb_wide_times(sb_modulus(a), factor),
                               at.column};
                next[at.row]++;
            }
        }
    }
}

/* Merge the terms of each row by column. Row i's end at start[i + 1], before and after. Each
 * logarithm is left in two parts: the whole one in its term's exponent, and the rest in `log`. */
static void merge_terms(sb_run *run, int32_t n, double p, int64_t *start, term *terms,
                        int32_t *column, double *log) {
    sb_pool pool = {0};
    sb_norm *norm = SB_TAKE_ZEROED(&pool, sb_norm, n);
    int64_t from = 0;
    for (int32_t i = 0; i < n && sb_allocated(run, &pool) && sb_poll(run, start[i + 1] - from);
         i++) {
        int64_t end = start[i];
        for (; from < start[i + 1]; from++) {
            if (norm[terms[from].column].sum == 0)
                column[end++] = terms[from].column;
            sb_norm_add(&norm[terms[from].column], terms[from].modulus, p);
        }
        start[i + 1] = end;
        for (int64_t at = start[i]; at < end; at++) {
            sb_norm *merged = &norm[column[at]];
            terms[at].modulus.exponent = merged->largest.exponent;
            log[at] =
                log2(merged->largest.mantissa) + (merged->sum > 1 ? log2(merged->sum) / p : 0);
            merged->sum = 0;
        }
    }
    sb_release(&pool);
}

/* The pattern of the transpose. */
static sb_pattern transposed(sb_run *run, sb_pool *pool, const sb_pattern *pattern) {
    const int32_t n = pattern->n;
    int64_t *start = SB_TAKE_ZEROED(pool, int64_t, (int64_t)n + 2);
    int32_t *row = SB_TAKE(pool, int32_t, pattern->start[n]);
    if (!sb_allocated(run, pool))
        return (sb_pattern){0};
    for (int64_t at = 0; at < pattern->start[n] && sb_poll(run, 1); at++)
        start[(int64_t)pattern->column[at] + 2]++;
    for (int64_t j = 0; j < n; j++)
        start[j + 2] += start[j + 1];
    for (int32_t i = 0; i < n && sb_poll(run, sb_row_of(pattern, i).count); i++)
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++)
            row[start[pattern->column[at] + 1]++] = i;
    return (sb_pattern){n, 0, start, row};
}

typedef struct {
    sb_moduli *moduli;
    const term *terms;
    sb_pattern columns;
    bool *queued, *placed; /* rows, and columns */
    int32_t *queue, length;
} search;

static double log_on_grid(const search *s, int64_t at) {
    return (double)s->terms[at].modulus.exponent + sb_on_grid(s->moduli->log[at]);
}

/* Bring to 1 the geometric mean of the row's entries in the columns placed so far, and then each of
 * its others. The largest in place of the mean would tilt the shifts across a grid. */
static void place_row(sb_run *run, search *s, int32_t i) {
    const sb_row row = sb_row_of(&s->moduli->pattern, i);
    double *column = s->moduli->column.shift, first = 0, excess = 0, count = 0;
    for (int32_t e = 0; e < row.count; e++)
        if (s->placed[row.column[e]]) {
            const double log = log_on_grid(s, row.first + e) + column[row.column[e]];
            first = count++ > 0 ? first : log;
            excess += log - first;
        }
    const double own = s->moduli->row.shift[i] = -(first + sb_on_grid(excess / sb_max(count, 1)));
    for (int32_t e = 0; e < row.count && sb_poll(run, 1); e++) {
        const int32_t j = row.column[e];
        if (s->placed[j])
            continue;
        s->placed[j] = true;
        column[j] = -(log_on_grid(s, row.first + e) + own);
        const sb_row reached = sb_row_of(&s->columns, j);
        for (int32_t k = 0; k < reached.count; k++)
            if (!s->queued[reached.column[k]])
                s->queued[s->queue[s->length++] = reached.column[k]] = true;
        sb_poll(run, reached.count);
    }
}

static void choose_start(sb_run *run, sb_moduli *moduli, const term *terms) {
    const int32_t n = moduli->pattern.n;
    sb_pool pool = {0};
    search s = {.moduli = moduli, .terms = terms};
    s.columns = transposed(run, &pool, &moduli->pattern);
    s.queued = SB_TAKE_ZEROED(&pool, bool, n);
    s.placed = SB_TAKE_ZEROED(&pool, bool, n);
    s.queue = SB_TAKE(&pool, int32_t, n);
    for (int32_t done = 0, root = 0; done < n && sb_allocated(run, &pool) && sb_poll(run, 1);
         done++) {
        if (done == s.length) {
            while (s.queued[root])
                root++;
            s.queued[s.queue[s.length++] = root] = true;
        }
        place_row(run, &s, s.queue[done]);
    }
    sb_release(&pool);
}

static void rebase_side(sb_side side, int32_t n) {
    for (int32_t i = 0; i < n; i++) {
        side.base[i] += floor(side.shift[i]);
        side.shift[i] -= floor(side.shift[i]);
    }
}

/* If there are `terms`, they still hold the whole parts of the logarithms. */
static void rebase(sb_run *run, sb_moduli *moduli, const term *terms) {
    const sb_pattern *pattern = &moduli->pattern;
    const double *row = moduli->row.shift, *column = moduli->column.shift;
    for (int32_t i = 0; i < pattern->n && sb_poll(run, sb_row_of(pattern, i).count); i++) {
        const double own = floor(row[i]);
        for (int64_t at = pattern->start[i]; at < pattern->start[i + 1]; at++)
            moduli->log[at] += own + floor(column[pattern->column[at]]) +
                               (terms ? (double)terms[at].modulus.exponent : 0);
    }
    for (int64_t at = 0; at < moduli->coupling_count && sb_poll(run, 1); at++) {
        sb_coupling *entry = &moduli->coupling[at];
        entry->log += floor(row[entry->row]) + floor(column[entry->column]);
    }
    rebase_side(moduli->row, pattern->n);
    rebase_side(moduli->column, pattern->n);
}

void sb_rebase(sb_run *run, sb_moduli *moduli) {
    rebase(run, moduli, NULL);
}

static sb_side side_new(sb_pool *pool, int32_t n) {
    return (sb_side){SB_TAKE_ZEROED(pool, double, n), SB_TAKE_ZEROED(pool, double, n)};
}

bool sb_merge(sb_run *run, sb_pool *pool, const sb_pencil *pencil, sb_selection selection,
              sb_moduli *moduli) {
    const int32_t n = pencil->n;
    /* Counts sit two places up, so that filling moves each start into its own place. */
    int64_t *start = SB_TAKE_ZEROED(pool, int64_t, (int64_t)n + 2);
    if (!sb_allocated(run, pool))
        return false;
    list_terms(run, pencil, selection, start + 2, NULL);
    for (int64_t i = 0; i < n; i++)
        start[i + 2] += start[i + 1];

    const int64_t count = start[(int64_t)n + 1];
    sb_pool scratch = {0};
    term *terms = SB_TAKE(&scratch, term, count);
    int32_t *column = SB_TAKE(pool, int32_t, count);
    *moduli = (sb_moduli){.pattern = {n, 0, start, column}, .log = SB_TAKE(pool, double, count)};
    moduli->row = side_new(pool, n);
    moduli->column = side_new(pool, n);
    if (sb_allocated(run, pool) && sb_allocated(run, &scratch)) {
        list_terms(run, pencil, selection, start + 1, terms);
        merge_terms(run, n, selection.sign ? INFINITY : run->options.p, start, terms, column,
                    moduli->log);
    }
    if (sb_ok(run) && !selection.sign) /* degrees have no units to undo */
        choose_start(run, moduli, terms);
    if (sb_ok(run))
        rebase(run, moduli, terms);
    sb_release(&scratch);
    return sb_ok(run);
}
