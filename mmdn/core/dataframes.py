"""Taking a pandas DataFrame, without importing pandas."""

import sys
from typing import Any


def list_frame_rows(given: Any) -> Any:
    """A DataFrame's rows, and anything else as it is. NaN is left out, since pandas reads a blank cell as that."""
    if not is_frame(given):
        return given
    is_blank = sys.modules["pandas"].isna
    rows = include_index(given).to_dict("records")
    return [{name: cell for name, cell in row.items() if cell is None or not is_blank(cell)} for row in rows]


def is_frame(given: Any) -> bool:
    """Whoever has a DataFrame has imported pandas, which others need not wait for."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(given, pandas.DataFrame)


def include_index(frame: Any) -> Any:
    """With its index as the first columns, unless that only counts the rows or repeats a column."""
    index = frame.index
    if index.name is None and index.dtype.kind in "iu":
        return frame
    titles = [name or ("index" if index.nlevels == 1 else f"index {at + 1}") for at, name in enumerate(index.names)]
    frame = frame.reset_index(drop=True)
    for level, title in reversed(list(enumerate(titles))):
        if title not in frame.columns:
            frame.insert(0, title, index.get_level_values(level))
    return frame
