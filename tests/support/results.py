"""Results made from arrays, for tests that need no solver."""

import numpy as np

from mmdn.evaluation.counts import Evaluations
from mmdn.results.result import Metrics, Result, Start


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
