"""Fronts and suggestions from a table of observations."""

import re

import moocore
import numpy as np
import pandas as pd
import pytest

import mmdn
from mmdn.problems.observation_checks import MOST_ROWS

pytestmark = pytest.mark.slow

# The Pareto set is b = 0.3, and the front is loss = 1 / a.
PROBLEM = {
    "variables": [{"name": "a", "lower": 1, "upper": 4}, {"name": "b", "lower": 0, "upper": 1}],
    "outputs": ["loss", "heat"],
    "definitions": {"twice": "2 * loss"},
    "objectives": [{"name": "size", "formula": "a"}, {"name": "gain", "formula": "-loss", "sense": "max"}],
    "constraints": ["heat <= 3.8"],
}
QUICK = {"mu": 20, "n1": 15, "seed": 1}


def run(a, b):
    return {"a": a, "b": b, "loss": 1 / a + (b - 0.3) ** 2, "heat": a + b}


def rows(count, seed=0):
    return [run(*design) for design in np.random.default_rng(seed).uniform([1, 0], [4, 1], (count, 2)).tolist()]


def suggested(observations, count=6, problem=PROBLEM, **settings):
    return mmdn.solve(problem, observations=observations, suggest=count, **QUICK | settings)


def test_the_front_is_predicted_with_its_uncertainty_and_the_known_stays_exact():
    table = rows(40)
    result = suggested(table)
    predicted, truth = result.prediction, pd.DataFrame([run(*x) for x in result.x])
    assert len(result.x) == 20 and not result.settled and not result.warnings
    assert np.array_equal(result.f[:, 0], result.x[:, 0]) and not predicted.f_std[:, 0].any()
    assert (abs(result.f[:, 1] + truth.loss) <= 4 * predicted.f_std[:, 1]).all() and predicted.f_std.max() < 0.02
    assert abs(result.x[truth.heat < 3.79, 1] - 0.3).max() < 0.02
    assert result.definitions["twice"] == pytest.approx(2 * np.array(result.outputs["loss"]))
    assert all(model.trusted and model.error < 0.01 for model in predicted.models)

    seen = pd.DataFrame(table).query("heat <= 3.8")
    assert predicted.observed.best == seen.index[moocore.is_nondominated(seen[["a", "loss"]].to_numpy())].tolist()
    assert abs(result.suggestions[:, 1] - 0.3).max() < 0.31 and (result.suggestions.sum(axis=1) <= 3.8).all()
    again = suggested(pd.DataFrame(table))
    assert np.array_equal(again.suggestions, result.suggestions)
    assert mmdn.Result.model_validate_json(result.model_dump_json()).prediction.observed.best == predicted.observed.best


def test_a_model_of_noise_is_not_trusted():
    rng = np.random.default_rng(0)
    result = suggested([row | {"loss": rng.normal()} for row in rows(30)], 0)
    assert [model.trusted for model in result.prediction.models] == [False, True] and result.suggestions is None
    assert any("'loss' cannot be trusted" in warning for warning in result.warnings)


def test_many_variables_do_not_make_noise_look_predictable():
    rng, names = np.random.default_rng(0), [f"v{index}" for index in range(12)]
    problem = {
        "variables": [{"name": name, "lower": 0, "upper": 1} for name in names],
        "outputs": list("pqrs"),
        "objectives": [{"name": "one", "formula": "p + q"}, {"name": "two", "formula": "r + s"}],
    }
    table = pd.DataFrame(rng.random((20, 16)), columns=[*names, *"pqrs"])
    assert max(model.explained for model in suggested(table, 0, problem, n2=0).prediction.models) < 0.3


def test_a_front_far_from_every_row_is_called_so():
    result = suggested([row for row in rows(100) if row["b"] > 0.75], 0)
    assert any("far ahead of every row" in warning for warning in result.warnings)


def test_a_first_plan_fills_the_space_within_the_known_constraints_and_goes_on_from_waiting_rows():
    first = suggested(None, 10)
    assert first.stop_reason == "too_few_rows" and not len(first.x) and "no front yet" in first.warnings[0]
    more = suggested([{"a": a, "b": b} for a, b in first.suggestions], 10)
    assert more.prediction.observed.status == ["waiting"] * 10
    shares = (np.vstack([first.suggestions, more.suggestions]) - [1, 0]) / [3, 1]
    assert np.diff(np.sort(shares, axis=0), axis=0).max() < 0.13

    mixture = PROBLEM | {"constraints": ["a + 2*b == 3.5", "b >= 0.2"]}
    for table in ([], rows(15)):
        a, b = suggested(table, problem=mixture).suggestions.T
        assert len(a) == 6 and a + 2 * b == pytest.approx(3.5, abs=1e-5) and b.min() >= 0.2


def test_suggestions_keep_away_from_failed_regions_and_waiting_rows():
    table = [row | {"loss": None} if row["a"] < 2 else row for row in rows(40)]
    result = suggested(table)
    assert result.suggestions[:, 0].min() > 1.85 and result.x[:, 0].min() > 1.8
    assert result.inequalities == ["heat <= 3.8"] and result.g.shape == result.multipliers.shape == (20, 1)
    later = suggested(table + [{"a": a, "b": b} for a, b in result.suggestions]).suggestions
    apart = np.linalg.norm(later[:, None] - result.suggestions, axis=2).min(axis=1)
    assert apart.min() > 0.005 and np.median(apart) > 0.05  # The front's end, beside the failures, draws a second try.


# The dearest metal has the least loss, which only a run can show.
METALS = PROBLEM | {
    "variables": [*PROBLEM["variables"], {"name": "metal", "options": {"tin": {"price": 1}, "gold": {"price": 9}}}],
    "objectives": [{"name": "cost", "formula": "a + metal.price"}, {"name": "lost", "formula": "loss"}],
}


def run_metal(a, b, metal):
    return run(a, b) | {"metal": ["tin", "gold"][int(metal)], "loss": run(a, b)["loss"] * (1 - 0.8 * metal)}


def test_an_option_that_no_row_has_is_named_and_tried_and_its_branch_is_found():
    table = [run_metal(row["a"], row["b"], 0) for row in rows(30)]
    first = suggested(table, 4, METALS)
    assert any("No run has tried metal = 'gold'" in warning for warning in first.warnings)
    assert first.suggestions[:, 2].sum() == 1

    waiting = suggested([*table, {"a": 2, "b": 0.3, "metal": "gold"}], 4, METALS)
    assert any("'gold'" in warning for warning in waiting.warnings) and not waiting.suggestions[:, 2].any()

    later = suggested(table + [run_metal(*x) for x in first.suggestions], 0, METALS)
    assert not any("No run has tried" in warning for warning in later.warnings) and later.x[:, 2].any()


def test_a_long_list_of_untried_options_does_not_take_the_runs():
    metal = {"name": "metal", "options": {"tin": {"price": 1}} | {f"alloy {n}": {"price": 9} for n in range(99)}}
    problem = METALS | {"variables": [*PROBLEM["variables"], metal]}
    result = suggested([run_metal(row["a"], row["b"], 0) for row in rows(30)], 2, problem)
    assert "more, at least" in result.warnings[-1] and not result.suggestions[:, 2].any()


def test_a_variable_that_never_changed_is_named_and_changed():
    result = suggested([run(row["a"], 0.8) for row in rows(20)], 2)
    assert any("No run has tried another 'b'" in warning for warning in result.warnings)
    assert abs(result.suggestions[0, 1] - 0.8) > 0.1


def test_what_the_known_constraints_rule_out_is_not_missed():
    problem = METALS | {"constraints": ["metal.price <= 5", "b == 0.3"]}
    result = suggested([run_metal(row["a"], 0.3, 0) for row in rows(20)], 4, problem)
    assert not result.warnings and result.suggestions[:, 1:] == pytest.approx(np.tile([0.3, 0], (4, 1)), abs=1e-5)


def test_failed_runs_are_named_as_a_cause_of_too_few_rows():
    (warning,) = suggested([row | {"loss": None} for row in rows(12)], 0).warnings
    assert "failed do not count: 12 rows" in warning and "with suggest" in warning


@pytest.mark.parametrize(("count", "factor"), [(20, 0.1), (40, 0.5), (40, 10), (300, -1)])
def test_mistyped_cells_are_named_with_what_the_other_rows_predict(count, factor):
    table = [{"a": 2, "b": 0.5}, *rows(count)]
    right = table[4]["loss"]
    table[4]["loss"] *= factor
    table[9]["heat"] *= factor
    warning = suggested(table, 0, n2=0).warnings[0]
    assert re.findall(r"row (\d+) has (\w+)", warning) == [("5", "loss"), ("10", "heat")]
    assert float(re.search(r"predict ([\d.]+),", warning)[1]) == pytest.approx(right, rel=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_noise_is_not_taken_for_a_typing_error(seed):
    rng = np.random.default_rng(seed)
    table = [row | {"loss": row["loss"] + rng.normal(0, 0.05)} for row in rows(100, seed)]
    assert not any("other rows" in warning for warning in suggested(table, 0, n2=0).warnings)


def test_a_flag_is_no_typing_error_and_rows_beyond_a_bound_do_vary():
    table = [run(row["a"], row["b"] + 1) | {"heat": 5 * (row["a"] > 3)} for row in rows(60)]
    assert not re.search("other rows|No run has", " ".join(suggested(table, 0, n2=0).warnings))


def test_a_penalty_counts_as_a_failed_run():
    result = suggested([row | {"loss": 1e30} if row["b"] > 0.7 else row for row in rows(30)])
    assert "count as failed" in result.warnings[-1] and result.prediction.models[0].error < 0.02
    assert result.suggestions[:, 1].max() < 0.7


def test_repeats_and_rows_outside_the_bounds_or_with_gaps_are_used():
    rng = np.random.default_rng(1)
    table = [row | {"loss": row["loss"] + rng.normal(0, 0.01)} for row in rows(15) * 3]
    result = suggested([run(0.8, 0.3), {"a": 2, "b": 0.3, "loss": 0.5, "note": "no sensor"}, *table])
    observed, (loss, heat) = result.prediction.observed, result.prediction.models
    assert observed.status[:2] == ["outside", "incomplete"] and min(observed.best) > 1
    assert (loss.rows, heat.rows) == (47, 46) and loss.noise == pytest.approx(0.01, rel=0.5)
    assert (result.suggestions >= [1, 0]).all()


def test_discrete_designs_are_legal_and_never_repeated():
    problem = PROBLEM | {
        "variables": [{"name": "a", "values": [1, 1.5, 2.5, 4]}, {"name": "kind", "options": ["x", "y", "z"]}],
        "constraints": [],
    }
    table, labels = [], ["x", "y", "z"]
    for expected in (7, 5, 0):
        result = suggested(table, 7, problem)
        assert len(result.suggestions) == expected
        table += [{"a": a, "kind": labels[int(k)], "loss": 1 / a + (k != 1), "heat": 2} for a, k in result.suggestions]
    assert len({(row["a"], row["kind"]) for row in table}) == 12 and "0 suggestions and not 7" in result.warnings[-1]
    assert result.x.tolist() == [[1, 1], [1.5, 1], [2.5, 1], [4, 1]]


def test_suggestions_follow_a_region():
    assert (
        abs(suggested(rows(30), region={"lower": [2, None], "upper": [2.5, None]}).suggestions[:, 0] - 2.25) < 0.26
    ).all()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"observations": [{"a": 1}]}, "Row 1 of observations has no 'b'"),
        ({"observations": [{"a": 1, "b": 0, "los": 1}]}, "Did you mean 'los'"),
        ({"observations": [{"a": 1, "b": "low"}]}, "not a finite number"),
        ({"observations": [{"a": 1, "b": 0, "loss": "high"}]}, "'failed' for a failed run"),
        ({"observations": [[1, 0, 1, 1]]}, "list of objects"),
        ({"observations": rows(1) * (MOST_ROWS + 1)}, "at most 2,000"),
        ({"observations": "no such.csv"}, "Cannot read"),
        ({"max_evaluations": 100}, "runs nothing"),
        ({"variant": "published"}, "published"),
        ({"problem": "zdt1", "suggest": 5}, "outputs"),
        ({"problem": "zdt1", "observations": rows(1)}, "nothing to measure"),
        ({"problem": PROBLEM | {"variables": [{"name": "a"}]}}, "needs both bounds"),
    ],
)
def test_mistakes_are_named(given, words):
    with pytest.raises(mmdn.InputError, match=words):
        mmdn.solve(**{"problem": PROBLEM} | given)


@pytest.mark.parametrize(("count", "digits"), [(20, 3), (50, 4)])
def test_suggestions_get_one_more_digit_once_there_are_many_runs(count, digits):
    x = suggested(rows(count), 4).suggestions
    assert np.array_equal(x, x.round(digits)) and not np.array_equal(x, x.round(digits - 1))
