"""Campaigns in the database. The test does a worker's part, so that it decides when each job ends."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

import mmdn
from app.store import jobs, queue
from tests.support.in_process import api_client

GLAZE = {
    "name": "Glaze",
    "variables": [{"name": "heat", "lower": 20, "upper": 80}, {"name": "coats", "options": ["1", "2", "4", "mean"]}],
    "outputs": ["gloss", "waste"],
    "objectives": [{"name": "G", "formula": "gloss", "sense": "max"}, {"name": "W", "formula": "waste"}],
}
ROWS = [
    {"heat": 30, "coats": "mean", "gloss": 5, "waste": 1},
    {"heat": 50, "coats": "2", "gloss": 7, "waste": 3},
    {"heat": 70, "coats": "4", "gloss": 6},
]


def start(api, **settings):
    path = api.post("/v1/campaigns", json={"problem": GLAZE, "settings": settings}).headers["location"]
    assert api.post(f"{path}/tell", json={"runs": ROWS}).json()["added"] == [1, 2, 3]
    return path


def work(api):
    with api.services.database.write() as connection:
        claim = queue.claim_job(connection, 60)
        task = json.loads(jobs.task_text(connection, claim.id))
    result = mmdn.solve(task["problem"]["spec"], observations=task["observations"], **task["settings"])
    with api.services.database.write() as connection:
        assert queue.save_result(connection, claim, result)


def test_requests_at_once_lose_no_result_and_share_no_design(config, database):
    with api_client(config.data_dir, database_url=config.database_url) as api:
        path = start(api, seed=1)

        def act(n):
            run = api.post(f"{path}/runs", json={"values": {"heat": 21, "coats": 2, "gloss": n}}).json()["run"]
            api.patch(f"{path}/runs/1", json={"values": {"waste": 10 + n}})
            return run, api.post(f"{path}/ask", json={"n": 2}).json()["links"]["self"]

        with ThreadPoolExecutor(4) as pool:
            added, asks = zip(*pool.map(act, range(4)), strict=True)

    with api_client(config.data_dir, database_url=config.database_url) as api:
        for _ in asks:
            assert len(api.get("/v1/jobs?status=queued").json()["items"]) == 1
            work(api)
            runs = {run["run"]: run for run in api.get(path).json()["runs"]}
        asked = [run for ask in asks for run in api.get(ask).json()["runs"]]
    assert [(runs[run]["design"]["coats"], runs[run]["outputs"]["gloss"]) for run in added] == [
        ("2", n) for n in range(4)
    ]
    assert {runs[1]["outputs"]["waste"], *(each["old"] for each in runs[1]["corrections"])} == {1, 10, 11, 12, 13}
    assert sorted(run["run"] for run in asked) == list(range(8, 16))
    assert len({run["design"]["heat"] for run in asked}) == 8


def test_an_ask_is_made_once_fails_with_its_job_and_follows_a_change(api):
    path = start(api)
    first, again = (api.post(f"{path}/ask", json={"n": 2}, headers={"Idempotency-Key": "k"}).json() for _ in range(2))
    assert first == again and api.get(f"/v1/jobs/{first['job']}").json()["inputs"]["observations"] == 3
    api.post(f"/v1/jobs/{first['job']}/cancel")
    assert api.get(first["links"]["self"]).json()["status"] == "failed" and len(api.get(path).json()["runs"]) == 3

    second = api.post(f"{path}/ask", json={"n": 3}).json()
    api.patch(
        path, json={"problem": GLAZE | {"constraints": ["heat >= 72"]}, "settings": {"lab": {"steps": {"heat": 5}}}}
    )
    work(api)
    runs = api.get(second["links"]["self"]).json()["runs"]
    assert len(runs) == 3 and {run["design"]["heat"] for run in runs} <= {75, 80}
    api.post("/v1/jobs/delete", json={"ids": [job["id"] for job in api.get("/v1/jobs").json()["items"]]})
    assert api.get(path).json()["tally"] == {"measured": 2, "incomplete": 1, "waiting": 3}


def test_names_change_without_losing_a_value(api):
    path = start(api)
    api.patch(f"{path}/runs/1", json={"values": {"waste": 2}})
    renamed = json.loads(json.dumps(GLAZE).replace("waste", "scrap"))
    assert api.patch(path, json={"problem": renamed}).json()["field"] == "renames"
    first = api.patch(path, json={"problem": renamed, "renames": {"waste": "scrap"}}).json()["runs"][0]
    assert (first["outputs"]["scrap"], first["corrections"][0]["name"]) == (2, "scrap")

    other = GLAZE | {
        "variables": [*GLAZE["variables"], {"name": "hours", "lower": 1, "upper": 9}],
        "outputs": ["gloss"],
        "objectives": [GLAZE["objectives"][0], {"name": "H", "formula": "hours"}],
    }
    api.patch(path, json={"problem": other, "renames": {}})
    assert "'hours' has no value in runs 1, 2" in api.post(f"{path}/ask").json()["detail"]
    changed = api.patch(path, json={"earlier": {"hours": 3}}).json()
    assert changed["standing"]["best"] == [2] and changed["runs"][1]["notes"] == {"scrap": "3"}
    back = api.patch(path, json={"problem": renamed, "renames": {}}).json()["runs"]
    assert [run["outputs"].get("scrap") for run in back] == [2, 3, None] and back[0]["notes"] == {"hours": "3"}


def test_a_table_goes_in_whole_or_not_at_all_and_the_download_goes_back_in(api, tmp_path):
    path = start(api)
    before = api.get(path).json()
    file = {"file": ("late.csv", "run;waste;Prüfer\n3;2,5;Åsa\n2;kaputt;\n")}
    assert api.post(f"{path}/tell", files=file).status_code == 422
    (doubt,) = api.post(f"{path}/tell", files=file, data={"request": '{"preview": true}'}).json()["doubts"]
    answers = {"reading": {"words": {doubt["word"]: "failed"}}}
    preview = api.post(f"{path}/tell", files=file, data={"request": json.dumps(answers | {"preview": True})}).json()
    assert (preview["filled"], preview["corrected"], api.get(path).json()) == ([3], [2], before)
    assert api.post(f"{path}/tell", files=file, data={"request": json.dumps(answers)}).json() == preview
    assert api.patch(f"{path}/runs/2", json={"failed": False}).json()["outputs"] == {"gloss": 7, "waste": 3}

    (tmp_path / "runs.csv").write_bytes(table := api.get(f"{path}/runs.csv").content)
    other = api.post("/v1/campaigns", json={"problem": GLAZE}).headers["location"]
    api.post(f"{other}/tell", files={"file": table})
    local = [run.model_dump() for run in mmdn.Campaign(GLAZE, tmp_path / "runs.csv").list_runs()]
    assert api.get(other).json()["runs"] == api.get(path).json()["runs"] == local


def test_a_job_is_carried_on_with_its_rows_and_suggestions(api):
    offered = [{"heat": heat, "coats": "1"} for heat in (25, 45, 65)]
    rows = [*ROWS[1:], {"heat": 40, "coats": "1", "gloss": None}, *offered]
    request = {"problem": GLAZE, "observations": rows, "suggest": 2, "lab": {"candidates": True}}
    job = api.post("/v1/jobs", json=request).json()
    assert api.post("/v1/campaigns", json={"job": job["id"]}).status_code == 409
    work(api)
    campaign = api.post("/v1/campaigns", json={"job": job["id"]}).json()
    assert campaign["tally"] == {"measured": 1, "incomplete": 1, "failed": 1, "waiting": 2, "candidate": 1}
    waiting = [run["design"]["heat"] for run in campaign["runs"] if run["status"] == "waiting"]
    assert waiting == sorted(heat for heat, _ in api.get(job["links"]["result"]).json()["suggestions"])


@pytest.mark.parametrize(
    ("method", "suffix", "body", "words"),
    [
        ("post", None, {"problem": "zdt1"}, 'formulas with "outputs"'),
        ("post", None, {"problem": GLAZE, "settings": {"suggest": 3}}, "Leave suggest out"),
        ("post", None, {}, "Give a problem"),
        ("patch", "", {"settings": {"lab": {"steps": {"haet": 1}}}}, "Did you mean 'heat'"),
        ("patch", "", {"settings": {"mu": 10**6}}, "MMDN_MAX_MU"),
        ("patch", "/runs/9", {"withdrawn": True}, "no run 9"),
        ("patch", "/runs/1", {"values": {"gloss": 1, "coats": 3}}, "not one of its options"),
        ("post", "/tell", {}, "Give either"),
        ("post", "/ask", {"n": 0}, "1"),
    ],
)
def test_mistakes_are_named_and_change_nothing(api, method, suffix, body, words):
    path = start(api)
    before = api.get(path).json(), api.get("/v1/campaigns").json()
    reply = api.request(method, "/v1/campaigns" if suffix is None else path + suffix, json=body)
    assert reply.is_client_error and words in reply.json()["detail"]
    assert (api.get(path).json(), api.get("/v1/campaigns").json()) == before
