/* The loops of method/search/nsga.py. An `order` lists the m points by rank, and within a rank by diversity. */

#include "kernels.h"

/* A gain of less than this share of an objective's median counts for nothing against a large loss in the others.
   Otherwise points far from the front survive for ever on a rounding error. */
static const double LEAST_TRADE_OFF = 1e-5;
/* The median is only a scale, so this many points are enough for it. */
enum { SAMPLE = 31 };
/* Among points that tie in an objective, the others decide by this weight. */
static const double TIE_BREAK = 1e-9;

/* f in [0, 1], mixed so that dominance in y respects the least trade-off. */
static void tilt(const double *f, Index m, Index k, double *y, Room room) {
    Index rows[SAMPLE], count = m < SAMPLE ? m : SAMPLE;
    double *sums = TAKE(double, m);
    for (Index i = 0; i < m; i++) sums[i] = 0;
    for (Index j = 0; j < k; j++) {
        Range range = range_of(f, m, k, j);
        for (Index i = 0; i < m; i++) sums[i] += y[i * k + j] = (f[i * k + j] - range.low) / range.width;
    }
    for (Index j = 0; j < k; j++) {
        for (Index i = 0; i < count; i++) rows[i] = i * m / count;
        sort_rows(rows, count, y + j, k, room);
        double slope = LEAST_TRADE_OFF * y[rows[count / 2] * k + j];
        for (Index i = 0; i < m; i++) y[i * k + j] += slope * sums[i];
    }
}

/* The rivals for μ places are the feasible points on the first fronts that can fill them. Returns their number, and
   writes their `rows`, `objectives` and `ranks`. If they are too few, the other rows follow, by violation. */
int find_rivals(const double *f, const double *violation, int m, int k, int mu, Index *rows, double *objectives,
                Index *ranks, Room room) {
    double *y = TAKE(double, (Index)m * k);
    Index feasible = 0, count = 0;
    for (Index i = 0; i < m; i++) rows[feasible] = i, feasible += violation[i] == 0;
    if (feasible < mu) argsort(rows, m, violation, 1, room);
    if (!feasible) return 0;
    for (Index j = 0; j < k; j++)
        for (Index i = 0; i < feasible; i++) objectives[i * k + j] = f[rows[i] * k + j];
    tilt(objectives, feasible, k, y, room);
    fronts(y, (int)feasible, k, mu, false, ranks, room);
    for (Index i = 0; i < feasible; i++) {
        rows[count] = rows[i], ranks[count] = ranks[i];
        count += ranks[i] < feasible;
    }
    for (Index j = 0; j < k; j++)
        for (Index i = 0; i < count; i++) objectives[i * k + j] = f[rows[i] * k + j];
    return (int)count;
}

/* NSGA-II. Fronts are laid end to end, so one sort serves them all, and their ends get more room than inner points. */
void order_by_crowding(const double *f, const Index *ranks, int m, int k, Index *order, Room room) {
    double *line = TAKE(double, m), *crowding = TAKE(double, m), stride = k + 2.0;
    for (Index i = 0; i < m; i++) crowding[i] = 0;
    for (Index j = 0; j < k; j++) {
        Range range = range_of(f, m, k, j);
        for (Index i = 0; i < m; i++) line[i] = (f[i * k + j] - range.low) / range.width + stride * (ranks[i] + 1);
        argsort(order, m, line, 1, room);
        crowding[order[0]] = crowding[order[m - 1]] = stride;
        for (Index i = 1; i < m - 1; i++) crowding[order[i]] += line[order[i + 1]] - line[order[i - 1]];
    }
    for (Index i = 0; i < m; i++) line[i] = 2 * stride * (ranks[i] + 1) - lesser(crowding[i], stride);
    argsort(order, m, line, 1, room);
}

static Index best_in(const double *y, Index m, Index k, Index objective) {
    Index best = 0;
    double least = INFINITY;
    for (Index i = 0; i < m; i++) {
        double value = y[i * k + objective];
        if (value > least) continue;
        for (Index j = 0; j < k; j++) value += TIE_BREAK * y[i * k + j];
        if (value < least) least = value, best = i;
    }
    return best;
}

/* NSGA-III. Each point is in the niche of one of the μ directions `units`. `room` is for at least μ points.
   Filling the emptiest niche again and again takes points in the order of their place in their niche's queue.
   A queue starts with the point of its best rank that is nearest to the direction; the others follow by rank, and
   then by lot. */
void order_by_niches(const double *y, const Index *ranks, const Index *niches, int m, int k, const double *units,
                     int mu, Generator *rng, Index *order, Room room) {
    Index *heads = TAKE(Index, mu), *lengths = TAKE(Index, mu), *places = TAKE(Index, m);
    double *across = TAKE(double, m), *keys = TAKE(double, m);
    for (Index niche = 0; niche < mu; niche++) heads[niche] = -1, lengths[niche] = 1;
    for (Index i = 0; i < m; i++) {
        Index head = heads[niches[i]];
        across[i] = offset_from(y + i * k, units + niches[i] * k, k).across;
        if (head < 0 || ranks[i] < ranks[head] || (ranks[i] == ranks[head] && across[i] < across[head]))
            heads[niches[i]] = i;
    }
    Index waiting = 0;
    for (Index i = 0; i < m; i++) {
        places[i] = 0;
        if (heads[niches[i]] != i) order[waiting++] = i, keys[i] = ranks[i] + 1 + uniform(rng);
    }
    sort_rows(order, waiting, keys, 1, room);
    for (Index i = 0; i < waiting; i++) places[order[i]] = lengths[niches[order[i]]]++;
    /* Each objective's best point holds the ideal point in place, and is where the front grows. */
    for (Index j = 0; j < k; j++) places[best_in(y, m, k, j)] = -1;
    for (Index i = 0; i < m; i++) keys[i] = ranks[i] * (m + 1.0) + places[i] + 2 + uniform(rng);
    argsort(order, m, keys, 1, room);
}
