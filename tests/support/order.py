"""A pytest plugin that puts slow files first, so that the processes of `make test` end together.

Left to itself, xdist goes by a file's number of tests, and keeps for last the few that each start a service.
A folder that is a package goes to one process whole, since its files share a service, a browser or a fork server.
"""

from pathlib import Path

import pytest
from xdist.scheduler import LoadFileScheduling

TESTS = Path(__file__).parents[1]
# Those that also wait lead, since in CI the linters then use the idle core.
SLOWEST_FIRST = (
    "page",
    "faults",
    "deployment",
    "clients",
    "isolation",
    "compatibility",
    "studies",
    "library/method",
    "library/strategies",
    "library/test_examples.py",
    "library/test_solving.py",
    "library/evaluation",
    "service",
)


class _Scheduling(LoadFileScheduling):
    def _split_scope(self, nodeid):
        file = TESTS.parent / super()._split_scope(nodeid)
        return str(file.parent if file.with_name("__init__.py").exists() else file)


def pytest_xdist_make_scheduler(config, log):
    return _Scheduling(config, log)


def _rank(path):
    places = (place for place, name in enumerate(SLOWEST_FIRST) if path.is_relative_to(TESTS / name))
    return next(places, len(SLOWEST_FIRST)), -path.stat().st_size, path


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    ranks = {path: _rank(path) for path in {item.path for item in items}}
    items.sort(key=lambda item: ranks[item.path])  # Stable, so each file keeps its own order.
