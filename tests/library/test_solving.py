"""The contract of `mmdn.solve`, on the awkward problems that users have."""

import doctest

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import mmdn.solving
from mmdn import InputError, Problem, Result, solve

QUICK = {"mu": 20, "n1": 10, "seed": 1}
BOX = [(-2, 2)] * 2


def spheres(x):
    return jnp.sum((x - 1) ** 2), jnp.sum((x + 1) ** 2)


SPHERES = Problem(spheres, BOX)
CUT = Problem(spheres, BOX, inequalities=lambda x: 0.2 - x[0] + x[1])


def assert_well_formed(result, problem, mu):
    lower, upper = np.array(problem.description.bounds).T
    assert 1 <= len(result.x) <= mu
    assert ((lower <= result.x) & (result.x <= upper)).all()
    assert moocore.is_nondominated(result.f, maximise=result.maximize).all()
    assert Result.model_validate_json(result.model_dump_json()).f.tolist() == result.f.tolist()


def test_the_docstrings_example_runs():
    assert doctest.testmod(mmdn.solving) == (0, 1)


@pytest.mark.slow
@pytest.mark.parametrize("mu", [1, 2, 3, 7])
@pytest.mark.parametrize("name", ["two_spheres", "dtlz2"])
def test_any_mu_gives_that_many_points(name, mu):
    assert len(solve(name, mu=mu, n1=10, seed=1).f) == mu


def test_maximised_objectives_come_back_in_the_users_sign():
    flipped = Problem(lambda x: (spheres(x)[0], -spheres(x)[1]), BOX, maximize=[False, True])
    result, plain = solve(flipped, **QUICK), solve(SPHERES, **QUICK)
    np.testing.assert_allclose(result.f, plain.f * [1, -1], atol=1e-9)
    np.testing.assert_allclose(result.normals, plain.normals * [1, -1], atol=1e-6)
    assert result.metrics.hypervolume == pytest.approx(plain.metrics.hypervolume)


def test_without_iterations_the_result_is_the_searchs_own():
    alone, refined = solve("two_spheres", n2=0, **QUICK), solve("two_spheres", **QUICK)
    assert (alone.stop_reason, alone.evaluations.equivalent) == ("not_refined", 200)
    np.testing.assert_array_equal(alone.f, refined.start.f)


def test_a_repeated_run_compiles_nothing():
    solve(CUT, **QUICK)
    assert solve(CUT, **{**QUICK, "seed": 2}).phases["compilation"] == 0


@pytest.mark.parametrize(
    ("moea", "engine"),
    [("nsga2", "batched"), ("nsga3", "batched"), ("moead", "batched"), ("nsga2", "pymoo"), ("nsga3", "pymoo")],
)
def test_the_same_seed_gives_the_same_result(moea, engine):
    first = solve(CUT, moea=moea, engine=engine, mu=20, n1=10)
    again = solve(CUT, moea=moea, engine=engine, mu=20, n1=10, seed=first.seed)
    np.testing.assert_array_equal(first.x, again.x)


def test_undefined_points_are_counted_and_never_returned():
    problem = Problem(lambda x: (jnp.sqrt(x[0]) + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2), BOX)
    result = solve(problem, **QUICK)
    assert_well_formed(result, problem, 20)
    assert len(result.f) == 20
    assert any("NaN or infinity" in warning for warning in result.warnings)
    assert result.f[:, 0].min() < 0.05


def test_a_missing_derivative_at_one_point_does_not_spoil_the_set():
    problem = Problem(lambda x: (jnp.linalg.norm(x), jnp.sum((x - 1) ** 2)), BOX)
    result = solve(problem, start=[[0, 0]], **QUICK)
    assert len(result.f) == 20
    np.testing.assert_allclose(result.x[:, 0], result.x[:, 1], atol=1e-5)


def test_nowhere_defined_is_an_error():
    with pytest.raises(InputError, match="NaN or infinity"):
        solve(Problem(lambda x: (jnp.log(x[0] - 5), x[1]), BOX), **QUICK)


def test_with_nothing_feasible_the_least_violating_points_and_the_failing_constraint_are_given():
    problem = Problem(spheres, BOX, inequalities=lambda x: (x[0] - 5, x @ x + 1), inequality_names=["easy", "hard"])
    result = solve(problem, **QUICK)
    assert_well_formed(result, problem, 20)
    assert (result.feasible, result.stop_reason) == (False, "infeasible")
    assert result.g[:, 1].max() < 1.2
    assert "hard" in result.warnings[0]
    assert "easy" not in result.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "objectives",
    [
        lambda x: (jnp.sum((x - 0.3) ** 2), 5 + 2 * jnp.sum((x - 0.3) ** 2)),
        lambda x: ((x[0] - 0.3) ** 2, (x[1] - 0.3) ** 4),
        lambda x: (x[0], x[0] + x[1], jnp.exp(x[1])),
        lambda x: (jnp.sum((x - 0.3) ** 2), 1.0),
        lambda x: (0.0, 1.0),
    ],
    ids=["same minimum", "separate variables", "corner", "one constant", "all constant"],
)
def test_objectives_that_do_not_conflict_give_one_point_and_a_warning(objectives):
    result = solve(Problem(objectives, BOX), **QUICK)
    assert (len(result.f), result.stop_reason) == (1, "single_point")
    assert "do not conflict" in result.warnings[0]


def test_fixed_variables_stay_fixed():
    result = solve(Problem(spheres, [(-2, 2), (0.5, 0.5), (-2, 2)]), **QUICK)
    assert (result.x[:, 1] == 0.5).all()
    np.testing.assert_allclose(result.x[:, 0], result.x[:, 2], atol=1e-6)
    assert len(solve(Problem(spheres, [(1, 1), (0, 0)]), **QUICK).x) == 1


def test_functions_with_only_one_mode_of_differentiation():
    @jax.custom_vjp
    def square(x):
        return x**2

    square.defvjp(lambda x: (x**2, x), lambda x, cotangent: (2 * x * cotangent,))

    def looped(x):
        return jax.lax.while_loop(lambda state: state[0] < 1, lambda state: (state[0] + 1, state[1] ** 2), (0, x))[1]

    for function in (square, looped):
        problem = Problem(lambda x, f=function: (f(x - 1).sum(), f(x + 1).sum()), BOX)
        assert solve(problem, **QUICK).metrics.stationarity < 1e-5


def test_progress_runs_forwards():
    seen = []
    solve("zdt1", mu=100, n1=1500, seed=1, progress=seen.append)
    fractions = [progress.fraction for progress in seen]
    assert len(seen) > 1
    assert fractions == sorted(fractions)
    assert seen[0].phase == "search"
    assert seen[0].f.shape[1] == 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_problems_give_well_formed_results(seed):
    rng = np.random.default_rng(seed)
    n, k = rng.integers(1, 6), rng.integers(2, 6)
    mixing, centres, cut = rng.normal(size=(k, n)), rng.normal(size=(k, n)), rng.normal(size=(2, n))
    units = 10.0 ** rng.integers(-6, 7, k)
    problem = Problem(
        lambda x: units * (jnp.sum((x - centres) ** 2, axis=1) + jnp.sin(3 * mixing @ x)),
        np.sort(rng.normal(size=(n, 2)) * 2, axis=1),
        inequalities=(lambda x: jnp.cos(cut @ x) - 0.7) if seed % 2 else None,
        equalities=(lambda x: jnp.sin(x.sum())) if seed % 3 == 0 else None,
        maximize=rng.random(k) < 0.3,
    )
    mu = int(rng.integers(1, 40))
    settings = {"moea": str(rng.choice(["nsga2", "nsga3", "moead"])), "normalize": bool(seed % 4)}
    result = solve(problem, mu=mu, n1=int(rng.integers(1, 10)), n2=int(rng.integers(1, 8)), seed=seed, **settings)
    assert_well_formed(result, problem, mu)


@pytest.mark.parametrize(
    ("arguments", "field", "words"),
    [
        ({"kernal": "gaussian"}, "kernal", "Did you mean 'kernel'"),
        ({"mu": 0}, "mu", "1 or greater"),
        ({"n1": 0}, "n1", "points to start from"),
        ({"start": [[0, 0, 0]]}, "start", "has 2 variables"),
        ({"start": [[0, 3]]}, "start", "x2 = 3"),
        ({"start": [0, 1]}, "start", "one row a point"),
        ({"true_front": [[0, np.nan]]}, "true_front", "not a finite number"),
        ({"n_var": 3}, "n_var", "built-in"),
        ({"moea": "MOEA/D", "engine": "pymoo"}, "engine", "does not take constraints"),
        ({"variant": "published", "mu": 5000}, "variant", "at most 6,000"),
    ],
)
def test_bad_input_names_its_field(arguments, field, words):
    with pytest.raises(InputError, match=words) as error:
        solve(CUT, **arguments)
    assert error.value.field == field
