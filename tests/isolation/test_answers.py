import json

import pytest

from mmdn.settings import Settings
from tests.support.isolation import PROBLEM, upload
from tests.support.results import result_of
from worker.isolation.answers import read_outcome, read_progress
from worker.isolation.messages import Kind
from worker.protocol import SolveTask

CHECK = upload(PROBLEM)
SOLVE = SolveTask(owner="team_a", problem=CHECK.problem, settings=Settings(mu=2))

RESULT = result_of([[0, 1], [1, 0]]).model_dump(mode="json")
for part in (RESULT, RESULT["start"]):
    part["metrics"]["hypervolume_reference"] = [2, 2]

ROUND = {"round": 1, "kind": "fresh", "gain": 1, "equivalent": 10}
GOOD = {
    Kind.RESULT: RESULT | {"rounds": [ROUND], "tolerances": []},
    Kind.DESCRIPTION: {"variables": ["a"], "bounds": [[0, None]], "objectives": ["f", "g"], "maximize": [False, True]},
    Kind.FAILURE: {"code": "invalid_problem", "message": "No."},
}


def read(kind, changes):
    return read_outcome(kind, json.dumps(GOOD[kind] | changes).encode(), SOLVE if kind == Kind.RESULT else CHECK)


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        (Kind.RESULT, {"f": [[0, 1]]}),
        (Kind.RESULT, {"f": [[0, 1], [1, float("nan")]]}),
        (Kind.RESULT, {"f": [[0, 1], [1, {}]]}),
        (Kind.RESULT, {"x": [[0], [1], [2]], "f": [[0, 2], [1, 1], [2, 0]]}),
        (Kind.RESULT, {"variables": ["a", "b"]}),
        (Kind.RESULT, {"g": [[0], [0]]}),
        (Kind.RESULT, {"equalities": ["h"]}),
        (Kind.RESULT, {"normals": [[1], [1]]}),
        (Kind.RESULT, {"start": RESULT["start"] | {"f": [[0, 1]]}}),
        (Kind.RESULT, {"warnings": ["\0"]}),
        (Kind.RESULT, {"tolerances": [1e-6]}),
        (Kind.RESULT, {"inequalities": ["g"], "g": [[0], [0]], "tolerances": [-1]}),
        (Kind.RESULT, {"rounds": [ROUND | {"kind": "\0"}]}),
        (Kind.RESULT, {"rounds": [ROUND | {"gain": 2}]}),
        (Kind.RESULT, {"kinds": []}),
        (Kind.RESULT, {"shapes": []}),
        (Kind.RESULT, {"shapes": [{"path": ["other"], "shape": []}]}),
        (Kind.DESCRIPTION, {"shapes": [{"path": ["a"], "shape": [10**9, 10**9]}]}),
        (Kind.DESCRIPTION, {"shapes": [{"path": ["a"], "shape": [-1, -1]}]}),
        (Kind.RESULT, {"kinds": [{"type": "choice"}]}),
        (Kind.RESULT, {"kinds": [{"type": "choice", "labels": ["a"]}]}),
        (Kind.RESULT, {"kinds": [{"type": "choice", "labels": ["a", "a"]}]}),
        (Kind.RESULT, {"kinds": [{"type": "choice", "labels": ["a", "\0"]}]}),
        (Kind.RESULT, {"kinds": [{"type": "continuous", "labels": ["a"]}]}),
        (Kind.RESULT, {"kinds": [{"type": "catalogue", "values": [0, 2]}]}),
        (Kind.RESULT, {"kinds": [{"type": "catalogue", "values": [1, 0]}]}),
        (Kind.RESULT, {"kinds": [{"type": "integer"}], "x": [[0], [0.5]]}),
        (Kind.RESULT, {"kinds": [{"type": "integer"}], "start": RESULT["start"] | {"x": [[0], [0.5]]}}),
        (Kind.RESULT, {"kinds": [{"type": "binary"}], "x": [[0], [2]]}),
        (Kind.RESULT, {"kinds": [{"type": "log"}]}),
        (Kind.DESCRIPTION, {"kinds": [{}, {}]}),
        (Kind.DESCRIPTION, {"kinds": [{"type": "log"}]}),
        (Kind.DESCRIPTION, {"kinds": [{"type": "choice", "labels": ["a", "b"]}], "bounds": [[0, 2]]}),
        (Kind.DESCRIPTION, {"kinds": [{"type": "integer"}], "bounds": [[0.5, 2]]}),
        (Kind.DESCRIPTION, {"bounds": []}),
        (Kind.DESCRIPTION, {"bounds": [[1, 0]]}),
        (Kind.DESCRIPTION, {"maximize": [True]}),
        (Kind.DESCRIPTION, {"objectives": [], "maximize": []}),
        (Kind.FAILURE, {"code": "stopped"}),
        (Kind.FAILURE, {"code": "killed"}),
        (Kind.FAILURE, {"line": 2**70}),
    ],
)
def test_an_inconsistent_answer_is_refused(kind, changes):
    read(kind, {})
    with pytest.raises(ValueError):
        read(kind, changes)


def test_an_answer_must_fit_its_task():
    with pytest.raises(ValueError, match="a description was expected"):
        read_outcome(Kind.RESULT, json.dumps(RESULT).encode(), CHECK)


def test_a_message_is_cut_and_fit_to_store():
    assert read(Kind.FAILURE, {"message": "\0" + "x" * 10_000}).message == "x" * 1999
    assert read(Kind.DESCRIPTION, {"hint": "\0" + "x" * 10_000}).hint == "x" * 1999


def test_progress_is_small():
    report = {"phase": "search", "iteration": 1, "fraction": 0.5, "f": [[0, 1]] * 301}
    with pytest.raises(ValueError, match="too many points"):
        read_progress(json.dumps(report).encode())


@pytest.mark.parametrize("changes", [{"round": 0}, {"round": 2**70}, {"seconds_left": float("inf")}])
def test_progress_is_within_range(changes):
    with pytest.raises(ValueError):
        read_progress(json.dumps({"phase": "search", "iteration": 1, "fraction": 0.5} | changes).encode())


def test_work_stored_without_a_spread_keeps_the_even_one():
    stored = SOLVE.model_dump(mode="json") | {"settings": {"n1": 300}}
    assert SolveTask.model_validate_json(json.dumps(stored)).settings.spread == "even"
