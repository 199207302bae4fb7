import pytest
from sqlalchemy import select

from app.logs import redacted
from app.store import keys, tables
from mmdn.formulas.spec import EXAMPLE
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
    ann = new_key(api, "ann")
    assert api.get("/v1/jobs", headers=ann).status_code == 200
    with api.services.database.write() as connection:
        stored = connection.execute(select(tables.api_keys)).one()
        keys.revoke(connection, stored.id)
    secret = ann["Authorization"][-30:]
    refused = api.get("/v1/jobs", headers=ann)
    assert (refused.status_code, refused.headers["www-authenticate"]) == (401, "Bearer")
    assert secret not in str(tuple(stored)) + refused.text + redacted(ann["Authorization"])
    assert api.get("/v1/jobs").status_code == 401


def test_an_owner_reaches_nothing_of_another(api):
    ann, bob = new_key(api, "ann"), new_key(api, "bob")
    request, once = {"problem": "two_spheres"}, {"Idempotency-Key": "k"}
    job = api.post("/v1/jobs", json=request, headers=ann | once).json()["id"]
    succeed_next(api)
    problem = api.post("/v1/problems", json=EXAMPLE, headers=ann | {"Prefer": "wait=0"}).json()["id"]

    # Taken from the document, so that a route added later is covered too.
    operations = [
        (method, path.format(job_id=job, problem_id=problem))
        for path, methods in api.get("/openapi.json").json()["paths"].items()
        for method in methods
        if "{job_id}" in path or "{problem_id}" in path
    ]
    assert len(operations) >= 8
    assert {api.request(method, path, headers=bob).status_code for method, path in operations} == {404}
    assert api.get("/v1/jobs", headers=bob).json()["items"] == []
    assert problem not in api.get("/v1/problems", headers=bob).text
    for borrowed in ({"start": job}, {"problem": problem}):
        assert "You have no" in api.post("/v1/jobs", json=request | borrowed, headers=bob).json()["detail"]
    assert api.post("/v1/jobs", json=request, headers=bob | once).json()["id"] != job
    assert api.get(f"/v1/jobs/{job}/result", headers=ann).status_code == 200
    assert api.get(f"/v1/problems/{problem}", headers=ann).status_code == 200


def test_the_body_limit_holds_with_and_without_a_declared_length(tmp_path):
    form = {"Content-Type": "multipart/form-data; boundary=b"}
    with api_client(tmp_path, max_body_mb=0.01) as api:
        assert api.post("/v1/jobs", content=b" " * 20_000).status_code == 413
        assert api.post("/v1/jobs", content=iter([b" " * 1000] * 20)).status_code == 413
        assert api.post("/v1/problems", content=iter([b" " * 1000] * 20), headers=form).status_code == 413


@pytest.mark.parametrize("text", ["redis://:hunter2@h/0", "to postgresql://u:x@hunter2@h/d", "/d?password=hunter2&a=b"])
def test_credentials_are_cut_from_logs(text):
    assert "hunter2" not in redacted(text)
