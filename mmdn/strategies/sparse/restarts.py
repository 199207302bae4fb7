"""Descents from all over the box. They find other fronts, or give the evidence that there are none.

A restart aims either at one objective's least, or at the front's middle. Each of those k + 1 kinds needs its own
evidence: on a broken front, one objective may have a single minimum, and the next a dozen.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.frame import Frame
from mmdn.core.indicators import HYPERVOLUME_MARGIN, hypervolume
from mmdn.method.reference.nets import farthest_first
from mmdn.results.result import Round
from mmdn.settings import ENOUGH_ROUNDS
from mmdn.strategies.outcome import Evidence
from mmdn.strategies.sparse.aims import Aim, Design
from mmdn.strategies.sparse.chart import Chart, project
from mmdn.strategies.sparse.ends import find_ends
from mmdn.strategies.sparse.equipment import make_start
from mmdn.strategies.sparse.survey import ROUGH, survey

Fate = Literal["returned", "better", "astray", "failed"]

# So many restarts of a kind must all come back to the front. Once one has not, so many in a row must find no better.
_FEW = 3
_MANY = 10
# Of those, so many must have come back. Otherwise the best basin is too small to trust that it was found.
_LEAST_RETURNED = 2
# If so many restarts to the middle end on local fronts and none comes back, those are too many for restarts to settle.
_HOPELESS = 3
# A restart's aim is soft, since it begins far away. It is sharp enough for most concave fronts.
_SHARPNESS = 4.0
# The other objectives' weight in a restart to an end.
_TILT = 1e-3
# Two designs are compared at one place to within this distance, and differ if by so many times the solver's precision.
_SAME_PLACE = 0.01
_MARGIN = 10
# The most of the user's own designs that are descended from.
_MOST_GIVEN = 8
# A better design is carried to so many places for each objective.
_MOST_CARRIED = 4
# Of a limited budget, restarts may take this share.
_SHARE_OF_BUDGET = 0.25
# Once one has ended at another optimum, they may take so many gradients in all, or more with more rounds. Newton's
# method needs far fewer. A network needs a thousand for each restart, and would not settle anyway.
_MOST_GRADIENTS = 4000
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Restarts:
    evidence: Evidence
    rounds: tuple[Round, ...]


def restart(chart: Chart) -> Restarts:
    """Within a kind, each variable takes values from all over its window, in even steps from a random first one."""
    run = chart.run
    k = run.evaluator.n_obj
    rounds = [Round(round=1, kind="descents", gain=1.0, equivalent=run.meter.evaluations.equivalent)]
    fates: list[list[Fate]] = [[] for _ in range(k + (k > 1))]
    first_shares = run.rng.random((len(fates), run.evaluator.n_var))
    calls_to_keep = (1 - _SHARE_OF_BUDGET) * run.budget.remaining
    seconds_to_keep = (1 - _SHARE_OF_BUDGET) * run.budget.seconds_left
    last_gradient = run.meter.evaluations.jacobian + _MOST_GRADIENTS * max(run.most_rounds / ENOUGH_ROUNDS, 1)
    while len(rounds) < run.most_rounds and not _is_hopeless(fates[0]):
        open_kinds = [kind for kind, own in enumerate(fates) if not _is_settled(own) and len(own) < 3 * _MANY]
        if not open_kinds or run.budget.remaining < calls_to_keep or run.budget.seconds_left < seconds_to_keep:
            break
        if run.meter.evaluations.jacobian > last_gradient and any(map(_has_other_optima, fates)):
            break
        # The middle comes first, since it tells whether the others are worth their cost.
        kind = 0 if len(fates[0]) < _FEW else min(open_kinds, key=lambda each: len(fates[each]))
        start = make_start(run, chart.functions, run.box.at(_vary(first_shares[kind], len(fates[kind]))))
        before = chart.f
        fates[kind].append(try_start(chart, start, _choose_aim(chart, kind)))
        gain = _measure_gain(before, chart.f) if fates[kind][-1] == "better" else 0.0
        cost = run.meter.evaluations.equivalent
        rounds.append(Round(round=len(rounds) + 1, kind="restart", gain=gain, equivalent=cost))
        run.report("search", chart.n_descents, 1 - _FEW / (_FEW + len(rounds)), chart.preview())
    return Restarts(_weigh_evidence(fates), tuple(rounds))


def _choose_aim(chart: Chart, kind: int) -> Aim:
    """Kind 0 is the middle, and kind i the end of objective i."""
    frame = chart.find_frame()
    k = len(frame.scale)
    if kind:
        return Aim.at_weighted_sum(frame, np.eye(k)[kind - 1] + _TILT)
    return Aim(frame, np.full(k, 1 / k), chart.run.rng.dirichlet(np.ones(k)), _SHARPNESS)


def try_given(chart: Chart, given: list[Design]) -> None:
    """Descend from a few of the user's designs, and then from any that the front is still behind."""
    spread = farthest_first(chart.find_frame()(np.array([design.f for design in given])), _MOST_GIVEN)[0]
    for at, design in enumerate(given):
        is_ahead = design.is_feasible and (design.f < chart.f).all(axis=1).any()
        if at in spread or is_ahead:
            frame = chart.find_frame()
            try_start(chart, design, Aim(frame, np.full(len(design.f), 1 / len(design.f)), frame(design.f), _SHARPNESS))


def try_start(chart: Chart, start: Design, aim: Aim) -> Fate:
    """Descend from it, and compare with the chart's best for that aim. A better design is continued along the front."""
    if not np.isfinite(start.values).all():
        return "failed"
    design = chart.solver.descend(aim, start)
    if not design.is_feasible:
        chart.add(design)
        return "failed"
    margin = _MARGIN * chart.solver.precision
    lead = _measure_lead(chart, aim, design)
    if abs(lead) <= margin:
        return "returned"
    if lead < 0 and not _is_new_piece(chart, design, margin):
        return "astray" if design.has_converged else "failed"
    former = chart.f
    chart.add(design)
    _spread(chart, design, former)
    return "better"


def _measure_lead(chart: Chart, aim: Aim, design: Design) -> float:
    """By how much the design's value is below that of a descent from the chart's best."""
    if not chart.designs:
        return np.inf
    chart.descend(aim, min(chart.designs, key=lambda each: aim.weigh(each.f)[0]))
    return min(aim.weigh(f)[0] for f in chart.f) - aim.weigh(design.f)[0]


def _is_new_piece(chart: Chart, design: Design, margin: float) -> bool:
    """Whether a design that lost for one aim is ahead of the chart at its own place."""
    frame = chart.find_frame()
    y = frame(design.f)
    if (frame(chart.f) <= y + margin).all(axis=1).any():
        return False
    chart.reach(frame, project(y), _SAME_PLACE)
    return _measure_lead(chart, Aim(frame, design.find_normal(frame), y, 1 / _SAME_PLACE), design) > margin


def _spread(chart: Chart, better: Design, former: Array) -> None:
    """Carry a better design to the places of the `former` objectives, the nearest first, and chart what that opens."""
    frame = chart.find_frame()
    places = project(frame(former[farthest_first(frame(former), _MOST_CARRIED * len(better.f))[0]]))
    improved = [better]
    for place in sorted(places, key=lambda place: float(np.linalg.norm(place - project(frame(better.f))))):
        distances = [float(np.linalg.norm(project(frame(design.f)) - place)) for design in improved]
        design = chart.aim_at(frame, place, max(min(distances), _SAME_PLACE), improved[int(np.argmin(distances))])
        improved += [design] if chart.holds(design) else []
    chart.holes = chart.holes[:0]
    find_ends(chart, better)
    if chart.has_range:
        survey(chart, chart.find_frame(), ROUGH)


def _measure_gain(before: Array, after: Array) -> float:
    """The share of the hypervolume that is new."""
    frame = Frame.of(np.vstack([before, after]), normalize=True)
    corner = np.full(after.shape[1], 1 + HYPERVOLUME_MARGIN)
    return max(1 - hypervolume(frame(before), corner) / hypervolume(frame(after), corner), 0.0) if len(before) else 1.0


def _vary(first_shares: Array, turn: int) -> Array:
    """Every third start is drawn towards a level of its own, since sums over independent draws hardly vary."""
    shares = (first_shares + turn * _GOLDEN) % 1
    return (shares + first_shares[-1 - turn]) / 2 if turn % 3 == 2 else shares


def _since_last_gain(fates: list[Fate]) -> list[Fate]:
    return fates[len(fates) - fates[::-1].index("better") :] if "better" in fates else fates


def _has_other_optima(fates: list[Fate]) -> bool:
    return "better" in fates or "astray" in fates


def _is_settled(fates: list[Fate]) -> bool:
    recent = _since_last_gain(fates)
    n_returned = recent.count("returned")
    if not _has_other_optima(fates):
        return n_returned >= _FEW
    return n_returned + recent.count("astray") >= _MANY and n_returned >= _LEAST_RETURNED


def _is_hopeless(fates: list[Fate]) -> bool:
    return len(fates) >= _HOPELESS and "returned" not in fates


def _weigh_evidence(by_kind: list[list[Fate]]) -> Evidence:
    fates = [fate for own in by_kind for fate in own]
    n_returned = fates.count("returned")
    if all(map(_is_settled, by_kind)):
        return Evidence(
            "settled", f"{n_returned} descents from random designs came back to it, and the last found no better"
        )
    if not fates:
        return Evidence("none", "no restart checked it")
    if n_elsewhere := fates.count("astray") + fates.count("better"):
        return Evidence("none", f"{n_elsewhere} of {len(fates)} descents from random designs ended at other optima")
    return Evidence("none", f"only {n_returned} of {len(fates)} restarts came back to it, which is too few to tell")
