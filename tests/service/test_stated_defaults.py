"""Generated clients send every default that the OpenAPI document states. That must equal leaving them out."""

import json

import pytest

from mmdn.problems.formulas.spec import EXAMPLE
from tests.support.in_process import succeed_next

FORMULAS = {
    "variables": [
        {"name": "r", "lower": 1, "upper": 10},
        {"name": "n", "type": "integer", "lower": 1, "upper": 4},
        {"name": "on", "type": "binary"},
        {"name": "size", "values": [6, 8]},
        {"name": "metal", "options": ["steel", "brass"]},
    ],
    "objectives": [{"name": "a", "formula": "r + n + on"}, {"name": "b", "formula": "size / r + metal.steel"}],
}
MEASURED = {
    "variables": [{"name": "r", "lower": 1, "upper": 10}],
    "outputs": ["y"],
    "objectives": [{"name": "a", "formula": "r"}, {"name": "b", "formula": "y"}],
}
CHOSEN = {"problem": "zdt1", "moea": "moead", "n1": 7, "mu": 12, "kernel": "laplace", "seed": 1, "name": "first"}
# For each operation that takes JSON, requests that leave out all that they can.
BODIES = {
    "submit_job": [
        {"problem": "zdt4", "seed": 1},
        {"problem": "zdt1", "seed": 1, "region": {"upper": [0.5, None]}},
        {"problem": FORMULAS, "seed": 1},
        {"problem": MEASURED, "seed": 1},
    ],
    "rerun_job": [{}, {"mu": 20}, {"problem": FORMULAS}],
    "rename_job": [{"name": "other"}],
    "delete_jobs": [{"ids": ["job_unknown"]}],
    "create_campaign": [{"problem": MEASURED}, {"problem": MEASURED, "settings": {"seed": 1}}],
    "change_campaign": [{"name": "other"}],
    "ask_campaign": [{}],
    "tell_campaign": [{"runs": [{"run": 1, "y": 2}]}],
    "add_run": [{"values": {"r": 2}}],
    "change_run": [{"withdrawn": True}],
    "create_problem": [FORMULAS],
    "check_problem": [FORMULAS],
    "rename_problem": [{"name": "other"}],
    "submit_study": [{"problems": ["zdt1"]}, {"problems": [FORMULAS], "seeds": [1], "weights": {"hessian": 3}}],
}
DIFFERING = ("id", "links", "created_at", "changed_at")
# What counts up when the same is asked of a campaign twice.
COUNTING = ("run", "number", "job", "status")


@pytest.fixture
def document(api):
    return api.get("/openapi.json").json()


@pytest.fixture
def ids(api):
    job = api.post("/v1/jobs", json=CHOSEN).json()
    succeed_next(api)
    problem = api.post("/v1/problems", json=EXAMPLE, headers={"Prefer": "wait=0"}).json()
    study = api.post("/v1/studies", json={"problems": ["zdt1"], "seeds": [1]}).json()
    campaign = api.post("/v1/campaigns", json={"problem": MEASURED, "settings": {"seed": 1}}).json()
    api.post(campaign["links"]["runs"], json={"values": {"r": 1, "y": 2}})
    api.post(campaign["links"]["ask"])
    made = {"job_id": job["id"], "problem_id": problem["id"], "study_id": study["id"], "campaign_id": campaign["id"]}
    return made | {"number": 1}


def operations(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield method, path, operation


def json_schema(operation):
    return operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema")


def with_defaults(value, schema, document):
    """`value` with every default that `schema` states, at any depth."""
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    for member in schema.get("anyOf", ()):
        value = with_defaults(value, member, document)
    if isinstance(value, list) and "items" in schema:
        return [with_defaults(item, schema["items"], document) for item in value]
    if isinstance(value, dict) and (fields := schema.get("properties")):
        stated = {name: field["default"] for name, field in fields.items() if "default" in field}
        return {name: with_defaults(item, fields[name], document) for name, item in (stated | value).items()}
    return value


def effect(api, reply):
    """What a request made, without what differs between any two."""
    assert reply.is_success, reply.text
    made = reply.json() if reply.content else {}
    shown = {name: value for name, value in made.items() if name not in DIFFERING}
    if reply.url.path.endswith(("/ask", "/runs")):
        shown = {name: value for name, value in shown.items() if name not in COUNTING}
    links = made.get("links", {})
    if "rerun" in links:
        shown["name"] = (shown["name"] or "").partition(" (")[0]
        again = api.post(links["rerun"], json={"n2": 3}).json()
        shown["inherited"] = again["request"], again["defaulted"]
    if "source" in links:
        shown["source"] = api.get(links["source"]).text
    return shown


def test_every_json_body_is_tried(document):
    assert {each["operationId"] for _, _, each in operations(document) if json_schema(each)} == set(BODIES)


@pytest.mark.parametrize(("name", "body"), [(name, body) for name, bodies in BODIES.items() for body in bodies])
def test_the_defaults_of_a_body_change_nothing(api, document, ids, name, body):
    ((method, path, operation),) = [each for each in operations(document) if each[2]["operationId"] == name]
    full = with_defaults(body, json_schema(operation), document)
    url = path.format(**ids)
    plain, stated = (api.request(method, url, json=each, headers={"Prefer": "wait=0"}) for each in (body, full))
    assert effect(api, stated) == effect(api, plain)


def test_the_defaults_of_queries_and_headers_change_nothing(api, document, ids):
    tried = set()
    for method, path, operation in operations(document):
        stated = {"query": {}, "header": {}}
        for parameter in operation.get("parameters", ()):
            if "default" in parameter["schema"]:
                stated[parameter["in"]][parameter["name"]] = parameter["schema"]["default"]
        # An upload waits for a worker by default, and there is none.
        if not any(stated.values()) or operation["operationId"] == "create_problem":
            continue
        url = path.format(**ids)
        body = BODIES.get(operation["operationId"], [None])[0]
        plain = api.request(method, url, json=body)
        full = api.request(method, url, json=body, params=stated["query"], headers=stated["header"])
        assert (full.text == plain.text) if method == "get" else (effect(api, full) == effect(api, plain)), path
        tried |= {*stated["query"], *stated["header"]}
    assert {"limit", "wait", "Prefer"} <= tried


def test_the_untouched_fields_of_a_form_change_nothing(api, document, ids):
    formulas = {"file": ("can.json", json.dumps(EXAMPLE))}
    forms = {
        "submit_job": {"request": (None, '{"problem": "zdt1", "seed": 1}')},
        "rerun_job": {"request": (None, "{}")},
        "create_problem": formulas,
        "read_problem": formulas,
        "tell_campaign": {"file": ("runs.csv", "run,y\n1,2\n")},
        "read_table": {"file": ("runs.csv", "a,b\n1,2\n")},
    }
    for method, path, operation in operations(document):
        if form := operation.get("requestBody", {}).get("content", {}).get("multipart/form-data"):
            fields = document["components"]["schemas"][form["schema"]["$ref"].rpartition("/")[2]]["properties"]
            assert not any("default" in field for field in fields.values())
            needed = forms.pop(operation["operationId"])
            plain, full = (
                api.request(method, path.format(**ids), files=parts, headers={"Prefer": "wait=0"})
                for parts in (needed, dict.fromkeys(fields, (None, "")) | needed)
            )
            assert effect(api, full) == effect(api, plain), path
    assert not forms


def test_an_empty_file_that_was_chosen_is_refused(api):
    reply = api.post("/v1/jobs", files={"request": (None, '{"problem": "zdt1"}'), "start": ("front.csv", b"")})
    assert (reply.status_code, reply.json()["field"]) == (422, "start")


def test_a_file_of_formulas_with_the_default_name_is_called_after_the_file(api):
    file = ("can.json", json.dumps(EXAMPLE | {"name": "formulas"}))
    assert api.post("/v1/problems", files={"file": file}, headers={"Prefer": "wait=0"}).json()["name"] == "can"


def test_300_generations_that_are_asked_for_are_one_round(api):
    left_out, asked = (api.post("/v1/jobs", json={"problem": "zdt1"} | each).json() for each in ({}, {"n1": 300}))
    assert left_out["request"]["n1"] == 300 and left_out["request"]["rounds"] > 1 and "n1" in left_out["defaulted"]
    assert asked["request"]["rounds"] == 1 and "n1" not in asked["defaulted"]
    assert api.post(asked["links"]["rerun"]).json()["request"]["rounds"] == 1


def test_jobs_reruns_and_studies_take_natural_spellings(api, ids):
    written = {"kernel": "Matérn 5/2", "variant": "Adaptive", "engine": "PyMOO", "spread": "EVEN"}
    meant = {"kernel": "matern52", "variant": "adaptive", "engine": "pymoo", "spread": "even"}
    for path, body in (
        ("/v1/jobs", {"problem": "zdt1"}),
        (f"/v1/jobs/{ids['job_id']}/rerun", {}),
        ("/v1/studies", {"problems": ["zdt1"], "seeds": [1]}),
    ):
        assert meant.items() <= api.post(path, json=body | written).json()["request"].items()
        assert "Write 'matern52'" in api.post(path, json=body | {"kernel": "Matern"}).json()["detail"]
