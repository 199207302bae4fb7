/* What the kernels share. Matrices are in C order, with one row a point: f and y are (m, k), and x is (μ, n). */

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* NumPy's intp. A count that comes straight from Python is an int. */
typedef ptrdiff_t Index;

/* Keeps a divisor from being 0, and changes no other. */
#define TINY 1e-300

/* Working memory, in 8-byte words. It is passed by value, so what a function takes is free again when it returns. */
typedef double *Room;
#define TAKE(type, count) ((type *)take(&room, sizeof(type) * (size_t)(count)))

static inline void *take(Room *room, size_t bytes) {
    void *taken = *room;
    *room += (bytes + 7) / 8;
    return taken;
}

/* NumPy's bitgen_t, as its C API for random numbers declares it. */
typedef struct {
    void *state;
    uint64_t (*next_uint64)(void *);
    uint32_t (*next_uint32)(void *);
    double (*next_double)(void *);
    uint64_t (*next_raw)(void *);
} Generator;

static inline double uniform(Generator *rng) { return rng->next_double(rng->state); }

/* Unlike fmin and fmax, these are one instruction each. */
static inline double lesser(double a, double b) { return a < b ? a : b; }
static inline double greater(double a, double b) { return a > b ? a : b; }

typedef struct {
    double low, width;
} Range;

/* Of objective j, over m ≥ 1 points. The width is never 0. */
static inline Range range_of(const double *f, Index m, Index k, Index j) {
    double low = f[j], high = f[j];
    for (Index i = 1; i < m; i++) {
        low = lesser(low, f[i * k + j]);
        high = greater(high, f[i * k + j]);
    }
    return (Range){low, high - low + TINY};
}

/* Where a point lies from a ray through the origin, whose direction `unit` has length 1. */
typedef struct {
    double along, across;
} Offset;

static inline Offset offset_from(const double *y, const double *unit, Index k) {
    double along = 0, squares = 0;
    for (Index j = 0; j < k; j++) along += y[j] * unit[j];
    for (Index j = 0; j < k; j++) squares += (y[j] - along * unit[j]) * (y[j] - along * unit[j]);
    return (Offset){along, sqrt(squares)};
}

/* Reorder the m numbers in `rows` so that keys[row * stride] ascends. Ties keep their order. Takes 5 words a row. */
void sort_rows(Index *rows, Index m, const double *keys, Index stride, Room room);

/* The same for the rows 0 to m - 1. */
static inline void argsort(Index *rows, Index m, const double *keys, Index stride, Room room) {
    for (Index i = 0; i < m; i++) rows[i] = i;
    sort_rows(rows, m, keys, stride, room);
}

/* Number the fronts from 0, until `wanted` points have a rank. The others get m. Takes 9 + k words a row.
   Equal points share a front, unless they are to be `distinct`: then the first dominates the others. */
void fronts(const double *f, int m, int k, int wanted, int distinct, Index *ranks, Room room);
