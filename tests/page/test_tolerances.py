"""Tolerances are typed, their price is seen, and a rounded design is tried."""

import re

from playwright.sync_api import expect

from tests.page.steps import button, drawn, expect_status, open_tab, shown_job, small_settings, tick


def test_from_typed_tolerances_to_a_rounded_design(page, service):
    page.goto(service.url)
    tick(page, "Formulas")
    button(page, "Tube, with tolerances").click()
    wall = page.get_by_label("variable tolerance").last
    expect(wall).to_have_value("10%")
    wall.fill("-1")
    expect(wall).to_have_accessible_description(re.compile("cannot be negative"))
    wall.fill("7,5%")
    small_settings(page)
    page.get_by_label("Reliability").fill("99%")
    button(page, "Run").click()
    expect_status(page, "succeeded")
    job = shown_job(page, service)
    assert job["request"]["reliability"] == 0.99
    assert job["request"]["problem"]["scatter"] == {
        "diameter": {"tolerance": 0.5},
        "wall": {"tolerance": "7.5%"},
        "load": {"distribution": "gumbel", "sd": "10%"},
    }
    assert min(drawn(page, "Nominal front")[0]["x"]) < min(drawn(page, "Reliable front")[0]["x"])

    page.goto(f"{page.url}?design=1")
    expect(page.get_by_role("region", name="Limits that fail most")).to_contain_text("sag <= 10")
    button(page, "Try another tolerance: wall").click()
    expect(page.get_by_label("wall ±")).to_be_focused()

    panel = open_tab(page, "Try a design")
    panel.get_by_label("diameter").fill("90")
    panel.get_by_label("wall").fill("1,8")
    button(page, "Evaluate").click()
    expect(panel.get_by_role("row", name="reliability").locator("td").last).to_have_text("50%")
    assert len(drawn(page, "Tried")[0]["x"]) == 1
    panel.get_by_label("diameter").fill("900")
    button(page, "Evaluate").click()
    expect(panel).to_contain_text("outside its bounds")
