import csv
import io
import random

import numpy as np
import pytest

from mmdn.core.errors import InputError
from mmdn.files.table import read_points
from mmdn.files.text import decode
from mmdn.results.export import result_csv
from tests.support.results import result_of

POINTS = [[1.5, -2], [1234.5, 0.004]]


def refusal(function, *arguments, **options):
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    return caught.value


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_decoding(encoding, newline):
    text = "Größe,€\n1,2\n"
    assert decode(text.replace("\n", newline).encode(encoding)) == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("# coding: cp1251\nname = 'масса'\n", "cp1251"),
        ("#!/usr/bin/python\n# -*- coding: shift_jis -*-\nname = '表面'\n", "shift_jis"),
        ("# coding: utf-8\nname = 'Größe'\n", "cp1252"),
        ("# coding: latin-1\nname = 'Größe'\n", "utf-16"),
        ("a = 1\nb = 2\n# coding: cp1251\nname = 'Größe'\n", "utf-8"),
    ],
)
def test_python_coding_lines(text, encoding):
    assert decode(text.encode(encoding), python=True) == text


def test_an_unnamed_code_page_is_refused_only_where_it_would_garble_a_name():
    assert decode('"""Масса"""\na = 1  # масса\n'.encode("cp1251"), python=True).count("a = 1") == 1
    assert refusal(decode, "# масса\nname = 'масса'\n".encode("cp1251"), python=True).line == 2
    assert refusal(decode, b"\n# coding: klingon\n", python=True).line == 2


def test_a_stray_byte_does_not_garble_utf8():
    assert "Größe" in decode("name = 'Größe'  # ".encode() + b"\xe9", python=True)


@pytest.mark.parametrize(
    ("data", "words"),
    [(b"PK\x03\x04abc", ".xlsx"), (bytes(range(256)), "binary"), (bytes(64), "binary"), (b"\xff\xfea", "damaged")],
)
def test_binary_files_are_named_as_such(data, words):
    assert words in refusal(decode, data).message


@pytest.mark.parametrize(
    "text",
    [
        "r,h\n1.5,-2\n1234.5,4e-3",
        "note,H , R\nfirst,-2,1.5\n,0.004,1234.5\n",
        'r,h,note\n1.5,-2,"two\nlines; and, more"\n1234.5,0.004,\n',
        "r;h\n1,5;−2\n1.234,5;4,0E-03\n",
        "r\th\n1,5\t-2\n1 234,5\t0,004\n",
        '"r","h"\n"1,5","-2"\n"1234,5","0,004"\n',
        'r,h\n1.5,-2\n"1,234.5",0.004\n',
        "sep=;\nr;h\n1.5;-2\n1234.5;0.004\n",
        "Start values, for r and h;;;\n;;;\nr;h;;\n1,5;-2;;\n;;;\n1234,5;0,004;;\n\n",
        "Values of r and h\n  r     h\n  1.5   -2\n  1234.5 \t0.004\n",
        "# r h\n1.5 -2\n# seed 42\n1234.5 0.004\n",
        "# r,h\n1.5,-2\n1234.5,0.004\n",
        ",r,h\n0,1.5,-2\n1,1234.5,0.004\n",
        "id,r,h\n#1,1.5,-2\n#2,1234.5,0.004\n",
        "1.5,-2\n1234.5,0.004\n",
        "1.5, -2,,\n1234.5, 0.004,,\n",
        "1,5;-2\n1234,5;0,004\n",
        "1,5 -2\n1234,5 0,004\n",
        "Values of r and h\n,1.5,,-2\n,1234.5,,0.004\n",
    ],
)
def test_tables_as_people_save_them(text):
    assert read_points(text.encode(), ["r", "h"]).tolist() == POINTS


@pytest.mark.parametrize(("name", "encoding"), [("масса", "cp1251"), ("długość", "cp1250"), ("長さ", "cp932")])
def test_the_names_reveal_the_code_page(name, encoding):
    assert read_points(f"h;{name.upper()}\n1;2\n".encode(encoding), [name, "h"]).tolist() == [[2, 1]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [("r,h\n1.234,2", [1.234, 2]), ("r;h\n1,234;2", [1.234, 2]), ("r\th\n1,234\t0,5", [1.234, 0.5])],
)
def test_three_decimals_are_read_where_nothing_suggests_thousands(text, expected):
    assert read_points(text.encode(), ["r", "h"]).tolist() == [expected]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("r;h\n1,5;2\n1.234;3", 3, "'1.234' is ambiguous beside '1,5' on line 2. Write 1234"),
        ("r;h\n1.234;3", 2, "ambiguous"),
        ('r,h\n"1,234",3', 2, "ambiguous"),
        ("sep=,\n\nr,h\n1,two", 4, "column 'h': 'two' is not a number"),
        ("r,h\n1,2\n#N/A,#N/A", 3, "'#N/A' is not a number"),
        ("r,h\n1,nan", 2, "'nan' is not a number"),
        ("r,h\n1,1e999", 2, "too large"),
        ("r,h\n1,2\n3", 3, "missing"),
        ("r,h\n1,5,2,5", 2, "If commas mark decimals"),
        ("r,hh\n1,2", 1, "no column 'h'. Did you mean 'hh'?"),
        ("a,b\n1,2", 1, "no column 'r'"),
        ("r,h,h\n1,2,3", 1, "columns 2 and 3"),
        ("1,2\n1,2,3", 2, "3 values, but a point has 2"),
        ("1,2,\n,1,2", None, "different columns"),
        ('r,h,note\n1,2,"open\n3,4,x', 2, "never closed"),
        ("r,h\n", None, "no points"),
        ("", None, "no points"),
    ],
)
def test_doubtful_tables_are_refused_with_the_cause(text, line, words):
    error = refusal(read_points, text.encode(), ["r", "h"], field="start")
    assert words in error.message
    assert (error.line, error.field) == (line, "start")


def test_names_that_differ_only_in_case():
    assert read_points(b"D,d\n1,2", ["d", "D"]).tolist() == [[2, 1]]
    assert "no column 'D'" in refusal(read_points, b"d,n\n1,2", ["d", "D"]).message
    assert "no column 'f'" in refusal(read_points, b"x,F\n1,2", ["x", "f"], other_names=["F"]).message
    assert "'ab' or 'AB'" in refusal(read_points, b"Ab\n1", ["ab", "AB"]).message


def test_a_name_shared_by_a_variable_and_an_objective():
    data = b"r,h,r,cost\n1,2,3,4"
    assert read_points(data, ["r", "h"], other_names=["r", "cost"]).tolist() == [[1, 2]]
    assert read_points(data, ["r", "cost"], other_names=["r", "h"], objectives=True).tolist() == [[3, 4]]


def test_the_csv_of_a_result():
    result = result_of([[0.1, 1e-300]], x=[[1 / 3]], g=[[-1]], h=[[0]], inequalities=["-x1 <= 1"], equalities=["f1"])
    assert result_csv(result) == "x1,f1,f2,'-x1 <= 1,f1 (constraint)\r\n0.3333333333333333,0.1,1e-300,-1.0,0.0\r\n"


def test_results_go_back_in_unchanged_and_hold_no_formula_whatever_the_names():
    rng, numbers = random.Random(0), np.random.default_rng(0)
    pieces = [*"aAab=+-@'\",;|# \t\n\r1ßé\0\ufeff", "a", "1.5", "sep=", " (objective)", " (variable)"]

    def names(count):
        drawn = ("".join(rng.choices(pieces, k=rng.randint(1, 3))) for _ in range(count))
        return list(dict.fromkeys(name if name.strip() else "x" for name in drawn))

    for _ in range(400):
        variables, objectives, constraints = names(rng.randint(1, 3)), [*names(2), "cost"], names(2)
        rows = rng.randint(1, 3)
        x, f, g = (numbers.normal(size=(rows, len(group))) * 10 for group in (variables, objectives, constraints))
        x = x.round(3)
        text = result_csv(result_of(f, x=x, g=g, variables=variables, objectives=objectives, inequalities=constraints))
        assert np.array_equal(read_points(text.encode(), variables, other_names=objectives), x), text
        assert np.array_equal(read_points(text.encode(), objectives, other_names=variables, objectives=True), f), text
        for separator in ",;\t":
            header = next(csv.reader(io.StringIO(text.splitlines()[0]), delimiter=separator))
            assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in header), text


def test_damaged_tables_are_read_or_explained():
    rng, outcomes = random.Random(3), set()
    for _ in range(1000):
        data = bytearray(b'Title\nr;h;note\n1,5;2;"a"\n3;4e1;b\n' if rng.random() < 0.5 else b"1.5,2\n3,4\n")
        for _ in range(rng.randint(1, 4)):
            data[rng.randrange(len(data))] = rng.choice(b'",;.\t\r\n #e-1\0\xe9\xff')
        try:
            points = read_points(bytes(data), ["r", "h"])
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert points.shape[1] == 2 and len(points) and np.isfinite(points).all()
    assert outcomes == {"read", "refused"}
