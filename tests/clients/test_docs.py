"""The README's and the manual's first steps work as printed, and their links lead somewhere."""

import json
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_readmes_curl_line_returns_a_refined_front(service):
    (line,) = re.findall(r"^curl .*", (ROOT / "README.md").read_text(), re.MULTILINE)
    result = json.loads(subprocess.check_output(line.replace("localhost:8000", service.url), shell=True, timeout=120))
    assert len(result["f"]) == 100
    assert result["metrics"]["delta2"] < result["start"]["metrics"]["delta2"]


def test_the_librarys_example_gives_a_front():
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.DOTALL)
    names = {}
    exec(code, names)
    assert (names["result"].f.shape, names["result"].stop_reason) == ((50, 2), "converged")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], path
