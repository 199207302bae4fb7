"""Exploring a result, in headless Chromium against `mmdn serve`."""

import json
import re
import shlex

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.page.problems import CONSTRAINED, MARKUP, PLOT_MARKUP, SMALL
from tests.page.steps import (
    button,
    centre,
    downloaded,
    drag,
    expect_design,
    markers,
    open_result,
    open_tab,
    solved,
    tick,
)
from tests.support.deployment import wait_until

NEW_FIELDS = {
    *("rounds", "settled", "complete", "tolerances", "kinds", "name"),
    *("multipliers", "definitions", "sides", "outputs", "prediction", "suggestions"),
    *("strategy", "verdict", "stages"),
}


def test_choosing_filtering_and_downloading(page, service, constrained):
    f = np.array(open_result(page, service, constrained)["f"])
    choice = f"/v1/jobs/{constrained['id']}/choice"
    expect_design(page, service.client.get(choice).json()["f"])
    rows = page.get_by_role("region", name="Constraints").locator("tr")
    expect(rows).to_have_text([re.compile(r"reachactive([\d.]+) ≤ \1$"), re.compile(r"<= 5[\d.]+ ≤ 5$")])

    in_order = f[f[:, 0].argsort()]
    page.mouse.click(*centre(markers(page, 0).nth(3)))
    expect_design(page, in_order[3])
    button(page, "Next design").press("ArrowRight")
    expect_design(page, in_order[4])
    step = float(page.locator(".rates li").first.text_content().split()[0])
    change = float(page.locator(".rates strong").first.text_content())
    assert change / step == pytest.approx(2 - 2 * in_order[4, 0], rel=0.02)

    tick(page, "Weights")
    page.get_by_role("slider").first.press("Home")
    expect_design(page, in_order[-1])
    page.get_by_label("gain at most").fill("0.5")
    inside = in_order[in_order[:, 1] <= 0.5]
    expect_design(page, inside[-1])
    table = np.loadtxt(downloaded(page, "Filtered points, CSV").splitlines()[1:], delimiter=",")
    assert table[:, 3:5].tolist() == inside.tolist()
    page.get_by_label("gain at least").fill("7")
    expect(page.locator(".design")).to_contain_text("No design passes the filters")

    button(page, "Clear").click()
    tick(page, "Target")
    for box, value in zip(page.locator(".aid input").all(), ["", str(in_order[9, 1])], strict=True):
        box.fill(value)
    page.keyboard.press("Enter")
    expect_design(page, in_order[9])


def test_names_stay_text_and_fit_a_narrow_window(page, service, constrained):
    open_result(page, service, constrained)
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator(".xtitle").first).to_have_text(f"{PLOT_MARKUP}, minimised")
    page.mouse.move(*centre(markers(page, 0).nth(3)))
    expect(page.locator(".hovertext")).to_contain_text(PLOT_MARKUP)
    expect(page.locator("main img, main svg a")).to_have_count(0)
    tick(page, "Parallel")
    expect(page.locator(".parallel title").first).to_have_text(PLOT_MARKUP)

    open_tab(page, "curl")
    button(page, "Copy: Run this job").click()
    expect(page.locator(".toast")).to_have_text("Copied")
    words = shlex.split(page.evaluate("navigator.clipboard.readText()"))
    assert words[:3] == ["curl", "-s", f"{service.url}/v1/jobs"]
    assert json.loads(words[-1]) == {name: value for name, value in constrained["request"].items() if value is not None}

    page.set_viewport_size({"width": 400, "height": 800})
    views = {f"jobs/{constrained['id']}": ".design h3", "jobs": ".subject", f"edit/{constrained['id']}": ".row"}
    for view, part in views.items():
        page.goto(f"{service.url}/#/{view}")
        page.locator(part).first.wait_for()
        expect(page.locator("main img")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") == 400


def test_three_objectives_turn_and_brush(page, service):
    goals = {"f1": "u", "f2": "v", "<b>loss [%]": "2 - u^2 - v^2"}
    objectives = [{"name": name, "formula": formula} for name, formula in goals.items()]
    job = solved(service, problem={"variables": CONSTRAINED["variables"], "objectives": objectives}, **SMALL)
    f = np.array(open_result(page, service, job)["f"])
    scene = page.locator(".gl-container canvas")
    eye = "document.querySelector('.plot')._fullLayout.scene._scene.getCamera().eye.x"
    x, y = centre(scene)
    first = page.evaluate(eye)
    # A 3-D axis shows character references as they are, so its title is kept plain in another way.
    title = page.evaluate("document.querySelector('.plot').layout.scene.zaxis.title.text")
    assert title == "<\u200bb>loss [%]"

    def turns():
        drag(page, x, y, 30, 0)
        return abs(page.evaluate(eye) - first) > 0.05

    # After each redraw, Plotly spends half a second setting its camera upright, and ignores a drag meanwhile.
    wait_until(turns)
    expect(page.get_by_role("radio", name="Knee")).to_be_checked()  # A drag is not a click.

    tick(page, "Parallel")
    drag(page, *centre(page.locator(".grip").nth(1)), 0, 120)
    lower, upper = (float(page.get_by_label(f"f2 at {side}").input_value()) for side in ("least", "most"))
    inside = ((f[:, 1] >= lower) & (f[:, 1] <= upper)).sum()
    assert 0 < inside < len(f)
    expect(page.get_by_role("region", name="Filter")).to_contain_text(f"{inside} of {len(f)} designs")
    page.mouse.click(*centre(page.locator(".grip").nth(1)))
    expect(page.get_by_label("f2 at least")).to_have_value("")


def test_a_result_of_the_first_release_opens_and_rounds_are_shown(page, service, constrained):
    result = service.client.get(constrained["links"]["result"]).json()
    rounds = [{"round": n, "kind": MARKUP, "gain": gain, "equivalent": 9 * n} for n, gain in ((1, 0.75), (2, 0.25))]
    shown = {name: value for name, value in result.items() if name not in NEW_FIELDS}
    page.route("**/result", lambda route: route.fulfill(json=shown))
    open_result(page, service, constrained)
    expect(page.locator(".tiles")).to_contain_text("SettledNo")
    expect(page.get_by_role("region", name="Constraints").locator(".number")).to_have_text(["0", re.compile("^−")])
    expect(page.locator(".designs tbody tr")).to_have_count(10)
    shown |= {"rounds": rounds, "settled": True}
    page.reload()
    expect(page.locator(".tiles")).to_contain_text("SettledYesafter 2 rounds")
    open_tab(page, "Run")
    expect(page.locator(".history .point")).to_have_count(2 * len(result["history"]))
    expect(page.get_by_role("tabpanel").locator("tr").last).to_have_text(f"2{MARKUP}25%18")


def test_a_design_of_named_arrays_is_shown_and_downloaded(page, service):
    source = (
        "bounds = {'w': ([[-1, -1]], 1), '<b>layer': {'b': (-1, 1)}}\n"
        "objectives = lambda x: [(x['w'] ** 2).sum() + (x['<b>layer']['b'] - end) ** 2 for end in (-1, 1)]"
    )
    problem = service.client.post("/v1/problems", files={"file": ("net.py", source)}, headers={"Prefer": "wait=60"})
    job = solved(service, problem=problem.json()["id"], **SMALL)
    open_result(page, service, job)
    names = page.locator(".design").get_by_role("region", name="Variables").locator("th")
    expect(names).to_have_text(["w[0,0]", "w[0,1]", "<b>layer.b"])
    chosen = service.client.get(job["links"]["choice"]).json()
    assert json.loads(downloaded(page, "Chosen design, JSON")) == chosen["arrays"]


def test_one_objective_shows_its_design_its_price_and_its_history(page, service):
    problem = {
        "variables": [{"name": name, "lower": 0, "upper": 5} for name in "ab"],
        "objectives": [{"name": "area", "formula": "a * b", "sense": "max"}],
        "constraints": ["a + b <= 3"],
    }
    result = open_result(page, service, solved(service, problem=problem, n1=10, seed=1))
    expect(page.locator(".tiles")).to_contain_text("Best value2.25")
    expect(page.get_by_role("region", name="If a limit were relaxed")).to_contain_text("+0.075 area")
    expect(page.locator(".front .point")).to_have_count(len(result["improvements"]) + 1)


def test_an_ordering_is_shown_as_one_sequence(page, service):
    text = "bounds = [(0, 3)] * 4\npermutations = [range(4)]\ndef objectives(x): return x[0] + 2 * x[1] + 3 * x[2]"
    upload = service.client.post("/v1/problems", files={"file": ("order.py", text)}).json()
    open_result(page, service, solved(service, problem=upload["id"]))
    expect(page.get_by_role("region", name="Ordering x1 … x4")).to_contain_text("2 → 1 → 0 → 3")
