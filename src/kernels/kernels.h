/* The loops over dense rows, behind a table chosen once for the CPU at hand. */
#ifndef SB_KERNELS_H
#define SB_KERNELS_H

#include "base/wide.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* How a kernel turns an element into a weight, which is always a double. The first four have the
 * values of their strictbal_type. */
typedef enum {
    SB_SQUARE_FLOAT32,
    SB_SQUARE_FLOAT64,
    SB_SQUARE_COMPLEX64,
    SB_SQUARE_COMPLEX128,
    SB_ABS_FLOAT32,
    SB_ABS_FLOAT64,
    SB_WEIGHT_KINDS
} sb_weight_kind;

/* A square row-major array, read as weights w[i,j]. */
typedef struct {
    sb_weight_kind kind;
    int32_t n;
    int64_t ld; /* in elements */
    const void *values;
} sb_view;

/* Rows go through the kernels this many at a time, to share the loads of the vectors. */
enum { SB_STRIP = 4 };

/* One strip of a sweep: the spreading of one set of rows, fused with the dot products of the next.
 * The weights are kept in between, which is cheaper than computing them twice. For each k, and each
 * j below the kernel's `count`, with kept = weights[k * stride + j]:
 *     column[j] += factor[k] * kept,   then kept = w(next[k][j]),   dot[k] = sum of kept * v[j] */
typedef struct {
    const void *next[SB_STRIP];
    double *weights;
    int64_t stride;
    double factor[SB_STRIP], dot[SB_STRIP];
} sb_strip;

/* The first `count` elements of a row, each with a factor v[j] and a label. An element is inside
 * if its label is `own`, and outside otherwise or without labels. The weights and the factors are
 * finite. */
typedef struct {
    sb_weight_kind kind;
    int32_t count;
    const void *values;
    const double *v, *label;
    double own;
    int64_t ahead; /* elements from here to the row that is likely to be read next */
} sb_labelled_row;

/* What a labelled row holds. Each pair is of w[j], then of w[j] * v[j]. */
typedef struct {
    double inside[2], outside[2]; /* sums */
    double heaviest_inside;       /* of w[j] * v[j] */
    double count_outside;         /* of the weights that are not zero, none under 2^-1000 */
} sb_row_tally;

/* A weight w has the excess max(w * steep, min(w * gentle, 1)). */
typedef struct {
    double steep, gentle;
} sb_excess;

/* What multiplying each weight by e^rise does to their total. The slopes are along that step. */
typedef struct {
    double total, change;
    double first_slope, slope; /* where the step starts, and where it ends */
    double curvature;          /* where it starts */
} sb_trial;

/* The magnitudes met so far. Start from {INFINITY, 0}; a NaN or Inf makes `largest` not finite. */
typedef struct {
    double smallest; /* of those that are not zero */
    double largest;
} sb_extent;

/* The iterate on a small matrix: the factors v[j] = 2^x[j] on its columns and u[i] = 1 / v[i] on
 * its rows. An index's gap is half the log2 of its row sum over its column sum, and its goal, x +
 * gap, is where it would be balanced if no other moved. All vectors start as zeros, but for u and
 * v. */
enum { SB_DEPTH = 4 };
enum { SB_SMALL_REACH = 200 }; /* no |x| is larger */
typedef struct {
    int32_t n;
    int32_t width;        /* of each vector: whole strips and whole lanes, so no loop has a tail */
    double *x, *u, *v;    /* the padding counts as indices without edges */
    double *row, *column; /* sums of w[i,j] * v[j], and of u[i] * w[i,j] */
    double *idle;         /* stands in for both sums of an index without edges; zero elsewhere */
    double *ratio;        /* of the row sum to the column sum */
    double *gap, *goal;   /* before the last step */
    double *gap_change, *goal_change; /* over each of the last SB_DEPTH steps, in a ring */
    double gram[SB_DEPTH][SB_DEPTH];  /* of the changes of the gap */
    int steps;
} sb_small;

typedef struct {
    double worst; /* ratio of an index's two sums */
    double lightest, total;
} sb_small_sums;

/* As many small matrices as a vector has lanes, one in each. The arrays hold vectors, from a cache
 * line boundary. No lane's result depends on another lane. */
enum { SB_MOST_LANES = 8 };
typedef struct {
    int32_t n, parts; /* real numbers in an element */
    bool single, transposed;
    bool squares; /* a weight is |a|^2, or else |a| */
    void *entry;  /* n * n * parts */
    void *weight; /* n * (n + 1) */
    void *u, *v;  /* n each: the factors on the rows and on the columns */
    void *x;      /* n: the result for each index */
    double imbalance[SB_MOST_LANES], sweeps[SB_MOST_LANES];
} sb_lanes;

typedef struct {
    const char *name;
    int32_t lanes;

    /* For begin <= i < end, with begin a multiple of SB_STRIP, and all j other than i:
     *     row[i] = sum of w[i,j] * v[j],   column[j] += u[i] * w[i,j] */
    void (*sum_rows)(const sb_view *view, int32_t begin, int32_t end, const double *u,
                     const double *v, double *row, double *column);

    /* The same, over the j that have the label of i, if there are labels. */
    void (*sum_rows_inside)(const sb_view *view, const double *label, int32_t begin, int32_t end,
                            const double *u, const double *v, double *row, double *column);

    void (*sweep_strip)(sb_weight_kind kind, sb_strip *strip, int32_t count, const double *v,
                        double *column);

    /* out[j] = w[j] * (v[j] * u) inside, and zero outside. */
    void (*weigh_inside)(const sb_labelled_row *row, double u, double *out);

    /* Add the elements from `begin` on to the tally. */
    void (*tally)(const sb_labelled_row *row, int32_t begin, sb_row_tally *tally);

    /* The first j outside, from `begin` on, whose excess times v[j] is over `limit`; or `count`. */
    int32_t (*skip_light)(const sb_labelled_row *row, int32_t begin, sb_excess excess,
                          double limit);

    /* Add `count` weights to the trial. No rise is larger than `steepest` either way. The exponent
     * of each factor is right to 0.1%, up to 700. */
    void (*try_rises)(const double *weight, const double *rise, int32_t count, double steepest,
                      sb_trial *trial);

    /* The rest take `count` real numbers: floats if `single`, otherwise doubles. */

    /* out[j] = in[j] * (column[j] * row), but never zero unless in[j] is. `out` may be `in`. */
    void (*scale)(bool single, const void *in, void *out, int64_t count, const double *column,
                  double row);

    void (*extend)(bool single, const void *in, int64_t count, sb_extent *extent);

    /* The position of the first number that is not zero, or `count`. */
    int64_t (*skip_zeros)(bool single, const void *in, int64_t count);

    /* Bit j is set if number j is not zero; `count` is at most 64. */
    uint64_t (*nonzero_bits)(bool single, const void *in, int64_t count);

    /* Copy the weights into whole strips of rows of length `width`, with zeros in the padding. The
     * diagonal becomes zero where it is finite. */
    void (*copy_small)(const sb_view *view, int32_t width, double *weights);

    /* Fill `row` and `column` from such a copy. */
    void (*sum_small)(const double *weights, const sb_small *s);

    /* Judge the sums, and fill `ratio`. */
    sb_small_sums (*survey_small)(const sb_small *s);

    /* From ratios that are normal numbers: move every index towards its goal, stopping short by
     * twice `damping` of a small gap. It changes u and v, and leaves x for log_small to fill. */
    void (*step_jacobi)(const sb_small *s, double damping);
    void (*log_small)(const sb_small *s);

    /* Move every index to its goal, and on by at most `reach` as Anderson's acceleration says. */
    void (*step_anderson)(sb_small *s, double reach);

    /* out[j] = 2^x[j], for |x[j]| <= 1000, to about a unit in the last place; exact if x[j] is
     * whole. */
    void (*powers)(const double *x, int64_t count, double *out);

    /* Between `count` vectors, and that many real numbers in each lane's own array. */
    void (*load_lanes)(bool single, const void *const *from, int64_t count, void *vectors);
    void (*store_lanes)(bool single, const void *vectors, int64_t count, void *const *to);

    /* These return a bit for each lane whose results stand. They decline a reducible matrix, and
     * one that nears the end of a range. */

    /* Fill `imbalance`. */
    unsigned (*measure_lanes)(sb_lanes *lanes);

    /* Turn the entries into those of B, and fill x, `sweeps` and `imbalance`, which is measured on
     * B. The sweeps aim at eps, and decline where they are slow. */
    unsigned (*balance_lanes)(sb_lanes *lanes, double eps, bool powers_of_two);

    /* Scale the entries as LAPACK does, and put the factors in x. Declines near a tie. */
    unsigned (*gebal_lanes)(sb_lanes *lanes);
} sb_kernels;

/* The default table for this CPU, or the one that STRICTBAL_KERNEL names if it runs that. */
const sb_kernels *sb_kernels_in_use(void);

/* The tables that this CPU runs, the portable one first; NULL past the last. */
const sb_kernels *sb_kernels_available(int index);

static inline size_t sb_element_size(sb_weight_kind kind) {
    static const size_t sizes[SB_WEIGHT_KINDS] = {4, 8, 8, 16, 4, 8};
    return sizes[kind];
}

static inline const void *sb_view_row(const sb_view *view, int32_t i) {
    return (const char *)view->values + (size_t)(i * view->ld) * sb_element_size(view->kind);
}

static inline double sb_weight_at(sb_weight_kind kind, const void *row, int64_t j) {
    const float *f = (const float *)row;
    const double *d = (const double *)row;
    switch (kind) {
    case SB_SQUARE_FLOAT32:
        return (double)f[j] * f[j];
    case SB_SQUARE_FLOAT64:
        return d[j] * d[j];
    case SB_SQUARE_COMPLEX64:
        return (double)f[2 * j] * f[2 * j] + (double)f[2 * j + 1] * f[2 * j + 1];
    case SB_SQUARE_COMPLEX128:
        return d[2 * j] * d[2 * j] + d[2 * j + 1] * d[2 * j + 1];
    case SB_ABS_FLOAT32:
        return f[j] < 0 ? -f[j] : f[j];
    default:
        return d[j] < 0 ? -d[j] : d[j];
    }
}

/* Row i of a view whose indices have these labels, under the column factors v. */
static inline sb_labelled_row sb_labelled_row_of(const sb_view *view, const double *label,
                                                 int32_t i, const double *v) {
    return (sb_labelled_row){view->kind, view->n, sb_view_row(view, i), v, label,
                             label[i],   view->ld};
}

static inline void sb_row_tally_add(sb_row_tally *tally, double w, double v, bool inside) {
    if (inside) {
        tally->inside[0] += w;
        tally->inside[1] += w * v;
        tally->heaviest_inside = sb_max(tally->heaviest_inside, w * v);
    } else {
        tally->outside[0] += w;
        tally->outside[1] += w * v;
        tally->count_outside += w > 0;
    }
}

#endif
