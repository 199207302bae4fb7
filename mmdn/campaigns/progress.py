"""The best runs so far, and whether further batches still pay. No model is needed for that."""

from typing import Literal

import numpy as np
from pydantic import Field

from mmdn.campaigns.asking import list_usable, to_observation
from mmdn.campaigns.ledger import Ledger
from mmdn.campaigns.terms import Terms
from mmdn.core.arrays import Array, Mask
from mmdn.core.dominance import mark_nondominated
from mmdn.core.indicators import rough_hypervolume
from mmdn.core.points import FEASIBLE
from mmdn.core.record import Record
from mmdn.core.sampling import cube
from mmdn.problems.description import Description
from mmdn.problems.formulas.usage import find_used_outputs
from mmdn.problems.formulas.values import DesignValues
from mmdn.problems.given import are_nearly_legal
from mmdn.problems.observations import EQUAL, Observations, snap_to_bounds
from mmdn.problems.variables import Variables

# The hypervolume reaches to this many ranges of the best runs, as a result's does.
_CORNER = 1.1
# The verdict looks back over at least so many batches, and so many runs. One batch may just be unlucky.
_RECENT_BATCHES = 2
_RECENT_RUNS = 8
# Those still pay if they added this share of the hypervolume.
_WORTHWHILE = 0.01
# A constraint's usual size is its median at this many points of the box.
_SAMPLE = 64
# Of a longer campaign, this many batches get a hypervolume.
_MOST_STEPS = 60


class BatchGain(Record):
    batch: int
    runs: int = Field(description="How many have ended, in this batch and those before it.")
    hypervolume: float = Field(description="Of those runs, as a share of that of all runs.")


class Standing(Record):
    """How a campaign stands, by its present goals and limits."""

    best: list[int] = Field(description="The feasible runs that no other beats.")
    objectives: dict[int, list[float]] = Field(description="By run, for those that have the outputs for them.")
    infeasible: list[int] = Field(description="Those of them that break a limit or a bound.")
    batches: list[BatchGain]
    outlook: Literal["early", "paying", "levelled"]
    verdict: str


def assess_standing(ledger: Ledger, terms: Terms) -> Standing:
    description = terms.description
    runs = [run for run in list_usable(ledger, terms) if run.outputs or run.failed]
    table = Observations.of([to_observation(run, terms) for run in runs], description).without_penalties()
    needed = np.isin(terms.outputs, find_used_outputs(terms.spec))
    f, meets_limits = _evaluate(table, terms)
    known = np.isfinite(table.y[:, needed]).all(axis=1) & np.isfinite(f).all(axis=1) & ~table.failed
    feasible = known & meets_limits & are_nearly_legal(snap_to_bounds(table.x, description), description)
    minimised = f * description.objective_signs
    best = feasible.copy()
    best[feasible] = mark_nondominated(minimised[feasible])

    numbers = np.array([run.run for run in runs], int)
    batches = np.array([run.batch or 0 for run in runs], int)
    gains = _measure_gains(minimised, feasible, best, batches)
    outlook, verdict = _judge(gains, bool(best.any()), description)
    return Standing(
        best=numbers[best].tolist(),
        objectives=dict(zip(numbers[known].tolist(), f[known].tolist(), strict=True)),
        infeasible=numbers[known & ~feasible].tolist(),
        batches=gains,
        outlook=outlook,
        verdict=verdict,
    )


def _evaluate(table: Observations, terms: Terms) -> tuple[Array, Mask]:
    """The objectives in the user's signs, and which rows meet the constraints."""
    program = terms.program
    k, q, _ = terms.description.sizes
    if not len(table):
        return np.zeros((0, k)), np.zeros(0, bool)
    box = Variables.of(terms.description)
    sample = np.hstack([box.decoded(box.at(cube(_SAMPLE, len(box.lower)))), table.y[np.arange(_SAMPLE) % len(table)]])
    z = np.vstack([np.hstack([table.x, table.y]), sample])
    designs = DesignValues(program, z)
    trees = (*program.objectives, *program.inequalities, *program.equalities)
    values = np.vstack([designs.evaluate(tree).reshape(-1, len(z)) for tree in trees]).T
    sizes = np.ma.median(abs(np.ma.masked_invalid(values[len(table) :])), axis=0).filled(0)
    f, g, h = np.split(values[: len(table)], [k, k + q], axis=1)
    meets_limits = (g <= FEASIBLE * sizes[k : k + q]).all(axis=1) & (abs(h) <= EQUAL * sizes[k + q :]).all(axis=1)
    return f, meets_limits


def _measure_gains(f: Array, feasible: Mask, best: Mask, batches: Array) -> list[BatchGain]:
    numbers = np.unique(batches)
    if len(numbers) > _MOST_STEPS:
        numbers = numbers[np.linspace(0, len(numbers) - 1, _MOST_STEPS).round().astype(int)]
    volumes = np.zeros(len(numbers))
    if best.any():
        extent = np.ptp(f[best], axis=0)
        extent = np.where(extent > 0, extent, np.ptp(f[feasible], axis=0))
        y = (f - f[best].min(axis=0)) / np.where(extent > 0, extent, 1)
        corner = np.full(f.shape[1], _CORNER)
        volumes = np.array([rough_hypervolume(y[feasible & (batches <= number)], corner) for number in numbers])
        volumes /= volumes[-1]
    return [
        BatchGain(batch=number, runs=int((batches <= number).sum()), hypervolume=volume)
        for number, volume in zip(numbers.tolist(), volumes.tolist(), strict=True)
    ]


def _judge(
    gains: list[BatchGain], has_feasible: bool, description: Description
) -> tuple[Literal["early", "paying", "levelled"], str]:
    if gains and not has_feasible:
        return "early", "No run meets all limits yet, so there is no gain to measure."
    n_var = description.n_var
    last = gains[-1] if gains else None
    # A first plan is not chosen to gain, so it says nothing of what suggestions can do.
    before = [each for each in gains[:-_RECENT_BATCHES] if last and n_var < each.runs <= last.runs - _RECENT_RUNS]
    if not last or not before:
        return "early", "It is too early to tell whether further batches pay."
    gain = max(1 - before[-1].hypervolume, 0)
    achievement = f"added {gain:.1%} of the hypervolume"
    if description.n_obj == 1:
        achievement = f"improved the best value by {_CORNER * gain:.1%} of the feasible runs' range"
    fact = f"The last {last.runs - before[-1].runs} runs {achievement}"
    if gain >= _WORTHWHILE:
        return "paying", f"{fact}, so further batches are likely to pay."
    return "levelled", f"{fact}. Further batches will likely add little, unless you change the goals or bounds."
