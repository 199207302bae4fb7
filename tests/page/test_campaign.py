"""A lab's batches, from its first table to its last download."""

import csv
import re

from playwright.sync_api import expect

from tests.page.problems import MARKUP
from tests.page.steps import button, drop

HEAD = "heat [°C];time [min];Gloss;Waste;Sample"


def take_in(page, text):
    drop(page, "late.csv", text.encode())
    button(page, "Take it in").click()
    expect(page.locator(".telling:not(.stored)")).to_have_count(0)


def saved_rows(page, label):
    with page.expect_download() as download:
        button(page, label).click()
    return list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))


def test_batches_come_late_in_part_and_corrected_and_no_run_is_lost(page, service):
    page.goto(service.url)
    expect(button(page, "Run")).to_be_visible()
    drop(page, "kiln.csv", f"{HEAD}\n20,5;10,5;31,2;2,1;{MARKUP}\n80,5;120;55,7;4,3;B\n50;60,5;44,1;;C".encode())
    expect(page.locator(".summary")).to_contain_text("3 rows")
    page.get_by_text("What your lab can set").click()
    page.get_by_label("The same for a whole batch").fill("time")
    page.get_by_label("Designs to suggest").fill("2")
    button(page, "Start a campaign").click()
    expect(page.locator(".heading")).to_contain_text("2 measured, 1 incomplete")
    button(page, "Suggest").click()
    _, first, second = saved_rows(page, "Download 3 awaited runs")
    assert first["time [min]"] == second["time [min]"]

    rounded = round(float(first["heat [°C]"]))
    take_in(page, f"heat,time,Gloss\n{rounded},{first['time [min]']},40\n50,60.5,44.1")
    take_in(page, "Sample,Waste\nC,3.5")
    page.reload()
    expect(page.locator(".heading")).to_contain_text("3 measured, 1 incomplete, 1 waiting")
    drop(page, "kelvin.csv", b"heat [K],time [h],Gloss,Waste\n320,1,40,2")
    expect(page.locator(".telling")).to_contain_text("the campaign has it in °C")
    button(page, "Discard").click()
    drop(page, "renamed.csv", b"run,Scrap\n4,2.5")
    page.get_by_label("The column for Waste").select_option("Scrap")
    button(page, "Take it in").click()
    expect(page.locator(".heading")).to_contain_text("4 measured, 1 waiting")

    button(page, "Edit run 2").click()
    page.get_by_label("Gloss").fill("high")
    button(page, "Save").click()
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("Gloss")
    page.get_by_label("Gloss").fill("57,5")
    button(page, "Save").click()
    expect(page.locator(".runs .corrected").last).to_have_attribute("title", "Before: 55.7")

    page.get_by_role("link", name="Edit the problem").click()
    page.get_by_label("output name").last.fill("Scrap")
    page.get_by_label("goal formula").last.fill("Scrap")
    button(page, "Add limit").click()
    page.get_by_label("limit formula").last.fill("Scrap <= 4")
    button(page, "Save").click()
    page.get_by_role("dialog").get_by_role("button", name="Save").click()
    expect(page.locator(".runs .badge")).to_contain_text(["waiting", "breaks a limit"])
    rows = saved_rows(page, "Download all runs")
    assert [(row["Gloss"], row["Scrap"]) for row in rows] == [
        ("31.2", "2.1"),
        ("57.5", "4.3"),
        ("44.1", "3.5"),
        ("40", "2.5"),
        ("", ""),
    ]
    campaign = service.client.get(f"/v1/campaigns/{re.search(r'camp_[0-9a-f]+', page.url)[0]}").json()
    assert campaign["settings"]["lab"]["per_batch"] == ["time"] and rows[0]["Sample"] == MARKUP
