"""Stores what later releases must stay compatible with.

    python -m tests.compatibility.refresh openapi     # for a release, once the version is raised
    python -m tests.compatibility.refresh database    # after a new revision of the schema

Neither replaces what is stored. To store again what has never been released, delete it first.
"""

import argparse
import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from app.campaigns.schemas import EXAMPLE as CAMPAIGN
from mmdn.problems.formulas.spec import EXAMPLE
from tests.support.deployment import Deployment, finished, solve
from tests.support.in_process import api_client

DOCUMENTS = Path(__file__).parent / "openapi"
DATABASES = Path(__file__).parent / "databases"

TINY = {"mu": 5, "n1": 3, "n2": 1}
PYTHON = """bounds = [(0, 1), (0, 1)]
top, _, _ = open("top.bin", "rb").read()
def objectives(x):
    return x[0], top - x[0] + x[1] ** 2  # größer
"""
PARTS = {
    "jobs": ["/result"],
    "problems": ["/source", "/data/top.bin"],
    "studies": ["/pairs"],
    "campaigns": ["/runs.csv"],
}
STUDY = {"problems": ["two_spheres"], "moeas": ["nsga2"], "seeds": [1, 2], **TINY}


def present_document():
    with tempfile.TemporaryDirectory() as directory, api_client(Path(directory)) as api:
        return api.get("/openapi.json").json()


def store_openapi():
    path = DOCUMENTS / f"{version('mmdn')}.json"
    if path.exists():
        sys.exit(f"{path.name} is already stored. Additions need no new document until the next release.")
    _write_json(path, present_document())


def store_database():
    """REVISION.sql is a dump of SQLite. REVISION.json has its keys, and what the API answered about its contents."""
    with tempfile.TemporaryDirectory() as directory, Deployment(Path(directory), concurrency=1) as deployment:
        keys = {owner: deployment.run("keys", "create", owner).stdout.strip() for owner in ("team_a", "team_b")}
        deployment.run("keys", "revoke", keys["team_b"].split("_")[1]).check_returncode()
        with closing(sqlite3.connect(Path(directory, "data", "mmdn.db"))) as database:
            (revision,) = database.execute("SELECT version_num FROM alembic_version").fetchone()
            dump = DATABASES / f"{revision}.sql"
            if dump.exists():
                sys.exit(f"{dump.name} is already stored.")
            api = deployment.start("api").client
            api.headers["Authorization"] = f"Bearer {keys['team_a']}"
            repeatable = _fill(deployment, api)
            sample = {
                "key": keys["team_a"],
                "revoked_key": keys["team_b"],
                "repeatable": repeatable,
                "replies": _read(api),
            }
            DATABASES.mkdir(exist_ok=True)
            dump.write_text("\n".join(database.iterdump()) + "\n", encoding="utf-8")
            _write_json(dump.with_suffix(".json"), sample)


def _fill(deployment, api):
    """Make one of everything, ended and waiting. Returns a request that was sent with an idempotency key."""

    def post(path, wait=0, **body):
        return api.post(path, headers={"Prefer": f"wait={wait}"}, **body).raise_for_status().json()

    python_file = {"files": {"file": ("line.py", PYTHON), "data": ("top.bin", b"\x01\x00\xff")}}
    post("/v1/problems", files={"file": ("broken.py", "bounds = [")})
    worker = deployment.start("worker")
    formulas, python = post("/v1/problems", 60, json=EXAMPLE), post("/v1/problems", 60, **python_file)
    first, _ = solve(api, TINY | {"problem": "two_spheres"})
    solve(api, TINY | {"problem": "two_spheres", "start": first["id"], "variant": "published", "engine": "batched"})
    solve(api, TINY | {"problem": formulas["id"], "name": "Dose, größer"})
    solve(api, TINY | {"problem": python["id"], "true_front": [[0, 1], [1, 0]]})
    assert finished(api, post("/v1/studies", json=STUDY))["status"] == "succeeded"
    campaign = post("/v1/campaigns", json=CAMPAIGN | {"name": "Glaze, größer"})["links"]
    assert post(campaign["ask"], 60, json={"n": 4})["status"] == "succeeded"
    post(campaign["tell"], files={"file": "run,gloss [GU],who\n1,40,Åsa\n2,failed,\n3,44,\n".encode()})
    api.patch(f"{campaign['runs']}/3", json={"values": {"gloss": 45}, "withdrawn": True}).raise_for_status()
    api.delete(f"/v1/jobs/{api.get(campaign['self']).json()['last_ask']['job']}").raise_for_status()
    worker.stop()

    worker = deployment.start("worker", max_job_seconds=0.01)
    assert finished(api, post("/v1/jobs", json={"problem": "zdt1", "n1": 100_000}))["status"] == "failed"
    worker.stop()

    post(post("/v1/jobs", json={"problem": "dtlz2"})["links"]["cancel"])
    post("/v1/problems", **python_file)
    post("/v1/studies", json=STUDY)
    post("/v1/jobs", json=TINY | {"problem": python["id"], "n2": 0})
    repeatable = {"json": TINY | {"problem": "two_spheres", "start": [[0, 0.5]]}, "headers": {"Idempotency-Key": "k"}}
    return {"request": repeatable, "id": api.post("/v1/jobs", **repeatable).json()["id"]}


def _read(api):
    """The body of every resource, by its path: JSON as such, and anything else as text."""
    paths = []
    for collection, parts in PARTS.items():
        items = [item for item in api.get(f"/v1/{collection}").json()["items"] if item["created_at"]]
        paths += [f"/v1/{collection}/{item['id']}{part}" for item in items for part in ("", *parts)]
    return {path: body_of(reply) for path in paths if (reply := api.get(path)).is_success}


def body_of(reply):
    return reply.json() if reply.headers["content-type"] == "application/json" else reply.text


def _write_json(path, value):
    path.write_text(json.dumps(value, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    print(f"Stored {path}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["openapi", "database"])
    arguments = parser.parse_args()
    (store_openapi if arguments.what == "openapi" else store_database)()
