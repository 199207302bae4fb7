"""Naming, finding, deleting and rerunning jobs, and what a job keeps of its problem."""

import json

import pytest

from app.store import jobs
from mmdn.problems.formulas.spec import EXAMPLE
from tests.service.test_data import BYTES, ready
from tests.service.test_job_routes import refusal, submit, task_of
from tests.support.in_process import api_client, new_key, succeed_next

MEASURED = {
    "variables": [{"name": "t", "lower": 0, "upper": 1}, {"name": "gas", "options": ["air", "argon"]}],
    "outputs": ["wear"],
    "objectives": [{"name": "least wear", "formula": "wear"}, {"name": "speed", "formula": "t", "sense": "max"}],
}
RUNS = [{"t": 0, "gas": "air", "wear": 2.5}, {"t": 0.5, "gas": "argon", "wear": None}, {"t": 1, "gas": "air"}]


@pytest.fixture
def each_api(config, database):
    """The API on an empty database of each kind."""
    with api_client(config.data_dir, database_url=config.database_url) as api:
        yield api


def rerun(api, job, headers=None, **changes):
    response = api.post(job["links"]["rerun"], json=changes, headers=headers)
    assert response.status_code == 202, response.text
    return response.json()


def test_jobs_are_named_found_and_deleted_together(each_api):
    api = each_api
    api.headers.update(new_key(api, "me"))
    sink, share = submit(api, name=" KÜHLER  straße "), submit(api, name="100% a\\b", problem="zdt1")
    can = submit(api, problem=EXAMPLE | {"name": "Tin_can"})
    foreign = submit(api, new_key(api, "other"), name="kühler")
    assert (sink["name"], sink["problem_name"], can["name"]) == ("KÜHLER straße", "Two spheres", None)

    def found(words):
        return [job["id"] for job in api.get("/v1/jobs", params={"q": words}).json()["items"]]

    for words, job in {"kühler": sink, "STRASSE spheres": sink, "%": share, "\\": share, "N_C": can}.items():
        assert found(words) == [job["id"]], words
    assert found(can["id"][:12].upper()) == [can["id"]] and found("two_spheres") == [sink["id"]]
    assert found("k_hler") == found("1%b") == [] and len(found(" ")) == 3
    refusal(api.get("/v1/jobs", params={"q": "\0"}))

    assert api.patch(sink["links"]["self"], json={"name": "Fin"}).json() == sink | {"name": "Fin"}
    assert (found("kühler"), found("fin spheres")) == ([], [sink["id"]])
    assert api.patch(sink["links"]["self"], json={"name": " "}).json()["name"] is None
    assert refusal(api.patch(sink["links"]["self"], json={"name": "x" * 201}))["field"] == "name"
    refusal(api.patch(foreign["links"]["self"], json={"name": "mine"}), 404)

    assert refusal(api.post("/v1/jobs/delete", json={"ids": [sink["id"]] * 1001}))["field"] == "ids"
    ids = [can["id"], "job_0", foreign["id"], sink["id"], can["id"]]
    assert api.post("/v1/jobs/delete", json={"ids": ids}).json() == {"deleted": [can["id"], sink["id"]]}
    assert found("") == [share["id"]]
    with api.services.database.read() as connection:
        assert jobs.find(connection, "other", foreign["id"])


def test_a_job_that_succeeded_shows_its_outcome(api):
    assert submit(api)["outcome"] is None
    succeed_next(api)
    flags = {
        "feasible": True,
        "settled": False,
        "predicted": False,
        "delta2": None,
        "hypervolume": None,
        "strategy": None,
    }
    (job,) = api.get("/v1/jobs").json()["items"]
    assert job["outcome"] == flags | {"points": 3, "stop_reason": "converged", "warnings": 0}


def test_a_rerun_repeats_what_was_asked_with_the_changes(api):
    asked = {"problem": "dtlz2", "n_var": 7, "moea": "moead", "start": [[0.5] * 7], "true_front": [[0, 0, 1]]}
    job = submit(api, **asked)
    assert job["request"]["rounds"] > 1 and "n1" in job["defaulted"] and "moea" not in job["defaulted"]
    assert task_of(api, api.post(job["links"]["rerun"]).json()).model_dump_json() == task_of(api, job).model_dump_json()
    seed = job["request"]["seed"]
    for changes in {"mu": 9}, {"n1": 20}, {"variant": "published"}, {"n_obj": 2, "true_front": None}:
        again, direct = rerun(api, job, **changes), submit(api, **asked | changes, seed=seed)
        assert (again["request"], again["inputs"]) == (direct["request"], direct["inputs"])
    fresh = rerun(api, job, seed=None, moea=None, start=None)
    assert (fresh["request"]["seed"] != seed, fresh["request"]["moea"], fresh["inputs"]["start"]) == (True, "nsga2", 0)
    assert "Did you mean 'kernel'" in refusal(api.post(job["links"]["rerun"], json={"kernal": None}))["detail"]
    assert refusal(api.post(job["links"]["rerun"], json={"problem": "zdt1"}))["field"] == "start"


def test_reruns_are_numbered_and_a_key_makes_only_one(api):
    job, other, key = submit(api, name="sink"), submit(api), {"Idempotency-Key": "k"}
    second = rerun(api, job, key)
    assert rerun(api, job, key) == second
    refusal(api.post(other["links"]["rerun"], json={}, headers=key))
    names = [each["name"] for each in (second, rerun(api, job), rerun(api, second), rerun(api, job, name="fin"))]
    assert names == ["sink (2)", "sink (3)", "sink (4)", "fin"] and rerun(api, other)["name"] is None


def test_a_job_outlives_its_upload(api):
    problem = ready(api, ("a.csv", BYTES))
    job, source = submit(api, problem=problem["id"]), api.get(problem["links"]["source"]).text
    api.delete(problem["links"]["self"])
    again = rerun(api, job, mu=7)
    api.delete(job["links"]["self"])
    kept = api.get(again["links"]["problem"]).json()
    assert (kept["id"], kept["python"], kept["data"]) == (
        problem["id"],
        source,
        [{"name": "a.csv", "size": len(BYTES)}],
    )
    assert (
        kept["description"]["bounds"] == api.get(rerun(api, again)["links"]["problem"]).json()["description"]["bounds"]
    )
    assert api.get(f"{again['links']['self']}/data/a.csv").content == BYTES
    refusal(api.get(f"{again['links']['self']}/data/b.csv"), 404)


def test_parameters_are_checked_and_leave_the_problem_its_own_values(api):
    job = submit(api, problem=EXAMPLE | {"definitions": {"lid": "k * r^2", "k": 3}}, parameters={"k": 4})
    assert task_of(api, rerun(api, job, mu=5)).settings.parameters == {"k": 4}
    assert api.get(job["links"]["problem"]).json()["parameters"] == {"k": 3}
    for changes, field in ({"parameters": {"lid": 1}}, "parameters.lid"), ({"n_var": 3}, "n_var"):
        assert refusal(api.post(job["links"]["rerun"], json=changes))["field"] == field
    assert refusal(api.post("/v1/jobs", json={"problem": "zdt1", "parameters": {"k": 1}}))["field"] == "parameters.k"


def test_edited_formulas_keep_the_observations_and_the_options_of_the_start(api):
    job = submit(api, problem=MEASURED, observations=RUNS, start=[[0.5, 1]])
    edited = MEASURED | {"variables": [MEASURED["variables"][0], {"name": "gas", "options": ["argon", "air"]}]}
    again = rerun(api, job, problem=edited)
    assert (task_of(api, again).observations, task_of(api, again).start.tolist()) == (RUNS, [[0.5, 0]])
    assert again["inputs"]["observations"] == 3
    assert api.get(f"{again['links']['self']}/observations").json() == {"rows": RUNS}
    assert api.get(again["links"]["problem"]).json()["formulas"] == again["request"]["problem"]


def test_observations_come_as_a_table_too(api):
    table = "Run;t [s];gas;wear\n1;0;air;2,5\n2;0,5;argon;failed\n3;1;air;\n"
    form = {"data": {"request": json.dumps({"problem": MEASURED})}, "files": {"observations": ("runs.csv", table)}}
    job = api.post("/v1/jobs", **form).json()
    assert task_of(api, job).observations == RUNS
    grown = api.post(job["links"]["rerun"], files={"observations": ("runs.csv", table + "4;1;argon;7")}).json()
    assert task_of(api, grown).observations == [*RUNS, {"t": 1, "gas": "argon", "wear": 7}]
    form["data"]["request"] = json.dumps({"problem": MEASURED, "observations": []})
    assert "Keep one" in refusal(api.post("/v1/jobs", **form))["detail"]


@pytest.mark.parametrize(
    ("problem", "rows", "field"),
    [
        ("zdt1", [], "observations"),
        (MEASURED, [RUNS[0] | {"wear": True}], "observations.0.wear"),
        (MEASURED, [RUNS[0] | {"wear": 10**400}], "observations.0.wear"),
        (MEASURED, [[0, "air", 1]], "observations.0"),
    ],
)
def test_bad_observations_are_refused(api, problem, rows, field):
    assert refusal(api.post("/v1/jobs", json={"problem": problem, "observations": rows}))["field"] == field
