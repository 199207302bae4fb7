"""Whole numbers, catalogues, choices and logarithms, against enumeration and closed forms."""

from itertools import combinations, product

import jax.numpy as jnp
import moocore
import numpy as np
import pytest

from mmdn import InputError, Problem, solve
from mmdn.loading.files import load_python
from mmdn.results.choice import choose

SIZES = [0.5, 2.0, 3.0, 8.0]


def front_of(rows):
    f = np.unique(np.array(rows, float), axis=0)
    return f[moocore.is_nondominated(f)]


def random_plan(seed, levels):
    """Two whole numbers, a catalogue, a choice and a flag, with a constraint. Also gives the front, by enumeration."""
    rng = np.random.default_rng(seed)
    centres, bonus, k = rng.uniform(0, levels, (3, 2)), rng.random((3, 3)) * levels, 2 + seed % 2
    calls = []

    def objectives(x):
        calls.append(tuple(np.asarray(x)))
        return (
            abs(x[:2] - centres).sum(axis=1) + bonus[int(x[3])] + x[2] * np.array([1, -1, 0.3]) + x[4] * bonus[0, ::-1]
        )[:k]

    def limit(x):
        return x[0] + 2 * x[1] - 4 * x[4] - 2 * levels

    legal = list(product(range(levels), range(levels), SIZES, range(3), range(2)))
    front = front_of([objectives(np.array(x)) for x in legal if limit(x) <= 0])
    calls.clear()
    problem = Problem(
        objectives,
        [(-0.5, levels - 0.5), (0, levels - 1), None, None, (0, 1)],
        inequalities=limit,
        integrality=[True, True, False, False, True],
        allowed_values={2: SIZES[::-1]},
        categories={3: ["a", "b", "c"]},
    )
    assert set(calls) <= set(legal)
    calls.clear()
    return problem, front, calls, set(legal)


@pytest.mark.parametrize("seed", range(4))
def test_a_small_space_is_enumerated(seed):
    problem, front, calls, legal = random_plan(seed, levels=6)
    result = solve(problem, seed=seed)
    np.testing.assert_allclose(result.f, front)
    assert sorted(calls) == sorted(legal)
    assert (result.complete, result.settled, result.warnings, result.history) == (True, True, [], [])


def test_a_front_larger_than_mu_is_not_called_complete():
    result = solve(Problem(lambda x: (x[0], -x[0]), [(0, 50)], integrality=True), mu=11, seed=1)
    assert (len(result.f), result.complete, result.settled) == (11, False, True)
    assert np.diff(result.x[:, 0]).max() <= 7


@pytest.mark.parametrize(("seed", "moea"), [(0, "nsga2"), (2, "nsga3"), (4, "moead")])
def test_a_larger_space_is_searched_with_legal_points_and_no_repeats(seed, moea):
    problem, front, calls, legal = random_plan(seed, levels=25)
    result = solve(problem, moea=moea, mu=150, n1=15, seed=seed)
    np.testing.assert_allclose(result.f, front)
    assert len(set(calls)) == len(calls) == result.evaluations.f < len(legal)
    assert set(calls) <= legal
    (warning,) = result.warnings
    assert not result.complete and f"only {len(front)} of the 150 designs" in warning


@pytest.mark.slow
@pytest.mark.parametrize(
    ("moea", "engine"), [("nsga2", "batched"), ("nsga3", "batched"), ("moead", "batched"), ("nsga2", "pymoo")]
)
def test_the_search_alone_keeps_to_legal_points(moea, engine):
    problem, _, calls, legal = random_plan(0, levels=25)
    solve(problem, moea=moea, engine=engine, mu=20, n1=20, n2=0, seed=1)
    assert set(calls) <= legal
    assert len(set(calls)) == len(calls) > (380 if engine == "batched" else 100)


def test_exchanges_get_past_an_equality_that_forbids_single_changes():
    gains, costs = np.random.default_rng(3).integers(10, 99, (2, 22))
    problem = Problem(
        lambda x: (-gains @ x, costs @ x), [(0, 1)] * 22, equalities=lambda x: x.sum() - 5, integrality=True
    )
    teams = np.array(list(combinations(range(22), 5)))
    front = front_of(np.c_[-gains[teams].sum(axis=1), costs[teams].sum(axis=1)])
    np.testing.assert_array_equal(solve(problem, mu=50, seed=1).f, front)


@pytest.mark.slow
@pytest.mark.parametrize("plain", [False, True], ids=["exact", "numerical"])
@pytest.mark.parametrize("spread", ["even", "hypervolume"])
def test_a_mixed_front_is_the_envelope_of_its_pieces(plain, spread):
    """Each whole number n gives the arc of a circle, which its neighbours cut off at both ends."""

    def objectives(x):
        n, t, z = np.asarray(x) if plain else x
        xp = np if plain else jnp
        return xp.array([n - xp.cos(t), -n - xp.sin(t)]) + (z - 0.1 * n * t) ** 2

    result = solve(
        Problem(objectives, [(0, 6), (0, 1.5), (-1, 1)], integrality=[1, 0, 0]), mu=60, spread=spread, seed=1
    )
    n, t = (grid.ravel() for grid in np.meshgrid(np.arange(7), np.linspace(0, 1.5, 3001)))
    front = front_of(np.c_[n - np.cos(t), -n - np.sin(t)])
    assert len(result.f) == 60
    assert set(result.x[:, 0]) == set(range(7))
    assert max((point - front).min(axis=1).max() for point in result.f) < 1e-6
    assert max(np.linalg.norm(result.f - point, axis=1).min() for point in front) < (0.2 if spread == "even" else 0.5)


@pytest.mark.parametrize("plain", [False, True], ids=["exact", "numerical"])
def test_a_logarithmic_variable_is_resolved_in_every_decade(plain):
    def objectives(x):
        a, b = np.log10(np.asarray(x)) if plain else jnp.log10(x)
        return a, -a + (b + 7) ** 2

    result = solve(
        Problem(objectives, [(1e-9, 1e3)] * 2, log_scale=[True, True]), mu=25, n1=20, start=[[1e-3, 1]], seed=1
    )
    assert result.x[[0, -1], 0].tolist() == [1e-9, 1e3]
    np.testing.assert_allclose(result.x[:, 1], 1e-7, rtol=1e-3)
    np.testing.assert_allclose(np.diff(np.log10(result.x[:, 0])), 0.5, rtol=0.1)


def test_a_lone_design_of_a_mixed_front_has_no_trade_off():
    """With the flag set, the variable t does only harm, so that piece is a point."""
    problem = Problem(
        lambda x: (x[1] + 5 * x[0], jnp.where(x[0], x[1] - 5, -2 * x[1])), [(0, 1)] * 2, integrality=[1, 0]
    )
    result = solve(problem, mu=20, n1=20, seed=1)
    rates = [choose(result, "target", target=[f, None]).tradeoffs[0][1] for f in (0.5, 5)]
    assert rates == [pytest.approx(-2), None]


def test_sort_keys_pose_an_ordering():
    times, weights = np.random.default_rng(0).integers(1, 20, (2, 6))

    def objectives(x):
        ends = np.cumsum(times[order := np.argsort(x)])
        return ends.sum(), weights[order] @ ends

    orders = [order for order in product(range(6), repeat=6) if len(set(order)) == 6]
    result = solve(Problem(objectives, [(0, 1)] * 6), mu=30, n1=60, seed=1)
    np.testing.assert_array_equal(result.f, front_of([objectives(np.array(order)) for order in orders]))


@pytest.mark.parametrize(
    ("declaration", "words"),
    [
        ({"integrality": [True, False]}, "none lies between 0.2 and 0.8"),
        ({"integrality": [True]}, "one flag a variable"),
        ({"allowed_values": {1: []}}, "is empty"),
        ({"allowed_values": {1: [1, 1.0]}}, "twice"),
        ({"allowed_values": {1: [7, 9]}}, "No value in the catalogue"),
        ({"allowed_values": {1: ["M6"]}}, "use categories"),
        ({"categories": {2: ["a"]}}, "There are 2 variables"),
        ({"categories": {1: ["a", "a"]}}, "twice"),
        ({"log_scale": [False, True]}, "two bounds above 0"),
        ({"log_scale": [True, False], "allowed_values": {0: [0.5]}}, "Keep one"),
    ],
)
def test_a_bad_declaration_is_named(declaration, words):
    with pytest.raises(InputError, match=words) as error:
        Problem(lambda x: x, [(0.2, 0.8), (-1, 3)], **declaration)
    assert error.value.field in declaration


def test_the_published_variant_refuses_discrete_variables():
    with pytest.raises(InputError, match="needs continuous variables"):
        solve(Problem(lambda x: x, [(0, 3)] * 2, integrality=True), variant="published")


@pytest.mark.parametrize(
    ("line", "term", "kind"),
    [
        ("integrality = [True, False]", "0", "integer"),
        ("allowed_values = {0: [1, 2]}", "len(allowed_values)", "catalogue"),
        ("categories = {0: list('abcd')}", "len(categories)", "choice"),
        ("categories = ['cost', 'mass']", "len(categories)", None),
        ("categories = {0: ['low', 'high']}", "len(categories)", None),
        ("log_scale = [True, False]", "log_scale[0]", None),
        ("log_scale = True", "0", None),
        ("allowed_values = (1, 2)", "0", None),
        ("integrality = 0.3", "integrality", None),
    ],
)
def test_a_file_may_have_its_own_use_for_a_name(line, term, kind):
    text = f"bounds = [(0, 3), (0, 1)]\n{line}\ndef objectives(x):\n    return x[0] + {term}, x[1] - x[0]\n"
    kinds = load_python(text, "mine.py").description.kinds
    assert (kinds and kinds[0].type) == kind


def test_exact_designs_that_cannot_move_along_the_front_draw_no_warning():
    problem = Problem(lambda x: (x[0], (4 - x[0]) ** 2 + (x[1] - 1) ** 2), [(0, 3), (0, 0.5)], integrality=[1, 0])
    result = solve(problem, mu=4, n1=10, seed=1)
    assert result.x.tolist() == [[0, 0.5], [1, 0.5], [2, 0.5], [3, 0.5]]
    assert result.warnings == []
