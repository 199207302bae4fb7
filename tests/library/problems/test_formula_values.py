import math

import numpy as np
import pytest

from mmdn.core.errors import InputError
from mmdn.problems.formulas.parameters import parameters_of, with_parameters
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.formulas.values import explain_designs

SINK = FormulaProblem(
    variables=[{"name": "x", "lower": 0, "upper": 4}, {"name": "metal", "options": {"a": {"k": 2}, "b": {"k": 5}}}],
    outputs=["drag"],
    definitions={"T": "air + load/x", "air": 20, "load": "2*w", "w": "-pi", "loss": "metal.k*drag"},
    objectives=[{"name": "f", "formula": "T"}, {"name": "g", "formula": "x/air"}],
    constraints=["85 >= T", "1 <= metal.k == x"],
)


def test_parameters_are_the_definitions_that_stand_alone():
    assert parameters_of(SINK) == {"air": 20, "w": -math.pi}
    changed = with_parameters(SINK, {"w": np.float64(3)})
    assert explain_designs(changed, np.array([[2.0, 0]]))["definitions"]["T"] == [23]


@pytest.mark.parametrize(
    ("values", "field", "words"),
    [
        ({"airr": 1}, "parameters.airr", "Did you mean 'air'? Its parameters are air, w."),
        ({"load": 1}, "parameters.load", "computed from"),
        ({"w": math.nan}, "parameters.w", "finite"),
        ({"air": 0}, "parameters", "divides by zero"),
    ],
)
def test_parameters_that_cannot_be_set(values, field, words):
    with pytest.raises(InputError) as caught:
        with_parameters(SINK, values)
    assert caught.value.field == field and words in caught.value.message


def test_definitions_and_sides_are_as_written():
    spec = with_parameters(SINK, {"w": 3})
    found = explain_designs(spec, np.array([[2.0, 0, 10], [0, 1, 100]]))
    assert found["definitions"] == {"T": [23, None], "air": [20, 20], "load": [6, 6], "w": [3, 3], "loss": [20, 500]}
    assert found["sides"] == {
        "85 >= T": {"left": [85, 85], "right": [23, None]},
        "1 <= metal.k": {"left": [1, 1], "right": [2, 5]},
        "metal.k == x": {"left": [2, 5], "right": [2, 0]},
    }
    assert explain_designs(spec, np.array([[2.0, 0]]))["definitions"]["loss"] == [None]
    assert explain_designs(spec, np.zeros((0, 0)))["sides"]["85 >= T"] == {"left": [], "right": []}
