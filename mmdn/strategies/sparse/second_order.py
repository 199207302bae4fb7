"""The solver for models with sparse derivatives."""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.strategies.sparse import interior
from mmdn.strategies.sparse.active_set import correct
from mmdn.strategies.sparse.aims import Aim, Design
from mmdn.strategies.sparse.program import Iterate, Program

# Steps aim this far inside a constraint's tolerance.
_SAFETY = 0.1
# Within this share of its window a variable counts as on its bound, since an interior point never gets there.
_ON_BOUND = 1e-6
# Units that are off by so many powers of ten may have caused a failure.
_MISFIT = 2
_MOST_REFITS = 3


class SecondOrder:
    """A `Solver`. From a neighbouring optimum it tries active-set steps, and otherwise an interior point."""

    precision = 1e-6

    def __init__(self, program: Program, tolerances: Array) -> None:
        self.tolerances = tolerances
        self._program = program
        self._unscaled_aim = _SAFETY * np.r_[tolerances, np.full(program.n_rows - len(tolerances), np.inf)]

    @property
    def _aimed(self) -> Array:
        return self._unscaled_aim / self._program.row_units

    def descend(self, aim: Aim, start: Design) -> Design:
        """A row's slope can differ by many powers of ten across the box. So a failure goes on in units that fit."""
        design = self._descend_once(aim, start)
        for _ in range(_MOST_REFITS):
            if design.is_optimal:
                break
            former = self._program.row_units
            self._program.fit_units(design.x)
            if abs(np.log10(self._program.row_units / former)).max(initial=0) < _MISFIT:
                break
            design = self._descend_once(aim, Design(design.x, design.values, design.weights))
        return design

    def _descend_once(self, aim: Aim, start: Design) -> Design:
        program = self._program
        point = program.make_point(aim, start.x, start.values)
        end = None
        if start.multipliers is not None:
            multipliers = program.gain * program.row_units * start.multipliers / (start.weights @ aim.frame.scale)
            end = correct(program, aim, point, aim.weights, multipliers, self._aimed)
            if end:
                return self._describe(end)
            end = interior.descend(program, aim, point, multipliers, self._aimed, interior.WARM)
        if not (end and (end.has_converged or self._describe(end).is_feasible)):
            end = interior.descend(program, aim, point, np.zeros(program.n_rows), self._aimed, interior.COLD)
        if end is None:
            return Design(start.x, start.values, start.weights)
        return self._describe(self._polish(aim, end) if end.has_converged else end)

    def _polish(self, aim: Aim, end: Iterate) -> Iterate:
        """Onto the limits that are active, unless that loses."""
        program = self._program
        below, above = program.measure_room(end.point.x)
        forces = end.slopes.gradient + end.multipliers @ end.slopes.jacobian
        at_lower = below < np.minimum(forces, _ON_BOUND**0.5)
        at_upper = above < np.minimum(-forces, _ON_BOUND**0.5)
        point = program.evaluate(aim, program.move_onto_bounds(end.point.x, at_lower, at_upper))
        polished = correct(program, aim, point, end.slopes.shares, end.multipliers, self._aimed)
        return polished if polished and polished.point.merit <= end.point.merit + self.precision * program.gain else end

    def _describe(self, end: Iterate) -> Design:
        program = self._program
        point = end.point
        multipliers = end.multipliers.copy()
        is_slack = multipliers + point.constraints < 0
        multipliers[: program.n_inequalities][is_slack[: program.n_inequalities]] = 0
        forces = end.slopes.gradient + multipliers @ end.slopes.jacobian
        room = np.where(forces > 0, *program.measure_room(point.x))
        return Design(
            point.x,
            point.values,
            end.slopes.weights / program.gain,
            multipliers / program.row_units / program.gain,
            residual=float(np.linalg.norm(forces[room > _ON_BOUND])) / program.gain,
            is_feasible=bool((_SAFETY * abs(program.measure_excess(point)) <= self._aimed).all()),
            has_converged=end.has_converged,
        )
