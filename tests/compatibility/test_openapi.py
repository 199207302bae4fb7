"""The API against the stored document of each release."""

import copy
import json
from functools import reduce
from importlib.metadata import version

import pytest

from tests.compatibility.breaking import breaking_changes
from tests.compatibility.refresh import DOCUMENTS, present_document

RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(DOCUMENTS.glob("*.json"))}
STORED = RELEASES["0.1.0"]
# For each release, the fields of replies that may now be null, but only about input that it would have refused.
NEWLY_NULL = {"0.1.0": [".bounds[][]"]}
REMOVE = object()


def edited(place, value):
    """The stored document with one entry changed. A place starts at a path, or at a schema's name."""
    document = copy.deepcopy(STORED)
    *parents, last = place.split()
    root = document["paths"] if place.startswith("/") else document["components"]["schemas"]
    parent = reduce(lambda node, key: node[int(key) if isinstance(node, list) else key], parents, root)
    if value is REMOVE:
        del parent[last]
    else:
        parent[last] = value(parent[last]) if callable(value) else value
    return document


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_that_was_released_has_broken(release):
    assert breaking_changes(RELEASES[release], present_document(), NEWLY_NULL.get(release, ())) == []


def test_the_present_version_has_its_document():
    assert version("mmdn") in RELEASES, "Run `python -m tests.compatibility.refresh openapi`."


def test_a_field_that_may_newly_be_null_may_not_change_otherwise():
    for other, findings in ("null", False), ("string", True):
        changed = edited("Job properties attempts", {"anyOf": [{"type": "integer"}, {"type": other}]})
        assert bool(breaking_changes(STORED, changed, [".attempts"])) == findings


@pytest.mark.parametrize(
    ("place", "value", "finding"),
    [
        ("/v1/jobs/{job_id}/cancel", REMOVE, "POST /v1/jobs/{job_id}/cancel: removed"),
        ("/v1/jobs get operationId", "jobs", "renamed"),
        ("/v1/jobs get parameters", lambda old: old[1:], "query.status: removed"),
        ("/v1/jobs get parameters 0 required", True, "query.status: newly required"),
        ("/v1/jobs post responses 202", REMOVE, "202: removed"),
        ("/v1/jobs post requestBody content multipart/form-data", REMOVE, "form-data: removed"),
        ("Job properties attempts", REMOVE, "GET /v1/jobs 200.items[].attempts: removed"),
        ("Job properties attempts type", "number", "attempts: type changed"),
        ("Job properties id", lambda old: {"anyOf": [old, {"type": "null"}]}, "id: type changed"),
        ("Job properties status enum", lambda old: old[:-1], "'cancelled' removed"),
        ("Job required", lambda old: old[1:], "id: may now be missing"),
        ("JobRequest required", lambda old: [*old, "seed"], "body.seed: newly required"),
        ("JobRequest properties moea enum", lambda old: old[1:], "'nsga2' removed"),
        ("JobRequest properties mu anyOf", lambda old: old[:1], "mu: type changed"),
        ("JobRequest properties n1 maximum", 5, "n1: maximum tightened"),
        ("FormulaProblem properties constraints", REMOVE, "body.problem.constraints: removed"),
    ],
)
def test_a_breaking_change_is_found(place, value, finding):
    assert any(finding in line for line in breaking_changes(STORED, edited(place, value)))


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("/v1/new", {"get": {"operationId": "new", "responses": {}}}),
        ("/v1/jobs get parameters", lambda old: [*old, {"name": "new", "in": "query", "schema": {}}]),
        ("Job properties new", {"type": "string"}),
        ("Job properties finished_at anyOf", lambda old: old[:1]),
        ("JobRequest properties new", {"type": "string"}),
        ("JobRequest properties moea enum", lambda old: [*old, "new"]),
        ("JobRequest properties n1 type", "number"),
        ("JobRequest required", []),
    ],
)
def test_an_addition_is_allowed(place, value):
    assert breaking_changes(STORED, edited(place, value)) == []
