"""The catalog, the built-in functions and their true fronts."""

import subprocess
import sys

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.spatial import KDTree

from mmdn.core.errors import InputError
from mmdn.loading.builtins import load_builtin
from mmdn.problems.builtin.catalog import BUILTINS, describe
from mmdn.problems.builtin.fronts import true_front
from tests.support.evaluators import make_evaluator

SIZES = [(id, None, None) for id in BUILTINS if id != "two_spheres"]
SIZES += [("zdt1", 2, None), ("zdt4", 5, None), ("dtlz1", 2, 2), ("dtlz4", 9, 6), ("dtlz5", 8, 5), ("dtlz7", 6, 4)]


def values(id, x, n_obj=None):
    evaluator = make_evaluator(load_builtin(id, x.shape[1], n_obj), 2000)
    return evaluator.values(x).rescaled(evaluator.scaling.units)


@pytest.mark.slow
@pytest.mark.parametrize(("id", "n_var", "n_obj"), SIZES)
def test_values_and_bounds_equal_pymoos(id, n_var, n_obj):
    described = describe(id, n_var, n_obj)
    size = {"n_var": described.n_var} if BUILTINS[id].scalable_variables else {}
    size |= {"n_obj": described.n_obj} if BUILTINS[id].scalable_objectives else {}
    peer = get_problem(id, **size)
    np.testing.assert_allclose(described.bounds, np.c_[peer.xl, peer.xu], atol=1e-20)
    x = np.vstack([peer.xl, peer.xu, np.random.default_rng(0).uniform(peer.xl, peer.xu, (38, peer.n_var))])
    ours, theirs = values(id, x, n_obj), peer.evaluate(x, return_as_dictionary=True)
    np.testing.assert_allclose(ours.f, theirs["F"], rtol=1e-11, atol=1e-13)
    np.testing.assert_allclose(ours.g, theirs.get("G", np.zeros((40, 0))), rtol=1e-11, atol=1e-13)
    assert load_builtin(id, n_var, n_obj).description == described


@pytest.mark.slow
@pytest.mark.parametrize("id", ["zdt3", "zdt6", "dtlz4", "dtlz6", "tnk"])
def test_derivatives_are_finite_in_the_corners(id):
    evaluator = make_evaluator(load_builtin(id), 2)
    corners = np.array([evaluator.variables.lower, evaluator.variables.upper])
    assert np.isfinite(evaluator.jacobians(corners)).all()
    assert np.isfinite(evaluator.hessians(corners)).all()


def test_two_spheres_has_the_papers_front():
    f = np.vstack([values("two_spheres", np.linspace([-1, -1], [1, 1], 20)).f, true_front("two_spheres")])
    np.testing.assert_allclose(f[:, 1], 2 * (2 - np.sqrt(f[:, 0] / 2)) ** 2, atol=1e-6)


def test_default_sizes():
    sizes = {id: (describe(id).n_var, describe(id).n_obj) for id in ("zdt1", "zdt4", "dtlz1", "dtlz7")}
    assert sizes == {"zdt1": (30, 2), "zdt4": (10, 2), "dtlz1": (7, 3), "dtlz7": (10, 3)}
    assert [describe("dtlz2", n_obj=k).n_var for k in (5, 10, 12)] == [10, 10, 19]
    assert load_builtin("zdt1") is load_builtin("zdt1", 30, 2)
    assert {id for id, entry in BUILTINS.items() if not entry.normalize} == {id for id in BUILTINS if id[-1].isdigit()}


@pytest.mark.parametrize(
    ("arguments", "field", "words"),
    [
        (("ZDT1",), "problem", "Did you mean 'zdt1'"),
        (("qqq",), "problem", "Choose from zdt1"),
        (("zdt1", None, 3), "n_obj", "always has n_obj = 2"),
        (("bnh", 3), "n_var", "always has n_var = 2"),
        (("zdt1", 1), "n_var", "needs 2 to"),
        (("zdt1", 10**12), "n_var", "needs 2 to"),
        (("dtlz2", 4, 5), "n_var", "needs 5 to"),
        (("dtlz2", None, 0), "n_obj", "needs 2 to"),
    ],
)
def test_a_bad_request_names_its_field(arguments, field, words):
    with pytest.raises(InputError, match=words) as caught:
        describe(*arguments)
    assert caught.value.field == field


def test_the_catalog_and_the_fronts_need_no_jax():
    code = "import sys, mmdn.problems.builtin.catalog, mmdn.problems.builtin.fronts; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("id", [id for id in BUILTINS if id[-1].isdigit()])
def test_a_benchmarks_front_is_the_image_of_its_pareto_set(id):
    described, front = describe(id), true_front(id)
    k = described.n_obj
    x = np.full((40_000, described.n_var), 0.5 if "dtlz1" <= id <= "dtlz5" else 0.0)
    grid = np.linspace(0, 1, 40_000)[:, None] ** 2 if k == 2 else np.indices((200, 200)).reshape(2, -1).T / 199
    x[:, : k - 1] = grid**0.01 if id == "dtlz4" else grid
    size = {"n_var": described.n_var}
    image = moocore.filter_dominated(get_problem(id, **size).evaluate(x))
    tolerance = 2e-3 if k == 2 else 0.05
    assert KDTree(image).query(front)[0].max() < tolerance
    assert np.quantile(KDTree(front).query(image)[0], 0.99) < tolerance / 2


@pytest.mark.parametrize("id", ["bnh", "tnk"])
def test_a_constrained_front_matches_a_fine_grid(id):
    front, corner = true_front(id), {"bnh": [5, 3], "tnk": [1.1, 1.1]}[id]
    f, g = get_problem(id).evaluate((np.indices((600, 600)).reshape(2, -1).T + 1e-9) / 599 * corner)
    best, extent = moocore.filter_dominated(f[(g <= 0).all(axis=1)]), np.ptp(front, axis=0)
    assert moocore.epsilon_additive(front / extent, ref=best / extent) < 3e-4
    assert moocore.epsilon_additive(best / extent, ref=front / extent) < 3e-3


def test_the_osy_front_passes_through_its_known_corners():
    x = [(5, 1, 5, 0, 5, 0), (5, 1, 1, 0, 5, 0), (5, 1, 1, 0, 1, 0), (0, 2, 1, 0, 1, 0), (1, 1, 1, 0, 1, 0)]
    assert KDTree(true_front("osy")).query(values("osy", np.array(x)).f)[0].max() < 0.05


@pytest.mark.parametrize("id", ["zdt1", "zdt3", "zdt6", "dtlz5", "osy", "tnk"])
def test_curves_are_even_and_non_dominated(id):
    front = true_front(id)
    steps = np.linalg.norm(np.diff(front / (np.ptp(front, axis=0) if BUILTINS[id].normalize else 1), axis=0), axis=1)
    assert np.mean(abs(steps / np.median(steps) - 1) < 0.01) > 0.995
    assert moocore.is_nondominated(front).all()


def test_the_dtlz7_front_is_even_by_area():
    front = true_front("dtlz7")
    reach = KDTree(front).query(front, k=30)[0][:, -1]
    steep = (front[:, 0] > 0.65) & (front[:, 0] < 0.8)
    assert np.median(reach[steep]) == pytest.approx(np.median(reach[front[:, 0] < 0.25]), rel=0.1)


def test_fronts_of_other_sizes():
    assert all((true_front(id) is not None) == entry.has_front for id, entry in BUILTINS.items())
    assert true_front("dtlz5", 4) is None
    assert true_front("dtlz2", 3) is true_front("dtlz2")
    assert not true_front("dtlz2").flags.writeable
    np.testing.assert_allclose(true_front("dtlz1", 8).sum(axis=1), 0.5)
    np.testing.assert_allclose(np.linalg.norm(true_front("dtlz6", 2), axis=1), 1)
    for k in (2, 5):
        front = true_front("dtlz7", k)[::50]
        x = np.c_[front[:, :-1], np.zeros(len(front))]
        np.testing.assert_allclose(get_problem("dtlz7", n_var=k, n_obj=k).evaluate(x), front, atol=1e-6)
