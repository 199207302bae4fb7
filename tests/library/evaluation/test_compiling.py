import json
import os

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from mmdn import Problem
from mmdn.loading.formulas import build_formula_model
from mmdn.loading.problem import get_model
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.python import compiler, disk, skeleton
from tests.support.evaluators import make_evaluator, make_unscaled_evaluator

TEXT = json.dumps(
    {
        "variables": [
            {"name": "a", "lower": 0, "upper": 4},
            {"name": "size", "values": [1, 2, 7], "upper": 8},
            {"name": "metal", "options": {"steel": {"E": 210}, "brass": {"E": 100}}},
        ],
        "definitions": {"load": 5, "twice": "2 * load"},
        "objectives": [
            {"name": "f", "formula": "twice * a^3 + size"},
            {"name": "g", "formula": "if(load > 4, metal.E, 6 * a) / 10"},
        ],
        "constraints": ["a <= 200"],
    }
)
POINT = np.array([[2.0, 1, 0]])


@pytest.fixture
def compilations(monkeypatch):
    made, usual = [], compiler._compiled
    monkeypatch.setattr(compiler, "_compiled", lambda lowered: made.append(lowered) or usual(lowered))
    return made


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("MMDN_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def evaluator_of(problem):
    return make_unscaled_evaluator(problem, 1)


def measured(text):
    """The values at the point, and the slope of the first."""
    evaluator = evaluator_of(build_formula_model(FormulaProblem.model_validate_json(text)))
    points = evaluator.values(POINT)
    return [*points.f[0], *points.g[0], evaluator.jacobians(POINT)[0, 0, 0]]


def in_a_new_process(function, x=0.5):
    """As far as the compiler's memory goes."""
    compiler._shared.cache_clear()
    return evaluator_of(Problem(function, [(0, 1)])).values(np.array([[x]])).f[0].tolist()


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("<= 200", "<= -1", [82, 21, 3, 120]),
        ("/ 10", "/ 1", [82, 210, -198, 120]),
        ('"load": 5', '"load": 0', [2, 1.2, -198, 0]),
        ("a^3", "a^2", [42, 21, -198, 40]),
        ("a^3", "a^0.5", [10 * 2**0.5 + 2, 21, -198, 5 / 2**0.5]),
        ("[1, 2, 7]", "[1, 3, 7, 8]", [83, 21, -198, 120]),
        ('"upper": 8', '"upper": 2', [82, 21, -198, 120]),
        ('"upper": 4', '"upper": 40', [82, 21, -198, 120]),
        ("210", "70", [82, 7, -198, 120]),
    ],
)
def test_a_changed_number_compiles_nothing(old, new, expected, compilations):
    assert measured(TEXT) == pytest.approx([82, 21, -198, 120])
    compilations.clear()
    assert measured(TEXT.replace(old, new)) == pytest.approx(expected)
    assert not compilations


def test_another_sense_or_operation_is_another_program():
    measured(TEXT)
    assert measured(TEXT.replace('"name": "f"', '"name": "f", "sense": "max"')) == pytest.approx([-82, 21, -198, -120])
    assert measured(TEXT.replace("+ size", "* size")) == pytest.approx([160, 21, -198, 240])


@pytest.mark.parametrize("n", [-2, 0, 1, 2, 3])
def test_a_whole_power_has_its_derivatives_at_zero_and_below(n):
    objectives = [{"name": "f", "formula": f"a^{n}"}, {"name": "g", "formula": "a"}]
    evaluator = make_evaluator(build_formula_model(FormulaProblem(variables=[{"name": "a"}], objectives=objectives)), 1)
    x = np.array([[-1.5], [0.0 if n >= 0 else 2.0]])
    np.testing.assert_allclose(evaluator.jacobians(x)[:, 0, 0], n * x[:, 0] ** (n - 1 if n else 0))
    np.testing.assert_allclose(
        evaluator.hessians(x)[:, 0, 0, 0], n * (n - 1) * x[:, 0] ** (0 if n in (0, 1) else n - 2)
    )


def test_python_functions_share_code_across_numbers_and_arrays(compilations):
    def values(scale, table):
        problem = Problem(lambda x: (scale * x[0], jnp.where(x[0] > 0, (table * x[0]).sum(), 0.0)), [(0, 1)])
        return evaluator_of(problem).values(np.array([[0.5]])).f[0].tolist()

    assert values(2, np.ones(100)) == [1, 50]
    compilations.clear()
    assert values(3.0, np.arange(100.0)) == [1.5, 2475]
    assert not compilations


def test_equal_numbers_of_a_long_program_are_merged(monkeypatch):
    monkeypatch.setattr(skeleton, "_MOST_SEPARATE", 3)
    problem = Problem(lambda x: (sum(2.5 * x[0] + 1 for _ in range(4)), x[0]), [(0, 1)])
    assert evaluator_of(problem).values(np.array([[2.0]])).f[0].tolist() == [24, 2]
    assert get_model(problem).source.trace.compiler.skeleton.numbers[0].size <= 3


def test_another_rule_for_a_derivative_is_another_program(cache):
    def slope(claimed):
        stepped = jax.custom_jvp(jax.lax.floor)
        stepped.defjvps(lambda change, *_: claimed * change)
        problem = Problem(lambda x: (stepped(x[0]), x[0]), [(0, 1)])
        return evaluator_of(problem).jacobians(np.array([[0.3]]))[0, 0, 0]

    assert [slope(2.0), slope(3.0)] == [2, 3]


def test_numbers_in_a_loop_are_part_of_the_program():
    def grown(rate):
        problem = Problem(lambda x: (jax.lax.fori_loop(0, 3, lambda _, y: rate * y, x[0]), x[0]), [(0, 1)])
        return evaluator_of(problem).values(np.ones((1, 1))).f[0, 0]

    assert [grown(2.0), grown(3.0)] == [8, 27]


def test_an_option_that_the_compiler_does_not_know_is_dropped(monkeypatch):
    monkeypatch.setattr(compiler, "_options", {"xla_no_such_option": True})
    assert in_a_new_process(lambda x: (x[0], -x[0])) == [0.5, -0.5]
    assert compiler._options == {}


@pytest.mark.parametrize("function", [lambda x: (jnp.exp(x[0]), 2 * x[0]), lambda x: (jax.nn.softplus(x[0]), x[0])])
def test_a_new_process_reads_the_same_code_from_disk(function, cache, compilations):
    first = in_a_new_process(function)
    compilations.clear()
    assert in_a_new_process(function) == first
    assert not compilations
    assert os.name == "nt" or cache.stat().st_mode & 0o777 == 0o700


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["damaged", "open file", "open folder", "off", "no folder"])
def test_a_cache_that_cannot_be_trusted_is_not_read(fault, cache, compilations, monkeypatch):
    first = in_a_new_process(lambda x: (x[0], -x[0]))
    files = list(cache.iterdir())
    for file in files:
        if fault == "damaged":
            file.write_bytes(file.read_bytes() + b"\0")
        file.chmod(0o666 if fault == "open file" else 0o600)
    cache.chmod(0o777 if fault == "open folder" else 0o700)
    monkeypatch.setenv("MMDN_CACHE_DIR", {"off": "off", "no folder": str(files[0])}.get(fault, str(cache)))
    compilations.clear()
    assert in_a_new_process(lambda x: (x[0], -x[0])) == first
    assert len(compilations) == len(files) > 0


@pytest.mark.slow
def test_code_that_calls_lapack_stays_off_the_disk(cache):
    assert in_a_new_process(lambda x: jnp.linalg.solve(x[0] * jnp.eye(2), jnp.ones(2))) == [2, 2]
    assert not list(cache.iterdir())


def test_the_cache_drops_its_oldest_programs_and_nothing_else(cache, monkeypatch):
    in_a_new_process(lambda x: (x[0], -x[0]))
    old = set(cache.iterdir())
    monkeypatch.setattr(disk, "MOST_BYTES", 1.4 * sum(file.stat().st_size for file in old))
    (cache / "notes.txt").write_text("mine")
    for file in cache.iterdir():
        os.utime(file, (0, 0))
    in_a_new_process(lambda x: (-x[0], x[0]))
    assert len(left := set(cache.iterdir())) == len(old) + 1
    assert cache / "notes.txt" in left
    assert not old & left


def test_linear_systems_are_solved_one_point_at_a_time(compilations):
    """Batches of them can leave all of JAX's threads waiting for each other."""
    stiffness = np.array([[2.0, 1], [1, 3]])
    evaluator = make_evaluator(Problem(lambda x: jnp.linalg.solve(stiffness + jnp.diag(x), x), [(0, 1)] * 2), 7)
    x = np.random.default_rng(0).random((7, 2))
    expected = [np.linalg.solve(stiffness + np.diag(row), row) for row in x]
    np.testing.assert_allclose(evaluator.values(x).f, expected)
    assert "7x2x2" not in compilations[-1].as_text()
