import csv
import io

import numpy as np
import pytest

from mmdn.core.errors import InputError
from mmdn.files.point_sets import read_point_set
from mmdn.problems.description import Description
from mmdn.problems.given import check_points, relabel
from mmdn.problems.kinds import Kind
from mmdn.results.choice import choose
from mmdn.results.export import result_csv
from mmdn.results.plot import plot_front
from tests.support.results import result_of

AWKWARD = ["1", "0", "007", "7", "1.10", "1.1", "3/8", "=A1", "'=A1", "-x", "a;@b", 'say "hi", ok', "# 10", "#a", "m"]
AWKWARD += ["Steel", "steel", " steel", "stål", "a\u2028b", "\u200b"]


def problem_of(labels=("steel", "cast iron", "stål")):
    kinds = [Kind(type="choice", labels=labels), Kind(type="catalogue", values=[1 / 3, 8]), Kind(type="integer")]
    return Description(
        variables=["m", "d", "n", "size"],
        kinds=[*kinds, Kind(type="log")],
        bounds=[(0, len(labels) - 1), (1 / 3, 8), (-1, 10**7), (1e-9, 1)],
        objectives=["f1", "f2"],
        maximize=[False, False],
    )


def front_of(problem, **fields):
    count = len(problem.kinds[0].labels)
    x = [[at, [8, 1 / 3][at % 2], at, 1.0] for at in range(count)]
    f = [[at, -at] for at in range(count)]
    return result_of(f, x=x, variables=problem.variables, kinds=problem.kinds, **fields)


def start(text, problem=None, encoding="utf-8"):
    problem = problem or problem_of()
    return check_points(read_point_set(text.encode(encoding), "start", problem), "start", problem).tolist()


def test_the_csv_has_labels_and_whole_numbers():
    lines = result_csv(front_of(problem_of(["steel", "304"]))).splitlines()
    assert lines[1:] == ["steel,8,0,1.0,0.0,0.0", f"304,{1 / 3},1,1.0,1.0,-1.0"]


def test_awkward_labels_are_inert_and_come_back():
    problem = problem_of(AWKWARD)
    result = front_of(problem)
    text = result_csv(result)
    assert start(text, problem) == result.x.tolist()
    cells = [row[0] for row in csv.reader(io.StringIO(text))][1:]
    assert cells[:8] == ["1", "0", "'007", "7", "'1.10", "'1.1", "'3/8", "'=A1"]
    assert not any(part.startswith(tuple("=+-@")) for cell in cells for part in cell.split(";"))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("m,d,n,size\nCast Iron,0.333333,2.0000001,1\nstål,8,3,1e-9", "utf-8"),
        ("Stock\nsize;n;d;M\n1;2;0,333333;cast iron\n1e-9;3;8;stål", "cp850"),
        ("Stock\ncast iron\t0.333333\t2\t1\nstål\t8\t3\t1e-9", "utf-16"),
        ('"cast iron" 0.333333 2 1\nstål 8 3 1e-9', "utf-8"),
        ("1,0.333333,2,1\n2.0,8,3,9.99999e-10", "utf-8"),
        ("1.000e+00 3.33333e-01 2.000e+00 1.000e+00\n2.000e+00 8.000e+00 3.000e+00 1.000e-09", "utf-8"),
    ],
)
def test_a_start_as_people_write_it(text, encoding):
    assert start(text, encoding=encoding) == [[1, 1 / 3, 2, 1], [2, 8, 3, 1e-9]]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("stel,8,1,1", "Line 2, column 'm': 'stel' is not an option. Did you mean 'steel'?"),
        ("3,8,1,1", "'3' is not an option"),
        (",8,1,1", "missing"),
        ("steel,7.9,1,1", "d = 7.9, which is not in its catalogue. The nearest value is 8"),
        ("steel,8,1.5,1", "n = 1.5, but it must be a whole number"),
        ("steel,8,-2,1", "n = -2, outside its bounds"),
        ("steel,8,1,0", "size = 0, outside its bounds"),
    ],
)
def test_an_illegal_start_is_explained(row, words):
    with pytest.raises(InputError) as caught:
        start(f"m,d,n,size\n{row}")
    assert caught.value.field == "start" and words in caught.value.message


@pytest.mark.parametrize(
    ("labels", "cell", "words"), [(["304", "316"], "1", "not an option"), (["Ab", "aB"], "ab", "could be 'Ab' or 'aB'")]
)
def test_a_doubtful_label_is_not_guessed(labels, cell, words):
    with pytest.raises(InputError, match=words):
        start(f"m,d,n,size\n{cell},8,1,1", problem_of(labels))


def test_rows_give_a_choice_by_position_and_stay_unchanged():
    rows = np.array([[1 + 1e-9, 8, 1, 1]])
    assert check_points(rows, "start", problem_of())[0, 0] == 1 < rows[0, 0]
    with pytest.raises(InputError, match="position: 0 for 'steel', 1 for 'cast iron'"):
        check_points([[0.5, 8, 1, 1]], "start", problem_of())


def test_a_result_is_matched_to_another_problem_by_label():
    result = front_of(problem_of(["a", "b"]))
    assert relabel(result.x, result.kinds, problem_of(["c", "b", "a"]))[:, 0].tolist() == [2, 1]
    with pytest.raises(InputError, match="m = 'a', which is not an option"):
        relabel(result.x, result.kinds, problem_of(["b"]))


def test_the_choice_and_the_plot_show_labels():
    result = front_of(problem_of(["<b>$x$", "brass"]), complete=True)
    chosen = choose(result, "target", target=[1, None])
    assert (chosen.labels, chosen.x[0], chosen.tradeoffs) == ({"m": "brass"}, 1, [[None, None], [None, None]])
    picture = plot_front(result, "svg").decode()
    assert all(text in picture for text in ("m = &lt;b&gt;$x$", "m = brass", "the complete front"))
