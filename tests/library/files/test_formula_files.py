import io
import json
import random
import zipfile
from pathlib import Path

import pytest

from mmdn.core.errors import InputError
from mmdn.files.formats import classify_problem
from mmdn.files.formula_file import find_field_line, read_fields, read_formula_file
from mmdn.problems.formulas.spec import EXAMPLE, FormulaProblem
from tests.support.results import result_of

CAN = FormulaProblem(**EXAMPLE | {"definitions": {"lid": "pi * r^2", "gap": 1e-3}})
JSON = """\
// A can. It's "small".
{name: 'can', /* in cm */
 "variables": [{"name": "r", "lower": +1, "upper": 10.},
               {"name": "h", "lower": 1, "upper": 20, "log": False},],
 "definitions": {"lid": "pi * r^2", gap: .001,},  # of the seam
 "objectives": [{"name": "metal", "formula": "2*lid + 2*pi*r*h"},
                {"name": "volume", "formula": "lid * h", "sense": "max"}],
 "constraints": [
   "h <= 4*r",  // [stable]
 ],
}
"""
TOML = """\
# A can
name = "can"
constraints = [
  "h <= 4*r",  # [stable]
]
variables = [{name = "r", lower = 1.0, upper = 10},
             {name = "h", lower = 1, upper = 20}]
[definitions]
lid = '''pi * r^2'''
gap = 1e-3
[[objectives]]
name = "metal"
formula = "2*lid + 2*pi*r*h"
[[objectives]]
name = "volume"
formula = "lid * h"
sense = "max"
"""
YAML = """\
---
name: can
outputs:
variables:
  - &radius {name: r, lower: 1, upper: 10}
  - {<<: *radius, name: h, upper: 20}
definitions:
  lid: pi * r^2  # of one end
  gap: 1e-3
objectives:
  - name: metal
    formula: 2*lid + 2*pi*r*h
  - name: volume
    formula: "lid * h"
    sense: max
constraints:
  - h <= 4*r
"""


def refusal(function, *arguments):
    with pytest.raises(InputError) as caught:
        function(*arguments)
    return caught.value


@pytest.mark.parametrize("text", [JSON, TOML, YAML, CAN.model_dump_json(indent=2)])
def test_every_notation_gives_the_same_problem_under_any_name(text):
    pasted = "```json\n" + text.replace("  ", "\u00a0 ") + "\n```\n"
    for data in text.encode(), text.replace("\n", "\r\n").encode("utf-16"), pasted.encode():
        assert classify_problem("can.txt", data) == "formulas"
        assert read_formula_file(data) == CAN


@pytest.mark.parametrize("text", [JSON, TOML, YAML])
def test_each_mistake_has_its_line(text):
    changes = {"20": "true", "pi * r^2": "pi * q^2", "lid * h": "lid h", "4*r": "4*r*"}
    for old, new in changes.items():
        text = text.replace(old, new)
    lines = [text[: text.index(new)].count("\n") + 1 for new in changes.values()]
    errors = refusal(read_formula_file, text.encode()).errors
    fields = ["variables.1.upper", "definitions.lid", "objectives.1.formula", "constraints.0"]
    assert [(each.field, each.line) for each in errors] == list(zip(fields, lines, strict=True))
    assert find_field_line(text.encode(), "variables.1.values") == lines[0]


def test_comment_signs_in_strings_are_text():
    assert read_fields(b"""{'a': "x // y /* #", b: 'it\\'s "1,]"',}""") == {"a": "x // y /* #", "b": 'it\'s "1,]"'}


def test_yaml_keeps_words_and_labels_as_they_are_written():
    text = "variables:\n- {name: no, options: [on, off, 1.10, null]}\n- {name: y, lower: 010, upper: ~, log: true}"
    assert read_fields(text.encode())["variables"] == [
        {"name": "no", "options": ["on", "off", "1.10", "null"]},
        {"name": "y", "lower": 10, "upper": None, "log": True},
    ]


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{at + 1}: &a{at + 1} [*a{at}, *a{at}]\n" for at in range(60))


@pytest.mark.parametrize(
    ("text", "old", "new", "words", "line"),
    [
        (JSON, "'can'", "“can”", "column 8 is not valid JSON: Expecting value. Use straight double quotes", 2),
        (JSON, "+1,", "1,5,", "with a point", 3),
        (JSON, "10.", "2*pi", "in quotes", 3),
        (JSON, "gap:", "lid:", "'lid' stands twice", 5),
        (JSON, '"upper": 20', '"uper": 20', "Did you mean 'upper'?", 4),
        (JSON, '"upper": 20', '"upper": Infinity', "finite", 4),
        pytest.param(JSON, "'can'", "[" * 100_000, "too deeply", None, id="deep JSON"),
        (TOML, "1e-3", "0,001", "with a point", 10),
        (TOML, "1e-3", "2*pi", "in quotes", 10),
        (TOML, "gap", "lid", "stands twice", 10),
        (TOML, 'sense = "max"', "outputs = []", "belongs at the top level", 17),
        (TOML, "gap = 1e-3", 'constraints = ["r <= 1"]', "top level", 8),
        pytest.param(TOML, "gap", "a." * 9_000 + "a", "too deeply", None, id="deep TOML"),
        (YAML, "gap", "lid", "'lid' stands twice", 9),
        (YAML, "upper: 20", "upper: max(1, 20)", "in quotes", 6),
        (YAML, "upper: 20", "upper: .inf", "finite", 6),
        (YAML, "    sense", "\tsense", "Indent by spaces", 15),
        (YAML, "1e-3", "!!python/name:math.pi", "tag", 9),
        (YAML, "1e-3", "&loop [*loop]", "no anchor", 9),
        (YAML, "constraints:", "---\nconstraints:", "second document", 17),
        pytest.param(YAML, "name: can\n", BOMB, "aliases written out", 21, id="aliases"),
        pytest.param(YAML, "1e-3", "[" * 500, "too deeply", None, id="deep YAML"),
    ],
)
def test_mistakes_in_a_notation(text, old, new, words, line):
    error = refusal(read_formula_file, text.replace(old, new).encode())
    assert words in error.message and error.line == line


@pytest.mark.parametrize("text", [JSON, TOML, YAML])
def test_damaged_files_are_read_or_explained(text):
    rng, refused = random.Random(0), 0
    for _ in range(200):
        letters = list(text)
        for _ in range(rng.randint(1, 2)):
            letters[rng.randrange(len(letters))] = rng.choice([*"[]{},:=\"'#/\\*&!-.\n\t1e\x1b", ""])
        try:
            read_formula_file("".join(letters).encode())
        except InputError as error:
            refused += 1
            assert all(1 <= (each.line or 1) <= text.count("\n") + 3 for each in error.errors)
    assert 100 < refused < 200


def zipped(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, "")
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"r,h\n1,2\n3,4\n", "a table (CSV)"),
        (b"r;h\n1,5;2\n", "a table (CSV)"),
        (zipped("xl/workbook.xml"), "an Excel workbook"),
        (zipped("word/document.xml"), "a Word document"),
        (zipped("beam.py"), "a zip archive"),
        (json.dumps({"cells": [{"source": ["import os\n"]}], "nbformat": 4}, indent=1).encode(), "a Jupyter notebook"),
        (result_of([[1, 2]]).model_dump_json().encode(), "a saved result"),
        (b'{"problem": "zdt1"}', "a job's request"),
        (b"function f = beam(x)\n  f = x.^2;\nend\n", "MATLAB code"),
        (b"\x89PNG\r\n", "an image"),
        (b"%PDF-1.7", "a PDF"),
        (b"<!DOCTYPE html>", "a web page"),
        (b" \n", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_of_another_kind_is_called_what_it_is_under_any_name(data, words):
    def read(name):
        assert classify_problem(name, data) == "formulas"
        read_formula_file(data)

    for name in "", "a.py", "a.json":
        assert f"The file is {words}" in refusal(read, name).message


def test_python_is_python_under_any_name():
    for data in [*(path.read_bytes() for path in Path("examples").glob("*.py")), b"bounds = [(0, 1)]\n"]:
        assert classify_problem("a.txt", data) == classify_problem("", data) == "python"
    assert "is Python code" in refusal(read_formula_file, b"a = 1\ndef objectives(x): pass").message
    assert "Julia" in refusal(classify_problem, "a.jl", b"import JuMP\n").message
