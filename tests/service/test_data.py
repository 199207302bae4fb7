"""Data files in the API and the store, with no worker."""

import json
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest
from sqlalchemy import func, select

from app.jobs import submission
from app.store import data, leases, problems, tables
from mmdn.problems.builtin.catalog import describe
from mmdn.problems.formulas.spec import EXAMPLE
from tests.support.in_process import api_client

BYTES = bytes(range(256))


@pytest.fixture
def api(config, database):
    limits = {"max_data_files": 3, "max_data_mb": 1, "max_stored_data_mb": 1.5}
    with api_client(config.data_dir, database_url=config.database_url, **limits) as client:
        yield client


def send(api, *files, problem=("beam.py", "pass")):
    parts = [("file", problem), *(("data", file) for file in files)]
    return api.post("/v1/problems", files=parts, headers={"Prefer": "wait=0"})


def ready(api, *files):
    problem = send(api, *files).json()
    with api.services.database.write() as connection:
        claim, _ = problems.claim_check(connection, 60)
        leases.finish(connection, claim, "ready", description=describe("two_spheres").model_dump())
    return problem


def stored(api):
    with api.services.database.read() as connection:
        return connection.scalar(select(func.count()).select_from(tables.data_files))


def test_files_are_listed_and_come_back_byte_for_byte(api):
    name = "größe; 100% <b>.csv"
    problem = send(api, (name, BYTES), ("empty.py", b"")).json()
    assert problem["data"] == [{"name": "empty.py", "size": 0}, {"name": name, "size": 256}]
    assert api.get("/v1/problems").json()["items"][-1]["data"] == problem["data"]
    reply = api.get(f"{problem['links']['self']}/data/{quote(name)}")
    assert (reply.content, reply.headers["content-type"]) == (BYTES, "application/octet-stream")
    for other, missing in (problem, "other.csv"), (send(api).json(), "empty.py"):
        assert api.get(f"{other['links']['self']}/data/{missing}").status_code == 404


@pytest.mark.parametrize(
    ("names", "words"),
    [
        *(([name], "without folders") for name in ("../a.csv", "/tmp/a.csv", "data/a.csv", "..\\a.csv")),
        *(([name], "more than dots") for name in ("..", ".", " ", "é" * 128)),
        (["a.csv", "a.csv"], "Another has that name"),
        (["é.csv", "E\u0301.CSV"], "Another has that name"),
        (["beam.py"], "own file"),
        ([None], "file with a name"),
        (list("abcd"), "MMDN_MAX_DATA_FILES"),
        (list(map(str, range(50))), "at most 3 files"),
    ],
)
def test_unfit_names_are_refused(api, names, words):
    error = send(api, *((name, b"1") for name in names)).json()
    assert (error["status"], error["field"]) == (422, "data") and words in error["detail"]
    assert stored(api) == 0


def test_a_module_in_utf_16_is_refused_by_name(api):
    assert "'helper.py': it is UTF-16" in send(api, ("helper.py", "a = 1".encode("utf-16"))).json()["detail"]


def test_formulas_take_no_data(api):
    assert send(api, ("a.csv", b"1"), problem=("can.json", json.dumps(EXAMPLE))).json()["field"] == "data"


def test_an_upload_and_an_owner_have_limits_in_which_equal_data_counts_once(api):
    assert "MMDN_MAX_DATA_MB" in send(api, ("a", bytes(2**19)), ("b", bytes(2**19 + 1))).json()["detail"]
    with ThreadPoolExecutor(3) as threads:
        equal = list(threads.map(lambda _: send(api, ("a", bytes(2**20))).json(), range(3)))
    assert "MMDN_MAX_STORED_DATA_MB" in send(api, ("b", bytes(2**20))).json()["detail"]
    assert stored(api) == 1
    for problem in equal:
        api.delete(problem["links"]["self"])
    assert send(api, ("b", bytes(2**20))).status_code == 202


@pytest.mark.parametrize("last", range(3))
def test_data_stays_until_its_last_user_is_deleted(api, last):
    problem = ready(api, ("a.csv", BYTES))
    job = api.post("/v1/jobs", json={"problem": problem["id"]}).json()
    study = api.post("/v1/studies", json={"problems": [problem["id"]], "seeds": [1]}).json()
    users = [problem, job, study]
    users.append(users.pop(last))
    for user in users:
        assert stored(api) == 1
        assert api.delete(user["links"]["self"]).status_code == 204
    assert stored(api) == 0


def test_a_job_whose_problem_is_deleted_as_it_arrives_is_refused(api, monkeypatch):
    problem, prepare = ready(api, ("a.csv", BYTES)), submission.prepare

    def prepare_and_delete(*arguments):
        job = prepare(*arguments)
        with api.services.database.write() as connection:
            problems.remove(connection, "local", problem["id"])
            data.release_unused(connection)
        return job

    monkeypatch.setattr(submission, "prepare", prepare_and_delete)
    assert "just been deleted" in api.post("/v1/jobs", json={"problem": problem["id"]}).json()["detail"]
