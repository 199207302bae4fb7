"""The corrector, the proof of convex fronts and the guard, against fronts in closed form."""

from dataclasses import replace

import numpy as np
import pytest

from mmdn import Problem
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.corrector import Goals, correct, correct_onto_front
from mmdn.method.adaptive.gain import Standing, measure_gain
from mmdn.method.adaptive.guard import are_sound, keep_promises
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.proof import is_proved
from mmdn.method.adaptive.rescaling import fit_scaling
from mmdn.method.newton.linearization import linearize
from tests.support.evaluators import make_job, make_unscaled_evaluator

FRAME = Frame(np.zeros(2), np.ones(2))
# Its Pareto set is the line from (0, 0) to (1, 1), where √f1 + √f2 = √2.
SPHERES = Problem(lambda x: (x @ x, (x - 1) @ (x - 1)), [(-2, 3)] * 2)
# Its front is the concave quarter of the unit circle.
OUTSIDE_CIRCLE = Problem(lambda x: x, [(0, 2)] * 2, inequalities=lambda x: 1 - x @ x)


def corrected(problem, x, goals):
    evaluator = make_unscaled_evaluator(problem, len(x))
    points = evaluator.values(np.array(x, float))
    return correct(evaluator, points, linearize(evaluator, points, FRAME.scale), FRAME, goals, patient=True).points


def test_a_weighted_sum_is_minimised():
    points = corrected(SPHERES, [[3, -2], [-1, 2], [0, 3]], Goals.minimise(np.array([[1.0, 0], [0, 1], [1, 3]])))
    np.testing.assert_allclose(points.x, [[0, 0], [1, 1], [0.75, 0.75]], atol=1e-5)


def test_a_point_reaches_a_concave_front_at_its_target_and_does_not_slide_off():
    angles = np.array([0.3, 0.8, 1.2])
    targets = np.c_[np.cos(angles), np.sin(angles)]
    points = corrected(OUTSIDE_CIRCLE, [[1.5, 1.5]] * 3, Goals.approach(targets, targets, np.full(3, 0.02)))
    np.testing.assert_allclose(points.f, targets, atol=1e-3)
    assert (points.violation == 0).all()


@pytest.mark.parametrize("start", [[1.2, 0.9], [0.2, 0.3]], ids=["behind", "infeasible"])
def test_only_the_marked_points_go_onto_the_front(start):
    evaluator = make_unscaled_evaluator(OUTSIDE_CIRCLE, 2)
    points = evaluator.values(np.array([start, start]))
    moved = correct_onto_front(evaluator, points, np.array([True, False]), FRAME, spacing=0.1)
    assert np.linalg.norm(moved.x[0]) == pytest.approx(1, abs=1e-6)
    assert points.violation[0] > 0 or (moved.f[0] <= points.f[0]).all()
    assert moved.x[1].tolist() == start


def surveyed(problem):
    pool = Pool.start(make_job(problem, mu=20).begin_run().choose_refinement())
    population = pool.run.evaluator.values(pool.run.box.at(pool.run.rng.random((20, 2))))
    return pool.survey_anew(population)


def keeping(pool, kept):
    """The pool whose map has only those points of its front whose first variable is `kept`."""
    front_map = pool.survey.map
    on_front = front_map.on_front & kept(front_map.exact.points.x[:, 0])
    front_map = replace(front_map, on_front=on_front, candidates=front_map.candidates[:0])
    return replace(pool, survey=replace(pool.survey, map=front_map))


@pytest.fixture(scope="module")
def convex_pool():
    return surveyed(SPHERES)


@pytest.mark.parametrize(
    ("kept", "proved"),
    [
        pytest.param(lambda x: x > -1, True, id="whole"),
        pytest.param(lambda x: x > 0.1, False, id="short of the first objective's least"),
        pytest.param(lambda x: x < 0.9, False, id="short of the second's"),
        pytest.param(lambda x: abs(x - 0.5) > 0.15, False, id="with a gap"),
    ],
)
def test_a_convex_front_is_proved_only_from_end_to_end(convex_pool, kept, proved):
    assert is_proved(keeping(convex_pool, kept)) == proved


def test_a_front_is_not_proved_without_convexity():
    assert not is_proved(surveyed(OUTSIDE_CIRCLE))


def test_a_gain_is_the_share_of_hypervolume_that_was_lacking(convex_pool):
    f = convex_pool.archive.points.f
    assert measure_gain(Standing.of(convex_pool), convex_pool) == 0
    # The front has 1.21 - 1/6 in its unit box up to 1.1, and its ends alone 0.21.
    ends = f[f.argmin(axis=0)]
    assert measure_gain(Standing(ends, ends), convex_pool) == pytest.approx(1 - 0.21 / (1.21 - 1 / 6), abs=0.01)


def test_a_new_scaling_leaves_the_former_pool_as_it_was():
    wide = Problem(lambda x: (x @ x, (x - 1) @ (x - 1)), [(-1e7, 1e7)] * 2, inequalities=lambda x: 1e-3 * (0.3 - x[0]))
    before = surveyed(wide)
    after = fit_scaling(before)
    assert after.scaling.variables.span.max() < 1e3 < before.scaling.variables.span.min()
    assert after.scaling.units < before.scaling.units
    for pool in before, after:
        for points in pool.archive.points, pool.survey.map.front.points:
            np.testing.assert_allclose(points.g * pool.scaling.units, 1e-3 * (0.3 - points.x[:, :1]), atol=1e-15)


def points_at(f, g=None):
    f = np.array(f, float)
    return Points(f, f, np.zeros((len(f), 1)) if g is None else np.array(g, float)[:, None], f[:, :0])


def archive_of(points):
    archive = Archive(100)
    archive.add(points)
    return archive


LINE = points_at([[i, 4 - i] for i in range(5)])


def test_a_sound_point_is_feasible_undominated_and_no_repeat():
    points = points_at([[1, 3], [2.5, 2.5], [0.5, 0.5], [1, 3], [2.5, 1.5]], g=[0, 0, 1, 0, 0])
    assert are_sound(points, archive_of(LINE)).tolist() == [True, False, False, False, True]


def test_the_guard_keeps_each_objectives_best_and_fills_the_widest_hole():
    kept = keep_promises(points_at([[1, 3], [3.5, 3.5]]), archive_of(LINE), 4, FRAME)
    assert sorted(kept.f[:, 0]) in ([0, 1, 2, 4], [0, 1, 3, 4])
    crowded = keep_promises(points_at([[0.9, 3.1], [2, 2], [3.1, 0.9]]), archive_of(LINE), 3, FRAME)
    assert sorted(crowded.f[:, 0]) == [0, 2, 4]
