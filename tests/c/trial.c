#include "trial.h"

#include <math.h>
#include <string.h>
#include <sys/mman.h>

_Thread_local char check_subject[256];

enum { MOST_FILLED_PADDING = 64 };

bool is_single(strictbal_type type) {
    return type == STRICTBAL_FLOAT32 || type == STRICTBAL_COMPLEX64;
}

int parts_of(strictbal_type type) {
    return type == STRICTBAL_COMPLEX64 || type == STRICTBAL_COMPLEX128 ? 2 : 1;
}

size_t size_of(strictbal_type type) {
    return (size_t)parts_of(type) * (is_single(type) ? sizeof(float) : sizeof(double));
}

double get_part(strictbal_type type, const void *values, int64_t at, int part) {
    if (part >= parts_of(type))
        return 0;
    at = at * parts_of(type) + part;
    return is_single(type) ? ((const float *)values)[at] : ((const double *)values)[at];
}

void set_part(strictbal_type type, void *values, int64_t at, int part, double x) {
    at = at * parts_of(type) + part;
    if (is_single(type))
        ((float *)values)[at] = (float)x;
    else
        ((double *)values)[at] = x;
}

static int64_t get_index(const void *array, int bits, int64_t at) {
    return bits == 32 ? ((const int32_t *)array)[at] : ((const int64_t *)array)[at];
}

static void set_index(const void *array, int bits, int64_t at, int64_t index) {
    if (bits == 32)
        ((int32_t *)array)[at] = (int32_t)index;
    else
        ((int64_t *)array)[at] = index;
}

int64_t line_length(const strictbal_matrix *a, int64_t i) {
    if (!a->index_bits)
        return a->n;
    return get_index(a->offsets, a->index_bits, i + 1) - get_index(a->offsets, a->index_bits, i);
}

place place_of(const strictbal_matrix *a, int64_t i, int64_t k) {
    const int64_t at = k + (a->index_bits ? get_index(a->offsets, a->index_bits, i) : i * a->ld);
    const int64_t j = a->index_bits ? get_index(a->indices, a->index_bits, at) : k;
    return a->order == STRICTBAL_ROW_MAJOR ? (place){i, j, at} : (place){j, i, at};
}

/* ---- Inputs ---- */

static uint64_t mix(uint64_t state, uint64_t word) {
    state = (state ^ word) * UINT64_C(0x9e3779b97f4a7c15) + 1;
    state = (state ^ state >> 32) * UINT64_C(0xd1342543de82ef95);
    return state ^ state >> 29;
}

/* In [0, 1), and a function of its arguments alone. */
static double noise(uint64_t seed, int64_t i, int64_t j) {
    return (double)(mix(mix(seed, (uint64_t)i), (uint64_t)j) >> 11) * 0x1p-53;
}

static int64_t keep(int64_t *columns, int64_t count, int64_t j, int64_t n) {
    bool is_new = j >= 0 && j < n;
    for (int64_t k = 0; k < count; k++)
        is_new &= columns[k] != j;
    if (is_new)
        columns[count++] = j;
    return count;
}

/* The distinct columns of row i, not always in order. Returns how many. */
static int64_t list_row(const recipe *r, int64_t i, int64_t *columns) {
    const int64_t n = r->n, next = (i + 1) % n, side = (int64_t)sqrt((double)n);
    if (r->family == FULL || (r->family == STAR && i == 0)) {
        for (int64_t j = 0; j < n; j++)
            columns[j] = j;
        return n;
    }
    int64_t wanted[6] = {-1, -1, -1, -1, -1, -1}, count = 0;
    if (r->family == SCATTERED || r->family == WILD) {
        wanted[0] = next;
        for (int k = 1; k < 6; k++)
            wanted[k] = (int64_t)(noise(r->seed + 1, i, k) * (double)n);
    } else if (r->family == PATH || r->family == GRID) {
        const int64_t far = r->family == GRID ? side : 0;
        memcpy(wanted, (int64_t[]){i - far, i - 1, i, i + 1, i + far}, 5 * sizeof *wanted);
    } else if (r->family == REDUCIBLE) {
        /* Of each eight, the odd indices form a cycle. All other edges go to a later eight. */
        wanted[0] = i % 2 ? i / 8 * 8 + (i + 2) % 8 : i;
        wanted[1] = i % 4 ? i + 8 + (int64_t)(noise(r->seed + 1, i, 0) * 16) : -1;
    } else {
        wanted[0] = r->family == STAR ? 0 : r->family == ONE_WAY ? i : -1;
        wanted[1] = r->family == ONE_WAY ? i + 1 : next;
    }
    for (int k = 0; k < 6; k++)
        count = keep(columns, count, wanted[k], n);
    return count;
}

static double value_of(const recipe *r, int64_t i, int64_t j, int part) {
    const double draw = noise(r->seed + 2 + (uint64_t)part, i, j);
    const double plain = draw < 0.5 ? draw - 1 : draw;
    switch (r->family) {
    case PATH:
        return j > i ? 1.5 : j < i ? 1 / 1.5 : -2;
    case GRID:
        return j > i ? 4 * plain : plain;
    case RING:
        return ldexp(plain, (int)(noise(r->seed, i, j) * 8));
    case WILD:
        return is_single(r->type) ? ldexp(plain, (int)(noise(r->seed, i, j) * 275) - 147)
                                  : ldexp(plain, (int)(noise(r->seed, i, j) * 2096) - 1072);
    default:
        return ldexp(plain, (int)(noise(r->seed, i, -1) * 24) - (int)(noise(r->seed, j, -1) * 24));
    }
}

void *map_zeros(size_t bytes) {
    void *room = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    CHECK(room != MAP_FAILED);
    return room;
}

/* Exactly that much, so that AddressSanitizer sees the first byte too many. */
static void *array_of(int64_t count, size_t size) {
    void *room = calloc(1, count > 0 ? (size_t)count * size : 1);
    CHECK(room);
    return room;
}

static bool is_mapped(const trial *t) {
    return !t->a.index_bits && (t->recipe.padding > MOST_FILLED_PADDING || t->a.n > 1 << 14);
}

static void *values_for(const trial *t) {
    if (is_mapped(t))
        return map_zeros(t->bytes);
    void *values = array_of((int64_t)t->bytes, 1);
    for (int64_t i = 0; i + 1 < t->a.n && !t->a.index_bits; i++)
        for (int64_t j = t->a.n; j < t->a.ld; j++)
            set_part(t->a.type, values, i * t->a.ld + j, 0, NAN);
    return values;
}

static void name_subject(const recipe *r) {
    static const char *const routines[] = {"balance", "factors",      "imbalance", "weak",
                                           "gebal",   "gebal_strict", "pencil"};
    static const char *const families[] = {"full", "scattered", "path",      "ring", "grid",
                                           "star", "one_way",   "reducible", "wild"};
    const strictbal_options *o = &r->options;
    snprintf(check_subject, sizeof check_subject,
             "%s %s n=%lld type=%d order=%d bits=%d padding=%lld in_place=%d job=%c seed=%llu "
             "method=%d eps=%g p=%g radix=%d diagonal=%d workers=%d max_steps=%lld "
             "max_condition=%g decouple=%d start=%g group_size=%lld",
             routines[r->routine], families[r->family], (long long)r->n, r->type, r->order,
             r->index_bits, (long long)r->padding, r->in_place, r->job, (unsigned long long)r->seed,
             o->method, o->eps, o->p, o->radix, o->diagonal, o->workers, (long long)o->max_steps,
             o->max_condition, o->decouple, r->start, (long long)r->group_size);
}

/* Of the same pattern if the seed is even, and for every fourth seed of another storage too. */
static trial *second_coefficient(recipe r) {
    trial *second = array_of(1, sizeof *second);
    if (r.seed % 2)
        r.family = (family)(noise(r.seed, -1, -1) * FAMILIES);
    if (r.seed % 4 == 3) {
        r.order = (strictbal_order)!r.order;
        r.index_bits = r.index_bits ? 0 : 32;
    }
    r.routine = BALANCE;
    r.seed += 100;
    *second = trial_new(r);
    return second;
}

/* Groups are neighbours if the seed is even, and scattered otherwise. */
static void set_start_and_groups(trial *t) {
    const recipe *r = &t->recipe;
    const int64_t count = r->group_size > 0 ? r->n / r->group_size + 1 : 0;
    if (r->start > 0)
        t->initial = r->start_in_place ? t->scale : array_of(r->n, sizeof *t->initial);
    if (count)
        t->groups = array_of(r->n, sizeof *t->groups);
    for (int64_t i = 0; i < r->n && t->initial; i++)
        t->initial[i] = r->start * (2 * noise(r->seed, i, -2) - 1);
    for (int64_t i = 0; i < r->n && t->groups; i++) {
        const int64_t group =
            r->seed % 2 ? (int64_t)(noise(r->seed, i, -3) * (double)count) : i / r->group_size;
        t->groups[i] = (group - 2) * -1000000007;
    }
    t->recipe.options.initial = t->initial;
    t->recipe.options.groups = t->groups;
}

int64_t leader_of(const trial *t, int64_t i) {
    int64_t first = t->groups ? 0 : i;
    while (first < i && t->groups[first] != t->groups[i])
        first++;
    return first;
}

trial trial_new(recipe r) {
    r.in_place &= r.routine != PENCIL;
    trial *second = r.routine == PENCIL ? second_coefficient(r) : NULL;
    name_subject(&r);
    const int64_t n = r.n;
    const int bits = r.index_bits;
    int64_t *columns = array_of(n, sizeof *columns), count = 0;
    trial t = {.recipe = r, .report = strictbal_empty_report(), .second = second};
    if (bits) {
        for (int64_t i = 0; i < n; i++)
            count += list_row(&r, i, columns);
        t.a =
            strictbal_sparse(r.type, r.order, n, count, NULL, bits,
                             array_of(n + 1, (size_t)bits / 8), array_of(count, (size_t)bits / 8));
    } else {
        t.a = strictbal_dense(r.type, r.order, n, NULL, n + r.padding);
        count = n > 0 ? (n - 1) * t.a.ld + n : 0;
    }
    t.bytes = (size_t)count * size_of(r.type);
    void *values = values_for(&t);
    for (int64_t i = 0, stored = 0; i < n; i++) {
        for (int64_t k = 0, length = list_row(&r, i, columns); k < length; k++, stored++) {
            const int64_t j = columns[k], at = bits ? stored : i * t.a.ld + j;
            for (int part = 0; part < parts_of(r.type); part++)
                set_part(r.type, values, at, part, value_of(&r, i, j, part));
            if (bits)
                set_index(t.a.indices, bits, at, j);
        }
        if (bits)
            set_index(t.a.offsets, bits, i + 1, stored);
    }
    free(columns);
    t.a.values = values;
    if (r.routine == BALANCE || r.routine >= GEBAL)
        t.b = r.in_place ? values : values_for(&t);
    t.scale = array_of(n, sizeof *t.scale);
    t.blocks = array_of(n, sizeof *t.blocks);
    t.transform = (strictbal_transform){.n = n, .pivscale = t.scale};
    set_start_and_groups(&t);
    return t;
}

static void free_values(const trial *t, void *values) {
    if (values && is_mapped(t))
        munmap(values, t->bytes);
    else
        free(values);
}

void trial_free(trial *t) {
    if (t->b != t->a.values)
        free_values(t, t->b);
    free_values(t, (void *)t->a.values);
    free((void *)t->a.offsets);
    free((void *)t->a.indices);
    if (t->initial != t->scale)
        free(t->initial);
    free(t->groups);
    free(t->scale);
    free(t->blocks);
    if (t->second)
        trial_free(t->second);
    free(t->second);
}

/* ---- Calls ---- */

static strictbal_status run_pencil(trial *t) {
    strictbal_equivalence scaling = {.log2_row = t->scale,
                                     .log2_column = t->second->scale,
                                     .row_blocks = t->blocks,
                                     .column_blocks = t->second->blocks};
    const strictbal_status status = strictbal_balance_pencil(
        2, (strictbal_matrix[]){t->a, t->second->a}, (void *[]){t->b, t->second->b}, &scaling,
        &t->recipe.options, &t->report);
    t->log2_unit = scaling.log2_unit;
    return status;
}

strictbal_status trial_run(trial *t) {
    const strictbal_options *options = &t->recipe.options;
    switch (t->recipe.routine) {
    case IMBALANCE:
        return strictbal_imbalance(&t->a, STRICTBAL_STRICT_IMBALANCE, options, &t->report);
    case WEAK_IMBALANCE:
        return strictbal_imbalance(&t->a, STRICTBAL_WEAK_IMBALANCE, options, &t->report);
    case GEBAL:
        return strictbal_gebal(t->recipe.job, &t->a, t->b, &t->transform, options, &t->report);
    case GEBAL_STRICT:
        return strictbal_gebal_strict(t->recipe.job, &t->a, t->b, &t->transform, options,
                                      &t->report);
    case PENCIL:
        return run_pencil(t);
    default:
        return strictbal_balance(&t->a, t->b, t->scale, t->blocks, options, &t->report);
    }
}

static uint64_t digest_of(uint64_t state, const void *bytes, size_t size) {
    for (size_t at = 0; at < size; at += sizeof(uint32_t)) {
        uint32_t word;
        memcpy(&word, (const char *)bytes + at, sizeof word);
        state = mix(state, word);
    }
    return state;
}

uint64_t digest_of_entries(const trial *t, const void *values) {
    const size_t size = size_of(t->a.type);
    if (t->a.index_bits)
        return digest_of(0, values, t->bytes);
    uint64_t state = 0;
    for (int64_t i = 0; i < t->a.n; i++)
        state = digest_of(state, (const char *)values + (size_t)(i * t->a.ld) * size,
                          (size_t)t->a.n * size);
    return state;
}

uint64_t digest_of_result(const trial *t) {
    const int64_t counts[] = {t->report.outcome,     t->report.steps, t->report.phases,
                              t->report.block_count, t->transform.lo, t->transform.hi};
    uint64_t state = t->b ? digest_of_entries(t, t->b) : 0;
    state = digest_of(state, t->scale, (size_t)t->a.n * sizeof *t->scale);
    state = digest_of(state, t->blocks, (size_t)t->a.n * sizeof *t->blocks);
    state = digest_of(state, &t->report.imbalance, sizeof t->report.imbalance);
    if (t->second)
        state =
            mix(digest_of(state, &t->log2_unit, sizeof t->log2_unit), digest_of_result(t->second));
    return digest_of(state, counts, sizeof counts);
}

uint64_t result_of(recipe r) {
    trial t = trial_new(r);
    CHECK(trial_run(&t) == STRICTBAL_OK);
    const uint64_t digest = digest_of_result(&t);
    trial_free(&t);
    return digest;
}

/* ---- Recipes ---- */

recipe plain_recipe(family kind, int64_t n, int index_bits) {
    return (recipe){.family = kind,
                    .n = n,
                    .type = STRICTBAL_FLOAT64,
                    .index_bits = index_bits,
                    .job = 'B',
                    .options = strictbal_default_options()};
}

static int next_digit(int *number, int base) {
    const int digit = *number % base;
    *number /= base;
    return digit;
}

static int draw(uint64_t *state, int choices) {
    return (int)((*state = mix(*state, 1)) % (uint64_t)choices);
}

recipe numbered_recipe(int number, routine which) {
    /* Around the widths of the kernels, and past the order from which zeros are skipped. */
    static const int64_t orders[] = {0, 1, 2, 3, 5, 7, 8, 9, 15, 16, 17, 24, 33, 48, 57, 70};
    static const double norms[] = {2, 2, 2, 1, 1, 1.5, 3, INFINITY};
    uint64_t state = mix((uint64_t)number, which);
    recipe r = plain_recipe(FULL, orders[draw(&state, COUNT(orders))], 0);
    strictbal_options *options = &r.options;
    r.routine = which;
    r.seed = (uint64_t)number;
    r.family = (family)next_digit(&number, FAMILIES);
    options->method = (strictbal_method)next_digit(&number, 5);
    const int storage = next_digit(&number, 4);
    r.index_bits = storage < 2 ? 0 : storage == 2 ? 32 : 64;
    r.padding = storage == 1 ? 1 + draw(&state, 9) : 0;
    r.type = (strictbal_type)next_digit(&number, 4);
    r.order = (strictbal_order)next_digit(&number, 2);
    r.in_place = draw(&state, 2);
    r.job = "BBbbSsPpNn"[draw(&state, 10)];

    /* The methods of one index take too long to a tight eps. */
    const bool local = options->method == STRICTBAL_STRICT || options->method == STRICTBAL_CYCLIC;
    options->eps = local || draw(&state, 2) ? 0.05 : is_single(r.type) ? 1e-4 : 1e-9;
    options->p = norms[draw(&state, COUNT(norms) - (which == WEAK_IMBALANCE))];
    options->radix = draw(&state, 4) ? 0 : 2;
    options->diagonal = !draw(&state, 4);
    options->workers = 1 + draw(&state, 3);
    options->max_steps = draw(&state, 8) ? -1 : draw(&state, 300);
    options->max_condition = draw(&state, 6) ? 0 : 1 + 50 * draw(&state, 3);
    if (which <= FACTORS_ONLY) {
        static const double starts[] = {0, 0, 0, 0, 0, 0, 0.5, 4, 12, 1e308};
        r.start = starts[draw(&state, COUNT(starts))];
        r.start_in_place = draw(&state, 2);
        options->decouple = !draw(&state, 5);
    }
    if (which <= WEAK_IMBALANCE && !draw(&state, 4))
        r.group_size = 1 + draw(&state, 4);
    if (local && r.family == WILD && options->max_steps < 0)
        options->max_steps = 3000;
    if (options->method == STRICTBAL_EXACT && which != BALANCE && which != FACTORS_ONLY)
        options->method = STRICTBAL_AUTO;
    if (options->method == STRICTBAL_EXACT) {
        options->p = INFINITY;
        options->diagonal = 0;
    }
    return r;
}
