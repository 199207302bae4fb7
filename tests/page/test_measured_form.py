"""From a table of runs, or from none, to a job with observations."""

import io
import re

import openpyxl
from playwright.sync_api import expect

from tests.page.problems import MARKUP
from tests.page.steps import button, downloaded, drop, open_tab, shown_job, tick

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
    assert marks(page) == ["Label", *["Variable"] * 3, "Output", "Output", "Ignored"]
    assert values(page, "variable kind") == ["continuous", "integer", "choice"]
    assert (values(page, "variable upper")[:2], values(page, "goal sense")) == (["210", "3"], ["min", "max"])

    page.get_by_label("variable upper").first.fill("250")
    page.get_by_label("variable name").first.fill("T")
    for role in "Ignored", "Variable":
        page.get_by_label("Temperature [°C] is").select_option(label=role)
        expect(page.locator(".grid th.variables")).to_have_count(2 + (role == "Variable"))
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
    drop_runs(page, [*RUNS, "5;240;1;ceramic;0,2;470;", "6;200;1;Carbide;0.2 mm;400;"])
    expect(page.locator(".fault")).to_contain_text("Row 7, column 'Wear': '0.2 mm' is not a number")
    button(page, "Leave out 1 row").click()
    expect(page.locator(".summary")).to_contain_text("5 rows")
    grown, more = sent(page, service)
    assert more == [*rows, {"T": 240, "Passes": 1, "Tool": "ceramic", "Wear": 0.2, "Strength": 470}]
    problem["variables"][1]["options"].append("ceramic")
    assert grown["request"]["problem"] == problem

    page.goto(f"{service.url}/#/edit/{grown['id']}")
    expect(page.locator(".summary")).to_contain_text("5 rows: 3 measured, 1 waiting, 1 failed")
    assert sent(page, service)[1] == more


def test_a_pasted_table_says_that_it_replaces_the_one_before(page, service):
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
    expect(page.locator(".doubt")).to_contain_text("takes the place of runs.csv")
    runs = [(2.5, 5, 6), (0.5, 1.1, 2.2)]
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
    expect(page.get_by_label("output name").first).to_have_accessible_description(re.compile("no column .drag"))
    page.get_by_label("Force [N] is").select_option(label="drag")
    assert sent(page, service)[1] == [{"x": 0.5, "drag": 2}, {"x": 1, "drag": None}]


def test_a_lab_book_keeps_its_row_numbers_and_asks_about_its_words(page, service):
    lines = ["Oven log,,,,", "Sample,heat,gloss,waste,Status"]
    lines += [f"S-{n},{100 + 7 * n},{n * n + 0.5},{3 * n + 0.25},ok" for n in range(1, 8)]
    lines += ["S-8,190,0,0,FAILED", "S-9,191,kaputt,2.5,ok", "Mean,140,12,9,", "Measured on the old rig,,,,"]
    page.goto(service.url)
    expect(button(page, "Run")).to_be_visible()
    drop(page, "oven.csv", "\n".join(lines).encode())
    expect(page.locator(".fault")).to_contain_text("Row 11, column 'gloss': 'kaputt'")
    expect(page.locator(".grid tbody th")).to_have_text([str(number) for number in range(3, 14)])
    expect(page.locator(".grid tbody tr").nth(9)).to_contain_text("No run, but a sum or statistic")
    button(page, "“kaputt” is not measured, or not yet").click()
    expect(page.locator(".verdict")).to_have_text("2 notices to check")
    assert marks(page) == ["Label", "Variable", "Output", "Output", "Status"]
    button(page, "Run").click()
    job = shown_job(page, service)
    rows = open_tab(page, "Measured rows").locator("tbody tr")
    expect(rows.nth(7)).to_contain_text("10 (S-8)failed")
    expect(rows.nth(8)).to_contain_text("11 (S-9)incomplete")
    assert "10,S-8,190,failed,failed" in downloaded(page, "Measured rows, CSV")

    page.goto(f"{service.url}/#/edit/{job['id']}")
    expect(page.locator(".grid tbody th")).to_have_text([str(number) for number in range(3, 12)])


def test_the_best_of_a_catalogue_needs_no_variable(page, service):
    page.goto(service.url)
    expect(button(page, "Run")).to_be_visible()
    rows = ["Brushed", "A1,30,5,70", "A2,22,9,60", "A3,26,8,75", "Brushless", "B1,35,7,90", "B2,40,12,88"]
    drop(page, "motors.csv", "\n".join(["Model,Bore [mm],Cost,Efficiency", *rows]).encode())
    expect(page.get_by_label("option label").last).to_have_value("Brushless")
    for title in "Bore [mm]", "group":
        page.get_by_label(f"{title} is").select_option(label="Ignored")
        expect(page.locator(".grid th.variables")).to_have_count(int(title != "group"))
    button(page, "Run").click()
    expect(page.locator(".design")).to_contain_text(re.compile(r"row \d \((A1|B1)\)"))
    lines = downloaded(page, "All points, CSV").splitlines()
    assert [line.split(",")[0] for line in lines] == ["row", "row 3 (A1)", "row 7 (B1)"]


def test_a_row_that_was_left_out_is_kept_and_a_code_explained(page, service):
    rows = ["Shell,1,5,70,0", "Total,2,9,60,0", "Aral,4,8,75,3", "Esso,7,7,90,0", "Mean,3.5,7.3,74,"]
    page.goto(service.url)
    expect(button(page, "Run")).to_be_visible()
    drop(page, "oils.csv", "\n".join(["Name,dose [g],Cost,Efficiency,Status", *rows]).encode())
    button(page, "Keep row 3").click()
    expect(page.locator(".summary")).to_contain_text("4 rows")
    button(page, "“Status = 3” is a failed run").click()
    expect(page.locator(".summary")).to_contain_text("3 measured, 1 failed")
    job, runs = sent(page, service)
    assert [run["Cost"] for run in runs] == [5, 9, None, 7]
    page.goto(f"{service.url}/#/edit/{job['id']}")
    expect(page.locator(".summary")).to_contain_text("4 rows")
