"""Points from a wide CSV that is just as a result wrote it.

Looking for a header among every separator and spelling takes seconds at 5,000 columns, and minutes at 100,000.
"""

import csv
import io
from collections.abc import Mapping, Sequence

import numpy as np

from mmdn.core.arrays import Array
from mmdn.files.labels import label_cells
from mmdn.files.titles import title_columns

# A narrower table is read quickly enough in the usual way.
_LEAST_COLUMNS = 200


def read_own_points(data: bytes, names: Sequence[str], labels: Mapping[str, Sequence[str]]) -> Array | None:
    """The first columns, if they have these names and plain values. Otherwise None, for the usual reader to decide."""
    if len(names) < _LEAST_COLUMNS:
        return None
    try:
        header, *rows = filter(None, csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")))
        if header[: len(names)] != title_columns(names, []) or {len(row) for row in rows} != {len(header)}:
            return None
        for column, name in enumerate(names):
            if name in labels:
                cells = label_cells(labels[name])
                for row in rows:
                    row[column] = str(cells.index(row[column]))
        points = np.array([list(map(float, row[: len(names)])) for row in rows])
    except (ValueError, csv.Error):
        return None
    return points if np.isfinite(points).all() else None
