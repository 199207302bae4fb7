"""The model of typed formulas."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.model import Model
from mmdn.evaluation.sources.measured import Measured
from mmdn.evaluation.sources.traced import Traced
from mmdn.evaluation.surrogates.formulas import StatedFormulas
from mmdn.evaluation.trial import try_model
from mmdn.files.observations import Runs
from mmdn.problems.formulas.build import build_function
from mmdn.problems.formulas.catalogue import state_catalogue
from mmdn.problems.formulas.parameters import with_parameters
from mmdn.problems.formulas.program import parse_problem
from mmdn.problems.formulas.sampled import SampledFormulas
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.formulas.usage import list_dependencies
from mmdn.problems.formulas.values import evaluate_functions
from mmdn.problems.linear.from_formulas import prove_formulas_linear
from mmdn.problems.python.calls import Calls, Separate
from mmdn.problems.python.tracing import Trace
from mmdn.problems.scatter.tracing import JAX, hide_kinks
from mmdn.problems.variables import Variables


def load_formulas(spec: FormulaProblem, parameters: Mapping[str, float] | None = None) -> Model:
    """The model that `spec` states, tried unless it has outputs. Raises InputError with the field at fault."""
    if parameters:
        spec = with_parameters(spec, parameters)
    if spec.outputs:
        return _build_measured_model(spec)
    model = build_formula_model(spec)
    try_model(model)
    return model


def build_formula_model(spec: FormulaProblem) -> Model:
    """For formulas without outputs. Nothing is evaluated. Raises InputError as `check_formulas` does."""
    program = parse_problem(spec)
    description = program.description
    functions = Separate(
        build_function(program.objectives, program.definitions),
        build_function(program.inequalities, program.definitions),
        build_function(program.equalities, program.definitions),
    )
    variables = Variables.of(description)
    sampled = SampledFormulas(program.scattered, description.n_var) if program.scattered else None
    statistics = program.scattered.statistics if program.scattered else []
    function = _precede_by_statistics(functions, sampled) if sampled and statistics else functions
    calls = Calls(function, variables=variables if variables.mapped else None)

    def by_numpy(x: Array) -> Array:
        return evaluate_functions(program, variables.decoded(x))

    source = Traced(Trace(calls, description.n_var, origin="formulas", by_numpy=by_numpy), calls)
    model = Model(description, source, tuple(program.warnings.values()), formulas=spec, scatter=sampled)
    return model.with_linearity(prove_formulas_linear(program))


def _precede_by_statistics(functions: Separate, sampled: SampledFormulas) -> Callable[[Any], list[Any]]:
    """The nominal trees read each statistic as a further variable."""
    append = hide_kinks(lambda x: sampled.append_statistics(x[None], JAX)[0, len(x) :])
    return lambda x: functions(JAX.numpy.concatenate([x, append(x)]))


def load_catalogue(model: Model, runs: Runs) -> Model:
    """For a model that has outputs and no variables: the choice among its table's rows."""
    assert model.formulas is not None
    spec = model.formulas.model_copy(update={"variables": [], "outputs": model.description.outputs})
    catalogue = state_catalogue(spec, runs.rows, runs.origins)
    return replace(build_formula_model(catalogue.spec), warnings=(*model.warnings, *catalogue.warnings))


def _build_measured_model(spec: FormulaProblem) -> Model:
    program = parse_problem(spec)
    outputs_as_variables = spec.given_its_outputs()
    exact = build_formula_model(outputs_as_variables)
    assert isinstance(exact.source, Traced)
    uses = np.array([[name in used for name in spec.outputs] for used in list_dependencies(spec)])
    formulas = StatedFormulas(exact.source.trace, exact.description, uses)
    warnings = tuple(program.warnings.values())
    return Model(program.description, Measured(formulas), warnings, formulas=outputs_as_variables)
