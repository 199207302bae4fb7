"""A front that is predicted from measured rows, and a plan where there are none."""

import csv

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.page.problems import PLOT_MARKUP
from tests.page.steps import button, drawn, open_result, open_tab, shown_job, solved

MEASURED = {
    "variables": [{"name": "u", "lower": 0, "upper": 1}, {"name": "finish", "options": [PLOT_MARKUP, "bare"]}],
    "outputs": ["drag", "luck"],
    "objectives": [{"name": "size", "formula": "u"}, {"name": "loss", "formula": "drag + luck/100"}],
}


def test_a_predicted_front_shows_its_evidence(page, service):
    luck = np.random.default_rng(0).normal(size=14)
    rows = [
        {"u": u, "finish": [PLOT_MARKUP, "bare"][row % 2], "drag": (1 - u) ** 2 + row % 2, "luck": luck[row]}
        for row, u in enumerate(np.linspace(0, 0.9, 14))
    ]
    rows[:0] = [{"u": 0.5, "finish": "bare", "drag": None, "luck": None}, {"u": 0.6, "finish": "bare"}]
    job = solved(service, problem=MEASURED, observations=rows, suggest=2, mu=12, seed=1)
    result = open_result(page, service, job)
    prediction = result["prediction"]
    expect(page.locator(".heading .badge")).to_have_text("predicted")
    expect(page.locator(".design")).to_contain_text("Predicted, not measured")
    front, _ = drawn(page, "Predicted")
    assert sorted(front["error_y"]["array"]) == sorted(row[1] for row in prediction["f_std"])
    assert "error_x" not in front
    assert drawn(page, "Best measured")[0]["x"] == [rows[row]["u"] for row in prediction["observed"]["best"]]

    with page.expect_download() as download:
        button(page, "Download as CSV").click()
    batch = list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))
    shown = page.get_by_role("table", name="Next batch").locator("td:nth-of-type(1)").all_text_contents()
    assert list(map(float, shown)) == pytest.approx([float(row["u"]) for row in batch], rel=1e-5)
    assert len(batch) == 2

    expect(open_tab(page, "Models").locator(".badge")).to_have_text(["can be trusted", "cannot be trusted"])
    expect(page.get_by_role("region", name="Model of drag").locator(".point")).to_have_count(14)
    states = open_tab(page, "Measured rows").locator(".badge")
    expect(states).to_contain_text(["failed", "waiting", "best so far"])
    page.get_by_label("X axis", exact=True).select_option(label="finish")
    expect(page.locator(".front .xtick")).to_contain_text([PLOT_MARKUP[:23], "bare"])
    expect(page.locator("main svg a")).to_have_count(0)


def test_without_rows_there_is_a_plan_whose_size_can_change(page, service):
    job = solved(service, problem=MEASURED, observations=[], suggest=3, seed=1)
    page.goto(f"{service.url}/#/jobs/{job['id']}")
    expect(page.locator(".heading .badge")).to_have_text("plan")
    expect(page.locator(".notice.predicted")).to_contain_text("This is a plan, not a front")
    page.get_by_label("Designs to suggest").fill("7")
    button(page, "Suggest this many instead").click()
    shown_job(page, service, other_than=job["id"])
    expect(page.get_by_role("table", name="Next batch").locator("tbody tr")).to_have_count(7)
    button(page, "Carry on as a campaign").click()
    expect(page.locator(".heading")).to_contain_text("7 waiting")
