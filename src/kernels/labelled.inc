/* The kernels on labelled rows, for matrices of several components. Part of loops.inc. */

SB_INLINE TARGET vec only_inside(const sb_labelled_row *row, int64_t j, vec weights) {
    return vec_if_equal(vec_load(row->label + j), vec_fill(row->own), weights);
}

SB_INLINE TARGET vec only_outside(const sb_labelled_row *row, int64_t j, vec weights) {
    return vec_sub(weights, only_inside(row, j, weights));
}

/* Part of a row ends before the processor has learnt to fetch it. The address need not exist. */
SB_INLINE void prefetch_ahead(sb_weight_kind kind, const sb_labelled_row *row, int64_t j) {
    SB_PREFETCH((uintptr_t)row->values + (uintptr_t)(row->ahead + j) * sb_element_size(kind));
}

SB_INLINE TARGET void weigh_inside_of(sb_weight_kind kind, sb_labelled_row row, double u,
                                      double *out) {
    int64_t j = 0;
    for (; j + LANES <= row.count; j += LANES) {
        const vec factor = vec_mul(vec_load(row.v + j), vec_fill(u));
        vec_store(out + j,
                  only_inside(&row, j, vec_mul(load_weights(kind, row.values, j), factor)));
    }
    for (; j < row.count; j++)
        out[j] = row.label[j] == row.own ? sb_weight_at(kind, row.values, j) * (row.v[j] * u) : 0;
}

static TARGET void weigh_inside(const sb_labelled_row *row, double u, double *out) {
    FOR_KIND(row->kind, weigh_inside_of, *row, u, out);
}

SB_INLINE TARGET void tally_of(sb_weight_kind kind, bool labelled, sb_labelled_row row, int64_t j,
                               sb_row_tally *t) {
    const vec zero = vec_fill(0);
    vec inside = zero, scaled_inside = zero, outside = zero, scaled_outside = zero;
    vec heaviest = zero, count = zero;
    const vec least = vec_fill(0x1p-1000), one_over_least = vec_fill(0x1p1000);
    /* Without labels there is so little to do that each sum would wait for its last term. */
    for (; !labelled && j + 2 * LANES <= row.count; j += 2 * LANES) {
        prefetch_ahead(kind, &row, j);
        const vec w = load_weights(kind, row.values, j),
                  next = load_weights(kind, row.values, j + LANES);
        const vec scaled = vec_mul(next, vec_load(row.v + j + LANES));
        outside = vec_add(vec_add(w, next), outside);
        scaled_outside = vec_add(vec_fma(w, vec_load(row.v + j), scaled), scaled_outside);
        count = vec_fma(vec_add(vec_min(w, least), vec_min(next, least)), one_over_least, count);
    }
    for (; j + LANES <= row.count; j += LANES) {
        prefetch_ahead(kind, &row, j);
        const vec w = load_weights(kind, row.values, j), v = vec_load(row.v + j);
        const vec out = labelled ? only_outside(&row, j, w) : w;
        if (labelled) {
            const vec in = only_inside(&row, j, w);
            inside = vec_add(in, inside);
            scaled_inside = vec_fma(in, v, scaled_inside);
            heaviest = vec_max(heaviest, vec_mul(in, v));
        }
        outside = vec_add(out, outside);
        scaled_outside = vec_fma(out, v, scaled_outside);
        count = vec_fma(vec_min(out, least), one_over_least, count);
    }
    t->heaviest_inside = sb_max(t->heaviest_inside, vec_largest(heaviest));
    t->inside[0] += vec_sum(inside);
    t->inside[1] += vec_sum(scaled_inside);
    t->outside[0] += vec_sum(outside);
    t->outside[1] += vec_sum(scaled_outside);
    t->count_outside += vec_sum(count);
    for (; j < row.count; j++)
        sb_row_tally_add(t, sb_weight_at(kind, row.values, j), row.v[j],
                         labelled && row.label[j] == row.own);
}

static TARGET void tally(const sb_labelled_row *row, int32_t begin, sb_row_tally *t) {
    if (row->label)
        FOR_KIND(row->kind, tally_of, true, *row, begin, t);
    else
        FOR_KIND(row->kind, tally_of, false, *row, begin, t);
}

SB_INLINE TARGET vec scaled_excess(sb_weight_kind kind, bool labelled, const sb_labelled_row *row,
                                   int64_t j, sb_excess excess) {
    const vec all = load_weights(kind, row->values, j),
              w = labelled ? only_outside(row, j, all) : all;
    vec over = vec_mul(w, vec_fill(excess.steep));
    if (excess.gentle > excess.steep)
        over = vec_max(over, vec_min(vec_mul(w, vec_fill(excess.gentle)), vec_fill(1)));
    return vec_mul(over, vec_load(row->v + j));
}

SB_INLINE TARGET int64_t skip_light_of(sb_weight_kind kind, bool labelled, sb_labelled_row row,
                                       int64_t j, sb_excess excess, double limit) {
    for (; j + 2 * LANES <= row.count; j += 2 * LANES) {
        prefetch_ahead(kind, &row, j);
        if (vec_any_less(vec_fill(limit),
                         vec_max(scaled_excess(kind, labelled, &row, j, excess),
                                 scaled_excess(kind, labelled, &row, j + LANES, excess))))
            break;
    }
    for (; j < row.count; j++) {
        const double w =
            labelled && row.label[j] == row.own ? 0 : sb_weight_at(kind, row.values, j);
        if (sb_max(w * excess.steep, sb_min(w * excess.gentle, 1)) * row.v[j] > limit)
            break;
    }
    return j;
}

static TARGET int32_t skip_light(const sb_labelled_row *row, int32_t begin, sb_excess excess,
                                 double limit) {
    if (row->label)
        return (int32_t)FOR_KIND(row->kind, skip_light_of, true, *row, begin, excess, limit);
    return (int32_t)FOR_KIND(row->kind, skip_light_of, false, *row, begin, excess, limit);
}
