"""`bounds` as a dictionary of named arrays, and as SciPy's `Bounds`."""

import json
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import Bounds

import mmdn
from mmdn import InputError, Problem, Result
from mmdn.files.point_sets import read_point_set
from mmdn.loading.files import load_python
from mmdn.problems.python.bounds import read_bounds
from tests.support.results import list_doubts

# Not in alphabetical order, and each element has its own bounds.
BOUNDS = {"w": (-np.arange(1.0, 7.0).reshape(2, 3), 2), "layer": {"z": ([-1, -2], [1, 2]), "b": (-1, 1)}}
NAMES = ["w[0,0]", "w[0,1]", "w[0,2]", "w[1,0]", "w[1,1]", "w[1,2]", "layer.z[0]", "layer.z[1]", "layer.b"]
TARGET = np.arange(6).reshape(2, 3) / 5
DESIGN = {"layer": {"b": 0.0, "z": [0.5, -0.5]}, "w": TARGET}
ROW = [*TARGET.ravel(), 0.5, -0.5, 0.0]
SMALL = {"mu": 10, "n1": 15, "seed": 1}


def losses(x):
    """Works on one design and on rows of them. On the front, only layer.b differs between designs."""
    shared = ((x["w"] - TARGET) ** 2).sum(axis=(-2, -1)) + (x["layer"]["z"][..., 0] - 0.5) ** 2
    shared = shared + (x["layer"]["z"][..., 1] + 0.5) ** 2
    return shared + (x["layer"]["b"] - 1) ** 2, shared + (x["layer"]["b"] + 1) ** 2


def plain_losses(x):
    np.asarray(x["w"])
    return losses(x)


def total(x):
    value = sum(jnp.sum(leaf) for leaf in jax.tree.leaves(x))
    return value, -value


@pytest.fixture(scope="module")
def problem():
    return Problem(losses, BOUNDS)


@pytest.fixture(scope="module")
def result(problem):
    return mmdn.solve(problem, **SMALL)


def test_elements_stand_in_the_order_written_row_by_row(problem):
    assert problem.description.variables == NAMES
    assert problem.description.bounds == [*((-size, 2) for size in range(1, 7)), (-1, 1), (-2, 2), (-1, 1)]


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(("function", "derivatives"), [(losses, "exact"), (plain_losses, "numerical")])
def test_the_front_is_found_and_a_design_comes_back_as_arrays(function, derivatives, vectorized):
    problem = Problem(function, BOUNDS, vectorized=vectorized)
    assert problem.description.derivatives == derivatives
    design = mmdn.solve(problem, **SMALL).choose()
    np.testing.assert_allclose(design.arrays["w"], TARGET, atol=1e-2)
    np.testing.assert_allclose(losses(design.arrays), design.f)
    assert list(design.arrays) == ["w", "layer"] and type(design.arrays["layer"]["b"]) is float


def test_each_plain_function_gets_its_own_arrays_and_real_scalars():
    def spoil(x):
        assert isinstance(x["layer"]["b"], float)
        values = losses(x)
        x["w"][:] = 99
        del x["layer"]
        return values

    problem = Problem(spoil, BOUNDS, inequalities=lambda x: x["w"].max() + x["layer"]["b"] - 50)
    assert mmdn.solve(problem, mu=6, n1=2, n2=0).feasible


def test_jax_may_compile_and_update_the_dictionary():
    compiled = jax.jit(lambda x: losses(x | {"w": x["w"].at[0, 0].set(0.0)}))
    assert Problem(compiled, BOUNDS).description.derivatives == "exact"


def test_workers_give_the_same_front():
    problem = Problem(
        lambda x: (float(x["w"].sum()), float(x["a"]["b"] - x["w"][0])), {"w": ([0, 0], 1), "a": {"b": (0, 1)}}
    )
    alone = mmdn.solve(problem, mu=6, n1=3, n2=0, seed=1)
    with ThreadPoolExecutor(2) as threads:
        for workers in 2, threads:
            np.testing.assert_array_equal(mmdn.solve(problem, mu=6, n1=3, n2=0, seed=1, workers=workers).x, alone.x)


def test_a_log_resumes(tmp_path):
    problem, log = Problem(plain_losses, BOUNDS), tmp_path / "log.csv"
    first, second = (mmdn.solve(problem, mu=6, n1=3, n2=0, seed=1, log=log) for _ in range(2))
    assert not list_doubts(first) and "went on from" in " ".join(second.warnings)


def test_a_design_is_read_by_name_and_survives_a_file(result, tmp_path):
    design = result.choose(index=2)
    assert design["w"][0, 1] == design["w[0,1]"] == design.x[1]
    assert design["layer"]["z"].tolist() == design["layer.z"].tolist() == design.x[6:8]
    assert json.loads(design.model_dump_json())["arrays"]["w"] == [design.x[:3], design.x[3:6]]
    assert "layer.z[1]" in str(design)

    result.save(tmp_path / "front.json")
    assert Result.load(tmp_path / "front.json").choose(index=2) == design != result.choose(index=3)


def test_a_file_whose_shapes_do_not_fit_is_no_result(result, tmp_path):
    content = result.model_dump(mode="json")
    content["shapes"][0]["shape"] = [3, 3]
    (tmp_path / "front.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="is not a result"):
        Result.load(tmp_path / "front.json")


def test_the_csv_goes_back_in_as_a_start(problem, result):
    backwards = result.to_frame().iloc[:, ::-1]
    for text in result.to_csv(), backwards.to_csv(index=False, sep=";"), backwards.to_csv(index=False, sep="\t"):
        np.testing.assert_array_equal(read_point_set(text.encode(), "start", problem.description), result.x)
    with pytest.raises(InputError, match=r"no column 'w\[0,1\]'"):
        read_point_set(backwards.drop(columns="w[0,1]").to_csv(index=False).encode(), "start", problem.description)


def test_a_start_may_be_one_dictionary_or_several(problem):
    other = DESIGN | {"w": jnp.asarray(TARGET), "layer": {"z": (0.5, -0.5), "b": 1}}
    for start, rows in (DESIGN, [ROW]), ([DESIGN, other], [ROW, [*ROW[:-1], 1]]):
        result = mmdn.solve(problem, start=start, n1=0, n2=0, mu=10)
        np.testing.assert_allclose(sorted(result.x.tolist()), rows)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ({"w": TARGET}, "start lacks 'layer.z'. Add it, as an array of shape (2,)"),
        (DESIGN | {"W": 1}, "has 'W', which is no array of bounds"),
        ([DESIGN, DESIGN | {"w": TARGET.T}], "In start[1], 'w' has shape (3, 2). Give an array of shape (2, 3)"),
        (DESIGN | {"w": [TARGET, TARGET]}, "give a list of dictionaries"),
        (DESIGN | {"w": "steel"}, "'w' must be an array"),
        (DESIGN | {"w": TARGET * np.nan}, "not a finite number"),
        (DESIGN | {"w": TARGET + 2}, "w[0,1] = 2.2, outside its bounds"),
        ([DESIGN, ROW], "start[1] is not a dictionary"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(problem, start, words):
    with pytest.raises(InputError) as caught:
        mmdn.solve(problem, start=start, n1=0)
    assert words in caught.value.message and caught.value.field == "start"


def test_a_problem_without_arrays_takes_no_dictionary_and_gives_none():
    with pytest.raises(InputError, match="Give rows of variables"):
        mmdn.solve("two_spheres", start={"x1": 0, "x2": 0})
    assert mmdn.solve("two_spheres", mu=4, n1=2, n2=0).choose().arrays is None


@pytest.mark.parametrize(
    "bounds",
    [
        [(0, 5), (1, None)],
        np.array([[0, 5], [1, np.inf]]),
        zip([0, 1], [5, None], strict=True),
        {"a": (0, 5), "b": (1, None)}.values(),
        dict.fromkeys([(0, 5), (1, None)]),
        Bounds([0, 1], [5, np.inf]),
    ],
)
def test_the_forms_of_a_flat_vector(bounds):
    box = read_bounds(bounds)
    assert (box.pairs, box.shapes) == ([(0, 5), (1, None)], None)


@pytest.mark.parametrize(
    ("leaf", "shape", "pairs"),
    [
        ([0, 5], [], [(0, 5)]),
        (np.array([0, 5]), [], [(0, 5)]),
        (None, [], [(None, None)]),
        ((jnp.zeros(2), None), [2], [(0, None)] * 2),
        (([0, None], [5, 3]), [2], [(0, 5), (None, 3)]),
        (([[0], [1]], [2, 3]), [2, 2], [(0, 2), (0, 3), (1, 2), (1, 3)]),
        (Bounds(np.zeros((1, 2)), 1), [1, 2], [(0, 1)] * 2),
    ],
)
def test_the_forms_of_one_array(leaf, shape, pairs):
    box = read_bounds({"w": leaf})
    assert (box.shapes[0].shape, box.pairs) == (shape, pairs)


def holding_itself():
    bounds = {}
    bounds["a"] = bounds
    return bounds


@pytest.mark.parametrize(
    ("bounds", "words"),
    [
        (
            {"w": (np.zeros(2), np.ones(3))},
            "'w' of bounds has a lower bound of shape (2,) and an upper one of shape (3,)",
        ),
        ({"a": {"w": ([[0, 3]], 2)}}, "the pair of a.w[0,1] is reversed: write (2.0, 3.0)"),
        ({"w": ([0, np.nan], 1)}, "the pair of w[1] is (nan, 1.0)"),
        ({"w": (np.zeros((2, 0)), 1)}, "shape (2, 0), and so no variables"),
        ({}, "bounds is empty"),
        ({"a": {}}, "is an empty dictionary"),
        ({0: (0, 1)}, "the key 0, which is not text"),
        ({"a": {" ": (0, 1)}}, "needs visible text"),
        ({"a.b": (0, 1), "a": {"b": (0, 1)}}, "both be called 'a.b'"),
        ({"w": ([0], 1), "w[0]": (0, 1)}, "both be called 'w[0]'"),
        ({"w": [(0, 5), (1, 3)]}, "write ([0, 1], [5, 3])"),
        ({"w": np.zeros((2, 3))}, "must be a pair (lower, upper)"),
        ({"w": 1}, "must be a pair (lower, upper)"),
        ({"w": ("low", 1)}, "must have a number"),
        ({"w": ([[0], [0, 0]], 1)}, "must have a number"),
        ({"layers": [{"w": (0, 1)}, {"w": (0, 1)}]}, "Give each a name"),
        (holding_itself(), "levels deep"),
        (Bounds(np.zeros((2, 2)), 1), "give the array a name"),
        (Bounds([0, 2], [1, 1]), "bounds[1] is reversed"),
    ],
)
def test_a_mistake_in_bounds_is_named(bounds, words):
    with pytest.raises(InputError) as caught:
        Problem(total, bounds)
    assert words in caught.value.message and caught.value.field == "bounds"


KINDS = {"n": ([0, 0], 5), "part": {"d": ([None] * 2, None), "metal": None}, "rate": {"a": (1, 100), "b": (1, 10)}}


def test_kinds_are_declared_by_name_or_by_position():
    by_name = Problem(
        total,
        KINDS,
        integrality={"n": [False, True]},
        allowed_values={"part": {"d": [6, 8]}},
        categories={"part.metal": ["steel", "brass"]},
        log_scale={"rate": True},
    )
    by_position = Problem(
        total,
        KINDS,
        integrality=[0, 1, 0, 0, 0, 0, 0],
        allowed_values={2: [6, 8], 3: [6, 8]},
        categories={4: ["steel", "brass"]},
        log_scale=[0, 0, 0, 0, 0, 1, 1],
    )
    assert by_name.description == by_position.description
    assert Problem(total, KINDS, integrality={"n[1]": True}).description.kinds[1].type == "integer"

    design = mmdn.solve(by_name, mu=6, n1=3, n2=0, seed=1).choose()
    assert set(design["part.d"]) <= {6, 8} and design["n"][1] % 1 == 0
    assert design["part.metal"] == ["steel", "brass"][int(design.arrays["part"]["metal"])]
    np.testing.assert_allclose(total(design.arrays), design.f)


@pytest.mark.parametrize(
    ("declaration", "words"),
    [
        ({"integrality": {"part.metall": True}}, "Did you mean 'part.metal'?"),
        ({"integrality": {"n": [True] * 3}}, "flags of shape (2,)"),
        ({"log_scale": {"rate.a": "yes"}}, "must be True or False"),
        ({"allowed_values": {"n": 3}}, "must be one list"),
        ({"allowed_values": {"n": [1], "n[0]": [2]}}, "covers 'n[0]' twice"),
        ({"variable_names": list("abcdefg")}, "Leave variable_names out"),
    ],
)
def test_a_mistake_in_a_declaration_is_named(declaration, words):
    with pytest.raises(InputError) as caught:
        Problem(total, KINDS, **declaration)
    assert words in caught.value.message and caught.value.field in declaration


def python_file(body, *lines):
    head = ["import jax.numpy as jnp", "bounds = {'weights': ([1, 1, 1], 2), 'b': (0, 1)}", "def objectives(x):"]
    return "\n".join([*head, f"    {body}", *lines])


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return x[0], x[1]", "Read its arrays by name, as in x['weights']"),
        ("return x[:2]", "Read its arrays by name"),
        ("return jnp.sum(x), 1", "Read its arrays by name"),
        ("return x.sum(), 1", "Read its arrays by name"),
        ("a, b, c = x", "Read its arrays by name"),
        ("a, b = x; return a ** 2, b", "Read its arrays by name"),
        ("return x['weight'][0], 1", "Did you mean 'weights'?"),
        ("return x['weights'][3], x['b']", "Index 3 is past the end of x['weights'], which has 3 entries"),
        ("return x['weights'][(x['b'] + 3).astype(int)], x['b']", "Index 3 is past the end of x['weights']"),
        ("return jnp.log(-x['weights'][0]), x['b']", "NaN or infinite"),
    ],
)
def test_a_mistake_in_a_function_has_its_line(body, words):
    with pytest.raises(InputError) as caught:
        load_python(python_file(body), "model.py")
    assert words in caught.value.message and caught.value.line == 4


def test_a_file_declares_kinds_by_name_unless_it_has_its_own_use_for_the_word():
    def types(*lines):
        kinds = load_python(python_file("return x['b'], -x['b']", *lines), "model.py").description.kinds
        return kinds and [kind.type for kind in kinds]

    assert types("log_scale = {'weights': True}", "integrality = {'b': True}") == ["log"] * 3 + ["binary"]
    assert types("categories = {'b': ['off', 'on']}", "print(categories)")[-1] == "choice"
    assert types("categories = {'metals': ['steel']}", "print(categories)") is None
    with pytest.raises(InputError, match="names 'metals'") as caught:
        types("categories = {'metals': ['steel']}")
    assert caught.value.line == 5


def test_a_file_may_have_scipys_bounds_and_kinds_that_it_reads():
    text = (
        "from scipy.optimize import Bounds\nintegrality = [True, False]\nbounds = Bounds([0] * len(integrality), 5)\n"
        "objectives = lambda x: (x[0], x[1] - x[0])"
    )
    description = load_python(text, "model.py").description
    assert (description.variables, description.kinds[0].type) == (["x1", "x2"], "integer")
