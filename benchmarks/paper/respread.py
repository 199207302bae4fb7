"""The hybrid without derivatives: the search, and then the most evenly spread μ points of its archive."""

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.dominance import mark_nondominated, tilt
from mmdn.core.points import Points
from mmdn.evaluation.counts import Evaluations
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.model import Means
from mmdn.loading.builtins import load_builtin
from mmdn.method.adaptive.archive import Archive
from mmdn.method.reference.filling import fill
from mmdn.method.reference.kmeans import kmeans
from mmdn.method.reference.nets import farthest_first
from mmdn.method.search import search
from mmdn.settings import Settings
from mmdn.settings.defaults import fill_defaults

_TRADE_OFF = 1e-3
_LONGEST_EDGE = 3
_SAMPLES_PER_POINT = 30


def respread(problem: str, settings: Settings) -> tuple[Points, Evaluations]:
    """The search is the one that `solve` makes with these settings. Nothing more is evaluated."""
    settings = fill_defaults(settings, load_builtin(problem).description)
    mu, rng = settings.mu, np.random.default_rng(settings.seed)
    evaluator, archive = Evaluator.of(load_builtin(problem), Means(mu)), Archive(capacity=8 * mu)
    evaluator = evaluator.with_listener(archive.add)
    search(evaluator, settings, rng, None, lambda *_: None)

    points = archive.points[mark_nondominated(tilt(archive.points.f, _TRADE_OFF))]
    if len(points) > mu:
        spacing = farthest_first(points.f, mu)[1][-1]
        sample = fill(points.f, _LONGEST_EDGE * spacing, _SAMPLES_PER_POINT * mu, rng)
        centres = kmeans(sample.y, sample.pieces, mu, points.f[:0])[0]
        points = points[np.unique(KDTree(points.f).query(centres)[1])]
    return points, evaluator.meter.evaluations
