"""The outline of the strategy for large smooth models."""

from dataclasses import replace

import numpy as np

from mmdn.evaluation.single import SingleFunctions
from mmdn.method.run import Run
from mmdn.strategies.conclusion import UNCHECKED
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Outcome, StageOutcome
from mmdn.strategies.sparse.aims import Design
from mmdn.strategies.sparse.chart import Chart
from mmdn.strategies.sparse.conclusion import Findings, conclude, describe_designs
from mmdn.strategies.sparse.ends import find_ends
from mmdn.strategies.sparse.equipment import choose_solver, look_at_model, make_start
from mmdn.strategies.sparse.layout import complete, lay_out
from mmdn.strategies.sparse.newton import refine
from mmdn.strategies.sparse.restarts import Restarts, restart, try_given
from mmdn.strategies.sparse.survey import ROUGH, Window, find_edges, survey, zoom


def solve_sparse(job: Job) -> Outcome:
    """No limit or numerical failure loses what was found before it."""
    run = job.begin_run(time_first_call=False)
    functions = SingleFunctions(run.evaluator)
    with run.timing("structure"):
        look = look_at_model(run, functions)
        solver = choose_solver(run, functions, look)
    chart = Chart(run, functions, solver, look.start, look.frame)

    given: list[Design] = []
    restarts = Restarts(UNCHECKED, ())
    is_endless = False
    with run.surviving(), run.timing("descents"):
        given = _read_start(job, run, chart)
        has_ends = find_ends(chart, min([*given, look.start], key=chart.measure_violation))
        is_endless = not has_ends and bool(run.box.missing.any())
        if chart.has_range:
            survey(chart, chart.find_frame(), ROUGH)
        if given:
            try_given(chart, given)
        if not is_endless:
            restarts = restart(chart)

    findings = Findings(restarts, given, is_endless)
    if is_endless:
        findings = replace(findings, designs=complete(chart, Window.of_whole_front(chart), []))
    elif chart.designs:
        findings = _spread_designs(chart, findings)
    return conclude(chart, findings)


def _read_start(job: Job, run: Run, chart: Chart) -> list[Design]:
    """The rows that are defined, as far as the budget can spare evaluations for them."""
    rows = job.start if job.start is not None else np.zeros((0, run.evaluator.n_var))
    rows = run.box.encoded(rows[: int(min(len(rows), run.budget.remaining / 2))])
    starts = [make_start(run, chart.functions, x) for x in rows]
    violations = [chart.measure_violation(start) for start in starts]
    return [
        replace(start, is_feasible=not each) for start, each in zip(starts, violations, strict=True) if each < np.inf
    ]


def _spread_designs(chart: Chart, findings: Findings) -> Findings:
    run = chart.run
    region = None
    layout = None
    with run.surviving(), run.timing("survey"):
        if chart.has_range:
            survey(chart, chart.find_frame())
        if run.settings.region:
            limits = np.array(run.settings.region.limits(run.evaluator.n_obj))
            region = zoom(chart, *np.sort(limits * run.signs, axis=0))
        if chart.has_range:
            find_edges(chart, region.frame if region else chart.find_frame())
            layout = lay_out(chart, region or Window.of_whole_front(chart))
    if region and not region.holds(chart.f).any():
        region = None
    window = region or Window.of_whole_front(chart)
    findings = replace(findings, misses_region=bool(run.settings.region and not region))
    if not layout or not layout.designs:
        return replace(findings, designs=complete(chart, window, []))

    surveyed = StageOutcome("survey", describe_designs(chart, layout.designs), run.meter.evaluations.equivalent)
    with run.timing("newton"):
        refinement = refine(chart, layout)
    designs = complete(chart, window, refinement.designs)
    return replace(findings, designs=designs, surveyed=surveyed, refinement=refinement)
