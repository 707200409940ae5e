/* strictbal.h for a Python extension: the same functions, reached through a capsule of the
 * installed package, with nothing to link.
 *
 * Each source file that includes this header calls import_strictbal() once, holding the GIL. After
 * that no function needs the GIL. Before it, each fails with STRICTBAL_BAD_ARGUMENT.
 */
#ifndef STRICTBAL_CAPI_H
#define STRICTBAL_CAPI_H

#include <Python.h>

#include "strictbal.h"

#define STRICTBAL_CAPSULE "strictbal._core._C_API"

/* Grows only at the end. */
typedef struct {
    size_t size;
    const char *(*status_message)(strictbal_status);
    strictbal_status (*balance)(const strictbal_matrix *, void *, double *, int64_t *,
                                const strictbal_options *, strictbal_report *);
    strictbal_status (*imbalance)(const strictbal_matrix *, strictbal_kind,
                                  const strictbal_options *, strictbal_report *);
    strictbal_status (*gebal)(char, const strictbal_matrix *, void *, strictbal_transform *,
                              const strictbal_options *, strictbal_report *);
    strictbal_status (*gebal_strict)(char, const strictbal_matrix *, void *, strictbal_transform *,
                                     const strictbal_options *, strictbal_report *);
    strictbal_status (*gebak)(char, char, const strictbal_transform *, const strictbal_vectors *,
                              strictbal_report *);
    strictbal_status (*balance_pencil)(int64_t, const strictbal_matrix *, void *const *,
                                       strictbal_equivalence *, const strictbal_options *,
                                       strictbal_report *);
    strictbal_status (*balance_stack)(const strictbal_matrix *, void *, strictbal_stack *,
                                      const strictbal_options *, strictbal_report *);
    strictbal_status (*imbalance_stack)(const strictbal_matrix *, strictbal_kind, strictbal_stack *,
                                        const strictbal_options *, strictbal_report *);
    strictbal_status (*gebal_stack)(char, int, const strictbal_matrix *, void *, strictbal_stack *,
                                    const strictbal_options *, strictbal_report *);
    strictbal_status (*eigenvalues)(const strictbal_matrix *, const strictbal_matrix *,
                                    const strictbal_lapack *, double *, double *,
                                    const strictbal_options *, strictbal_report *);
} strictbal_capi;

/* Only the package's own build, which has the functions themselves, defines this. */
#ifndef STRICTBAL_CAPI_PROVIDER

static const strictbal_capi *strictbal_capi_table;

/* 0, or -1 with an exception set. */
static inline int import_strictbal(void) {
    const strictbal_capi *table = (const strictbal_capi *)PyCapsule_Import(STRICTBAL_CAPSULE, 0);
    if (!table)
        return -1;
    if (table->size < sizeof *table) {
        PyErr_SetString(PyExc_ImportError, "this extension was built against a newer strictbal");
        return -1;
    }
    strictbal_capi_table = table;
    return 0;
}

#define STRICTBAL_NOT_IMPORTED "import_strictbal() has not been called in this source file"

static inline strictbal_status strictbal_capi_refuse(strictbal_report *report) {
    if (report)
        report->message = STRICTBAL_NOT_IMPORTED;
    return STRICTBAL_BAD_ARGUMENT;
}

static inline const char *strictbal_capi_status_message(strictbal_status status) {
    return strictbal_capi_table ? strictbal_capi_table->status_message(status)
                                : STRICTBAL_NOT_IMPORTED;
}

static inline strictbal_status strictbal_capi_balance(const strictbal_matrix *a, void *b,
                                                      double *log2_scale, int64_t *blocks,
                                                      const strictbal_options *options,
                                                      strictbal_report *report) {
    if (!strictbal_capi_table)
        return strictbal_capi_refuse(report);
    return strictbal_capi_table->balance(a, b, log2_scale, blocks, options, report);
}

static inline strictbal_status strictbal_capi_imbalance(const strictbal_matrix *a,
                                                        strictbal_kind kind,
                                                        const strictbal_options *options,
                                                        strictbal_report *report) {
    if (!strictbal_capi_table)
        return strictbal_capi_refuse(report);
    return strictbal_capi_table->imbalance(a, kind, options, report);
}

static inline strictbal_status strictbal_capi_gebal(char job, const strictbal_matrix *a, void *b,
                                                    strictbal_transform *transform,
                                                    const strictbal_options *options,
                                                    strictbal_report *report) {
    if (!strictbal_capi_table)
        return strictbal_capi_refuse(report);
    return strictbal_capi_table->gebal(job, a, b, transform, options, report);
}

static inline strictbal_status strictbal_capi_gebal_strict(char job, const strictbal_matrix *a,
                                                           void *b, strictbal_transform *transform,
                                                           const strictbal_options *options,
                                                           strictbal_report *report) {
    if (!strictbal_capi_table)
        return strictbal_capi_refuse(report);
    return strictbal_capi_table->gebal_strict(job, a, b, transform, options, report);
}

static inline strictbal_status strictbal_capi_gebak(char job, char side,
                                                    const strictbal_transform *transform,
                                                    const strictbal_vectors *vectors,
                                                    strictbal_report *report) {
    if (!strictbal_capi_table)
        return strictbal_capi_refuse(report);
    return strictbal_capi_table->gebak(job, side, transform, vectors, report);
}

static inline strictbal_status
strictbal_capi_balance_pencil(int64_t count, const strictbal_matrix *a, void *const *b,
                              strictbal_equivalence *scaling, const strictbal_options *options,
                              strictbal_report *report) {
    if (!strictbal_capi_table)
        return strictbal_capi_refuse(report);
    return strictbal_capi_table->balance_pencil(count, a, b, scaling, options, report);
}

static inline strictbal_status strictbal_capi_balance_stack(const strictbal_matrix *a, void *b,
                                                            strictbal_stack *stack,
                                                            const strictbal_options *options,
                                                            strictbal_report *report) {
    if (!strictbal_capi_table)
        return strictbal_capi_refuse(report);
    return strictbal_capi_table->balance_stack(a, b, stack, options, report);
}

static inline strictbal_status strictbal_capi_imbalance_stack(const strictbal_matrix *a,
                                                              strictbal_kind kind,
                                                              strictbal_stack *stack,
                                                              const strictbal_options *options,
                                                              strictbal_report *report) {
    if (!strictbal_capi_table)
        return strictbal_capi_refuse(report);
    return strictbal_capi_table->imbalance_stack(a, kind, stack, options, report);
}

static inline strictbal_status strictbal_capi_gebal_stack(char job, int strict,
                                                          const strictbal_matrix *a, void *b,
                                                          strictbal_stack *stack,
                                                          const strictbal_options *options,
                                                          strictbal_report *report) {
    if (!strictbal_capi_table)
        return strictbal_capi_refuse(report);
    return strictbal_capi_table->gebal_stack(job, strict, a, b, stack, options, report);
}

static inline strictbal_status
strictbal_capi_eigenvalues(const strictbal_matrix *a, const strictbal_matrix *b,
                           const strictbal_lapack *lapack, double *values, double *radii,
                           const strictbal_options *options, strictbal_report *report) {
    if (!strictbal_capi_table)
        return strictbal_capi_refuse(report);
    return strictbal_capi_table->eigenvalues(a, b, lapack, values, radii, options, report);
}

#define strictbal_status_message strictbal_capi_status_message
#define strictbal_balance strictbal_capi_balance
#define strictbal_imbalance strictbal_capi_imbalance
#define strictbal_gebal strictbal_capi_gebal
#define strictbal_gebal_strict strictbal_capi_gebal_strict
#define strictbal_gebak strictbal_capi_gebak
#define strictbal_balance_pencil strictbal_capi_balance_pencil
#define strictbal_balance_stack strictbal_capi_balance_stack
#define strictbal_imbalance_stack strictbal_capi_imbalance_stack
#define strictbal_gebal_stack strictbal_capi_gebal_stack
#define strictbal_eigenvalues strictbal_capi_eigenvalues

#endif

#endif
