import re

import pytest
from sqlalchemy import select

from app import SetupError
from app.broker.client import celery_app
from app.campaigns.schemas import EXAMPLE as CAMPAIGN
from app.config import load_config
from app.logs import redacted
from app.store import keys, tables
from app.store.database import Database
from tests.support.in_process import api_client, new_key, succeed_next


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "127.0.0.1:8123", "Origin": "http://127.0.0.1:8123"}, 200),
        ({"Host": "[::1]:8123"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Host": "["}, 403),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "http://localhost:3000"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_loopback_refuses_other_sites(api, headers, status):
    assert api.get("/v1/jobs", headers=headers).status_code == status


@pytest.mark.parametrize(
    ("settings", "status"),
    [
        ({"host": "0.0.0.0"}, 401),
        ({"host": "0.0.0.0", "auth": "off"}, 200),
        ({"allowed_hosts": "other.example, mmdn.example"}, 200),
        ({"allowed_hosts": "mmdn.example", "auth": "required"}, 401),
    ],
)
def test_other_addresses_need_keys_unless_the_operator_opts_out(tmp_path, settings, status):
    with api_client(tmp_path, **settings) as api:
        api.headers["Host"] = "mmdn.example"
        assert [api.get(path).status_code for path in ("/v1/jobs", "/metrics", "/healthz")] == [status, status, 200]


def test_keys_are_stored_hashed_and_revoking_the_last_does_not_open_the_service(api):
    team_a = new_key(api, "team_a")
    assert api.get("/v1/jobs", headers=team_a).status_code == 200
    with api.services.database.write() as connection:
        stored = connection.execute(select(tables.api_keys)).one()
        keys.revoke(connection, stored.id)
    secret = team_a["Authorization"][-30:]
    refused = api.get("/v1/jobs", headers=team_a)
    assert (refused.status_code, refused.headers["www-authenticate"]) == (401, "Bearer")
    assert secret not in str(tuple(stored)) + refused.text + redacted(team_a["Authorization"])
    assert api.get("/v1/jobs").status_code == 401


def operations(api):
    """From the document, so that a route added later is covered too."""
    paths = api.get("/openapi.json").json()["paths"]
    return [(method, path) for path, methods in paths.items() for method in methods]


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer mmdn_00000000_wrong"}], ids=["none", "wrong"])
def test_every_route_but_the_probes_needs_a_key(api, headers):
    new_key(api, "team_a")
    routes = operations(api)
    unguarded = {path for method, path in routes if api.request(method, path, headers=headers).status_code != 401}
    assert len(routes) > 25 and unguarded == {"/healthz", "/readyz"}


def test_every_route_refuses_other_sites(api):
    for headers in {"Host": "other.example"}, {"Origin": "https://other.example"}:
        assert {api.request(method, path, headers=headers).status_code for method, path in operations(api)} == {403}


STUDY = {"problems": ["two_spheres"], "moeas": ["nsga2"], "seeds": [1]}
ONCE = {"Idempotency-Key": "k", "Prefer": "wait=0"}


@pytest.fixture
def team_a(api):
    """An owner's headers, and the id of one of each kind of thing that she has, by the name that paths give it."""
    headers = new_key(api, "team_a") | ONCE
    job = api.post("/v1/jobs", json={"problem": "two_spheres"}, headers=headers).json()
    succeed_next(api)
    problem = api.post("/v1/problems", files={"file": ("a.py", "pass"), "data": ("a.csv", "1")}, headers=headers).json()
    study = api.post("/v1/studies", json=STUDY, headers=headers).json()
    campaign = api.post("/v1/campaigns", json=CAMPAIGN, headers=headers).json()
    ids = {"job_id": job["id"], "problem_id": problem["id"], "study_id": study["id"], "campaign_id": campaign["id"]}
    return headers, ids


def test_every_route_treats_another_owners_id_as_one_that_does_not_exist(api, team_a):
    (own, ids), team_b = team_a, new_key(api, "team_b")
    unused = {name: value[:-4] + "none" for name, value in ids.items()}

    def lists(headers):
        return [api.get(path, headers=headers).text for method, path in operations(api) if is_list(method, path)]

    def is_list(method, path):
        return method == "get" and path.startswith("/v1/") and "{" not in path

    before = lists(own)
    # A path with a new kind of id fails here until the fixture makes one.
    for method, path in [(method, path) for method, path in operations(api) if "{" in path]:
        request = {"headers": team_b, "json": {"name": "taken"} if method == "patch" else None}
        taken, free = (
            api.request(method, path.format(**each, name="a.csv", number=1), **request) for each in (ids, unused)
        )
        assert (taken.status_code, free.status_code) == (404, 404), (method, path)
        assert re.sub(r"_\w{20}", "", taken.text) == re.sub(r"_\w{20}", "", free.text)
    assert lists(own) == before
    assert [(value in "".join(before), value in "".join(lists(team_b))) for value in ids.values()] == [
        (True, False)
    ] * 4


def test_a_request_cannot_borrow_another_owners_job_problem_or_idempotency_key(api, team_a):
    (_, ids), team_b = team_a, new_key(api, "team_b")
    for path, request in (
        ("/v1/jobs", {"problem": "two_spheres", "start": ids["job_id"]}),
        ("/v1/jobs", {"problem": ids["problem_id"]}),
        ("/v1/campaigns", {"job": ids["job_id"]}),
        ("/v1/campaigns", {"problem": ids["problem_id"]}),
        ("/v1/studies", STUDY | {"start": ids["job_id"]}),
        ("/v1/studies", STUDY | {"problems": [ids["problem_id"]]}),
    ):
        assert "You have no" in api.post(path, json=request, headers=team_b).json()["detail"]
    for path, request in ("/v1/jobs", {"problem": "two_spheres"}), ("/v1/studies", STUDY):
        assert api.post(path, json=request, headers=team_b | ONCE).json()["id"] not in ids.values()


def test_the_body_limit_holds_with_and_without_a_declared_length(tmp_path):
    form = {"Content-Type": "multipart/form-data; boundary=b"}
    with api_client(tmp_path, max_body_mb=0.01) as api:
        assert api.post("/v1/jobs", content=b" " * 20_000).status_code == 413
        assert api.post("/v1/jobs", content=iter([b" " * 1000] * 20)).status_code == 413
        assert api.post("/v1/problems", content=iter([b" " * 1000] * 20), headers=form).status_code == 413


@pytest.mark.parametrize("text", ["redis://:hunter2@h/0", "to postgresql://u:x@hunter2@h/d", "/d?password=hunter2&a=b"])
def test_credentials_are_cut_from_logs(text):
    assert "hunter2" not in redacted(text)


@pytest.mark.parametrize("password", ["hunter/2x", "hunter@2x", "hunter#2x", "hunter?2x", "[hunter2x", "12/hunter@2x"])
def test_an_awkward_password_is_read_whole_or_refused_without_being_quoted(password):
    def database(url):
        assert Database(load_config(database_url=url)).engine.url.password == password

    def broker(url):
        with celery_app(load_config(broker_url=url)) as celery:
            assert celery.connection().password == password

    for read, url in (
        (database, f"postgresql://team_a:{password}@localhost/d"),
        (broker, f"redis://:{password}@localhost/0"),
    ):
        try:
            read(url)
        except SetupError as error:
            assert "Percent-encode" in str(error) and "hunter" not in str(error) and "2x" not in str(error)
