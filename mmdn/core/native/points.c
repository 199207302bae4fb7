/* The loop of core/points.py. */

#include "kernels.h"

/* A row of `values` holds a point's first objective, then its q inequalities and its p equalities. */
void violations(const double *values, int m, int q, int p, double tolerance, double *totals) {
    for (Index i = 0; i < m; i++, values += 1 + q + p) {
        double total = isfinite(values[0]) ? 0 : INFINITY;
        for (Index j = 1; j <= q; j++) total += greater(0, values[j] - tolerance);
        for (Index j = 1 + q; j <= q + p; j++) total += greater(0, fabs(values[j]) - tolerance);
        totals[i] = total;
    }
}
