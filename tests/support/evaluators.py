"""Evaluators and runs for tests of single stages."""

import jax
import numpy as np

from mmdn.evaluation.budget import Budget
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.model import Means
from mmdn.loading.opening import load_object
from mmdn.settings import Settings
from mmdn.settings.defaults import fill_defaults
from mmdn.strategies.job import Job


def make_evaluator(problem, batch_size, budget=None, executor=None):
    return Evaluator.of(load_object(problem), Means(batch_size, budget or Budget(), executor))


def make_unscaled_evaluator(problem, batch_size):
    """Its constraints keep the user's units."""
    evaluator = make_evaluator(problem, batch_size)
    return evaluator.with_scaling(evaluator.scaling)


def make_job(problem, start=None, **settings):
    model = load_object(problem)
    filled = fill_defaults(
        Settings(**{"seed": 1} | settings), model.description, start_rows=0 if start is None else len(start)
    )
    means = Means(filled.count_population(model.description.n_obj), Budget(filled.max_evaluations, filled.max_seconds))
    return Job(model, filled, means, np.random.default_rng(filled.seed), start=start)


def stack_functions(problem):
    """The traced objectives, all minimised, inequalities and equalities of one point, as one JAX function."""
    model = load_object(problem)

    def stacked(x: jax.Array) -> jax.Array:
        return model.source.trace(x) * model.description.signs

    return stacked
