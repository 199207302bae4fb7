"""What a file written for pymoo, or for another library, states is honoured, refused or warned of by name."""

import sys

import numpy as np
import pytest

import mmdn
from mmdn.loading.files import load, load_python

PROBLEM = """\
import numpy as np
from pymoo.core.problem import ElementwiseProblem
class Shelf(ElementwiseProblem):
    def __init__(self, size=2):
        super().__init__(n_var=size, n_obj=2, xl=0, xu=3{more})
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x @ [1, 2], x @ [3, 1]]
        if self.n_ieq_constr:
            out["G"] = x.sum() - 4
"""
MAIN = 'if __name__ == "__main__":\n    '
REPAIR = "from pymoo.core.repair import Repair\nclass Shares(Repair):\n    pass\nrepair = Shares()\n"


def loaded(rest="", more=""):
    return load_python(PROBLEM.format(more=more) + rest, "shelf.py")


def refusal(rest):
    with pytest.raises(mmdn.InputError) as caught:
        loaded(rest)
    return caught.value


@pytest.mark.parametrize(
    ("rest", "more", "kind"),
    [
        ("", ", type_var=int", "integer"),
        ("", ", vtype='int'", "integer"),
        ("", ", vtype=np.dtype(int)", "integer"),
        ("", ", vtype=np.uint8", "integer"),
        ("", ", type_var=np.bool_", "binary"),
        ("", ", vtype='Binary'", "binary"),
        (f"{MAIN}NSGA2(sampling=IntegerRandomSampling())", "", "integer"),
        (f"{MAIN}NSGA2(sampling=rnd.BinaryRandomSampling())", "", "binary"),
        (f"def main():\n    NSGA2(sampling=IntegerRandomSampling())\n{MAIN}main()", "", "integer"),
        (f"{MAIN}problem = Shelf()\n    x = NSGA2(sampling=IntegerRandomSampling())", ", vtype=int", "integer"),
        ("from pymoo.operators.repair.rounding import RoundingRepair as Whole\nrepair = Whole()", "", "integer"),
        ("from pymoo.operators.sampling.rnd import IntegerRandomSampling", ", vtype=float", None),
        ("integrality = [True, True]", "", "integer"),
    ],
)
def test_the_kind_of_the_variables_is_taken_from_wherever_it_is_stated(rest, more, kind):
    model = loaded(rest, more)
    assert [each.type for each in model.description.kinds or ()] == ([kind] * 2 if kind else [])
    assert not model.warnings


@pytest.mark.parametrize(
    ("rest", "more", "words"),
    [
        (f"{MAIN}NSGA2(sampling=IntegerRandomSampling())", ", vtype=float", "line 11, which is ignored: the problem"),
        ("def unused():\n    NSGA2(sampling=BinaryRandomSampling())", "", "BinaryRandomSampling on line 11"),
        (f"{MAIN}if whole:\n        NSGA2(repair=RoundingRepair())", "", "under a condition"),
        ("def unused():\n    NSGA2(crossover=OrderCrossover())", "", "OrderCrossover on line 11"),
        (f"class Bin(Shelf): pass\nproblem = Shelf()\n{MAIN}minimize(Bin(), GA(BFM()))", "", "another of the file"),
        (f"{MAIN}p = Shelf()\n    p.xu[0] = 9", "", "sets p.xu[0] on line 12"),
        (f"problem = Shelf()\n{MAIN}problem = Shelf(size=5)", "", "sets problem on line 12"),
        (f"TOP = 1\n{MAIN}TOP = 2", ", top=TOP", "sets TOP on line 12"),
        (f"TOP = 1\ndef main():\n    global TOP\n    TOP = 2\n{MAIN}main()", ", top=TOP", "sets TOP on line 13"),
    ],
)
def test_what_may_not_be_about_the_problem_changes_nothing_and_is_named(rest, more, words):
    model = loaded(rest, more)
    (warning,) = model.warnings
    assert words in warning and (model.description.kinds, model.description.bounds) == (None, [(0, 3)] * 2)


def test_a_plain_files_script_is_warned_of_only_where_it_changes_the_problem():
    text = "k = x = 2\nbounds = [(0, 1)]\ndef drag(x): return k * x\nobjectives = lambda x: (x[0], -drag(x[0]))\n"
    harmless = f"def main():\n    k = 3\n{MAIN}x = main()\n    bounds = [(0, 1)]"
    assert not load_python(text + harmless, "a.py").warnings
    assert "sets k on line 6" in load_python(f"{text}{MAIN}k *= 3", "a.py").warnings[0]


def test_our_names_beside_the_problem_are_honoured():
    model = loaded("maximize = [False, True]\nobjective_names = ['cost', 'load']\nallowed_values = {0: [0.5, 3]}")
    result = mmdn.solve(model, mu=10, n1=10, seed=1)
    assert (result.objectives, result.maximize, set(result.x[:, 0])) == (["cost", "load"], [False, True], {0.5, 3})
    np.testing.assert_allclose(result.f, result.x @ [[1, 3], [2, 1]])
    assert result.f[:, 1].max() == pytest.approx(12)


@pytest.mark.parametrize(
    ("rest", "more", "words"),
    [
        (REPAIR, ", n_ieq_constr=1", "own repair Shares on line 13"),
        (f"{MAIN}class Few(Sampling): pass\n    NSGA2(sampling=Few())", "", "own sampling Few"),
        ("", ", vtype=[int, float]", "vtype = [<class 'int'>"),
        ("maximize = [True, False]\nsigns = np.where(maximize, -1, 1)", "", "its own code reads it"),
        ("def constraints(x): return x[0]", "", "'constraints' on line 10"),
        ("weights = (1, -1)", "", "'weights' on line 10"),
    ],
)
def test_what_is_ignored_is_named(rest, more, words):
    (warning,) = loaded(rest, more).warnings
    assert words in warning


@pytest.mark.parametrize("rest", ["", "mine = Shelf()\nsame = mine", "problem = Shelf", "class Tall(Shelf): pass"])
def test_the_only_problem_needs_no_particular_name(rest):
    assert loaded(rest).description.n_var == 2


@pytest.mark.parametrize(
    ("rest", "words", "line"),
    [
        (REPAIR, "The repair Shares would not run", 13),
        (f"{MAIN}minimize(Shelf(size=5))", "add problem = Shelf(size=5) at", 11),
        ("class Sized(Shelf):\n    def __init__(self, size): pass", "problem = Sized(…), with its arguments", 10),
        ("one = Shelf()\nother = Shelf()", "problem = one or problem = other", 11),
        ("from pymoo.model.problem import Problem", "Write pymoo.core in its place", 10),
        ("from pymoo.factory import get_problem", "Write pymoo.problems in its place", 10),
        ("from platypus import Problem", "Its types become bounds", 10),
    ],
)
def test_what_cannot_be_honoured_is_refused_with_what_to_write(rest, words, line):
    error = refusal(rest)
    assert words in error.message and error.line == line


def test_another_librarys_object_is_told_what_to_write():
    text = "class Problem:\n    __module__ = 'jmetal.core.problem'\n"
    with pytest.raises(mmdn.InputError, match=r"Problem is of jMetalPy.*def objectives\(x\)"):
        load_python(text, "theirs.py")
    with pytest.raises(mmdn.InputError, match="problem is of pygmo"):
        mmdn.solve(type("problem", (), {"__module__": "pygmo.core"})())


@pytest.mark.parametrize(
    "change",
    [
        "io.TextIOWrapper(sys.stdout.detach(), encoding='utf-8')",
        "io.TextIOWrapper(sys.stdout.buffer, encoding='utf-8')",
        "codecs.getwriter('utf-8')(sys.stdout.buffer)",
        "open(sys.stdout.fileno(), 'w', encoding='utf-8')",
    ],
)
def test_a_file_may_rewrap_the_standard_streams(change, capfd):
    before = sys.stdout
    loaded(f"import codecs, io, sys\nsys.stdout = {change}\nprint('Δ')\nsys.stderr.close()")
    print("after")
    print("too", file=sys.stderr)
    assert sys.stdout is before and [text.splitlines() for text in capfd.readouterr()] == [["Δ", "after"], ["too"]]


@pytest.mark.parametrize("code", ["def drag(x):\n    return speeed * x", "\nLIMIT = 1 / 0", "\ndef drag(x:)"])
def test_a_mistake_in_a_helper_module_names_that_modules_line(code, tmp_path):
    (tmp_path / "air.py").write_text(code)
    (tmp_path / "wing.py").write_text("bounds = [(0, 1)]\n\nimport air\nobjectives = lambda x: (x[0], air.drag(x[0]))")
    with pytest.raises(mmdn.InputError, match=r"That is in air\.py, line 2: "), load(tmp_path / "wing.py"):
        pass
