"""Trying a user's model before any job depends on it. What is compiled here, its first job need not compile.

What would take seconds to compile is left to the job, which can stop waiting when its time is up.
"""

from time import perf_counter

import jax
import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.evaluation.compiled import VALUE_CHUNK
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.model import Means, Model
from mmdn.evaluation.polynomials import MOST_DENSE_VARIABLES
from mmdn.evaluation.sources.traced import Traced
from mmdn.problems.description import Description
from mmdn.problems.large import suits_descents
from mmdn.problems.python.calls import FUNCTIONS
from mmdn.problems.python.samples import sample_box
from mmdn.problems.python.tracing import Trace
from mmdn.settings import usual_mu

SAMPLES = 10_000
# Plain functions may be slow. The search for a defined point ends after this long, once so many have been tried.
_PATIENCE_SECONDS = 3.0
_LEAST_TRIED = 20
# The points from which the function at fault is named.
_DIAGNOSED = 200
# The most operations of a program whose values, and whose derivatives, are compiled here.
_MOST_FOR_VALUES = 2000
_MOST_FOR_DERIVATIVES = 300


class UndefinedEverywhere(InputError):
    """No point was found at which all of a model's functions are finite."""


def try_model(model: Model) -> None:
    """Raise InputError if the model is nowhere finite. Errors from taking exact derivatives pass through."""
    if model.linearity.form:
        return
    description = model.description
    evaluator = Evaluator.of(model, Means(VALUE_CHUNK))
    if not isinstance(model.source, Traced):
        _try_one_by_one(evaluator, sample_box(description, _DIAGNOSED if suits_descents(description) else SAMPLES))
        return
    trace = model.source.trace
    if suits_descents(description):  # It is evaluated point by point, and its derivatives are never dense.
        samples = sample_box(description, _DIAGNOSED)
        if not any(np.isfinite(trace.at(sample)).all() for sample in samples):
            raise _name_undefined(description, trace, samples)
        return
    if trace.n_operations > _MOST_FOR_VALUES:
        values = trace.evaluate_uncompiled(sample_box(description, usual_mu(description.n_obj)))
        if np.isfinite(values).all(axis=1).any():
            return
    point = _find_defined_point(evaluator, description, trace)
    if description.derivatives == "numerical" or trace.n_operations > _MOST_FOR_DERIVATIVES:
        return
    weights = np.ones((1, description.n_functions))
    evaluator.jacobians(point)
    if description.n_var <= MOST_DENSE_VARIABLES:
        evaluator.weighted_hessians(point, weights)
    else:
        evaluator.hessian_vectors(point, weights, np.ones_like(point))


def _find_defined_point(evaluator: Evaluator, description: Description, trace: Trace) -> Array:
    for count in VALUE_CHUNK, SAMPLES:  # Most problems need no more than the first few, which are quick to draw.
        samples = sample_box(description, count)
        for batch in np.array_split(samples, count // VALUE_CHUNK):
            defined = evaluator.values(batch).defined
            if len(defined):
                return defined.x[:1]
    raise _name_undefined(description, trace, samples)


def _try_one_by_one(evaluator: Evaluator, samples: Array) -> None:
    began = perf_counter()
    for tried, sample in enumerate(samples, 1):
        if len(evaluator.values(sample[None]).defined):
            return
        if tried >= _LEAST_TRIED and perf_counter() - began > _PATIENCE_SECONDS:
            break
    error = evaluator.meter.explain_undefined()
    error.field = None  # it is the file that is at fault, and no field of a job
    raise error


def _name_undefined(description: Description, trace: Trace, samples: Array) -> UndefinedEverywhere:
    functions = [(field, name) for field in FUNCTIONS for name in getattr(description, field)]
    values = jax.jit(jax.vmap(trace))(samples[:_DIAGNOSED])
    n_finite = np.isfinite(values).sum(axis=0)
    field, name = functions[n_finite.argmin()]
    culprit = f"{name!r}, or another value beside it," if n_finite.min() else repr(name)
    return UndefinedEverywhere(
        f"Among the {field}, {culprit} is NaN or infinite at all {len(samples):,} points tried within the bounds. Look "
        "for a root or logarithm of a negative number, or a division by zero, or narrow the bounds.",
        field=field,
    )
