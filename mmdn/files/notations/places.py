"""Where the parts of a document stand."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from mmdn.core.errors import InputError

Path = tuple[int | str, ...]
Place = tuple[Path, int]

# A problem nests five deep.
MAX_DEPTH = 20
TOO_DEEP = "The file nests its parts too deeply to be a problem."
# Anything but strict JSON is taken apart in Python. This many parts take about a second, and hold 10,000 variables.
MAX_PARTS = 200_000

Part = TypeVar("Part")


def limit_parts(parts: Iterable[Part]) -> Iterator[Part]:
    for count, part in enumerate(parts):
        if count == MAX_PARTS:
            raise InputError(f"The file has over {MAX_PARTS:,} words and signs. One so large must be strict JSON.")
        yield part


def line_finder(text: str) -> Callable[[int], int]:
    """From a position in the text to its line."""
    ends = [match.start() for match in re.finditer("\n", text)]
    return lambda position: bisect_left(ends, position) + 1


def dotted(path: Path) -> str:
    return ".".join(str(part)[:100] for part in path)


def explain_repeat(path: Path, line: int | None) -> InputError:
    """A second key of one name would just replace the first."""
    what = "option" if path[-2:-1] == ("options",) else "property" if "options" in path[:-1] else "key"
    reason = f"The {what} {str(path[-1])[:100]!r} stands twice. Remove or rename one."
    return InputError(reason, field=dotted(path[:-1]) or None, line=line)


def explain_invalid(notation: str, cause: str, line: int, column: int) -> InputError:
    return InputError(f"Line {line}, column {column} is not valid {notation}: {cause}", line=line, column=column)
