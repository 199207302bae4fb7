"""The forms for a job and a study, in headless Chromium against `mmdn serve`."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.page.problems import MARKUP
from tests.page.steps import (
    add_filter,
    button,
    downloaded,
    drop,
    expect_status,
    markers,
    open_result,
    open_tab,
    shown_job,
    small_settings,
    tick,
)
from tests.support.deployment import SMALL_JOB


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
    page.go_back()
    expect(page.get_by_label("Generations")).to_have_value("10")


def test_without_the_survey_the_run_shows_what_each_stage_bought(page, service):
    page.goto(service.url)
    page.get_by_label("Variables", exact=True).fill("4")
    small_settings(page)
    page.get_by_label("Survey").select_option(label="No: MMD-Newton alone")
    button(page, "Run").click()
    expect_status(page, "succeeded")
    job = shown_job(page, service)
    assert job["request"]["survey"] is False

    stages = open_tab(page, "Run").locator("section", has_text="Stages").locator("tbody tr")
    expect(stages.locator("td:first-child")).to_have_text(["Search", "MMD-Newton"])
    shown = float(stages.last.locator("td").nth(2).inner_text())
    assert shown == pytest.approx(job["outcome"]["delta2"], rel=1e-3)


def test_a_formula_s_mistake_stands_under_its_row(page, service):
    page.goto(service.url)
    tick(page, "Formulas")
    drop(page, "typo.json", b'{"constraint": ["x <= 1"]}')
    expect(page.locator(".notice.error")).to_contain_text("Did you mean 'constraints'?")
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
    expect(page.locator(".notice.error")).to_contain_text("contradict each other")
    drop(page, "kinds.json", json.dumps({"variables": variables, "objectives": goals}).encode())
    labels, properties = page.get_by_label("option label"), page.get_by_label("option properties")
    labels.nth(1).fill(MARKUP)
    button(page, "Run").click()
    expect(labels.nth(1)).to_have_accessible_description(re.compile("defined twice"))
    labels.nth(1).fill("a, b")
    for typed, complaint in ("c = 0", "has no property 'E'"), ("E = 2,500, c = 0", "more than one way"):
        properties.nth(1).fill(typed)
        button(page, "Run").click()
        expect(properties.nth(1)).to_have_accessible_description(re.compile(complaint))
    properties.nth(1).fill("E = 2,0, c: 0")
    page.reload()
    button(page, "Run").click()
    job = shown_job(page, service)
    assert job["request"]["problem"]["variables"] == variables

    design = page.get_by_role("region", name="Variables")
    expect(design).to_contain_text("304")
    add_filter(page, "m")
    page.get_by_label("m is", exact=True).select_option(label=MARKUP)
    button(page, "Next design").click()
    expect(design).to_contain_text(MARKUP)
    tick(page, "Parallel")
    page.get_by_role("checkbox", name="With variables").check()
    expect(page.locator(".parallel .tick title")).to_have_text([MARKUP, "a, b"])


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


def test_a_downloaded_front_starts_a_new_job(page, service, constrained):
    count = len(open_result(page, service, constrained)["f"])
    front = {"name": "front.csv", "mimeType": "text/csv", "buffer": downloaded(page, "All points, CSV").encode()}
    page.get_by_role("link", name="Edit").click()
    page.get_by_label("Points to start from").set_input_files(front)
    button(page, "Run").click()
    assert shown_job(page, service)["inputs"]["start"] == count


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
    button(page.get_by_role("dialog"), "Data that the code reads").click()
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
