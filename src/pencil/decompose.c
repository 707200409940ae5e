#include "decompose.h"

sb_pattern sb_matched_pattern(sb_run *run, const sb_decomposition *parts, int32_t *room) {
    sb_pattern pattern = parts->moduli.pattern;
    for (int64_t at = 0; at < pattern.start[pattern.n] && sb_poll(run, 1); at++)
        room[at] = parts->matching.row_of[pattern.column[at]];
    pattern.column = room;
    return pattern;
}

static void pair_left_overs(sb_decomposition *parts) {
    for (int32_t i = 0, j = 0; i < parts->moduli.pattern.n; i++) {
        parts->left_over[i] = parts->matching.column_of[i] == SB_UNMATCHED;
        while (parts->left_over[i] && parts->matching.row_of[j] != SB_UNMATCHED)
            j++;
        if (parts->left_over[i])
            sb_match(parts->matching, i, j);
    }
}

static bool find_blocks(sb_run *run, sb_decomposition *parts) {
    const int64_t entries = sb_entry_count(&parts->moduli.pattern);
    sb_pool pool = {0};
    int32_t *partner = SB_TAKE(&pool, int32_t, entries);
    float *is_edge = SB_TAKE(&pool, float, entries);
    if (sb_allocated(run, &pool)) {
        const sb_matrix graph = {.pattern = sb_matched_pattern(run, parts, partner),
                                 .type = STRICTBAL_FLOAT32,
                                 .values = is_edge};
        for (int64_t at = 0; at < entries && sb_poll(run, 1); at++)
            is_edge[at] = !parts->left_over[partner[at]];
        if (sb_ok(run))
            sb_find_blocks(run, &parts->pool, &graph, &parts->blocks);
    }
    sb_release(&pool);
    return sb_ok(run);
}

static bool is_inside(const sb_decomposition *parts, int32_t i, int32_t j) {
    return sb_block_of_row(parts, i) == sb_block_of_row(parts, parts->matching.row_of[j]);
}

static bool separate_couplings(sb_run *run, sb_decomposition *parts) {
    sb_moduli *moduli = &parts->moduli;
    const sb_pattern all = moduli->pattern;
    int64_t outside = 0;
    for (int32_t i = 0; i < all.n && sb_poll(run, sb_row_of(&all, i).count); i++)
        for (int64_t at = all.start[i]; at < all.start[i + 1]; at++)
            outside += !is_inside(parts, i, all.column[at]);
    if (outside == 0 && parts->rank == all.n)
        return sb_ok(run);

    const int64_t inside = all.start[all.n] - outside + (all.n - parts->rank);
    int64_t *start = SB_TAKE(&parts->pool, int64_t, (int64_t)all.n + 1), end = 0;
    int32_t *column = SB_TAKE(&parts->pool, int32_t, inside);
    double *log = SB_TAKE(&parts->pool, double, inside);
    moduli->coupling = SB_TAKE(&parts->pool, sb_coupling, outside);
    if (!sb_allocated(run, &parts->pool))
        return false;
    start[0] = 0;
    for (int32_t i = 0; i < all.n && sb_poll(run, sb_row_of(&all, i).count); i++) {
        for (int64_t at = all.start[i]; at < all.start[i + 1]; at++) {
            if (is_inside(parts, i, all.column[at])) {
                column[end] = all.column[at];
                log[end++] = moduli->log[at];
            } else {
                moduli->coupling[moduli->coupling_count++] =
                    (sb_coupling){i, all.column[at], moduli->log[at]};
            }
        }
        if (parts->left_over[i]) {
            column[end] = parts->matching.column_of[i];
            log[end++] = 0;
        }
        start[i + 1] = end;
    }
    moduli->pattern = (sb_pattern){all.n, 0, start, column};
    moduli->log = log;
    return sb_ok(run);
}

bool sb_decompose_pattern(sb_run *run, const int32_t *likely, sb_decomposition *parts) {
    const int32_t n = parts->moduli.pattern.n;
    parts->matching.column_of = SB_TAKE(&parts->pool, int32_t, n);
    parts->matching.row_of = SB_TAKE(&parts->pool, int32_t, n);
    parts->left_over = SB_TAKE(&parts->pool, bool, n);
    if (!sb_allocated(run, &parts->pool))
        return false;
    parts->rank = sb_match_most(run, &parts->moduli.pattern, likely, parts->matching);
    if (!sb_ok(run))
        return false;
    pair_left_overs(parts);
    return find_blocks(run, parts);
}

/* A bound on the rank that takes no search. */
static int32_t count_columns(sb_run *run, sb_decomposition *parts) {
    const sb_pattern *pattern = &parts->moduli.pattern;
    bool *seen = SB_TAKE_ZEROED(&parts->pool, bool, pattern->n);
    int32_t count = 0;
    for (int64_t at = 0; at < pattern->start[pattern->n] && seen && sb_poll(run, 1); at++) {
        count += !seen[pattern->column[at]];
        seen[pattern->column[at]] = true;
    }
    return sb_allocated(run, &parts->pool) ? count : INT32_MIN;
}

bool sb_decompose(sb_run *run, const sb_pencil *pencil, sb_selection selection, int32_t rank,
                  sb_decomposition *parts) {
    *parts = (sb_decomposition){0};
    return sb_merge(run, &parts->pool, pencil, selection, &parts->moduli) &&
           count_columns(run, parts) >= rank &&
           sb_decompose_pattern(run, selection.likely, parts) &&
           (rank == SB_ANY_RANK || parts->rank == rank) && separate_couplings(run, parts);
}

void sb_export_scales(sb_run *run, const sb_decomposition *parts, sb_pencil_scales *scales) {
    const int32_t n = parts->moduli.pattern.n;
    const sb_side row = parts->moduli.row, column = parts->moduli.column;
    /* The blocks are numbered anew, without the pairs left over. */
    sb_pool pool = {0};
    int32_t *number = SB_TAKE_ZEROED(&pool, int32_t, parts->blocks.count);
    if (sb_allocated(run, &pool)) {
        for (int32_t i = 0; i < n; i++)
            if (parts->left_over[i])
                number[sb_block_of_row(parts, i)] = SB_UNMATCHED;
        scales->block_count = 0;
        for (int32_t block = 0; block < parts->blocks.count; block++)
            if (number[block] != SB_UNMATCHED)
                number[block] = scales->block_count++;
        for (int32_t i = 0; i < n && sb_poll(run, 4); i++) {
            scales->row[i] = sb_log_scale(run, row.base[i], row.shift[i]);
            scales->column[i] = sb_log_scale(run, column.base[i], column.shift[i]);
            scales->row_block[i] = scales->column_block[parts->matching.column_of[i]] =
                number[sb_block_of_row(parts, i)];
        }
    }
    sb_release(&pool);
}
