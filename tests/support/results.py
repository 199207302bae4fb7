"""Results made from arrays, for tests that need no solver."""

import numpy as np

from mmdn.evaluation.counts import Evaluations
from mmdn.problems.formulas.program import parse_problem
from mmdn.problems.formulas.reading import read_formulas
from mmdn.problems.formulas.values import DesignValues, explain_designs
from mmdn.problems.kinds import Kind
from mmdn.results.prediction import ModelCheck, Observed, Prediction
from mmdn.results.result import Metrics, Result, Start


def list_doubts(result):
    """Its warnings, but for the one about fewer rows than mu, which a short search alone mostly gets."""
    return [warning for warning in result.warnings if not warning.startswith("The front has only")]


def result_of(f, *, start=None, **fields):
    f = np.array(f, dtype=float)
    x = np.array(fields.pop("x", np.arange(len(f))[:, None]), dtype=float)
    metrics = Metrics(**dict.fromkeys(Metrics.model_fields) | {"hypervolume_reference": []})
    start = f if start is None else start
    defaults = {
        "variables": [f"x{number + 1}" for number in range(x.shape[1])],
        "objectives": [f"f{number + 1}" for number in range(f.shape[1])],
        "maximize": [False] * f.shape[1],
        "feasible": True,
        "metrics": metrics,
        "start": Start(x=np.zeros((len(start), x.shape[1])), f=start, metrics=metrics),
        "evaluations": Evaluations(**dict.fromkeys(Evaluations.model_fields, 0)),
        "stop_reason": "converged",
        **dict.fromkeys(["g", "h", "normals", "kernel", "theta", "delta"]),
        "inequalities": [],
        "equalities": [],
        "history": [],
        "warnings": [],
        "phases": {},
        "versions": {},
    }
    return Result(x=x, f=f, seed=0, seconds=0, **defaults | fields)


def predicted_result(rows=4, **fields):
    """A wing's drag, which is measured, against its cost, which is not. Five runs were observed."""
    span = np.linspace(1, 2, rows)
    drag, std = 4 / span, 0.1 * span
    observed = Observed(
        x=[[1, 0], [1.5, 1], [2, 0], [1.2, 0], [1.8, 1]],
        outputs=[[4.1], [2.6], [2.9], [None], [None]],
        f=[[4.1, 10], [2.6, 15], [2.9, 20], [None, 12], [None, 18]],
        status=["feasible", "feasible", "feasible", "failed", "waiting"],
        best=[0, 1],
    )
    check = {"rows": 3, "error": 0.25, "explained": 0.5, "coverage": 1, "noise": 0.1, "trusted": False}
    prediction = Prediction(
        outputs=["drag"],
        values=drag[:, None],
        values_std=std[:, None],
        f_std=np.column_stack([std, 0 * std]),
        feasibility=[1] * rows,
        models=[ModelCheck(output="drag", predicted=[None] * 5, **check)],
        observed=observed,
    )
    defaults = {
        "x": np.column_stack([span, np.ones(rows)]),
        "variables": ["span", "skin"],
        "kinds": [Kind(), Kind(type="choice", labels=["steel", "=carbon"])],
        "objectives": ["drag", "cost"],
        "outputs": {"drag": drag.tolist()},
        "prediction": prediction,
        "suggestions": [[1.25, 1], [1.75, 0]],
        "stop_reason": "converged" if rows else "too_few_rows",
    }
    return result_of(np.column_stack([drag, 10 * span]), **defaults | fields)


def plan_result(formulas, x):
    """Of formulas over tables, at these designs."""
    spec = read_formulas(formulas)
    program = parse_problem(spec)
    designs = DesignValues(program, np.array(x, dtype=float))

    def compute(trees):
        return np.vstack([designs.evaluate(tree).reshape(-1, len(x)) for tree in trees]).T if trees else None

    names = program.description.model_dump(
        include={"variables", "objectives", "inequalities", "equalities", "kinds", "tables"}
    )
    values = {
        "g": compute(program.inequalities),
        "h": compute(program.equalities),
        **explain_designs(spec, np.array(x)),
    }
    return result_of(compute(program.objectives), x=x, formulas=spec.model_dump(mode="json"), **names, **values)
