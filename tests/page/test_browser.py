"""The page's main paths, in headless Chromium against `mmdn serve`. One file, so that they share both."""

import json
import re
import shlex

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.page.steps import (
    button,
    centre,
    downloaded,
    drag,
    drop,
    expect_design,
    expect_status,
    markers,
    open_result,
    shown_job,
    small_settings,
    tick,
)
from tests.support.deployment import LONG_JOB, SMALL_JOB, finished, wait_until

SMALL = {"mu": 20, "n1": 15, "n2": 3, "seed": 1}
MARKUP = "<img src=x onerror=alert(1)> it's"
PLOT_MARKUP = "<a href='/docs'>a</a><br>&amp; %{x} $y$"
CONSTRAINED = {
    "name": MARKUP,
    "variables": [{"name": "u", "lower": 0, "upper": 1}, {"name": "v", "lower": 0, "upper": 1}],
    "objectives": [{"name": PLOT_MARKUP, "formula": "u"}, {"name": "gain", "formula": "v", "sense": "max"}],
    "constraints": ["v <= u*(2 - u)", "u + v <= 5"],
}
KEEP_PROGRESS = """window.texts = [];
new MutationObserver((changes) => texts.push(...changes.flatMap((c) => [...c.addedNodes].map((node) => node.data))))
    .observe(document, {childList: true, subtree: true});"""


def solved(service, **request):
    return finished(service.client, service.client.post("/v1/jobs", json=request).json())


@pytest.fixture(scope="module")
def constrained(service):
    return solved(service, problem=CONSTRAINED, **SMALL)


def test_a_builtin_problem_from_the_form_to_its_result(page, service):
    page.goto(service.url)
    page.get_by_label("Variables", exact=True).fill("4")
    small_settings(page)
    page.get_by_label("Seed").fill("one")
    button(page, "Run").click()
    expect(page.get_by_label("Seed")).to_have_accessible_description(re.compile("integer"))
    page.get_by_label("Seed").fill("1")
    page.keyboard.press("Control+Enter")
    expect_status(page, "succeeded")
    job = shown_job(page, service)
    assert SMALL_JOB.items() <= job["request"].items()

    page.reload()
    result = service.client.get(job["links"]["result"]).json()
    expect(page.locator(".legend")).to_contain_text("True front")
    expect(markers(page, 1)).to_have_count(len(result["start"]["f"]))
    expect(markers(page, 2)).to_have_count(len(result["f"]))
    expect(page.locator(".history .point")).to_have_count(2 * len(result["history"]))
    page.go_back()
    expect(page.get_by_label("Generations")).to_have_value("10")


def test_a_formula_s_mistake_stands_under_its_row(page, service):
    page.goto(service.url)
    tick(page, "Formulas")
    drop(page, "typo.json", b'{"constraint": ["x <= 1"]}')
    expect(page.locator(".toast")).to_contain_text("the field 'constraint'")
    button(page, "Tin can").click()
    expect(page.get_by_label("Name", exact=True)).to_have_value("Tin can")
    formulas = page.get_by_label("constraint formula")
    formulas.fill("")  # An empty row is not sent, which must not shift the mistake to another row.
    button(page, "Add constraint").click()
    page.keyboard.type("h <= 4*radius")
    small_settings(page)
    button(page, "Run").click()
    expect(formulas.last).to_be_focused()
    expect(formulas.last).to_have_accessible_description(re.compile("Unknown name 'radius'"))
    formula, caret = page.locator(".fault pre").text_content().split("\n")
    assert caret.index("^") == formula.index("radius")

    formulas.last.fill("h <= 4*r")
    page.reload()
    button(page, "Run").click()
    assert shown_job(page, service)["request"]["problem"]["constraints"] == ["h <= 4*r"]


def test_every_kind_goes_through_the_editor_unchanged_and_labels_stay_text(page, service):
    variables = [
        {"name": "u", "lower": 0, "upper": 1},
        {"name": "size", "lower": 1e-6, "upper": 10, "log": True},
        {"name": "n", "lower": 1, "upper": 3, "type": "integer"},
        {"name": "on", "lower": None, "upper": None, "type": "binary"},
        {"name": "d", "lower": None, "upper": 9, "values": [1.5, 8, 10]},
        {
            "name": "m",
            "lower": None,
            "upper": None,
            "options": {MARKUP: {"E": 1, "c": -2e-9}, "a, b": {"E": 2, "c": 0}},
        },
        {"name": "coat", "lower": None, "upper": None, "options": ["bare", "304"]},
    ]
    goals = [{"name": "f", "formula": "u + m.E + size + n + on + d + coat.bare"}, {"name": "g", "formula": "-u - m.E"}]
    page.goto(service.url)
    small_settings(page)
    drop(page, "two.json", json.dumps({"variables": [variables[1] | {"type": "integer"}]}).encode())
    expect(page.locator(".toast")).to_contain_text("'size' is of two kinds")
    drop(page, "kinds.json", json.dumps({"variables": variables, "objectives": goals}).encode())
    labels, properties = page.get_by_label("option label"), page.get_by_label("option properties")
    labels.nth(1).fill(MARKUP)
    button(page, "Run").click()
    expect(labels.nth(1)).to_have_accessible_description(re.compile("defined twice"))
    labels.nth(1).fill("a, b")
    for typed, complaint in ("c = 0", "has no property 'E'"), ("E = 2,5", "valid number"):
        properties.nth(1).fill(typed)
        button(page, "Run").click()
        expect(properties.nth(1)).to_have_accessible_description(re.compile(complaint))
    properties.nth(1).fill("E = 2, c: 0")
    page.reload()
    button(page, "Run").click()
    job = shown_job(page, service)
    assert job["request"]["problem"]["variables"] == variables

    design = page.get_by_role("region", name="Variables")
    expect(design).to_contain_text("304")
    page.get_by_text("By variable").click()
    page.get_by_label("m is", exact=True).select_option(label=MARKUP)
    button(page, "Next point").click()
    expect(design).to_contain_text(MARKUP)
    tick(page, "Parallel")
    page.get_by_role("checkbox", name="Variables").check()
    expect(page.locator(".parallel .tick title")).to_have_text([MARKUP, "a, b", "bare", "304"])


def test_a_complete_front_says_so(page, service):
    page.goto(service.url)
    tick(page, "Formulas")
    button(page, "Stock cable").click()
    expect(page.get_by_label("option label").first).to_have_value("copper")
    button(page, "Run").click()
    expect(page.locator(".tiles")).to_contain_text("CompleteYesevery design was tried")
    expect(page.locator(".tiles")).not_to_contain_text("Newton")
    assert ",aluminium," in downloaded(page, "Filtered points, CSV")


def test_a_dropped_python_file_s_mistake_stands_at_its_line(page, service):
    source = 'bounds = [(0, 1)]\nobjective_names = ["é", "b"]\ndef objectives(x):\n    return x[0], 1 - y\n'
    page.goto(service.url)
    small_settings(page)
    drop(page, "dropped.py", source.encode("utf-16"))
    editor = page.get_by_label("Python source")
    expect(editor).to_have_value(source)
    button(page, "Run").click()
    expect(page.locator(".code .fault")).to_contain_text("'y' is not defined")
    lines_above = (page.locator(".fault").bounding_box()["y"] - editor.bounding_box()["y"]) // 20
    assert lines_above == 4

    editor.fill(source.replace("- y", "- x[0]"))
    button(page, "Run").click()
    expect(page.get_by_role("region", name="Objectives")).to_contain_text("é")
    page.get_by_role("link", name="Edit").click()
    expect(editor).to_have_value(source.replace("- y", "- x[0]"))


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


def test_choosing_filtering_and_downloading(page, service, constrained):
    f = np.array(open_result(page, service, constrained)["f"])
    choice = f"/v1/jobs/{constrained['id']}/choice"
    expect_design(page, service.client.get(choice).json()["f"])
    rows = page.get_by_role("region", name="Constraints").locator("tr")
    expect(rows).to_have_text([re.compile(r"\(2 - u\)active"), re.compile("<= 5−")])

    in_order = f[f[:, 0].argsort()]
    page.mouse.click(*centre(markers(page, 1).nth(3)))
    expect_design(page, in_order[3])
    button(page, "Next point").press("ArrowRight")
    expect_design(page, in_order[4])
    rate = page.locator(".rates strong").first.text_content()
    assert float(rate) == pytest.approx(2 - 2 * in_order[4, 0], rel=0.02)

    tick(page, "Weights")
    page.get_by_role("slider").first.press("Home")
    expect_design(page, in_order[-1])
    page.get_by_label("gain at most").fill("0.5")
    inside = in_order[in_order[:, 1] <= 0.5]
    expect_design(page, inside[-1])
    table = np.loadtxt(downloaded(page, "Filtered points, CSV").splitlines()[1:], delimiter=",")
    assert table[:, 2:4].tolist() == inside.tolist()
    page.get_by_label("gain at least").fill("7")
    expect(page.locator(".design")).to_contain_text("No point has 'gain' at least 7")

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
    page.mouse.move(*centre(markers(page, 1).nth(3)))
    expect(page.locator(".hovertext")).to_contain_text(PLOT_MARKUP)
    expect(page.locator("main img, main svg a")).to_have_count(0)
    tick(page, "Parallel")
    expect(page.locator(".parallel title").first).to_have_text(PLOT_MARKUP)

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
    drag(page, x, y, 30, 0)
    wait_until(lambda: abs(page.evaluate(eye) - first) > 0.05)
    expect(page.get_by_role("radio", name="Knee")).to_be_checked()  # A drag is not a click.

    tick(page, "Parallel")
    drag(page, *centre(page.locator(".grip").nth(1)), 0, 120)
    lower, upper = (float(page.get_by_label(f"f2 at {side}").input_value()) for side in ("least", "most"))
    inside = ((f[:, 1] >= lower) & (f[:, 1] <= upper)).sum()
    assert 0 < inside < len(f)
    expect(page.get_by_role("region", name="Filter")).to_contain_text(f"{inside} of {len(f)} points")
    page.mouse.click(*centre(page.locator(".grip").nth(1)))
    expect(page.get_by_label("f2 at least")).to_have_value("")


def test_a_downloaded_front_starts_a_new_job(page, service, constrained):
    count = len(open_result(page, service, constrained)["f"])
    front = {"name": "front.csv", "mimeType": "text/csv", "buffer": downloaded(page, "All points, CSV").encode()}
    page.get_by_role("link", name="Edit").click()
    page.get_by_label("Points to start from").set_input_files(front)
    button(page, "Run").click()
    assert shown_job(page, service)["inputs"]["start"] == count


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
    expect(page.locator(".legend label")).to_contain_text([f"1. {MARKUP}", f"2. {MARKUP}"])
    expect(page.locator(".scatterlayer .point")).to_have_count(len(first["f"]) + len(second["f"]))


def test_a_failed_job_says_why(page, service):
    goals = [{"name": MARKUP, "formula": "sqrt(-1 - u)"}, {"name": "b", "formula": "v"}]
    job = solved(service, problem=CONSTRAINED | {"objectives": goals}, **SMALL)
    page.goto(f"{service.url}/#/jobs/{job['id']}")
    expect_status(page, "failed")
    expect(page.get_by_role("alert")).to_contain_text(job["error"]["message"])
    page.get_by_role("link", name="Edit").click()
    expect(page.get_by_role("region", name="Objectives").get_by_role("alert")).to_contain_text("<img")


def test_a_study_s_table(page, service):
    settings = {name: SMALL_JOB[name] for name in ("n_var", "mu", "n1", "n2")}
    study = service.client.post("/v1/studies", json={"problems": ["zdt1"], "seeds": [1, 2], **settings}).json()
    page.goto(f"{service.url}/#/studies")
    page.get_by_role("link", name="ZDT1").click()
    expect_status(page, "succeeded")
    row = service.client.get(study["links"]["self"]).json()["rows"][0]
    expect(page.locator("tbody .badge")).to_have_text(row["verdict"])
    medians = page.locator("tbody .number > :first-child").all_text_contents()
    assert list(map(float, medians)) == pytest.approx([row["hybrid"]["median"], row["alone"]["median"]], rel=1e-3)
    assert downloaded(page, "Table, Markdown") == service.client.get(study["links"]["markdown"]).text


def test_a_key_is_asked_for_and_used_for_streams_and_downloads(page, deployment, service):
    guarded = deployment.start("api", auth="required")
    key = deployment.run("keys", "create", "local").stdout.strip()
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
    expect(page.locator(".commands")).to_contain_text("Bearer $MMDN_API_KEY")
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


def test_a_variable_without_bounds_and_a_job_of_several_rounds(page, service):
    goals = [{"name": "a", "formula": "u + (v - 1)^2"}, {"name": "b", "formula": "u + (v + 1)^2"}]
    problem = {"variables": [{"name": "u", "lower": 2}, {"name": "v"}], "objectives": goals}
    page.goto(service.url)
    page.get_by_text("Settings").click()
    drop(page, "open.json", json.dumps(problem).encode())
    expect(page.get_by_label("variable upper").first).to_have_value("")
    page.get_by_label("Points, μ").fill("20")
    page.get_by_label("Hypervolume reference").fill("7, 8.5")
    expect(page.locator(".commands")).to_contain_text('{"name":"v"}')
    expect(page.locator(".commands")).not_to_contain_text("n1")
    button(page, "Run").click()
    rows = page.get_by_role("region", name="Variables").locator("tr")
    expect(rows).to_contain_text(["at lower bound", "no bounds"])
    request = shown_job(page, service)["request"]
    assert request["rounds"] > 1 and request["hypervolume_reference"] == [7, 8.5]


def test_rounds_are_shown_and_a_result_without_them_opens(page, service, constrained):
    result = service.client.get(constrained["links"]["result"]).json()
    rounds = [{"round": n, "kind": MARKUP, "gain": gain, "equivalent": 9 * n} for n, gain in ((1, 0.75), (2, 0.25))]
    shown = {name: value for name, value in result.items() if name not in ("rounds", "settled", "tolerances")}
    page.route("**/result", lambda route: route.fulfill(json=shown))
    open_result(page, service, constrained)
    expect(page.locator(".tiles")).to_contain_text("SettledNo")
    shown |= {"rounds": rounds, "settled": True}
    page.reload()
    expect(page.locator(".tiles")).to_contain_text("SettledYesafter 2 rounds")
    expect(page.get_by_role("region", name="Rounds").locator("tr").last).to_have_text(f"2{MARKUP}25%18")


def test_data_files_go_with_the_code_and_stay_through_an_edit(page, service):
    source = f"""import helper
bounds = [(0, 1)]
def objectives(x):
    return float(x[0]), helper.LIFT + float(open({MARKUP!r}).read()) - x[0]
"""
    page.goto(service.url)
    small_settings(page)
    drop(page, "line.py", source.encode(), [("helper.py", b"LIFT = 10"), ("spare.csv", b"")])
    expect(page.get_by_label("Python source")).to_have_value(source)
    button(page, "Remove spare.csv").click()
    page.get_by_label("Choose data files").set_input_files({"name": MARKUP, "mimeType": "text/plain", "buffer": b"7"})
    files = page.get_by_role("list", name="Data files").locator("code")
    expect(files).to_have_text(["helper.py", MARKUP])
    expect(page.locator(".commands")).to_contain_text("-F data=@helper.py")
    button(page, "Run").click()
    expect_status(page, "succeeded")
    first = shown_job(page, service)
    expect(page.locator(".notice.info")).to_contain_text("numerical derivatives")

    page.get_by_role("link", name="Edit").click()
    page.get_by_label("Python source").fill(source.replace("- x[0]", "- x[0] + 1"))
    page.reload()
    expect(files).to_have_text([MARKUP, "helper.py"])
    button(page, "Run").click()
    expect_status(page, "succeeded")
    result = service.client.get(shown_job(page, service, other_than=first["id"])["links"]["result"]).json()
    assert np.sum(result["f"], axis=1) == pytest.approx(18)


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
