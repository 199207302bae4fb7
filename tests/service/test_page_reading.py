"""What the service makes of typed text and dropped tables, for the page and for a job alike."""

import json

import pytest

from app.page.reading.typed import Doubt, read_list, read_number, read_pairs
from mmdn.problems.formulas.spec import EXAMPLE

CAN = EXAMPLE | {"definitions": {"lid": "k * r^2", "k": 3}, "constraints": ["h <= 4*r", "r <= 8"]}
KILN = {
    "variables": [{"name": "dose", "lower": 0, "upper": 1}],
    "outputs": ["gloss", "waste"],
    "objectives": [{"name": "shine", "formula": "gloss"}, {"name": "loss", "formula": "waste"}],
}


def understood(read, text):
    """The value, or the choices as a tuple."""
    try:
        return read(text)
    except Doubt as doubt:
        for choice in doubt.choices:
            read(choice)
        return tuple(doubt.choices)


def test_a_mark_is_read_only_where_it_has_one_meaning():
    numbers = {
        "1,5": 1.5,
        "−0,125": -0.125,
        "1234,567": 1234.567,
        "1,5e-3": 0.0015,
        "1.234": 1.234,
        "1.250": 1.25,
        "1,000,000": 10**6,
        "1.000.000": 10**6,
        "1,000.5": 1000.5,
        "1.000,5": 1000.5,
        "12 000,125": 12000.125,
        "max(1,5)": "max(1,5)",
        "1,2,3": "1,2,3",
        "5%": "5%",
        " ": None,
        "1e999": "1e999",
        "-1,000": ("-1000", "-1"),
        "5.000": ("5000", "5"),
        "1.500": ("1500", "1.5"),
    }
    assert {text: understood(read_number, text) for text in numbers} == numbers
    assert understood(lambda text: read_number(text, is_whole=True), "1.250") == ("1250", "1.25")
    assert understood(read_number, "1,234") == ("1234", "1.234")


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("6, 8, 10", [6, 8, 10]),
        ("[6,8,10]", [6, 8, 10]),
        ("100 200 300", [100, 200, 300]),
        ("50 100 200", [50, 100, 200]),
        ("1,5; 2,5;", [1.5, 2.5]),
        ("1,5 2,5", [1.5, 2.5]),
        ("1,5\n2,5\n", [1.5, 2.5]),
        ("1 000, 2 000", [1000, 2000]),
        ("500, 1 500, 1,000.5", [500, 1500, 1000.5]),
        ("6, 8,10, 12", ("6; 8; 10; 12", "6; 8.10; 12")),
        ("1,000, 2,500", ("1000; 2500", "1; 2.5")),
        ("1 000 2 000", ("1000; 2000",)),
        ("1 500 2 500", ("1500; 2500", "1; 500; 2; 500")),
        ("1,000,2,000", ()),
    ],
)
def test_lists(text, meant):
    assert understood(read_list, text) == meant


def test_pairs():
    assert read_pairs("E = 210, rho: 7,85;a=1,b=2 c = -3") == [("E", 210), ("rho", 7.85), ("a", 1), ("b", 2), ("c", -3)]
    assert understood(read_pairs, "E = 2,500, c = 0") == ("E = 2500; c = 0", "E = 2.5; c = 0")


def ask(api, table, **question):
    return api.post(
        "/v1/page/table", files={"file": ("runs.csv", table)}, data={"question": json.dumps(question)}
    ).json()


@pytest.mark.parametrize(
    ("names", "rows", "outputs"),
    [
        ("a,b,c,d", [[n, n * n, n / 2, n / 3] for n in (1, 3, 4, 9)], "c d"),
        ("cost,yield,x1,x2", [[n, n * n, n / 2, n / 3] for n in (1, 3, 4, 9)], "cost yield"),
        ("t,p,u,v,w", [[n, n / 2, "", "", ""] for n in (1, 3)], "u v w"),
        ("t,p,u,v", [[n, n / 2, "failed", "#N/A"] for n in (1, 3)], "u v"),
        ("t,u,v mean,v (std)", [[n, n / 2, n / 3, n / 7] for n in (1, 3, 4, 9)], "u v_mean"),
        (
            "StdOrder,rate,accuracy,size,date",
            [[n, 10**-n, n / 7, n * n, f"May {n}"] for n in range(5)],
            "accuracy size",
        ),
    ],
)
def test_columns_are_guessed_from_their_names_places_and_cells(api, names, rows, outputs):
    columns = ask(api, "\n".join([names, *(",".join(map(str, row)) for row in rows)]))["columns"]
    assert " ".join(column["name"] for column in columns if column["role"] == "outputs") == outputs
    if "rate" in names:
        assert [column["variable"]["kind"] for column in columns if column["role"] == "variables"] == ["log"]


def test_a_job_reads_what_the_page_showed_and_a_rerun_keeps_the_rows_names(api):
    table = "Oven\nName;Dosis;gloss;waste\nA;0,5;1;2\nB;0,6;weg;3\nC;0,7;3;4\nSumme;;4;9"
    marks = {"variables": [{"name": "dose", "column": "Dosis"}], "outputs": [{"name": "gloss"}, {"name": "waste"}]}
    assert ask(api, table, rows=marks)["faults"][0]["word"] == "weg"
    shown = ask(api, table, rows=marks, reading={"words": {"weg": "failed"}, "leave_out": [5]})
    assert (shown["faults"], shown["tally"]) == ([], {"measured": 1, "failed": 1})

    request = {"problem": KILN, "reading": shown["reading"]}
    job = api.post("/v1/jobs", data={"request": json.dumps(request)}, files={"observations": ("a.csv", table)}).json()
    for each in job, api.post(job["links"]["rerun"], json={"mu": 9}).json():
        lines = api.get(f"{each['links']['self']}/observations.csv").text.splitlines()
        assert lines == ["row in file,label,dose,gloss,waste", "3,A,0.5,1,2", "4,B,0.6,failed,3"]
    assert api.post("/v1/jobs", json=request).json()["field"] == "reading"


def test_bounds_that_leave_out_a_catalogues_values_are_remarked_on(api):
    def remark(upper):
        variable = {"name": "d", "kind": "catalogue", "values": "6, 8, 10, 12", "lower": "6", "upper": upper}
        goals = [{"name": "a", "formula": "d"}, {"name": "b", "formula": "-d"}]
        return api.post("/v1/page/form", json={"rows": {"variables": [variable], "objectives": goals}}).json()

    assert [each["message"][:28] for each in remark("9")["remarks"]] == ["The bounds leave out 10; 12."]
    assert remark("12")["remarks"] == remark("")["remarks"] == []


def test_an_unfinished_form_has_every_remark_at_its_field(api):
    rows = {
        "variables": [{"name": "n", "kind": "integer", "lower": "0,5", "upper": "1.250"}],
        "definitions": [{"name": "E", "formula": "210.000"}, {"name": "k", "formula": "2,5"}],
        "objectives": [{"name": "a", "formula": "n*m"}, {"name": "b", "formula": "-n"}],
    }
    settings = {"max_evaluations": "10 000", "region.upper": "any, 2", "survey": "false", "seed": "one"}
    reply = api.post("/v1/page/form", json={"rows": rows, "settings": settings}).json()
    assert {(remark["field"], remark["kind"]) for remark in reply["remarks"]} == {
        *[(field, "note") for field in ("max_evaluations", "problem.variables.0.lower", "problem.definitions.k")],
        *[(f"problem.{field}", "fault") for field in ("variables.0.upper", "definitions.E", "objectives.0.formula")],
        ("seed", "fault"),
    }
    assert {"max_evaluations": 10000, "region": {"upper": [None, 2]}, "survey": False}.items() <= reply[
        "fields"
    ].items()


def test_an_overlays_labels_come_from_all_that_the_jobs_were_given(api):
    def label(**changes):
        first = api.post("/v1/jobs", json={"problem": CAN, "seed": 1}).json()
        other = api.post(first["links"]["rerun"], json=changes).json()
        return api.get("/v1/page/labels", params={"jobs": f"{first['id']},{other['id']}"}).json()

    region = {"upper": [90, None]}
    assert label(problem=CAN | {"constraints": ["r <= 8"]}, region=region) == [
        "h <= 4*r",
        "metal ≤ 90, without h <= 4*r",
    ]
    assert label(problem=CAN | {"constraints": ["r <= 8", "h <= 3*r"]}, mu=9) == [
        "h <= 4*r, μ = 100",
        "h <= 3*r, μ = 9",
    ]
    assert label(problem=CAN | {"constraints": ["h <= 4*r + 0.5", "r <= 8"]})[1] == "h <= 4*r + 0.5"
    assert label(problem=CAN | {"constraints": ["h <= r + 9", *CAN["constraints"]]})[1] == "h <= r + 9"
    assert label(parameters={"k": 4}) == ["k = 3", "k = 4"]
    flipped = [CAN["objectives"][0], CAN["objectives"][1] | {"sense": "min"}]
    assert label(problem=CAN | {"objectives": flipped})[1] == "minimise volume = lid * h"
    assert label(reference_set=[[1, 2]]) == ["as it was", "1 reference point"]
    assert label(seed=2) == ["seed 1", "seed 2"]


def test_python_that_is_only_run_is_in_no_list_and_does_not_pile_up(api):
    upload = {"files": {"file": ("a.py", "bounds = []")}, "headers": {"Prefer": "wait=0"}}
    paths = [api.post("/v1/problems?saved=false", **upload).headers["location"] for _ in range(7)]
    assert [api.get(path).status_code for path in paths] == [404] * 2 + [200] * 5
    assert {item["kind"] for item in api.get("/v1/problems").json()["items"]} == {"builtin"}


def test_a_search_finds_an_id_only_by_a_good_part_of_it(api):
    job = api.post("/v1/jobs", json={"problem": "bnh", "name": "rig 7"}).json()["id"]
    words = {job: 1, job[4:12]: 1, "7": 1, "bnh": 1, job[4:7]: 0, "job": 0}
    assert {word: len(api.get("/v1/jobs", params={"q": word}).json()["items"]) for word in words} == words


def test_what_a_lab_can_set_is_read_from_words(api):
    rows = {"variables": [{"name": "grade", "kind": "choice"}]}
    typed = {"steps": "a = 0,5; b = 2", "per_batch": "a, b", "only_if": "a if grade = 1 or fine; b if n == 2"}
    settings = {f"lab.{name}": text for name, text in (typed | {"noise": "", "candidates": "All"}).items()}
    assert api.post("/v1/page/form", json={"rows": rows, "settings": settings}).json()["fields"]["lab"] == {
        "steps": {"a": 0.5, "b": 2},
        "per_batch": ["a", "b"],
        "only_if": {"a": {"grade": ["1", "fine"]}, "b": {"n": [2]}},
        "candidates": True,
    }
    (remark,) = api.post("/v1/page/form", json={"settings": {"lab.only_if": "a when b"}}).json()["remarks"]
    assert remark["field"] == "lab.only_if" and "as in" in remark["message"]
