"""Which limits are missed: by the designs as they stand, or by parts that are built with scatter."""

from collections.abc import Iterator

import numpy as np

from mmdn.results.choice import find_knee
from mmdn.results.design import find_constraint_states
from mmdn.results.insights.front import MOST_NAMED, Front, write_number
from mmdn.results.insights.records import Statement
from mmdn.results.risk import rank, write_failure


def describe_violations(front: Front) -> Iterator[Statement]:
    result = front.result
    names = [*result.inequalities, *result.equalities]
    is_violated = find_constraint_states(result)[1]
    counts = is_violated.sum(axis=0)
    for at in np.argsort(-counts, kind="stable")[: min(MOST_NAMED, np.count_nonzero(counts))]:
        excesses = np.hstack([values for values in (result.g, result.h) if values is not None])[:, at]
        least = float(abs(excesses[is_violated[:, at]]).min())
        who = (
            "Every design misses"
            if counts[at] == len(result.f)
            else f"{counts[at]:,} of {len(result.f):,} designs miss"
        )
        text = f"{who} {names[at]}, by at least {write_number(least, 3)}."
        yield Statement(topic="limits", text=text, names=[names[at]], figures={"least": least, "rows": counts[at]})


def describe_scatter(front: Front) -> Iterator[Statement]:
    result = front.result
    risk = result.risk
    if not (risk and result.inequalities):
        return
    knee = find_knee(result)
    where = "At the knee" if len(result.f) > 1 else "In this design"
    for name, chance in list(rank(result.inequalities, risk.failures[knee]).items())[:1]:
        text = f"{where}, the limit that fails most often is {name}: in {write_failure(chance)} of built parts."
        yield Statement(topic="scatter", text=text, names=[name], figures={"chance": chance, "row": knee})
    shares = {} if risk.tightening is None or len(risk.quantities) < 2 else rank(risk.quantities, risk.tightening[knee])
    for name, share in list(shares.items())[:1]:
        text = f"{where}, the scatter of {name} matters most: it has {share:.1%} of what narrowing all would gain."
        yield Statement(topic="scatter", text=text, names=[name], figures={"share": share, "row": knee})
