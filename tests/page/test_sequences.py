"""What the page says stays true through a series of steps: refining, asking what if, editing, deleting and saving."""

import re

import pytest
from playwright.sync_api import expect

from tests.page.steps import button, downloaded, drop, expect_status, open_result, open_tab, shown_job, solved, tick
from tests.support.deployment import SMALL_JOB, finished

PLATE = {
    "name": "plate",
    "variables": [{"name": "width", "lower": 1, "upper": 4}, {"name": "height", "lower": 1, "upper": 9}],
    "definitions": {"load": 10},
    "objectives": [{"name": "mass", "formula": "width*height"}, {"name": "sag", "formula": "load/(width*height^2)"}],
    "constraints": ["0.4 <= width/height <= 2", "height <= 8"],
}


@pytest.fixture(scope="module")
def plate(service):
    return solved(service, problem=PLATE, mu=20, n1=15, seed=1)


def rerun(service, job, **changes):
    return finished(service.client, service.client.post(job["links"]["rerun"], json=changes).json())


def ask_what_if(page, service, label, text):
    open_tab(page, "What if").get_by_label(label).fill(text)
    button(page, "Run and compare").click()
    page.wait_for_url(re.compile("#/overlay/"))
    return finished(service.client, service.client.get(f"/v1/jobs/{page.url.rpartition(',')[2]}").json())


def test_a_region_that_was_missed_is_told_in_overlays_and_no_longer_applies(page, service, plate):
    near = rerun(service, plate, name="plate, region", region={"lower": [None, 0.1], "upper": [None, 0.2]})
    open_result(page, service, near)
    heavy = ask_what_if(page, service, "load", "500")
    expect(page.locator(".notice.warning")).to_contain_text("No part of the front was found in the region")
    rows = page.locator("tbody tr")
    expect(rows.first).to_contain_text("Only 0.1 ≤ sag ≤ 0.2")
    expect(rows.last).to_contain_text(re.compile("The whole front: none of it has 0.1 ≤ sag ≤ 0.2.*Verdict"))
    page.goto(f"{service.url}/#/overlay/{plate['id']},{heavy['id']}")
    expect(rows.last.get_by_role("link")).to_have_text("load = 500")

    open_result(page, service, heavy)
    assert ask_what_if(page, service, "load", "400")["name"] == "plate, region: load = 400"
    open_result(page, service, heavy)
    page.get_by_label("sag at least").fill("30")
    button(page, "Refine this region").click()
    assert shown_job(page, service, heavy["id"])["request"]["region"] == {"lower": [None, 30], "upper": [None, None]}


def test_a_refined_job_outlasts_its_parent_in_the_form_and_in_an_overlay(page, service, plate):
    parent = rerun(service, plate, problem=PLATE | {"constraints": PLATE["constraints"][:1]})
    child = rerun(service, parent, start=parent["id"], region={"upper": [9, None]})
    service.client.delete(parent["links"]["self"])
    page.goto(f"{service.url}/#/overlay/{plate['id']},{parent['id']},{child['id']}")
    expect(page.locator(".notice.warning")).to_contain_text("1 job of this overlay no longer exists")
    expect(page.locator("tbody a").last).to_have_text("mass ≤ 9, without height <= 8")
    page.goto(f"{service.url}/#/edit/{child['id']}")
    button(page, "Run").click()
    assert shown_job(page, service, child["id"])["inputs"]["start"] == child["inputs"]["start"]
    page.goto(f"{service.url}/#/jobs/{parent['id']}")
    expect(page.get_by_role("alert")).to_contain_text("may have been deleted")


def test_try_selects_the_limit_that_binds_and_sorting_begins_upwards(page, service, plate):
    open_result(page, service, plate, "?design=12")
    button(page, "Try another limit: 0.4 <= width/height").click()
    selected = "() => ((each) => each.value.slice(each.selectionStart, each.selectionEnd))(document.activeElement)"
    assert page.evaluate(selected) == "0.4"

    designs = open_tab(page, "Designs")
    button(designs, "mass").click()
    expect(designs.locator("[aria-sort]")).to_have_attribute("aria-sort", "ascending")
    button(designs, "Choose design 1").click()
    expect(page.locator(".design")).to_contain_text("at an end or a corner")
    for number in 7, 3:
        button(designs, f"Shortlist design {number}").click()
    assert [line.split(",")[0] for line in downloaded(page, "Shortlist, CSV").splitlines()] == [
        "design number",
        "7",
        "3",
    ]


def test_ticks_outlast_a_search(page, service):
    jobs = [solved(service, **SMALL_JOB, name=name) for name in ("walnut", "hazel")]
    page.goto(f"{service.url}/#/jobs")
    for job in jobs:
        page.get_by_role("searchbox").fill(job["name"])
        expect(page.locator("tbody tr")).to_have_count(1)
        page.get_by_label(f"Select {job['name']}").check()
    expect(page.locator(".strip")).to_contain_text("2 ticked, of which 1 not shown")
    button(page, "Overlay").click()
    expect(page.locator("tbody a")).to_have_text(["walnut", "hazel"])


def test_a_budget_stands_beside_its_own_count_and_a_restart_is_told(page, service):
    job = solved(service, problem="bnh", max_evaluations=500, mu=10, seed=1)

    def restarted(route):
        route.fulfill(json=job | {"attempts": 2})

    page.route(f"**/v1/jobs/{job['id']}", restarted)
    calls = open_result(page, service, job)["evaluations"]["f"]
    expect(page.locator(".tiles div", has_text="Evaluations").locator("dd").first).to_have_text(str(calls))
    expect(page.locator(".notice.info")).to_contain_text("began again")


def test_only_save_makes_a_version_and_a_taken_name_is_refused(page, service):
    def versions(name):
        return sum(each["name"] == name for each in service.client.get("/v1/problems").json()["items"])

    def name_it(answer, name):
        page.get_by_role("dialog").get_by_label("Name").fill(name)
        button(page.get_by_role("dialog"), answer).click()

    code = "bounds = [(0, 1)]\ndef objectives(x):\n    return x[0], 1 - x[0]\n"
    page.goto(service.url)
    expect(button(page, "Run")).to_be_visible()
    drop(page, "oak.py", code.encode())
    expect(page.get_by_label("Python source")).to_have_value(code)
    for name in "elm", "oak":
        button(page, "Save").click()
        name_it("Save", name)
        expect(page.locator(".toast", has_text=name)).to_be_visible()
    page.get_by_label("Python source").fill(code.replace("1 -", "2 -"))
    button(page, "Run").click()
    expect_status(page, "succeeded")
    assert (shown_job(page, service)["problem_name"], versions("oak")) == ("oak", 1)

    page.go_back()
    tick(page, "Saved")
    button(page, "Rename").click()
    name_it("Rename", " elm ")
    expect(page.get_by_role("dialog")).to_contain_text("You already have a problem called “elm”")
    name_it("Rename", "ash")
    expect(page.locator(".problem:has(:checked)")).to_contain_text("ash")
    assert (versions("elm"), versions("ash")) == (1, 1)
