"""Making designs that a lab can set: on its steps, and within the constraints that are known exactly.

A design's *dials* are the user's values, but with a catalogue's position in place of its value.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mmdn.core.arrays import TINY, Array, Mask
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.problems.lab import ON_A_STEP, Lab
from mmdn.strategies.costly.feasibility import TableValues, repair

# A usual step is the largest power of ten that leaves a range at least this many.
_USUAL_STEPS = 500
# A logarithmic variable usually has this many digits.
_USUAL_DIGITS = 3
# From this many runs on, what is left to gain is about what rounding loses. Usual steps are then a tenth as large.
_MANY_RUNS = 50
# A multiple of a step is cut to this many digits, so that three times 0.1 is 0.3.
_CLEAN_DIGITS = 13
# A design that breaks a known constraint gets at most this many moves for each variable.
_MOVES_EACH = 2
# One round of moves evaluates about this many designs at most. Further designs stay as they are.
_MOST_TRIALS = 40_000
# A move's gain counts between 1 and this many times, at random, so that designs end in different places.
_WHIM = 3.0


@dataclass(frozen=True)
class Bench:
    """`stated` (n,) has the user's steps, 0 for no rounding, and NaN where there is none.

    With `rounds`, the latter get a usual step too. `shared` (n,) marks the variables that a batch has in common.
    """

    surrogate: Surrogate
    assessment: TableValues
    stated: Array
    shared: Mask
    rounds: bool

    @classmethod
    def of(cls, surrogate: Surrogate, assessment: TableValues, lab: Lab, rounds: bool) -> "Bench":
        names = surrogate.problem.variables
        stated = np.array([lab.steps.get(name, np.nan) for name in names])
        return cls(surrogate, assessment, stated, np.isin(names, lab.per_batch), rounds)

    def hold_shared(self, design: Array) -> "Bench":
        """The bench on which the shared variables stay as this point of the box has them."""
        box = self.surrogate.variables
        lower = np.where(self.shared, design, box.lower)
        upper = np.where(self.shared, design, box.upper)
        given = np.where(self.shared, self.decode(design[None]), box.given)
        held = replace(box, lower=lower, upper=upper, low=lower, high=upper, given=given)
        return replace(self, surrogate=replace(self.surrogate, variables=held))

    def share_with(self, x: Array, design: Array) -> Mask:
        """Which points of the box may be in one batch with this one."""
        held = self.surrogate.rest_idle(np.where(self.shared, design, x))
        return np.asarray(np.isclose(held, x, rtol=ON_A_STEP, atol=0).all(axis=1))

    def decode(self, x: Array) -> Array:
        """The user's values, without the digits that a logarithm adds on the way."""
        box = self.surrogate.variables
        values = box.decoded(x)
        return np.where(box.logarithmic, _cut_digits(values, _CLEAN_DIGITS), values) if box.mapped else values

    def prepare(self, x: Array, caution: Array, rng: np.random.Generator) -> Array:
        """Points of the box near x that can be set. They are repaired with `caution` (m,) deviations to spare."""
        return self.settle(repair(self.surrogate, self.surrogate.variables.clip(x), caution), rng)

    def settle(self, x: Array, rng: np.random.Generator) -> Array:
        """Points of the box near x that can be set. Some may still break a known constraint."""
        x = self.surrogate.variables.clip(x)
        is_stated = self.stated > 0
        is_open = np.isnan(self.stated)
        least_rounded = self._to_box(self._round(self._to_dials(x), is_stated))
        x = self._to_box(self._round(self._to_dials(x), is_stated | is_open)) if self.rounds else least_rounded
        broken = np.flatnonzero(~self.allows(x))
        if not len(broken):
            return x
        tried = broken[: _MOST_TRIALS // (4 * x.shape[1])]
        x = x.copy()
        x[tried] = self._to_box(self._descend(self._round(self._to_dials(x[tried]), is_stated | is_open), rng))
        # A curved equality passes between the usual steps, and matters more than they do.
        broken = broken[~self.allows(x[broken])]
        x[broken] = least_rounded[broken]
        return x

    def allows(self, x: Array) -> Mask:
        """Which points of the box meet the known constraints."""
        if self.surrogate.formulas.measured[self.surrogate.problem.n_obj :].all():
            return np.ones(len(x), bool)
        return self.assessment.meets_known_constraints(self.surrogate, self._evaluate_formulas(x))

    def _evaluate_formulas(self, x: Array) -> Array:
        return self.surrogate.formulas.values(np.hstack([self.decode(x), np.ones((len(x), self.surrogate.n_outputs))]))

    def _to_dials(self, x: Array) -> Array:
        box = self.surrogate.variables
        return np.where(box.logarithmic, box.decoded(x), x)

    def _to_box(self, dials: Array) -> Array:
        box = self.surrogate.variables
        x = box.clip(np.log(dials, out=dials.copy(), where=box.logarithmic))
        return self.surrogate.rest_idle(x)

    @cached_property
    def _ends(self) -> Array:
        """The least and the greatest dials (2, n): the bounds, or the multiples of a stated step within them."""
        box = self.surrogate.variables
        lower, upper = np.where(box.logarithmic, box.given, [box.lower, box.upper])
        step = np.where(self.stated > 0, self.stated, 1)
        multiples = np.array([np.ceil(lower / step - ON_A_STEP), np.floor(upper / step + ON_A_STEP)]) * step
        multiples = _cut_digits(multiples, _CLEAN_DIGITS).clip(lower, upper)
        return np.where(self.stated > 0, multiples, [lower, upper])

    def _find_steps(self, dials: Array) -> Array:
        box = self.surrogate.variables
        whole_range = self.surrogate.inputs.variables.unit
        usual = 10.0 ** np.floor(np.log10(whole_range / _USUAL_STEPS))
        by_digits = 10.0 ** (np.floor(np.log10(abs(dials) + TINY)) + 1 - _USUAL_DIGITS)
        usual = np.where(box.logarithmic, np.minimum(by_digits, usual * dials * 10), np.where(box.discrete, 1, usual))
        if len(self.assessment.best) >= _MANY_RUNS:
            usual = np.where(box.discrete, usual, usual / 10)
        return np.where(self.stated > 0, self.stated, 10.0 ** np.floor(np.log10(usual) + ON_A_STEP))

    def _round(self, dials: Array, which: Mask) -> Array:
        """A dial on an end stays there, since a bound that the user typed can be set."""
        least, greatest = self._ends
        steps = self._find_steps(dials)
        rounded = _cut_digits(np.rint(dials / steps) * steps, _CLEAN_DIGITS)
        is_inside = (dials > least) & (dials < greatest)
        return np.where(which, np.where(is_inside, rounded, dials).clip(least, greatest), dials)

    def _measure_excess(self, dials: Array) -> Array:
        """For dials (..., n), by what share of its usual size each known constraint is missed (..., c), with a sign."""
        description = self.surrogate.problem
        k = description.n_obj
        values = self._evaluate_formulas(self._to_box(dials.reshape(-1, dials.shape[-1])))
        excess = np.nan_to_num(values / np.where(self.assessment.sizes > 0, self.assessment.sizes, 1), nan=np.inf)
        return excess[:, k:][:, ~self.surrogate.formulas.measured[k:]].reshape(*dials.shape[:-1], -1)

    def _descend(self, dials: Array, rng: np.random.Generator) -> Array:
        """Change one dial at a time, while that lessens the violation.

        A dial may go one step either way, to its least value, or to where the worst constraint would be met if it were
        linear. That needs no derivative, so it serves whole numbers, and limits such as "at most three ingredients".
        """
        description = self.surrogate.problem
        is_equality = np.arange(description.n_functions) >= description.n_obj + len(description.inequalities)
        is_equality = is_equality[description.n_obj :][~self.surrogate.formulas.measured[description.n_obj :]]
        n = dials.shape[1]
        can_round = np.nan_to_num(self.stated, nan=1) > 0

        def violate(excess: Array) -> Array:
            return np.where(is_equality, abs(excess), excess.clip(min=0))

        def turn(origins: Array, targets: Array) -> Array:
            """(m, n, n): each origin with one dial at its target."""
            targets = self._round(np.nan_to_num(targets).clip(*self._ends), can_round)
            return np.where(np.eye(n, dtype=bool), targets[:, None], origins[:, None])

        rows = np.arange(len(dials))
        for _ in range(_MOVES_EACH * n):
            rows = rows[~self.allows(self._to_box(dials[rows]))]
            if not len(rows):
                break
            now = dials[rows]
            each = np.arange(len(rows))
            excess = self._measure_excess(now)
            worst = violate(excess).argmax(axis=1)
            steps = self._find_steps(now)
            near = np.hstack([turn(now, now + steps), turn(now, now - steps)])
            near_excess = self._measure_excess(near)
            run = (near[:, :n] - near[:, n:]).diagonal(axis1=1, axis2=2)
            slopes = (near_excess[each, :n, worst] - near_excess[each, n:, worst]) / run
            far = np.hstack([turn(now, now - excess[each, worst, None] / slopes), turn(now, 0 * now + self._ends[0])])
            trials = np.hstack([near, far])
            violations = violate(np.hstack([near_excess, self._measure_excess(far)])).sum(axis=2)
            gains = np.nan_to_num(violate(excess).sum(axis=1)[:, None] - violations, nan=0)
            best = (gains * rng.uniform(1, _WHIM, gains.shape)).argmax(axis=1)
            has_gained = gains[each, best] > 0
            rows = rows[has_gained]
            dials[rows] = trials[each, best][has_gained]
        return dials


def _cut_digits(values: Array, digits: int) -> Array:
    """Powers of ten are exact only from 1 up, so small values are multiplied by one, and large ones divided."""
    places = (digits - 1 - np.floor(np.log10(abs(values) + (values == 0)))).clip(-22, 22)
    power = 10.0 ** abs(places)
    cut = np.where(places >= 0, np.rint(values * power) / power, np.rint(values / power) * power)
    return np.where(abs(cut - values) <= 10.0 ** (1 - digits) * abs(values), cut, values) + 0.0
