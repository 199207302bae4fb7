"""From pairs of runs to a study's table. Each problem is scored by itself; the correction then spans all rows."""

from collections import Counter
from collections.abc import Sequence
from math import comb, inf

from pydantic import Field

from mmdn.core.record import Record
from mmdn.settings import Moea
from mmdn.studies.hypervolumes import common_reference, rescored
from mmdn.studies.protocol import Design, Figures, Metric, Pair, ScoredPair, Weights
from mmdn.studies.statistics import SIGNIFICANCE, Spread, Verdict, holm_sidak, rank_test, spread, verdict

MOEA_TITLES = {"nsga2": "NSGA-II", "nsga3": "NSGA-III", "moead": "MOEA/D"}

_MOST_FAILURES_SHOWN = 3
# Runs that find the same discrete front must tie, though its rows are summed in another order.
_RANKED_DIGITS = 12


class Subject(Record):
    """A problem of a study."""

    problem: str
    name: str
    metric: Metric
    maximize: list[bool]


class StudyRow(Record):
    """One problem and MOEA, over the seeds whose two runs have both succeeded."""

    problem: str = Field(description="The problem's id, or the name of inline formulas.")
    name: str = Field(description="The problem's name, for people.")
    moea: Moea
    metric: Metric = Field(description="A smaller Δ2 is better, and a larger hypervolume.")
    hybrid: Spread | None
    alone: Spread | None
    p_value: float | None = Field(None, description="Two-sided Mann-Whitney U, after Holm-Šidák over all rows.")
    p_unadjusted: float | None
    superiority: float | None = Field(description="The chance that a hybrid run beats a run of the MOEA alone.")
    verdict: Verdict | None = Field(None, description="For the hybrid, at 5%. Null while there is no pair.")
    runs: int = Field(description="Seeds compared.")
    failed: int = Field(description="Seeds left out because a run failed.")
    infeasible: int = Field(description="Runs, among those compared, that found nothing feasible.")
    generations: float | None = Field(description="Median generations of the MOEA alone: the hybrid's cost.")
    hypervolume_reference: list[float] | None = Field(description="Common to the problem's runs; in the user's signs.")
    errors: list[str] = Field(description="The most common causes of failure.")


class StudySummary(Record):
    wins: int
    ties: int
    losses: int


class Table(Record):
    summary: StudySummary
    notes: list[str]
    rows: list[StudyRow]


def score(
    subject: Subject, moeas: Sequence[Moea], pairs: Sequence[ScoredPair]
) -> tuple[list[StudyRow], list[ScoredPair]]:
    """A problem's rows, still without verdicts, and its pairs with their scores up to date."""
    reference = None
    if subject.metric == "hypervolume":
        corner = common_reference([pair for pair in pairs if pair.alone])
        pairs = [rescored(pair, corner) if pair.alone else pair for pair in pairs]
        if corner:
            reference = [-value if flipped else value for value, flipped in zip(corner, subject.maximize, strict=True)]
    rows = [_row(subject, moea, [pair for pair in pairs if pair.moea == moea], reference) for moea in moeas]
    return rows, list(pairs)


def compared(pairs: Sequence[Pair]) -> tuple[list[Figures], list[Figures]]:
    """The hybrid's runs and the MOEA's, of the pairs that have both."""
    return [pair.hybrid for pair in pairs if pair.hybrid and pair.alone], [pair.alone for pair in pairs if pair.alone]


def scores(runs: Sequence[Figures]) -> list[float]:
    return [run.score for run in runs if run.score is not None]


def _row(subject: Subject, moea: Moea, pairs: Sequence[Pair], reference: list[float] | None) -> StudyRow:
    hybrid, alone = compared(pairs)
    sign = 1 if subject.metric == "delta2" else -1
    losses = [
        [inf if run.score is None else sign * float(f"{run.score:.{_RANKED_DIGITS}g}") for run in runs]
        for runs in (hybrid, alone)
    ]
    test = rank_test(*losses) if alone else None
    generations = spread([run.generations for run in alone])
    errors = Counter(pair.error.message[:500] for pair in pairs if pair.error)
    return StudyRow(
        problem=subject.problem,
        name=subject.name,
        moea=moea,
        metric=subject.metric,
        hybrid=spread(scores(hybrid)),
        alone=spread(scores(alone)),
        p_unadjusted=test.p_value if test else None,
        superiority=test.superiority if test else None,
        runs=len(alone),
        failed=errors.total(),
        infeasible=sum(not run.feasible for run in hybrid + alone),
        generations=generations.median if generations else None,
        hypervolume_reference=reference,
        errors=[message for message, _ in errors.most_common(_MOST_FAILURES_SHOWN)],
    )


def tabulate(rows: Sequence[StudyRow], design: Design) -> Table:
    """Give the rows of all problems their verdicts. A row with no runs still counts as one of the tests."""
    adjusted = holm_sidak([1 if row.p_unadjusted is None else row.p_unadjusted for row in rows])
    rows = [
        row
        if row.superiority is None
        else row.model_copy(update={"p_value": p, "verdict": verdict(p, row.superiority)})
        for row, p in zip(rows, adjusted, strict=True)
    ]
    verdicts = Counter(row.verdict for row in rows)
    summary = StudySummary(wins=verdicts["win"], ties=verdicts["tie"], losses=verdicts["loss"])
    return Table(summary=summary, notes=_notes(rows, design, summary), rows=rows)


def fewest_seeds(tests: int) -> int:
    """The fewest seeds with which one of so many tests can be significant, when no two scores are equal."""
    seeds = 1
    while 1 - (1 - 2 / comb(2 * seeds, seeds)) ** tests > SIGNIFICANCE:
        seeds += 1
    return seeds


def _notes(rows: Sequence[StudyRow], design: Design, summary: StudySummary) -> list[str]:
    weights = design.weights
    whose = " (the paper's weights)" if weights == Weights() else ""
    notes = [
        "For each seed the MOEA alone gets the hybrid's evaluations, rounded up to whole generations. A Jacobian "
        f"counts as {weights.jacobian:g} evaluations and a Hessian as {weights.hessian:g}{whose}.",
        "Verdicts are for the hybrid: two-sided Mann-Whitney U tests at 5%, with the Holm-Šidák correction over "
        "all rows.",
    ]
    if names := dict.fromkeys(row.name for row in rows if row.metric == "hypervolume"):
        notes.append(
            f"No true front is known for {', '.join(names)}, so runs are compared by hypervolume, where larger is "
            "better. A problem's runs share one reference point: each objective's worst value on any of their "
            "fronts (the lowest, if it is maximised), moved out by a tenth of its range."
        )
    if infeasible := sum(row.infeasible for row in rows):
        notes.append(
            f"Runs that found nothing feasible: {infeasible}. They rank last, with a hypervolume of 0 or no Δ2."
        )
    notes += [
        f"{row.name}, {MOEA_TITLES[row.moea]}: {row.failed} of {len(design.seeds)} seeds failed, and are not "
        f"compared. {row.errors[0]}"
        for row in rows
        if row.failed
    ]
    ended, total = sum(row.runs + row.failed for row in rows), len(rows) * len(design.seeds)
    if ended < total:
        notes.append(f"The table is partial: it covers {ended:,} of {total:,} pairs of runs.")
    needed = fewest_seeds(len(rows))
    if len(design.seeds) < needed and not summary.wins + summary.losses:
        notes.append(f"There are too few seeds to tell a win or a loss from chance. Use at least {needed}.")
    return notes
