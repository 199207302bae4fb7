/* The loop of method/search/moead.py. */

#include "kernels.h"

/* A child replaces no more members than this, so that it cannot take over. */
enum { MOST_REPLACEMENTS = 2 };
/* The Tchebycheff function divides by a direction's entries, which are therefore kept above this. */
static const double LEAST_WEIGHT = 1e-3;
static const double AUGMENTATION = 1e-3;
/* On a surface the Tchebycheff function is nearly level around its optimum, and points stray from their directions.
   A larger penalty than this would hold points on directions that pass through a gap of the front. */
static const double SURFACE_PENALTY = 0.07;
static const double BOUNDARY_PENALTY = 5;

/* Up to three objectives the augmented Tchebycheff function, and beyond the penalised boundary intersection. */
static inline double scalarised(const double *y, const double *unit, Index k) {
    if (k > 3) {
        Offset offset = offset_from(y, unit, k);
        return offset.along + BOUNDARY_PENALTY * offset.across;
    }
    double worst = 0, sum = 0;
    for (Index j = 0; j < k; j++) {
        worst = greater(worst, y[j] / greater(unit[j], LEAST_WEIGHT));
        sum += y[j];
    }
    return worst + AUGMENTATION * sum + (k == 3 ? SURFACE_PENALTY * offset_from(y, unit, k).across : 0);
}

static inline bool beats(double violation, double value, double other_violation, double other_value) {
    return (violation < other_violation) | ((violation == other_violation) & (value < other_value));
}

/* y and `violation` hold the μ members, then their children, whose own directions are `niches`. A child is offered to
   the subproblems `closest` (μ, offers) to its own direction, then to its parent's. Each takes its best offer. */
void replace_members(const double *y, const double *violation, const Index *niches, const double *units, int mu, int k,
                     const Index *closest, int offers, Index *survivors, Room room) {
    double *held = TAKE(double, mu), *best = TAKE(double, mu);
    for (Index i = 0; i < mu; i++) survivors[i] = i, best[i] = held[i] = scalarised(y + i * k, units + i * k, k);
    for (Index parent = 0; parent < mu; parent++) {
        const Index child = mu + parent, *around_own = closest + niches[parent] * offers;
        for (Index offer = 0, wins = 0; offer < 2 * offers && wins < MOST_REPLACEMENTS; offer++) {
            Index i = offer < offers ? around_own[offer] : closest[parent * offers + offer - offers];
            double bid = scalarised(y + child * k, units + i * k, k);
            if (!beats(violation[child], bid, violation[i], held[i])) continue;
            wins++;
            if (beats(violation[child], bid, violation[survivors[i]], best[i])) survivors[i] = child, best[i] = bid;
        }
    }
}
