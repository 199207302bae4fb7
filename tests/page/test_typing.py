"""The form keeps what is typed, saves it, and shows all its mistakes."""

import json
import re

from playwright.sync_api import expect

from mmdn.problems.formulas.spec import EXAMPLE
from tests.page.problems import MARKUP
from tests.page.steps import button, drop, shown_job, small_settings, tick

TOML = b"""name = "From TOML"  # a comment
constraints = ["x <= oops"]
variables = [{name = "x", lower = 0, upper = "pi/2"}]
objectives = [{name = "a", formula = "x"}, {name = "b", formula = "-x"}]
"""


def open_formulas(page, service, example="Tin can"):
    page.goto(service.url)
    tick(page, "Formulas")
    button(page, example).click()
    name = page.get_by_label("Name", exact=True)
    expect(name).to_have_value(example)
    return name


def answer(page, label, name=None):
    if name:
        page.get_by_role("dialog").get_by_label("Name").fill(name)
    button(page.get_by_role("dialog"), label).click()


def test_typing_outlasts_an_example_a_file_a_removal_a_reload_and_the_tab(page, service):
    name = open_formulas(page, service)
    name.fill(MARKUP)
    limit = page.get_by_label("constraint formula").first
    limit.fill("h <= 3*r")
    button(page, "Remove constraint").click()
    page.get_by_label("variable upper").first.fill("7")
    button(page, "Undo").click()
    expect(limit).to_have_value("h <= 3*r")

    button(page, "Box beam").click()
    expect(name).to_have_value("Cantilever box beam")
    button(page, "Undo").click()
    expect(name).to_have_value(MARKUP)
    drop(page, "other.toml", TOML)
    expect(limit).to_have_accessible_description(re.compile("Unknown name 'oops'"))
    expect(page.get_by_label("variable upper")).to_have_value("pi/2")

    tick(page, "Python")
    page.get_by_label("Python source").fill("# half a thought")
    page.reload()
    expect(page.get_by_label("Python source")).to_have_value("# half a thought")

    page.evaluate("sessionStorage.clear()")  # As in a new tab.
    page.reload()
    tick(page, "Formulas")
    page.get_by_text("Drafts", exact=True).click()
    page.get_by_role("button", name=MARKUP[:20]).first.click()
    expect(limit).to_have_value("h <= 3*r")
    expect(page.get_by_label("variable upper").first).to_have_value("7")


def test_all_mistakes_show_at_once_each_at_its_field(page, service):
    open_formulas(page, service)
    small_settings(page)
    button(page, "Add definition").click()
    mistakes = [
        (page.get_by_label("variable upper").first, "1,000", "more than one way"),
        (page.get_by_label("variable lower").last, "2*", "."),
        (page.get_by_label("definition name").last, "lid", "defined twice"),
        (page.get_by_label("objective formula").first, "2*lid + hh", "Unknown name 'hh'"),
        (page.get_by_label("objective formula").last, "sqrt(h", r"\^"),
        (page.get_by_label("constraint formula"), "h + r", "<="),
    ]
    page.get_by_label("definition formula").last.fill("3")
    for field, typed, _ in mistakes:
        field.fill(typed)
    expect(page.locator(".verdict")).to_have_text("6 mistakes to mend")  # Before any Run.
    mistakes.append((page.get_by_label("Seed"), "one", "."))
    page.get_by_label("Seed").fill("one")
    button(page, "Run").click()
    expect(page.locator(".verdict")).to_have_text("7 mistakes to mend")
    for field, _, words in mistakes:
        expect(field).to_have_accessible_description(re.compile(words))

    button(page, "1000").click()
    expect(mistakes[0][0]).to_have_value("1000")
    for (field, _, _), typed in zip(mistakes, ["2,5", "max(1,5)", "k", "h", "-h", "h >= r", "1"], strict=True):
        field.fill(typed)
    expect(page.locator(".verdict")).to_have_text("No mistakes found")
    page.get_by_label("Job name").fill(MARKUP)
    button(page, "Run").click()
    job = shown_job(page, service)
    bounds = service.client.get(job["links"]["problem"]).json()["description"]["bounds"]
    assert (job["name"], bounds) == (MARKUP, [[1, 2.5], [5, 20]])


def test_a_problem_is_saved_reopened_renamed_studied_and_deleted(page, service):
    def saved():
        return [each for each in service.client.get("/v1/problems").json()["items"] if "kettle" in each["name"]]

    name = open_formulas(page, service)
    limit = page.get_by_label("constraint formula")
    for versions, typed in enumerate(["h <= 2*r", "h <= 3*r"], 1):
        limit.fill(typed)
        button(page, "Save").click()
        answer(page, "Save", "kettle")
        expect(button(page, "Save")).not_to_have_attribute("aria-busy", "true")
        assert len(saved()) == versions
    tick(page, "Saved")
    button(page, "Rename").click()
    answer(page, "Rename", f"kettle {MARKUP}")
    expect(page.locator(".problem:has(:checked)")).to_contain_text(f"kettle {MARKUP}")
    page.get_by_role("combobox", name="Version").select_option(index=1)
    button(page, "Open").click()
    expect(limit).to_have_value("h <= 2*r")
    expect(name).to_have_value(f"kettle {MARKUP}")

    tick(page, "Saved")
    page.get_by_role("link", name="Use in a study").click()
    expect(page.get_by_role("checkbox", name="kettle")).to_be_checked()
    page.get_by_label("Seeds").fill("1")
    page.get_by_label("Generations").fill("1")
    with page.expect_response("**/v1/studies") as reply:
        button(page, "Start study").click()
    study = reply.value.json()
    service.client.delete(study["links"]["self"])
    assert study["request"]["problems"] == [saved()[1]["id"]]

    page.goto(service.url)
    button(page, "Delete").click()
    answer(page, "All 2 versions")
    expect(page.get_by_role("radio", name="kettle")).to_have_count(0)
    assert saved() == []


def test_a_job_opens_with_what_was_chosen_and_keeps_its_points(page, service):
    problem = service.client.post("/v1/problems", json=EXAMPLE | {"definitions": {"lid": "k * r^2", "k": 3}}).json()
    asked = {"n1": 0, "n2": 0, "start": [[2, 3]], "parameters": {"k": 3.5}, "region": {"upper": [900, None]}}
    job = service.client.post("/v1/jobs", json={"problem": problem["id"], "name": "first", **asked}).json()
    service.client.delete(problem["links"]["self"])
    page.goto(f"{service.url}/#/edit/{job['id']}")
    expect(page.get_by_label("definition formula").last).to_have_value("3.5")
    expect(page.get_by_label("Points, μ")).to_have_value("")
    page.get_by_label("Newton iterations").fill("")
    page.get_by_label("Most rounds").fill("1")
    button(page, "Run").click()
    again = shown_job(page, service)
    service.client.delete(again["links"]["self"])
    assert (again["name"], again["inputs"]["start"], "n2" in again["defaulted"]) == (None, 1, True)
    assert (again["request"]["region"], again["request"]["seed"]) == (job["request"]["region"], job["request"]["seed"])
    assert float(again["request"]["problem"]["definitions"]["k"]) == 3.5


def test_yaml_and_commented_json_open_too(page, service):
    page.goto(service.url)
    expect(button(page, "Run")).to_be_visible()
    commented = "// A can.\n" + json.dumps(EXAMPLE)[:-1] + ",}"
    for filename, text, name in ("a.yml", "name: From YAML\nvariables: []", "From YAML"), ("b.json", commented, "can"):
        drop(page, filename, text.encode())
        expect(page.get_by_label("Name", exact=True)).to_have_value(name)
    drop(page, "c.yaml", b"name: [")
    expect(page.locator(".notice.error")).to_contain_text("c.yaml cannot be opened")
    expect(page.get_by_label("Name", exact=True)).to_have_value("can")
