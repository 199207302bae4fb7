"""The table, the axes, the address, and the jobs that begin at a result."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.page.problems import CONSTRAINED, MARKUP, SMALL
from tests.page.steps import (
    add_filter,
    button,
    centre,
    downloaded,
    drag,
    drawn,
    expect_design,
    markers,
    open_result,
    open_tab,
    shown_job,
    solved,
    tick,
)
from tests.support.deployment import finished, wait_until


def result_of(service, job):
    return service.client.get(finished(service.client, job)["links"]["result"]).json()


def test_the_table_sorts_follows_the_plot_and_fills_a_shortlist(page, service, constrained):
    f = np.array(open_result(page, service, constrained)["f"])
    falling, table = (-f[:, 1]).argsort(), page.get_by_role("table", name="Designs")
    button(table, "gain").click()
    button(table, "gain").click()
    expect(table.locator(".pick")).to_have_text([str(row + 1) for row in falling[:10]])

    table.locator("tbody tr").nth(2).click()
    expect_design(page, f[falling[2]])
    wait_until(lambda: drawn(page, "Chosen")[0]["y"] == [f[falling[2], 1]])
    table.locator("[aria-current] .pick").press("ArrowDown")
    expect_design(page, f[falling[3]])
    button(table, f"Shortlist design {falling[3] + 1}").click()
    wait_until(lambda: drawn(page, "Result")[0]["y"] == f[falling, 1].tolist())
    markers(page, 0).nth(15).scroll_into_view_if_needed()
    page.mouse.click(*centre(markers(page, 0).nth(15)))
    expect(table.locator("[aria-current] .pick")).to_have_text(str(falling[15] + 1))
    button(table, f"Shortlist design {falling[15] + 1}").click()

    page.get_by_role("tab", name="Designs").press("ArrowRight")
    cells = page.get_by_role("table", name="Shortlist").locator("tr", has_text="gain").locator("td")
    expect(cells.first).to_contain_text("best")
    change = float(cells.last.locator("small").text_content().replace("−", "-").rstrip("%"))
    assert change == pytest.approx(100 * (f[falling[15], 1] / f[falling[3], 1] - 1), abs=0.5)
    saved = np.loadtxt(downloaded(page, "Shortlist, CSV").splitlines()[1:], delimiter=",")
    assert saved[:, 0].tolist() == (falling[[3, 15]] + 1).tolist()
    assert saved[:, 3:5].tolist() == f[falling[[3, 15]]].tolist()


def test_axes_filters_and_choices_outlast_a_reload_and_filters_bind_the_knee(page, service, constrained):
    result = open_result(page, service, constrained)
    u, reach = np.array(result["x"])[:, 0], np.array(result["definitions"]["reach"])
    page.get_by_label("X axis", exact=True).select_option(label="reach")
    page.get_by_label("Y axis", exact=True).select_option(label="u + v")
    page.get_by_label("Colour", exact=True).select_option(label="v")
    add_filter(page, "reach")
    page.get_by_label("reach at least").fill("0.9")
    inside = np.flatnonzero(reach >= 0.9)
    limited = service.client.get(constrained["links"]["choice"], params={"lower": ",0.9"}).json()
    assert limited["index"] != service.client.get(constrained["links"]["choice"]).json()["index"]
    expect_design(page, limited["f"])
    button(page, "Next design").click()
    button(page.locator(".design-name"), f"Shortlist design {limited['index'] + 2}").click()
    page.wait_for_url(re.compile("shortlist"))

    page.reload()
    expect_design(page, result["f"][limited["index"] + 1])
    expect(page.get_by_role("tab", name="Shortlist (1)")).to_be_visible()
    expect(page.get_by_label("reach at least")).to_have_value("0.9")
    trace, _ = drawn(page, "Result")
    assert trace["x"] == reach[inside].tolist()
    assert trace["y"] == pytest.approx((u + u * (2 - u))[inside], abs=1e-5)
    assert len(set(trace["marker"]["color"])) > 1

    page.goto(f"{page.url.partition('?')[0]}?x=f9&design=0&shortlist=a,99&f0=b..&picture=no&tab=no&sort=-&log=no")
    expect(page.get_by_role("region", name="Filter")).to_contain_text(f"{len(u)} of {len(u)} designs")
    expect(page.locator(".design")).to_contain_text("Objectives")


def test_a_dragged_box_is_refined_with_all_points(page, service, constrained):
    f = np.array(open_result(page, service, constrained)["f"])
    (left, low), (right, high) = centre(markers(page, 0).nth(5)), centre(markers(page, 0).nth(10))
    drag(page, left - 6, low + 6, right - left + 12, high - low - 12)
    expect(page.get_by_role("region", name="Filter")).to_contain_text(f"6 of {len(f)} designs")
    button(page, "Refine this region").click()
    job = shown_job(page, service, other_than=constrained["id"])
    region, refined = job["request"]["region"], np.array(result_of(service, job)["f"])
    assert np.array([region["lower"], region["upper"]]) == pytest.approx(f[[5, 10]], abs=0.03)
    assert len(refined) == SMALL["mu"]
    assert (refined > np.array(region["lower"]) - 1e-5).all() and (refined < np.array(region["upper"]) + 1e-5).all()


def test_what_if_overlays_the_changes_and_bears_out_the_stated_gain(page, service, constrained):
    u, gain = open_result(page, service, constrained, "?design=8")["f"][7]
    gains = page.get_by_role("region", name="If a limit were relaxed")
    expect(gains).to_contain_text("v <= reach, looser by 0.01")
    stated = [float(text.replace("−", "-")) for text in gains.locator("strong").all_text_contents()]
    button(gains, "Try another limit: v <= reach").click()
    page.keyboard.type("raech + 0.01\n")
    expect(page.get_by_label("Constraint 1")).to_have_accessible_description(re.compile("Did you mean 'reach'"))
    page.get_by_label("Constraint 1").fill("v <= reach + 0.01")
    page.keyboard.press("Enter")
    legend = page.locator(".legend label")
    expect(legend).to_have_text(["●v <= reach (unsettled)", "◆v <= reach + 0.01 (unsettled)"])
    looser, _ = drawn(page, "v &#60;= reach + 0.01 (unsettled)")
    below_the_bound = np.array(looser["y"]) < 0.99
    front = np.polynomial.Polynomial.fit(*np.array([looser["x"], looser["y"]])[:, below_the_bound], 2)
    assert stated == pytest.approx([(front - gain).roots().min() - u, front(u) - gain], rel=0.03)

    page.get_by_label("top", exact=True).fill("1,5")
    button(page, "Run and compare").click()
    labels = ["●top = 2, v <= reach", "◆v <= reach + 0.01", "■top = 1.5"]
    expect(legend).to_have_text([f"{label} (unsettled)" for label in labels])
    assert max(drawn(page, "top = 1.5 (unsettled)")[0]["y"]) == pytest.approx(0.75**2, rel=1e-3)
    page.get_by_role("link", name="top = 1.5").click()
    expect(open_tab(page, "Problem")).to_contain_text("top1.5changed from 2")


def test_an_infeasible_job_looks_it_and_jobs_are_renamed_found_and_deleted(page, service):
    problem = CONSTRAINED | {"constraints": ["u - v >= 3"]}
    job = solved(service, problem=problem, **SMALL)
    open_result(page, service, job)
    expect(page.locator(".heading .badge")).to_have_text("infeasible")
    expect(page.get_by_role("region", name="Constraints")).to_contain_text("violated1 < 3")
    trace, layout = drawn(page, "Infeasible")
    assert len(trace["x"]) == 1 and layout["xaxis"]["range"] == pytest.approx([0.9, 1.1], abs=1e-3)
    button(page, "Rename").click()
    page.keyboard.type(f"hopeless {MARKUP}\n")
    expect(page.locator("h1")).to_have_text(f"hopeless {MARKUP}")

    twin = solved(service, problem=CONSTRAINED, name="Hopeless too", **SMALL | {"mu": 1, "n2": 0})
    page.get_by_role("link", name="Jobs").click()
    page.get_by_role("searchbox").fill("hopeless")
    page.wait_for_url(re.compile("q=hopeless"))
    page.reload()
    expect(page.locator(".badges")).to_have_text(["one pointunsettled", "infeasible"])
    page.get_by_label("Select all").check()
    button(page, "Delete").click()
    button(page.get_by_role("dialog", name="Delete 2 jobs?"), "Delete").click()
    expect(page.locator(".listing")).to_have_text("No job matches")
    assert [service.client.get(each["links"]["self"]).status_code for each in (job, twin)] == [404, 404]


def test_thousands_of_rows_and_hundreds_of_variables_make_a_page_of_bounded_size(page, service, constrained):
    result = service.client.get(constrained["links"]["result"]).json()
    x = np.random.default_rng(0).uniform(0.01, 1, (2000, 200)).round(3)
    x[:, 1] = 0.5
    names = {"variables": [f"x{j}" for j in range(200)], "objectives": list("abcdef"), "maximize": [False] * 6}
    bare = {"g": None, "inequalities": [], "definitions": None, "sides": None, "complete": True}
    large = result | names | bare | {"x": x.tolist(), "f": x[:, -6:].tolist()}
    page.route("**/result", lambda route: route.fulfill(json=large))
    choice = service.client.get(constrained["links"]["choice"]).json() | {"objectives": []}
    page.route("**/choice*", lambda route: route.fulfill(json=choice))
    open_result(page, service, constrained)
    expect(page.locator(".parallel .axis")).to_have_count(6)
    tick(page, "Matrix")
    expect(page.locator(".panel")).to_have_count(15)
    with page.expect_request(re.compile("index=")) as asked:
        page.mouse.click(*centre(page.locator(".panel rect").first))
    assert x[int(asked.value.url.rpartition("=")[2]), -6:-4] == pytest.approx([0.5, 0.5], abs=0.05)
    tick(page, "Variables")
    expect(page.locator(".front")).to_contain_text("The same in every design: x1 = 0.5.")
    button(page.locator(".front"), "Previous page").click()
    expect(page.locator(".panel .name title")).to_have_text(["a", "x199"])
    tick(page, "Scatter")
    page.get_by_label("Y axis: log scale").check()
    expect(page.locator(".front .ytick")).to_have_text(["0.01", "0.02", "0.05", "0.1", "0.2", "0.5", "1"])
    expect(page.locator(".front")).to_contain_text("1,500 evenly taken points are drawn")
    assert page.locator("*").count() < 8000


def test_the_report_has_the_choice_on_show(page, service, constrained):
    result = open_result(page, service, constrained)
    name = result["variables"][0]
    middle = round(float(np.median(np.array(result["x"])[:, 0])), 3)
    add_filter(page, name)
    page.get_by_label(f"{name} at most").fill(str(middle))
    with page.expect_response(re.compile("method=weights.*rows=")) as reply:
        tick(page, "Weights")
    expect_design(page, reply.value.json()["f"])
    expect(open_tab(page, "Insights").get_by_role("region", name="Variables")).to_contain_text(name)
    report = downloaded(page, "Report, HTML")
    assert f"Design {reply.value.json()['index'] + 1}</th><td>It is best for the weights" in report
    assert f"Filtered by {name}: at most {middle}" in report
    assert ">Chosen<" in downloaded(page, "Plot, SVG")
