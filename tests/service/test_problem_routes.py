"""Problems while no worker answers. test_processes.py has them checked."""

import json

from mmdn.problems.builtin.catalog import BUILTINS
from mmdn.problems.formulas.spec import EXAMPLE

AT_ONCE = {"Prefer": "wait=0"}


def test_builtins_come_first_and_cannot_be_deleted(api):
    uploads = [api.post("/v1/problems", json=EXAMPLE, headers=AT_ONCE).json()["id"] for _ in range(2)]
    first = api.get("/v1/problems", params={"limit": 1}).json()
    second = api.get("/v1/problems", params={"cursor": first["next"]}).json()
    assert [item["id"] for item in first["items"] + second["items"]] == [*BUILTINS, *uploads[::-1]]
    assert {"n_var": 7, "n_obj": 3, "status": "ready"}.items() <= api.get("/v1/problems/dtlz1").json().items()
    assert "built in" in api.delete("/v1/problems/zdt1").json()["detail"]
    assert "Did you mean" in api.get("/v1/problems/zdt7").json()["detail"]


def test_an_unchecked_problem_is_kept_but_takes_no_job(api):
    response = api.post("/v1/problems", files={"file": ("can.json", json.dumps(EXAMPLE))}, headers=AT_ONCE)
    problem = response.json()
    assert (response.status_code, problem["status"], problem["kind"]) == (202, "checking", "formulas")
    assert api.post("/v1/jobs", json={"problem": problem["id"]}).status_code == 409
    assert api.get(problem["links"]["source"]).json()["definitions"] == EXAMPLE["definitions"]
    assert api.delete(response.headers["location"]).status_code == 204
    assert api.get(response.headers["location"]).status_code == 404


def test_a_file_comes_back_as_plain_text_whatever_its_name_and_encoding(api):
    file = ("../größe;<b>.py", "# größe\r\nbounds = []\r\n".encode("utf-16"))
    problem = api.post("/v1/problems", files={"file": file}, headers=AT_ONCE).json()
    source = api.get(problem["links"]["source"])
    assert (problem["name"], source.text) == ("größe;<b>", "# größe\nbounds = []\n")
    assert source.headers["content-disposition"].startswith('attachment; filename="gr__e__b_.py"; ')


def test_a_downloaded_file_declares_the_encoding_that_it_has(api):
    file = "# -*- coding: cp1251 -*-\nname = 'масса'\n".encode("cp1251")
    problem = api.post("/v1/problems", files={"file": file}, headers=AT_ONCE).json()
    assert api.get(problem["links"]["source"]).text == "# -*- coding: utf-8 -*-\nname = 'масса'\n"


def test_mistakes_that_need_no_worker_are_refused_at_once(api):
    error = api.post("/v1/problems", json=EXAMPLE | {"constraints": ["h <= 4*"]}).json()
    assert (error["type"], error["field"]) == ("urn:mmdn:error:invalid-problem", "constraints.0")
    for odd in ("\ud800", "\0"):
        for change in ({"name": odd}, {odd: 1}, {"constraints": [odd]}, {"definitions": {odd: "1"}}):
            assert api.post("/v1/problems", content=json.dumps(EXAMPLE | change)).status_code == 422
    for data in (b"PK\x03\x04", b"#" * 3_000_000):
        assert api.post("/v1/problems", files={"file": ("a.py", data)}).json()["field"] == "file"
    assert len(api.get("/v1/problems").json()["items"]) == len(BUILTINS)
