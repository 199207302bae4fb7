"""From a program's designs back to the user's units: as progress, as rows and as prices."""

from math import ceil
from time import perf_counter

import numpy as np

from mmdn.core.arrays import Array
from mmdn.method.progress import PREVIEW_POINTS, SECONDS_BETWEEN_REPORTS, deliver
from mmdn.results.result import Progress
from mmdn.strategies.job import Job
from mmdn.strategies.linear.lane import LinearDesign
from mmdn.strategies.linear.program import LinearProgram
from mmdn.strategies.linear.solver import LinearSolver
from mmdn.strategies.outcome import Designs, Sensitivities

# The bar's place with μ designs. They may still have to be proved.
_FULL = 0.95


class ProgressReport:
    """Tells the job's caller of the front so far. An iteration is one of HiGHS's programs."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._reported_at = -np.inf
        self._fraction = 0.0

    def __call__(self, solver: LinearSolver) -> None:
        if self._job.progress is None or perf_counter() - self._reported_at < SECONDS_BETWEEN_REPORTS:
            return
        program = solver.program
        front = solver.list_front()
        self._fraction = max(self._fraction, _FULL * min(len(front) / self._job.mu, 1))
        preview = None
        if front:
            y = np.array([design.y for design in front[:: ceil(len(front) / PREVIEW_POINTS)]])
            preview = (y + program.offsets) * program.cost_units
        deliver(
            self._job.progress,
            Progress(phase="search", iteration=solver.n_programs, fraction=self._fraction, f=preview),
        )
        self._reported_at = perf_counter()


def describe_designs(job: Job, program: LinearProgram, z: Array) -> Designs:
    """For rows of columns. Their values come from the model's own matrix, not from HiGHS."""
    description = job.model.description
    k, n_inequalities, n_equalities = description.sizes
    columns = z * program.column_units
    f, g, h = np.split(program.form.evaluate(columns), [k, k + n_inequalities], axis=1)
    tolerances = program.measure_tolerances(abs(z).max(axis=0)) * program.row_units
    tolerances = tolerances[: n_inequalities + n_equalities]
    is_feasible = np.asarray((np.hstack([g, abs(h)]) <= tolerances).all(axis=1))
    x = job.model.variables.encoded(program.form.columns.decode(columns))
    return Designs(x, f * description.objective_signs, g, h, tolerances, is_feasible)


def find_sensitivities(program: LinearProgram, designs: list[LinearDesign]) -> Sensitivities | None:
    """From the duals. As elsewhere, a design has none unless another shares its whole numbers."""
    n_constraints = len(program.form.constants) - program.n_obj
    normals = np.zeros((len(designs), program.n_obj))
    multipliers = np.zeros((len(designs), n_constraints))
    combinations = np.array([design.z[program.whole] for design in designs])
    _, which, counts = np.unique(combinations, axis=0, return_inverse=True, return_counts=True)
    for row, design in enumerate(designs):
        if design.normal is not None and design.duals is not None and (counts[which[row]] > 1 or program.n_obj == 1):
            normal = design.normal / program.cost_units
            size = abs(normal).max() or np.inf
            normals[row] = normal / size
            multipliers[row] = (design.duals / program.row_units)[:n_constraints] / size
    return Sensitivities(normals + 0.0, multipliers + 0.0, stationarity=None, inexact=0.0) if normals.any() else None
