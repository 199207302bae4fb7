"""Where the parts of a document stand."""

import re
from bisect import bisect_left
from collections.abc import Callable

from mmdn.core.errors import InputError

Path = tuple[int | str, ...]
Place = tuple[Path, int]

# A problem nests five deep.
MAX_DEPTH = 20
TOO_DEEP = "The file nests its parts too deeply to be a problem."


def line_finder(text: str) -> Callable[[int], int]:
    """From a position in the text to its line."""
    ends = [match.start() for match in re.finditer("\n", text)]
    return lambda position: bisect_left(ends, position) + 1


def dotted(path: Path) -> str:
    return ".".join(str(part)[:100] for part in path)


def repeated(path: Path, line: int | None) -> InputError:
    """A second key of one name would just replace the first."""
    what = "option" if path[-2:-1] == ("options",) else "property" if "options" in path[:-1] else "key"
    reason = f"The {what} {str(path[-1])[:100]!r} stands twice. Remove or rename one."
    return InputError(reason, field=dotted(path[:-1]) or None, line=line)


def invalid(notation: str, cause: str, line: int, column: int) -> InputError:
    return InputError(f"Line {line}, column {column} is not valid {notation}: {cause}", line=line, column=column)
