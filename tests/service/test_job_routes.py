import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.store import jobs
from mmdn.problems.formulas.spec import EXAMPLE
from tests.support.deployment import wait_until
from tests.support.in_process import api_client, succeed_next, two_spheres_result
from worker.protocol import SolveTask


def submit(api, headers=None, **request):
    response = api.post("/v1/jobs", json={"problem": "two_spheres"} | request, headers=headers)
    assert response.status_code == 202, response.text
    return response.json()


def task_of(api, job):
    with api.services.database.read() as connection:
        return SolveTask.model_validate_json(jobs.task_text(connection, job["id"]))


def refusal(response, status=422):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status
    return response.json()


def test_a_job_shows_its_defaults_and_they_can_be_sent_again(api):
    response = api.post("/v1/jobs", content='{"problem": "dtlz2", "moea": "NSGA-III"}')
    job = response.json()
    assert api.get(response.headers["location"]).json() == job
    assert (job["status"], job["progress"]["phase"], job["created_at"][-1]) == ("queued", "queued", "Z")
    expected = {"moea": "nsga3", "mu": 300, "n_var": 10, "n_obj": 3, "n2": 30, "normalize": False}
    assert expected.items() <= job["request"].items()
    assert task_of(api, job).settings.seed == job["request"]["seed"] is not None
    assert submit(api, **job["request"])["request"] == job["request"]


def test_inline_formulas_can_be_sent_again(api):
    job = submit(api, problem=EXAMPLE)
    assert job["request"]["normalize"] is True
    assert task_of(api, submit(api, **job["request"])) == task_of(api, job)


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"problem": "zdt7"}, "problem", "Did you mean 'zdt"),
        ({"problem": 7}, "problem", "formulas"),
        ({"problem": "prob_0"}, "problem", "no problem"),
        ({"problem": "zdt\0"}, "problem", "NUL"),
        ({"problem": "\ud800"}, None, "not valid JSON"),
        ({"problem": EXAMPLE | {"constrains": []}}, "problem.constrains", "Did you mean 'constraints'?"),
        ({"problem": EXAMPLE | {"constraints": ["h <= 4*q"]}}, "problem.constraints.0", "q"),
        ({"problem": EXAMPLE, "n_var": 3}, "n_var", "always has"),
        ({"kernal": "auto"}, "kernal", "Did you mean 'kernel'?"),
        ({"kernel": "gausian"}, "kernel", "Did you mean 'gaussian'?"),
        ({"moea": "nsga"}, "moea", "Did you mean"),
        ({"mu": True}, "mu", "integer"),
        ({"mu": "20"}, "mu", "integer"),
        ({"mu": 10**400}, "mu", "MMDN_MAX_MU"),
        ({"n1": 10**30}, "n1", "MMDN_MAX_GENERATIONS"),
        ({"n2": 10**30}, "n2", "MMDN_MAX_ITERATIONS"),
        ({"seed": 2**64}, "seed", "less than"),
        ({"theta": float("nan")}, "theta", "finite"),
        ({"delta": 10**400}, "delta", "number"),
        ({"normalize": 1}, "normalize", "boolean"),
        ({"n1": 0}, "n1", "start"),
        ({"problem": "zdt1", "n_var": 10**9}, "n_var", "MMDN_MAX_VARIABLES"),
        ({"problem": "dtlz2", "n_obj": 50}, "n_obj", "MMDN_MAX_OBJECTIVES"),
        ({"problem": "zdt1", "n_var": 1000, "mu": 10_000, "n1": 300}, "mu", "MMDN_MAX_MEMORY_MB"),
        ({"problem": "dtlz2", "n_obj": 8, "mu": 5000, "survey": False}, "mu", "5,000 points in 8 objectives"),
        ({"problem": "bnh", "engine": "pymoo", "moea": "moead"}, "engine", "constraints"),
        ({"start": "job_0"}, "start", "no job"),
        ({"start": []}, "start", "at least 1"),
        ({"start": [[0, 0], [0]]}, "start", "Row 2"),
        ({"start": [[0, 2.5]]}, "start", "x2 = 2.5"),
        ({"start": [[0, True]]}, "start.0.1", "number"),
        ({"true_front": [[0, float("inf")]]}, "true_front.0.1", "finite"),
        ({"reference_set": [[1, 2, 3]]}, "reference_set", "2 objectives"),
    ],
)
def test_a_bad_request_names_its_field(api, fields, field, words):
    error = refusal(api.post("/v1/jobs", content=json.dumps({"problem": "two_spheres"} | fields)))
    assert (error["type"], error.get("field")) == ("urn:mmdn:error:invalid-request", field)
    assert words in error["detail"]
    assert api.get("/v1/jobs").json()["items"] == []


@pytest.mark.parametrize(
    "body", [b"", b"[]", b"{", b"\xff\xfe\x00", b"[" * 10_000, b'{"mu": ' + b"9" * 9000 + b"}"], ids=len
)
def test_a_body_that_is_no_json_object_is_refused(api, body):
    refusal(api.post("/v1/jobs", content=body))


@pytest.mark.parametrize(
    "fields",
    [
        {"problem": "dtlz2", "mu": 3000},
        {"problem": "zdt1", "n_var": 1000},
        {"problem": "zdt1", "n1": 100_000, "theta": 2},
    ],
)
def test_the_default_limits_allow_large_jobs(api, fields):
    assert fields.items() <= submit(api, **fields)["request"].items()


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", "/nowhere", 404),
        ("GET", "/v1/jobs/job_0", 404),
        ("GET", "/v1/jobs/a%00b", 404),
        ("POST", "/v1/jobs/job_0/cancel", 404),
        ("PUT", "/v1/jobs", 405),
        ("GET", "/v1/jobs?status=done", 422),
        ("GET", "/v1/jobs?cursor=" + "9" * 30, 422),
        ("GET", "/v1/jobs?problem=%00", 422),
        ("GET", "/v1/jobs/job_0?wait=nan", 422),
    ],
)
def test_every_error_is_problem_json(api, method, path, status):
    refusal(api.request(method, path), status)


def test_an_unexpected_error_tells_the_client_nothing(api, monkeypatch):
    monkeypatch.setattr(jobs, "newest", lambda *_, **__: {}["secret"])
    assert "secret" not in str(refusal(api.get("/v1/jobs"), 500))


def test_the_result_comes_as_json_and_csv_and_goes_with_the_job(api):
    links = submit(api)["links"]
    assert "queued" in refusal(api.get(links["result"]), 409)["detail"]
    succeed_next(api)
    assert api.get(links["result"]).text == two_spheres_result().model_dump_json()
    assert api.get(links["csv"]).text.lstrip("\ufeff").splitlines()[0] == "x1,x2,f1,f2"
    assert api.post(links["cancel"]).json()["status"] == "succeeded"
    assert api.delete(links["self"]).status_code == 204
    refusal(api.get(links["result"]), 404)


def test_a_warm_start_keeps_its_own_copy_of_the_points(api):
    earlier = submit(api)
    refusal(api.post("/v1/jobs", json={"problem": "two_spheres", "start": earlier["id"]}))
    succeed_next(api)
    csv = api.get(earlier["links"]["csv"]).content
    form = {"request": '{"problem": "two_spheres", "n1": 0}'}
    from_file = api.post("/v1/jobs", data=form, files={"start": csv, "true_front": csv}).json()
    from_job = submit(api, start=earlier["id"], n1=0)
    api.delete(earlier["links"]["self"])

    result = two_spheres_result()
    assert task_of(api, from_job).start.tolist() == task_of(api, from_file).start.tolist() == result.x.tolist()
    assert task_of(api, from_file).true_front.tolist() == result.f.tolist()
    assert from_file["inputs"] == {"start": 3, "true_front": 3, "reference_set": 0, "observations": 0, "designs": 0}


def test_a_bad_form_names_its_field(api):
    form = {"request": '{"problem": "two_spheres"}'}
    error = refusal(api.post("/v1/jobs", data=form, files={"start": b"x1,x2\n0,0\n0,oops\n"}))
    assert (error["field"], error["line"]) == ("start", 3)
    assert refusal(api.post("/v1/jobs", data=form, files={"strat": b"0,0"}))["field"] == "strat"
    assert refusal(api.post("/v1/jobs", files={"start": b"0,0"}))["field"] == "request"
    refusal(api.post("/v1/jobs", content=b"junk", headers={"Content-Type": "multipart/form-data; boundary=b"}))


def test_pages_are_stable_while_jobs_arrive_and_filters_apply(api):
    ids = [submit(api, problem=problem)["id"] for problem in ["zdt1", "zdt2"] * 2]
    api.post(f"/v1/jobs/{ids[0]}/cancel")
    first = api.get("/v1/jobs", params={"limit": 2}).json()
    submit(api)
    second = api.get("/v1/jobs", params={"limit": 2, "cursor": first["next"]}).json()
    assert [job["id"] for job in first["items"] + second["items"]] == ids[::-1]
    assert second["next"] is None
    filtered = api.get("/v1/jobs", params={"problem": "zdt1", "status": "queued"}).json()
    assert [job["id"] for job in filtered["items"]] == [ids[2]]


def test_waiting_clients_hold_no_thread_and_are_released_together(api):
    job = submit(api, {"Prefer": "respond-async, wait=0.05"})
    assert job["status"] == "queued"
    clients = 60  # More than the server has threads.
    with ThreadPoolExecutor(clients) as pool:
        replies = [pool.submit(api.get, job["links"]["self"], params={"wait": 600}) for _ in range(clients)]
        wait_until(lambda: len(api.services.watcher._waiters) == clients)
        assert api.post(job["links"]["cancel"]).json()["status"] == "cancelled"
    assert {reply.result().json()["status"] for reply in replies} == {"cancelled"}


def test_an_idempotency_key_and_the_queue_limit_hold_under_a_race(tmp_path, config, database):
    def post(key, body='{"problem": "zdt1", "mu": 9}'):
        return api.post("/v1/jobs", content=body, headers={"Idempotency-Key": key})

    settings = {"data_dir": config.data_dir, "database_url": config.database_url, "max_queued": 3}
    with api_client(tmp_path, **settings) as api, ThreadPoolExecutor(8) as pool:
        (first,) = {reply.json()["id"] for reply in pool.map(post, "k" * 8)}
        assert sorted(reply.status_code for reply in pool.map(post, "abcdef")) == [202] * 2 + [429] * 4
        assert post("z").headers["retry-after"].isdigit()
        assert post("k", '{"mu":9,"problem":"zdt1"}').json()["id"] == first
        assert refusal(post("k", '{"problem": "zdt2"}'))["field"] == "Idempotency-Key"


def test_rounds_together_stay_within_the_limit_on_generations(tmp_path):
    with api_client(tmp_path, max_generations=2000) as api:

        def post(**fields):
            return api.post("/v1/jobs", json={"problem": "zdt1"} | fields).json()

        allowed = {}, {"n1": 2000}, {"n1": 9, "rounds": 4}, {"n1": 1000, "rounds": 2}
        assert [post(**fields)["request"]["rounds"] for fields in allowed] == [3, 1, 4, 2]
        assert post(**post()["request"])["request"]["rounds"] == 3
        for refusal in post(rounds=4), post(n1=1000, rounds=3), post(n1=0, start=[[0] * 30], rounds=10**30):
            assert refusal["field"] == "rounds" and "MMDN_MAX_GENERATIONS" in refusal["detail"]


def test_a_start_is_held_only_to_the_bounds_that_exist(api):
    problem = EXAMPLE | {"variables": [{"name": "r", "lower": 1}, {"name": "h", "lower": None}]}
    job = api.post("/v1/jobs", json={"problem": problem, "start": [[1e9, -1e9], [1 - 1e-9, 0]]}).json()
    assert job["inputs"]["start"] == 2
    assert api.post("/v1/jobs", json=job["request"]).status_code == 202
    refusal = api.post("/v1/jobs", json={"problem": problem, "start": [[0.5, 0]]}).json()
    assert "r = 0.5, outside its bounds [1, inf]" in refusal["detail"]
    infinite = EXAMPLE | {"variables": [{"name": "r", "lower": "-inf"}]}
    assert "For no bound, leave it out" in api.post("/v1/jobs", json={"problem": infinite}).json()["detail"]
