"""The reliability of given designs, from samples that nothing else has used."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr

from mmdn.core.arrays import FAR, TINY, Array, Index, Mask
from mmdn.reliability import modes as form
from mmdn.reliability.limits import Limits
from mmdn.reliability.modes import Modes, NominalLimits
from mmdn.reliability.sampling import COMMON, REPLICATES, Draws, Estimate, estimate_failure
from mmdn.strategies.outcome import Designs

# The standard error that is aimed at, as a share of the chance of failure, or of `COMMON` if that is less.
_PRECISION = 0.012
_COSTLY_PRECISION = 0.03
# Chances so many times below the allowed one, or below the second number if none is stated, need no precision.
_NEGLIGIBLE_SHARE = 0.2
_NEGLIGIBLE = 1e-9
# The points of a replicate: at first, and at most. An estimate that is not precise is redone with so many times more.
_FIRST_SIZE = 256
_COSTLY_FIRST_SIZE = 32
_MOST_SIZE = 2**14
_COSTLY_MOST_SIZE = 2**9
_GROWTH = 4
# Fewer points than this say too little to be reported.
LEAST_SAMPLES = 8 * REPLICATES
# The numbers that one design's samples may take: for more precision, and at the very most. The first is some 30 ms.
_USUAL_WORK = 8e6
MOST_WORK = 2e7
# The most numbers for one set of slopes. Beyond that no modes are sought, and the samples are plain.
MOST_SLOPE_WORK = 2e5
# A tolerance's effect is taken from widening it by this share.
_WIDENING = 0.01


@dataclass(frozen=True)
class SlopeSurvey:
    """What slopes tell of m designs. `x` is in the user's values, and a limit holds up to its entry of `levels` (m, L).

    `moving_equalities` says which of the equalities that may scatter do so.
    """

    x: Array
    levels: Array
    origins: NominalLimits | None
    modes: Modes | None
    moving_equalities: Mask

    def measure(self, limits: Limits, designs: Index, u: Array, widths: Array | None = None) -> Array:
        return limits.sample(self.x[designs], u, widths)[..., : limits.count] - self.levels[designs, None]

    def list_half_spaces(self, design: int, dimension: int) -> tuple[Array, Array]:
        """The indices and directions of its modes, and of the other limits as they look from the origin."""
        if self.origins is None or self.modes is None:
            return np.zeros(0), np.zeros((0, dimension))
        own = self.modes[self.modes.design == design]
        others = np.setdiff1d(np.arange(self.levels.shape[1]), own.limit)
        indices = np.r_[own.index, self.origins.index[design, others]]
        return indices, np.vstack([own.direction, self.origins.direction[design, others]])


@dataclass(frozen=True)
class Assessment:
    """For each design, the chance of any `failure`, its standard `error`, and each limit's chance (m, L)."""

    survey: SlopeSurvey
    failure: Array
    error: Array
    by_limit: Array


def survey_designs(
    limits: Limits, x: Array, designs: Designs, radii: tuple[float, float], rng: np.random.Generator, calls: float
) -> SlopeSurvey:
    """`x` has the user's values of the `designs`. If modes would take much of so many `calls`, none are sought."""
    rows = limits.inequalities
    tolerances = designs.tolerances[rows]
    # A design that the solver has put on a limit may lie past it by a rounding error, and that is no failure.
    levels = np.where(abs(designs.g[:, rows]) <= tolerances, tolerances, 0) if len(rows) else np.zeros((len(x), 0))
    levels = np.hstack([np.zeros((len(x), limits.n_edges)), levels])
    everything = np.arange(len(x))
    least_calls = len(x) * (4 * (limits.dimension + 1) * min(limits.count, 4) + LEAST_SAMPLES)
    if limits.work * limits.dimension > MOST_SLOPE_WORK or least_calls > calls:
        pair = limits.sample(x[:1], rng.standard_normal((1, 2, limits.dimension)))[0, :, limits.count :]
        return SlopeSurvey(x, levels, None, None, pair[0] != pair[1])
    values = limits.sample(x, form.surround(np.zeros((len(x), limits.dimension))))
    moving = (values[:, 1:, limits.count :] != values[:, :1, limits.count :]).any(axis=(0, 1))
    survey = SlopeSurvey(x, levels, None, None, moving)
    if not limits.count:
        return survey
    origins = form.find_origins(values[..., : limits.count] - levels[everything, None])
    effort = form.FRUGAL if limits.is_costly else form.THOROUGH
    modes = form.find_modes(partial(survey.measure, limits), origins, radii, effort, rng)
    return SlopeSurvey(x, levels, origins, modes, moving)


def sample_designs(
    limits: Limits, survey: SlopeSurvey, allowed: float | None, rng: np.random.Generator, calls: float
) -> Assessment:
    """At most so many `calls` in all, but `LEAST_SAMPLES` for each design. `allowed` is the chance that matters."""
    n_designs = len(survey.x)
    if not limits.count:
        return Assessment(survey, np.zeros(n_designs), np.zeros(n_designs), np.zeros((n_designs, 0)))
    draws = Draws(limits.dimension, rng)
    precision = _COSTLY_PRECISION if limits.is_costly else _PRECISION
    negligible = _NEGLIGIBLE_SHARE * allowed if allowed else _NEGLIGIBLE
    first_size = _COSTLY_FIRST_SIZE if limits.is_costly else _FIRST_SIZE
    most_size = _COSTLY_MOST_SIZE if limits.is_costly else min(_MOST_SIZE, _USUAL_WORK / limits.work / REPLICATES)
    last_call = limits.calls + calls
    is_wide = False
    estimates: list[Estimate] = []
    for design in range(n_designs):

        def measure(u: Array, design: int = design) -> Array:
            return survey.measure(limits, np.array([design]), u[None])[0]

        def count_affordable(design: int = design) -> float:
            return min((last_call - limits.calls) / (n_designs - design) / REPLICATES, most_size)

        indices, directions = survey.list_half_spaces(design, limits.dimension)
        size = _round_down(min(first_size, count_affordable()))
        while True:
            estimate = estimate_failure(measure, indices, directions, draws, size, is_wide)
            shortfall = estimate.error / (precision * np.clip(estimate.failure, negligible, COMMON))
            larger = _round_down(
                min(size * (2 if limits.is_costly and shortfall < 1.6 else _GROWTH), count_affordable())
            )
            # If the modes explain little of what was found, then failures lie all around.
            is_wide = estimate.failure > 4 * ndtr(-indices).sum()
            if shortfall <= 1 or larger <= size:
                break
            size = larger
        # The next design is much like this one, so it begins with what this one needed.
        first_size = max(
            size // 2 if shortfall < 0.5 else size, _COSTLY_FIRST_SIZE if limits.is_costly else _FIRST_SIZE
        )
        estimates.append(estimate)
    failure = np.array([estimate.failure for estimate in estimates])
    error = np.array([estimate.error for estimate in estimates])
    return Assessment(survey, failure, error, np.array([estimate.by_limit for estimate in estimates]))


def weigh_tolerances(limits: Limits, assessment: Assessment) -> Array | None:
    """For each design (m, d), each quantity's share in what tightening all by one per cent would gain.

    A design that lies on a limit gains nothing by that, so its modes are taken as if they lay one deviation out.
    """
    survey = assessment.survey
    if survey.modes is None:
        return None
    modes = survey.modes
    chances = ndtr(-modes.index) + TINY
    totals = np.zeros_like(assessment.by_limit)
    np.add.at(totals, (modes.design, modes.limit), chances)
    chances *= (assessment.by_limit / (totals + TINY))[modes.design, modes.limit]
    matters = (chances > 0.01 * assessment.failure[modes.design]) & (modes.slope > 0)
    modes = modes[matters]
    gains = np.zeros((len(survey.x), limits.dimension))
    if len(modes):
        depth = np.clip(modes.index, 1, form.FURTHEST)
        widths = 1 + _WIDENING * np.eye(limits.dimension + 1, limits.dimension, k=-1)
        u = np.repeat((modes.direction * depth[:, None])[:, None], len(widths), axis=1)
        values = survey.measure(limits, modes.design, u, widths[None])[np.arange(len(modes)), :, modes.limit]
        shifts = np.nan_to_num((values[:, 1:] - values[:, :1]) / modes.slope[:, None]).clip(0, FAR)
        np.add.at(gains, modes.design, shifts * (chances[matters] * depth)[:, None])
    return gains / (gains.sum(axis=1, keepdims=True) + TINY)


def _round_down(size: float) -> int:
    """To a power of 2, but not below the least."""
    return 2 ** int(np.log2(max(size, LEAST_SAMPLES / REPLICATES)))
