/* The loop of `mark_beaten` in core/dominance.py. */

#include <string.h>

#include "kernels.h"

static inline bool beats(const double *other, const double *f, const double *margin, Index k) {
    bool leads = false;
    for (Index j = 0; j < k; j++) {
        if (!(other[j] <= f[j])) return false;
        leads |= other[j] + margin[j] <= f[j];
    }
    return leads;
}

/* Row j of `orders` (k, m) lists the rows of f by objective j. It is cut at `levels` places, a power of 2, and what
   follows each cut is a set of bits. Each of the n others can only beat rows that are in its set of every objective. */
void beaten(const double *f, const Index *orders, int m, int k, const double *others, int n, const double *margin,
            int levels, bool *found, Room room) {
    Index words = (m + 63) / 64;
    double *cuts = TAKE(double, k * levels);
    uint64_t *sets = TAKE(uint64_t, k * levels * words), *open = TAKE(uint64_t, words), *near = TAKE(uint64_t, words);
    size_t bytes = (size_t)words * sizeof *open;
    for (Index j = 0; j < k; j++) {
        memset(open, 0, bytes);
        for (Index level = levels - 1, place = m - 1; level >= 0; level--) {
            for (; place >= level * m / levels; place--)
                open[orders[j * m + place] / 64] |= UINT64_C(1) << orders[j * m + place] % 64;
            memcpy(sets + (j * levels + level) * words, open, bytes);
            cuts[j * levels + level] = place < 0 ? -INFINITY : f[orders[j * m + place] * k + j];
        }
    }
    for (const double *other = others; other < others + (Index)n * k; other += k) {
        for (Index j = 0; j < k; j++) {
            Index level = 0;
            for (Index step = levels / 2; step; step /= 2) level += step * (cuts[j * levels + level + step] < other[j]);
            const uint64_t *set = sets + (j * levels + level) * words, *before = j ? near : open;
            for (Index w = 0; w < words; w++) near[w] = before[w] & set[w];
        }
        for (Index w = 0; w < words; w++)
            for (uint64_t bits = near[w]; bits; bits &= bits - 1) {
                Index row = 64 * w + __builtin_ctzll(bits);
                if (beats(other, f + row * k, margin, k)) found[row] = true, open[w] &= ~(UINT64_C(1) << row % 64);
            }
    }
}
