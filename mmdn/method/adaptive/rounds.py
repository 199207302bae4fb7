"""Rounds of search and survey, each adding to the pool, until further effort adds nothing."""

from dataclasses import dataclass, replace

from mmdn.core.effort import RESTART_GENERATIONS
from mmdn.core.points import Points
from mmdn.method.adaptive.gain import Standing, gain
from mmdn.method.adaptive.pool import Pool, at_its_own_scale, surveyed_anew
from mmdn.method.adaptive.proof import is_proved
from mmdn.method.adaptive.restarts import Restart, restarts
from mmdn.method.adaptive.survey.continuation import continued
from mmdn.method.adaptive.survey.sweeps import landed, seeded
from mmdn.method.allowance import effort_is_spent, sparing_the_layout
from mmdn.method.reference.nets import spread_subset
from mmdn.method.run import Run

# A round that adds less than this share of the hypervolume has found nothing better.
GAIN = 2e-3
# The shares from which the survey follows up what a restart found: briefly, and with its whole budget.
_WORTH_A_SURVEY, _WORTH_A_FULL_SURVEY = 2e-4, 0.03
# A round's points that go to the corrector, for each of its generations.
_SEEDS_A_GENERATION = 0.2
# An independent round confirms the front if this share of its corrected points land on it.
_CONFIRMING = 0.5
# Each round that gained earns this many more that may add nothing, since gains come by luck where there were many.
_PATIENCE = 1
# A kind of restart that has failed numerically this often is given up.
_MOST_FAILURES = 3


@dataclass(frozen=True)
class _Turn:
    restart: Restart
    level: int = 0
    failures: int = 0

    @property
    def generations(self) -> int:
        return RESTART_GENERATIONS[min(self.level, len(RESTART_GENERATIONS) - 1)]

    @property
    def in_box(self) -> bool:
        """A window that fits the front shuts out the rest, so every other independent restart does without it."""
        return self.restart.independent and self.level % 2 == 1


def explore(run: Run, pool: Pool, population: Points, found: Points) -> tuple[Pool, Points]:
    """The pool after the round whose search ended with `population`, and after as many more as add to it.

    Also gives `found` in the constraints' last units.
    """
    units = run.evaluator.units
    with sparing_the_layout(run):
        with run.timed("survey"), run.surviving():
            pool = surveyed_anew(run, pool, population.defined)
            pool = at_its_own_scale(run, pool)
        run.end_round("first", float(len(pool.archive.points) > 0))
        if run.rounds > 1:
            with run.timed("survey"), run.surviving():
                run.log.settled = is_proved(run, pool)
        if run.rounds > 1 and not run.log.settled:
            pool = _later_rounds(run, pool)
    assert units is not None and run.evaluator.units is not None
    return pool, found.rescaled(units / run.evaluator.units)


def _later_rounds(run: Run, pool: Pool) -> Pool:
    """The kinds of restart take turns, longer each time. One that gains goes again soon.

    The run has settled when each kind has added nothing since the last gain. Short turns are enough for that if
    nothing was ever gained, and one of them found the same front on its own. Otherwise there may be local fronts.
    A round that fails numerically shows nothing, so its kind has to go again.
    """
    queue, log = [_Turn(restart) for restart in restarts(run)], run.log
    kinds, failed, idle, gains, confirmed = len(queue), set[str](), 0, 0, False
    while queue and len(log.rounds) < run.rounds and not log.limit and not effort_is_spent(run):
        turn, added, share = queue.pop(0), 0.0, 0.0
        earlier, log.failure = log.failure, None
        with run.surviving():
            pool, added, share = _round(run, pool, turn)
        run.end_round(turn.restart.kind, added)
        fails, log.failure = log.failure is not None and added <= GAIN, log.failure or earlier
        if fails:
            failed.add(turn.restart.kind)
            if turn.failures + 1 < _MOST_FAILURES:
                queue.append(replace(turn, failures=turn.failures + 1))
            continue
        failed.discard(turn.restart.kind)
        queue.insert(len(queue) // 2 if added > GAIN else len(queue), replace(turn, level=turn.level + 1))
        idle, gains = (0, gains + 1) if added > GAIN else (idle + 1, gains)
        # Inside a window that was fitted to the front, any search finds that front.
        confirmed |= (
            turn.restart.independent and share >= _CONFIRMING and (turn.in_box or run.evaluator.variables is run.box)
        )
        tried = (confirmed and not gains) or min(turn.level for turn in queue) > 1
        log.settled = tried and idle >= kinds and not failed and len(pool.archive.points) > 0
        if tried and idle >= kinds + _PATIENCE * gains and not any(turn.restart.kind in failed for turn in queue):
            break
    return pool


def _round(run: Run, pool: Pool, turn: _Turn) -> tuple[Pool, float, float]:
    """The pool after a restart and its survey, the gain, and the share of the restart's points that found the front."""
    before = Standing.of(pool)
    window = run.evaluator.variables
    if turn.in_box:
        run.evaluator.variables = run.box
    try:
        with run.timed("search"):
            points = turn.restart.find(run, pool, turn.generations).defined
    finally:
        run.evaluator.variables = window
    with run.timed("survey"):
        seeds = spread_subset(points, int(_SEEDS_A_GENERATION * turn.generations), normalize=True)
        return _added(run, pool, seeds or pool.archive.leaders, before)


def _added(run: Run, pool: Pool, seeds: Points, before: Standing) -> tuple[Pool, float, float]:
    archive = pool.archive
    if pool.survey is None or pool.survey.map.front is None:
        pool = at_its_own_scale(run, surveyed_anew(run, pool, seeds))
        assert pool.survey
        share = 0.0 if run.newton else landed(seeds, archive, pool.survey.map.extent, corrected=False)
        return pool, gain(before, pool), share
    survey, share = seeded(run.evaluator, pool.survey, seeds, archive)
    pool = replace(pool, survey=survey)
    if (added := gain(before, pool)) <= _WORTH_A_SURVEY:
        return pool, added, share
    survey = continued(run, survey, archive, briefly=added < _WORTH_A_FULL_SURVEY)
    pool = at_its_own_scale(run, replace(pool, survey=survey))
    return pool, gain(before, pool), share
