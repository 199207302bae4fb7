"""Makes the results page, and its tables of every case. Each outcome is computed from the stored output."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.paper.analysis import Case, Rows, Series, median, span, tally, title
from benchmarks.paper.reported import REPORTED
from benchmarks.paper.scoring import STAND_INS
from benchmarks.paper.stored import FEWER_DIRECTIONS, FRUGAL, FULL, UNSURVEYED_ITERATIONS, Key, Run, Stored
from mmdn.studies.paper import PROBLEMS
from mmdn.studies.statistics import Spread
from mmdn.studies.table import MOEA_TITLES, StudyRow, fewest_seeds

_INTRODUCTION = """# Results

This page repeats the experiment of Wang, Shi, Rodriguez-Fernandez and Schütze, "MMD-Newton Method for Multi-objective
Optimization". It asks whether Newton steps after a search gain more than further generations would. The problems are
ZDT1-4 and DTLZ1-7, each with NSGA-II, NSGA-III and MOEA/D. The *hybrid* runs 300 generations and then its Newton
iterations, with μ = 100 for two objectives and 300 for three. The MOEA alone gets the same cost, by the
[protocol of every study](studies.md#the-protocol). Both use the `batched` engine, where the paper used pymoo.

Figures are medians of Δ2 over seeds, and smaller is better. Verdicts are for the hybrid, and are counted as
win/tie/loss. The **floor** is the Δ2 of a converged μ-point k-means of our dense front: an estimate of the best that μ
points can do.

`python -m benchmarks.paper` makes the runs, stores their figures in `benchmarks/paper/data`, and writes this page. It
also writes `benchmarks/paper/tables.md`, which has every case of every section."""

_TABLES_INTRODUCTION = """# The paper's experiment, case by case

`python -m benchmarks.paper` writes these tables. [Results](../../docs/results.md) explains each under the same heading.
Brackets hold the 10% to 90% quantiles, and † marks a stand-in for the authors' front."""

# Medians of few seeds that are within this share of each other may differ by chance.
_ALIKE = 0.03
_OVER_PAPER = "Figures are the median Δ2 over that of the paper's hybrid."
_REPORTED_TITLES = ("Paper's hybrid", "Paper's MOEA", "Its verdict")


class _Section(NamedTuple):
    """The blocks of Markdown that go on the page, and those that go among the tables of every case."""

    page: Sequence[str] = ()
    tables: Sequence[str] = ()


def page(stored: Stored) -> str:
    blocks = [_INTRODUCTION]
    if machine := stored.facts("machine"):
        versions = ", ".join(f"{name} {number}" for name, number in machine["versions"].items())
        blocks[0] += f"\nThe runs had {machine['cores']} cores ({machine['processor']}), with {versions}."
    for heading, part, write in _list_sections():
        missing = f"This has not been measured. `python -m benchmarks.paper {part} page` does so."
        blocks += [f"## {heading}", *(write(stored).page or [missing])]
    return "\n\n".join(blocks) + "\n"


def tables(stored: Stored) -> str:
    blocks = [_TABLES_INTRODUCTION]
    for heading, _, write in _list_sections():
        if own := write(stored).tables:
            blocks += [f"## {heading}", *own]
    return "\n\n".join(blocks) + "\n"


def _list_sections() -> list[tuple[str, str, Callable[[Stored], _Section]]]:
    """Each section's heading, the part of the experiment that measures it, and its writer."""
    return [
        ("MMD-Newton against the MOEA alone", "newton", _newton),
        ("With the survey", "adaptive", _adaptive),
        ("On fronts built as the authors' are", "adaptive", _authors),
        ("With measured weights", "measured", _measured),
        ("The published variant", "published", _published),
        ("Other readings of the paper", "readings", _readings),
        ("On pymoo's engine", "pymoo", _pymoo),
        ("What each part adds", "stages", _stages),
    ]


def _newton(stored: Stored) -> _Section:
    series = Series(stored.runs("newton"), stored.runs("newton_alone"))
    if not series.keys:
        return _Section()
    introduction = _prose(
        "With [`survey` false](method.md#mmd-newton-without-the-survey) the hybrid has the paper's three parts: one",
        f"search, a reference set from its points, and at most {UNSURVEYED_ITERATIONS} MMD-Newton iterations.",
        "Ours are scored against dense fronts, of 10,000 points for a curve and tens of thousands for a surface. The",
        "paper's figures are against sparser ones, so compare with them",
        "[further down](#on-fronts-built-as-the-authors-are).",
    )
    verdicts, table = _against_the_search(series, stored, f"--no-survey --n2 {UNSURVEYED_ITERATIONS}")
    on_theirs = f"On fronts built as the authors' are, the verdicts are {_tally(series.rows('authors'))}."
    overview = _overview(series.rows(), stored.facts("floors"))
    legend = "Each cell has the hybrid's Δ2, and then that of the MOEA alone."
    return _Section([introduction, _prose(verdicts, on_theirs), legend, overview], [table])


def _adaptive(stored: Stored) -> _Section:
    series = Series(stored.runs("adaptive"), stored.runs("adaptive_alone"))
    if not series.keys:
        return _Section()
    introduction = _prose(
        "This is the default variant, with five Newton iterations. The survey and the layout give nearly all of the",
        "gain in Δ2, and MMD-Newton then [makes the points exact](method.md#what-each-stage-adds).",
    )
    verdicts, table = _against_the_search(series, stored)
    return _Section([introduction, verdicts], [table])


def _against_the_search(series: Series, stored: Stored, flags: str = "") -> tuple[str, str]:
    """The verdicts in prose, and their table. `flags` make `mmdn study --paper` run the same."""
    rows = series.rows()
    floors = stored.facts("floors")
    ratios = {case: row.hybrid.median / floors[case[0]] for case, row in rows.items()}
    worst = max(series.hybrid.values(), key=lambda run: run.delta2 / floors[run.problem])
    minutes = sum(runs[key].seconds for runs in series for key in series.keys) / 60
    command = f"mmdn study --paper {flags}".strip()
    verdicts = _prose(
        f"The verdicts are **{_tally(rows)}** over {_extent(rows)}, where the paper has {_papers_tally(rows)}.",
        _exceptions(rows),
        f"The hybrid's medians are {span(ratios.values(), '.3f')} × the floor, and the MOEA's",
        f"{span((row.alone.median / floors[case[0]] for case, row in rows.items()), '.2f')} ×.",
        f"The worst single run is {worst.delta2 / floors[worst.problem]:.2f} × the floor",
        f"({title(worst.key[:2])}, seed {worst.seed}). Refinement costs as much as",
        f"{span((row.generations - FULL for row in rows.values()), '.0f')} generations.",
        f"The {2 * len(series.keys):,} runs took {minutes:.1f} minutes of CPU time. `{command}` makes the same runs.",
    )
    cells = {
        case: [
            f"{floors[case[0]]:#.3g}",
            _spread(row.hybrid),
            f"{ratios[case]:.3f}",
            f"{max(run.delta2 for key, run in series.hybrid.items() if key[:2] == case) / floors[case[0]]:.3f}",
            _spread(row.alone),
            row.verdict,
            *_reported(case),
        ]
        for case, row in rows.items()
    }
    header = ["Floor", "Hybrid", "× floor", "Worst seed", "MOEA alone", "Verdict", *_REPORTED_TITLES]
    return verdicts, _table(header, cells)


def _authors(stored: Stored) -> _Section:
    series = Series(stored.runs("adaptive"), stored.runs("adaptive_alone"))
    if not (rows := series.rows("authors")):
        return _Section()
    introduction = _prose(
        "Here the runs with the survey are scored against pymoo's fronts, of 1,000 points for ZDT and of 496",
        "Das-Dennis points for DTLZ1-4. For DTLZ5-7 (marked †) the authors load files that pymoo downloads. 1,000",
        "evenly spread points of our own fronts stand in for those, so these rows compare only roughly. On DTLZ2-4",
        "the Das-Dennis points are not even by area. They reward sets of their own pattern, at which NSGA-III and",
        "MOEA/D aim, while `adaptive` spreads its points evenly.",
    )
    verdicts = _prose(f"The verdicts are **{_tally(rows)}**.", _exceptions(rows), _against_paper(rows))
    cells = {}
    for case, row in rows.items():
        mark = " †" * (case[0] in STAND_INS)
        hybrid, alone, verdict = _reported(case)
        cells[case] = [f"{_medians(row)}, {row.verdict}{mark}", f"{hybrid} / {alone}, {verdict}"]
    overview = _table(["Our hybrid / MOEA alone", "The paper's"], cells)
    fewer = _fewer_directions(series, stored.runs("adaptive_fewer"))
    return _Section([introduction, verdicts, *fewer, overview], [_beside_paper(rows)])


def _published(stored: Stored) -> _Section:
    series = Series(stored.runs("published"), stored.runs("published_alone"))
    if not (rows := series.rows("authors")):
        return _Section()
    agreeing = sum(row.verdict == REPORTED[case].verdict for case, row in rows.items())
    losses = _name_cases(case for case, row in rows.items() if row.verdict == "loss")
    introduction = _prose(
        "[The paper's Algorithm 1](published.md) runs with the paper's kernel and θ for each case, over",
        f"{_extent(rows)}. It is scored against the fronts built as the authors' are.",
    )
    verdicts = _prose(
        f"The verdicts are **{_tally(rows)}**, where the paper has {_papers_tally(rows)};",
        f"{agreeing} of {len(rows)} agree.",
        f"It loses on {losses}." if losses else "",
        f"Against our dense fronts the verdicts are {_tally(series.rows())}. The hybrid's median is",
        f"{span((row.hybrid.median / row.alone.median for row in rows.values()), '.2f')} × that of the MOEA alone.",
        _against_paper(rows, named=False),
    )
    fewer = _fewer_directions(series, stored.runs("published_fewer"))
    return _Section([introduction, verdicts, *fewer], [_beside_paper(rows, kernels=True)])


def _fewer_directions(series: Series, fewer: dict[Key, Run]) -> list[str]:
    rows = Series(series.hybrid, series.alone | fewer).rows("authors")
    return [
        _prose(
            f"That tally has equal populations, and is our verdict. With [{FEWER_DIRECTIONS} directions]"
            "(published.md#what-we-infer-about-the-papers-table) for NSGA-III and MOEA/D alone on three objectives,",
            f"at the same cost, it is **{_tally(rows)}**.",
        )
    ] * bool(fewer)


def _readings(stored: Stored) -> _Section:
    names = {
        "readings_last": "Last population",
        "readings_start": "No Newton step",
        "readings_released": "Bounds released",
    }
    series = [stored.runs(name) for name in names]
    if not (seeds := {key[2] for runs in series for key in runs}):
        return _Section()
    series.insert(0, {key: run for key, run in stored.runs("published").items() if key[2] in seeds})
    ratios = {case: [_over_paper(runs, case) for runs in series] for case in REPORTED}
    from_last = [each[1] / each[0] for each in ratios.values() if each[0] and each[1]]
    unrefined = [each[2] / each[0] for each in ratios.values() if each[0] and each[2]]
    released = [each[3] / each[0] for each in ratios.values() if each[0] and each[3]]
    summary = _prose(
        f"Here one choice of the published variant is changed at a time, with {len(seeds)} seeds.",
        f"Starting from the last population alone (`populations=1`) {_count_changes(from_last)}.",
        f"Taking no Newton step {_count_changes(unrefined)}.",
        f"Where the front lies on bounds, releasing them {_count_changes(released)}.",
        f"Changes within {_ALIKE:.0%} are not counted.",
    )
    cells = {case: [f"{ratio:.2f}" if ratio else "" for ratio in each] for case, each in ratios.items()}
    return _Section([summary], [_OVER_PAPER, _table(["As built", *names.values()], cells)])


def _count_changes(ratios: Sequence[float]) -> str:
    """`ratios` are of each case's Δ2 after a change to that before it."""
    worse = sum(1 / ratio < 1 - _ALIKE for ratio in ratios)
    better = sum(ratio < 1 - _ALIKE for ratio in ratios)
    return f"is worse in {worse} of {len(ratios)} cases, and better in {better}"


def _pymoo(stored: Stored) -> _Section:
    if not (runs := stored.runs("pymoo")):
        return _Section()
    seeds = {case: sum(key[:2] == case for key in runs) for case in REPORTED}
    both = stored.runs("published"), runs
    cells = {c: [str(n), *(f"{_over_paper(each, c):.2f}" for each in both)] for c, n in seeds.items() if n}
    ratios = {case: _over_paper(runs, case) for case in cells}
    worst = max(ratios, key=lambda case: ratios[case])
    summary = _prose(
        f"The {len(cells)} cases that `batched` leaves far from the paper were run again on pymoo's engine, with",
        f"{span((seeds[case] for case in cells), 'd')} seeds. Their median Δ2 is then {span(ratios.values(), '.2f')} ×",
        f"that of the paper's hybrid, and {np.median(list(ratios.values())):.2f} × in the median case. The worst is",
        f"{title(worst)}.",
    )
    return _Section([summary], [_OVER_PAPER, _table(["pymoo's seeds", "`batched`", "`pymoo`"], cells)])


def _over_paper(runs: dict[Key, Run], case: Case) -> float:
    keys = [key for key in runs if key[:2] == case]
    return median(runs, keys, "authors") / REPORTED[case].hybrid if keys else 0.0


def _measured(stored: Stored) -> _Section:
    hybrids, weights = stored.runs("adaptive"), stored.facts("weights")
    measured, usual = Series(hybrids, stored.runs("measured_alone")), Series(hybrids, stored.runs("adaptive_alone"))
    if not (rows := measured.rows(among=usual.keys)):
        return _Section()
    before = usual.rows(among=measured.keys)
    changes = [
        f"{title(case)} ({before[case].verdict} to {row.verdict})"
        for case, row in rows.items()
        if row.verdict != before[case].verdict
    ]
    lines = []
    for problem in PROBLEMS:
        if own := [row for row in rows.values() if row.problem == problem]:
            cost = [f"{weights[problem][name]:g}" for name in ("microseconds", "jacobian", "hessian")]
            ratios = span((row.alone.median / row.hybrid.median for row in own), ".2f")
            generations = span((row.generations for row in own), ".0f")
            lines.append([problem.upper(), *cost, generations, ratios, tally(row.verdict for row in own)])
    introduction = _prose(
        "The paper counts a Jacobian as 1.47 evaluations and a Hessian as 1.89. It timed single points, where the",
        "overhead of a call dominates. Here μ points are timed in CPU time, through the calls that the solver makes,",
        "with one Hessian of a weighted sum of the objectives for each point. The MOEA alone is then run again, with",
        "each problem's own weights. They price the problem's functions only, and neither method's own arithmetic.",
    )
    verdicts = _prose(
        f"A Jacobian costs {span((each['jacobian'] for each in weights.values()), 'g')} evaluations, and a Hessian",
        f"{span((each['hessian'] for each in weights.values()), 'g')}. Over {_extent(rows)}, the verdicts are",
        f"**{_tally(rows)}**, against {_tally(before)} with the paper's weights on the same seeds.",
        f"These change: {'; '.join(changes)}." if changes else "Every verdict survives.",
    )
    header = ["Problem", "µs a point", "Jacobian", "Hessian", "MOEA's generations", "MOEA's Δ2 / hybrid's", "Verdicts"]
    return _Section([introduction, verdicts], [_grid(header, lines)])


def _stages(stored: Stored) -> _Section:
    floors = stored.facts("floors")
    summaries, grids = [], []
    for generations, hybrid in (FULL, "adaptive"), (FRUGAL, "stages_frugal"):
        names = (f"stages_search_{generations}", f"stages_respread_{generations}", hybrid)
        stages = [stored.runs(name) for name in names]
        if keys := set.intersection(*map(set, stages)):
            summary, grid = _stage_figures(stages, keys, floors)
            summaries.append(_prose(f"After {generations} generations,", summary))
            grids += [f"### After {generations} generations", grid]
    introduction = _prose(
        "Could the gain be had without derivatives? *Respreading* takes the members of the search's archive nearest to",
        "the centres of a k-means of the filled-in archive, and evaluates nothing further. The distance to the front",
        "is how far a run's median point moves when its distance variables are set to their optimum. A problem's",
        "figure is the median over its MOEAs and seeds.",
    )
    return _Section([introduction, *summaries], grids) if summaries else _Section()


def _stage_figures(stages: Sequence[dict[Key, Run]], keys: set[Key], floors: dict[str, float]) -> tuple[str, str]:
    """The rest of a sentence on the median problem, and the table of all."""
    ratios, distances = {}, {}
    for problem in PROBLEMS:
        if own := [key for key in keys if key[0] == problem]:
            ratios[problem] = [median(runs, own, "delta2") / floors[problem] for runs in stages]
            distances[problem] = [median(runs, own, "distance") for runs in stages]
    search, respread, hybrid = np.median(list(ratios.values()), axis=0)
    near = [f"{distance:.0e}" if distance else "0" for distance in np.median(list(distances.values()), axis=0)]
    short = [f"{problem.upper()} ({each[2]:,.2f})" for problem, each in ratios.items() if each[2] > 1.1]
    stage_names = ("search", "respread", "hybrid")
    summary = _prose(
        f"with {len({key[2] for key in keys})} seeds, the median problem's Δ2 is {search:.2f} × the floor after",
        f"the search, {respread:.2f} × after respreading, and {hybrid:.2f} × after the whole hybrid.",
        f"Its distance to the front is {near[0]}, {near[1]} and {near[2]}.",
        f"The hybrid stays above 1.1 × the floor on {', '.join(short)}."
        if short
        else "The hybrid is within 1.1 × the floor on every problem.",
    )
    header = ["Problem", *(f"{figure}: {name}" for figure in ("Δ2 / floor", "Distance") for name in stage_names)]
    lines = [
        [
            problem.upper(),
            *(f"{ratio:,.2f}" for ratio in ratios[problem]),
            *(f"{distance:.0e}" if distance else "0" for distance in distances[problem]),
        ]
        for problem in ratios
    ]
    return summary, _grid(header, lines)


def _overview(rows: Rows, floors: dict[str, float]) -> str:
    """One line for each problem, and one column for each MOEA."""
    problems = dict.fromkeys(problem for problem, _ in rows)
    moeas = dict.fromkeys(moea for _, moea in rows)
    lines = []
    for problem in problems:
        cells = [_medians(rows[problem, moea]) if (problem, moea) in rows else "" for moea in moeas]
        lines.append([problem.upper(), f"{floors[problem]:#.3g}", *cells])
    return _grid(["Problem", "Floor", *(MOEA_TITLES[moea] for moea in moeas)], lines)


def _medians(row: StudyRow) -> str:
    return f"{row.hybrid.median:#.3g} / {row.alone.median:#.3g}"


def _against_paper(rows: Rows, *, named: bool = True) -> str:
    # The paper gives four decimals, so a difference in the fifth says nothing.
    gaps = {case: round(row.hybrid.median, 4) / REPORTED[case].hybrid - 1 for case, row in rows.items()}
    behind = {case: gap for case, gap in gaps.items() if gap > 0}
    ahead = sum(gap < 0 for gap in gaps.values())
    counts = f"ahead of the paper's in {ahead} of the cases, level in {len(rows) - ahead - len(behind)} and behind in"
    where = f", by up to {max(behind.values()):.0%}: {_name_cases(behind)}" if named and behind else ""
    return f"To four decimals, the hybrid's median is {counts} {len(behind)}{where}."


def _beside_paper(rows: Rows, *, kernels: bool = False) -> str:
    header = ["Hybrid", "MOEA alone", "Verdict", *_REPORTED_TITLES, "Hybrid / paper's"]
    return _table(
        ["Kernel, θ"] * kernels + header,
        {
            case: [f"{REPORTED[case].kernel}, {REPORTED[case].theta}"] * kernels
            + [_spread(row.hybrid), _spread(row.alone), row.verdict, *_reported(case)]
            + [f"{row.hybrid.median / REPORTED[case].hybrid:.2f}" + " †" * (case[0] in STAND_INS)]
            for case, row in rows.items()
        },
    )


def _extent(rows: Rows) -> str:
    seeds = [row.runs for row in rows.values()]
    too_few = " (too few for any verdict but a tie)" * (max(seeds) < fewest_seeds(len(rows)))
    return f"{len(rows)} cases with {span(seeds, 'd')} seeds each{too_few}"


def _exceptions(rows: Rows) -> str:
    sentences = []
    for verdict, verb in ("tie", "ties"), ("loss", "loses"):
        if cases := _name_cases(case for case, row in rows.items() if row.verdict == verdict):
            sentences.append(f"It {verb} on {cases}.")
    return " ".join(sentences)


def _name_cases(cases: Iterable[Case]) -> str:
    problems: dict[str, list[str]] = {}
    for problem, moea in cases:
        problems.setdefault(moea, []).append(problem.upper())
    return "; ".join(f"{', '.join(names)} with {MOEA_TITLES[moea]}" for moea, names in problems.items())


def _tally(rows: Rows) -> str:
    return tally(row.verdict for row in rows.values())


def _papers_tally(rows: Rows) -> str:
    return tally(REPORTED[case].verdict for case in rows)


def _reported(case: Case) -> list[str]:
    return [f"{REPORTED[case].hybrid:.4f}", f"{REPORTED[case].alone:.4f}", REPORTED[case].verdict]


def _spread(figures: Spread) -> str:
    return f"{figures.median:#.3g} ({figures.q10:#.3g}-{figures.q90:#.3g})"


def _prose(*pieces: str) -> str:
    return textwrap.fill(" ".join(filter(None, pieces)), 120, break_on_hyphens=False)


def _table(header: Sequence[str], cases: dict[Case, list[str]]) -> str:
    lines = [[MOEA_TITLES[moea], problem.upper(), *cells] for (problem, moea), cells in cases.items()]
    return _grid(["MOEA", "Problem", *header], lines)


def _grid(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *lines])
