/* One call of the library, with its seeded input and its outputs. */
#ifndef TRIAL_H
#define TRIAL_H

#include "check.h"

#include <stdbool.h>
#include <strictbal.h>

typedef enum {
    FULL,      /* no zeros, badly scaled */
    SCATTERED, /* a ring and a few random entries in each row, badly scaled */
    PATH,      /* tridiagonal, with constant convection */
    RING,      /* one cycle of random weights */
    GRID,      /* five points, with random convection */
    STAR,      /* a ring, and one full row and column */
    ONE_WAY,   /* bidiagonal: each index is a component */
    REDUCIBLE, /* small cycles and single indices, joined one way, out of order */
    WILD,      /* SCATTERED, with entries from the whole range of the type */
    FAMILIES
} family;

typedef enum {
    BALANCE,
    FACTORS_ONLY,
    IMBALANCE,
    WEAK_IMBALANCE,
    GEBAL,
    GEBAL_STRICT,
    PENCIL
} routine;

typedef struct {
    routine routine;
    family family;
    int64_t n;
    strictbal_type type;
    strictbal_order order; /* column-major stores the transpose of the family's matrix */
    int index_bits;
    int64_t padding; /* dense: ld - n */
    bool in_place;
    char job;
    uint64_t seed;
    strictbal_options options; /* the trial sets `initial` and `groups` from the next fields */
    double start;              /* if positive, `initial` is drawn from within this of zero */
    bool start_in_place;       /* `initial` is log2_scale itself */
    int64_t group_size;        /* if positive, indices share labels, about this many to each */
} recipe;

typedef struct trial {
    recipe recipe;
    strictbal_matrix a;
    size_t bytes; /* of a.values, and of b */
    void *b;
    double *scale; /* log2_scale, or pivscale */
    int64_t *blocks;
    double *initial;
    int64_t *groups;
    strictbal_transform transform;
    strictbal_report report;
    /* Of a pencil: its second coefficient, whose `scale` and `blocks` are those of the columns. */
    struct trial *second;
    double log2_unit;
} trial;

/* Row-major float64 for strictbal_balance with the default options. */
recipe plain_recipe(family kind, int64_t n, int index_bits);

/* Small inputs. Numbers below RECIPES meet every family, method, storage, type and order in every
 * combination; the order n and the other options are drawn. */
enum { RECIPES = FAMILIES * 5 * 4 * 4 * 2 };
recipe numbered_recipe(int number, routine which);

/* Equal recipes give equal trials. Padding holds NaNs, unless it is too large to touch. */
trial trial_new(recipe r);
strictbal_status trial_run(trial *t);
void trial_free(trial *t);

/* The first index with the label of i. */
int64_t leader_of(const trial *t, int64_t i);

/* Hashes of the bits of the entries in `values`, and of all that a successful call returned. */
uint64_t digest_of_entries(const trial *t, const void *values);
uint64_t digest_of_result(const trial *t);

/* The digest of the result of a call that must succeed. */
uint64_t result_of(recipe r);

/* Entry k of stored line i is element `at` of the values. */
typedef struct {
    int64_t row, column, at;
} place;

int64_t line_length(const strictbal_matrix *a, int64_t i);
place place_of(const strictbal_matrix *a, int64_t i, int64_t k);

bool is_single(strictbal_type type);
int parts_of(strictbal_type type);
size_t size_of(strictbal_type type);

/* The real (0) or the imaginary (1) part of an element. */
double get_part(strictbal_type type, const void *values, int64_t at, int part);
void set_part(strictbal_type type, void *values, int64_t at, int part, double x);

/* Zero pages that cost nothing until they are written. */
void *map_zeros(size_t bytes);

#endif
