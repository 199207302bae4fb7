/* Non-dominated sorting in two and three objectives, by one sweep for each front (Kung, Luccio and Preparata). */

#include "kernels.h"

/* By objective j, and among equals by the later ones. */
static void sort_lexically(Index *rows, Index m, const double *f, Index k, Index j, Room room) {
    sort_rows(rows, m, f + j, k, room);
    for (Index first = 0, end; j + 1 < k && first < m; first = end) {
        for (end = first + 1; end < m && f[rows[end] * k + j] == f[rows[first] * k + j];) end++;
        if (end - first > 1) sort_lexically(rows + first, end - first, f, k, j + 1, room);
    }
}

/* `least` is a Fenwick tree of the last objective's minima, over the places 1 to `size` in the middle objective.
   Says whether it holds no point as good as this one in both, and if so adds it. NaN stands for none. */
static inline bool admitted(double *least, Index size, Index place, double value) {
    bool covered = false;
    for (Index node = place; node; node &= node - 1) covered |= least[node] <= value;
    if (covered) return false;
    for (Index node = place; node <= size && !(least[node] <= value); node += node & -node) least[node] = value;
    return true;
}

/* Number the fronts from 0, until `wanted` points have a rank. The others get m.
   Equal points share a front, unless they are to be `distinct`: then the first dominates the others. */
void fronts(const double *f, int m, int k, int wanted, int distinct, Index *ranks, Room room) {
    Index *left = TAKE(Index, m), *places = TAKE(Index, m), *by_middle = TAKE(Index, m), size = k == 3 ? m : 1;
    double *least = TAKE(double, size + 1);
    for (Index i = 0; i < m; i++) left[i] = i, ranks[i] = m, places[i] = 1;
    sort_lexically(left, m, f, k, 0, room);
    if (k == 3) {
        for (Index i = 0; i < m; i++) by_middle[i] = left[i];
        sort_rows(by_middle, m, f + 1, k, room);
        for (Index i = 0; i < m; i++) places[by_middle[i]] = i + 1;
    }
    for (Index rank = 0, count = m; count && m - count < wanted; rank++) {
        const double *last = NULL;
        Index still = 0;
        for (Index node = 1; node <= size; node++) least[node] = NAN;
        for (Index i = 0; i < count; i++) {
            const Index row = left[i];
            const double *point = f + row * k;
            bool repeats = last && point[0] == last[0] && point[1] == last[1] && point[k - 1] == last[k - 1];
            if (repeats ? !distinct : admitted(least, size, places[row], point[k - 1]))
                ranks[row] = rank, last = point;
            else
                left[still++] = row;
        }
        count = still;
    }
}
