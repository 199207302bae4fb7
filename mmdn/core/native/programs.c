/* One program's equations for given active bounds and rows. The cost grows only with what is free and active. */

#include "programs.h"

/* Added to the diagonal in this proportion, it keeps dependent rows from making a system singular in floating point. */
static const double RIDGE = 1e-13;

/* The cubic loops are also built for wider vectors, and the loader picks by the processor. The order of each sum stays
   the same, and so does the result. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif

static void swap(double *a, double *b, Index n) {
    for (Index i = 0; i < n; i++) {
        double kept = a[i];
        a[i] = b[i], b[i] = kept;
    }
}

/* Taking this many rows of a matrix at a time spares loads and stores of their sum. */
enum { BLOCK = 8 };

/* Add v (n,) times `matrix` (n, s), whose rows are `stride` apart, to `product`. */
static inline void add_product(const double *v, const double *restrict matrix, Index n, Index s, Index stride,
                               double *restrict product) {
    const double *rows[BLOCK];
    double factors[BLOCK];
    Index count = 0;
    for (Index j = 0; j < n; j++) {
        if (v[j] != 0) factors[count] = v[j], rows[count++] = matrix + j * stride;
        if (count < BLOCK) continue;
        for (Index c = 0; c < s; c++) {
            double sum = product[c];
            for (Index i = 0; i < BLOCK; i++) sum += factors[i] * rows[i][c];
            product[c] = sum;
        }
        count = 0;
    }
    for (Index i = 0; i < count; i++) add_multiple(product, factors[i], rows[i], s);
}

WIDE static void multiply(const double *v, const double *matrix, Index n, Index s, double *product) {
    clear(product, s);
    add_product(v, matrix, n, s, s, product);
}

/* Replace b (n, s) by a⁻¹ b, by Gaussian elimination with partial pivoting. `a` (n, n) is used up. The columns from
   `first` to `end` are eliminated together, and keep their factors until those to their right have been updated. */
WIDE static bool solve(double *a, Index n, double *b, Index s) {
    for (Index first = 0; first < n; first += BLOCK) {
        Index end = first + BLOCK < n ? first + BLOCK : n;
        for (Index j = first; j < end; j++) {
            Index best = j;
            for (Index i = j + 1; i < n; i++) best = fabs(a[i * n + j]) > fabs(a[best * n + j]) ? i : best;
            if (a[best * n + j] == 0) return false;
            if (best != j) swap(a + j * n, a + best * n, n), swap(b + j * s, b + best * s, s);
            for (Index i = j + 1; i < n; i++) {
                double factor = a[i * n + j] = -a[i * n + j] / a[j * n + j];
                add_multiple(a + i * n + j + 1, factor, a + j * n + j + 1, end - j - 1);
                add_multiple(b + i * s, factor, b + j * s, s);
            }
        }
        for (Index i = first + 1; i < n && end < n; i++) {
            Index above = (i < end ? i : end) - first;
            add_product(a + i * n + first, a + first * n + end, above, n - end, n, a + i * n + end);
        }
    }
    for (Index j = n - 1; j >= 0; j--) {
        for (Index c = 0; c < s; c++) b[j * s + c] /= a[j * n + j];
        for (Index i = 0; i < j; i++) add_multiple(b + i * s, -a[i * n + j], b + j * s, s);
    }
    return true;
}

void add_curvature(const Programs *p, const double *v, double *sum, Room room) {
    Index rank = p->rank;
    double *reduced = TAKE(double, rank), *image = TAKE(double, rank);
    if (p->order) {
        for (Index i = 0; i < rank; i++) reduced[i] = v[p->order[i]];
        for (Index i = 0; i < rank; i++) sum[p->order[i]] += dot(p->core + i * rank, reduced, rank);
        return;
    }
    clear(reduced, rank);
    for (Index j = 0; j < p->n; j++) add_multiple(reduced, v[j], p->basis + j * rank, rank);
    for (Index i = 0; i < rank; i++) image[i] = dot(p->core + i * rank, reduced, rank);
    for (Index j = 0; j < p->n; j++) sum[j] += *p->level * v[j] + dot(p->basis + j * rank, image, rank);
}

/* The free variables, and for a dense K their `places` in it. */
typedef struct {
    Index count, *variables, *places;
} Free;

/* Replace b (free.count, s) by K⁻¹ b. A low rank takes Woodbury's identity. */
WIDE static bool divide(const Programs *p, Free free, double *b, Index s, Room room) {
    Index rank = p->rank, n = free.count;
    double *small = TAKE(double, rank * rank);
    if (p->order) {
        for (Index i = 0; i < n; i++)
            for (Index j = 0; j < n; j++) small[i * n + j] = p->core[free.places[i] * rank + free.places[j]];
        return solve(small, n, b, s);
    }
    double inverse = 1 / *p->level;
    for (Index i = 0; i < n * s; i++) b[i] *= inverse;
    double *gram = TAKE(double, rank * rank), *reduced = TAKE(double, rank * s), *image = TAKE(double, rank * s);
    clear(small, rank * rank), clear(gram, rank * rank), clear(reduced, rank * s), clear(image, rank * s);
    for (Index j = 0; j < n; j++) {
        const double *v = p->basis + free.variables[j] * rank;
        for (Index i = 0; i < rank; i++)
            add_multiple(gram + i * rank, v[i], v, rank), add_multiple(reduced + i * s, v[i], b + j * s, s);
    }
    for (Index i = 0; i < rank; i++) {
        for (Index j = 0; j < rank; j++) {
            add_multiple(small + i * rank, p->core[i * rank + j], gram + j * rank, rank);
            add_multiple(image + i * s, p->core[i * rank + j], reduced + j * s, s);
        }
        small[i * rank + i] += *p->level;
    }
    if (!solve(small, rank, image, s)) return false;
    for (Index j = 0; j < n && rank; j++) {
        multiply(p->basis + free.variables[j] * rank, image, rank, s, reduced);
        add_multiple(b + j * s, -1, reduced, s);
    }
    return true;
}

/* The unknowns of `yielding`, for the free variables (free.count, s) and the a active `rows` (a, s). They come in as
   the forces and the excess. */
typedef struct {
    Free free;
    Index a, s, *rows;
    double *fall, *held;
} Unknowns;

/* As a system for the multipliers, with Schur's complement. */
static bool by_rows(const Programs *p, Unknowns u, Room room) {
    Index n = u.free.count, a = u.a, s = u.s, width = s + a;
    double *both = TAKE(double, n * width), *schur = TAKE(double, a * a);
    for (Index j = 0; j < n; j++) {
        for (Index c = 0; c < s; c++) both[j * width + c] = u.fall[j * s + c];
        for (Index i = 0; i < a; i++) both[j * width + s + i] = row_of(p, u.rows[i])[u.free.variables[j]];
    }
    if (!divide(p, u.free, both, width, room)) return false;
    double *row = TAKE(double, n), *product = TAKE(double, width);
    for (Index i = 0; i < a; i++) {
        for (Index j = 0; j < n; j++) row[j] = row_of(p, u.rows[i])[u.free.variables[j]];
        multiply(row, both, n, width, product);
        add_multiple(u.held + i * s, -1, product, s);
        for (Index c = 0; c < a; c++) schur[i * a + c] = product[s + c];
        schur[i * a + i] += p->compliance[u.rows[i]] + RIDGE * fabs(schur[i * a + i]);
    }
    if (!solve(schur, a, u.held, s)) return false;
    for (Index j = 0; j < n; j++) {
        multiply(both + j * width + s, u.held, a, s, u.fall + j * s);
        add_multiple(u.fall + j * s, 1, both + j * width, s);
    }
    return true;
}

/* For many springs on few variables: the same equations, as a system for the fall. */
static bool by_variables(const Programs *p, Unknowns u, Room room) {
    Index n = u.free.count, s = u.s, width = s + n, *variables = u.free.variables;
    double *both = TAKE(double, n * width), *system = TAKE(double, n * n), *line = TAKE(double, width);
    clear(both, n * width);
    for (Index i = 0; i < u.a; i++) {
        for (Index c = 0; c < s; c++) line[c] = u.held[i * s + c];
        for (Index j = 0; j < n; j++) line[s + j] = row_of(p, u.rows[i])[variables[j]];
        for (Index j = 0; j < n; j++)
            add_multiple(both + j * width, line[s + j] / p->compliance[u.rows[i]], line, width);
    }
    for (Index j = 0; j < n; j++) add_multiple(both + j * width, 1, u.fall + j * s, s);
    if (!divide(p, u.free, both, width, room)) return false;
    for (Index j = 0; j < n; j++) {
        for (Index c = 0; c < s; c++) u.fall[j * s + c] = both[j * width + c];
        for (Index i = 0; i < n; i++) system[j * n + i] = both[j * width + s + i] + (i == j);
    }
    if (!solve(system, n, u.fall, s)) return false;
    for (Index i = 0; i < u.a; i++) {
        for (Index j = 0; j < n; j++)
            add_multiple(u.held + i * s, -row_of(p, u.rows[i])[variables[j]], u.fall + j * s, s);
        for (Index c = 0; c < s; c++) u.held[i * s + c] /= p->compliance[u.rows[i]];
    }
    return true;
}

bool yielding(const Programs *p, const double *side, const bool *active, const double *forces, const double *excess,
              Index s, double *fall, double *multipliers, Room room) {
    Unknowns u = {.s = s};
    u.free.variables = TAKE(Index, p->n), u.free.places = TAKE(Index, p->n), u.rows = TAKE(Index, p->r);
    u.fall = TAKE(double, p->n * s), u.held = TAKE(double, p->r * s);
    for (Index place = 0; place < (p->order ? p->rank : p->n); place++) {
        Index j = p->order ? p->order[place] : place;
        if (side[j] != 0) continue;
        for (Index c = 0; c < s; c++) u.fall[u.free.count * s + c] = forces[j * s + c];
        u.free.variables[u.free.count] = j, u.free.places[u.free.count++] = place;
    }
    for (Index i = 0; i < p->r; i++) {
        if (!active[i]) continue;
        for (Index c = 0; c < s; c++) u.held[u.a * s + c] = excess[i];
        u.rows[u.a++] = i;
    }
    clear(fall, p->n * s), clear(multipliers, p->r * s);
    if (!(u.a > p->crowd && !p->any_stiff ? by_variables : by_rows)(p, u, room)) return false;
    for (Index j = 0; j < u.free.count; j++) add_multiple(fall + u.free.variables[j] * s, 1, u.fall + j * s, s);
    for (Index i = 0; i < u.a; i++) add_multiple(multipliers + u.rows[i] * s, 1, u.held + i * s, s);
    return true;
}
