import numpy as np
import pytest

import mmdn
from mmdn.core.errors import InputError
from mmdn.results.choice import choose
from tests.support.results import predicted_result, result_of

T = np.linspace(0, 1, 101)
CONVEX = np.column_stack([T, (1 - T) ** 3])
ARC = np.column_stack([np.sin(T * np.pi / 2), np.cos(T * np.pi / 2)])


def test_the_knee_is_where_the_front_runs_parallel_to_its_chord():
    assert choose(result_of(CONVEX)).f[0] == pytest.approx(1 - 3**-0.5, abs=0.005)


@pytest.mark.parametrize("front", [ARC, np.column_stack([T, 1 - T]), np.column_stack([ARC, 7 + 1e-15 * T])])
def test_without_a_knee_the_balanced_point_is_chosen(front):
    assert choose(result_of(front)).index == 50


def test_the_knee_of_a_sphere_is_its_middle():
    points = np.vstack([np.ones(3), np.eye(3), np.random.default_rng(0).random((200, 3))])
    assert choose(result_of(points / np.linalg.norm(points, axis=1, keepdims=True))).index == 0


def test_weights_reach_the_inside_of_a_concave_front():
    chosen = choose(result_of(ARC), "weights", weights=[3, 1])
    assert chosen.f[1] / chosen.f[0] == pytest.approx(3, rel=0.03)
    assert choose(result_of(ARC), "weights", weights=[0, 1]).index == 100


def test_targets_may_be_partial_or_far_away():
    result = result_of(CONVEX)
    assert choose(result, "target", target=CONVEX[30]).index == 30
    assert choose(result, "target", target=[None, 0.125]).index == 50
    assert choose(result, "target", target=[1e300, None]).index == 100


def test_units_and_senses_do_not_change_the_choice():
    def converted(f):
        return np.multiply(f, [1e-6, -1e5]) + np.array([0, 40])

    plain, turned = result_of(CONVEX), result_of(converted(CONVEX), maximize=[False, True])
    assert choose(turned).index == choose(plain).index
    assert choose(turned, "weights", weights=[1, 4]).index == choose(plain, "weights", weights=[1, 4]).index
    aim = [0.2, 0.1]
    assert choose(turned, "target", target=converted(aim)).index == choose(plain, "target", target=aim).index
    assert choose(turned, "weights", weights=[1, 1], normalize=False).index == 100


def test_limits_narrow_the_choice():
    result = result_of(CONVEX)
    assert choose(result, "weights", weights=[1, 0], upper=[None, 0.126]).index == 50
    assert 70 < choose(result, lower=[0.7, None], upper=[0.9, None]).index < 90


def test_a_single_point():
    result = result_of([[0, 5]])
    for options in ({}, {"method": "weights", "weights": [1, 2]}, {"method": "target", "target": [1, 2]}):
        chosen = choose(result, **options)
        assert (chosen.index, chosen.tradeoffs) == (0, [[None, None], [None, None]])


def test_tradeoffs_are_the_slopes_of_the_front():
    # A front in other units, the second objective maximised: f2 = 100 (1 - (1 - f1)³).
    f = np.column_stack([T, 100 * (1 - (1 - T) ** 3)])
    result = result_of(f, maximize=[False, True], normals=np.column_stack([300 * (1 - T) ** 2, -np.ones(101)]))
    slope = (f[41, 1] - f[39, 1]) / 0.02
    rates = choose(result, "target", target=f[40]).tradeoffs
    np.testing.assert_allclose(rates, [[1, slope], [1 / slope, 1]], rtol=1e-3)
    for row, words in (100, "at an end"), (97, "bends too sharply"):
        design = result.choose(index=row)
        assert design.tradeoffs == [[1, None], [None, 1]] and words in design.caveats["f1"]


def test_active_and_violated_constraints():
    g = [[-1e-9, -0.1, -1.0, 0.5], [-1, -1, -1e8, 1]]
    result = result_of(np.eye(2), g=g, h=[[1e-8, -0.2]] * 2, inequalities=[*"abcd"], equalities=[*"pq"])
    chosen = choose(result, "target", target=[1, 0])
    assert (chosen.active, chosen.violated, chosen.g) == (["a", "c", "p"], ["d", "q"], g[0])


@pytest.mark.parametrize(
    ("options", "field", "words"),
    [
        ({"method": "weight"}, "method", "Did you mean 'weights'?"),
        ({"method": "weights"}, "weights", "needs weights"),
        ({"method": "knee", "target": [1, 1]}, "target", "Set method to 'target'"),
        ({"method": "weights", "weights": [1]}, "weights", "needs 2 values, for f1, f2"),
        ({"method": "weights", "weights": [1, -1]}, "weights", "0 or more"),
        ({"method": "weights", "weights": [0, 0]}, "weights", "not all 0"),
        ({"method": "target", "target": [np.nan, 1]}, "target", "finite"),
        ({"method": "target", "target": [None, None]}, "target", "at least one"),
        ({"lower": [2, None]}, "lower", "'f1' at least 2. On the front, it runs from 0 to 1."),
        ({"upper": [0.5, 0.1]}, "upper", "Within the other limits, it runs from 0.125 to 1."),
    ],
)
def test_mistakes(options, field, words):
    with pytest.raises(InputError) as caught:
        choose(result_of(CONVEX), **options)
    assert caught.value.field == field
    assert words in caught.value.message


def test_each_constraint_is_judged_by_its_own_tolerance():
    constraints = {"inequalities": ["over", "on", "slack", "coarse"], "equalities": ["off"]}
    values = {"g": [[1e-9, -1e-13, -1e-9, 1e-4]], "h": [[-1e-9]]}
    own = choose(result_of([[0, 1]], **constraints, **values, tolerances=[1e-12, 1e-12, 1e-12, 1e-3, 1e-12]))
    assert (own.violated, own.active) == (["over", "off"], ["on", "coarse"])
    without = choose(result_of([[0, 1]], **constraints, **values))
    assert (without.violated, without.active) == (["coarse"], ["over", "on", "slack", "off"])


def test_limits_by_name_and_rows_bind_the_knee():
    t = np.linspace(0, 1, 41)
    f = np.column_stack([t, (1 - t) ** 4])
    result = result_of(f, x=t[:, None], definitions={"heat": [None, *(100 * t[1:])]})
    alone = 24 + result_of(f[24:]).choose().index
    assert result.choose().index < 24 < alone < 40
    for limits in {"lower": [0.59, None]}, {"lower": {"x1": 0.59}}, {"lower": {"heat": 59}}, {"rows": t > 0.59}:
        assert result.choose(**limits).index == alone
    assert result.choose(weights={"f1": 1}, upper={"heat": 50}).index == 1
    assert result.choose(index=7)["heat"] == pytest.approx(17.5)


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"index": 2}, "index"),
        ({"index": 0.5}, "index"),
        ({"index": 0, "rows": [1]}, "index"),
        ({"rows": [False, False]}, "rows"),
        ({"rows": [-1]}, "rows"),
        ({"weights": {"x1": 1}}, "weights"),
        ({"weights": 3}, "weights"),
        ({"upper": {"f3": 1}}, "upper"),
        ({"upper": {"f1": "low"}}, "upper"),
    ],
)
def test_mistakes_in_names_and_rows(options, field):
    with pytest.raises(InputError) as caught:
        result_of([[0, 1], [1, 0]]).choose(**options)
    assert caught.value.field == field


def test_a_result_without_rows_has_no_choice():
    with pytest.raises(InputError, match="no designs"):
        predicted_result(0).choose()


def test_a_design_prints_both_sides_and_the_gain_of_relaxing():
    limits = {"inequalities": ["heat <= 85", "t >= 1"], "g": [[-46.2, 0]], "multipliers": [[0, 6]]}
    sides = {"heat <= 85": {"left": [38.8], "right": [85]}, "t >= 1": {"left": [1], "right": [1]}}
    design = result_of([[5, 7]], maximize=[False, True], normals=[[2, -3]], sides=sides, **limits).choose()
    assert design.gains == {"t >= 1": [-3, 2]}
    lines = [" ".join(line.split()) for line in str(design).splitlines()]
    assert {"heat <= 85 38.8 85 met", "t >= 1 1 1 active", "t >= 1 -3 +2 0.02"} <= set(lines)
    assert "2.4 ± 0.17" in str(predicted_result().choose(index=2))


@pytest.mark.slow
def test_the_gains_of_relaxing_are_what_a_rerun_gains():
    beam = {
        "variables": [{"name": name, "lower": 0.1, "upper": 30} for name in ("b", "h", "rib")],
        "definitions": {"slender": 3, "web": 2},
        "objectives": [
            {"name": "mass", "formula": "7.8 * (b * h + rib)"},
            {"name": "stiffness", "formula": "sqrt(b) * h * 100", "sense": "max"},
        ],
        "constraints": ["1000 * slender >= 1000 * h / b", "rib - 0.1 * h == web", "h <= 25"],
    }
    settings = {"mu": 20, "n1": 30, "seed": 1}
    result = mmdn.solve(beam, **settings)
    design = result.choose(target={"mass": 600})
    assert set(design.gains) == set(beam["constraints"][:2])
    # A step of `slender` relaxes its constraint by 1000 times as much.
    for constraint, parameters, step in (0, {"slender": 3.03}, 30), (1, {"web": 2.5}, 0.5):
        as_stiff, as_light = (
            mmdn.solve(beam, parameters=parameters, region=region, start=result, **settings).f
            for region in ({"lower": [None, design.f[1]]}, {"upper": [design.f[0], None]})
        )
        changes = as_stiff[:, 0].min(), as_light[:, 1].max()
        assert np.subtract(changes, design.f) / step == pytest.approx(
            design.gains[beam["constraints"][constraint]], rel=0.01
        )


def test_every_price_that_is_given_holds_over_its_step_and_none_is_given_near_an_end():
    # The front of (x, (1 - x)² + y) with y >= 1. Allowing y >= 1 - ε lowers it by ε, so x can be less by a closed form.
    x = T
    limits = {"inequalities": ["y >= 1"], "g": 0 * x[:, None], "multipliers": 1 + 0 * x[:, None]}
    sides = {"y >= 1": {"left": [1] * len(x), "right": [1] * len(x)}}
    result = result_of(np.c_[x, (1 - x) ** 2 + 1], normals=np.c_[2 * (1 - x), 1 + 0 * x], sides=sides, **limits)
    designs = [result.choose(index=row) for row in range(len(x))]
    priced = [design for design in designs if design.gains["y >= 1"][0] is not None]
    assert len(priced) > 70 and max(design.f[0] for design in priced) < 0.85
    for design in priced:
        step = design.steps["y >= 1"]
        slack = 1 - design.f[0]
        assert design.gains["y >= 1"] == pytest.approx([(slack - (slack**2 + step) ** 0.5) / step, -1], rel=0.12)
    assert "No price y >= 1: The design is at an end" in " ".join(str(designs[-1]).split())


def test_no_price_is_given_where_its_constraint_is_about_to_let_go():
    pull = np.maximum(0.5 - T, 0)[:, None]
    slack = np.maximum(T - 0.5, 0)[:, None]
    sides = {"y <= 1": {"left": (1 - slack[:, 0]).tolist(), "right": [1] * len(T)}}
    limits = {"inequalities": ["y <= 1"], "g": -slack, "multipliers": pull, "sides": sides}
    result = result_of(np.c_[T, 1 - T], normals=np.ones((len(T), 2)), **limits)
    assert result.choose(index=20).gains["y <= 1"] == pytest.approx([-0.3, -0.3])
    assert "stops binding" in result.choose(index=47).caveats["y <= 1"]
