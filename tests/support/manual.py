"""The examples in the manual's pages."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def run_python(page):
    """Runs a page's Python from top to bottom, and gives the names that it defined."""
    names = {}
    for code in blocks(page, "python"):
        exec(code, names)
    return names
