"""What a result's reader must be told about its reliability."""

from dataclasses import replace

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import join_names
from mmdn.problems.description import Description
from mmdn.reliability.index import to_index
from mmdn.reliability.limits import Limits
from mmdn.results.risk import Risk, write_chance
from mmdn.settings import Settings
from mmdn.strategies.outcome import Evidence, Outcome

# A nominal front is warned of if any of its designs holds less often than this.
_RISKY = 0.9
# A design may fail so many times as often as allowed. One at its limit may be so many times safer.
_MOST_EXCESS = 1.1
_MOST_WASTE = 2.0
# A design is at its limit if the guide's index is within this of the least one on the front.
_AT_LIMIT = 1e-3
# A chance of failure is rough if its standard error is this share of it. Below the second, nobody needs its digits.
_ROUGH = 0.1
_NEGLIGIBLE = 1e-9


def describe_risk(reliability: Array, risk: Risk, description: Description) -> list[str]:
    """For a nominal front."""
    risky = reliability < _RISKY
    if not risky.any():
        return []
    which = "these designs" if risky.all() else f"{np.count_nonzero(risky)} of these {len(risky)} designs"
    worst = description.inequalities[int(risk.failures[risky].sum(axis=0).argmax())]
    return [
        f"Built with their scatter, {which} meet all limits in {_write_range(reliability[risky])} of parts. The "
        f"limit that fails most is {worst}. For a front that survives its scatter, give a reliability, such as 0.99."
    ]


def judge_reliable_front(
    outcome: Outcome, reliability: Array, risk: Risk, index: Array | None, description: Description
) -> Outcome:
    """The outcome, with what the samples say against it. `index` is the guide's, or None if none was used."""
    assert risk.target is not None
    front = outcome.front
    wanted = write_chance(risk.target)
    excess = (1 - reliability) / (1 - risk.target)
    is_unsafe = excess > _MOST_EXCESS
    if not front.feasible.all():
        meets_limits = (front.g <= front.tolerances[: front.g.shape[1]]).all(axis=1)
        if index is None or not meets_limits.any():
            return outcome
        best = int(np.where(meets_limits, reliability, -1).argmax())
        worst = description.inequalities[int(risk.failures[best].argmax())]
        tightest = "a tolerance"
        if risk.tightening is not None and risk.tightening[best].any():
            tightest = f"the scatter of {risk.quantities[int(risk.tightening[best].argmax())]}"
        warning = (
            f"No design was found with a reliability of {wanted}. The best reaches {write_chance(reliability[best])}, "
            f"and fails {worst} most. Ask for less than that, tighten {tightest}, or loosen a limit."
        )
        others = [each for each in outcome.warnings if not each.startswith("No feasible point")]
        evidence = Evidence("none", "no design was found that is reliable enough")
        return replace(outcome, evidence=evidence, warnings=(warning, *others))
    if is_unsafe.any():
        warning = (
            f"{np.count_nonzero(is_unsafe)} of these {len(excess)} designs miss the reliability of {wanted}. "
            f"Independent samples find that they fail up to {excess.max():.3g} times as often as allowed, and each row "
            "states what they found. The run was cut short, or a limit has steps or undefined places. State where it "
            "is defined as a constraint of its own, choose by the reliability column, or ask for more."
        )
        evidence = Evidence("none", "some designs are less reliable than was asked")
        return replace(outcome, evidence=evidence, complete=False, warnings=(warning, *outcome.warnings))
    is_at_limit = np.zeros(len(excess), bool) if index is None else index < index.min() + _AT_LIMIT
    is_wasteful = is_at_limit & (index is not None and index.min() < to_index(1 - risk.target) + 0.5)
    is_wasteful &= excess < 1 / _MOST_WASTE
    if np.count_nonzero(is_wasteful) > 1:
        warning = (
            f"{np.count_nonzero(is_wasteful)} of these {len(excess)} designs are safer than the solver expected: "
            "independent samples find under half of the failures allowed. Slightly better designs may be reliable too."
        )
        return replace(outcome, complete=False, warnings=(*outcome.warnings, warning))
    return outcome


def describe_equalities(names: list[str]) -> list[str]:
    if not names:
        return []
    return [
        f"Scatter breaks {join_names(names)} in every built part. An equality holds for the nominal design only, and "
        "the reliability leaves it out. To count it, write it as two inequalities with room between them."
    ]


def describe_imprecision(reliability: Array, risk: Risk) -> list[str]:
    failure = 1 - reliability
    matters = max((1 - risk.target) / _MOST_WASTE if risk.target else 0, _NEGLIGIBLE)
    shares = np.array(risk.errors) / np.maximum(failure, matters)
    if shares.max() <= _ROUGH:
        return []
    return [
        f"For {np.count_nonzero(shares > _ROUGH)} of these {len(shares)} designs the chance of failure is rough, with "
        f"a standard error of up to {max(np.array(risk.errors)[shares > _ROUGH]):.1g}. The samples were too few for "
        "these limits, and risk.errors has each row's."
    ]


def describe_unassessed(limits: Limits, settings: Settings) -> str:
    if not limits.is_costly:
        return (
            "The constraints are too large to be sampled, so no reliability is given. Keep less scatter, or fewer rows."
        )
    unchecked = f" They may well miss {write_chance(settings.reliability)}." if settings.reliability else ""
    return (
        f"The run ended before the designs' reliability could be sampled, so none is given.{unchecked} That takes some "
        "hundreds of evaluations for each design. Allow more, or try a few of these as designs."
    )


def _write_range(chances: Array) -> str:
    if chances.max() < 0.01:
        return "under 1%"
    ends = dict.fromkeys(f"{chance:.0%}" for chance in (chances.min(), chances.max()))
    return f"only {' to '.join(ends)}"
