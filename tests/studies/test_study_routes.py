"""The study resource, with the test standing in for the workers."""

import json
from concurrent.futures import ThreadPoolExecutor

import moocore
import numpy as np
import pytest
from sqlalchemy import func, select

from app.store import jobs, leases, queue, studies, study_progress, tables
from mmdn.evaluation.counts import Evaluations
from mmdn.problems.formulas.spec import EXAMPLE
from mmdn.studies import paper
from tests.support.deployment import wait_until
from tests.support.in_process import new_key
from tests.support.results import result_of

SMALL = {"problems": ["zdt1"], "seeds": [1, 2, 3, 4, 5], "mu": 10, "n1": 10}
# 100 + 1.47 × 20 + 1.89 × 10 = 148.3 evaluations, or 15 generations of 10.
COUNTS = Evaluations(f=100, jacobian=20, hessian=10, hessian_vector=0, equivalent=148.3)


def made_up(settings):
    """The hybrid scores seed / 100, and the MOEA alone 1 more."""
    result = result_of([[0, 1], [1, 0]], evaluations=COUNTS)
    delta2 = settings["seed"] / 100 + (settings["n2"] == 0)
    return result.model_copy(update={"metrics": result.metrics.model_copy(update={"delta2": delta2})})


def end_next(api, outcome=made_up):
    """End the next job with a result, or with the error that `outcome` gives. Returns its id and settings."""
    with api.services.database.write() as connection:
        if (claim := queue.claim_job(connection, 60)) is None:
            return None
        settings = json.loads(jobs.task_text(connection, claim.id))["settings"]
        if isinstance(answer := outcome(settings), dict):
            leases.finish(connection, claim, "failed", error=answer)
        else:
            queue.save_result(connection, claim, answer)
    return claim.id, settings


def work(api, outcome=made_up, most=1000):
    """Run jobs as a worker does. Returns their settings."""
    seen = []
    while len(seen) < most and (ended := end_next(api, outcome)):
        study_progress.collect_after(api.services.database, ended[0])
        seen.append(ended[1])
    study_progress.advance(api.services.database)
    return seen


def start(api, **fields):
    reply = api.post("/v1/studies", json=SMALL | fields)
    assert reply.status_code == 202, reply.text
    return reply.headers["location"]


def count(api, table):
    with api.services.database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def test_each_seed_runs_the_hybrid_and_then_the_moea_at_its_cost(api):
    path = start(api, moeas=["NSGA-II", "MOEA/D"])
    study = api.get(path).json()
    assert (study["status"], study["request"]["moeas"], study["request"]["n2"]) == ("queued", ["nsga2", "moead"], 30)
    assert [(row["hybrid"], row["verdict"], row["runs"]) for row in study["rows"]] == [(None, None, 0)] * 2

    runs = sorted((run["moea"], run["seed"], run["n1"], run["n2"]) for run in work(api))
    seeds = SMALL["seeds"]
    assert runs == [(m, s, *budget) for m in ("moead", "nsga2") for s in seeds for budget in ((10, 30), (15, 0))]
    study = api.get(path, params={"wait": 60}).json()
    assert (study["status"], study["summary"]) == ("succeeded", {"wins": 2, "ties": 0, "losses": 0})
    assert study["progress"] == {"fraction": 1, "total": 10, "done": 10, "failed": 0}
    row = study["rows"][1]
    assert row["hybrid"] == pytest.approx({"median": 0.03, "q10": 0.014, "q90": 0.046})
    assert (row["moea"], row["alone"]["median"], row["generations"]) == ("moead", 1.03, 15)
    assert row["p_value"] == pytest.approx(1 - (1 - 2 / 252) ** 2)

    first = api.get(f"{path}/pairs", params={"limit": 6}).json()
    pairs = first["items"] + api.get(f"{path}/pairs", params={"cursor": first["next"]}).json()["items"]
    assert [pair["seed"] for pair in pairs] == seeds * 2
    assert api.get(f"/v1/jobs/{pairs[0]['alone_job']}").json()["request"]["n1"] == 15
    for name, begins in {"csv": "problem,", "markdown": "| Problem", "latex": r"\begin", "plot": "<?xml"}.items():
        assert api.get(study["links"][name]).text.startswith(begins)


def test_a_study_can_leave_out_the_survey(api):
    start(api, survey=False)
    assert {run["survey"] for run in work(api) if run["n2"]} == {False}


def test_other_weights_change_the_budget(api):
    start(api, seeds=[1], weights={"jacobian": 5, "hessian": 20})
    assert [run["n1"] for run in work(api)] == [10, 40]


def test_the_papers_study_neither_fills_the_queue_nor_delays_or_hides_a_single_job(api):
    path = start(api, problems=paper.PROBLEMS, **paper.DESIGN.model_dump(), mu=None)
    study = api.get(path).json()
    assert (study["progress"]["total"], len(study["rows"]), study["request"]["mu"]) == (990, 33, None)
    work(api, most=20)
    single = api.post("/v1/jobs", json={"problem": "zdt1", "seed": 777}).json()
    assert [job["id"] for job in api.get("/v1/jobs").json()["items"]] == [single["id"]]
    assert end_next(api)[0] == single["id"]
    study = api.get(path).json()
    assert (study["status"], study["rows"][0]["runs"], study["rows"][0]["verdict"]) == ("running", 8, "win")
    assert "partial" in study["notes"][-1]
    assert count(api, tables.jobs) < 40


def test_racing_workers_make_each_job_once_without_the_quick_path(api):
    path = start(api, seeds=list(range(12)))

    def turn():
        end_next(api)
        study_progress.advance(api.services.database)
        return api.get(path).json()["status"] == "succeeded"

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(wait_until, [turn] * 3))
    assert count(api, tables.jobs) == 24
    assert api.get(path).json()["rows"][0]["runs"] == 12


def test_failed_cancelled_and_deleted_runs_are_reported(api):
    path = start(api)
    pairs = api.get(f"{path}/pairs").json()["items"]
    api.delete(f"/v1/jobs/{pairs[0]['hybrid_job']}")
    api.post(f"/v1/jobs/{pairs[1]['hybrid_job']}/cancel")
    slow = {"code": "time_limit", "message": "Too slow."}
    work(api, lambda settings: slow if (settings["seed"], settings["n2"]) == (3, 0) else made_up(settings))
    study = api.get(path).json()
    assert (study["status"], study["rows"][0]["runs"], study["rows"][0]["failed"]) == ("succeeded", 2, 3)
    assert study["rows"][0]["hybrid"]["median"] == pytest.approx(0.045)
    assert any("3 of 5 seeds failed" in note for note in study["notes"])
    errors = [(pair["error"]["arm"], pair["error"]["code"]) for pair in api.get(f"{path}/pairs").json()["items"][:3]]
    assert errors == [("hybrid", "deleted"), ("hybrid", "cancelled"), ("alone", "time_limit")]

    path = start(api)
    work(api, lambda _: slow)
    study = api.get(path).json()
    assert study["status"] == "failed" and "Too slow." in study["error"]["message"]


def test_a_study_outlives_its_jobs(api):
    path = start(api)
    while work(api, most=3):
        with api.services.database.write() as connection:
            jobs.remove_older(connection, -60, limit=100)
    assert count(api, tables.jobs) == 0
    assert api.get(path).json()["summary"]["wins"] == 1


def test_cancel_keeps_what_is_done_and_delete_leaves_nothing(api):
    path = start(api)
    work(api, most=6)
    end_next(api)
    assert api.post(f"{path}/cancel").json()["status"] == "cancelled"
    assert work(api) == []
    study = api.post(f"{path}/cancel").json()
    assert (study["status"], study["rows"][0]["runs"], study["rows"][0]["failed"]) == ("cancelled", 2, 0)

    running = start(api)
    assert [item["status"] for item in api.get("/v1/studies").json()["items"]] == ["queued", "cancelled"]
    assert [api.delete(each).status_code for each in (path, running, path)] == [204, 204, 404]
    parts = (tables.jobs, studies.study_pairs, studies.study_problems, studies.study_templates)
    assert [count(api, table) for table in parts] == [0] * 4


def test_without_a_true_front_all_runs_share_one_reference_point(api):
    def front(settings):
        """Metal, and volume, which is maximised. Each seed reaches further, and the hybrid has more volume."""
        return np.array([[1, 1], [settings["seed"] + 1, 4]]) + np.array([0, settings["n2"] > 0])

    path = start(api, problems=[EXAMPLE])
    while work(api, lambda settings: result_of(front(settings), maximize=[False, True], evaluations=COUNTS), most=1):
        pass
    study = api.get(path).json()
    row = study["rows"][0]
    assert (row["problem"], row["metric"], row["hypervolume_reference"]) == ("can", "hypervolume", [6.5, 0.6])
    assert any("No true front is known for can" in note for note in study["notes"])
    for pair in api.get(f"{path}/pairs").json()["items"]:
        for arm, n2 in ("hybrid", 1), ("alone", 0):
            volume = moocore.hypervolume(front(pair | {"n2": n2}), ref=[6.5, 0.6], maximise=[False, True])
            assert pair[arm]["score"] == pytest.approx(volume)
    assert row["superiority"] > 0.5


def test_keys_repeat_a_study_and_owners_see_only_their_own(api):
    team_a, team_b = (new_key(api, owner) | {"Idempotency-Key": "k"} for owner in ("team_a", "team_b"))
    first, again, other = (api.post("/v1/studies", json=SMALL, headers=h).json() for h in (team_a, team_a, team_b))
    assert first["id"] == again["id"] != other["id"]
    assert api.post("/v1/studies", json=SMALL | {"mu": 11}, headers=team_a).status_code == 422
    assert [item["id"] for item in api.get("/v1/studies", headers=team_b).json()["items"]] == [other["id"]]
    for name, link in first["links"].items():
        assert api.request("POST" if name == "cancel" else "GET", link, headers=team_b).status_code == 404
    assert api.delete(first["links"]["self"], headers=team_b).status_code == 404


def test_unfinished_studies_are_limited(api):
    assert [api.post("/v1/studies", json=SMALL).status_code for _ in range(4)] == [202, 202, 202, 429]


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"problems": []}, "problems", "at least 1"),
        ({"problems": ["zdt1", "ztd2"]}, "problems.1", "'zdt2'"),
        ({"problems": ["zdt1", "zdt1"]}, "problems.1", "twice"),
        ({"problems": [7]}, "problems.0", "id"),
        ({"problems": [EXAMPLE | {"constraints": ["q <= 1"]}]}, "problems.0.constraints.0", "q"),
        ({"moea": "nsga2"}, "moea", "'moeas'"),
        ({"moeas": ["nsga2", "NSGA-II"]}, "moeas", "twice"),
        ({"moeas": ["nsga4"]}, "moeas.0", "Did you mean"),
        ({"seeds": [-1]}, "seeds.0", "greater"),
        ({"seeds": list(range(10_001))}, "seeds", "MMDN_MAX_STUDY_PAIRS"),
        ({"weights": {"hesian": 1}}, "weights.hesian", "'hessian'"),
        ({"mu": 10**6}, "mu", "MMDN_MAX_MU"),
        ({"problems": ["zdt1", "bnh"], "n_var": 5}, "n_var", "problem 2"),
        ({"problems": ["bnh"], "moeas": ["nsga2", "moead"], "engine": "pymoo"}, "engine", "constraints"),
        ({"problems": ["zdt1", "zdt2"], "true_front": [[0, 1]]}, "true_front", "one problem"),
    ],
)
def test_a_mistake_names_its_field(api, fields, field, words):
    reply = api.post("/v1/studies", json=SMALL | fields)
    assert (reply.status_code, reply.json()["field"]) == (422, field)
    assert words in reply.json()["detail"]
    assert count(api, studies.studies) == 0


@pytest.mark.parametrize(
    ("fields", "rounds", "spread"),
    [
        ({"problems": ["dtlz2"], "n_obj": 4}, 1, "even"),
        ({"problems": [EXAMPLE]}, 1, "hypervolume"),
        ({"problems": [EXAMPLE], "true_front": [[1, 2]]}, 1, "even"),
        ({"problems": [EXAMPLE], "variant": "published"}, 1, "even"),
        ({"problems": [EXAMPLE], "spread": "even", "rounds": 4}, 4, "even"),
    ],
)
def test_the_hybrid_aims_at_its_metric_and_no_budget_hinders_the_moea_alone(api, fields, rounds, spread):
    api.post("/v1/studies", json={"seeds": [1], "mu": 10, "max_evaluations": 100, "max_seconds": 5} | fields)
    hybrid, alone = work(api)
    assert (hybrid["rounds"], hybrid["spread"], hybrid["max_evaluations"]) == (rounds, spread, 100)
    assert (alone["n1"], alone["rounds"], alone["max_evaluations"], alone["max_seconds"]) == (15, 1, None, None)


def test_a_moea_that_was_cut_short_is_not_compared(api):
    path = start(api, seeds=[1])
    work(api, lambda settings: made_up(settings).model_copy(update={"stop_reason": "finished"}))
    (pair,) = api.get(f"{path}/pairs").json()["items"]
    assert (pair["error"]["arm"], pair["error"]["code"], pair["alone"]) == ("alone", "cut_short", None)


def test_a_cancelled_study_shows_at_once_the_table_that_it_keeps(api):
    path = start(api)
    for _ in range(6):
        study_progress.collect_after(api.services.database, end_next(api)[0])
    cancelled = api.post(f"{path}/cancel").json()
    study_progress.advance(api.services.database)
    assert cancelled == api.get(path).json() and cancelled["rows"][0]["runs"] == cancelled["progress"]["done"] > 0
