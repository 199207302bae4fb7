"""Backtracking, against Armijo's condition worked out in closed form."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest

from mmdn import Problem
from mmdn.method.newton.linearization import linearize
from mmdn.method.newton.linesearch import ARMIJO, WIDEST_RADIUS, line_search, update_radius
from mmdn.method.newton.quadratic import NO_CEILING, Aim, gradient_step, solve_quadratic_model
from tests.support.evaluators import make_unscaled_evaluator

SCALE = np.ones(2)
BOWL = Problem(lambda x: (x[0] ** 2, 1 + 0 * x[0]), [(-1e3, 1e3)])
ON_CIRCLE = Problem(lambda x: (x[0], 1 + 0 * x[0]), [(-2, 2)] * 2, equalities=lambda x: x @ x - 1)
PIT = Problem(lambda x: (x[0] ** 2 + 0 * jnp.log(x[0] + 0.5), 1 + 0 * x[0]), [(-1e3, 1e3)])


def model_at(problem, x):
    """The quadratic model of the first objective."""
    evaluator = make_unscaled_evaluator(problem, len(x))
    points = evaluator.values(np.array(x, float))
    slope = np.tile([1.0, 0], (len(x), 1))
    aim = Aim(slope, np.zeros((len(x), 0, 0)), np.full_like(slope, NO_CEILING), np.ones(len(x)))
    linear = linearize(evaluator, points, SCALE)
    radius = np.full(len(x), WIDEST_RADIUS)
    return (
        evaluator,
        points,
        solve_quadratic_model(evaluator, points, linear, SCALE, aim, gradient_step(linear, aim), radius),
    )


def search_from_1(moves, problem=BOWL):
    """Search x² from x = 1 along each of the `moves`, which the model takes for Newton steps."""
    evaluator, points, model = model_at(problem, [[1]] * len(moves))
    steps = np.array(moves, float)[:, None] / evaluator.variables.width
    model = replace(model, solution=replace(model.solution, step=steps))
    return model, line_search(evaluator, points, model, SCALE, lambda rows, f: f[:, 0])


def test_newtons_step_on_a_quadratic_is_taken_in_full():
    evaluator, points, model = model_at(BOWL, [[1], [-30]])
    search = line_search(evaluator, points, model, SCALE, lambda rows, f: f[:, 0])
    np.testing.assert_allclose(search.points.x, 0, atol=1e-5)
    np.testing.assert_allclose(search.gains, [1, 900], rtol=1e-6)
    np.testing.assert_allclose(model.decrement, [2, 1800], rtol=1e-6)
    assert search.full.all()


@pytest.mark.parametrize(("share", "length"), [(1.1, 1), (0.9, 0.25), (-0.9, 0.25)])
def test_a_step_must_gain_armijos_share_of_its_decrement(share, length):
    # The move -d gains 2d - d², and its decrement is 2d².
    d = 2 / (1 + 2 * share * ARMIJO)
    _, search = search_from_1([-d])
    assert search.lengths.tolist() == [length]


def test_each_point_has_its_own_length_and_one_that_cannot_gain_stays():
    model, search = search_from_1([-1, -4, -16, 1])
    assert search.lengths.tolist() == [1, 0.25, 0.0625, 0]
    assert search.full.tolist() == [True, False, False, False]
    np.testing.assert_allclose(search.points.x[:, 0], [0, 0, 0, 1], atol=1e-9)
    radius = update_radius(np.full(4, 1e-3), model, search)
    np.testing.assert_allclose(radius[:3], [8e-3, 2 / 2000, 2 / 2000])
    assert radius[3] < 1e-6


def test_a_step_into_an_undefined_place_is_shortened():
    _, search = search_from_1([-1.8], PIT)
    assert search.lengths.tolist() == [0.25]


def test_a_trial_is_projected_back_onto_a_curved_equality():
    angle = np.pi - 0.05
    evaluator, points, model = model_at(ON_CIRCLE, [[np.cos(angle), np.sin(angle)]])
    search = line_search(evaluator, points, model, SCALE, lambda rows, f: f[:, 0])
    assert search.full.all() and search.points.violation[0] == 0
    np.testing.assert_allclose(search.points.x, [[-1, 0]], atol=1e-3)
