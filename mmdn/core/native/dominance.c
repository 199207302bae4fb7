/* Non-dominated sorting, front by front. In lexical order a point can only be dominated by an earlier one. */

#include <string.h>

#include "kernels.h"

/* Beyond three objectives, a point is compared with this many words of bits at once, one bit for each other point. */
enum { WORDS = 4 };

/* By objective j, and among equals by the later ones. */
static void sort_lexically(Index *rows, Index m, const double *f, Index k, Index j, Room room) {
    sort_rows(rows, m, f + j, k, room);
    for (Index first = 0, end; j + 1 < k && first < m; first = end) {
        for (end = first + 1; end < m && f[rows[end] * k + j] == f[rows[first] * k + j];) end++;
        if (end - first > 1) sort_lexically(rows + first, end - first, f, k, j + 1, room);
    }
}

/* The two ways to mark each of the `count` points that an earlier one covers, by being as good in every objective.
   Row j of `orders` (k, m) lists the points by objective j, and lexically among equals. */

/* Up to three objectives (Kung, Luccio and Preparata). `least` is a Fenwick tree of the last objective's minima over
   the places in the middle one, if there is one. NaN stands for none. */
static void cover_by_sweep(const double *f, Index m, Index k, const Index *orders, Index count, bool *covered,
                           Room room) {
    Index *places = TAKE(Index, m), size = k == 3 ? count : 1;
    double *least = TAKE(double, size + 1);
    for (Index node = 1; node <= size; node++) least[node] = NAN;
    for (Index i = 0; k == 3 && i < count; i++) places[orders[m + i]] = i + 1;
    for (Index i = 0; i < count; i++) {
        Index row = orders[i], place = k == 3 ? places[row] : 1;
        double value = f[row * k + k - 1];
        bool found = false;
        for (Index node = place; node; node &= node - 1) found |= least[node] <= value;
        if ((covered[row] = found)) continue;
        for (Index node = place; node <= size && !(least[node] <= value); node += node & -node) least[node] = value;
    }
}

/* Any number. Block by block, the points that are not covered yet get a bit each, and every point intersects the sets
   that come before it in each order. */
static void cover_by_bits(Index m, Index k, const Index *orders, Index count, bool *covered, Room room) {
    typedef uint64_t Set[WORDS];
    Set *own = TAKE(Set, m), *ahead = TAKE(Set, m);
    for (Index i = 0; i < count; i++) covered[orders[i]] = false;
    for (Index next = 0; next < count;) {
        memset(own, 0, (size_t)m * sizeof(Set));
        memset(ahead, 0xFF, (size_t)m * sizeof(Set));
        for (int bit = 0; next < count && bit < 64 * WORDS; next++)
            if (!covered[orders[next]]) own[orders[next]][bit / 64] = UINT64_C(1) << bit % 64, bit++;
        for (const Index *order = orders; order < orders + k * m; order += m) {
            Set passed = {0};
            for (Index i = 0; i < count; i++)
                for (int w = 0; w < WORDS; w++) ahead[order[i]][w] &= passed[w], passed[w] |= own[order[i]][w];
        }
        for (Index i = 0; i < count; i++)
            for (int w = 0; w < WORDS; w++) covered[orders[i]] |= ahead[orders[i]][w] != 0;
    }
}

static inline bool equal(const double *a, const double *b, Index k) {
    while (k && a[k - 1] == b[k - 1]) k--;
    return !k;
}

void fronts(const double *f, int m, int k, int wanted, int distinct, Index *ranks, Room room) {
    Index sorted = k > 3 ? k : k == 3 ? 2 : 1, *orders = TAKE(Index, sorted * m);
    bool *covered = TAKE(bool, m);
    for (Index i = 0; i < m; i++) orders[i] = i, ranks[i] = m;
    sort_lexically(orders, m, f, k, 0, room);
    for (Index j = 1; j < sorted; j++)
        sort_rows(memcpy(orders + j * m, orders, (size_t)m * sizeof *orders), m, f + j, k, room);
    for (Index rank = 0, count = m, left = m; count && m - count < wanted; rank++, count = left) {
        if (k > 3)
            cover_by_bits(m, k, orders, count, covered, room);
        else
            cover_by_sweep(f, m, k, orders, count, covered, room);
        for (Index i = 0; i < count; i++) {
            Index row = orders[i];
            if (!distinct && i && equal(f + row * k, f + orders[i - 1] * k, k)) covered[row] = covered[orders[i - 1]];
            ranks[row] = covered[row] ? m : rank;
        }
        for (Index *order = orders; order < orders + sorted * m; order += m) {
            left = 0;
            for (Index i = 0; i < count; i++) {
                Index row = order[left] = order[i];
                left += covered[row];
            }
        }
    }
}
