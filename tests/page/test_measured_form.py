"""From a table of runs, or from none, to a job with observations."""

import io
import re

import openpyxl
from playwright.sync_api import expect

from tests.page.problems import MARKUP
from tests.page.steps import button, drop, shown_job, tick

HEADER = "Run;Temperature [°C];Passes;Tool;Wear [mm];Strength [MPa];Notes"
RUNS = [
    f"1;150;1;{MARKUP};0,31;410;first",
    "2;210;2;carbide;0,12;455;",
    "3;180;3;carbide;failed;failed;smoke",
    f"4;165;2;{MARKUP};;;",
]


def drop_runs(page, runs):
    drop(page, "runs.csv", "\n".join([HEADER, *runs]).encode())


def values(page, label):
    return page.get_by_label(label).evaluate_all("inputs => inputs.map(input => input.value)")


def marks(page):
    return page.locator(".grid select").evaluate_all("all => all.map(each => each.selectedOptions[0].text)")


def sent(page, service):
    """Run, and give the job with its observations. Its result is for other tests."""
    button(page, "Run").click()
    job = shown_job(page, service)
    service.client.post(job["links"]["cancel"])
    return job, service.client.get(f"{job['links']['self']}/observations").json()["rows"]


def test_a_table_is_marked_run_and_dropped_again_with_more_rows(page, service):
    page.goto(service.url)
    expect(button(page, "Run")).to_be_visible()
    drop_runs(page, RUNS)
    expect(page.locator(".summary")).to_contain_text("4 rows: 2 measured, 1 waiting, 1 failed")
    assert marks(page) == ["Ignored", *["Variable"] * 3, "Output", "Output", "Ignored"]
    assert values(page, "variable kind") == ["continuous", "integer", "choice"]
    assert (values(page, "variable upper")[:2], values(page, "goal sense")) == (["210", "3"], ["min", "max"])

    page.get_by_label("variable upper").first.fill("250")
    page.get_by_label("variable name").first.fill("T")
    for role in "Ignored", "Variable":
        page.get_by_label("Temperature [°C] is").select_option(label=role)
    page.get_by_label("goal formula").first.fill("Wear * Passes")
    page.get_by_label("limit formula").fill("Strength >= T")
    page.get_by_label("Designs to suggest").fill("3")
    job, rows = sent(page, service)
    problem = job["request"]["problem"]
    assert (problem["variables"][-1], job["request"]["suggest"]) == ({"name": "T", "lower": 150, "upper": 250}, 3)
    assert rows == [
        {"T": 150, "Passes": 1, "Tool": MARKUP, "Wear": 0.31, "Strength": 410},
        {"T": 210, "Passes": 2, "Tool": "carbide", "Wear": 0.12, "Strength": 455},
        {"T": 180, "Passes": 3, "Tool": "carbide", "Wear": None, "Strength": None},
        {"T": 165, "Passes": 2, "Tool": MARKUP},
    ]

    page.go_back()
    page.reload()
    expect(page.locator(".summary")).to_contain_text("4 rows")
    drop_runs(page, [*RUNS[1:], "5;240;1;ceramic;0,2;470;", "6;200;1;Carbide;0.2 mm;400;"])
    button(page, "Keep the earlier runs too").click()
    expect(page.locator(".fault")).to_contain_text("in row 6, but it has “0.2 mm”")
    button(page, "Leave out 1 row").click()
    expect(page.locator(".verdict")).to_have_text("No mistakes found")
    grown, more = sent(page, service)
    assert more == [*rows, {"T": 240, "Passes": 1, "Tool": "ceramic", "Wear": 0.2, "Strength": 470}]
    problem["variables"][1]["options"].append("ceramic")
    assert grown["request"]["problem"] == problem

    page.goto(f"{service.url}/#/edit/{grown['id']}")
    expect(page.locator(".summary")).to_contain_text("5 rows: 3 measured, 1 waiting, 1 failed")
    assert sent(page, service)[1] == more


def test_columns_are_guessed_from_their_names_places_and_cells(page, service):
    tables = {
        "a b c d": ([[n, n * n, n / 2, n / 3] for n in (1, 3, 4, 9)], "c d"),
        "cost yield x1 x2": ([[n, n * n, n / 2, n / 3] for n in (1, 3, 4, 9)], "cost yield"),
        "t p u v w": ([[n, n / 2, None, None, None] for n in (1, 3)], "u v w"),
        "t p u v": ([[n, n / 2, "failed", "#N/A"] for n in (1, 3)], "u v"),
        "StdOrder rate accuracy size date": (
            [[n, 10**-n, n / 7, n * n, f"May {n}"] for n in range(5)],
            "accuracy size",
        ),
    }
    script = """async (tables) => {
        const { problemFor } = await import("./static/js/compose/measured/guesses.js");
        return tables.map(([names, rows]) => problemFor({ columns: names.split(" ").map((name) => ({ name })), rows }));
    }"""
    page.goto(service.url)
    guesses = page.evaluate(script, [[names, rows] for names, (rows, _) in tables.items()])
    outputs = [" ".join(output["name"] for output in guess["outputs"]) for guess in guesses]
    assert outputs == [expected for _, expected in tables.values()]
    assert [(each["name"], each["kind"]) for each in guesses[-1]["variables"]] == [("rate", "log")]


def test_a_pasted_batch_keeps_the_earlier_run_of_a_design_that_it_repeats(page, service):
    paste = """(text) => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text/plain", text);
        document.body.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
    }"""
    page.goto(service.url)
    expect(button(page, "Run")).to_be_visible()
    drop(page, "runs.csv", b"t,u,v\n0.5,1,2\n1.5,3,4\n2.5,,")
    expect(page.locator(".summary")).to_contain_text("3 rows")
    page.evaluate(paste, "v\tu\tt\n6\t5\t2.5\n2.2\t1.1\t0.5")
    button(page, "Keep the earlier runs too").click()
    runs = [(0.5, 1, 2), (1.5, 3, 4), (2.5, 5, 6), (0.5, 1.1, 2.2)]
    assert sent(page, service)[1] == [dict(zip("tuv", run, strict=True)) for run in runs]


def test_a_first_plan_needs_no_table_and_a_workbook_finds_its_names(page, service):
    page.goto(service.url)
    tick(page, "Measured data")
    typed = {"variable name": "x", "variable lower": "0", "goal name": "a", "goal formula": "drag"}
    for label, text in typed.items():
        page.get_by_label(label).first.fill(text)
    page.get_by_label("output name").first.fill("drag")
    page.get_by_label("goal name").last.fill("b")
    page.get_by_label("goal formula").last.fill("-x")
    expect(page.locator(".verdict")).to_have_text("Not complete yet")
    button(page, "Run").click()
    expect(page.get_by_label("variable upper").first).to_have_accessible_description(re.compile("upper bound"))
    page.get_by_label("variable upper").first.fill("1,5")
    job, rows = sent(page, service)
    assert (rows, job["request"]["suggest"], job["request"]["problem"]["outputs"]) == ([], 5, ["drag"])

    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in ["X", "Force [N]"], [0.5, 2], [1, "#DIV/0!"]:
        book.active.append(row)
    book.save(content)
    page.go_back()
    expect(button(page, "Run")).to_be_visible()
    drop(page, "runs.xlsx", content.getvalue())
    expect(page.get_by_label("output name").first).to_have_accessible_description(re.compile("no column for drag"))
    page.get_by_label("Force [N] is").select_option(label="drag")
    assert sent(page, service)[1] == [{"x": 0.5, "drag": 2}, {"x": 1, "drag": None}]
