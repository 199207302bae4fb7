/* The loop of method/adaptive/archive.py. */

#include "kernels.h"

/* 2⁶⁴ over the golden ratio, whose multiples scatter neighbouring cells. */
static const uint64_t SCATTER = UINT64_C(0x9E3779B97F4A7C15);

typedef struct {
    uint64_t cell;
    Index row;
    double height;
} Slot;

/* Mark in `kept` the point with the least sum in each cell of a grid that has `cells` to the unit length. Gives up, and
   returns false, once more than `most` ≤ m cells are taken. Cells are told apart by a hash of 64 bits. */
bool lowest_in_cells(const double *y, int m, int k, double cells, int most, bool *kept, Room room) {
    int bits = 1;
    while (((Index)1 << bits) < 2 * most) bits++;
    Index size = (Index)1 << bits, taken = 0;
    Slot *table = TAKE(Slot, size);
    for (Index place = 0; place < size; place++) table[place].row = -1;
    for (Index i = 0; i < m; i++) {
        Slot point = {.row = i};
        for (Index j = 0; j < k; j++) {
            /* With a border at 0, even the coarsest grid could have 2ᵏ cells taken. */
            int64_t step = (int64_t)(cells < 1 ? y[i * k + j] * cells : floor(y[i * k + j] * cells));
            point.cell = (point.cell ^ point.cell >> 32 ^ (uint64_t)step) * SCATTER;
            point.height += y[i * k + j];
        }
        Index place = (Index)(point.cell >> (64 - bits));
        while (table[place].row >= 0 && table[place].cell != point.cell) place = (place + 1) & (size - 1);
        if (table[place].row < 0 && ++taken > most) return false;
        if (table[place].row < 0 || point.height <= table[place].height) table[place] = point;
        kept[i] = false;
    }
    for (Index place = 0; place < size; place++)
        if (table[place].row >= 0) kept[table[place].row] = true;
    return true;
}
