"""A pytest plugin that puts slow files first, so that the processes of `make test` end together.

Left to itself, xdist goes by a file's number of tests, and keeps for last the few that each start a service.
"""

from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]
# Those that also wait lead, since in CI the linters and the job at the lowest versions then use the idle core.
SLOWEST_FIRST = (
    "faults",
    "page",
    "deployment",
    "clients",
    "isolation",
    "compatibility",
    "studies",
    "library/method",
    "library/test_examples.py",
    "library/test_solving.py",
    "library/evaluation",
    "service",
)


def _rank(path):
    places = (place for place, name in enumerate(SLOWEST_FIRST) if path.is_relative_to(TESTS / name))
    return next(places, len(SLOWEST_FIRST)), -path.stat().st_size, path


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    ranks = {path: _rank(path) for path in {item.path for item in items}}
    items.sort(key=lambda item: ranks[item.path])  # Stable, so each file keeps its own order.
