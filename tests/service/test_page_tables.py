"""What the page's form gets for dropped tables."""

import json

import pytest

from tests.support.in_process import api_client
from tests.support.workbooks import make_workbook

TOWNS = "name,people\nAsh,5\nElm,7\n"


@pytest.fixture
def add(tmp_path):
    with api_client(tmp_path) as api:

        def post(entries, **files):
            parts = [("data", (name.replace("_", "."), content)) for name, content in files.items()]
            reply = api.post("/v1/page/tables", files=[("entries", ("e", json.dumps({"entries": entries}))), *parts])
            return reply.json() if reply.is_success else reply.json()["detail"]

        yield post


def test_each_sheet_becomes_a_table_or_a_grid(add):
    sheets = {"Road km": [[None, 1, 2], ["Elm", 3, 4], ["Ash", 1, 2]], "Towns": [["name"], ["Ash"], ["Elm"]]}
    grid, towns, hours = add([], plan_xlsx=make_workbook(**sheets, Hours=[["demand"], [5], [6]]))
    assert (grid["name"], grid["over"], grid["content"]) == ("road_km", "towns, hours", [[1, 2], [3, 4]])
    assert (towns["content"], hours["file"]["sheet"]) == ([{"name": "Ash"}, {"name": "Elm"}], "Hours")


def test_distances_get_a_second_table_and_follow_their_labels(add):
    entries = add([], towns_csv=TOWNS, km_csv=",Ash,Elm\nAsh,0,3\nElm,4,0\n")
    assert [(each["name"], each["over"]) for each in entries][1:] == [
        ("other_towns", None),
        ("km", "towns, other_towns"),
    ]
    renewed = add(entries, towns_csv="name,people\nElm,7\nOak,1\nAsh,5\n")
    assert renewed[2]["content"] == [[4, 0], [None, None], [0, 3]]
    # Once its table has been removed, nothing tells which labels its rows had.
    assert add(entries[1:], towns_csv=TOWNS)[1]["content"]["file"] == "km.csv"


def test_a_file_that_is_no_table_is_refused_by_name(add):
    assert add([], towns_csv=TOWNS, notes_csv="1\n2\n").startswith("The table notes, in notes.csv: It has no header")
