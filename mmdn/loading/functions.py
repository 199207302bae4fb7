"""The model of Python functions: traced by JAX where that is faithful, and otherwise called as they are."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mmdn.core.errors import InputError
from mmdn.evaluation.model import Model, Source
from mmdn.evaluation.sources.called import Called
from mmdn.evaluation.sources.traced import Traced
from mmdn.loading.jacobians import offer_jacobians
from mmdn.problems.description import Description
from mmdn.problems.linear.form import Linearity
from mmdn.problems.linear.from_symbols import is_worth_proving, prove_calls_linear
from mmdn.problems.linear.from_trace import prove_trace_linear
from mmdn.problems.python import pymoo_problem
from mmdn.problems.python.bounds import read_bounds
from mmdn.problems.python.by_name import by_position
from mmdn.problems.python.calls import Calls, Separate
from mmdn.problems.python.declarations import EXAMPLES, declare_kinds
from mmdn.problems.python.examination import Examination, Findings
from mmdn.problems.python.habits import TWO_LISTS
from mmdn.problems.python.samples import sample_box
from mmdn.problems.python.tracing import Origin, Trace
from mmdn.problems.scatter.variables import ScatteredVariables, read_scatter
from mmdn.problems.shapes import variable_names
from mmdn.problems.variables import Variables

# The most points at which new functions are called, in search of one that works.
_SAMPLES = 1000
# With thousands of variables they are fewer, so that together they hold no more numbers than this.
_MOST_SAMPLED_VALUES = 2_000_000
# The most points for functions that have changed, whose sizes are known. New ones get no fewer.
_RESAMPLES = 24
# For the objectives, inequalities and equalities: the keyword that names them, and the letter of the default names.
_NAMING = {
    "objectives": ("objective_names", "f"),
    "inequalities": ("inequality_names", "g"),
    "equalities": ("equality_names", "h"),
}


def load_functions(functions: Separate, bounds: Any, declarations: Mapping[str, Any], origin: Origin = "user") -> Model:
    """`declarations` are the keywords of `Problem`. A user's functions are called a few times, and ours are trusted."""
    description = _describe_variables(bounds, declarations)
    variables = Variables.of(description)
    if description.shapes:
        functions = Separate(*functions.functions, shapes=description.shapes)
    calls = Calls(functions, bool(declarations.get("vectorized")), variables=variables if variables.mapped else None)
    if origin == "user":
        count = max(min(_SAMPLES, _MOST_SAMPLED_VALUES // description.n_var), _RESAMPLES)
        findings = Examination(calls, sample_box(description, count), not variables.has_discrete).first()
    else:
        trace = Trace(calls, description.n_var, origin=origin)
        findings = Findings(calls, trace.sizes, trace)
    model = _complete_model(description, findings, declarations)
    if findings.sample and not variables.permutations and is_worth_proving(findings.sample):
        return model.with_linearity(prove_calls_linear(findings.calls, model.description, findings.sample))
    return model


def load_pymoo(
    problem: Any, vtype: type | None = None, beside: Mapping[str, Any] | None = None, is_ordering: bool = False
) -> Model:
    """Only a check of its `dF` calls it. Its file may imply a `vtype` or an ordering, and declare more `beside` it."""
    given = pymoo_problem.Pymoo.of(problem, vtype, is_ordering)
    declarations = {"variable_names": given.names, **given.kinds, **(beside or {})}
    description = _describe_variables(given.bounds, declarations)
    variables = Variables.of(description)
    calls = replace(given.calls, variables=variables if variables.mapped else None)
    model = _complete_model(description, Findings(calls, given.sizes, hint=pymoo_problem.HINT), declarations)
    return offer_jacobians(replace(model, warnings=given.warnings + model.warnings), given.find_jacobians)


def recheck(model: Model, seed: int | None, most_calls: float) -> tuple[Model, int]:
    """The model as its functions are now, and at how many points they ran to show that.

    A user's function may read a value that has changed since it was traced.
    """
    source = model.source
    description = model.description
    if isinstance(source, Called) and model.linearity.form:
        return _prove_again(model, source.calls, seed, most_calls)
    if not isinstance(source, Traced) or source.trace.origin != "user":
        return model, 0
    point = model.variables.at(np.random.default_rng(seed).random(description.n_var))
    examination = Examination(
        source.calls, sample_box(description, _RESAMPLES), not model.variables.has_discrete, most_calls
    )
    earlier = Findings(source.calls, description.sizes, source.trace)
    findings = examination.again(earlier, point)
    if findings is earlier:
        return model, examination.count
    scatter = model.scatter.entries if isinstance(model.scatter, ScatteredVariables) else None
    changed = _complete_model(description, findings, _recover_declarations(description) | {"scatter": scatter})
    warnings = tuple(dict.fromkeys(model.warnings + changed.warnings))
    return replace(changed, warnings=warnings), examination.count


def _prove_again(model: Model, calls: Calls, seed: int | None, most_calls: float) -> tuple[Model, int]:
    """For plain functions that were proved linear: one plain call, and one on symbols."""
    if most_calls < 2:
        return model.with_linearity(Linearity()), 0
    point = model.variables.at(np.random.default_rng(seed).random(model.description.n_var))
    examination = Examination(calls, point[None], not model.variables.has_discrete)
    sample = examination.take_sample(point)
    if sample is None or len(sample.values) != model.description.n_functions:
        return model.with_linearity(Linearity()), examination.count
    return model.with_linearity(prove_calls_linear(calls, model.description, sample)), examination.count + 1


def _describe_variables(bounds: Any, declarations: Mapping[str, Any]) -> Description:
    """The rest waits until the functions have shown their sizes."""
    box = read_bounds(bounds)
    if box.shapes is None:
        names = _check_names(declarations.get("variable_names"), "variable_names", "x", len(box.pairs))
    elif declarations.get("variable_names") is None:
        names = variable_names(box.shapes)
        declarations = {field: by_position(field, declarations.get(field), box.shapes) for field in EXAMPLES}
    else:
        raise InputError("The keys of bounds name the variables. Leave variable_names out.", field="variable_names")
    kinds, pairs = declare_kinds(names, box.pairs, declarations)
    return Description(variables=names, bounds=pairs, kinds=kinds, shapes=box.shapes, objectives=[], maximize=[])


def _complete_model(description: Description, findings: Findings, declarations: Mapping[str, Any]) -> Model:
    n_obj = findings.sizes[0]
    if not n_obj:
        raise InputError("objectives(x) returns no value. Return one for each objective.", field="objectives")
    fields: dict[str, Any] = {}
    for (group, (keyword, letter)), count in zip(_NAMING.items(), findings.sizes, strict=True):
        fields[group] = _check_names(declarations.get(keyword), keyword, letter, count)
    fields["maximize"] = _check_senses(declarations.get("maximize"), n_obj)
    fields["derivatives"] = "numerical" if findings.hint else "exact"
    fields["hint"] = findings.hint
    scatter = read_scatter(declarations.get("scatter"), description)
    fields["scatter"] = [description.variables[index] for index in scatter.entries] if scatter else []
    description = description.model_copy(update=fields)

    warnings = []
    if findings.two_lists and not description.constrained:
        warnings.append(TWO_LISTS.format(count=n_obj))
    if findings.disagreement:
        warnings.append(findings.disagreement)
    source: Source = Traced(findings.trace, findings.calls) if findings.trace else Called(findings.calls)
    model = Model(description, source, tuple(warnings), findings.noisy, scatter=scatter)
    if findings.trace and findings.trace.origin == "user":
        return model.with_linearity(prove_trace_linear(findings.trace.program, description))
    return model.with_linearity(Linearity())


def _recover_declarations(description: Description) -> dict[str, Any]:
    """The names and senses that differ from the defaults. Those would suit functions of any size."""
    declarations: dict[str, Any] = {}
    for group, (keyword, letter) in _NAMING.items():
        names = getattr(description, group)
        if names != _number_names(letter, len(names)):
            declarations[keyword] = names
    if any(description.maximize):
        declarations["maximize"] = description.maximize
    return declarations


def _number_names(letter: str, count: int) -> list[str]:
    return [f"{letter}{number}" for number in range(1, count + 1)]


def _check_names(names: Any, field: str, letter: str, count: int) -> list[str]:
    if names is None:
        return _number_names(letter, count)
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"{field} must be a list of strings, none of them empty.", field=field)
    if len(names) != count:
        raise InputError(f"{field} has {len(names)} names, but needs {count}.", field=field)
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"{field} holds {repeated[0]!r} twice. Give each its own name.", field=field)
    return list(names)


def _check_senses(maximize: Any, count: int) -> list[bool]:
    if maximize is None:
        return [False] * count
    senses = np.array(maximize, dtype=object, ndmin=1)
    if senses.shape != (count,) or not all(sense in (True, False) for sense in senses):
        raise InputError(f"maximize must be a list of {count} values, each True or False.", field="maximize")
    return [bool(sense) for sense in senses]
