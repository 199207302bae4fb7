"""The manual's nginx recipe, in a real nginx: TLS, and a path prefix. The test stands in for the worker."""

import re
import shutil
import ssl
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import sync_playwright

from tests.page.conftest import FLAGS, PATIENCE_MS
from tests.support.deployment import Deployment
from tests.support.in_process import api_client, new_key, succeed_next
from tests.support.private_servers import PrivateNginx
from tests.support.servers import missing

MANUAL = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
RECIPE = re.search(r"```nginx\n(.*?)```", MANUAL, re.DOTALL)[1]
SETTINGS = dict(
    re.findall(r"MMDN_(\w+)=(\S+)", re.search(r"^.*MMDN_ROOT_PATH=.* mmdn serve$", MANUAL, re.MULTILINE)[0])
)
JOB = {"problem": "two_spheres"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    directory = tmp_path_factory.mktemp("proxy")
    with api_client(directory / "data") as store, Deployment(directory, **SETTINGS) as deployment:
        locations = RECIPE.replace("http://127.0.0.1:8000", deployment.start("api").url)
        with PrivateNginx(locations) as nginx:
            url, key = nginx.url + SETTINGS["ROOT_PATH"], new_key(store, "team_a")
            trust = ssl.create_default_context(cafile=nginx.ca)
            # The public name, as a browser would send it. The connection goes to loopback.
            headers = key | {"Host": SETTINGS["ALLOWED_HOSTS"], "Origin": f"https://{SETTINGS['ALLOWED_HOSTS']}"}
            with httpx.Client(base_url=url, verify=trust, headers=headers, timeout=90, trust_env=False) as api:
                yield SimpleNamespace(url=url, api=api, store=store, key=key["Authorization"].split()[1])


def test_location_leads_to_the_job_and_links_go_after_the_base_url(site):
    reply = site.api.post("/v1/jobs", json=JOB)
    job, location = reply.json(), reply.headers["location"]
    succeed_next(site.store)
    assert (location, job["links"]["self"]) == (f"/mmdn/v1/jobs/{job['id']}", f"/v1/jobs/{job['id']}")
    # As HTTP has it, and as a client does that appends whatever it is given to its base URL.
    for address in reply.url.join(location), location, job["links"]["self"]:
        assert site.api.get(address).json()["id"] == job["id"]
    assert len(site.api.get(job["links"]["result"]).json()["f"]) == 3


def test_a_trailing_slash_keeps_the_scheme_the_prefix_and_the_query(site):
    reply = site.api.get("/v1/jobs/?limit=1")
    assert reply.next_request.url == f"{site.url}/v1/jobs?limit=1"


def test_events_arrive_as_they_happen(site):
    job = site.api.post("/v1/jobs", json=JOB).json()
    with site.api.stream("GET", f"{job['links']['self']}/events") as stream:
        events = (line for line in stream.iter_lines() if line.startswith("event:"))
        assert next(events) == "event: progress"
        succeed_next(site.store)
        assert list(events) == ["event: end"]


def test_a_body_beyond_nginxs_own_limit_reaches_the_service(site):
    reply = site.api.post("/v1/jobs", content=b" " * 2**21 + b"{}", headers={"Content-Type": "application/json"})
    assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")


@pytest.mark.thorough
def test_the_page_and_the_api_docs_ask_for_nothing_outside_the_prefix(site):
    job = site.api.post("/v1/jobs", json=JOB).json()
    succeed_next(site.store)
    program = shutil.which("chromium") or shutil.which("chromium-browser") or missing("chromium is not installed")
    replies = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        page = browser.new_page(ignore_https_errors=True, extra_http_headers={"Authorization": f"Bearer {site.key}"})
        page.set_default_timeout(PATIENCE_MS)
        page.on("response", lambda reply: replies.append((reply.url, reply.status)))
        page.goto(f"{site.url}/#/jobs/{job['id']}")
        page.locator(".js-plotly-plot").first.wait_for()
        page.get_by_role("link", name="API docs").click()
        page.get_by_text("/healthz", exact=True).click()
        page.get_by_role("button", name="Try it out").click()
        with page.expect_response("**/healthz"):
            page.get_by_role("button", name="Execute").click()
        browser.close()
    assert (f"{site.url}/healthz", 200) in replies
    fetched = [(url, status) for url, status in replies if url.startswith("http")]
    assert [(url, status) for url, status in fetched if not url.startswith(f"{site.url}/") or status >= 400] == []
