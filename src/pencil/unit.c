/* The product of those eigenvalues is the ratio of the lowest and the highest coefficient of
 * det P(lambda). Each of the two is the determinant of a matrix: of the first or the last A_k, if
 * that has a perfect matching. Its size is estimated by the factors that equalise that matrix,
 * whose product follows the units exactly as the determinant does. */
#include "unit.h"

#include "assignment.h"
#include "decompose.h"
#include "scaling.h"

typedef struct {
    double degree, log_size;
} monomial;

static double log_size(const sb_pencil_scales *scales, int32_t n) {
    double sum = 0;
    for (int32_t i = 0; i < n; i++)
        sum += (scales->row_block[i] == SB_UNMATCHED ? 0 : scales->row[i]) +
               (scales->column_block[i] == SB_UNMATCHED ? 0 : scales->column[i]);
    return -sum;
}

/* The error of the product is of second order in the imbalance. */
static bool equalise(sb_run *run, const sb_pencil *pencil, sb_selection selection, int32_t rank,
                     sb_pencil_scales *scales) {
    const double eps = sqrt(sb_min(run->options.eps, 1)) / 2;
    return sb_scale_determinant(run, pencil, selection, rank, eps, scales);
}

/* A matching of the highest (sign 1) or lowest (sign -1) total degree has duals that tell which
 * coefficient each entry contributes to that power of lambda. */
static monomial mixed_monomial(sb_run *run, const sb_pencil *pencil, int sign,
                               sb_pencil_scales *scales) {
    monomial result = {0};
    sb_decomposition parts;
    const sb_selection degrees = {.sign = sign, .likely = scales->matched};
    if (sb_decompose(run, pencil, degrees, SB_ANY_RANK, &parts)) {
        memcpy(scales->matched, parts.matching.column_of, (size_t)pencil->n * sizeof(int32_t));
        sb_match_heaviest(run, &parts.moduli, parts.matching, 0);
    }
    const sb_side row = parts.moduli.row, column = parts.moduli.column;
    for (int32_t i = 0; i < pencil->n && sb_ok(run); i++) {
        const int32_t j = parts.matching.column_of[i];
        row.base[i] = parts.left_over[i] ? NAN : -sign * (row.base[i] + row.shift[i]);
        column.base[j] = parts.left_over[i] ? NAN : -sign * (column.base[j] + column.shift[j]);
        result.degree += parts.left_over[i] ? 0 : row.base[i] + column.base[j];
    }
    const sb_selection tight = {
        .row_degree = row.base, .column_degree = column.base, .likely = parts.matching.column_of};
    if (sb_ok(run) && equalise(run, pencil, tight, parts.rank, scales))
        result.log_size = log_size(scales, pencil->n);
    sb_release(&parts.pool);
    return result;
}

static int64_t place_in_array(const sb_matrix *a, bool by_rows, int64_t line, int64_t index) {
    return by_rows != a->transposed ? line * a->pattern.ld + index : index * a->pattern.ld + line;
}

/* For arrays: the last (sign 1) or first coefficient in which each row, or each column, is not
 * zero. Returns the sum of these degrees. The search begins where an entry is likeliest. */
static double find_degrees(sb_run *run, const sb_pencil *pencil, int sign, bool by_rows,
                           int32_t *degree) {
    const int32_t n = pencil->n, last = sign > 0 ? 0 : pencil->count - 1;
    double sum = 0;
    for (int32_t line = 0; line < n && sb_ok(run); line++) {
        int32_t k = pencil->count - 1 - last;
        for (int32_t zeros = 0; k != last && sb_poll(run, 0);) {
            const sb_matrix *a = &pencil->coefficient[k];
            const int32_t index = zeros < n - line ? line + zeros : n - 1 - zeros;
            if (!sb_is_zero(sb_entry_at(a, place_in_array(a, by_rows, line, index))))
                break;
            zeros = zeros + 1 < n ? zeros + 1 : 0;
            k -= zeros ? 0 : sign;
        }
        sum += degree[line] = k;
    }
    return sum;
}

/* The array that has each row, or each column, from the coefficient of its degree. */
static bool gather(sb_run *run, sb_pool *pool, const sb_pencil *pencil, bool by_rows,
                   const int32_t *degree, sb_matrix *leading) {
    const int32_t n = pencil->n;
    const size_t size = sb_type_size(leading->type);
    char *values = sb_take(pool, (int64_t)n * n, size);
    *leading = (sb_matrix){leading->pattern, leading->type, leading->transposed, .values = values};
    leading->pattern.ld = n;
    for (int32_t i = 0; i < n && sb_allocated(run, pool) && sb_poll(run, n); i++)
        for (int32_t j = 0; j < n; j++, values += size) {
            const sb_matrix *a =
                &pencil->coefficient[degree[by_rows != leading->transposed ? i : j]];
            sb_copy_element(a->type, values,
                            sb_address(a, place_in_array(a, !leading->transposed, i, j)));
        }
    return sb_ok(run);
}

/* Most often the monomial is the determinant of the first or the last coefficient. If that has zero
 * rows or columns, it is often that of the leading row or column coefficients. */
static monomial extreme_monomial(sb_run *run, const sb_pencil *pencil, int sign,
                                 sb_pencil_scales *scales) {
    const int32_t n = pencil->n, k = sign > 0 ? pencil->count - 1 : 0;
    sb_matrix leading = pencil->coefficient[k];
    int32_t *degree[2] = {scales->column_block, scales->row_block}; /* free until `equalise` */
    double sum[2] = {(double)k * n, (double)k * n};
    for (int by_rows = 0; by_rows < 2 && sb_is_all_dense(pencil); by_rows++)
        sum[by_rows] = find_degrees(run, pencil, sign, by_rows, degree[by_rows]);
    const bool by_rows = sign * sum[1] < sign * sum[0];
    sb_pool pool = {0};
    const bool found = sb_ok(run) &&
                       (sum[by_rows] == (double)k * n ||
                        gather(run, &pool, pencil, by_rows, degree[by_rows], &leading)) &&
                       equalise(run, &(sb_pencil){n, 1, &leading}, (sb_selection){0}, n, scales);
    sb_release(&pool);
    return found ? (monomial){sum[by_rows], log_size(scales, n)}
                 : mixed_monomial(run, pencil, sign, scales);
}

/* Rows and columns, joined by the entries seen so far. Each has the factor, relative to its parent,
 * that makes those entries 1. */
typedef struct {
    int64_t parent, size; /* a root has no parent, and 0 there; the others count from 1 */
    monomial factor;
} tree_node;

static int64_t climb(const tree_node *nodes, int64_t node, double sign, monomial *entry) {
    for (; nodes[node].parent; node = nodes[node].parent) {
        entry->degree += sign * nodes[node].factor.degree;
        entry->log_size += sign * nodes[node].factor.log_size;
    }
    return node;
}

/* Returns what is left of an entry that closes a cycle. Any other joins two trees, and becomes 1.
 */
static monomial join(tree_node *nodes, int64_t row, int64_t column, monomial entry) {
    row = climb(nodes, row, 1, &entry);
    column = climb(nodes, column, -1, &entry);
    if (row == column)
        return entry;
    const bool row_is_child = nodes[row].size < nodes[column].size;
    const int64_t child = row_is_child ? row : column, parent = row_is_child ? column : row;
    const double sign = row_is_child ? -1 : 1;
    nodes[parent].size += nodes[child].size + 1;
    nodes[child] = (tree_node){parent, 0, {sign * entry.degree, sign * entry.log_size}};
    return (monomial){0, 0};
}

/* Where the determinant is one power of lambda, the unit still shows between the blocks. Take the
 * one that brings the ratios around the pattern's cycles nearest to 1, by least squares. */
static double unit_of_cycles(sb_run *run, sb_pool *pool, const sb_pencil *pencil) {
    const int64_t n = pencil->n;
    tree_node *nodes = SB_TAKE_ZEROED(pool, tree_node, 2 * n + 1);
    double moment = 0, square = 0;
    for (int32_t k = 0; k < pencil->count && sb_allocated(run, pool); k++) {
        const sb_matrix *matrix = &pencil->coefficient[k];
        for (int32_t line = 0; line < n && sb_poll(run, 0); line++) {
            const sb_row row = sb_row_of(&matrix->pattern, line);
            for (int32_t e = 0; e < row.count && sb_poll(run, 8); e++) {
                const sb_entry a = sb_entry_at(matrix, row.first + e);
                if (sb_is_zero(a))
                    continue;
                const sb_position at = sb_position_of(matrix, line, row.column[e]);
                const sb_wide size = sb_modulus(a);
                const monomial entry = {k, (double)size.exponent + sb_on_grid(log2(size.mantissa))};
                const monomial left = join(nodes, 1 + at.row, 1 + n + at.column, entry);
                moment -= left.degree * left.log_size;
                square += left.degree * left.degree;
            }
        }
    }
    return square > 0 ? moment / square : 0;
}

void sb_choose_unit(sb_run *run, const sb_pencil *pencil, sb_pencil_scales *scales) {
    const monomial low = extreme_monomial(run, pencil, -1, scales);
    const monomial high = extreme_monomial(run, pencil, 1, scales);
    sb_pool pool = {0};
    const double unit = high.degree > low.degree
                            ? (low.log_size - high.log_size) / (high.degree - low.degree)
                            : unit_of_cycles(run, &pool, pencil);
    sb_release(&pool);
    scales->unit = run->options.radix ? sb_nearest_whole(unit) : unit;
}
