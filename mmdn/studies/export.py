"""A study's table as CSV, Markdown, LaTeX and plain text. Users' names stay text in each."""

import csv
import io
import re
import textwrap
from collections.abc import Callable

from mmdn.files.titles import title_columns
from mmdn.studies.statistics import Spread
from mmdn.studies.table import MOEA_TITLES, StudyRow, Table

METRIC_TITLES = {"delta2": "Δ2", "hypervolume": "hypervolume"}

_HEADER = ("Problem", "MOEA", "Metric", "Hybrid", "MOEA alone", "p", "Verdict", "Seeds", "Failed")
_CAPTION = "Median (10% to 90% quantile) over the seeds."
_CSV_FIELDS = ("p_value", "p_unadjusted", "superiority", "verdict", "runs", "failed", "infeasible", "generations")
_LATEX = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the \\ that ends a row, these would be read as its options.
    "[": "{[}",
    "*": "{*}",
    "Δ": r"$\Delta$",
    "μ": r"$\mu$",
    "θ": r"$\theta$",
}


def table_csv(table: Table) -> str:
    """Every figure in full, with an empty cell for one that is missing."""
    quantiles = [(arm, name) for arm in ("hybrid", "alone") for name in Spread.model_fields]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["problem", "name", "moea", "metric", *map("_".join, quantiles), *_CSV_FIELDS])
    for row in table.rows:
        names = [title_columns([name], [])[0] for name in (row.problem, row.name)]
        figures = [getattr(getattr(row, arm), name, None) for arm, name in quantiles]
        writer.writerow([*names, row.moea, row.metric, *figures, *(getattr(row, field) for field in _CSV_FIELDS)])
    return text.getvalue()


def table_markdown(table: Table) -> str:
    lines = [_HEADER, ["---"] * len(_HEADER), *(_cells(row, _markdown) for row in table.rows)]
    grid = "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
    return "\n\n".join([grid, f"{_tally(table)} {_CAPTION}", *map(_markdown, table.notes)]) + "\n"


def table_latex(table: Table) -> str:
    """A `table` environment, which needs the package booktabs."""
    lines = [
        r"\begin{table}",
        r"\centering\scriptsize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{_latex(' '.join([_tally(table), _CAPTION, *table.notes]))}}}",
        r"\begin{tabular}{lllllrlrr}",
        r"\toprule",
        " & ".join(_HEADER) + r" \\",
        r"\midrule",
        *(" & ".join(_cells(row, _latex)) + r" \\" for row in table.rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def table_text(table: Table) -> str:
    lines = [_HEADER, *(_cells(row, one_line) for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    grid = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in lines]
    notes = [textwrap.fill(one_line(note), 110) for note in table.notes]
    return "\n".join([*grid, "", f"{_tally(table)} {_CAPTION}", *notes])


def one_line(text: str) -> str:
    return " ".join("".join(character if character.isprintable() else " " for character in text).split())


def _tally(table: Table) -> str:
    return f"Win/tie/loss: {table.summary.wins}/{table.summary.ties}/{table.summary.losses}."


def _cells(row: StudyRow, escape: Callable[[str], str]) -> list[str]:
    digits = 3 if row.metric == "delta2" else 5  # Hypervolumes differ in their later digits.
    hybrid, alone = (
        f"{arm.median:#.{digits}g} ({arm.q10:#.{digits}g} to {arm.q90:#.{digits}g})" if arm else "-"
        for arm in (row.hybrid, row.alone)
    )
    p_value = "-" if row.p_value is None else f"{row.p_value:.2g}"
    labels = [escape(row.name), MOEA_TITLES[row.moea], escape(METRIC_TITLES[row.metric])]
    return [*labels, hybrid, alone, p_value, row.verdict or "-", str(row.runs), str(row.failed)]


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$@]|:(?=//)|(?<=www)\.|^[#+-]", r"\\\g<0>", one_line(text))


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in one_line(text))
