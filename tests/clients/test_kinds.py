"""Discrete variables through a real service and the command line."""

import json

import pytest

from app.cli import main
from tests.support.deployment import finished, solve, wait_until
from tests.support.kinds import METALS, STRUT, strut_front


@pytest.fixture(scope="module")
def solved(api):
    return solve(api, {"problem": STRUT, "seed": 1})


def test_an_upload_is_described_with_its_kinds(api):
    problem = api.post("/v1/problems", json=STRUT, headers={"Prefer": "wait=60"}).json()
    assert [kind["type"] for kind in problem["kinds"]] == ["choice", "catalogue", "integer", "binary"]
    assert (problem["kinds"][0]["labels"], problem["kinds"][1]["values"]) == (list(METALS), [2.5, 6, 10])
    assert api.get(problem["links"]["source"]).json()["variables"][0]["options"] == METALS


def test_a_complete_front_and_its_choice(api, solved):
    job, result = solved
    assert result["complete"] and sorted(result["x"]) == strut_front() and result["warnings"] == []
    chosen = api.get(job["links"]["choice"], params={"weights": "0,1"}).json()
    assert chosen["labels"] == {"metal": "steel"} and chosen["tradeoffs"] == [[None, None], [None, None]]


def test_the_csv_and_the_id_of_a_job_are_starts_even_if_the_options_are_reordered(api, solved):
    metal = {"name": "metal", "options": dict(reversed(METALS.items()))}
    request = {"problem": STRUT | {"variables": [metal, *STRUT["variables"][1:]]}, "n1": 0, "n2": 0}
    table = api.get(solved[0]["links"]["csv"]).content
    from_table = api.post("/v1/jobs", data={"request": json.dumps(request)}, files={"start": table})
    for reply in from_table, api.post("/v1/jobs", json=request | {"start": solved[0]["id"]}):
        x = api.get(finished(api, reply.json())["links"]["result"]).json()["x"]
        assert sorted([2 - position, *rest] for position, *rest in x) == strut_front()


@pytest.mark.parametrize(
    ("route", "body", "field"),
    [
        ("jobs", json.dumps({"problem": STRUT, "start": [[0, 6, 1.5, 0]]}), "start"),
        ("jobs", json.dumps({"problem": STRUT}).replace('"007"', '"steel"'), "problem.variables.0.options"),
        ("jobs", json.dumps({"problem": STRUT}).replace("200", '"high"'), "problem.variables.0.options.steel.E"),
        ("jobs", json.dumps({"problem": STRUT, "variant": "published"}), "variant"),
        ("studies", json.dumps({"problems": [STRUT], "variant": "published"}), "variant"),
    ],
)
def test_mistakes_are_refused_on_submission(api, route, body, field):
    reply = api.post(f"/v1/{route}", content=body, headers={"Content-Type": "application/json"})
    assert (reply.status_code, reply.json()["field"]) == (422, field)


def test_a_study_whose_hybrid_costs_less_than_a_generation(api):
    request = {"problems": [STRUT], "seeds": [1, 2], "moeas": ["nsga2", "nsga3", "moead"]}
    path = api.post("/v1/studies", json=request).headers["location"]
    study = wait_until(lambda: (seen := api.get(path, params={"wait": 30}).json())["finished_at"] and seen)
    for row in study["rows"]:
        assert (row["runs"], row["failed"], row["generations"]) == (2, 0, 1)
        assert row["hybrid"]["median"] >= row["alone"]["median"] > 0


def test_the_summary_says_whether_the_front_is_complete(tmp_path, capfd):
    (tmp_path / "strut.json").write_text(json.dumps(STRUT))
    for flags, words in ([], "Complete           yes"), (["--mu=4"], "these are some of the best"):
        assert main(["run", str(tmp_path / "strut.json"), *flags]) == 0
        summary = capfd.readouterr().out
        assert words in summary and "Newton" not in summary
