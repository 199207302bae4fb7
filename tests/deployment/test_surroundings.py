"""What the service meets where it is deployed: probes, prefixes, other programs' variables, TLS and odd databases."""

import sqlite3
from contextlib import closing

import pytest

from app import SetupError
from app.broker.client import Broker
from app.config import Config, load_config, misspelt_variables
from app.store.database import Database
from app.store.schema import migrate, require_current
from tests.support.deployment import wait_until
from tests.support.in_process import api_client, succeed_next
from tests.support.private_servers import PrivateTlsRedis
from tests.support.servers import postgres_database

JOB = {"problem": "two_spheres"}
AT_ONCE = {"Prefer": "wait=0"}  # No worker will check an upload.


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with api_client(tmp_path_factory.mktemp("api"), allowed_hosts="mmdn.example", root_path="tools/mmdn/") as api:
        yield api


@pytest.mark.parametrize("host", ["192.0.2.7:8000", "[2001:db8::7]:8000", ""])
def test_monitors_may_ask_by_address_and_for_nothing_else(api, host):
    paths = "/healthz", "/readyz", "/metrics", "/v1/jobs", "/"
    for method in "GET", "HEAD":
        replies = [api.request(method, path, headers={"Host": host}) for path in paths]
        assert [reply.status_code for reply in replies] == [200, 503, 200, 403, 403]


def test_a_key_is_needed_with_the_prefix_as_without(tmp_path):
    with api_client(tmp_path, auth="required", root_path="/mmdn") as api:
        for prefix in "", "/mmdn", "/mmdn/mmdn":
            assert [api.get(prefix + path).status_code for path in ("/v1/jobs", "/metrics", "/")] == [401, 401, 200]
        assert api.get("/mmdnx/v1/jobs").status_code == 404


def test_every_location_has_the_prefix(api):
    study = {"problems": ["two_spheres"], "moeas": ["nsga2"], "seeds": [1]}
    upload = api.post("/v1/problems", files={"file": ("a.py", "pass")}, headers=AT_ONCE)
    for reply in api.post("/v1/studies", json=study), upload:
        assert reply.headers["location"] == "/tools/mmdn" + reply.json()["links"]["self"]
    assert api.get("/tools/mmdn", follow_redirects=False).headers["location"] == "/tools/mmdn/"


@pytest.mark.parametrize("prefix", ["https://mmdn.example/a", "/a b", "/a/../b", "/a//b", "/é", "/v1", "/static/mmdn"])
def test_a_prefix_that_cannot_work_is_refused(prefix):
    with pytest.raises(SetupError, match="MMDN_ROOT_PATH"):
        load_config(root_path=prefix)


def test_a_list_may_come_in_several_headers(api, monkeypatch):
    waits = []

    async def wait(unfinished, id, seconds):
        waits.append(seconds)

    monkeypatch.setattr(api.services.watcher, "wait", wait)
    api.post("/v1/jobs", json=JOB, headers=[("Prefer", "respond-async"), ("Prefer", "wait=7"), ("Prefer", "wait=9")])
    assert waits == [7]
    page = api.get("/", headers=[("Accept-Encoding", "br"), ("Accept-Encoding", "gzip")])
    assert page.headers["content-encoding"] == "gzip"
    assert (
        api.get("/", headers=[("If-None-Match", '"old"'), ("If-None-Match", page.headers["etag"])]).status_code == 304
    )


def test_two_idempotency_keys_are_refused_unless_they_agree(api):
    same, different = (
        api.post("/v1/jobs", json=JOB, headers=[("Idempotency-Key", key) for key in keys]) for keys in ("aa", "ab")
    )
    assert (same.status_code, different.status_code, different.json()["field"]) == (202, 422, "Idempotency-Key")


def test_the_variables_that_kubernetes_injects_are_not_settings(monkeypatch):
    for service in "MMDN", "MMDN_API", "MMDN_DATABASE", "MMDN_BROKER":
        link = "tcp://192.0.2.7:80"
        injected = {"PORT": link, "PORT_80_TCP": link, "SERVICE_HOST": "192.0.2.7", "SERVICE_PORT": "80"}
        for name, value in (injected | {"PORT_80_TCP_PORT": "80", "PORT_80_TCP_PROTO": "tcp"}).items():
            monkeypatch.setenv(f"{service}_{name}", value)
    assert (load_config().port, load_config(port=81).port, misspelt_variables()) == (8000, 81, {})


def fault(url):
    return Broker(Config(broker_url=url)).fault()


def test_redis_gets_the_password_only_if_its_certificate_is_trusted(caplog):
    with PrivateTlsRedis() as redis, PrivateTlsRedis("DNS:other.example") as misnamed:
        for server, query in (
            (redis, ""),
            (redis, f"?ssl_ca_certs={misnamed.ca}"),
            (misnamed, f"?ssl_ca_certs={misnamed.ca}"),
        ):
            server.execute("CONFIG", "RESETSTAT")
            words = fault(server.tls_url + query)
            assert "?ssl_ca_certs=" in words and "?ssl_cert_reqs=none" in words
            # The one login is that of the question itself.
            logins = server.execute("INFO", "commandstats")
            assert sum(logins.get(f"cmdstat_{name}", {"calls": 0})["calls"] for name in ("auth", "hello")) == 1
        wait_until(lambda: "?ssl_ca_certs=" in caplog.text)
        assert fault(f"{redis.tls_url}?ssl_ca_certs={redis.ca}") is None
        assert fault(f"{misnamed.tls_url}?ssl_ca_certs={misnamed.ca}&ssl_check_hostname=false") is None
        assert [fault(f"{misnamed.tls_url}?ssl_cert_reqs={word}") for word in ("none", "CERT_NONE")] == [None] * 2


@pytest.mark.parametrize(
    "query", ["ssl_ca_cert=a", "ssl_cert_reqs=no", "ssl_ca_certs=missing.pem", f"ssl_certfile={__file__}"]
)
def test_a_mistake_in_the_tls_options_is_named(query):
    with pytest.raises(SetupError, match=f"MMDN_BROKER_URL.*{query.partition('=')[0]}"):
        fault(f"rediss://127.0.0.1:1/0?{query}")


def test_an_sql_ascii_database_keeps_any_text(tmp_path, monkeypatch):
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    source = "# Δ₂ für 梁 🙂\n"
    with postgres_database("SQL_ASCII") as url, api_client(tmp_path, database_url=url) as api:
        problem = api.post("/v1/problems", files={"file": ("梁.py", source)}, headers=AT_ONCE).json()
        assert "梁" in api.get(problem["links"]["self"]).json()["name"]
        assert api.get(problem["links"]["source"]).text == source
        job = api.post("/v1/jobs", json=JOB).json()
        succeed_next(api)
        assert len(api.get(job["links"]["result"]).json()["f"]) == 3


def test_a_database_that_cannot_hold_all_text_is_refused_unless_it_is_in_use(monkeypatch, caplog):
    with postgres_database("LATIN1") as url, closing(Database(Config(database_url=url))) as database:
        with pytest.raises(SetupError, match=r"LATIN1.*createdb --encoding=UTF8"):
            migrate(database)
        with monkeypatch.context() as earlier_release:
            earlier_release.setattr("app.store.schema._WHOLE_ENCODINGS", ["LATIN1"])
            migrate(database)
        require_current(database)
        assert "LATIN1" in caplog.text


def test_an_old_sqlite_is_refused_by_its_version(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.34.1")
    with pytest.raises(SetupError, match=r"SQLite 3\.34\.1.*3\.35 or later"):
        Database(Config(data_dir=tmp_path, database_url=None))
