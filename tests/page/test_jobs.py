"""Watching and managing jobs, in headless Chromium against `mmdn serve`."""

import json

from playwright.sync_api import expect

from tests.page.problems import CONSTRAINED, MARKUP, SMALL
from tests.page.steps import (
    button,
    downloaded,
    expect_status,
    markers,
    open_result,
    open_tab,
    shown_job,
    solved,
)
from tests.support.deployment import LONG_JOB, SMALL_JOB, finished

KEEP_PROGRESS = """window.texts = [];
new MutationObserver((changes) => texts.push(...changes.flatMap((c) => [...c.addedNodes].map((node) => node.data))))
    .observe(document, {childList: true, subtree: true});"""


def test_watch_cancel_rerun_and_delete(page, service):
    job = service.client.post("/v1/jobs", json=LONG_JOB).json()
    page.goto(f"{service.url}/#/jobs/{job['id']}")
    expect(page.locator(".progress")).to_contain_text("Searching: generation")
    expect(markers(page, 1).first).to_be_attached()
    button(page, "Cancel").click()
    expect_status(page, "cancelled")
    button(page, "Rerun").click()
    again = shown_job(page, service, other_than=job["id"])
    assert again["request"] == job["request"]

    page.get_by_role("link", name="Jobs").click()
    row = page.locator("tr", has=page.locator(f"[href$={again['id']}]"))
    button(row, "Cancel").click()
    expect(row).to_contain_text("cancelled")
    row.get_by_role("checkbox").check()
    button(page, "Delete").click()
    button(page.get_by_role("dialog"), "Delete").click()
    expect(row).to_have_count(0)
    page.go_back()
    expect(page.get_by_role("alert")).to_contain_text("Not found")


def test_continue_and_overlay(page, service, constrained):
    first = open_result(page, service, constrained)
    button(page, "Continue").click()
    job = shown_job(page, service, other_than=constrained["id"])
    assert job["request"]["start"] == constrained["id"]
    second = service.client.get(finished(service.client, job)["links"]["result"]).json()
    page.get_by_role("link", name="Jobs").click()
    for each in (job, constrained):
        page.locator("tr", has=page.locator(f"[href$={each['id']}]")).get_by_role("checkbox").check()
    button(page, "Overlay").click()
    expect(page.locator(".legend label")).to_contain_text(["seed 1", "continued, seed"])
    expect(page.locator(".scatterlayer .point")).to_have_count(len(first["f"]) + len(second["f"]))


def test_a_failed_job_says_why(page, service):
    goals = [{"name": MARKUP, "formula": "sqrt(-1 - u)"}, {"name": "b", "formula": "v"}]
    job = solved(service, problem=CONSTRAINED | {"objectives": goals}, **SMALL)
    page.goto(f"{service.url}/#/jobs/{job['id']}")
    expect_status(page, "failed")
    expect(page.get_by_role("alert")).to_contain_text(job["error"]["message"])
    page.get_by_role("link", name="Edit").click()
    expect(page.get_by_role("region", name="Objectives").get_by_role("alert")).to_contain_text("<img")


def test_a_key_is_asked_for_and_used_for_streams_and_downloads(page, deployment, service):
    guarded = deployment.start("api", auth="required")
    key = deployment.run("keys", "create", "local").stdout.strip()
    guarded.wait_for("listening")  # The job would compute meanwhile.
    job = service.client.post("/v1/jobs", json=LONG_JOB).json()
    page.goto(f"{guarded.url}/#/jobs/{job['id']}")
    for attempt, words in (("wrong", "needs an API key"), (key, "unknown or revoked")):
        expect(page.get_by_role("dialog")).to_contain_text(words)
        page.get_by_label("Key", exact=True).fill(attempt)
        page.keyboard.press("Enter")
    expect(markers(page, 1).first).to_be_attached()
    button(page, "Cancel").click()
    expect_status(page, "cancelled")

    job = solved(service, **SMALL_JOB)
    page.goto(f"{guarded.url}/#/jobs/{job['id']}")
    assert json.loads(downloaded(page, "Whole result, JSON")) == service.client.get(job["links"]["result"]).json()
    expect(open_tab(page, "curl")).to_contain_text("Bearer $MMDN_API_KEY")
    assert key not in page.content()
    button(page, "API key").click()
    button(page, "Forget key").click()
    expect(page.get_by_role("dialog")).to_contain_text("needs an API key")


def test_the_api_docs_need_no_other_host(page, service):
    foreign = []
    page.route(lambda url: not url.startswith(service.url), lambda route: (foreign.append(route), route.abort()))
    page.goto(service.url)
    page.get_by_role("link", name="API docs").click()
    expect(page.locator(".opblock").first).to_contain_text("/v1/jobs")
    assert foreign == []


def test_a_job_shows_its_round_and_time_left_and_is_finished_early(page, service):
    job = service.client.post("/v1/jobs", json=LONG_JOB | {"n1": 500_000, "rounds": 2}).json()
    progress = {"phase": "search", "iteration": 7, "fraction": 0.5, "round": 2, "seconds_left": 600}
    event = f"event: progress\ndata: {json.dumps({'status': 'running', 'progress': progress, 'f': None})}\n\n"
    # The stream ends after this event, and the page says so at once. So each text that it shows is kept.
    page.add_init_script(KEEP_PROGRESS)
    page.route("**/events", lambda route: route.fulfill(body=event, content_type="text/event-stream"), times=1)
    page.goto(f"{service.url}/#/jobs/{job['id']}")
    expect(page.locator(".progress")).to_contain_text("Round 1 · Searching")
    assert {"Round 2 · Searching: generation 7", "about 10 min left · 50%"} <= set(page.evaluate("texts"))
    button(page, "Finish now").click()
    expect_status(page, "succeeded")
    expect(page.locator(".tiles")).to_contain_text("it was finished early")
