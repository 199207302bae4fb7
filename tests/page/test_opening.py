"""What is dropped, typed or opened again arrives as it was meant, or the form asks."""

import json
import re

from playwright.sync_api import expect

from mmdn.problems.formulas.spec import EXAMPLE
from tests.page.steps import button, drop, shown_job, small_settings, tick

METAL = "2*pi*r*h  # wall\n+ 2*lid  # ends"
CAN = EXAMPLE | {"name": "two lines", "objectives": [{"name": "metal", "formula": METAL}, EXAMPLE["objectives"][1]]}


def begin(page, service):
    page.goto(service.url)
    expect(button(page, "Run")).to_be_visible()


def submitted(page, service, other_than="none"):
    button(page, "Run").click()
    job = shown_job(page, service, other_than)
    service.client.post(job["links"]["cancel"])
    return job


def test_a_formulas_lines_outlast_a_drop_an_edit_a_save_and_a_paste(page, service):
    begin(page, service)
    drop(page, "can.json", json.dumps(CAN).encode())
    formula = page.get_by_label("objective formula").first
    expect(formula).to_have_value(METAL)
    first = submitted(page, service)
    page.goto(f"{service.url}/#/edit/{first['id']}")
    expect(formula).to_have_value(METAL)
    button(page, "Save").click()
    button(page.get_by_role("dialog"), "Save").click()
    expect(page.locator(".toast")).to_contain_text("Saved")
    tick(page, "Saved")
    button(page, "Open").click()
    expect(formula).to_have_value(METAL)

    formula.fill(METAL.replace("\n", " "))
    expect(page.locator(".verdict")).to_have_text("1 notice to check")
    expect(formula).to_have_accessible_description(re.compile(r"runs on over '\+ 2\*lid'"))
    formula.fill("")
    page.evaluate("(text) => navigator.clipboard.writeText(text)", METAL)
    formula.press("Control+V")
    assert submitted(page, service, first["id"])["request"]["problem"]["objectives"][0]["formula"] == METAL


def test_doubtful_numbers_are_asked_about_and_others_shown_as_read(page, service):
    begin(page, service)
    drop(page, "can.json", json.dumps(EXAMPLE).encode())
    expect(page.get_by_label("Name", exact=True)).to_have_value("can")
    page.get_by_label("variable kind").last.select_option("catalogue")
    page.get_by_label("variable upper").last.fill("")
    sizes = page.get_by_label("variable values").last
    sizes.fill("1 000, 2 000")
    expect(sizes).to_have_accessible_description("Read as 2 values: 1000; 2000")
    sizes.fill("6, 8,10, 12")
    button(page, "6; 8; 10; 12").click()
    small_settings(page)
    page.get_by_label("Most evaluations").fill("5.000")
    button(page, "Run").click()
    button(page, "5000").click()
    request = submitted(page, service)["request"]
    assert (request["max_evaluations"], request["problem"]["variables"][1]["values"]) == (5000, [6, 8, 10, 12])


def test_a_start_table_stays_with_the_form_and_is_never_out_of_date(page, service, tmp_path):
    begin(page, service)
    tick(page, "Python")
    drop(page, "can.json", json.dumps(EXAMPLE).encode(), [("start.csv", b"r,h\n2,3\n3,4")])
    expect(page.locator(".settings")).to_contain_text("start.csv")
    first = submitted(page, service)
    assert (first["problem_name"], first["inputs"]["start"]) == ("can", 2)
    page.go_back()
    page.reload()
    second = submitted(page, service, first["id"])
    assert second["inputs"]["start"] == 2

    page.go_back()
    path = tmp_path / "mine.csv"
    path.write_text("r,h\n2,oops")
    page.get_by_label("Points to start from (table)").set_input_files(path)
    expect(page.locator(".settings")).to_contain_text("mine.csv")
    button(page, "Run").click()
    expect(page.locator(".fault")).to_contain_text("'oops' is not a number")
    path.write_text("r,h\n2,3\n3,4\n4,5")
    button(page, "Run").click()
    expect(page.locator(".fault")).to_contain_text("mine.csv has changed or gone since it was chosen")
    page.get_by_label("Points to start from (table)").set_input_files(path)
    expect(page.locator(".fault")).to_have_count(0)
    assert submitted(page, service, second["id"])["inputs"]["start"] == 3


def test_a_table_that_the_python_does_not_name_is_asked_about(page, service):
    begin(page, service)
    code = b"bounds = [(0, 1)]\ndef objectives(x):\n    return x[0], 1 - x[0]\n"
    drop(page, "line.py", code, [("mine.csv", b"x1\n0.5")])
    button(page.get_by_role("dialog"), "Points to start from").click()
    expect(page.locator(".settings")).to_contain_text("mine.csv")
    assert submitted(page, service)["inputs"]["start"] == 1


def test_a_file_that_the_form_cannot_hold_shows_each_mistake_with_its_line(page, service):
    begin(page, service)
    text = "variables:\n- {name: r, lowr: 1}\nobjectives:\n- {name: a, formula: r}\n- {name: b, formula: -r}\n"
    drop(page, "can.yaml", f"{text}constraints:\n- {{formula: r <= 4}}\n".encode())
    mistakes = page.locator(".notice.error li")
    expect(mistakes.first).to_contain_text(re.compile("Line 2.*Did you mean 'lower'"))
    expect(mistakes.last).to_contain_text(re.compile("Line 7, constraints.0: .*text"))
