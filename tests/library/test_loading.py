import json
from pathlib import Path

import numpy as np
import pytest

from mmdn.core.errors import InputError
from mmdn.loading.files import load
from mmdn.problems.python.parameters import parameters_of
from tests.support.evaluators import make_evaluator

FORMULAS = {
    "variables": [{"name": "a", "lower": 0, "upper": 2}],
    "definitions": {"gain": 3},
    "objectives": [{"name": "up", "formula": "gain * a"}, {"name": "down", "formula": "1 - a"}],
}
FILE = """
COUNT, SHIFT = 2, -1
GAIN: float = 3.0
bounds = [(0, 2)]
def objectives(x):
    return sum(GAIN * float(x[0]) for _ in range(COUNT)), SHIFT**2 - x[0]
"""


def at_one(problem):
    return make_evaluator(problem, 1).values(np.ones((1, 1))).f[0].tolist()


@pytest.mark.parametrize("form", ["dictionary", "p.json", "p.txt"])
def test_formulas_load_in_any_form_with_new_parameters(form, tmp_path):
    (tmp_path / form).write_text(json.dumps(FORMULAS))
    with load(FORMULAS if form == "dictionary" else tmp_path / form, {"gain": 5}) as problem:
        assert at_one(problem) == [5, 0]


def test_a_dictionary_may_hold_numpys_numbers_but_no_functions():
    with load(FORMULAS | {"variables": [{"name": "a", "values": np.arange(3)}]}) as problem:
        assert problem.description.kinds[0].values == [0, 1, 2]
    with pytest.raises(InputError, match=r"holds a function.*use Problem"), load(FORMULAS | {"objectives": at_one}):
        pass


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*none\.py: No such file"), load(tmp_path / "none.py"):
        pass


def test_a_python_file_finds_its_siblings_until_the_block_ends(tmp_path):
    (tmp_path / "gain.txt").write_text("4")
    (tmp_path / "late_sibling.py").write_text("def gain():\n    return float(open('gain.txt').read())")
    lines = ["bounds = [(0, 2)]", "def objectives(x):", "    import late_sibling"]
    (tmp_path / "p.py").write_text("\n".join([*lines, "    return late_sibling.gain() * float(x[0]), -x[0]"]))
    before = Path.cwd()
    with load(str(tmp_path / "p.py")) as problem:
        assert at_one(problem) == [4, -1]
    assert Path.cwd() == before


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [({}, [6, 0]), ({"COUNT": 3.0, "GAIN": -2}, [-6, 0]), ({"SHIFT": 2.5}, [6, 5.25]), ({"SHIFT": -3}, [6, 8])],
)
def test_a_python_file_takes_parameters(parameters, expected, tmp_path):
    (tmp_path / "p.py").write_text(FILE)
    with load(tmp_path / "p.py", parameters) as problem:
        assert at_one(problem) == expected


def test_an_unknown_parameter_is_refused_with_the_known_ones(tmp_path):
    (tmp_path / "p.py").write_text(FILE)
    words = r"no parameter 'gain'. Did you mean 'GAIN'\? It has COUNT, SHIFT, GAIN"
    with pytest.raises(InputError, match=words) as caught, load(tmp_path / "p.py", {"gain": 1}):
        pass
    assert caught.value.field == "parameters"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (FILE, {"COUNT": 2, "SHIFT": -1, "GAIN": 3}),
        ("a = True\nb = '1'\nc = 2 * 3\nd = 1e999\ne = 1j\nf, *g = 1, 2\nh = " + "9" * 400, {}),
        ("a = 1\na = 2\nb = 0\nfor _ in 'xy':\n    b += 1\nc = 1\nfrom math import pi as c", {}),
        ("calls = 0\ndef f():\n    global calls\n    calls += 1", {}),
        ("a = 1\ndef f():\n    a = 2\nb = [a for a in 'xy']\nif __name__ == '__main__':\n    a = 3", {"a": 1}),
        ("a = 1\nb = (", {}),
    ],
)
def test_parameters_are_the_numbers_that_a_new_value_would_reach(text, expected):
    assert parameters_of(text) == expected
