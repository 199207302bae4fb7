/* Quadratic programs, as `Programs` in method/newton/programs.py states them, and the linear algebra of one. */

#include "kernels.h"

/* There are n variables. With `order`, K is `core` on those `rank` variables. Without, it is level · I + basis core
   basisᵀ. Of the r rows the first `own` differ between points. `crowd` is explained in method/newton/pivoting.py. */
typedef struct {
    Index n, rank, r, own, crowd, any_stiff;
    const Index *order;
    const double *level, *basis, *core, *own_rows, *shared_rows, *gradient, *lower, *upper, *offsets, *compliance;
    const bool *two_sided;
} Programs;

/* The programs from `point` on. The functions below work on the first. */
static inline Programs starting_at(Programs p, Index point) {
    if (p.order) p.order += point * p.rank;
    else p.level += point, p.basis += point * p.n * p.rank;
    p.core += point * p.rank * p.rank, p.own_rows += point * p.own * p.n;
    p.gradient += point * p.n, p.lower += point * p.n, p.upper += point * p.n;
    p.offsets += point * p.r, p.compliance += point * p.r, p.two_sided += point * p.r;
    return p;
}

static inline const double *row_of(const Programs *p, Index i) {
    return i < p->own ? p->own_rows + i * p->n : p->shared_rows + (i - p->own) * p->n;
}

static inline void clear(double *v, Index n) {
    for (Index i = 0; i < n; i++) v[i] = 0;
}

/* Constraints tend to be sparse, so a factor of 0 is worth the test. */
static inline void add_multiple(double *restrict sum, double factor, const double *restrict v, Index n) {
    if (factor != 0)
        for (Index i = 0; i < n; i++) sum[i] += factor * v[i];
}

static inline double dot(const double *a, const double *b, Index n) {
    double sum = 0;
    for (Index i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

/* Add K v to `sum`. */
void add_curvature(const Programs *p, const double *v, double *sum, Room room);

/* With A the `active` rows, on the variables whose `side` is 0: the step's `fall` K⁻¹(forces + Aᵀλ), and the
   multipliers λ, which solve (A K⁻¹Aᵀ + compliance) λ = excess - A K⁻¹ forces. `forces` and `fall` are (n, s), and λ
   is (r, s). False if a system is singular. */
bool yielding(const Programs *p, const double *side, const bool *active, const double *forces, const double *excess,
              Index s, double *fall, double *multipliers, Room room);
