/* A stable radix sort of doubles. Sorting is most of a selection, and qsort takes several times as long. */

#include <string.h>

#include "kernels.h"

/* Buckets of up to this many items are left to the insertion sort. */
enum { FEW = 10 };

typedef struct {
    uint64_t key;
    Index row;
} Item;

/* An integer that orders as the double does. Adding 0 turns -0 into 0. */
static inline uint64_t ordinal(double value) {
    uint64_t bits;
    value += 0.0;
    memcpy(&bits, &value, sizeof bits);
    return bits >> 63 ? ~bits : bits | UINT64_C(1) << 63;
}

/* Deal the items into m to 2m equal buckets over their own range, and so again within each crowded bucket. */
static void deal(Item *items, Index m, Item *spare, uint32_t *starts) {
    uint64_t low = items[0].key, high = low;
    for (Index i = 1; i < m; i++) {
        low = items[i].key < low ? items[i].key : low;
        high = items[i].key > high ? items[i].key : high;
    }
    if (low == high) return;
    int shift = 0;
    for (int step = 32; step; step /= 2)
        if ((high - low) >> (shift + step) >= (uint64_t)m) shift += step;
#define BUCKET(item) (((item).key - low) >> shift)
    size_t buckets = ((high - low) >> shift) + 1;
    memset(starts, 0, buckets * sizeof *starts);
    for (Index i = 0; i < m; i++) starts[BUCKET(items[i])]++;
    uint32_t total = 0;
    for (size_t bucket = 0; bucket < buckets; bucket++) starts[bucket] = total += starts[bucket];
    for (Index i = m; i--;) spare[--starts[BUCKET(items[i])]] = items[i];
    memcpy(items, spare, (size_t)m * sizeof *items);
    for (Index first = 0; first + FEW < m; first++) {
        Index end = first + FEW;
        if (BUCKET(items[end]) != BUCKET(items[first])) continue;
        while (end < m && BUCKET(items[end]) == BUCKET(items[first])) end++;
        deal(items + first, end - first, spare, starts);
        first = end - 1;
    }
}

void sort_rows(Index *rows, Index m, const double *keys, Index stride, Room room) {
    Item *items = TAKE(Item, m), *spare = TAKE(Item, m);
    for (Index i = 0; i < m; i++) items[i] = (Item){ordinal(keys[rows[i] * stride]), rows[i]};
    if (m > FEW) deal(items, m, spare, TAKE(uint32_t, 2 * m));
    for (Index i = 1; i < m; i++) {
        Item item = items[i];
        Index place = i;
        for (; place && items[place - 1].key > item.key; place--) items[place] = items[place - 1];
        items[place] = item;
    }
    for (Index i = 0; i < m; i++) rows[i] = items[i].row;
}
