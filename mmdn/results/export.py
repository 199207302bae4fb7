"""A result as a table."""

import csv
import io

import numpy as np

from mmdn.core.arrays import Array
from mmdn.files.labels import label_cells
from mmdn.files.titles import column_titles
from mmdn.problems.kinds import Kind
from mmdn.results.result import Result


def result_csv(result: Result) -> str:
    """One row a point: variables, objectives, inequalities, equalities. `read_point_set` gets the same floats back."""
    kinds = result.kinds or [Kind()] * len(result.variables)
    variables = [_cells(values, kind) for values, kind in zip(result.x.T, kinds, strict=True)]
    functions = np.hstack([block for block in (result.f, result.g, result.h) if block is not None])
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(column_titles(result.variables, result.objectives, [*result.inequalities, *result.equalities]))
    writer.writerows(zip(*variables, *functions.T.tolist(), strict=True))
    return text.getvalue()


def _cells(values: Array, kind: Kind) -> list[str]:
    if kind.labels:
        cells = label_cells(kind.labels)
        return [cells[int(position)] for position in values]
    return [repr(value + 0.0).removesuffix(".0") if kind.discrete else repr(value) for value in values.tolist()]
