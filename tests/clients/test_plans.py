"""Formulas whose tables are in files, by each way in, and their designs as workbooks."""

import io
import json
from pathlib import Path

import moocore
import numpy as np
import openpyxl
import pytest

import mmdn
from tests.support.deployment import finished

PROBLEM = {
    "tables": {"fields": "data/fields.csv"},
    "variables": [{"name": "dose", "over": "fields", "lower": 0, "upper": "fields.most"}],
    "objectives": [
        {"name": "cost", "formula": "sum(dose^2)"},
        {"name": "crop", "formula": "sum(dose)", "sense": "max"},
    ],
}
FIELDS = "name;most\n=north;1,5\nsouth;2\nTotal;3,5\n"
QUICK = {"mu": 8, "n1": 3, "n2": 0, "seed": 1}


@pytest.fixture
def problem_file(tmp_path):
    (tmp_path / "farm/data").mkdir(parents=True)
    (tmp_path / "farm/data/fields.csv").write_text(FIELDS)
    (tmp_path / "farm/farm.json").write_text(json.dumps(PROBLEM))
    return tmp_path / "farm/farm.json"


def test_an_upload_keeps_its_files_and_its_design_is_a_workbook(api):
    parts = [("file", ("farm.json", json.dumps(PROBLEM))), ("data", ("fields.csv", FIELDS))]
    assert "curl -F data=@fields.csv" in api.post("/v1/problems", files=parts[:1]).json()["detail"]
    problem = api.post("/v1/problems", files=parts).json()
    assert problem["bounds"] == [[0, 1.5], [0, 2]] and problem["tables"]["labels"] == {"fields": ["=north", "south"]}
    assert api.get(f"{problem['links']['self']}/data/fields.csv").text == FIELDS
    assert api.get(problem["links"]["source"], params={"original": True}).json() == PROBLEM

    job = finished(api, api.post("/v1/jobs", json={"problem": problem["id"], **QUICK}).json())
    result = api.get(job["links"]["result"]).json()
    assert "The table fields: Left out" in result["warnings"][0]
    reply = api.get(f"{job['links']['self']}/choice.xlsx", params={"index": 2})
    rows = list(openpyxl.load_workbook(io.BytesIO(reply.content))["fields"].values)
    assert [row[0] for row in rows] == ["fields", "=north", "south", "Total"]
    assert [row[1] for row in rows[1:]] == pytest.approx([*result["x"][2], result["f"][2][1]])


def test_uploaded_numpy_is_proved_in_the_sandbox(api):
    items = np.random.default_rng(1).integers(1, 30, (17, 3))
    source = (
        f"import numpy as np\nitems = np.array({items.tolist()})\nbounds = [(0, 1)] * 17\nintegrality = True\n"
        "objectives = lambda x: -np.dot(x, items[:, :2])\ninequalities = lambda x: [np.dot(x, items[:, 2]) - 90]\n"
    )
    problem = api.post("/v1/problems", files={"file": ("knapsack.py", source)}).json()
    job = finished(api, api.post("/v1/jobs", json={"problem": problem["id"]}).json())
    result = api.get(job["links"]["result"]).json()
    totals = (np.arange(2**17)[:, None] >> np.arange(17) & 1) @ items
    front = moocore.filter_dominated(-totals[totals[:, 2] <= 90, :2])
    assert (result["strategy"]["name"], result["complete"], result["gap"]) == ("linear", True, 0)
    assert sorted(result["f"]) == sorted(front.tolist())


def test_the_command_finds_tables_beside_the_problem(command, place, problem_file):
    flags = [f"--{name}={value}" for name, value in QUICK.items()]
    code, _, errors = command(str(problem_file), *flags, "--choice", "plan.xlsx", *place)
    assert code == 0 and "The table fields: Left out" in errors
    assert openpyxl.load_workbook("plan.xlsx").sheetnames == ["Summary", "fields"]
    code, _, errors = command(str(problem_file), "--csv", "farm/data/fields.csv", *place)
    assert code != 0 and "an input of this run" in errors and Path("farm/data/fields.csv").read_text() == FIELDS


def test_the_client_takes_a_table_from_elsewhere_and_a_start(service, problem_file, tmp_path):
    first = mmdn.solve(problem_file, **QUICK)
    (tmp_path / "fields.csv").write_text("name,most\n=north,7\nsouth,9\n")
    result = mmdn.Client(service.url).solve(problem_file, data=tmp_path / "fields.csv", start=first, **QUICK)
    assert result.formulas["tables"]["fields"][1] == {"name": "south", "most": 9}
    assert result.choose(index=0)["dose"].tolist() == result.x[0].tolist()
