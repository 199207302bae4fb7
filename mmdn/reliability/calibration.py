"""Fitting a guide to designs that have been surveyed, and mostly sampled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from mmdn.core.arrays import TINY, Array, Mask
from mmdn.problems.variables import Variables
from mmdn.reliability.assessment import Assessment, SlopeSurvey
from mmdn.reliability.guide import LEFT_OUT, Guide, Places
from mmdn.reliability.index import add_logs, from_log_odds, to_index, to_log_odds, weigh_half_spaces
from mmdn.reliability.limits import Limits
from mmdn.reliability.modes import Modes
from mmdn.results.columns import ranges
from mmdn.strategies.outcome import Designs

# A guide has at most so many stations, of which at most the second number are new.
_STATIONS = 160
MOST_NEW_STATIONS = 128
# A continuous variable's range counts as this share of an objective's, since one that has no effect is only noise.
_VARIABLE_WEIGHT = 0.3
# Stations are averaged within this share of their usual spacing, and an older one stays if this many spacings off.
_WIDTH = 0.8
_KEPT_BEYOND = 3.0
_LEAST_SPACING = 1e-3
# A mode so far beyond the target adds under 0.1% to the chance of failure, and needs no track.
_RELEVANT = 2.5
# A mode continues a track if the cosine between their directions is above this.
_CONTINUES = 0.2
# The most tracks, and the most calls that they may make for a design.
_MOST_TRACKS = 16
_MOST_CALLS = 400
# A limit gets an offset of its own at stations where it has this share of the failures.
_SIGNIFICANT = 0.02
_MOST_OFFSET = 4.0
# Where no sample failed though the guide expected it, the index is taken to be higher by this much.
_UNSEEN_OFFSET = 0.3
# Averaging blunts the offsets. So many corrections sharpen them again, and leave the samples' noise averaged.
_SHARPENINGS = 4


@dataclass(frozen=True)
class Station:
    """A point x of the box, with its nominal f and limits g, and what is known of its failure.

    `origin_index` and `origin_slope` (L,) are the limits' as they look from u = 0. Unsampled, its chances are NaN.
    """

    x: Array
    f: Array
    g: Array
    modes: Modes
    origin_index: Array
    origin_slope: Array
    failure: float
    by_limit: Array


def list_stations(
    limits: Limits, designs: Designs, survey: SlopeSurvey, assessment: Assessment | None
) -> list[Station]:
    assert survey.modes is not None and survey.origins is not None
    g = limits.select_nominal(survey.x, designs.g)
    return [
        Station(
            x=designs.x[row],
            f=designs.f[row],
            g=g[row],
            modes=survey.modes[survey.modes.design == row],
            origin_index=survey.origins.index[row],
            origin_slope=survey.origins.slope[row],
            failure=assessment.failure[row] if assessment else np.nan,
            by_limit=assessment.by_limit[row] if assessment else np.full(limits.count, np.nan),
        )
        for row in range(len(designs.x))
    ]


def merge_stations(new: list[Station], old: list[Station], box: Variables) -> tuple[list[Station], Places]:
    """The new ones, and old ones where no new one is near: the front must not return to what has proved unreliable."""
    spans = np.where(box.unordered, 1, box.unit) / np.where(box.discrete, 1, _VARIABLE_WEIGHT)
    scales = np.r_[spans, ranges(np.array([station.f for station in new]))]
    if len(new) < 3:
        scales[len(spans) :] = ranges(np.array([station.f for station in new + old]))
    stations = new + old
    positions = np.array([np.r_[station.x, station.f] for station in stations]) / scales
    distances = cdist(positions, positions) + np.diag(np.full(len(stations), np.inf))
    spacing = np.median(distances[: len(new), : len(new)].min(axis=1))
    spacing = max(spacing, _LEAST_SPACING) if len(new) > 1 else _LEAST_SPACING
    kept = list(range(len(new)))
    while len(kept) < _STATIONS:
        gaps = distances[kept].min(axis=0)
        gaps[kept] = 0
        if gaps.max() <= _KEPT_BEYOND * spacing:
            break
        kept.append(int(gaps.argmax()))
    return [stations[row] for row in kept], Places(positions[kept], scales, _WIDTH * spacing)


def fit_guide(
    limits: Limits,
    box: Variables,
    stations: Sequence[Station],
    places: Places,
    target: float,
    takes_slopes: bool,
) -> Guide:
    """`target` is the index to be met. It calls the limits at each station."""
    most_tracks = min(_MOST_TRACKS, max(_MOST_CALLS // (limits.dimension + 1), 2))
    tracks = _lay_tracks(stations, places, target)[:most_tracks]
    n_tracks = max(len(tracks), 1)  # An empty one stands in for none.
    follows = np.zeros((n_tracks, limits.count))
    passes = np.zeros((len(stations), n_tracks))
    passes[0, len(tracks) :] = 1
    anchors = np.zeros((len(stations), n_tracks, limits.dimension))
    gradients = np.zeros_like(anchors)
    for number, track in enumerate(tracks):
        for row, mode in track.items():
            follows[number, mode.limit] = passes[row, number] = 1
            anchors[row, number] = mode.anchor[0]
            gradients[row, number] = mode.direction[0] * mode.slope
    slopes = np.array([station.origin_slope for station in stations])
    for row, station in enumerate(stations):
        # A limit may have no slope at the origin, as a square has none at its least.
        np.maximum.at(slopes[row], station.modes.limit, station.modes.slope * (slopes[row, station.modes.limit] == 0))
    no_offsets = np.zeros((len(stations), limits.count))
    guide = Guide(places, follows, passes, anchors, gradients, slopes, no_offsets, no_offsets[:, 0], takes_slopes)
    return _fit_offsets(guide, limits, box, stations, target)


def _lay_tracks(stations: Sequence[Station], places: Places, target: float) -> list[dict[int, Modes]]:
    """Each track's mode by the number of its station, with the most dangerous track first."""
    tracks: list[dict[int, Modes]] = []
    dangers: list[float] = []
    distances = cdist(places.positions, places.positions)
    for row, station in enumerate(stations):
        for number in station.modes.index.argsort():
            mode = station.modes[number : number + 1]
            # A limit that only looks dangerous from the origin needs a track too, to say that it is not.
            danger = min(mode.index[0], max(station.origin_index[mode.limit[0]], target + 1))
            cosines = np.full(len(tracks) + 1, -np.inf)
            cosines[-1] = _CONTINUES
            for place, track in enumerate(tracks):
                nearest = track[min(track, key=distances[row].__getitem__)]
                if row not in track and nearest.limit == mode.limit:
                    cosines[place] = nearest.direction[0] @ mode.direction[0]
            place = int(cosines.argmax())
            if not mode.slope[0]:
                continue
            if place == len(tracks):
                tracks.append({})
                dangers.append(np.inf)
            tracks[place][row] = mode
            dangers[place] = min(dangers[place], danger)
    return [tracks[place] for place in np.argsort(dangers) if dangers[place] < target + _RELEVANT]


def _fit_offsets(guide: Guide, limits: Limits, box: Variables, stations: Sequence[Station], target: float) -> Guide:
    failure = np.array([station.failure for station in stations])
    if np.isnan(failure).all():
        return guide
    x, f, g, by_limit = (np.array([getattr(each, name) for each in stations]) for name in ("x", "f", "g", "by_limit"))
    weights = guide.places.weigh(x, f)
    indices, directions, others = guide.find_half_spaces(weights, g, limits.bind(box.decoded(x)))

    is_other_limit = guide.follows @ guide.follows.T + np.eye(len(guide.follows)) == 0
    tracked = weigh_half_spaces(indices, directions, apart=LEFT_OUT * is_other_limit)
    own = np.where(guide.follows.T > 0, tracked[:, None], -np.inf)
    log_odds = add_logs(np.concatenate([own, -to_log_odds(others)[..., None]], axis=2))
    modelled = from_log_odds(-log_odds)
    is_significant = by_limit > _SIGNIFICANT * failure[:, None]
    is_overrated = (modelled < target + 0.5) & ~is_significant & np.isfinite(by_limit)
    offsets = np.where(by_limit > 0, to_index(by_limit) - modelled, _UNSEEN_OFFSET)
    is_known = (is_significant | is_overrated) & (modelled < target + _RELEVANT)
    guide = replace(guide, offsets=_spread(offsets, is_known, weights))

    modelled = guide.add_up(weights, indices, directions, others)
    offsets = np.where(failure > 0, to_index(failure) - modelled, _UNSEEN_OFFSET)
    is_known = np.isfinite(failure) & (np.minimum(to_index(failure), modelled) < target + 1)
    coefficients = _spread(offsets[:, None], is_known[:, None], weights)
    for _ in range(_SHARPENINGS):
        misses = offsets[:, None] - weights @ coefficients
        coefficients += _spread(misses, is_known[:, None], weights)
    return replace(guide, last_offsets=coefficients[:, 0])


def _spread(offsets: Array, is_known: Mask, weights: Array) -> Array:
    """The offsets (K, c), with those that are not known taken from the stations nearby, or 0 if none is."""
    is_known = is_known & np.isfinite(offsets)
    known = np.where(is_known, offsets, 0).clip(-_MOST_OFFSET, _MOST_OFFSET)
    return np.where(is_known, known, weights @ known / (weights @ is_known + TINY))
