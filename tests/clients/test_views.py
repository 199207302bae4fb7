import json
from contextlib import ExitStack
from html import escape
from xml.etree import ElementTree

import numpy as np
import pytest
from sqlalchemy import update

from app.store import queue
from app.store.tables import api_keys
from mmdn.problems.formulas.spec import EXAMPLE
from tests.support.deployment import LONG_JOB, SMALL_JOB
from tests.support.in_process import api_client, new_key
from tests.support.results import predicted_result, result_of

VIEWS = ("plot.svg", "plot.png", "choice", "insights", "report.html", "suggestions.csv", "true-front", "events")
HOSTILE = "<script>alert(1)</script> $x$"


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    """An API without a worker, and the path of its one result: a can's least metal against its most volume."""
    with api_client(tmp_path_factory.mktemp("views")) as api:
        request = {"problem": EXAMPLE | {"name": HOSTILE}, "true_front": [[10, 0], [12, 80], [20, 100]]}
        path = api.post("/v1/jobs", json=request).json()["links"]["self"]
        result = result_of(
            [[10, 0], [12, 80], [15, 92], [20, 100]],
            objectives=["metal", HOSTILE],
            maximize=[False, True],
            normals=[[60, -1], [10, -1], [2, -1], [1, -1]],
        )
        with api.services.database.write() as connection:
            queue.save_result(connection, queue.claim_job(connection, 60), result)
        yield api, path


def events(reply):
    """The (name, data) pairs of a stream, as they come."""
    for line in reply.iter_lines():
        field, _, value = line.partition(": ")
        if field == "event":
            name = value
        elif field == "data":
            yield name, json.loads(value)


def test_plots_keep_names_as_text(idle):
    api, path = idle
    svg, png = api.get(f"{path}/plot.svg"), api.get(f"{path}/plot.png")
    assert svg.headers["content-type"] == "image/svg+xml"
    assert {"default-src 'none'", "sandbox"} <= set(svg.headers["content-security-policy"].split("; "))
    tree = ElementTree.fromstring(svg.content)
    assert not tree.findall(".//{*}script")
    assert {HOSTILE, f"{HOSTILE} (maximised)", "True front"} <= {text.text for text in tree.findall(".//{*}text")}
    api.patch(path, json={"name": "Tall cans"})
    assert "Tall cans" in api.get(f"{path}/plot.svg").text
    assert png.headers["content-type"] == "image/png" and png.content.startswith(b"\x89PNG")


def test_the_report_and_the_plot_mark_the_choice(idle):
    api, path = idle
    query = {"weights": "3,1", "upper": "16,", "shortlist": "2-3", "notes": [HOSTILE]}
    reply = api.get(f"{path}/report.html", params=query)
    assert {"default-src 'none'", "sandbox"} <= set(reply.headers["content-security-policy"].split("; "))
    assert "<script" not in reply.text and f"<td>{escape(HOSTILE)}</td>" in reply.text
    chosen = api.get(f"{path}/choice", params=query).json()["index"]
    assert f"<th>Design {chosen + 1}, chosen</th><th>Design 3</th><th>Design 4</th>" in reply.text
    assert "metal: at most 16" in reply.text and f"POST {path}/rerun" in reply.text
    assert api.get(f"{path}/insights").json()["variables"] == [{"name": "x1", "role": "trades", "least": 0, "most": 3}]
    assert "Chosen" in api.get(f"{path}/plot.svg?index=1").text
    for view, field in ("plot.svg", "index"), ("plot.png", "shortlist"), ("report.html", "shortlist"):
        refusal = api.get(f"{path}/{view}?{field}=4")
        assert (refusal.status_code, refusal.json()["field"]) == (422, field)


@pytest.mark.parametrize(
    ("query", "method", "index"),
    [
        ("", "knee", 1),
        ("method=knee&weights=&target=&lower=,", "knee", 1),
        ("method=weights&weights=0,1", "weights", 3),
        ("weights=1&weights=0", "weights", 0),
        ("weights=0,1&upper=16,", "weights", 2),
        ("target=,91", "target", 2),
        ("index=2", "index", 2),
        ("weights=1,0&rows=2-3,1", "weights", 1),
        ("rows=3", "knee", 3),
        ("target=10,&lower=&lower=95", "target", 3),
    ],
)
def test_choice(idle, query, method, index):
    api, path = idle
    choice = api.get(f"{path}/choice?{query}").json()
    assert (choice["method"], choice["index"]) == (method, index)
    assert choice["tradeoffs"][0][1] == [None, 10, 2, None][index]  # The ends have no rate.


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("method=best", "method"),
        ("method=weights", "weights"),
        ("weights=1,2,3", "weights"),
        ("weights=1,2&target=1,2", "target"),
        ("target=1,many", "target.1"),
        ("lower=nan,1", "lower.0"),
        ("upper=9,", "upper"),
        ("index=4", "index"),
        ("rows=2-1", "rows"),
        ("rows=0-999999999", "rows"),
        ("rows=1,,2", "rows"),
    ],
)
def test_a_bad_choice_names_its_field(idle, query, field):
    api, path = idle
    reply = api.get(f"{path}/choice?{query}")
    assert (reply.status_code, reply.json()["field"]) == (422, field)


def test_a_plan_has_suggestions_and_plots_but_no_choice(tmp_path):
    with api_client(tmp_path) as api:
        path = api.post("/v1/jobs", json={"problem": EXAMPLE}).json()["links"]["self"]
        with api.services.database.write() as connection:
            queue.save_result(connection, queue.claim_job(connection, 60), predicted_result(0))
        assert api.get(f"{path}/suggestions.csv").text.split() == ["span,skin,drag", "1.25,'=carbon,", "1.75,steel,"]
        assert [api.get(f"{path}/{view}").status_code for view in ("plot.svg", "result.csv", "choice")] == [
            200,
            200,
            422,
        ]


def test_true_fronts_are_there_before_the_result(idle):
    api, _ = idle

    def front(**request):
        path = api.post("/v1/jobs", json=request).json()["links"]["self"]
        assert [api.get(f"{path}/{view}").status_code for view in VIEWS[:4]] == [409] * 4
        return api.get(f"{path}/true-front").json()["f"]

    f1, f2 = np.array(front(problem="zdt1")).T
    assert (len(f1), f1[0], f1[-1]) == (2000, 0, 1)
    np.testing.assert_allclose(f2, 1 - np.sqrt(f1), atol=1e-5)
    sphere = np.array(front(problem="dtlz2", n_obj=4))
    assert sphere.shape == (2000, 4)
    np.testing.assert_allclose(np.linalg.norm(sphere, axis=1), 1)
    assert front(problem="zdt1", true_front=[[3, 4]]) == [[3, 4]]
    assert front(problem="welded_beam") is None and front(problem=EXAMPLE) is None


def test_views_are_their_owners_alone(tmp_path):
    with api_client(tmp_path) as api:
        owner, other = new_key(api, "owner"), new_key(api, "other")
        path = api.post("/v1/jobs", json=SMALL_JOB, headers=owner).json()["links"]["self"]
        assert {api.get(f"{path}/{view}", headers=other).status_code for view in VIEWS} == {404}
        assert {api.get(f"{path}/{view}").status_code for view in VIEWS} == {401}


def test_the_events_of_an_ended_job_are_its_end(api, small_job):
    with api.stream("GET", f"{small_job['links']['self']}/events") as reply:
        assert reply.headers["content-type"].startswith("text/event-stream")
        assert list(events(reply)) == [("end", small_job)]


def test_a_second_api_process_streams_a_job_and_stops_without_delay(api, deployment):
    second = deployment.start("api")
    second.wait_for("listening")  # A job would compute meanwhile.
    running, queued, left = (api.post("/v1/jobs", json=LONG_JOB).json()["links"]["self"] for _ in range(3))
    try:
        with second.client.stream("GET", f"{queued}/events") as reply:
            stream = events(reply)
            name, data = next(stream)
            assert (name, data["status"], data["f"]) == ("progress", "queued", None)
            api.delete(queued)
            assert [name for name, _ in stream] == ["deleted"]

        with second.client.stream("GET", f"{running}/events") as reply:
            stream = events(reply)
            live = (data for _, data in stream if data["f"])
            first, later = next(live), next(live)
            assert np.shape(later["f"])[1] == 2 and later["progress"]["iteration"] > first["progress"]["iteration"]
            api.post(f"{running}/cancel")
            name, job = list(stream)[-1]
            assert (name, job["status"]) == ("end", "cancelled")

        with second.client.stream("GET", f"{left}/events") as reply:
            stream = events(reply)
            next(stream)
            second.popen.terminate()
            # A stream that the server had to cut off would raise here.
            assert {name for name, _ in stream} <= {"progress"}
        assert second.popen.wait(60) == 0
    finally:
        for path in (left, queued, running):
            api.delete(path)


def test_idle_streams_leave_threads_and_connections_free_and_end_with_their_key(deployment, tmp_path):
    with api_client(tmp_path) as local, ExitStack() as open_streams:
        server, headers = deployment.start("api", data_dir=tmp_path), new_key(local, "owner")
        path = server.client.post("/v1/jobs", json=SMALL_JOB, headers=headers).json()["links"]["self"]
        replies = [server.client.stream("GET", f"{path}/events", headers=headers) for _ in range(60)]
        streams = [events(open_streams.enter_context(reply)) for reply in replies]
        assert {next(stream)[0] for stream in streams} == {"progress"}
        assert server.client.get(path, headers=headers).json()["status"] == "queued"

        with local.services.database.write() as connection:
            connection.execute(update(api_keys).values(revoked_at=0))
            queue.claim_job(connection, 60)
        assert [event for stream in streams for event in stream] == []
    server.stop()
