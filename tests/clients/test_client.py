"""`mmdn.Client` against a real service."""

import signal
import socket
import subprocess
import sys
from threading import Event

import httpx
import numpy as np
import pandas as pd
import pytest

import mmdn
from tests.support.deployment import LONG_JOB, SMALL_JOB

LINE = """\
bounds = [(0, 1)]
top = float(open("top.txt").read())
def objectives(x):
    return float(x[0]), top - x[0]
"""
QUICK = {"mu": 6, "n1": 3, "n2": 0, "seed": 1}
BAR = {
    "variables": [
        {"name": "metal", "options": {"steel": {"k": 1}, "brass": {"k": 2}}},
        {"name": "t", "lower": 0, "upper": 1},
    ],
    "objectives": [{"name": "cost", "formula": "metal.k + t"}, {"name": "sag", "formula": "4 - metal.k - t"}],
}


@pytest.fixture
def client(service, monkeypatch):
    monkeypatch.delenv("MMDN_API_KEY", raising=False)
    return mmdn.Client(service.url)


def newest(api):
    return api.get("/v1/jobs").json()["items"][0]


def test_a_dataframe_of_points_is_read_by_its_names_if_it_has_the_problems(client):
    only_start = {"n1": 0, "n2": 0, "survey": False}
    bars = pd.DataFrame({"t": [0.25, 0.5], "metal": ["steel", "brass"]})
    assert client.solve(BAR, start=bars, **only_start).x.tolist() == [[0, 0.25], [1, 0.5]]
    for titles, point in (["x2", "x1"], [0.5, 0.25]), (["a", "b"], [0.25, 0.5]):
        start = pd.DataFrame([[0.25, 0.5]], columns=titles)
        assert client.solve("two_spheres", start=start, **only_start).x.tolist() == [point]


def test_it_returns_the_jobs_result_and_can_go_on_from_it(client, api):
    seen = []
    result = client.solve(**SMALL_JOB | {"mu": np.int64(20), "n_var": np.int64(4)}, name="First", progress=seen.append)
    assert result == mmdn.Result(**api.get(f"/v1/jobs/{client.last_job}/result").json() | {"name": "First"})
    assert seen and all(isinstance(now, mmdn.Progress) for now in seen)
    for start in client.last_job, result, result.x:
        again = client.solve(**SMALL_JOB | {"n1": 0, "n2": 0}, start=start)
        assert {*map(tuple, again.x)} == {*map(tuple, result.x)}


def test_a_start_keeps_its_options_if_their_order_changes(client):
    result = client.solve(BAR, **QUICK)
    metal, t = BAR["variables"]
    turned = BAR | {"variables": [metal | {"options": dict(reversed(metal["options"].items()))}, t]}
    again = client.solve(turned, start=result, **QUICK | {"n1": 0})
    assert sorted(again.f[:, 0]) == pytest.approx(sorted(result.f[:, 0]))


def test_a_python_file_with_data_leaves_no_upload(client, api, tmp_path):
    (tmp_path / "line.py").write_text(LINE)
    (tmp_path / "top.txt").write_text("7")
    before = api.get("/v1/problems").json()
    result = client.solve(tmp_path / "line.py", data=tmp_path / "top.txt", **QUICK)
    assert result.f.sum(axis=1) == pytest.approx(7)
    with pytest.raises(mmdn.InputError) as caught:
        client.solve(str(tmp_path / "line.py"))
    assert caught.value.line == 2
    assert api.get("/v1/problems").json() == before


def test_observations_as_rows_a_frame_or_a_file(client, tmp_path):
    wing = {
        "variables": [{"name": "span", "lower": 1, "upper": 2}],
        "outputs": ["drag"],
        "objectives": [{"name": "drag", "formula": "drag"}, {"name": "cost", "formula": "span"}],
    }
    rows = [{"span": np.float32(1), "drag": np.int64(4)}, {"span": 1.5, "drag": "failed"}, {"span": 2}]
    frame = pd.DataFrame(rows).assign(day=pd.Timestamp("2020-01-01"))
    frame.to_csv(tmp_path / "runs.csv")
    for observations in rows, frame, tmp_path / "runs.csv":
        result = client.solve(wing, observations=observations)
        assert result.prediction.observed.status == ["feasible", "failed", "waiting"]


@pytest.mark.parametrize(
    ("problem", "options", "field", "words"),
    [
        (lambda x: x, {}, "problem", "Functions cannot be sent"),
        ("missing.py", {}, "problem", "Cannot read missing.py"),
        ("zdt", {}, "problem", "Did you mean"),
        ("zdt1", {"pop_size": 40}, "pop_size", "mu"),
        ("zdt1", {"workers": 2}, "workers", "on this machine"),
        ("zdt1", {"data": ["a.csv"]}, "data", "Only a Python file"),
        ("zdt1", {"start": [[0, np.nan]]}, "start", "finite"),
        ("zdt1", {"start": [[0, 1]]}, "start", "30 variables"),
        ("zdt1", {"observations": 3}, "observations", "DataFrame"),
        ("zdt1", {"progress": "yes"}, "progress", "True"),
    ],
)
def test_mistakes(client, problem, options, field, words):
    with pytest.raises(mmdn.InputError) as caught:
        client.solve(problem, **options)
    assert caught.value.field == field and words in caught.value.message


def test_all_mistakes_of_formulas_come_at_once(client):
    with pytest.raises(mmdn.InputError) as caught:
        client.solve(BAR | {"constraints": ["a <= 1", "b <= 1"]})
    assert [each.field for each in caught.value.errors] == ["constraints.0", "constraints.1"]


def test_a_service_that_is_away_and_secrets_that_stay_hidden():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        client = mmdn.Client(f"http://me:secret@127.0.0.1:{unused.getsockname()[1]}", "secret")
        with pytest.raises(mmdn.ServiceError, match="No answer") as caught:
            client.solve("zdt1")
    assert caught.value.unavailable and "secret" not in f"{client!r} {caught.value}"


def test_a_lost_reply_makes_no_second_job(client, api, monkeypatch):
    send, lost = httpx.Client.send, []

    def lose_the_first_reply(self, request, **options):
        reply = send(self, request, **options)
        if request.method == "POST" and not lost:
            lost.append(reply.json()["id"])
            raise httpx.ReadError("reset")
        return reply

    monkeypatch.setattr(httpx.Client, "send", lose_the_first_reply)
    client.solve(**SMALL_JOB)
    assert [client.last_job] == lost == [newest(api)["id"]]


@pytest.mark.parametrize("way", ["event", "interrupt"])
def test_finishing_early(client, way):
    finish, usual = Event(), signal.signal(signal.SIGINT, signal.default_int_handler)

    def end(now):
        if now.phase == "search" and not finish.is_set():
            finish.set()
            if way == "interrupt":
                signal.raise_signal(signal.SIGINT)

    try:
        result = client.solve(**LONG_JOB, progress=end, finish=finish if way == "event" else None)
    finally:
        assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler
    assert result.stop_reason == "finished"


def test_an_error_in_the_callback_cancels_the_job(client, api):
    with pytest.raises(ZeroDivisionError):
        client.solve(**LONG_JOB, progress=lambda now: 1 / 0)
    assert newest(api)["status"] == "cancelled"


def test_a_job_that_someone_else_cancels(client, api):
    with pytest.raises(mmdn.ServiceError, match="was cancelled") as caught:
        client.solve(**LONG_JOB, progress=lambda now: api.post(newest(api)["links"]["cancel"]))
    assert not caught.value.unavailable


def test_a_client_and_a_saved_result_need_nothing_heavy(service, tmp_path):
    code = f"""
import sys, mmdn
mmdn.Client({service.url!r}).solve(**{SMALL_JOB}).save({str(tmp_path / "a.json")!r})
result = mmdn.Result.load({str(tmp_path / "a.json")!r})
repr(result), result._repr_html_(), result.to_csv(), repr(result.choose()), mmdn.__version__
print(sorted({{"jax", "pandas", "matplotlib"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True, timeout=120) == "[]\n"
