import json
import re

import pytest

from app.page.assets import files
from mmdn.files.formula_file import read_formula_file
from mmdn.loading.files import load_python
from tests.support.in_process import api_client


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with api_client(tmp_path_factory.mktemp("assets"), auth="required") as client:
        yield client


def test_the_page_needs_no_key_and_allows_only_its_own_scripts(api):
    reply = api.get("/")
    assert (reply.status_code, reply.headers["content-type"]) == (200, "text/html; charset=utf-8")
    policy = dict(rule.split(" ", 1) for rule in reply.headers["content-security-policy"].split("; "))
    assert policy["script-src"] == policy["connect-src"] == "'self'"
    assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
    assert api.head("/").status_code == 200


def test_plotly_is_compressed_and_cacheable(api):
    reply = api.get("/static/plotly.min.js")
    assert reply.content == files()["plotly.min.js"].read_bytes()
    assert int(reply.headers["content-length"]) < len(reply.content) / 2
    assert "max-age" in reply.headers["cache-control"]
    again = api.get("/static/plotly.min.js", headers={"If-None-Match": reply.headers["etag"]})
    assert (again.status_code, again.content) == (304, b"")


@pytest.mark.parametrize(
    ("accepted", "encoding"), [("identity", None), ("gzip;q=0", None), ("br, gzip;q=0.5", "gzip"), ("gzip", "gzip")]
)
def test_gzip_goes_only_to_clients_that_take_it(api, accepted, encoding):
    reply = api.get("/static/js/main.js", headers={"Accept-Encoding": accepted})
    assert reply.headers.get("content-encoding") == encoding
    assert reply.content == files()["js/main.js"].read_bytes()


@pytest.mark.parametrize("name", ["missing.js", "js", "%2e%2e/routes.py", "js/main.js/"])
def test_only_the_pages_files_are_served(api, name):
    assert api.get(f"/static/{name}").status_code == 404


def test_no_script_turns_text_into_markup():
    scripts = {name: path.read_text("utf-8") for name, path in files().items() if name.startswith("js/")}
    assert scripts
    assert [name for name, text in scripts.items() if re.search(r"(inner|outer|Adjacent)HTML|\.write\(", text)] == []


@pytest.mark.parametrize(
    "name", sorted(name for name in files() if name.startswith("examples/") and ".csv" not in name)
)
def test_each_example_is_a_problem(api, name):
    reply = api.get(f"/static/{name}")
    if name.endswith(".json"):
        assert read_formula_file(reply.content).name == json.loads(reply.text)["name"]
    else:
        assert load_python(reply.text, "example.py").description.n_obj == 2
