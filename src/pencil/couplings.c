/* The blocks are the nodes of an acyclic graph, numbered along its arcs: the rows left over come
 * first and the columns left over last. Offsets t make the log of a coupling from a to b rise by
 * t[a] - t[b]. */
#include "couplings.h"

/* A coupling is listed at both of its nodes. */
typedef struct {
    int64_t other;
    double log;
} arc;

typedef struct {
    int64_t nodes;
    int64_t *start;
    arc *arcs;
} graph;

static int64_t node_of_row(const sb_decomposition *parts, int32_t i) {
    return sb_block_of_row(parts, i) + (parts->left_over[i] ? 0 : (int64_t)parts->blocks.count);
}

static int64_t node_of_column(const sb_decomposition *parts, int32_t j) {
    const int32_t i = parts->matching.row_of[j];
    return sb_block_of_row(parts, i) + (parts->left_over[i] ? 2 : 1) * (int64_t)parts->blocks.count;
}

static void list_arcs(sb_run *run, const sb_decomposition *parts, graph *g) {
    const sb_moduli *moduli = &parts->moduli;
    for (int64_t at = 0; at < moduli->coupling_count && sb_poll(run, 2); at++) {
        g->start[node_of_row(parts, moduli->coupling[at].row) + 2]++;
        g->start[node_of_column(parts, moduli->coupling[at].column) + 2]++;
    }
    for (int64_t a = 0; a < g->nodes; a++)
        g->start[a + 2] += g->start[a + 1];
    for (int64_t at = 0; at < moduli->coupling_count && sb_poll(run, 4); at++) {
        const sb_coupling entry = moduli->coupling[at];
        const int64_t a = node_of_row(parts, entry.row), b = node_of_column(parts, entry.column);
        const double log =
            entry.log + moduli->row.shift[entry.row] + moduli->column.shift[entry.column];
        g->arcs[g->start[a + 1]++] = (arc){b, log};
        g->arcs[g->start[b + 1]++] = (arc){a, log};
    }
}

enum { UNSEEN, QUEUED, PLACED };

/* Breadth first, give each node the offset that best brings to 1 its couplings to those before. */
static void centre(sb_run *run, const graph *g, int64_t *queue, char *state, double *t) {
    for (int64_t done = 0, length = 0, root = 0; done < g->nodes; done++) {
        if (done == length) {
            while (state[root] != UNSEEN)
                root++;
            queue[length++] = root;
        }
        const int64_t a = queue[done];
        double total = 0, count = 0;
        for (const arc *e = g->arcs + g->start[a]; e < g->arcs + g->start[a + 1]; e++) {
            if (state[e->other] == PLACED) {
                total += t[e->other] + (e->other < a ? e->log : -e->log);
                count++;
            } else if (state[e->other] == UNSEEN) {
                state[queue[length++] = e->other] = QUEUED;
            }
        }
        t[a] = count > 0 ? total / count : 0;
        state[a] = PLACED;
        if (!sb_poll(run, g->start[a + 1] - g->start[a]))
            return;
    }
}

/* Raise the offsets until no coupling's log is over `cap`. Returns the least log. */
static double hold_under(sb_run *run, const graph *g, double cap, const double *from, double *t) {
    double least = 0;
    for (int64_t b = 0; b < g->nodes && sb_poll(run, g->start[b + 1] - g->start[b]); b++) {
        sb_range incoming = {INFINITY, -INFINITY};
        for (const arc *e = g->arcs + g->start[b]; e < g->arcs + g->start[b + 1]; e++)
            if (e->other < b)
                incoming = (sb_range){sb_min(incoming.low, e->log + t[e->other]),
                                      sb_max(incoming.high, e->log + t[e->other])};
        t[b] = sb_max(from[b], incoming.high - cap);
        least = sb_min(least, incoming.low - t[b]);
    }
    return least;
}

/* In a triangular pencil the shrinking compounds from row to row, which a higher cap stops. */
static void hold_down(sb_run *run, const graph *g, sb_range exponents, const double *from,
                      double *t) {
    for (double cap = 0; cap < exponents.high * 0.75; cap = sb_max(2 * cap, 1))
        if (hold_under(run, g, cap, from, t) > exponents.low * 0.75)
            return;
    hold_under(run, g, 0, from, t);
}

void sb_scale_couplings(sb_run *run, sb_decomposition *parts, strictbal_type type) {
    sb_moduli *moduli = &parts->moduli;
    if (moduli->coupling_count == 0)
        return;
    sb_pool pool = {0};
    graph g = {.nodes = 3 * (int64_t)parts->blocks.count};
    g.start = SB_TAKE_ZEROED(&pool, int64_t, g.nodes + 2);
    g.arcs = SB_TAKE(&pool, arc, 2 * moduli->coupling_count);
    int64_t *queue = SB_TAKE(&pool, int64_t, g.nodes);
    char *state = SB_TAKE_ZEROED(&pool, char, g.nodes);
    double *centred = SB_TAKE(&pool, double, g.nodes), *t = SB_TAKE(&pool, double, g.nodes);
    if (sb_allocated(run, &pool))
        list_arcs(run, parts, &g);
    if (sb_ok(run))
        centre(run, &g, queue, state, centred);
    if (sb_ok(run))
        hold_down(run, &g, sb_normal_exponents(type), centred, t);
    for (int32_t i = 0; i < moduli->pattern.n && sb_poll(run, 2); i++) {
        moduli->row.shift[i] += t[node_of_row(parts, i)];
        moduli->column.shift[i] -= t[node_of_column(parts, i)];
    }
    sb_release(&pool);
}
