"""A result's own views: its repr, tables, plot and file."""

import io
import json
import sys
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from mmdn import InputError, Progress, Result
from mmdn.files.observations import read_observations
from mmdn.files.point_sets import read_point_set
from mmdn.problems.description import Description
from mmdn.problems.kinds import Kind
from mmdn.results.bar import progress_bar
from mmdn.results.plot import plot_front
from tests.support.results import predicted_result, result_of

pytestmark = pytest.mark.filterwarnings("error")

RELEASED = Path(__file__).parents[2] / "compatibility/databases/0002.json"
HOSTILE = "<img src=x onerror=alert(1)> $\\x{$ \x1b[2J"
NOISE = 1e-13 * np.random.default_rng(0).random((4, 2))


def bolts(**fields):
    kinds = [Kind(type="choice", labels=["steel", "brass"]), Kind(type="integer"), Kind()]
    defaults = {
        "x": [[0, 4, 0.1], [1, 6, 1 / 3], [1, 9, 0.9]],
        "variables": ["metal", "count", "t"],
        "kinds": kinds,
        "objectives": ["mass", "t"],
        "inequalities": ["heat <= 85"],
        "g": [[-46.2], [-5], [0]],
        "definitions": {"heat": [38.8, 80, 85], "mass": [1, 10, 100], "T": [None, 2, 3]},
        "settled": True,
    }
    return result_of([[1, 9], [10, 2], [100, 1]], **defaults | fields)


def described(result):
    bounds = [(None, None)] * len(result.variables)
    outputs = result.prediction.outputs if result.prediction else []
    return Description(
        bounds=bounds, outputs=outputs, **result.model_dump(include=set(Description.model_fields) - {"outputs"})
    )


def axes(**options):
    return Figure().add_subplot(**options)


ODD = {
    "infeasible": (
        result_of(np.add([123.456, 7], NOISE), feasible=False, g=np.ones((4, 1)), inequalities=["r >= 11"]),
        "feasible",
    ),
    "cut short": (result_of([[0, 1], [1, 0]], stop_reason="max_seconds"), "settled"),
    "one point": (result_of([[3, 4]], settled=True, stop_reason="single_point"), None),
    "predicted": (predicted_result(), "predicted drag"),
    "no rows": (Result.model_validate_json(predicted_result(0).model_dump_json()), "predicted drag"),
}


@pytest.mark.parametrize(
    ("kind", "in_text", "in_plot"),
    [
        ("infeasible", "4 infeasible points", "no feasible point"),
        ("cut short", "the time ran out", "not settled: the time ran out"),
        ("one point", "1 point in", "a single point"),
        ("predicted", "4 predicted points", "predicted, not measured"),
        ("no rows", "no front yet", "no front yet"),
    ],
)
def test_an_odd_result_looks_like_what_it_is(kind, in_text, in_plot):
    result, column = ODD[kind]
    assert in_text in repr(result) and in_text in str(result) and in_text in result._repr_html_()
    assert in_plot in result.plot(ax=axes()).get_title() and in_plot in plot_front(result, "svg").decode()
    table = pd.read_csv(io.StringIO(result.to_csv()))
    assert len(table) == len(result.to_frame()) == len(result.f)
    assert column in table if column else list(table) == ["x1", "f1", "f2"]


def test_the_repr_is_short_whatever_the_size():
    result = result_of(np.random.default_rng(0).dirichlet(np.ones(3), 2000), x=np.zeros((2000, 500)))
    assert len(repr(result).splitlines()) < 12 and len(result._repr_html_()) < 20_000
    assert len(repr(result.choose()).splitlines()) < 45
    for nested in result.start, predicted_result(300).prediction:
        assert len(repr(nested)) < 1500


def test_names_stay_text():
    class Tags(HTMLParser):
        def handle_starttag(self, tag, attributes):
            assert tag in ("div", "p", "strong", "span", "table", "thead", "tbody", "tr", "th", "td")

    names = {"name": HOSTILE, "objectives": [HOSTILE, "b"], "inequalities": [HOSTILE], "warnings": [HOSTILE]}
    result = bolts(**names, kinds=[Kind(type="choice", labels=[HOSTILE, "b"]), Kind(), Kind()])
    for shown in result, result.choose(index=0):
        Tags().feed(shown._repr_html_())
        assert "&lt;img" in shown._repr_html_() and "\x1b" not in repr(shown)
    result.plot("metal", color=HOSTILE, ax=axes()).figure.savefig(io.BytesIO(), format="svg")


def test_the_frame_has_labels_whole_numbers_and_definitions():
    frame = bolts().to_frame()
    assert list(frame) == ["metal", "count", "t", "mass", "t (objective)", "heat <= 85", "heat", "T"]
    assert list(frame["metal"]) == ["steel", "brass", "brass"] and frame["count"].dtype == np.int64
    assert frame["heat"][0] == 38.8 and np.isnan(frame["T"][0])
    predicted = predicted_result()
    assert list(predicted.to_frame()["std of drag"]) == list(predicted.prediction.f_std[:, 0])
    assert str(predicted.to_frame()).startswith("predicted")


@pytest.mark.parametrize("result", [bolts(), bolts(feasible=False), predicted_result()])
def test_the_csv_is_a_start(result, tmp_path):
    result.to_csv(tmp_path / "front.csv")
    assert np.array_equal(read_point_set((tmp_path / "front.csv").read_bytes(), "start", described(result)), result.x)


def test_suggestions_read_back_as_waiting_rows_and_predictions_not_at_all():
    result = predicted_result()
    rows = read_observations(result.to_csv(suggestions=True).encode(), described(result)).rows
    assert rows == [{"span": 1.25, "skin": "=carbon"}, {"span": 1.75, "skin": "steel"}]
    assert result.to_frame(suggestions=True).dropna(axis=1).to_dict("records") == rows
    with pytest.raises(InputError):
        read_observations(result.to_csv().encode(), described(result))


@pytest.mark.parametrize("result", [bolts(name="Ω"), *(result for result, _ in ODD.values())])
def test_a_saved_result_comes_back_exactly(result, tmp_path):
    result.save(tmp_path / "a.json")
    loaded = Result.load(str(tmp_path / "a.json"))
    assert loaded == result != bolts()
    assert (loaded.f.shape, loaded.x.tobytes()) == (result.f.shape, result.x.tobytes())


def test_the_releases_results_open(tmp_path):
    replies = [reply for path, reply in json.loads(RELEASED.read_text())["replies"].items() if path.endswith("/result")]
    stored = [reply for reply in replies if "f" in reply]
    assert stored
    for reply in stored:
        (tmp_path / "old.json").write_text(json.dumps(reply), encoding="utf-16")
        result = Result.load(tmp_path / "old.json")
        assert result.f.tolist() == reply["f"] and f"{len(result.f)} " in repr(result) and repr(result.choose())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "Cannot read"),
        (bolts().to_csv().encode(), "it is not JSON"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "it is not text"),
        (bolts().model_dump_json()[:99].encode(), "damaged"),
        (b'{"variables": [], "objectives": []}', "it holds a problem"),
        (b'{"status": "queued", "links": {}}', "it describes a job"),
        (b"[1]", "no `x` and `f`"),
        (b'{"x": [[1]], "f": [[1, 2]]}', "required"),
        (bolts().model_dump_json().replace('"mass","t"', '"mass"').encode(), "differ in number"),
    ],
)
def test_a_wrong_file_is_called_what_it_is(tmp_path, content, words):
    if content:
        (tmp_path / "a.json").write_bytes(content)
    with pytest.raises(InputError, match=r"a\.json") as caught:
        Result.load(tmp_path / "a.json")
    assert words in caught.value.message


def test_any_column_on_an_axis_or_as_colour():
    ax = bolts().plot("heat", "mass", color="count", log="mass", ax=axes())
    (points,) = ax.collections
    assert points.get_offsets().tolist() == [[38.8, 1], [80, 10], [85, 100]]
    assert len(np.unique(points.get_facecolors(), axis=0)) == 3 and ax.figure.axes[1].get_ylabel() == "count"
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_yscale()) == ("heat", "linear", "log")
    ax = bolts().plot(y="metal", ax=axes())
    assert (ax.get_xlabel(), [tick.get_text() for tick in ax.get_yticklabels()]) == ("mass", ["steel", "brass"])


@pytest.mark.parametrize(("count", "kind"), [(2, "rectilinear"), (3, "3d"), (7, "rectilinear")])
def test_a_new_figure_for_any_number_of_objectives_takes_a_second_result(count, kind):
    pyplot.switch_backend("agg")
    f = np.random.default_rng(0).dirichlet(np.ones(count), 9)
    ax = result_of(f, name="Before", settled=True).plot(log=True)
    assert result_of(f + 0.1).plot(ax=ax, label="After", log=True) is ax is pyplot.gca() and ax.name == kind
    assert [text.get_text() for text in ax.get_legend().texts] == ["Before", "After (not settled)"]
    ax.clear()
    assert result_of(f, name="Anew").plot(ax=ax).get_title().startswith("Anew")
    pyplot.close(ax.figure)


def test_an_axis_is_not_fitted_to_rounding_noise():
    ax = ODD["infeasible"][0].plot(ax=axes())
    assert np.ptp(ax.get_xlim()) > 1 and np.ptp(ax.get_ylim()) > 0.1


def test_a_prediction_has_error_bars_and_the_observed_rows():
    result = predicted_result()
    ax = result.plot(ax=axes())
    widths = [np.ptp(bar[:, 0]) for bar in ax.containers[0].lines[2][0].get_segments()]
    assert widths == pytest.approx(2 * result.prediction.f_std[:, 0])
    drawn = {each.get_label(): each.get_offsets().tolist() for each in ax.collections}
    assert (drawn["Best observed"], drawn["Observed"]) == ([[4.1, 10], [2.6, 15]], [[2.9, 20]])


def test_a_prediction_has_error_bars_in_space_too():
    wing = predicted_result().model_dump()
    evidence = wing["prediction"] | {"f_std": [[0.3, 0, 0]] * 4}
    evidence["observed"]["f"] = [[*row, 1] for row in evidence["observed"]["f"]]
    result = result_of(np.column_stack([wing["f"], np.arange(4)]), x=wing["x"], prediction=evidence)
    ax = result.plot(ax=axes(projection="3d"))
    ax.figure.draw_without_rendering()
    assert len(ax.containers[0].lines[2][0].get_segments()) == 4


@pytest.mark.parametrize(
    ("options", "words"),
    [({"x": "haet"}, "Did you mean 'heat'"), ({"color": 3}, "nothing named 3"), ({"log": "heat <= 85"}, "-46.2")],
)
def test_mistakes_in_a_plot(options, words):
    with pytest.raises(InputError, match=words):
        bolts().plot(**options, ax=axes())


@pytest.mark.parametrize("notebook", [False, True])
def test_the_bar_moves_where_it_is_seen(capsys, monkeypatch, notebook):
    if notebook:
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    with progress_bar() as move:
        move(Progress(phase="newton", iteration=1, fraction=0.5, round=2, seconds_left=600))
    shown = capsys.readouterr()[0 if notebook else 1]
    assert "newton     50%|" in shown and "round 2, about 10 min left" in shown
