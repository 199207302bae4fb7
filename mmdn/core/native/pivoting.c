/* The loops of method/newton/pivoting.py. */

#include "programs.h"

/* A row's excess and a step past a bound count only beyond these shares of the box, which are rounding. */
static const double EXCEEDS = 1e-13, OUTSIDE = 1e-15;

/* One point's solution so far, as in `Solution`. */
typedef struct {
    double *step, *multipliers, *side;
    bool *active;
} Guess;

static double excess_of(const Programs *p, Index i, const double *step) {
    return dot(row_of(p, i), step, p->n) + p->offsets[i];
}

/* The model's gradient at the guess, with the rows' forces. */
static void force_at(const Programs *p, Guess guess, double *force, Room room) {
    for (Index j = 0; j < p->n; j++) force[j] = p->gradient[j];
    add_curvature(p, guess.step, force, room);
    for (Index i = 0; i < p->r; i++) add_multiple(force, guess.multipliers[i], row_of(p, i), p->n);
}

/* Step and multipliers if exactly the guessed bounds and rows are active. */
static bool follow(const Programs *p, Guess guess, const double *expected, Room room) {
    double *force = TAKE(double, p->n), *fall = TAKE(double, p->n);
    double *excess = TAKE(double, p->r), *change = TAKE(double, p->r);
    for (Index j = 0; j < p->n; j++)
        guess.step[j] = guess.side[j] < 0 ? p->lower[j] : guess.side[j] > 0 ? p->upper[j] : 0;
    for (Index i = 0; i < p->r; i++) {
        guess.multipliers[i] = guess.active[i] ? expected[i] : 0;
        if (guess.active[i]) excess[i] = excess_of(p, i, guess.step) - p->compliance[i] * expected[i];
    }
    force_at(p, guess, force, room);
    if (!yielding(p, guess.side, guess.active, force, excess, 1, fall, change, room)) return false;
    add_multiple(guess.step, -1, fall, p->n), add_multiple(guess.multipliers, 1, change, p->r);
    return true;
}

/* List the rows that contradict the guess, and then the variables, numbered from r. Returns how many there are. */
static Index contradictions(const Programs *p, Guess guess, Index *wrong, Room room) {
    Index count = 0;
    double *force = TAKE(double, p->n);
    force_at(p, guess, force, room);
    for (Index i = 0; i < p->r; i++) {
        if (p->two_sided[i]) continue;
        if (guess.active[i] ? guess.multipliers[i] < 0 : excess_of(p, i, guess.step) > EXCEEDS) wrong[count++] = i;
    }
    for (Index j = 0; j < p->n; j++) {
        bool outside = guess.step[j] < p->lower[j] - OUTSIDE || guess.step[j] > p->upper[j] + OUTSIDE;
        if (guess.side[j] == 0 ? outside : force[j] * guess.side[j] > 0 && p->lower[j] < p->upper[j])
            wrong[count++] = p->r + j;
    }
    return count;
}

/* Whether the guess would be crowded after these flips. */
static bool crowds(const Programs *p, Guess guess, const Index *wrong, Index count) {
    Index active = 0;
    for (Index i = 0; i < p->r; i++) active += guess.active[i] && !p->two_sided[i];
    for (Index w = 0; w < count && wrong[w] < p->r; w++) active += guess.active[wrong[w]] ? -1 : 1;
    return p->any_stiff && active > p->crowd;
}

static bool pivoted(const Programs *p, Guess guess, const double *expected, int blocks, int most, Room room) {
    Index *wrong = TAKE(Index, p->r + p->n);
    for (int pivot = 1; follow(p, guess, expected, room); pivot++) {
        Index count = contradictions(p, guess, wrong, room);
        if (!count) return true;
        if (pivot > blocks) count = 1;
        if (pivot == most || crowds(p, guess, wrong, count)) break;
        for (Index w = 0; w < count; w++) {
            Index j = wrong[w] - p->r;
            if (j < 0) guess.active[wrong[w]] ^= true;
            else guess.side[j] = guess.side[j] != 0 ? 0 : guess.step[j] < p->lower[j] ? -1 : 1;
        }
    }
    return false;
}

/* The first `blocks` pivots flip all that is wrong, and the others, up to `most`, one thing each. */
void pivot(const Programs *all, int m, const double *expected, int blocks, int most, double *step, double *multipliers,
           double *side, bool *active, bool *solved, Room room) {
    for (Index point = 0, n = all->n, r = all->r; point < m; point++) {
        Programs p = starting_at(*all, point);
        Guess guess = {step + point * n, multipliers + point * r, side + point * n, active + point * r};
        solved[point] = pivoted(&p, guess, expected + point * r, blocks, most, room);
    }
}

/* `forces` and `fall` are (m, n, s). A point whose system is singular does not yield. */
void respond(const Programs *all, int m, const double *side, const bool *active, const double *forces, int s,
             double *fall, Room room) {
    Index n = all->n, r = all->r;
    double *none = TAKE(double, r), *multipliers = TAKE(double, r * s);
    clear(none, r);
    for (Index point = 0; point < m; point++) {
        Programs p = starting_at(*all, point);
        Index at = point * n;
        yielding(&p, side + at, active + point * r, forces + at * s, none, s, fall + at * s, multipliers, room);
    }
}
