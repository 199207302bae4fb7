/* The loops of method/search/directions.py and scaling.py. */

#include "kernels.h"

/* The weight of the objectives that an extreme point need not be good in. */
static const double SLIGHT = 1e-2;

static inline double squared_distance(const double *a, const double *b, Index k) {
    double sum = 0;
    for (Index j = 0; j < k; j++) sum += (a[j] - b[j]) * (a[j] - b[j]);
    return sum;
}

/* The nearest of the μ directions `units` to each non-negative point, for k ≤ 3.
   `guesses` is a grid over a point's shares in its first k - 1 objectives, with `cells` along each. By the triangle
   inequality, a direction that beats the guess is less than twice as far from it as the point is. So only the first
   few of the guess's `neighbours` (μ, count), which lie at the squared distances `gaps`, need a look. */
void nearest_rays(const double *y, int m, int k, const double *units, int mu, const Index *guesses, int cells,
                  const Index *neighbours, const double *gaps, int count, Index *nearest) {
    for (Index i = 0; i < m; i++) {
        double point[3], sum = TINY, squares = TINY;
        Index cell = 0;
        for (Index j = 0; j < k; j++) sum += y[i * k + j];
        for (Index j = 0; j < k; j++) point[j] = y[i * k + j] / sum, squares += point[j] * point[j];
        for (Index j = 0; j < k - 1; j++) cell = cell * cells + (Index)lesser(greater(point[j] * cells, 0), cells - 1);
        for (Index j = 0; j < k; j++) point[j] /= sqrt(squares);

        Index guess = guesses[cell], best = guess, looks = 1;
        double least = squared_distance(point, units + guess * k, k);
        while (looks < count && gaps[guess * count + looks] < 4 * least) looks++;
        bool all = looks == count;
        for (Index look = !all; look < (all ? mu : looks); look++) {
            Index ray = all ? look : neighbours[guess * count + look];
            double distance = squared_distance(point, units + ray * k, k);
            best = distance < least ? ray : best;
            least = lesser(distance, least);
        }
        nearest[i] = best;
    }
}

/* Find the extreme points in the scale of `extent` (k,), put their own extent in its place, and write f in that scale
   to y. No scale is below `finest` times an objective's range. Returns the least such share that an extent has. */
double scale_by_extremes(const double *f, int m, int k, double finest, double *extent, double *y, Room room) {
    Range *ranges = TAKE(Range, k);
    Index *extremes = TAKE(Index, 2 * k);
    double *sums = TAKE(double, m), share = 1;
    for (Index i = 0; i < m; i++) sums[i] = 0;
    for (Index j = 0; j < k; j++) {
        Range range = ranges[j] = range_of(f, m, k, j);
        double scale = greater(extent[j], finest * range.width);
        for (Index i = 0; i < m; i++) sums[i] += y[i * k + j] = (f[i * k + j] - range.low) / scale;
    }
    for (Index j = 0; j < k; j++) {
        double least_in_one = INFINITY, least_in_others = INFINITY;
        extremes[j] = extremes[k + j] = 0;
        for (Index i = 0; i < m; i++) {
            double own = (1 - SLIGHT) * y[i * k + j], in_one = SLIGHT * sums[i] + own, in_others = sums[i] - own;
            if (in_one < least_in_one) least_in_one = in_one, extremes[j] = i;
            if (in_others < least_in_others) least_in_others = in_others, extremes[k + j] = i;
        }
    }
    for (Index j = 0; j < k; j++) {
        double scale = 0, low = ranges[j].low;
        for (Index e = 0; e < 2 * k; e++) scale = greater(scale, f[extremes[e] * k + j] - low);
        extent[j] = scale;
        share = lesser(share, scale / ranges[j].width);
        for (Index i = 0; scale > 0 && i < m; i++) y[i * k + j] = (f[i * k + j] - low) / scale;
    }
    return share;
}
