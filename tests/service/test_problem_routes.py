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


def test_a_check_lists_every_mistake_and_stores_nothing(api):
    assert api.post("/v1/problems/check", json=EXAMPLE).status_code == 204
    faulty = EXAMPLE | {"name": "", "constraints": ["h <= 4*q", "LOG(h) <= 1"]}
    error = api.post("/v1/problems/check", json=faulty).json()
    places = [("name", None), ("constraints.0", 8), ("constraints.1", 1)]
    assert [(each["field"], each.get("column")) for each in error["errors"]] == places
    assert (error["field"], error["detail"]) == ("name", "name: This is blank. Fill it in.")
    errors = api.post("/v1/jobs", json={"problem": faulty, "pop_size": 5, "n1": "many"}).json()["errors"]
    assert [each["field"] for each in errors] == ["pop_size", "n1", *(f"problem.{field}" for field, _ in places)]
    assert "mu" in errors[0]["message"] and errors[1]["message"] == "Give an integer, not the text 'many'."
    assert api.post("/v1/problems/check", content="[").json()["errors"][0]["field"] is None
    assert api.get("/v1/problems?limit=0").json()["detail"] == "limit: Give a number that is 1 or greater, not 0."
    assert len(api.get("/v1/problems").json()["items"]) == len(BUILTINS)


YAML = """\
# From the tunnel
variables: [{name: x, lower: 0, upper: 2*top}]
outputs: [drag]
definitions: {top: 4, half: top/2}
objectives: [{name: f, formula: "=SQRT(drag) # N"}, {name: g, formula: x}]
"""


def test_saved_formulas_are_renamed_and_come_back_as_they_were_typed(api):
    saved = api.post("/v1/problems", files={"file": ("wing.yml", YAML)}, headers=AT_ONCE).json()
    assert (saved["name"], saved["kind"], saved["parameters"]) == ("wing", "formulas", {"top": 4})
    assert api.patch(saved["links"]["self"], json={"name": " wing  2 "}).json() == saved | {"name": "wing 2"}
    source = api.get(saved["links"]["source"]).json()
    assert (source["name"], source["outputs"], source["variables"][0]["upper"]) == ("wing 2", ["drag"], "2*top")
    assert (source["definitions"]["top"], source["objectives"][0]["formula"]) == ("4", "=SQRT(drag) # N")
    assert api.get(saved["links"]["source"], params={"original": True}).text == YAML
    assert api.patch(saved["links"]["self"], json={"name": " "}).status_code == 422
    assert api.patch("/v1/problems/zdt1", json={"name": "mine"}).status_code == 404


def test_files_are_read_for_a_form(api):
    fields = api.post("/v1/problems/read", files={"file": ("wing.yml", YAML.replace("4", "oops"))}).json()
    assert fields["definitions"] == {"top": "oops", "half": "top/2"}
    runs = ("runs.csv", "wire [mm];metal\n1,5;steel\n;brass\n")
    table = api.post("/v1/tables", files={"file": runs}).json()
    assert table["columns"][0] == {"title": "wire [mm]", "name": "wire", "unit": "mm"}
    assert table["rows"] == [[1.5, "steel"], [None, "brass"]]
    assert "a table (CSV)" in api.post("/v1/problems", files={"file": runs}).json()["detail"]
    assert api.post("/v1/tables", files={"file": ("a.csv", b"\x89PNG")}).json()["field"] == "file"
