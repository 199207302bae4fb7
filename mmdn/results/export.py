"""A result as a table."""

import csv
import io

import numpy as np

from mmdn.files.titles import column_titles
from mmdn.results.result import Result


def result_csv(result: Result) -> str:
    """One row a point: variables, objectives, inequalities, equalities. `read_points` gets the same floats back."""
    blocks = [block for block in (result.x, result.f, result.g, result.h) if block is not None]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(column_titles(result.variables, result.objectives, [*result.inequalities, *result.equalities]))
    writer.writerows(np.hstack(blocks).tolist())
    return text.getvalue()
