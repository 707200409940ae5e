/* The kernels on several small matrices at once, one in each lane. Part of loops.inc.
 *
 * A flag is 1 or 0 in each lane. A lane that has been declined goes on computing, with NaNs if it
 * comes to that; every test is written so that a NaN fails it. */

/* Sums between these have lost nothing to underflow, and their ratios are normal numbers. */
#define LEAST_LANE_SUM 0x1p-500
#define MOST_LANE_SUM 0x1p500

/* Progress is judged every LANE_PATIENCE sweeps. No loop of whole steps outlasts the most. */
enum { LANE_PATIENCE = 4, MOST_LANE_SWEEPS = 200 };

/* ---- In and out ---- */

SB_INLINE TARGET void load_block(bool single, const void *const *from, int64_t j, int64_t left,
                                 vec *to) {
    vec block[LANES];
    for (int k = 0; k < LANES; k++)
        block[k] = load_reals(single, from[k], j, left);
    vec_transpose(block);
    for (int k = 0; k < LANES; k++)
        if (k < left)
            to[j + k] = block[k];
}

SB_INLINE TARGET void load_lanes_of(bool single, const void *const *from, int64_t count, vec *to) {
    for (int64_t j = 0; j + LANES <= count; j += LANES)
        load_block(single, from, j, LANES, to);
    if (count % LANES)
        load_block(single, from, count - count % LANES, count % LANES, to);
}

static TARGET void load_lanes(bool single, const void *const *from, int64_t count, void *vectors) {
    if (single)
        load_lanes_of(true, from, count, vectors);
    else
        load_lanes_of(false, from, count, vectors);
}

SB_INLINE TARGET void store_block(bool single, const vec *from, int64_t j, int64_t left,
                                  void *const *to) {
    vec block[LANES];
    for (int k = 0; k < LANES; k++)
        block[k] = from[k < left ? j + k : j];
    vec_transpose(block);
    for (int k = 0; k < LANES; k++)
        store_reals(single, to[k], j, left, block[k]);
}

SB_INLINE TARGET void store_lanes_of(bool single, const vec *from, int64_t count, void *const *to) {
    for (int64_t j = 0; j + LANES <= count; j += LANES)
        store_block(single, from, j, LANES, to);
    if (count % LANES)
        store_block(single, from, count - count % LANES, count % LANES, to);
}

static TARGET void store_lanes(bool single, const void *vectors, int64_t count, void *const *to) {
    if (single)
        store_lanes_of(true, vectors, count, to);
    else
        store_lanes_of(false, vectors, count, to);
}

/* ---- What the three kernels share ---- */

SB_INLINE TARGET vec and_less(vec flag, vec a, vec b) {
    return vec_if_less(a, b, flag, vec_fill(0));
}

SB_INLINE TARGET vec pick(vec flag, vec x, vec y) {
    return vec_if_less(vec_fill(0), flag, x, y);
}

SB_INLINE TARGET vec negated(vec a) {
    return vec_sub(vec_fill(0), a);
}

/* Odd, so that a column does not fall into a few sets of the cache. */
SB_INLINE int64_t weight_stride(const sb_lanes *l) {
    return l->n | 1;
}

SB_INLINE TARGET vec weight_of(int64_t parts, bool squares, const vec *entry) {
    if (parts == 1)
        return squares ? vec_mul(entry[0], entry[0]) : vec_abs(entry[0]);
    const vec square = vec_fma(entry[0], entry[0], vec_mul(entry[1], entry[1]));
    return squares ? square : vec_sqrt(square);
}

/* Whether index 0 and every other reach each other. Passes alternate in direction, so that a chain
 * settles in two whichever way it runs. u and v hold the flags of the two ways. */
static TARGET vec is_connected(const sb_lanes *l, vec wanted) {
    const int64_t n = l->n, stride = weight_stride(l);
    const vec *w = l->weight, zero = vec_fill(0), one = vec_fill(1);
    vec *reached = l->u, *reaches = l->v, count = zero, all = vec_fill((double)(2 * n - 2));
    for (int64_t j = 1; j < n; j++) {
        reached[j] = and_less(one, zero, w[j]);
        reaches[j] = and_less(one, zero, w[j * stride]);
        count = vec_add(count, vec_add(reached[j], reaches[j]));
    }
    vec before = zero;
    for (int pass = 0; vec_any_less(zero, and_less(and_less(wanted, before, count), count, all));
         pass++) {
        before = count;
        count = zero;
        for (int64_t turn = 1; turn < n; turn++) {
            const int64_t i = pass % 2 ? n - turn : turn;
            vec in = reached[i], out = reaches[i];
            for (int64_t j = 1; j < n; j++) {
                in = vec_fma(w[j * stride + i], reached[j], in);
                out = vec_fma(w[i * stride + j], reaches[j], out);
            }
            reached[i] = and_less(one, zero, in);
            reaches[i] = and_less(one, zero, out);
            count = vec_add(count, vec_add(reached[i], reaches[i]));
        }
    }
    return vec_if_equal(count, all, wanted);
}

/* Fill the weights, and set the factors to 1. Flags the matrices that are finite and irreducible.
 */
static TARGET vec begin_lanes(const sb_lanes *given) {
    const sb_lanes l = *given;
    const vec *entry = l.entry, one = vec_fill(1);
    vec *w = l.weight, *u = l.u, *v = l.v, total = vec_fill(0);
    for (int64_t i = 0; i < l.n; i++, w += weight_stride(&l)) {
        vec sum = vec_fill(0);
        for (int64_t j = 0; j < l.n; j++, entry += l.parts)
            sum = vec_add(sum, w[j] = weight_of(l.parts, l.squares, entry));
        total = vec_add(total, sum);
    }
    const vec fit = is_connected(given, and_less(one, total, vec_fill(MOST_LANE_SUM)));
    for (int64_t i = 0; i < l.n; i++)
        u[i] = v[i] = one;
    return fit;
}

typedef struct {
    vec row, column;
} line_sums;

/* Of w[i,j] * v[j] and of u[j] * w[j,i], over j other than i. The last step's index comes last. */
SB_INLINE TARGET line_sums sum_lines(const sb_lanes *l, int64_t i) {
    const int64_t n = l->n, stride = weight_stride(l);
    const vec *row = (vec *)l->weight + i * stride, *column = (vec *)l->weight + i;
    const vec *u = l->u, *v = l->v;
    line_sums sums = {vec_fill(0), vec_fill(0)};
    for (int64_t j = i + 1; j < n; j++)
        sums = (line_sums){vec_fma(row[j], v[j], sums.row),
                           vec_fma(column[j * stride], u[j], sums.column)};
    for (int64_t j = 0; j < i; j++)
        sums = (line_sums){vec_fma(row[j], v[j], sums.row),
                           vec_fma(column[j * stride], u[j], sums.column)};
    return sums;
}

/* The whole k nearest to log2(ratio) / period. A tie goes up. */
SB_INLINE TARGET vec whole_step(vec ratio, double period) {
    const vec exponent = vec_add(clamped(vec_exponent(ratio), 1000), vec_fill(0.5));
    return nearest_whole(vec_mul(exponent, vec_fill(1 / period)));
}

/* Multiply entry (i, j) off the diagonal by v[j] * u[i]. Returns the least magnitude among the real
 * numbers that were not zero: before that if `exact`, and otherwise after it. Those of a
 * matrix of floats are then rounded to 24 bits. */
SB_INLINE TARGET vec scale_lanes_of(const sb_lanes *l, int64_t parts, bool exact) {
    const int64_t n = l->n;
    const bool rounds = l->single && !exact;
    const vec *u = l->u, *v = l->v, zero = vec_fill(0);
    vec *entry = l->entry, least = vec_fill(INFINITY);
    for (int64_t i = 0; i < n; i++, entry += n * parts) {
        const vec own = u[i], real = entry[i * parts], imaginary = entry[i * parts + parts - 1];
        vec low = vec_fill(INFINITY);
        for (int64_t j = 0; j < n; j++)
            for (int64_t at = j * parts; at < (j + 1) * parts; at++) {
                const vec a = entry[at];
                vec b = vec_mul(a, vec_mul(v[j], own));
                if (rounds) /* GCC 12 drops a conversion of vectors to float and back */
                    b = vec_fma(b, vec_fill(-0x1p29), vec_fma(b, vec_fill(0x1p29), b));
                entry[at] = b;
                low = vec_min(
                    low, vec_if_less(zero, vec_abs(a), vec_abs(exact ? a : b), vec_fill(INFINITY)));
            }
        entry[i * parts] = real;
        entry[i * parts + parts - 1] = imaginary;
        least = vec_min(least, low);
    }
    return least;
}

SB_INLINE TARGET vec scale_lanes(const sb_lanes *l, bool exact) {
    return l->parts == 1 ? scale_lanes_of(l, 1, exact) : scale_lanes_of(l, 2, exact);
}

SB_INLINE TARGET vec least_normal(const sb_lanes *l) {
    return vec_fill(l->single ? FLT_MIN : DBL_MIN);
}

/* ---- The certificate ---- */

/* From the entries alone. u and v hold the sums. Flags the lanes in which those are in range. */
static TARGET vec certify_lanes(sb_lanes *given, vec fit) {
    const sb_lanes l = *given;
    const vec *entry = l.entry, zero = vec_fill(0), one = vec_fill(1);
    vec *row = l.u, *column = l.v, worst = zero;
    for (int64_t j = 0; j < l.n; j++)
        column[j] = zero;
    for (int64_t i = 0; i < l.n; i++) {
        const vec own = column[i];
        vec sum = zero;
        for (int64_t j = 0; j < l.n; j++, entry += l.parts) {
            const vec w = weight_of(l.parts, l.squares, entry);
            sum = j == i ? sum : vec_add(sum, w);
            column[j] = vec_add(column[j], w);
        }
        row[i] = sum;
        column[i] = own;
    }
    /* The modulus of a complex number has been through its square. */
    const vec least = vec_fill(l.squares ? LEAST_LANE_SUM : 0x1p-450);
    const vec most = vec_fill(l.single ? sb_power(FLT_MAX, 1 + l.squares) : MOST_LANE_SUM);
    for (int64_t i = 0; i < l.n; i++) {
        const vec low = vec_min(row[i], column[i]), high = vec_max(row[i], column[i]);
        fit = and_less(fit, vec_add(row[i], column[i]), most);
        fit = and_less(fit, least, low);
        worst = vec_max(worst, vec_div(vec_sub(high, low), low));
    }
    vec_store(given->imbalance,
              l.squares ? vec_div(worst, vec_add(one, vec_sqrt(vec_add(one, worst)))) : worst);
    return fit;
}

static TARGET unsigned measure_lanes(sb_lanes *l) {
    return (unsigned)vec_nonzero_bits(certify_lanes(l, begin_lanes(l)));
}

/* ---- Osborne's iteration ---- */

/* Step the indices of the active lanes in turn, and return the largest ratio of two sums that was
 * met. If that is within the aim, so is the result: after an index's own step, each of its sums
 * changes by less than the root of that ratio. The first sweep begins at an index over `idle`, so
 * that a balanced matrix stays as it is. */
SB_INLINE TARGET vec sweep_lanes(const sb_lanes *l, vec active, double idle) {
    const vec one = vec_fill(1), bar = pick(active, vec_fill(idle), vec_fill(INFINITY));
    vec *u = l->u, *v = l->v, worst = one;
    for (int64_t i = 0; i < l->n; i++) {
        const line_sums sums = sum_lines(l, i);
        const vec factor = vec_sqrt(vec_div(sums.row, sums.column)), inverse = vec_div(one, factor);
        const vec change = vec_max(vec_mul(factor, u[i]), vec_mul(inverse, v[i]));
        worst = vec_max(worst, vec_mul(change, change));
        v[i] = vec_if_less(bar, worst, factor, v[i]);
        u[i] = vec_if_less(bar, worst, inverse, u[i]);
    }
    return worst;
}

/* Sweep each lane until it meets the aim, or at its present rate will not within the budget, which
 * is about what the plain path would cost. */
static TARGET vec sweep_to_aim(const sb_lanes *given, vec *fit, double aim) {
    const sb_lanes l = *given;
    const int bits = -sb_exponent_of_normal(sb_min(aim - 1, 1)), budget = 24 + 320 / l.n + 2 * bits;
    const vec zero = vec_fill(0), one = vec_fill(1), goal = vec_fill(-bits);
    vec worst = sweep_lanes(&l, *fit, aim), active = and_less(*fit, vec_fill(aim), worst);
    vec sweeps = active, before = vec_fill(INFINITY);
    for (int done = 1; vec_any_less(zero, active); done++) {
        if (done % LANE_PATIENCE == 0) {
            const vec excess = rough_log2(clamped(vec_sub(worst, one), MOST_LANE_SUM));
            const vec turns = vec_fill((budget - done) / (double)LANE_PATIENCE);
            const vec forecast = vec_fma(vec_sub(excess, before), turns, excess);
            const vec slow = done < budget ? and_less(active, goal, forecast) : active;
            *fit = vec_sub(*fit, slow);
            active = vec_sub(active, slow);
            before = excess;
        }
        sweeps = vec_add(sweeps, active);
        worst = sweep_lanes(&l, active, 0);
        active = and_less(active, vec_fill(aim), worst);
    }
    return sweeps;
}

/* x from the factors on the weights, centred on zero. */
SB_INLINE TARGET void take_logs(const sb_lanes *l) {
    const vec *v = l->v;
    vec *x = l->x, low = vec_fill(INFINITY), high = vec_fill(-INFINITY);
    for (int64_t i = 0; i < l->n; i++) {
        x[i] = vec_mul(fine_log2(v[i]), vec_fill(l->squares ? 0.5 : 1));
        low = vec_min(low, x[i]);
        high = vec_max(high, x[i]);
    }
    for (int64_t i = 0; i < l->n; i++)
        x[i] = clamped(vec_fma(vec_add(low, high), vec_fill(-0.5), x[i]), 500);
}

/* Round x, which can leave an index's norms 4 apart. Whole steps bring them within 2 + eps. Returns
 * the sweeps that took one. */
static TARGET vec round_lanes(const sb_lanes *given, vec fit, double eps) {
    const sb_lanes l = *given;
    const vec zero = vec_fill(0), p = vec_fill(l.squares ? 2 : 1);
    const vec aim = vec_fill(l.squares ? (2 + eps) * (2 + eps) : 2 + eps);
    vec *x = l.x, *u = l.u, *v = l.v, sweeps = zero, active = fit;
    for (int64_t i = 0; i < l.n; i++) {
        x[i] = nearest_whole(x[i]);
        v[i] = vec_power_of_two(vec_mul(x[i], p));
        u[i] = vec_power_of_two(negated(vec_mul(x[i], p)));
    }
    for (int done = 0; done < MOST_LANE_SWEEPS && vec_any_less(zero, active); done++) {
        vec moved = zero;
        for (int64_t i = 0; i < l.n; i++) {
            const line_sums sums = sum_lines(&l, i);
            const vec row = vec_mul(sums.row, u[i]), column = vec_mul(sums.column, v[i]);
            const vec moves =
                and_less(active, vec_mul(vec_min(row, column), aim), vec_max(row, column));
            if (!vec_any_less(zero, moves))
                continue;
            const vec step = whole_step(vec_div(row, column), l.squares ? 4 : 2);
            x[i] = pick(moves, clamped(vec_add(x[i], step), 500), x[i]);
            v[i] = vec_power_of_two(vec_mul(x[i], p));
            u[i] = vec_power_of_two(negated(vec_mul(x[i], p)));
            moved = vec_max(moved, moves);
        }
        sweeps = vec_add(sweeps, active = moved);
    }
    return sweeps;
}

static TARGET unsigned balance_lanes(sb_lanes *l, double eps, bool powers_of_two) {
    vec fit = begin_lanes(l), *x = l->x;
    if (!vec_any_less(vec_fill(0), fit))
        return 0;
    vec sweeps = sweep_to_aim(l, &fit, l->squares ? (1 + eps) * (1 + eps) : 1 + eps);
    take_logs(l);
    if (powers_of_two)
        sweeps = vec_add(sweeps, round_lanes(l, fit, eps));
    vec_store(l->sweeps, sweeps);
    for (int64_t i = 0; i < l->n; i++) {
        ((vec *)l->v)[i] = power_and_inverse(x[i], (vec *)l->u + i);
        x[i] = l->transposed ? negated(x[i]) : vec_add(vec_fill(0), x[i]); /* no negative zero */
    }
    fit = and_less(fit, least_normal(l), scale_lanes(l, false));
    return (unsigned)vec_nonzero_bits(certify_lanes(l, fit));
}

/* ---- LAPACK's iteration ---- */

/* As in gebal/quick_rule.h: away from ties and from the ends of the range, LAPACK steps if the
 * norms with the diagonal are more than 7 to 3 apart, and leaves them within a factor of two. */
static TARGET unsigned gebal_lanes(sb_lanes *given) {
    const sb_lanes l = *given;
    const vec zero = vec_fill(0), one = vec_fill(1), pays = vec_fill(49.0 / 9);
    const vec doubt = vec_fill(0x1p-18), *w = l.weight;
    vec fit = begin_lanes(given), *x = l.x, *u = l.u, *v = l.v;
    vec lowest = zero, highest = zero, lightest = vec_fill(INFINITY), heaviest = zero;
    for (int64_t i = 0; i < l.n; i++)
        x[i] = zero;
    for (int64_t i = 0, quiet = 0, steps = 0; quiet < l.n; i = i + 1 < l.n ? i + 1 : 0) {
        if (!vec_any_less(zero, fit) || ++steps > MOST_LANE_SWEEPS * l.n)
            return 0;
        const line_sums sums = sum_lines(&l, i);
        const vec own = w[i * (weight_stride(&l) + 1)];
        const vec row = vec_fma(sums.row, u[i], own), column = vec_fma(sums.column, v[i], own);
        const vec light = vec_min(row, column), heavy = vec_max(row, column);
        const vec bar = vec_mul(light, pays), moves = and_less(fit, bar, heavy);
        lightest = vec_min(lightest, light);
        heaviest = vec_max(heaviest, heavy);
        fit = and_less(fit, vec_mul(bar, doubt), vec_abs(vec_sub(heavy, bar)));
        quiet++;
        if (!vec_any_less(zero, moves))
            continue;
        quiet = 0;
        const vec ratio = vec_div(row, column), step = pick(moves, whole_step(ratio, 4), zero);
        x[i] = clamped(vec_add(x[i], step), 200);
        v[i] = vec_power_of_two(vec_add(x[i], x[i]));
        u[i] = vec_power_of_two(vec_mul(x[i], vec_fill(-2)));
        lowest = vec_min(lowest, x[i]);
        highest = vec_max(highest, x[i]);
        /* The ratio that is left is between 1/4 and 4, and at either end if it was a tie. */
        const vec left =
            pick(moves, vec_mul(ratio, vec_power_of_two(vec_mul(step, vec_fill(-4)))), one);
        fit = and_less(and_less(fit, left, vec_fill(4 - 0x1p-16)), vec_fill(0.25 + 0x1p-20), left);
    }
    /* Within these, no guard of LAPACK's has held back a step, and no step has rounded an entry. */
    const vec span = vec_sub(highest, lowest);
    fit = and_less(fit, span, vec_fill(l.single ? 100 : 200));
    fit = and_less(fit, vec_fill(l.single ? 0x1p-168 : LEAST_LANE_SUM), lightest);
    fit = and_less(fit, heaviest, vec_fill(l.single ? 0x1p200 : MOST_LANE_SUM));
    for (int64_t i = 0; i < l.n; i++) {
        v[i] = vec_power_of_two(x[i]);
        u[i] = vec_power_of_two(negated(x[i]));
        x[i] = l.transposed ? u[i] : v[i];
    }
    if (vec_any_less(zero, span))
        fit =
            and_less(fit, vec_mul(least_normal(&l), vec_power_of_two(span)), scale_lanes(&l, true));
    return (unsigned)vec_nonzero_bits(fit);
}
