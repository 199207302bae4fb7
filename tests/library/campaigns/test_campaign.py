"""Asking and telling over one file."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import moocore
import numpy as np
import pytest

import mmdn

QUICK = {"n1": 8, "n2": 1, "mu": 20}
PROBLEM = {
    "variables": [{"name": "a", "lower": 0, "upper": 1}, {"name": "b", "lower": 0, "upper": 1}],
    "outputs": ["near", "far"],
    "objectives": [{"name": "N", "formula": "near"}, {"name": "F", "formula": "far"}],
}


def measure(design):
    a, b = design["a"], design["b"]
    return {"near": a**2 + (b - 0.5) ** 2, "far": (a - 1) ** 2 + (b - 0.5) ** 2}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.csv"


def filled(path, count=8):
    campaign = mmdn.Campaign(PROBLEM, path, seed=1, **QUICK)
    designs = [{"a": a, "b": b} for a, b in np.random.default_rng(1).random((count, 2)).round(3).tolist()]
    campaign.tell_table([design | measure(design) for design in designs])
    return campaign


def test_batches_that_are_told_late_reach_the_front_and_then_stop_paying(path):
    waiting, told, outlooks = [], {}, []
    campaign = mmdn.Campaign(PROBLEM, path, seed=1, **QUICK)
    for _ in range(12):
        waiting += campaign.ask(4)
        while len(waiting) > 2:
            design = waiting.pop()
            told[design["run"]] = measure(design)
            mmdn.Campaign(PROBLEM, path).tell(design["run"], told[design["run"]])
        outlooks.append(campaign.standing().outlook)
    frame, f = campaign.to_frame(), np.array([[*each.values()] for each in told.values()])
    assert frame.run.tolist() == list(range(1, 49)) and not frame.duplicated(["a", "b"]).any()
    assert campaign.waiting() == waiting and moocore.hypervolume(f, ref=[1.1, 1.1]) > 0.97 * (1.21 - 1 / 6)
    assert list(dict.fromkeys(outlooks)) == ["early", "paying", "levelled"]
    observed = campaign.result().prediction.observed
    best = sorted(np.array([*told])[moocore.is_nondominated(f)].tolist())
    assert campaign.standing().best == [observed.row_numbers[row] for row in observed.best] == best


def test_results_come_in_part_twice_and_corrected_and_no_value_is_lost(path):
    campaign = mmdn.Campaign(PROBLEM, path)
    run = campaign.add({"a": 0.25, "b": 0.5})
    statuses = []
    for outputs in {"far": 2}, {"far": 2}, {"near": 1, "a": 0.3}, {"far": 3}, None, {"near": 1}, {"near": ""}:
        campaign.tell(run, outputs)
        statuses.append(campaign.to_frame().status[0])
    assert statuses == ["incomplete", "incomplete", "measured", "measured", "failed", "measured", "incomplete"]
    row = campaign.to_frame().iloc[0]
    kept = [(each["name"], each["old"]) for each in json.loads(row.corrections)]
    assert kept == [("a", 0.25), ("far", 2), ("(status)", "measured"), ("(status)", "failed"), ("near", 1)]
    assert (row.a, row.far) == (0.3, 3)


def test_goals_bounds_and_options_change_midway_and_a_withdrawn_run_does_not_count(path):
    campaign = filled(path)
    first = campaign.standing().best[0]
    campaign.withdraw(first)
    assert first not in campaign.standing().best + campaign.result().prediction.observed.row_numbers
    campaign.withdraw(first, False)
    assert first in campaign.standing().best

    variables = [
        {"name": "a", "lower": 0.6, "upper": 2},
        PROBLEM["variables"][1],
        {"name": "tool", "options": ["x", "y"]},
    ]
    changed = mmdn.Campaign(PROBLEM | {"variables": variables, "constraints": ["b >= 0.7"]}, path, seed=1, **QUICK)
    with pytest.raises(mmdn.InputError, match="'tool' has no value in runs 1, 2"):
        changed.ask()
    changed.tell_table([{"run": run, "tool": "xy"[run % 2]} for run in range(1, 9)])
    assert all(design["a"] >= 0.6 and design["b"] >= 0.7 for design in changed.ask(2))

    variables[2] = {"name": "tool", "options": ["x", "z"]}
    retired = mmdn.Campaign(PROBLEM | {"variables": variables}, path, seed=1, **QUICK)
    retired.tell(1, {"near": 9})
    assert retired.to_frame().tool[0] == "y" and "an option that the problem lacks" in retired.result().warnings[0]


def test_a_renamed_output_is_refused_and_the_file_stays(path):
    filled(path)
    before = path.read_bytes()
    with pytest.raises(mmdn.InputError, match="no column 'away', but has 'far'"):
        mmdn.Campaign(json.loads(json.dumps(PROBLEM).replace("far", "away")), path)
    assert path.read_bytes() == before


def test_only_candidates_are_suggested_until_they_run_out(path):
    campaign = mmdn.Campaign(PROBLEM, path, seed=1, **QUICK)
    offered = [{"a": a, "b": b, "name": f"lot {a}"} for a, b in np.random.default_rng(2).random((9, 2)).tolist()]
    campaign.tell_table(offered, candidates=True)
    assert campaign.tell_table(offered, candidates=True).unchanged == list(range(1, 10)) and not campaign.waiting()
    first = campaign.ask(7)
    campaign.tell_table([{"run": design["run"], **measure(design)} for design in first])
    with pytest.warns(UserWarning, match="no other candidate"):
        second = campaign.ask(5)
    assert sorted((each["run"], each["a"]) for each in first + second) == [
        (n, r["a"]) for n, r in enumerate(offered, 1)
    ]


def test_a_variable_that_does_not_apply_is_none_and_blank(path):
    problem = PROBLEM | {
        "variables": [*PROBLEM["variables"], {"name": "coats", "type": "integer", "lower": 0, "upper": 1}]
    }
    campaign = mmdn.Campaign(problem, path, seed=1, lab={"only_if": {"b": {"coats": [1]}}}, **QUICK)
    designs = campaign.ask(8)
    assert {(design["coats"], design["b"] is None) for design in designs} == {(0, True), (1, False)}
    told = campaign.tell_table(
        [design | {"run": "", "near": design["a"], "far": 1 - design["a"]} for design in designs]
    )
    assert told.filled == list(range(1, 9)) and len(campaign.ask(2)) == 2


def test_the_file_can_be_filled_in_with_a_spreadsheet(path):
    campaign = mmdn.Campaign(PROBLEM, path)
    campaign.add({"a": 0.25, "b": 0.5})
    path.write_text(
        "run;a;b;near;far;status;batch;origin;corrections;who\n1;0,25;0,5;1,5;2;waiting;1;own;;Åsa\n;0,7;0,1;3;;;;;;\n",
        encoding="cp1252",
    )
    campaign.tell(2, {"far": 4})
    frame = campaign.to_frame()
    assert frame[["run", "a", "near", "far", "who"]].values.tolist() == [[1, 0.25, 1.5, 2, "Åsa"], [2, 0.7, 3, 4, ""]]
    path.write_bytes(path.read_bytes() + b"2,0.1,0.1,,,,,,,\r\n")
    with pytest.raises(mmdn.InputError, match="repeats the number of run 2"):
        campaign.tell(1, {"far": 5})


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("told", "old", "new"),
    [
        ({"near": 3}, "0.5,3,", "0.5,4,"),
        ({"near": 3}, "0.5,3,", "0.5,,"),
        ({"near": 3, "a": 0.25}, "1,0.25,", "1,0.27,"),
        ({"near": 3, "who": "Ann"}, "Ann", "Bob"),
        ({"near": None}, ",,failed", "1,2,measured"),
    ],
)
def test_an_old_table_undoes_no_edit_of_the_file(path, told, old, new):
    campaign = mmdn.Campaign(PROBLEM, path)
    table = [{"run": campaign.add({"a": 0.25, "b": 0.5}), **told}]
    campaign.tell_table(table)
    edit(path, old, new)
    for _ in range(2):
        assert campaign.tell_table(table).unchanged == [1] and new in path.read_text()
    assert len(campaign.list_runs()[0].corrections) == 1


def test_a_deleted_row_is_withdrawn_and_its_number_is_not_given_again(path):
    campaign = mmdn.Campaign(PROBLEM, path, seed=1, **QUICK)
    last = campaign.ask(3)[-1]
    edit(path, path.read_text().splitlines()[-1], ",0.5,0.5,,,,,,")
    assert campaign.ask(1)[0]["run"] == 5
    deleted, added = campaign.list_runs()[2:4]
    assert (deleted.status, deleted.design["a"], added.design["a"]) == ("withdrawn", last["a"], 0.5)


def test_a_file_that_is_deleted_or_replaced_brings_back_nothing(path):
    campaign = filled(path)
    other = mmdn.Campaign(PROBLEM, path.with_name("other.csv"))
    other.add({"a": 1, "b": 1})
    path.write_text(other.to_csv())
    assert campaign.list_runs() == other.list_runs()
    path.unlink()
    assert campaign.add({"a": 0, "b": 0}) == 1 and len(campaign.list_runs()) == 1


@pytest.mark.parametrize("count", [0, 1, 3, 9])
def test_a_huge_value_is_a_failure_until_it_is_mended(path, count):
    campaign = filled(path, count) if count else mmdn.Campaign(PROBLEM, path)
    told = campaign.tell_table([{"a": 0.5, "b": 0.5, "near": 1e30, "far": -1}], confirm=True)
    assert "Counted as failed" in str(told) and count + 1 not in campaign.standing().objectives
    assert campaign.to_frame().status.tolist() == ["measured"] * count + ["failed"]
    assert len(campaign.tell_table(campaign.to_frame(), confirm=True).unchanged) == count + 1
    edit(path, "1e+30", "0.1")
    assert campaign.list_runs()[-1].status == "measured" and count + 1 in campaign.standing().best


def test_values_that_are_all_huge_are_no_failures(path):
    campaign = mmdn.Campaign(PROBLEM, path)
    for near in 2e30, 1e30, 4e28:
        campaign.add({"a": 0.5, "b": 0.5, "near": near, "far": 1})
        assert set(campaign.to_frame().status) == {"measured"}


def test_a_table_of_ones_own_is_copied_before_it_becomes_the_campaign(path):
    path.write_text(own := "My runs\na,b,near,far,state\n0.1,0.2,1,2,done\n0.3,0.4,5,6,aborted\n")
    campaign = mmdn.Campaign(PROBLEM, path)
    assert campaign.add({"a": 1, "b": 1}) == 3 and path.with_name("runs.original.csv").read_text() == own
    campaign.tell(2, {"near": 7, "far": 8})
    assert campaign.to_frame().status.tolist() == ["measured", "measured", "waiting"]


def test_threads_that_ask_at_once_get_different_runs(path):
    with ThreadPoolExecutor(3) as pool:
        batches = list(pool.map(lambda _: mmdn.Campaign(PROBLEM, path, seed=1).ask(2), range(3)))
    designs = [design for batch in batches for design in batch]
    assert sorted(each["run"] for each in designs) == [1, 2, 3, 4, 5, 6] and len({d["a"] for d in designs}) == 6


@pytest.mark.slow
def test_processes_that_write_at_once_and_are_killed_lose_nothing_that_they_were_told_is_kept(path):
    script = (
        f"import mmdn, sys\ncampaign = mmdn.Campaign({PROBLEM!r}, {str(path)!r})\nfor i in range(900):\n"
        "    print(campaign.add({'a': i / 900, 'b': 0, 'near': int(sys.argv[1]), 'far': i}), i, flush=True)"
    )
    processes = [subprocess.Popen([sys.executable, "-c", script, str(n)], stdout=subprocess.PIPE) for n in range(2)]
    try:
        first_lines = [[process.stdout.readline() for _ in range(15)] for process in processes]
        time.sleep(0.01)
    finally:
        for process in processes:
            process.kill()
    frame = mmdn.Campaign(PROBLEM, path).to_frame().set_index("run")
    n_promised = 0
    for n, (process, lines) in enumerate(zip(processes, first_lines, strict=True)):
        for run, i in (map(int, line.split()) for line in [*lines, *process.communicate()[0].splitlines()]):
            assert frame.loc[run, ["near", "far"]].tolist() == [n, i]
            n_promised += 1
    assert n_promised <= len(frame) <= n_promised + 2 and mmdn.Campaign(PROBLEM, path).add({"a": 0, "b": 0})


def test_a_write_that_fails_names_the_file_and_leaves_it_whole(path):
    resource = pytest.importorskip("resource")
    campaign = filled(path)
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(OSError, match=r"Nothing was recorded.*runs\.csv"):
            campaign.tell(1, {"near": 5})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == before and sorted(os.listdir(path.parent)) == [
        ".runs.csv.last",
        ".runs.csv.lock",
        "runs.csv",
    ]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda c: c.tell(9, {"near": 1}), "no run 9. Its last is 8"),
        (lambda c: c.tell({"run": 1}, {"near": 1}), "a run's number"),
        (lambda c: c.tell(1, {"naer": 1}), "Did you mean 'near'"),
        (lambda c: c.tell(1, {"near": "high"}), "not a number"),
        (lambda c: c.tell(1, {"run": 2, "near": 1}), "of run 2"),
        (lambda c: c.tell(1, [1, 2]), "by name"),
        (lambda c: c.add({"a": 1}), "has no 'b'"),
        (lambda c: c.ask(0), "between 1 and"),
        (lambda c: c.tell_table([], confrim=True), "confirm"),
    ],
)
def test_mistakes_are_named_and_change_nothing(path, call, words):
    campaign = filled(path)
    before = path.read_bytes()
    with pytest.raises(mmdn.InputError, match=words):
        call(campaign)
    assert path.read_bytes() == before


def test_with_one_objective_the_best_run_and_the_gains_are_its_own(path):
    campaign = mmdn.Campaign(PROBLEM | {"objectives": PROBLEM["objectives"][:1]}, path)
    for values in [11, 6], [1, 3]:
        campaign.tell_table([{"a": value / 20, "b": 0, "near": value} for value in values])
    standing = campaign.standing()
    assert standing.best == [3] and [each.hypervolume for each in standing.batches] == pytest.approx([0.6 / 1.1, 1])
