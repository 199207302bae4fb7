"""A primal-dual interior-point method with a filter line search, after Wächter and Biegler (2006).

Each inequality has a slack. The slacks and the distances to the bounds are the `gaps`, which a barrier -μ Σ log keeps
positive, and each has a dual. It converges from afar, where the active-set method does not.
"""

from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import Array
from mmdn.strategies.sparse.aims import Aim
from mmdn.strategies.sparse.kkt import RIGID, Sides
from mmdn.strategies.sparse.program import Iterate, Point, Program, Slopes
from mmdn.strategies.sparse.restoration import restore

# The barrier's weight μ: from afar, from a neighbouring optimum, and at the end. It is about what it costs the aim.
COLD = 0.1
WARM = 1e-4
_FINAL = 1e-10
_MOST_STEPS = 1500
# It has stalled if so many steps have lowered neither μ, nor the violation by a tenth, nor the aim by this much.
_PATIENCE = 30
_LEAST_GAIN = 1e-7
_MOST_RESTORATIONS = 8
# A start keeps this share of its window from each bound, or less if μ is smaller.
_PUSH = 0.01
# A step covers at most this share of any gap, or more as μ falls.
_REACH = 0.99
# Where the bounds cut a step to less than this share, the barrier is too weak for the forces. It is raised so much.
_JAMMED = 0.05
_RAISE = 10
_MOST_RAISES = 8
# Damping beyond this leaks into the multipliers, which bend the next Hessian further. They are then fitted afresh.
_HEAVY_DAMPING = 1.0
# The violation may grow to so many times what it was at first.
_MOST_GROWTH = 1e4
# A dual stays within this factor of μ over its gap.
_DUAL_RANGE = 1e10
# The line search: the least gain that counts, and the most halvings.
_MARGIN = 1e-5
_MOST_HALVINGS = 25
# Changes of the merit below this share of its size are rounding.
_NOISE = 1e-13


@dataclass(frozen=True)
class _State:
    point: Point
    gaps: Array
    duals: Array
    multipliers: Array


@dataclass(frozen=True)
class _Direction:
    """The changes of the columns and of a state's arrays. `slope` is the barrier function's along them."""

    step: Array
    gaps: Array
    duals: Array
    multipliers: Array
    slope: float
    decrement: float


class _Barrier:
    """The gaps are those to lower bounds, to upper bounds, and the slacks, in that order."""

    def __init__(self, program: Program, aim: Aim) -> None:
        self._program = program
        self._aim = aim
        lower = np.flatnonzero(program.has_lower)
        upper = np.flatnonzero(program.has_upper)
        self._columns = np.r_[lower, upper]
        self._signs = np.r_[np.ones(len(lower)), -np.ones(len(upper))]
        self._q = program.n_inequalities

    def begin(self, x: Array, multipliers: Array, mu: float) -> _State:
        """Gaps are widened until the barrier no longer dwarfs the forces on them."""
        program = self._program
        push = min(_PUSH, mu)
        below, above = program.measure_room(x)
        x = program.move(x, np.maximum(push - below, 0) - np.maximum(push - above, 0))
        point = program.evaluate(self._aim, x)
        below, above = program.measure_room(x)
        slacks = np.maximum(abs(point.constraints[: self._q]), push)
        gaps = np.concatenate([below[program.has_lower], above[program.has_upper], slacks])
        duals = mu / gaps
        multipliers = multipliers.copy()
        multipliers[: self._q] = np.maximum(multipliers[: self._q], duals[len(self._columns) :])
        duals[len(self._columns) :] = multipliers[: self._q]
        return _State(point, gaps, duals, multipliers)

    def measure_residuals(self, point: Point, gaps: Array) -> Array:
        residuals = point.constraints.copy()
        residuals[: self._q] += gaps[len(self._columns) :]
        return residuals

    def score(self, point: Point, gaps: Array, mu: float) -> tuple[float, float]:
        """The violation, and the barrier function."""
        return abs(self.measure_residuals(point, gaps)).sum(), point.merit - mu * np.log(gaps).sum()

    def factor(self, state: _State, slopes: Slopes, mu: float, last_damping: float) -> float:
        program = self._program
        on_bounds, on_slacks = np.split(state.duals / state.gaps, [len(self._columns)])
        stiffness = self._sum_by_column(on_bounds) + mu * program.measure_leash(state.point.x)
        softness = np.pad(1 / on_slacks, (0, program.n_rows - self._q))
        model = program.expand(self._aim, state.point, slopes, state.multipliers)
        return program.system.factor_damped(model, stiffness, softness, last_damping)

    def refit_multipliers(self, state: _State, slopes: Slopes) -> _State:
        """Those of the equalities, so that they balance the forces by least squares."""
        program = self._program
        if program.n_rows == self._q:
            return state
        n_bounds = len(self._columns)
        multipliers = np.pad(state.multipliers[: self._q], (0, program.n_rows - self._q))
        forces = self._sum_by_column(self._signs * state.duals[:n_bounds]) - slopes.gradient
        stiffness = 1 + self._sum_by_column(state.duals[:n_bounds] / state.gaps[:n_bounds])
        program.system.factor(program.flatten(slopes), stiffness, RIGID * (np.arange(program.n_rows) < self._q))
        right = Sides(forces - multipliers @ slopes.jacobian, 0 * multipliers, 0 * slopes.shares)
        return replace(state, multipliers=multipliers + program.system.solve(right).rows)

    def find_direction(self, state: _State, slopes: Slopes, mu: float) -> _Direction:
        n_bounds = len(self._columns)
        pushes = mu / state.gaps
        firmness = state.duals / state.gaps
        descent = self._sum_by_column(self._signs * pushes[:n_bounds]) - slopes.gradient
        forces = descent - state.multipliers @ slopes.jacobian
        slack_forces = pushes[n_bounds:] - state.multipliers[: self._q]
        residuals = self.measure_residuals(state.point, state.gaps)
        targets = -residuals
        targets[: self._q] -= slack_forces / firmness[n_bounds:]
        step, change, _ = self._program.system.solve(Sides(forces, targets, 0 * slopes.shares))

        slack_step = (slack_forces - change[: self._q]) / firmness[n_bounds:]
        gaps = np.concatenate([self._signs * step[self._columns], slack_step])
        duals = pushes - state.duals - firmness * gaps
        slope = -(descent @ step) - pushes[n_bounds:] @ slack_step
        decrement = abs(forces @ step + slack_forces @ slack_step) + abs(residuals @ (state.multipliers + change))
        return _Direction(step, gaps, duals, change, float(slope), float(decrement))

    def search_line(
        self, state: _State, direction: _Direction, mu: float, passed: list[tuple[float, float]]
    ) -> _State | None:
        """A step must improve the violation or the barrier function on this state and on all `passed` scores."""
        reach = max(_REACH, 1 - mu)
        share = _limit_step(state.gaps, direction.gaps, reach)
        violation, value = self.score(state.point, state.gaps, mu)
        noise = _NOISE * max(abs(value), self._program.gain)
        for _ in range(_MOST_HALVINGS):
            point = self._program.evaluate(self._aim, self._program.move(state.point.x, share * direction.step))
            gaps = state.gaps + share * direction.gaps
            slacks = gaps[len(self._columns) :]
            np.maximum(slacks, -point.constraints[: self._q], out=slacks)
            new_violation, new_value = self.score(point, gaps, mu)
            is_descent = -share * direction.slope > violation
            has_descended = new_value <= value + _MARGIN * share * direction.slope + noise
            is_closer = new_violation < (1 - _MARGIN) * violation or new_value <= value - _MARGIN * violation + noise
            is_new = all(new_violation < each or new_value < its_value for each, its_value in passed)
            if np.isfinite(new_value) and is_new and (has_descended if is_descent else is_closer):
                duals = state.duals + _limit_step(state.duals, direction.duals, reach) * direction.duals
                duals = duals.clip(mu / gaps / _DUAL_RANGE, mu / gaps * _DUAL_RANGE)
                return _State(point, gaps, duals, state.multipliers + share * direction.multipliers)
            share /= 2
        return None

    def _sum_by_column(self, values: Array) -> Array:
        return np.bincount(self._columns, values, self._program.n_columns).astype(float, copy=False)


def descend(
    program: Program, aim: Aim, start: Point, multipliers: Array, tolerances: Array, mu: float
) -> Iterate | None:
    """From the barrier's weight `mu`. None if the functions are undefined next to the start."""
    barrier = _Barrier(program, aim)
    end = None
    for attempt in range(_MOST_RESTORATIONS):
        state = barrier.begin(start.x, multipliers, mu)
        if not np.isfinite(state.point.merit):
            break
        end = _follow_path(program, aim, barrier, state, mu, tolerances)
        is_feasible = (abs(program.measure_excess(end.point)) <= tolerances).all()
        if end.has_converged or (is_feasible and attempt):
            break
        start, has_gained = restore(program, aim, end.point, tolerances)
        multipliers = np.zeros(program.n_rows)
        if not has_gained:
            return Iterate(start, program.linearize(aim, start), multipliers, has_converged=False)
        mu = WARM if is_feasible else COLD
    return end


def _follow_path(program: Program, aim: Aim, barrier: _Barrier, state: _State, mu: float, tolerances: Array) -> Iterate:
    """Until it converges, or is stuck."""
    worst = (_MOST_GROWTH * max(barrier.score(state.point, state.gaps, mu)[0], 1), -np.inf)
    passed = [worst]
    milestone = (np.inf, np.inf, np.inf)
    damping = 0.0
    n_raises = 0
    for count in range(_MOST_STEPS):
        slopes = program.linearize(aim, state.point)
        if damping > _HEAVY_DAMPING:
            state = barrier.refit_multipliers(state, slopes)
        damping = barrier.factor(state, slopes, mu, damping)
        if damping == np.inf:
            break
        direction = barrier.find_direction(state, slopes, mu)
        while _is_centred(program, barrier, state, direction, mu, tolerances):
            if mu <= _FINAL:
                return Iterate(state.point, slopes, state.multipliers, has_converged=True)
            mu = max(min(mu / 5, mu**1.5), _FINAL)
            passed = [worst]
            direction = barrier.find_direction(state, slopes, mu)

        is_jammed = _limit_step(state.gaps, direction.gaps, _REACH) < _JAMMED
        if is_jammed and n_raises < _MOST_RAISES and direction.decrement > _RAISE**2 * mu * program.gain:
            n_raises += 1
            mu *= _RAISE
            state = replace(state, duals=np.maximum(state.duals, mu / state.gaps))
            passed = [worst]
            continue

        violation, value = barrier.score(state.point, state.gaps, mu)
        if count % _PATIENCE == 0:
            if not np.less((mu, violation / 0.9, value + _LEAST_GAIN * program.gain), milestone).any():
                break
            milestone = (mu, min(violation, milestone[1]), value)
        moved = barrier.search_line(state, direction, mu, passed)
        if moved is None:
            break
        if barrier.score(moved.point, moved.gaps, mu)[1] >= value:
            passed.append((violation, value))
        state = moved
    return Iterate(state.point, program.linearize(aim, state.point), state.multipliers, has_converged=False)


def _is_centred(
    program: Program, barrier: _Barrier, state: _State, direction: _Direction, mu: float, tolerances: Array
) -> bool:
    """Whether the barrier problem is solved about as well as it stands for the real one."""
    allowed = tolerances if mu <= _FINAL else np.maximum(tolerances, 10 * mu)
    is_met = (abs(barrier.measure_residuals(state.point, state.gaps)) <= allowed).all()
    is_balanced = (state.gaps * state.duals).sum() <= 10 * mu * len(state.gaps)
    return bool(is_met and is_balanced and direction.decrement <= mu * program.gain)


def _limit_step(values: Array, changes: Array, reach: float) -> float:
    """The largest share of the changes, up to 1, that takes at most the share `reach` off any value."""
    return reach / max(float((-changes / values).max(initial=0)), reach)
