/* The Riccati and Lyapunov solvers on the system's LAPACK, and the balancing of models: their
 * results against the definitions, and every allocation and poll failed in turn. */
#include "check.h"
#include "control/control.h"
#include "dense/riccati.h"
#include "faults.h"

#include <complex.h>

void dgemm_(void), dgesv_(void), zgesv_(void), dgees_(void), zgees_(void), dgges_(void),
    zgges_(void);

static const sb_schur_lapack lapack = {
    {.size = sizeof(strictbal_lapack), .dgemm = dgemm_, .dgesv = dgesv_, .zgesv = zgesv_},
    dgees_,
    zgees_,
    dgges_,
    zgges_};

enum { MOST = 42, MEMBERS = 3 };

typedef enum {
    LYAPUNOV,
    GRADED_LYAPUNOV, /* solved again in its own units */
    SINGULAR_LYAPUNOV,
    RICCATI,
    DESCRIPTOR_RICCATI,
    RICCATI_BY_QZ,
    COSTLESS_RICCATI, /* its first start is not stable */
    UNREACHED_RICCATI,
    UNSOLVABLE_RICCATI, /* all starts are tried */
    MODELS,
    CHAIN_MODELS,
    HAMILTONIAN,
    KINDS
} problem_kind;

/* All matrices are of order n. In a real problem only the first n * n numbers of each count. */
typedef struct {
    problem_kind kind;
    int n;
    bool is_complex, discrete;
    double a[2 * MOST * MOST], b[2 * MOST * MOST], q[2 * MOST * MOST], r[2 * MOST * MOST];
    double s[2 * MOST * MOST], e[2 * MOST * MOST], x[3][2 * MOST * MOST];
    double log2_scale[MOST], imbalance[MEMBERS], error;
    bool flags[MOST];
    strictbal_options options;
    long polls, interrupt_at;
} problem;

static double complex get(const problem *p, const double *m, int i, int j) {
    const int at = i * p->n + j;
    return p->is_complex ? m[2 * at] + I * m[2 * at + 1] : m[at];
}

static void set(const problem *p, double *m, int i, int j, double complex value) {
    m[((i * p->n + j) << p->is_complex) + p->is_complex] = cimag(value);
    m[(i * p->n + j) << p->is_complex] = creal(value);
}

static double complex noise(const problem *p, int seed) {
    return (sin(seed * seed) + I * p->is_complex * cos(seed * seed)) / p->n;
}

static int is_interrupted(void *context) {
    problem *p = context;
    return ++p->polls == p->interrupt_at;
}

static problem *problem_of(problem_kind kind, int n, int variant) {
    static problem own, *p = &own;
    own = (problem){.kind = kind, .n = n, .is_complex = variant & 1, .discrete = variant & 2};
    snprintf(check_subject, sizeof check_subject, "kind %d, n %d, variant %d", kind, n, variant);
    p->options = strictbal_default_options();
    p->options.interrupted = is_interrupted, p->options.context = p;
    p->options.radix = kind >= MODELS && p->discrete ? 2 : 0;
    const bool is_chain = kind == GRADED_LYAPUNOV || kind == CHAIN_MODELS;
    const double pole = kind == COSTLESS_RICCATI || kind == UNREACHED_RICCATI ? 3
                        : kind == SINGULAR_LYAPUNOV || kind == UNSOLVABLE_RICCATI
                            ? p->discrete
                            : p->discrete - 1.25;
    for (int row = 0; row < (kind == MODELS || kind == CHAIN_MODELS ? MEMBERS : 1) * n; row++)
        for (int i = row % n, j = 0; j < n; j++) {
            const bool is_linked = is_chain ? abs(i - j) == 1 : kind != SINGULAR_LYAPUNOV;
            const double complex link =
                noise(p, 1 + row + 50 * j) * (is_chain && i > j ? 1e-12 : 0.25);
            set(p, p->a, row, j, i == j ? pole : is_linked * link);
            set(p, p->b, row, j, i == j && kind != UNREACHED_RICCATI && (!is_chain || i == 0));
            set(p, p->q, row, j,
                i != j || kind == COSTLESS_RICCATI ? 0
                : kind == UNSOLVABLE_RICCATI       ? -1
                                                   : !is_chain || i == 0);
            set(p, p->r, row, j, i == j);
            set(p, p->e, row, j, (i == j) + noise(p, 3 + i + 50 * j) / 4);
            set(p, p->s, row, j, noise(p, 7 + i + 50 * j) / 4);
        }
    for (int i = 0, half = n / 2; kind == HAMILTONIAN && i < half; i++)
        for (int j = 0; j < half; j++) {
            set(p, p->a, half + j, half + i, -conj(get(p, p->a, i, j)));
            set(p, p->a, i, half + j, 1e6 * (i == j)), set(p, p->a, half + i, j, i == j);
        }
    return p;
}

static strictbal_status run(problem *p) {
    p->polls = 0;
    const strictbal_type type = p->is_complex ? STRICTBAL_COMPLEX128 : STRICTBAL_FLOAT64;
    const sb_operand a = {type, p->n, p->n, p->a, p->x[0]}, b = {type, p->n, p->n, p->b, p->x[1]};
    const sb_models models = {
        MEMBERS, a, b, {type, p->n, p->n, p->q, p->x[2]}, p->log2_scale, p->imbalance, p->flags};
    if (p->kind == HAMILTONIAN)
        return sb_balance_hamiltonian(&a, p->log2_scale, &p->options, NULL);
    if (p->kind >= MODELS)
        return sb_balance_systems(&models, &p->options, NULL);
    const bool is_general = p->kind == DESCRIPTOR_RICCATI;
    sb_equation_call call = {p->n,
                             p->n,
                             p->is_complex,
                             p->discrete,
                             p->kind == RICCATI_BY_QZ,
                             p->a,
                             p->b,
                             p->q,
                             p->r,
                             is_general ? p->s : NULL,
                             is_general ? p->e : NULL,
                             p->x[0],
                             -1,
                             p->flags};
    const strictbal_status status = (p->kind < RICCATI ? sb_solve_lyapunov : sb_solve_riccati)(
        &call, &lapack, &p->options, NULL);
    p->error = call.error;
    return status;
}

static strictbal_status expected_of(problem_kind kind) {
    const bool has_none =
        kind == SINGULAR_LYAPUNOV || kind == UNREACHED_RICCATI || kind == UNSOLVABLE_RICCATI;
    return has_none ? STRICTBAL_UNSOLVED : STRICTBAL_OK;
}

/* Of A X + X A^H - Q or A X A^H - X + Q; in continuous time with B = R = I, of
 * A^H X + X A - X X + Q. */
static double residual_of(const problem *p) {
    double largest = 0;
    const double *x = p->x[0], *a = p->a;
    for (int i = 0; i < p->n; i++)
        for (int j = 0; j < p->n; j++) {
            double complex sum = get(p, p->q, i, j) * (p->kind < RICCATI && !p->discrete ? -1 : 1);
            sum -= p->discrete ? get(p, x, i, j) : 0;
            for (int k = 0; k < p->n; k++) {
                for (int l = 0; l < p->n && p->discrete; l++)
                    sum += get(p, a, i, k) * get(p, x, k, l) * conj(get(p, a, j, l));
                if (p->kind >= RICCATI)
                    sum += (conj(get(p, a, k, i)) - get(p, x, i, k)) * get(p, x, k, j) +
                           get(p, x, i, k) * get(p, a, k, j);
                else if (!p->discrete)
                    sum +=
                        get(p, a, i, k) * get(p, x, k, j) + get(p, x, i, k) * conj(get(p, a, j, k));
            }
            CHECK(get(p, x, i, j) == conj(get(p, x, j, i)) && isfinite(cabs(sum)));
            largest = fmax(largest, cabs(sum));
        }
    return largest;
}

/* The largest order is beyond those from which LAPACK and the BLAS do the solves and products. */
static void solutions_are_hermitian_and_solve_their_equations(void) {
    const int orders[] = {1, 2, 5, MOST};
    for (problem_kind kind = 0; kind < MODELS; kind++)
        for (int k = 0; k < 4 * (COUNT(orders) - (kind != LYAPUNOV && kind != RICCATI)); k++) {
            problem *p = problem_of(kind, orders[k / 4], k % 4);
            CHECK(run(p) == expected_of(kind));
            CHECK(p->flags[0] == (kind == UNREACHED_RICCATI));
            if (expected_of(kind) != STRICTBAL_OK)
                continue;
            CHECK(p->error >= 0 && p->error < 1e-13);
            if (kind < RICCATI || (!p->discrete && kind != DESCRIPTOR_RICCATI))
                CHECK(residual_of(p) < 1e-12);
            CHECK(kind < RICCATI || creal(get(p, p->x[0], 0, 0)) > 0);
        }
}

static void balanced_matrices_are_similar(void) {
    for (problem_kind kind = MODELS; kind < KINDS; kind++)
        for (int variant = 0; variant < 4; variant++) {
            problem *p = problem_of(kind, 12, variant);
            p->options.workers = 2;
            CHECK(run(p) == STRICTBAL_OK);
            for (int row = 0; row < (kind == HAMILTONIAN ? 1 : MEMBERS) * p->n; row++)
                for (int j = 0; j < p->n; j++) {
                    const double shift = p->log2_scale[row - row % p->n + j] - p->log2_scale[row];
                    const double complex entry = get(p, p->a, row, j) * exp2(shift);
                    CHECK(cabs(get(p, p->x[0], row, j) - entry) <= 1e-13 * cabs(entry));
                    CHECK(p->imbalance[row / p->n] <= (p->options.radix ? 1.02 : 0.01));
                }
        }
}

static void every_failed_allocation_and_every_interrupt_is_reported_without_a_leak(void) {
    for (problem_kind kind = 0; kind < KINDS; kind++)
        for (int variant = 0; variant < 4; variant += 3) {
            problem *p = problem_of(
                kind, kind == CHAIN_MODELS ? 6 : 2 + 2 * (kind == GRADED_LYAPUNOV), variant);
            faults_begin(0, 0xff);
            CHECK(run(p) == expected_of(kind));
            const long allocations = faults_end(), polls = p->polls;
            CHECK(allocations > 0 && polls > 0 && faults_leaked() == 0);
            for (long k = 1; k <= allocations + polls; k++) {
                p->interrupt_at = k - allocations;
                faults_begin(k <= allocations ? k : 0, 0xff);
                const strictbal_status status = run(p);
                faults_end();
                /* A refusal may come first, and then stands. */
                CHECK(status == (k <= allocations ? STRICTBAL_NO_MEMORY : STRICTBAL_INTERRUPTED) ||
                      (k <= allocations && status == STRICTBAL_UNSOLVED &&
                       status == expected_of(kind)));
                CHECK(faults_leaked() == 0);
            }
        }
}

int main(void) {
    RUN(solutions_are_hermitian_and_solve_their_equations);
    RUN(balanced_matrices_are_similar);
    RUN(every_failed_allocation_and_every_interrupt_is_reported_without_a_leak);
}
