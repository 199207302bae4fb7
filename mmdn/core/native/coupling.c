/* The product with MMD²'s second derivatives between different points, for mmdn/method/mmd. */

#include "kernels.h"

/* Add to `forces` (m, k) each pair's block, isotropic · I + axial · axis axisᵀ, times its column's move. */
void coupled(int pairs, int k, const Index *rows, const Index *columns, const double *axis, const double *isotropic,
             const double *axial, const double *moves, double *forces) {
    for (Index p = 0; p < pairs; p++) {
        const double *move = moves + columns[p] * k, *own = axis + p * k;
        double along = 0;
        for (Index j = 0; j < k; j++) along += own[j] * move[j];
        for (Index j = 0; j < k; j++) forces[rows[p] * k + j] += isotropic[p] * move[j] + axial[p] * along * own[j];
    }
}
