"""Evaluating the user's own designs, as they are and in their order."""

import numpy as np

from mmdn.core.errors import InputError
from mmdn.evaluation.evaluator import Evaluator
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Designs, Evidence, Outcome

# Compiled functions run at so many random points first, which give the constraints their units as a search's would.
_SCALE_SAMPLE = 20


def try_designs(job: Job) -> Outcome:
    assert job.designs is not None
    evaluator = Evaluator.of(job.model, job.means)
    box = job.model.variables
    x = box.encoded(job.designs)
    if len(x) > job.means.budget.remaining:
        message = f"There are {len(x):,} designs, and max_evaluations allows fewer. Leave it out."
        raise InputError(message, field="max_evaluations")
    takes_sample = (
        job.model.description.constrained and not job.model.source.costly and not job.settings.max_evaluations
    )
    sample = box.at(job.rng.random((_SCALE_SAMPLE * takes_sample, evaluator.n_var)))
    values, done = evaluator.meter.evaluate(np.vstack([x, sample]))
    if not done[: len(x)].all():
        raise InputError("The run ended before all designs were evaluated. Allow it more time.", field="designs")
    points = evaluator.record(x, values[: len(x)])
    for row in np.flatnonzero(~np.isfinite(points.f).all(axis=1))[:1]:
        faults = " ".join(evaluator.meter.list_warnings())
        message = f"The functions have no finite value at row {row + 1} of designs. Change or remove it. {faults}"
        raise InputError(message.strip(), field="designs")
    designs = Designs.of(points, evaluator.scaling)
    evidence = Evidence("none", "these are the designs that were given, and no front was sought")
    return Outcome(designs, designs, evidence, "not_refined", evaluator.meter.evaluations, warnings=job.model.warnings)
