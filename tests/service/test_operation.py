"""Health, metrics, the OpenAPI document and the command line."""

import mimetypes
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy.exc import OperationalError

from app.config import misspelt_variables
from app.jobs.schemas import EXAMPLES
from app.store import jobs
from tests.support.deployment import Deployment
from tests.support.in_process import api_client, succeed_next


def test_readiness_says_what_is_missing(api):
    assert api.get("/healthz").json() == {"status": "ok"}
    assert (api.get("/readyz").status_code, api.get("/readyz").json()["detail"]) == (503, "No worker is running.")


def test_a_stored_job_is_acknowledged_even_if_the_database_fails_during_the_wait(api, monkeypatch):
    def away(*_):
        raise OperationalError("", None, ConnectionError("away"))

    monkeypatch.setattr(jobs, "find", away)
    reply = api.post("/v1/jobs", json={"problem": "zdt1"}, headers={"Prefer": "wait=0.01"})
    assert (reply.status_code, reply.json()["status"]) == (202, "queued")


def test_a_full_disk_refuses_the_job_and_keeps_the_others(tmp_path):
    with api_client(tmp_path) as api:
        kept = api.post("/v1/jobs", json={"problem": "zdt1"}).json()
        with api.services.database.read() as connection:  # The pool's only one, so the API gets it next.
            connection.exec_driver_sql("PRAGMA max_page_count = 1")
        refused = api.post("/v1/jobs", json={"problem": "zdt1", "true_front": [[0.5, 0.5]] * 5000})
        assert (refused.status_code, refused.json()["type"]) == (507, "urn:mmdn:error:disk-full")
        assert api.get("/v1/jobs").json()["items"] == [kept]


def test_counters_outlive_the_jobs(api):
    ended, _ = (api.post("/v1/jobs", json={"problem": "zdt1"}).json() for _ in range(2))
    succeed_next(api)
    api.delete(ended["links"]["self"])
    families = text_string_to_metric_families(api.get("/metrics").text)
    seen = {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}
    assert (seen["mmdn_jobs", "queued"], seen["mmdn_jobs", "succeeded"]) == (1, 0)
    assert (seen["mmdn_jobs_ended_total", "succeeded"], seen["mmdn_solve_seconds_sum",]) == (1, 0.5)


def test_the_document_is_whole_and_its_examples_are_accepted(api):
    document = api.get("/openapi.json")
    assert set(re.findall(r'#/components/schemas/([^"]+)', document.text)) == set(
        document.json()["components"]["schemas"]
    )
    assert document.json()["paths"]["/v1/jobs"]["post"]["operationId"] == "submit_job"
    assert {api.post("/v1/jobs", json=example).status_code for example in EXAMPLES.values()} == {202}
    assets = re.findall(r'(?:src|href)="([^"]+)"', api.get("/docs").text)
    assert assets and all(asset.startswith("/") and api.get(asset).is_success for asset in assets)


def test_the_scripts_of_the_docs_are_scripts_whatever_the_system_calls_them(tmp_path):
    mimetypes.add_type("text/plain", ".js")
    with api_client(tmp_path) as api:
        (script,) = re.findall(r'src="([^"]+)"', api.get("/docs").text)
        assert api.head(script).headers["content-type"].startswith("text/javascript")


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import app.http.server", "jax worker matplotlib"),
        ("import app.cli\ntry: app.cli.main(['--help'])\nexcept SystemExit: pass", "pydantic sqlalchemy numpy"),
    ],
    ids=["api", "help"],
)
def test_imports_stay_light(code, absent):
    listing = f"{code}\nimport sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", listing], capture_output=True, text=True, check=True).stdout
    assert not set(loaded.splitlines()[-1].split()) & set(absent.split())


def test_setup_mistakes_get_one_line(tmp_path):
    deployment = Deployment(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        away = f"postgresql://team_a:hunter2@127.0.0.1:{closed.getsockname()[1]}/mmdn"
        endings = {
            "already in use": deployment.run("serve", port=taken.getsockname()[1]),
            "MMDN_MAX_MU": deployment.run("migrate", max_mu="many"),
            "Cannot use the database": deployment.run("migrate", database_url=away),
            "mmdn migrate": deployment.run("worker"),
        }
    for words, ended in endings.items():
        assert (ended.returncode, len(ended.stderr.splitlines())) == (1, 1), ended.stderr
        assert words in ended.stderr and "hunter2" not in ended.stderr


def test_keys_are_made_listed_and_revoked(tmp_path):
    deployment = Deployment(tmp_path)
    key = deployment.run("keys", "create", "team_a").stdout.strip()
    key_id, _, state, owner = deployment.run("keys", "list").stdout.split()
    assert (state, owner) == ("active", "team_a")
    with api_client(tmp_path / "data") as api:
        api.headers["Authorization"] = f"Bearer {key}"
        assert api.get("/v1/jobs").status_code == 200
        assert deployment.run("keys", "revoke", key_id).returncode == 0
        assert api.get("/v1/jobs").status_code == 401


def test_a_database_from_a_newer_release_stops_every_command_and_is_untouched(tmp_path):
    deployment, path = Deployment(tmp_path), tmp_path / "data" / "mmdn.db"
    with api_client(path.parent) as api, api.services.database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    before = path.read_bytes()
    for command in "serve", "api", "worker", "migrate", "keys list":
        ended = deployment.run(*command.split())
        assert (ended.returncode, len(ended.stderr.splitlines())) == (1, 1), ended.stderr
        assert "newer release" in ended.stderr
    assert path.read_bytes() == before


def test_a_misspelt_setting_is_noticed(monkeypatch):
    for name in "MMDN_MAX_JOB_SECOND", "MMDN_MAX_MU", "MMDN_API_KEY", "MMDN_TEST_REDIS_URL":
        monkeypatch.setenv(name, "1")
    assert misspelt_variables() == {"MMDN_MAX_JOB_SECOND": "MMDN_MAX_JOB_SECONDS"}


def test_the_operations_page_has_every_metric(api):
    page = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
    assert all(f"`{family.name}" in page for family in text_string_to_metric_families(api.get("/metrics").text))


@pytest.mark.parametrize("path", ["/v1/jobs", "/v1/studies"])
def test_an_empty_idempotency_key_is_refused(api, path):
    assert api.post(path, json={}, headers={"Idempotency-Key": ""}).json()["field"] == "Idempotency-Key"
