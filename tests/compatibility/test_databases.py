"""A database of each released schema is upgraded, read in full, and put back to work."""

from contextlib import closing
from pathlib import Path

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config as AlembicConfig
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import MetaData, func, select

from app.config import Config
from app.store.database import Database
from app.store.tables import metadata
from mmdn.results.result import Result
from tests.compatibility.refresh import DATABASES, body_of
from tests.support.deployment import Deployment, finished
from tests.support.in_process import api_client
from tests.support.servers import postgres_database
from tests.support.stored import restore

SCRIPTS = Path(__file__).parents[2] / "alembic"
DUMPS = sorted(DATABASES.glob("*.sql"))

each_dump = pytest.mark.parametrize("dump", DUMPS, ids=lambda dump: dump.stem)


def shared_part(present, stored):
    """`present` without the fields that have been added since `stored`."""
    if isinstance(present, dict) and isinstance(stored, dict):
        return {name: shared_part(value, stored[name]) for name, value in present.items() if name in stored}
    if isinstance(present, list) and isinstance(stored, list) and len(present) == len(stored):
        return list(map(shared_part, present, stored))
    if isinstance(present, float) and isinstance(stored, float):
        return pytest.approx(present, rel=1e-14, abs=0)  # A p-value is computed anew, and its last bit may differ.
    return present


def check_contents(api, sample):
    assert api.get("/v1/jobs", headers={"Authorization": f"Bearer {sample['revoked_key']}"}).status_code == 401
    api.headers["Authorization"] = f"Bearer {sample['key']}"
    for path, stored in sample["replies"].items():
        assert shared_part(body_of(api.get(path)), stored) == stored, path
        if path.endswith("/result"):
            result = Result.model_validate(api.get(path).json())
            assert len(api.get(f"{path}.csv").text.splitlines()) == 1 + len(result.f)
            assert api.get(path.replace("/result", "/choice")).json()["f"] in stored["f"]
            assert [
                each["name"] for each in api.get(path.replace("/result", "/insights")).json()["variables"]
            ] == result.variables
            check_job(api, api.get(path.removesuffix("/result")).json(), stored)
    for collection in "jobs", "problems", "studies":
        listed = {item["links"]["self"] for item in api.get(f"/v1/{collection}").json()["items"] if item["created_at"]}
        assert listed and listed <= set(sample["replies"])
    assert api.get("/v1/jobs", params={"q": "LINE"}).json()["items"]
    assert api.post("/v1/jobs", **sample["repeatable"]["request"]).json()["id"] == sample["repeatable"]["id"]
    assert api.post("/v1/jobs", json={"problem": "zdt1"}).status_code == 202
    with api.services.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def check_job(api, job, result):
    """A job that was stored before these fields and routes existed has them too."""
    assert (job["outcome"]["points"], job["outcome"]["stop_reason"]) == (len(result["f"]), result["stop_reason"])
    assert job["problem_name"] == api.get(f"/v1/problems/{job['request']['problem']}").json()["name"]
    assert api.get(job["links"]["problem"]).json()["description"]["variables"] == result["variables"]
    again = api.post(job["links"]["rerun"]).json()
    assert shared_part(again["request"], {"n1": 0, "mu": 0, "seed": 0}).items() <= job["request"].items()
    assert again["request"]["rounds"] == 1 and again["inputs"] == job["inputs"]
    api.delete(again["links"]["self"])


def copy_to_postgres(data_dir, revision, url):
    """Build the old schema by its migrations, and fill it from SQLite."""
    source, target = (Database(Config(data_dir=data_dir, database_url=each)) for each in (None, url))
    with closing(source), closing(target), source.read() as old, target.write() as new:
        config = AlembicConfig(attributes={"connection": new})
        config.set_main_option("script_location", str(SCRIPTS))
        command.upgrade(config, revision)
        schema = MetaData()
        schema.reflect(old, only=lambda name, _: name != "alembic_version")
        for table in schema.sorted_tables:
            for row in old.execute(select(table)).mappings():
                new.execute(table.insert(), {name: value for name, value in row.items() if value is not None})
            if "seq" in table.c:
                sequence = func.pg_get_serial_sequence(table.name, "seq")
                new.execute(select(func.setval(sequence, func.max(table.c.seq))))


def test_the_present_schema_is_stored():
    head = ScriptDirectory(SCRIPTS).get_current_head()
    assert head in [dump.stem for dump in DUMPS], "Run `python -m tests.compatibility.refresh database`."


@each_dump
def test_sqlite_is_upgraded_and_read(dump, tmp_path):
    sample = restore(dump, tmp_path)
    with api_client(tmp_path) as api:
        check_contents(api, sample)


@each_dump
def test_postgres_is_upgraded_and_read(dump, tmp_path):
    sample = restore(dump, tmp_path)
    with postgres_database() as url:
        copy_to_postgres(tmp_path, dump.stem, url)
        with api_client(tmp_path, database_url=url) as api:
            check_contents(api, sample)


@pytest.mark.parametrize(
    "dump",
    # The oldest goes through every migration.
    [DUMPS[0], *(pytest.param(dump, marks=pytest.mark.thorough) for dump in DUMPS[1:])],
    ids=lambda dump: dump.stem,
)
def test_work_that_was_waiting_is_done(dump, tmp_path):
    sample = restore(dump, tmp_path / "data")
    stored = [reply for reply in sample["replies"].values() if isinstance(reply, dict)]
    waiting = [reply for reply in stored if reply.get("status") in ("queued", "running")]
    (unchecked,) = [reply for reply in stored if reply.get("status") == "checking"]
    with Deployment(tmp_path, concurrency=1, sweep_seconds=0.2) as deployment:
        api = deployment.serve().client
        api.headers["Authorization"] = f"Bearer {sample['key']}"
        assert [finished(api, work)["status"] for work in waiting] == ["succeeded"] * 3
        assert api.get(unchecked["links"]["self"], params={"wait": 60}).json()["status"] == "ready"
