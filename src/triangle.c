#include "triangle.h"

#include "kernels/targets.h"

enum { MOST_ORDER = 128 };

/* With entries and factors inside these bounds, no product or sum leaves the range. */
#define MOST_ENTRY 0x1p100
#define MOST_FACTOR 0x1p700

/* In the caller's orientation, and in the order that makes the matrix upper triangular. */
typedef struct {
    int32_t n;
    int64_t row[MOST_ORDER], column[MOST_ORDER]; /* offsets into the values */
    double factor[MOST_ORDER];                   /* 2^(p x) */
    double over_largest;                         /* 1 / the largest weight on the diagonal */
} triangle;

/* Of a row's links, with weights w and the factors v of their columns. */
typedef struct {
    double sum, scaled; /* of w, and of w v */
    double heaviest;    /* w v */
    double farthest;    /* v, if it is wanted */
} tally;

SB_INLINE double weight_at(const triangle *t, const sb_matrix *a, double p, int32_t i, int32_t j) {
    return sb_plain_weight(sb_entry_at(a, t->row[i] + t->column[j]), p);
}

SB_INLINE void add_link(tally *row, double w, double v, bool wants_farthest) {
    row->sum += w;
    row->scaled += w * v;
    row->heaviest = sb_max(row->heaviest, w * v);
    if (wants_farthest && w > 0)
        row->farthest = sb_max(row->farthest, v);
}

/* Returns the row's weight in B. */
SB_INLINE double raise_factor(triangle *t, int32_t i, tally row, double margin) {
    const double least = sb_max(row.heaviest * t->over_largest, row.farthest);
    t->factor[i] = least > t->factor[i] ? sb_min(least * margin, MOST_FACTOR) : t->factor[i];
    return row.scaled / t->factor[i];
}

/* From the last row up, raise each factor until no weight in its row is over the largest on the
 * diagonal; nor, if `none_grows`, over what it was. Returns whether the norm has then grown. */
SB_INLINE bool raise_factors(triangle *t, const sb_matrix *a, double p, bool none_grows) {
    const double margin = 1 + p * SB_LN2 * (sb_is_single(a->type) ? 0x1p-22 : 0x1p-30);
    double before = 0, after = 0;
    /* Two rows share each pass over the later columns. The last row holds no link. */
    for (int32_t i = t->n - 1 - t->n % 2; i > 0; i -= 2) {
        tally lower = {0}, upper = {0};
        for (int32_t j = t->n - 1; j > i; j--) {
            add_link(&lower, weight_at(t, a, p, i, j), t->factor[j], none_grows);
            add_link(&upper, weight_at(t, a, p, i - 1, j), t->factor[j], none_grows);
        }
        after += raise_factor(t, i, lower, margin);
        add_link(&upper, weight_at(t, a, p, i - 1, i), t->factor[i], none_grows);
        after += raise_factor(t, i - 1, upper, margin);
        before += lower.sum + upper.sum;
    }
    return after > before * (1 + 0x1p-41);
}

SB_INLINE void find_factors(triangle *t, const void *values, strictbal_type type, double p) {
    const sb_matrix a = {.type = type, .values = values};
    double largest = 0;
    for (int32_t i = 0; i < t->n; i++)
        largest = sb_max(largest, weight_at(t, &a, p, i, i));
    t->over_largest = largest > 0 ? 1 / largest : 0;
    if (raise_factors(t, &a, p, false))
        raise_factors(t, &a, p, true);
}

bool sb_scale_small_triangle(sb_job *j, double *x) {
    const strictbal_options *options = &j->run.options;
    sb_matrix *a = j->matrix;
    const int32_t n = a->pattern.n, *place = j->blocks.of;
    const double p = options->p;
    if (j->blocks.count < n || !place || n > MOST_ORDER || !sb_is_dense(&a->pattern) ||
        (p != 1 && p != 2) || options->radix || options->max_condition > 0 || options->decouple ||
        !sb_matrix_check(&j->run, a) || a->extent.smallest < 1 / MOST_ENTRY ||
        a->extent.largest > MOST_ENTRY)
        return false;
    triangle t;
    t.n = n;
    for (int32_t i = 0; i < n; i++) {
        t.row[place[i]] = a->transposed ? i : i * a->pattern.ld;
        t.column[place[i]] = a->transposed ? i * a->pattern.ld : i;
        t.factor[i] = 1;
    }
    if (a->type == STRICTBAL_FLOAT64 && p == 2) /* constants give the usual case its own loop */
        find_factors(&t, a->values, STRICTBAL_FLOAT64, 2);
    else
        find_factors(&t, a->values, a->type, p);
    for (int32_t i = 0; i < n; i++)
        if (t.factor[i] >= MOST_FACTOR)
            return false;
    const double unit = (a->transposed ? -1 : 1) / p;
    for (int32_t i = 0; i < n; i++)
        x[i] = t.factor[place[i]] > 1 ? unit * log2(t.factor[place[i]]) : 0;
    return true;
}
