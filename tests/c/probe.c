/* The core's inner parts behind flat functions, for tests/probe.py. */
#include "base/heap.h"
#include "kernels/kernels.h"
#include "solve/greedy/strict.h"

/* ---- The heap ---- */

enum { SET, REMOVE };

/* Do each operation, and record the top (-1 if there is none) and the size after it. */
int probe_heap(int32_t n, int32_t count, const int32_t *operation, const int32_t *item,
               const double *key, int32_t *top, int32_t *size) {
    sb_pool pool = {0};
    sb_heap heap = sb_heap_new(&pool, n);
    const bool failed = pool.failed;
    for (int32_t k = 0; k < count && !failed; k++) {
        if (operation[k] == SET)
            sb_heap_set(&heap, item[k], key[k]);
        else
            sb_heap_remove(&heap, item[k]);
        top[k] = heap.size > 0 ? sb_heap_top(&heap) : -1;
        size[k] = heap.size;
    }
    sb_release(&pool);
    return failed;
}

/* ---- StrictBalance ---- */

typedef struct {
    int32_t count, room;
    int32_t (*event)[2];
} journal;

static void record(void *context, sb_strict_event event, int32_t index) {
    journal *j = context;
    if (j->count < j->room) {
        j->event[j->count][0] = event == SB_STEPPED ? 0 : event == SB_FROZEN ? 1 : 2;
        j->event[j->count++][1] = index;
    }
}

/* The paper's own round, of `steps` steps at most, on weights or their log2, of a dense graph if
 * `start` is NULL. Returns the number of events, or -1. */
int32_t probe_strict(int32_t n, const int64_t *start, const int32_t *column, double *weight,
                     int logs, double eps, int32_t steps, int32_t room, int32_t (*event)[2],
                     double *y, int64_t *phases) {
    sb_run run = sb_run_begin(NULL, NULL);
    journal j = {0, room, event};
    const sb_graph graph = {.pattern = {.n = n, .ld = n, .start = start, .column = column},
                            .form = logs ? SB_LOGS : SB_LINEAR,
                            .weight = weight};
    sb_pool pool = {0};
    sb_greedy g;
    if (sb_greedy_open(&run, &pool, &graph, &(sb_rule){.power = 1}, &g)) {
        for (int32_t i = 0; i < n; i++)
            sb_greedy_place(&g, i, logs ? 0 : 1, 0, 0);
        for (int32_t i = 0; i < n; i++) {
            sb_greedy_recount(&g, i);
            sb_greedy_activate(&g, i);
        }
        sb_strict_balance(&run, &g, &(sb_strict_plan){log2(1 + eps), steps, record, &j});
        for (int32_t i = 0; i < n; i++)
            y[i] = logs ? g.index[i].scale : log2(g.index[i].scale);
    }
    sb_release(&pool);
    *phases = run.report.phases;
    return sb_ok(&run) ? j.count : -1;
}

/* ---- The kernels of table number `table` ---- */

void probe_sum_rows(int table, int kind, int32_t n, int32_t ld, const void *values, int32_t begin,
                    int32_t end, const double *u, const double *v, double *row, double *column) {
    const sb_view view = {.kind = (sb_weight_kind)kind, .n = n, .ld = ld, .values = values};
    sb_kernels_available(table)->sum_rows(&view, begin, end, u, v, row, column);
}

void probe_sum_rows_inside(int table, int kind, int32_t n, const void *values, const double *label,
                           const double *u, const double *v, double *row, double *column) {
    const sb_view view = {.kind = (sb_weight_kind)kind, .n = n, .ld = n, .values = values};
    sb_kernels_available(table)->sum_rows_inside(&view, label, 0, n, u, v, row, column);
}

/* `room` holds the 9 + 2 SB_DEPTH vectors of the iterate, in the order of its fields, and then the
 * weights. */
void probe_small_steps(int table, int kind, int32_t n, int32_t width, const void *values, int steps,
                       double *room, sb_small_sums *sums) {
    const sb_kernels *kernels = sb_kernels_available(table);
    sb_small s = {.n = n, .width = width, .goal_change = room + (9 + SB_DEPTH) * width};
    double **vector[] = {&s.x,    &s.u,     &s.v,   &s.row,  &s.column,
                         &s.idle, &s.ratio, &s.gap, &s.goal, &s.gap_change};
    for (int k = 0; k < 10; k++)
        *vector[k] = room + k * width;
    double *weights = room + (9 + 2 * SB_DEPTH) * width;
    kernels->copy_small(&(sb_view){(sb_weight_kind)kind, n, n, values}, width, weights);
    for (int k = 0; k <= steps; k++) {
        if (k > 0)
            kernels->step_anderson(&s, 3);
        kernels->sum_small(weights, &s);
        *sums = kernels->survey_small(&s);
    }
}

int probe_strip_height(void) {
    return SB_STRIP;
}

/* `next` and `weights` each hold SB_STRIP rows of `count` elements. */
void probe_sweep_strip(int table, int kind, int32_t count, const char *next, double *weights,
                       const double *factor, const double *v, double *dot, double *column) {
    const size_t length = (size_t)count * sb_element_size((sb_weight_kind)kind);
    sb_strip strip = {.weights = weights, .stride = count};
    for (size_t k = 0; k < SB_STRIP; k++) {
        strip.next[k] = next + k * length;
        strip.factor[k] = factor[k];
    }
    sb_kernels_available(table)->sweep_strip((sb_weight_kind)kind, &strip, count, v, column);
    memcpy(dot, strip.dot, sizeof strip.dot);
}

/* `columns` holds the `count` factors, then the `count` labels. The row's own label is 1. */
static sb_labelled_row labelled(int kind, int32_t count, const void *values,
                                const double *columns) {
    return (sb_labelled_row){(sb_weight_kind)kind, count, values, columns, columns + count, 1, 0};
}

void probe_weigh_inside(int table, int kind, int32_t count, const void *values,
                        const double *columns, double u, double *out) {
    const sb_labelled_row row = labelled(kind, count, values, columns);
    sb_kernels_available(table)->weigh_inside(&row, u, out);
}

void probe_tally(int table, int kind, int32_t count, const void *values, const double *columns,
                 int32_t begin, int has_labels, sb_row_tally *tally) {
    sb_labelled_row row = labelled(kind, count, values, columns);
    row.label = has_labels ? row.label : NULL;
    sb_kernels_available(table)->tally(&row, begin, tally);
}

int32_t probe_skip_light(int table, int kind, int32_t count, const void *values,
                         const double *columns, int32_t begin, int has_labels,
                         const sb_excess *excess, double limit) {
    sb_labelled_row row = labelled(kind, count, values, columns);
    row.label = has_labels ? row.label : NULL;
    return sb_kernels_available(table)->skip_light(&row, begin, *excess, limit);
}

void probe_try_rises(int table, const double *weight, const double *rise, int32_t count,
                     double steepest, sb_trial *trial) {
    sb_kernels_available(table)->try_rises(weight, rise, count, steepest, trial);
}

void probe_scale(int table, int single, const void *in, void *out, int32_t count,
                 const double *column, double row) {
    sb_kernels_available(table)->scale(single, in, out, count, column, row);
}

void probe_extend(int table, int single, const void *in, int32_t count, double ends[2]) {
    sb_extent extent = {.smallest = ends[0], .largest = ends[1]};
    sb_kernels_available(table)->extend(single, in, count, &extent);
    ends[0] = extent.smallest;
    ends[1] = extent.largest;
}

int32_t probe_skip_zeros(int table, int single, const void *in, int32_t count) {
    return (int32_t)sb_kernels_available(table)->skip_zeros(single, in, count);
}

void probe_nonzero_bits(int table, int single, const void *in, int32_t count, uint64_t *bits) {
    *bits = sb_kernels_available(table)->nonzero_bits(single, in, count);
}
