"""Pieces of Markdown that read the same on the site and in the repository."""

from collections.abc import Iterable, Sequence


def format_table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Empty if there are no rows."""
    lines = [_format_row(row) for row in rows]
    return "\n".join([_format_row(titles), "|---" * len(titles) + "|", *lines]) if lines else ""


def _format_row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def format_code(text: str, language: str) -> str:
    return f"```{language}\n{text}\n```"


def format_value(value: object) -> str:
    """A default or a limit, as a user would type it."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return f"`{str(value).lower() if isinstance(value, bool) else value}`"
