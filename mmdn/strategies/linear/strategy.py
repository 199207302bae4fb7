"""The outline of the linear strategy, and what it can say of its front."""

from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.evaluation.budget import Exhausted, Limit
from mmdn.evaluation.counts import Evaluations
from mmdn.results.fields import CUT_SHORT, StopReason
from mmdn.settings import MISSED_REGION
from mmdn.strategies.job import Job
from mmdn.strategies.linear import wording
from mmdn.strategies.linear.boxes import search_boxes
from mmdn.strategies.linear.conflict import find_conflict, find_least_violation, make_any_design
from mmdn.strategies.linear.curve import trace_curve
from mmdn.strategies.linear.ends import Infeasible, Unbounded, Unsolved, WantedPart, find_ends
from mmdn.strategies.linear.lane import LinearDesign
from mmdn.strategies.linear.program import LinearProgram
from mmdn.strategies.linear.reporting import ProgressReport, describe_designs, find_sensitivities
from mmdn.strategies.linear.selection import LinearFront, thin_out
from mmdn.strategies.linear.solver import LinearSolver
from mmdn.strategies.linear.surface import cover_surface
from mmdn.strategies.linear.zones import search_zones
from mmdn.strategies.outcome import Designs, Evidence, Outcome

# One hard program must not keep a job from having a front. In the first pass each gets this many seconds to prove its
# design, or this share of the job's time. If any gave up, another pass follows, with so many times the patience.
_FIRST_PATIENCE = 8.0
_SHARE_OF_TIME = 1 / 8
_MORE_PATIENCE = 4


@dataclass(frozen=True)
class _Search:
    """How the search for a front ended. It `is_proved` if every program was solved."""

    front: LinearFront
    is_proved: bool = False
    is_infeasible: bool = False
    limit: Limit | None = None
    warnings: tuple[str, ...] = ()


def solve_linear(job: Job) -> Outcome:
    """Raises InputError if an objective has no bound."""
    assert job.model.linearity.form
    program = LinearProgram.of(job.model.linearity.form, job.model.description)
    with job.clock.timing("programs"), LinearSolver(program, job.means.budget, ProgressReport(job)) as solver:
        start = _read_start(job, program)
        solver.designs += [LinearDesign(z, program.costs @ z) for z in start if program.is_feasible(z)]
        search = _search(job, solver, WantedPart.of(program, job.settings.region))
        if job.settings.region and not search.front.designs and (solver.designs or not search.limit):
            search = replace(_search(job, solver, WantedPart.of(program, None)), warnings=(MISSED_REGION,))
        outcome = _conclude(job, solver, search) if search.front.designs else _conclude_without(job, program, search)
    return replace(outcome, start=describe_designs(job, program, start)) if len(start) else outcome


def _read_start(job: Job, program: LinearProgram) -> Array:
    """Its rows as columns, as far as the budget can spare evaluations for them."""
    if job.start is None:
        return np.zeros((0, len(program.lower)))
    box = job.model.variables
    budget = job.means.budget
    rows = box.decoded(box.encoded(job.start[: int(min(len(job.start), budget.remaining / 2))]))
    budget.spent += len(rows)
    return program.form.columns.encode(rows) / program.column_units


def _search(job: Job, solver: LinearSolver, window: WantedPart) -> _Search:
    patience = min(_FIRST_PATIENCE, _SHARE_OF_TIME * job.means.budget.seconds_left)
    try:
        while True:
            solver.begin_pass(patience)
            front = _find_front(job, solver, window)
            if "stopped" not in solver.statuses or not solver.program.has_whole:
                is_proved = solver.statuses <= {"optimal", "infeasible"}
                return _Search(front, is_proved, limit=solver.limit)
            patience *= _MORE_PATIENCE
    except Infeasible:
        return _Search(LinearFront([]), is_infeasible=True)
    except Unbounded as error:
        message = wording.describe_unbounded(job.model.description, solver.program, error.objective)
        raise InputError(message, field="objectives") from None
    except (Exhausted, Unsolved):
        designs = [design for design in solver.list_front() if window.holds(design.y)]
        return _Search(LinearFront(thin_out(designs, job.mu)), limit=solver.limit)


def _find_front(job: Job, solver: LinearSolver, window: WantedPart) -> LinearFront:
    ends = find_ends(solver, window)
    by_volume = job.settings.spread == "hypervolume"
    if ends.is_one_point:
        best = min(ends.designs, key=lambda design: ((design.y - ends.ideal) / ends.step).max())
        return LinearFront([best] if window.holds(best.y) else [], is_whole=True)
    if solver.program.n_obj == 2:
        return (search_boxes if solver.program.has_whole else trace_curve)(solver, ends, job.mu)
    if solver.program.has_whole:
        return search_zones(solver, ends, job.mu, by_volume)
    return cover_surface(solver, ends, job.mu, job.rng, by_volume)


def _conclude(job: Job, solver: LinearSolver, search: _Search) -> Outcome:
    program = solver.program
    description = job.model.description
    designs = sorted(search.front.designs, key=lambda design: design.y.tolist())
    gap = max(design.gap for design in designs)
    blurred = wording.describe_blur(description, program)
    is_proved = search.is_proved and not search.limit
    is_complete = is_proved and search.front.is_whole and gap == 0 and not blurred

    warnings = [*job.model.warnings, *search.warnings, *blurred]
    stop_reason: StopReason = search.limit or ("converged" if is_proved else "stalled")
    if search.limit:
        evidence = Evidence("none", f"{CUT_SHORT[search.limit]}, and {wording.describe_rows_so_far(program, gap)}")
    elif not is_proved:
        evidence = Evidence("none", "rounding errors kept HiGHS from solving some of the programs")
        warnings.append(wording.UNSOLVED)
    elif blurred:
        evidence = Evidence("none", "the coefficients are too far apart in size for a proof")
    else:
        evidence = Evidence("proven", wording.describe_proof(program, is_complete, gap))
        if program.n_obj > 1 and len(designs) == 1 and search.front.is_whole and not job.settings.region:
            stop_reason = "single_point"
            warnings.append(wording.ONE_POINT)
    return Outcome(
        front=describe_designs(job, program, np.array([design.z for design in designs])),
        start=Designs.none(description.n_var, description.n_obj),
        evidence=evidence,
        stop_reason=stop_reason,
        evaluations=Evaluations.of(job.means.budget.spent),
        complete=is_complete,
        gap=float(gap) if np.isfinite(gap) and not blurred else None,
        sensitivities=find_sensitivities(program, designs),
        last_stage="programs",
        warnings=tuple(warnings),
    )


def _conclude_without(job: Job, program: LinearProgram, search: _Search) -> Outcome:
    """No feasible design is known. The result has one row all the same, as every strategy's has."""
    description = job.model.description
    budget = job.means.budget
    if search.is_infeasible:
        conflict, needs_whole = find_conflict(program, budget)
        z = find_least_violation(program, budget)
        verdict = "it is proved that no design is feasible"
        warning = wording.describe_conflict(description, program, conflict, needs_whole)
    else:
        z = make_any_design(program)
        verdict = f"{CUT_SHORT[search.limit] if search.limit else 'HiGHS failed'} before it had found a design"
        warning = wording.NOTHING_YET if search.limit else wording.UNSOLVED
    budget.spent += int(min(budget.remaining, 1))
    front = describe_designs(job, program, z[None])
    return Outcome(
        front=front,
        start=Designs.none(description.n_var, description.n_obj),
        evidence=Evidence("none", verdict),
        stop_reason=(search.limit or "stalled") if front.feasible.all() else "infeasible",
        evaluations=Evaluations.of(budget.spent),
        last_stage="programs",
        warnings=(*job.model.warnings, warning),
    )
