import datetime
import io
import random
import zipfile

import openpyxl
import pytest

from mmdn.core.errors import InputError
from mmdn.files.any_table import read_any_table
from mmdn.files.observations import read_observations
from mmdn.files.table import read_points
from mmdn.problems.description import Description
from mmdn.problems.kinds import Kind

WING = Description(
    variables=["span", "skin"],
    bounds=[(0, 9), (0, 1)],
    kinds=[Kind(), Kind(type="choice", labels=["steel", "carbon"])],
    objectives=["drag", "lift"],
    maximize=[False, True],
    outputs=["drag", "lift"],
)


def workbook(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def repacked(data, change, **added):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file := io.BytesIO(), "w", 8) as new:
        for name, content in ({name: change(old.read(name)) for name in old.namelist()} | added).items():
            new.writestr(name, content)
    return file.getvalue()


def refusal(function, *arguments):
    with pytest.raises(InputError) as caught:
        function(*arguments)
    return caught.value


@pytest.mark.parametrize(
    "text",
    [
        "r [mm],h (m/(s K))\n1.5,-2",
        "H / kg;R, mm\n-2;1,5",
        "r [mm]  h [1/s]\n1.5 -2",
        "r,h\nmm,1/s\n1.5,-2",
        "r h\n[mm] [-]\n1.5 -2",
        "Tests of r\nrun;r;h\n;°C;\n1;1,5;-2",
        "r（mm）,h\n１．５,－２",
        "```\n| r | h |\n|---|:-:|\n| 1.5 | -2 |\n```",
        "r (old),r,h\n7,1.5,-2",
    ],
)
def test_units_in_the_header_or_below_it(text):
    assert read_points(text.encode(), ["r", "h"]).tolist() == [[1.5, -2]]


def test_units_tell_columns_apart_and_are_never_converted():
    assert read_points(b"D [mm],d [mm],Wall thickness\n1,2,3", ["d", "D", "wall_thickness"]).tolist() == [[2, 1, 3]]
    assert read_points(b"mass (g),mass (kg),T [K]\n1,2,3", ["mass [kg]", "T_K"]).tolist() == [[2, 3]]
    assert read_points(b"mass,c\nkg,\n1,2", ["mass [kg]", "c"]).tolist() == [[1, 2]]
    for data, names, words in [
        (b"D [mm],n\n1,2", ["d", "D"], "no column 'd'"),
        (b"P [kW],c\n1,2", ["P [mW]", "c"], "no column 'P [mW]'"),
        (b"mass,c\ng,-\n1,2", ["mass [kg]", "c"], "not converted"),
        (b"r [mm],r [in],h\n1,2,3", ["r", "h"], "columns 1 and 2"),
        (b"r,h\n5 mm,2 mm\n1,2", ["r", "h"], "'5 mm' is not a number"),
        (b"r,h\nnan,nan\n1,2", ["r", "h"], "'nan' is not a number"),
    ]:
        assert words in refusal(read_points, data, names).message


def test_a_workbook_with_titles_notes_and_several_sheets():
    table = [["Springs"], [], [None, "h", "r [mm]"], [None, "m"], [None, 1.234, "2,5", "note"], [None, 1e-9, 3]]
    data = workbook(About=[["r", "radius"], ["h", "height"]], Old=table, Runs=table, hidden=["Old"])
    assert read_points(data, ["r", "h"]).tolist() == [[2.5, 1.234], [3, 1e-9]]
    assert "'A', 'B' all have" in refusal(read_points, workbook(A=table, B=table), ["r", "h"]).message
    error = refusal(read_points, workbook(Runs=[["r", "h"], [1, datetime.date(2024, 5, 1)]]), ["r", "h"])
    assert error.message.startswith("Sheet 'Runs': row 2, column 'h': '2024-05-01") and error.line == 2


def test_a_formula_is_its_saved_value():
    data = workbook(Runs=[["span", "skin", "drag", "lift"], [1, "steel", 2, "=C2*3"]])
    for unsaved in data, repacked(data, lambda xml: xml.replace(b"<v />", b"<v>0</v>")):
        assert "never computed" in refusal(read_observations, unsaved, WING).message
    saved = repacked(data, lambda xml: xml.replace(b"<v />", b"<v>6</v>"))
    assert read_observations(saved, WING).rows[0]["lift"] == 6
    blank = repacked(data, lambda xml: xml.replace(b'"D2">', b'"D2" t="str">').replace(b'fullCalcOnLoad="1"', b""))
    assert "lift" not in read_observations(blank, WING).rows[0]


def test_workbooks_that_cannot_be_read_say_why():
    small = workbook(Runs=[["r", "h"], [1, 2]])
    far = repacked(small, lambda xml: xml.replace(b'<row r="2"', b'<row r="900000000"'))
    entity = repacked(small, lambda xml: xml.replace(b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'))
    with zipfile.ZipFile(ods := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "")
    for data, words in [
        (repacked(small, bytes, padding=b" " * 26_000_000), "unpack to over"),
        (far, "500,000 cells"),
        (entity, "damaged"),
        (small[:-40], "damaged"),
        (workbook(Runs=[]), "empty"),
        (ods.getvalue(), "(.ods)"),
        (b"\xd0\xcf\x11\xe0" + bytes(60), "(.xls)"),
        (b'{"x": [[1, 2]]}', "is JSON"),
    ]:
        assert words in refusal(read_points, data, ["r", "h"]).message


def test_damaged_workbooks_are_read_or_explained():
    rng, small, refused = random.Random(0), workbook(Runs=[["r", "h"], [1, 2]]), 0
    for _ in range(100):
        data = bytearray(small)
        data[rng.randrange(len(data))] = rng.randrange(256)
        try:
            assert read_points(bytes(data), ["r", "h"]).tolist() == [[1, 2]]
        except InputError:
            refused += 1
    assert refused > 30


def test_observations_may_have_failed_or_be_waiting():
    text = "run;Lift [N];skin;span;drag\n;;;m;N\n1;2,5;Steel;1;3\n2;#DIV/0!;carbon;2;failed\n3;;steel;3;4\n4;;;;\n"
    expected = [
        {"span": 1, "skin": "steel", "drag": 3, "lift": 2.5},
        {"span": 2, "skin": "carbon", "drag": None, "lift": None},
        {"span": 3, "skin": "steel", "drag": 4},
    ]
    assert read_observations(text.encode(), WING).rows == expected
    assert read_observations(workbook(Runs=[line.split(";") for line in text.splitlines()]), WING).rows == expected
    assert read_observations(b"span,skin,drag,lift\n", WING).rows == read_observations(b"", WING).rows == []


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2,1,steel,3,<0.1", "'failed' for a run that failed"),
        ("2,,steel,3,4", "missing"),
        ("2,1,wood,3,4", "not an option"),
    ],
)
def test_doubtful_observations_are_refused(row, words):
    error = refusal(read_observations, f"run,span,skin,drag,lift\n1,1,steel,1,1\n{row}".encode(), WING)
    assert words in error.message and (error.field, error.line) == ("observations", 3)


def test_any_table_gives_names_by_which_its_columns_are_found_again():
    text = "Oven; May\n\nWall thickness;T [°C];T (K);2nd coat;cost\nmm;;;;€\n1,5;20;293;a;failed\n2;;300;b;1.234,5\n"
    for data in text.encode("cp1252"), workbook(About=[["x"]], Runs=[line.split(";") for line in text.splitlines()]):
        table = read_any_table(data)
        named = {column.name: column.unit for column in table.columns}
        assert named == {"Wall_thickness": "mm", "T_C": "°C", "T_K": "K", "_2nd_coat": None, "cost": "€"}
        assert table.rows == [[1.5, 20, 293, "a", "failed"], [2, None, 300, "b", 1234.5]]
        assert read_points(data, ["T_K", "Wall_thickness"]).tolist() == [[293, 1.5], [300, 2]]
    assert (table.sheet, table.sheets) == ("Runs", ["About", "Runs"])
    assert read_any_table(b"run,a\n1,2\n2,4\nMean,3").row_numbers == [2, 3]
    assert read_any_table(data, "About").columns[0].name == "x"


@pytest.mark.parametrize(
    ("text", "names", "rows"),
    [
        ("a b,c d e\n1,2", ["a_b", "c_d_e"], [[1, 2]]),
        ("# a b\n1 2", ["a", "b"], [[1, 2]]),
        ("Runs\n1,5;2\n3;4", ["column_1", "column_2"], [[1.5, 2], [3, 4]]),
        (",a,a\n0,1,2", ["column_1", "a", "a_3"], [[0, 1, 2]]),
        ("Batch,7\na,b,c\nx,y,1", ["a", "b", "c"], [["x", "y", 1]]),
        ("a,b\nx,failed\ny,2", ["a", "b"], [["x", "failed"], ["y", 2]]),
        ("a,b\nx,\ny,", ["a", "b"], [["x", None], ["y", None]]),
        ("a,b", ["a", "b"], []),
    ],
)
def test_the_header_of_any_table(text, names, rows):
    table = read_any_table(text.encode())
    assert ([column.name for column in table.columns], table.rows) == (names, rows)
