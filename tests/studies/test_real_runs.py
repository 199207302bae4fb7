"""Studies with the real solver: on a service that is restarted, and from the command line."""

import json
import signal
from argparse import ArgumentParser

import pytest

from app.cli import main, study
from app.cli.study_plan import read_plan
from tests.support.deployment import Deployment, wait_until

SETTINGS = {"mu": 20, "n1": 10, "n2": 2}
SEEDS = list(range(1, 9))
FLAGS = ["--seeds=1-8", "--processes=1", *(f"--{name}={value}" for name, value in SETTINGS.items())]


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    """The output of a command that was interrupted, and then run again."""
    directory = tmp_path_factory.mktemp("study")
    journal, command = directory / "journal.jsonl", ["study", "two_spheres", *FLAGS, f"--out={directory}"]
    with Deployment(directory) as deployment:
        process = deployment.start(*command, "--seeds=1-5000")
        wait_until(lambda: journal.exists() and len(journal.read_text().splitlines()) > len(SEEDS) + 1)
        process.popen.send_signal(signal.SIGINT)
        assert process.popen.wait(60) == 130
    kept = journal.read_text()[:-20]  # As if the last line had been cut short.
    journal.write_text(kept)
    assert main(command) == 0
    assert journal.read_text() == kept
    return json.loads((directory / "study.json").read_text())


def test_the_moea_alone_gets_the_hybrids_cost(local):
    assert [pair["seed"] for pair in local["pairs"]] == SEEDS
    for pair in local["pairs"]:
        hybrid, alone = (pair[arm]["evaluations"] for arm in ("hybrid", "alone"))
        assert hybrid["jacobian"] > 0 and alone["equivalent"] == alone["f"]
        assert 0 <= alone["f"] - hybrid["equivalent"] < SETTINGS["mu"]


@pytest.mark.thorough
def test_a_service_goes_on_by_itself_after_a_restart_and_agrees_with_the_command(local, tmp_path):
    with Deployment(tmp_path, concurrency=1, sweep_seconds=0.2) as deployment:
        first = deployment.serve()
        request = {"problems": ["two_spheres"], "seeds": SEEDS, **SETTINGS}
        path = first.client.post("/v1/studies", json=request).headers["location"]
        first.wait_for("ended")
        first.stop()
        second = deployment.serve()

        def runs_ended():
            return sum(line["outcome"] == "succeeded" for each in (first, second) for line in each.records("ended"))

        wait_until(lambda: runs_ended() == 2 * len(SEEDS))
        finished = second.client.get(path, params={"wait": 60}).json()
    assert (finished["status"], finished["summary"]["wins"]) == ("succeeded", 1)
    assert finished["rows"] == local["rows"]


def test_the_papers_study_is_33_cases_of_30_seeds():
    parser = ArgumentParser()
    study.configure(parser)
    design, cases = read_plan(parser.parse_args(["--paper"]))
    assert (len(cases) * len(design.moeas), len(design.seeds)) == (33, 30)
    assert {(case.fields["n1"], case.fields["n2"], case.mu) for case in cases} == {(300, 5, 100), (300, 5, 300)}
    design, changed = read_plan(parser.parse_args(["--paper", "zdt1", "--seeds=3,7-8", "--hessian-weight=9"]))
    assert (design.seeds, len(changed)) == ([3, 7, 8], 1)
    assert changed[0].key != cases[0].key


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "--paper"),
        (["ztd1"], "'zdt1'"),
        (["zdt1", "zdt1"], "twice"),
        (["zdt1", "--moeas=nsga4"], "--moeas"),
        (["zdt1", "--seeds=1,1"], "--seeds"),
        (["zdt1", "--hessian-weight=-1"], "--hessian-weight"),
        (["zdt1", "--n1=0"], "--n1"),
        (["missing.py"], "Cannot read"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(arguments, words, tmp_path, capsys):
    assert main(["study", *arguments, f"--out={tmp_path / 'out'}"]) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
