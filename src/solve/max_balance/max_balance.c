/* Parametric shortest paths with cycle contraction, after Young, Tarjan and Orlin.
 *
 * A level falls from the largest length, and the shifts move with it, each at its own integer
 * speed (its height), so that no edge between clusters is ever longer than the level. An edge as
 * long as the level is tight. The tight edges that are kept so form a forest, and along each the
 * height rises by one. When another edge becomes tight, either
 *
 * - it closes a directed cycle, whose mean is then the largest left, and the cycle is contracted;
 * - or heights change so that it can join the forest.
 *
 * The original raises what lies ahead of the edge. Lowering what lies behind it does as well, and
 * this takes whichever has fewer edges: else a ring, or a graph with one giant cluster, costs n^2.
 */
#include "max_balance.h"

#include "clusters.h"
#include "link_forest.h"

#include <float.h>

/* Moves in both directions have no proof of an end. After this many for each vertex without a
 * contraction, only raising is allowed, which ends under any rounding: a raised cluster hangs by
 * fewer than n links from one that was never raised. Joining a path takes at most log2(n). */
enum { FREE_MOVES = 64 };

/* A search from one end of the new edge, away from it, along the forest. */
typedef struct {
    int32_t *found;
    int32_t count, expanded;
    int64_t volume;
} search;

typedef struct {
    int32_t from; /* the cluster that the search came from, or -1 */
    int32_t side; /* SB_TAIL, SB_HEAD or UNSEEN */
} visit;

enum { UNSEEN = -1 };

typedef struct {
    sb_run *run;
    sb_clusters graph;
    sb_forest forest;
    search side[2];
    visit *visit;
    int64_t moves; /* since the last contraction */
    double level;
} solver;

static void find(solver *s, int side, int32_t cluster, int32_t from) {
    search *own = &s->side[side];
    own->found[own->count++] = cluster;
    own->volume += s->graph.cluster[cluster].volume;
    s->visit[cluster] = (visit){from, side};
}

/* Search from both ends, always on the side that has found less. Returns the side that is
 * complete; or UNSEEN if the two meet, with the last cluster of each side's path in `meeting`. */
static int explore(solver *s, const sb_event *event, int32_t meeting[2]) {
    bool raise_only = s->moves > (int64_t)FREE_MOVES * s->graph.edges->n;
    for (int side = 0; side < 2; side++) {
        s->side[side] = (search){.found = s->side[side].found};
        find(s, side, event->cluster[side], -1);
    }
    for (;;) {
        bool ahead = raise_only || s->side[SB_HEAD].volume <= s->side[SB_TAIL].volume;
        int side = ahead ? SB_HEAD : SB_TAIL, near = !side;
        search *own = &s->side[side];
        if (own->expanded == own->count || !sb_poll(s->run, 4))
            return side;
        int32_t cluster = own->found[own->expanded++];
        for (int32_t id = s->forest.first[cluster][near]; id >= 0;
             id = s->forest.link[id].next[near]) {
            int32_t next = s->forest.link[id].item[side];
            if (s->visit[next].side != UNSEEN) {
                meeting[side] = cluster;
                meeting[!side] = next;
                return UNSEEN;
            }
            find(s, side, next, cluster);
        }
    }
}

static void forget_visits(solver *s) {
    for (int side = 0; side < 2; side++)
        for (int32_t k = 0; k < s->side[side].count; k++)
            s->visit[s->side[side].found[k]].side = UNSEEN;
}

/* Change the speed, and not the present shift, of one side, so that the edge stays tight. */
static void pivot(solver *s, const sb_event *event, int side) {
    const search *moved = &s->side[side];
    if (!sb_spend(s->run, moved->count))
        return;
    double sign = side == SB_HEAD ? 1 : -1;
    sb_dd step = {-sign * event->gap.high, -sign * event->gap.low};
    for (int32_t k = 0; k < moved->count && sb_poll(s->run, 4); k++) {
        int32_t leader = moved->found[k];
        sb_cluster *cluster = &s->graph.cluster[leader];
        cluster->height += sign * event->rate;
        cluster->base = sb_dd_add(cluster->base, step);
        /* The links to what stays behind go slack. */
        for (int32_t id = s->forest.first[leader][side], next; id >= 0; id = next) {
            next = s->forest.link[id].next[side];
            if (s->visit[s->forest.link[id].item[!side]].side != side)
                sb_forest_cut(&s->forest, id);
        }
    }
    if (!sb_ok(s->run))
        return;
    sb_forest_link(&s->forest, event->cluster[SB_TAIL], event->cluster[SB_HEAD]);
    for (int32_t k = 0; k < moved->count && sb_ok(s->run); k++)
        sb_clusters_review(&s->graph, moved->found[k]);
    s->moves += moved->count;
}

/* The cycle's largest cluster keeps its speed and its links. Those of the others' links that
 * would now outgrow the level come back at once as events. */
static void contract(solver *s, const sb_event *event, const int32_t meeting[2]) {
    if (!sb_spend(s->run, (int64_t)event->rate - 1))
        return;
    int32_t keeper = meeting[0];
    for (int side = 0; side < 2; side++)
        for (int32_t c = meeting[side]; c >= 0; c = s->visit[c].from)
            if (s->graph.cluster[c].volume > s->graph.cluster[keeper].volume)
                keeper = c;

    sb_dd mean = sb_dd_over(event->gap, event->rate);
    for (int side = 0; side < 2; side++)
        for (int32_t c = meeting[side]; c >= 0 && sb_ok(s->run); c = s->visit[c].from)
            if (c != keeper) {
                sb_forest_isolate(&s->forest, c);
                sb_clusters_absorb(&s->graph, keeper, c, mean);
            }
    if (sb_ok(s->run) && sb_forest_is_alone(&s->forest, keeper))
        sb_clusters_halt(&s->graph, keeper, mean);
    s->moves = 0;
}

/* The largest ratio of a row's and its column's maxima, less one. Edges inside clusters are gone
 * from the lists, so this reads the caller's. */
static void announce(solver *s, const sb_pattern *pattern, const double *length) {
    sb_pool pool = {0};
    struct {
        double shift, row, column;
    } *at = sb_take(&pool, pattern->n, sizeof *at);
    if (sb_allocated(s->run, &pool)) {
        for (int32_t i = 0; i < pattern->n && sb_poll(s->run, 4); i++) {
            at[i].shift = sb_clusters_shift(&s->graph, s->graph.edges->vertex[i], s->level);
            at[i].row = at[i].column = -INFINITY;
        }
        for (int32_t i = 0; i < pattern->n && sb_poll(s->run, sb_row_of(pattern, i).count); i++) {
            sb_row row = sb_row_of(pattern, i);
            for (int32_t k = 0; k < row.count; k++) {
                int32_t j = row.column[k];
                double shifted = length[row.first + k] + (at[j].shift - at[i].shift);
                at[i].row = fmax(at[i].row, shifted);
                at[j].column = fmax(at[j].column, shifted);
            }
        }
        double worst = 0;
        for (int32_t i = 0; i < pattern->n && sb_ok(s->run); i++)
            if (at[i].row > -INFINITY)
                worst = fmax(worst, fabs(at[i].row - at[i].column));
        sb_announce(s->run, STRICTBAL_EXACT, fmin(exp2(worst) - 1, DBL_MAX));
    }
    sb_release(&pool);
}

static void descend(solver *s, const sb_pattern *pattern, const double *length, int64_t most_steps,
                    double *shift) {
    const int64_t first_step = s->run->report.steps;
    /* Announcements take a small, fixed share of the time. */
    const int64_t interval = 4 * (sb_entry_count(pattern) + pattern->n);
    int64_t announce_at = 0;
    sb_event event;
    while (sb_solving(s->run) && s->run->report.steps - first_step <= most_steps &&
           sb_clusters_next(&s->graph, &event)) {
        s->level = event.level;
        if (s->run->options.callback && s->graph.work >= announce_at) {
            announce_at = s->graph.work + interval;
            announce(s, pattern, length);
        }
        int32_t meeting[2] = {-1, -1};
        int side = explore(s, &event, meeting);
        if (side == UNSEEN)
            contract(s, &event, meeting);
        else
            pivot(s, &event, side);
        forget_visits(s);
    }
    for (int32_t i = 0; i < pattern->n && sb_poll(s->run, 4); i++)
        shift[s->graph.edges->index[i]] = sb_clusters_shift(&s->graph, i, s->level);
}

static bool has_edges(const sb_edges *edges) {
    for (int32_t i = 0; i < edges->n; i++)
        if (edges->span[i].end > edges->span[i].first)
            return true;
    return false;
}

bool sb_max_balance(sb_run *run, const sb_pattern *pattern, const double *length,
                    int64_t most_steps, double *shift) {
    sb_pool pool = {0};
    sb_edges edges = sb_edges_new(run, &pool, pattern, length);
    const int64_t first_step = run->report.steps;
    if (sb_solving(run) && has_edges(&edges)) {
        solver s = {.run = run};
        s.forest = sb_forest_new(&pool, edges.n);
        s.visit = SB_TAKE(&pool, visit, edges.n);
        s.side[SB_TAIL].found = SB_TAKE(&pool, int32_t, edges.n);
        s.side[SB_HEAD].found = SB_TAKE(&pool, int32_t, edges.n);
        s.graph = sb_clusters_new(run, &pool, &edges);
        if (sb_allocated(run, &pool)) {
            for (int32_t i = 0; i < edges.n; i++)
                s.visit[i].side = UNSEEN;
            descend(&s, pattern, length, most_steps, shift);
        }
    }
    sb_release(&pool);
    return run->report.steps - first_step <= most_steps;
}
