"""Local searches among orderings, which learn as they go which moves pay. Other variables stay as they are."""

from dataclasses import dataclass, field

import numpy as np

from mmdn.core.arrays import TINY, Array, Index, Mask
from mmdn.core.dominance import mark_beaten
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.run import Run
from mmdn.method.search.orderings import N_OPERATORS, move_orderings

# An operator's record fades by this factor with each batch. This share of the trials goes to any operator regardless.
_FADING = 0.98
_EXPLORING = 0.1
# The walkers of an annealing for each objective beyond the first, the fewest, and each one's trials in a batch.
_WALKERS = 16
_FEWEST_WALKERS = 8
_TRIALS = 4
# The temperature falls between these shares of the median loss of a move that loses.
_HOTTEST = 0.2
_COLDEST = 0.02
# A mate is usually about this share of the front away.
_MATES_DISTANCE = 0.1
# The Pareto local search evaluates so many points at once.
_BATCH = 200
# It ends after so many trials in vain for each pair of items in an ordering, which is a few for each move.
_PATIENCE = 10


@dataclass
class Payoffs:
    """How often each operator was tried of late, and how often it gained."""

    trials: Array = field(default_factory=lambda: np.ones(N_OPERATORS))
    gains: Array = field(default_factory=lambda: np.ones(N_OPERATORS))

    def draw(self, count: int, rng: np.random.Generator) -> Index:
        """Operators, each as likely as the square of its rate of success."""
        merits = (self.gains / self.trials) ** 2 + TINY
        return rng.choice(N_OPERATORS, count, p=_EXPLORING / N_OPERATORS + (1 - _EXPLORING) * merits / merits.sum())

    def record(self, operators: Index, has_gained: Mask) -> None:
        self.trials = _FADING * self.trials + np.bincount(operators, minlength=N_OPERATORS)
        self.gains = _FADING * self.gains + np.bincount(operators, has_gained, minlength=N_OPERATORS)


def reorder_locally(run: Run, archive: Archive, most_trials: int) -> None:
    """Pareto local search: moves of archived points, until they have long added nothing."""
    rng = run.rng
    payoffs = Payoffs()
    patience = _PATIENCE * sum(len(columns) ** 2 / 2 for columns in run.box.permutations)
    n_idle = 0
    for n_tried in range(0, most_trials, _BATCH):
        leaders = archive.leaders
        if n_idle > patience or not len(leaders):
            return
        leaders = leaders[leaders.f[:, 0].argsort()]
        parents = rng.integers(len(leaders), size=_BATCH)
        operators = payoffs.draw(_BATCH, rng)
        trials = _try_moves(run, leaders, parents, operators)
        least_violation = leaders.violation.min()
        has_gained = trials.violation < least_violation
        if least_violation == 0:
            has_gained = (trials.violation == 0) & ~mark_beaten(trials.f, leaders.f, np.zeros(run.evaluator.n_obj))
        payoffs.record(operators, has_gained)
        n_idle = 0 if has_gained.any() else n_idle + _BATCH
        run.report("reference", n_tried // _BATCH, n_tried / most_trials, leaders)


def anneal(run: Run, archive: Archive, n_trials: int) -> None:
    """Simulated annealing of weighted sums. Each walker begins at the archive's best point for its own weights."""
    rng = run.rng
    leaders = archive.leaders
    if not len(leaders):
        return
    weights = _spread_weights(run.evaluator.n_obj, rng) / Frame.of(leaders.f, normalize=True).scale
    walkers = leaders[(weights @ leaders.f.T).argmin(axis=1)]
    parents = np.repeat(np.arange(len(walkers)), _TRIALS)
    payoffs = Payoffs()
    n_steps = n_trials // len(parents)
    for step, heat in enumerate(np.geomspace(_HOTTEST, _COLDEST, n_steps)):
        operators = payoffs.draw(len(parents), rng)
        trials = _try_moves(run, walkers, parents, operators)
        losses = (weights[parents] * (trials.f - walkers.f[parents])).sum(axis=1)
        worsening = trials.violation - walkers.violation[parents]
        losses = np.select([worsening < 0, worsening == 0], [-np.inf, losses], np.inf)
        payoffs.record(operators, losses < 0)

        uphill = losses[(losses > 0) & (losses < np.inf)]
        temperature = heat * np.median(uphill) if len(uphill) else 0
        # With this noise, the least of a walker's trials is drawn by its Boltzmann weight.
        noisy = (losses - temperature * rng.gumbel(size=len(losses))).reshape(len(walkers), _TRIALS)
        moves_on = noisy.min(axis=1) <= -temperature * rng.gumbel(size=len(walkers))
        best = np.arange(len(walkers)) * _TRIALS + noisy.argmin(axis=1)
        walkers = walkers.replaced(moves_on, trials[best[moves_on]])
        run.report("search", step, step / n_steps, walkers)


def _try_moves(run: Run, points: Points, parents: Index, operators: Index) -> Points:
    """The `points` are in their order along the front, so that each parent finds a mate near its own row."""
    distances = 1 + run.rng.exponential(max(_MATES_DISTANCE * len(points), 1), len(parents)).astype(int)
    mates = abs(parents + run.rng.choice([-1, 1], len(parents)) * distances)
    mates = np.where(mates < len(points), mates, abs(parents - distances) % len(points))
    return run.evaluator.values(move_orderings(run.box, points.x[parents], points.x[mates], operators, run.rng))


def _spread_weights(n_obj: int, rng: np.random.Generator) -> Array:
    """Rows that sum to 1, in falling order of the first. Each objective has one to itself."""
    count = max(min(_WALKERS * (n_obj - 1), 4 * _WALKERS), _FEWEST_WALKERS, n_obj + 1) - n_obj
    inner = rng.dirichlet(np.ones(n_obj), count)
    if n_obj == 2:
        shares = (np.arange(count) + rng.random(count)) / count
        inner = np.c_[shares, 1 - shares]
    weights = np.vstack([np.eye(n_obj), inner])
    return weights[np.argsort(-weights[:, 0], kind="stable")]
