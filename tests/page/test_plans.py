"""Tables are dropped, written over and kept, and a chosen design is shown as its tables."""

import json
from pathlib import Path

from playwright.sync_api import expect

from mmdn.files.formula_file import read_formula_file
from mmdn.files.plan_files import GivenFiles
from tests.page.steps import button, drop, open_result, open_tab, shown_job, solved, tick

ROTA = Path(__file__).parents[2] / "examples/rota"
FILES = {path.name: path.read_bytes() for path in ROTA.iterdir()}
SPEC = read_formula_file(FILES["rota.yaml"], GivenFiles(FILES)).model_dump(mode="json")


def begin(page, service):
    page.goto(service.url)
    expect(button(page, "Run")).to_be_visible()


def drop_files(page, *names):
    drop(page, names[0], FILES[names[0]], [(name, FILES[name]) for name in names[1:]])


def submitted(page, service, other_than="none"):
    expect(page.locator(".verdict")).to_have_text("No mistakes found")
    button(page, "Run").click()
    job = shown_job(page, service, other_than)
    service.client.post(job["links"]["cancel"])
    return job


def test_a_problem_waits_for_its_tables_and_keeps_them_through_an_edit_and_a_reload(page, service):
    begin(page, service)
    drop_files(page, "rota.yaml", "staff.csv")
    tables = page.get_by_role("region", name="Tables")
    expect(tables).to_contain_text("6 rows, labelled by 'name': staff.wage, staff.fewest_days")
    expect(tables).to_contain_text("waits for days.csv")
    drop_files(page, "days.csv", "reluctance.csv")
    first = submitted(page, service)
    assert first["request"]["problem"] == SPEC

    page.goto(f"{service.url}/#/edit/{first['id']}")
    expect(page.get_by_label("variable over")).to_have_value("staff, days")
    header, *rows = FILES["staff.csv"].splitlines()
    drop(page, "staff.csv", b"\n".join([header, *reversed(rows)]))
    button(page.get_by_role("dialog"), "A table for these formulas").click()
    expect(tables).to_contain_text("staff.csv")
    page.reload()
    problem = submitted(page, service, first["id"])["request"]["problem"]
    assert problem["tables"]["staff"] == SPEC["tables"]["staff"][::-1]
    assert problem["grids"]["reluctance"]["values"] == SPEC["grids"]["reluctance"]["values"][::-1]


def test_tables_alone_are_recognised_and_written_over(page, service):
    begin(page, service)
    drop_files(page, "staff.csv", "reluctance.csv", "days.csv")
    expect(page.get_by_label("grid over")).to_have_value("staff, days")
    expect(page.get_by_role("region", name="Tables")).to_contain_text("reluctance[Baker,Sun] is 7")
    page.get_by_label("variable name").first.fill("works")
    page.get_by_label("variable over").first.fill("staff, day")
    page.get_by_label("variable kind").first.select_option("binary")
    for index, (name, formula) in enumerate({"a": "sum(staff.wage * works)", "b": "sum(reluctance * works)"}.items()):
        page.get_by_label("objective name").nth(index).fill(name)
        page.get_by_label("objective formula").nth(index).fill(formula)
    expect(page.locator(".variable .fault")).to_contain_text("Did you mean 'days'?")
    page.get_by_label("variable over").first.fill("staff, days")
    problem = submitted(page, service)["request"]["problem"]
    assert (problem["tables"], problem["grids"]) == (SPEC["tables"], SPEC["grids"])


def test_the_example_is_the_rota_and_its_front_is_proved(page, service):
    begin(page, service)
    tick(page, "Formulas")
    button(page, "Rota, over tables").click()
    expect(page.get_by_label("grid name")).to_have_value("reluctance")
    button(page, "Run").click()
    assert shown_job(page, service)["request"]["problem"] == SPEC
    expect(page.locator(".tiles")).to_contain_text("proved")
    expect(page.locator(".tiles")).not_to_contain_text("after the search")
    expect(page.locator(".heading")).to_contain_text("linear solver")
    expect(page.get_by_role("table", name="works").locator("tfoot td")).to_have_text([*"2223343", "19"])


def test_a_design_is_shown_as_its_tables(page, service):
    problem = {
        "tables": {"plants": ["<b>coal</b>", "gas"], "hours": 60},
        "variables": [{"name": "power", "over": "plants, hours", "type": "integer", "lower": 0, "upper": 9}],
        "objectives": [{"name": "a", "formula": "sum(power^2)"}, {"name": "b", "formula": "-sum(power)"}],
        "constraints": ["sum(power, plants) <= 18"],
    }
    job = solved(service, problem=problem, mu=8, n1=2, n2=0, seed=1)
    x = open_result(page, service, job, "?design=3")["x"][2]
    table = page.get_by_role("table", name="power")
    expect(table.locator("thead th")).to_have_text(["hours", "<b>coal</b>", "gas", "Total"])
    expect(table.locator("tbody tr").nth(1).locator("td")).to_have_text([f"{v:g}" for v in (x[1], x[61], x[1] + x[61])])
    expect(table.locator("tfoot td")).to_have_text([f"{v:,g}" for v in (sum(x[:60]), sum(x[60:]), sum(x))])
    expect(page.get_by_label("X axis", exact=True).locator("option")).to_have_text(["a", "b", "sum(power)"])
    with page.expect_download() as download:
        button(page, "Download as a workbook").click()
    assert download.value.suggested_filename.endswith("design-3.xlsx")

    open_tab(page, "What if").get_by_label("Constraint 1").fill("sum(power, plants) <= 17")
    with page.expect_request("**/rerun") as rerun:
        button(page, "Run and compare").click()
    assert json.loads(rerun.value.post_data)["problem"]["tables"]["plants"][1] == {"name": "gas"}
