"""The model of a Pyomo model."""

from typing import Any

from mmdn.evaluation.model import Model
from mmdn.evaluation.sources.traced import Traced
from mmdn.evaluation.trial import try_model
from mmdn.problems.python.calls import Calls
from mmdn.problems.python.tracing import Trace
from mmdn.problems.variables import Variables


def load_pyomo(given: Any) -> Model:
    """The model as it stands now, tried. Raises InputError."""
    from mmdn.problems.pyomo.statement import read_pyomo_model  # Pyomo is optional.

    statement = read_pyomo_model(given)
    description = statement.description
    variables = Variables.of(description)
    calls = Calls(statement.evaluate, variables=variables if variables.mapped else None)
    source = Traced(Trace(calls, description.n_var, origin="formulas"), calls, statement.degrees)
    model = Model(description, source, statement.warnings).with_linearity(statement.linearity)
    try_model(model)
    return model
