"""Newton's method on the optimality conditions, from a point that is close already.

Each step solves a quadratic program: it holds the bounds and inequalities that are guessed to be active, and guesses
again from the outcome. That is the primal-dual active-set method of Hintermüller, Ito and Kunisch (2002). Hundreds of
limits can change at once, and designs end exactly on them. It has no safeguard, so it gives up early.

The objectives' shares of the aim are unknowns of their own, as multipliers are. Taken from the objectives' values,
they would swing with every small error of a step.
"""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.strategies.sparse.aims import Aim
from mmdn.strategies.sparse.kkt import RIGID, Quadratic, Sides
from mmdn.strategies.sparse.program import Iterate, Point, Program

# A point has converged if a further step would change the aim's value by less than this.
_DECREMENT = 1e-10
_MOST_STEPS = 15
_MOST_GUESSES = 12
# It gives up after so many steps, or guesses, in a row that came no closer than an earlier one.
_PATIENCE = 2
# A scaled distance, force or multiplier this small counts as 0. Otherwise rounding would change the guesses for ever.
_SLIGHT = 1e-9


@dataclass(frozen=True)
class _Guess:
    """Which columns are held on a bound, and which rows as equalities."""

    at_lower: Mask
    at_upper: Mask
    is_active: Mask

    @property
    def is_held(self) -> Mask:
        return self.at_lower | self.at_upper

    def count_changes(self, other: "_Guess") -> int:
        changes = self.at_lower != other.at_lower, self.at_upper != other.at_upper, self.is_active != other.is_active
        return sum(map(np.count_nonzero, changes))


@dataclass(frozen=True)
class _Subproblem:
    """The `residuals` of the optimality conditions at a point, with its `multipliers` and its room to the bounds."""

    residuals: Sides
    multipliers: Array
    below: Array
    above: Array
    is_equality: Mask

    def solve_holding(self, program: Program, guess: _Guess) -> Sides:
        """By the factors that the program's system holds."""
        onto_bounds = np.where(guess.at_lower, -self.below, np.where(guess.at_upper, self.above, 0))
        forces = np.where(guess.is_held, RIGID * onto_bounds, self.residuals.columns)
        gaps = np.where(guess.is_active, self.residuals.rows, RIGID * self.multipliers)
        return program.system.solve(Sides(forces, gaps, self.residuals.bends))

    def guess_again(self, guess: _Guess, step: Sides, left_over: Sides) -> _Guess:
        """Hold what the step breaks, and release what it pulls off its limit."""
        is_free = ~guess.is_held
        at_lower = guess.at_lower & (left_over.columns <= _SLIGHT) | is_free & (step.columns < -self.below - _SLIGHT)
        at_upper = guess.at_upper & (left_over.columns >= -_SLIGHT) | is_free & (step.columns > self.above + _SLIGHT)
        is_active = np.where(
            guess.is_active, self.multipliers + step.rows >= -_SLIGHT, left_over.rows < -(_SLIGHT**1.5)
        )
        return _Guess(at_lower, at_upper, is_active | self.is_equality)

    def measure_decrement(self, step: Sides) -> float:
        """About how much the step changes the merit."""
        return sum(abs(float(residual @ change)) for residual, change in zip(self.residuals, step, strict=True))


def correct(
    program: Program, aim: Aim, point: Point, shares: Array, multipliers: Array, tolerances: Array
) -> Iterate | None:
    """None if it does not converge. `shares` (k,) are a guess at the aim's, and `tolerances` (m,) are scaled."""
    is_equality = np.arange(program.n_rows) >= program.n_inequalities
    below, above = program.measure_room(point.x)
    guess = _Guess(below <= _SLIGHT, above <= _SLIGHT, is_equality | (multipliers + point.constraints > 0))
    decrements: list[float] = []
    for _ in range(_MOST_STEPS):
        if not np.isfinite(point.merit):
            return None
        slopes = program.linearize(aim, point, shares)
        forces = -(slopes.gradient + multipliers @ slopes.jacobian)
        residuals = Sides(forces, -point.constraints, program.measure_bends(aim, point, shares))
        subproblem = _Subproblem(residuals, multipliers, *program.measure_room(point.x), is_equality)
        is_feasible = (abs(program.measure_excess(point)) <= tolerances).all()
        if decrements and is_feasible and _is_solved(program, subproblem, guess):
            return Iterate(point, slopes, multipliers, has_converged=True)

        solution = _solve_subproblem(program, subproblem, program.expand(aim, point, slopes, multipliers), guess)
        if solution is None:
            return None
        step, guess = solution
        decrements.append(subproblem.measure_decrement(step))
        if _has_stalled(decrements):
            return None
        x = program.move_onto_bounds(program.move(point.x, step.columns), guess.at_lower, guess.at_upper)
        point = program.evaluate(aim, x)
        multipliers = (
            np.where(is_equality | (multipliers + step.rows > 0), multipliers + step.rows, 0) * guess.is_active
        )
        shares = program.move_shares(aim, shares, step.bends)
    return None


def _solve_subproblem(
    program: Program, subproblem: _Subproblem, model: Quadratic, guess: _Guess
) -> tuple[Sides, _Guess] | None:
    n_changes: list[float] = []
    while len(n_changes) < _MOST_GUESSES and not _has_stalled(n_changes):
        if not program.system.factor(model, RIGID * guess.is_held, RIGID * ~guess.is_active):
            return None
        step = subproblem.solve_holding(program, guess)
        better = subproblem.guess_again(guess, step, program.system.subtract_response(subproblem.residuals, step))
        n_changes.append(better.count_changes(guess))
        if not n_changes[-1]:
            return step, guess
        guess = better
    return None


def _is_solved(program: Program, subproblem: _Subproblem, guess: _Guess) -> bool:
    """Judged by the last step's factors, which saves a Hessian and a factorisation."""
    step = subproblem.solve_holding(program, guess)
    if subproblem.guess_again(guess, step, subproblem.residuals).count_changes(guess):
        return False
    # Next to a bound on which the curvature is infinite, every step is tiny, however far the optimum is.
    is_creeping = abs(step.columns) > np.minimum(subproblem.below, subproblem.above)
    if (is_creeping & ~guess.is_held & (abs(subproblem.residuals.columns) > _SLIGHT**0.5)).any():
        return False
    slackness = abs(float(subproblem.residuals.rows @ subproblem.multipliers))
    return subproblem.measure_decrement(step) + slackness <= _DECREMENT * program.gain


def _has_stalled(sizes: list[float]) -> bool:
    return len(sizes) > _PATIENCE and not min(sizes[-_PATIENCE:]) < min(sizes[:-_PATIENCE])
