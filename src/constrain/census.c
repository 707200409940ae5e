#include "census.h"

sb_census_taker sb_census_taker_new(sb_run *run, sb_pool *pool, const sb_matrix *matrix,
                                    const sb_blocks *blocks) {
    return (sb_census_taker){run,
                             matrix,
                             blocks,
                             false,
                             SB_TAKE(pool, double, matrix->pattern.n),
                             SB_TAKE(pool, sb_wide, matrix->pattern.n)};
}

void sb_census_scale(sb_census_taker *taker, const double *x) {
    const int32_t n = taker->matrix->pattern.n;
    const double p = taker->run->options.p;
    taker->is_plain = sb_matrix_is_tame(taker->matrix, p, x);
    for (int32_t i = 0; i < n && sb_poll(taker->run, 4); i++)
        if (taker->is_plain)
            taker->plain[i] = exp2(p * x[i]);
        else
            taker->factor[i] = sb_wide_exp2(x[i]);
}

static sb_row_tally tally_by_entries(const sb_census_taker *taker, int32_t i, sb_entry *diagonal) {
    const sb_matrix matrix = *taker->matrix;
    const sb_blocks blocks = *taker->blocks;
    const sb_row row = sb_row_of(&matrix.pattern, i);
    const double p = taker->run->options.p;
    sb_row_tally tally = {0};
    for (int32_t k = 0; k < row.count; k++) {
        sb_prefetch_column(&matrix.pattern, row.first + k, taker->plain, sizeof *taker->plain);
        const int32_t j = row.column[k];
        const sb_entry entry = sb_entry_at(&matrix, row.first + k);
        if (j == i)
            *diagonal = entry;
        else
            sb_row_tally_add(&tally, sb_plain_weight(entry, p), taker->plain[j],
                             sb_same_block(&blocks, i, j));
    }
    return tally;
}

static sb_row_tally tally_row(const sb_census_taker *taker, int32_t i, sb_entry *diagonal) {
    sb_view view;
    if (!sb_blocks_view(taker->blocks, taker->matrix, taker->run->options.p, &view))
        return tally_by_entries(taker, i, diagonal);
    const sb_labelled_row row = sb_labelled_row_of(&view, taker->blocks->label, i, taker->plain);
    sb_labelled_row left = row;
    left.count = i;
    sb_row_tally tally = {0};
    sb_kernels_in_use()->tally(&left, 0, &tally);
    sb_kernels_in_use()->tally(&row, i + 1, &tally);
    *diagonal = sb_entry_at(taker->matrix, i * view.ld + i);
    return tally;
}

/* Add entries whose weights have this sum. Their norm is kept relative to the weight `unit`. */
static void merge(sb_norm *norm, double sum, double unit, double p) {
    if (sum > 0)
        sb_norm_merge(norm, (sb_norm){sb_wide_of(p == 2 ? sqrt(unit) : unit), sum / unit}, p);
}

static int32_t add_plain_row(const sb_census_taker *taker, int32_t i, sb_census *c) {
    const double p = taker->run->options.p, u = 1 / taker->plain[i];
    sb_entry diagonal = {0};
    const sb_row_tally t = tally_row(taker, i, &diagonal);
    if (!sb_is_zero(diagonal))
        sb_norm_add(&c->diagonal, sb_modulus(diagonal), INFINITY);
    merge(&c->a.inside, t.inside[0], t.inside[0], p);
    merge(&c->b.inside, u * t.inside[1], u * t.heaviest_inside, p);
    merge(&c->a.between, t.outside[0], t.outside[0], p);
    merge(&c->b.between, u * t.outside[1], u * t.outside[1], p);
    return (int32_t)t.count_outside;
}

int32_t sb_census_add_row(const sb_census_taker *taker, int32_t i, sb_census *c) {
    if (taker->is_plain)
        return add_plain_row(taker, i, c);
    const sb_row row = sb_row_of(&taker->matrix->pattern, i);
    int32_t between = 0;
    for (int32_t k = 0; k < row.count; k++) {
        const int32_t j = row.column[k];
        const sb_entry entry = sb_entry_at(taker->matrix, row.first + k);
        if (sb_is_zero(entry))
            continue;
        const sb_wide a = sb_modulus(entry);
        if (j == i) {
            sb_norm_add(&c->diagonal, a, INFINITY);
            continue;
        }
        const sb_wide b = sb_wide_times(a, sb_wide_over(taker->factor[j], taker->factor[i]));
        const bool inside = sb_same_block(taker->blocks, i, j);
        sb_norm_add(inside ? &c->a.inside : &c->a.between, a, taker->run->options.p);
        sb_norm_add(inside ? &c->b.inside : &c->b.between, b, taker->run->options.p);
        between += !inside;
    }
    return between;
}
