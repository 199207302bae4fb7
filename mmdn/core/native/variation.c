/* The loops of method/search/variation.py. A child's gene is a + share (b - c), from its parents' genes. */

#include "kernels.h"

/* This share of the children lies on the line through its parents, and so can follow a valley or a constraint that
   runs across the axes. */
static const double LINE_SHARE = 0.2;
/* Differential evolution scales a difference by a factor in this range. Half of the children take it in all variables,
   which follows a curved Pareto set, and the others in this share of them, which suits variables that act alone. */
static const double LEAST_FACTOR = 0.3, GREATEST_FACTOR = 0.8, FEW_GENES = 0.15;

/* One draw of 64 bits serves four genes. */
enum { GENE_BITS = 16, LOTS = 1 << GENE_BITS, GENES_A_DRAW = 4 };

/* `quantiles` holds equally likely shares, and their `count` is a power of 2. */
static void sbx_shares(Generator *rng, Index n, const double *quantiles, Index count, double *shares) {
    if (uniform(rng) < LINE_SHARE) {
        double share = uniform(rng) - 0.5;
        for (Index j = 0; j < n; j++) shares[j] = share;
        return;
    }
    for (Index j = 0; j < n; j += GENES_A_DRAW) {
        uint64_t bits = rng->next_uint64(rng->state);
        for (int i = 0; i < GENES_A_DRAW; i++, bits >>= GENE_BITS) shares[j + i] = quantiles[bits & (count - 1)];
    }
}

static void differential_shares(Generator *rng, Index n, double *shares) {
    uint64_t taken = LOTS * (uniform(rng) < 0.5 ? 1 : greater(FEW_GENES, 1.0 / n));
    const double either[] = {0, LEAST_FACTOR + (GREATEST_FACTOR - LEAST_FACTOR) * uniform(rng)};
    for (Index j = 0; j < n; j += GENES_A_DRAW) {
        uint64_t bits = rng->next_uint64(rng->state);
        for (int i = 0; i < GENES_A_DRAW; i++, bits >>= GENE_BITS) shares[j + i] = either[bits % LOTS < taken];
    }
}

/* `parents` is (2, μ) for simulated binary crossover, and (3, μ) for differential evolution. `box` (2, n) holds the
   bounds. A variable that is `unordered` comes whole from one parent. Then the first `mutations` of the `steps` are
   added to their `genes`, which are places in all of `children`. `room` is for n points. */
void vary(const double *x, int mu, int n, const Index *parents, int differential, const Index *genes,
          const double *steps, int mutations, const double *box, const bool *unordered, const double *quantiles,
          int count, Generator *rng, double *restrict children, Room room) {
    bool chooses = false;
    for (Index j = 0; j < n; j++) chooses |= unordered[j];
    double *shares = TAKE(double, n + GENES_A_DRAW);
    for (Index i = 0; i < mu; i++) {
        const double *a = x + parents[i] * n, *b = x + parents[mu + i] * n;
        double *child = children + i * n;
        if (differential) {
            const double *c = x + parents[2 * mu + i] * n;
            differential_shares(rng, n, shares);
            /* Half way to a bound, since whole differences would pile the population up on it. */
            for (Index j = 0; j < n; j++) {
                double gene = a[j] + shares[j] * (b[j] - c[j]);
                child[j] = lesser(greater(gene, (a[j] + box[j]) / 2), (a[j] + box[n + j]) / 2);
            }
        } else {
            sbx_shares(rng, n, quantiles, count, shares);
            for (Index j = 0; j < n; j++) child[j] = a[j] + shares[j] * (b[j] - a[j]);
        }
        for (Index j = 0; chooses && j < n; j++)
            if (unordered[j]) child[j] = shares[j] > 0.5 ? b[j] : a[j];
    }
    for (Index i = 0; i < mutations; i++) children[genes[i]] += steps[i];
    for (double *child = children; child < children + (Index)mu * n; child += n)
        for (Index j = 0; j < n; j++) child[j] = lesser(greater(child[j], box[j]), box[n + j]);
}
