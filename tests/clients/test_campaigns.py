"""The same campaign from the command line, in a file and on a service, and through the client."""

import csv
import json
import re
import shlex
from pathlib import Path

import pytest

import mmdn
from app.cli import main
from tests.support.manual import ROOT, blocks

LINE = {
    "variables": [{"name": "a", "lower": 0, "upper": 1}],
    "outputs": ["y", "z"],
    "objectives": [{"name": "Y", "formula": "y"}, {"name": "Z", "formula": "z"}],
}


@pytest.fixture
def act(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.json").write_text(json.dumps(LINE))
    return lambda *arguments: (main(["campaign", *arguments]), *capfd.readouterr())


def test_a_campaign_from_its_first_batch_to_its_front(act, place):
    terms = ["-p", "line.json", "--lab", '{"steps": {"a": 0.05}}', "--settings", '{"mu": 9, "n1": 5, "n2": 1}']
    name = act("start", *terms, *place)[1].strip() if place else "runs.csv"

    def do(action, *arguments, code=0):
        ended, out, err = act(action, name, *arguments, *(place or terms))
        assert ended == code, err
        return err if code else out

    batch = list(csv.DictReader(do("ask", "7").splitlines()))
    assert [row["run"] for row in batch] == list("1234567") and all(len(row["a"]) <= 4 for row in batch)
    Path("late.csv").write_text("a,y,zed\n" + "".join(f"{r['a']},{r['a']},{1 - float(r['a'])}\n" for r in batch[:6]))
    assert "Set --confirm" in do("tell-table", "late.csv", code=2)
    assert "Filled in: runs 1" in do("tell-table", "late.csv", "--reading", '{"columns": {"z": "zed"}}')
    do("tell", "7", "failed")
    assert do("add", "a=0.33", "y=0.9", "z=0.9") == "8\n"
    do("withdraw", "8")
    assert "no run 9" in do("tell", "9", "y=1", code=2)
    assert "6 measured, 1 failed, 1 withdrawn" in do("status") and len(do("table").splitlines()) == 9
    front = json.loads(do("predict", "--json", "-"))
    assert front["prediction"]["observed"]["row_numbers"] == [1, 2, 3, 4, 5, 6, 7] and front["f"]


def test_the_client_changes_a_campaign_and_keeps_its_other_settings(service):
    campaign = mmdn.Client(service.url).start_campaign(LINE, seed=3)
    campaign.tell_table([{"a": 0.5, "y": 1, "z": 2, "who": "Åsa"}, {"a": 0.7}])
    campaign.change(json.loads(json.dumps(LINE).replace('"z"', '"w"')), renames={"z": "w"}, mu=7)
    again = mmdn.Client(service.url).open_campaign(campaign.id)
    assert again.to_frame().loc[0, ["w", "who"]].tolist() == [2, "Åsa"] and again.waiting() == [{"run": 2, "a": 0.7}]
    assert service.client.get(f"/v1/campaigns/{campaign.id}").json()["settings"] == {"mu": 7, "seed": 3}


def test_the_manuals_examples_run(act):
    Path("examples").symlink_to(ROOT / "examples")
    names = {}
    exec(blocks("docs/campaigns.md", "python")[0], names)
    assert names["campaign"].to_frame().status.tolist() == ["measured"] * 10
    for line in blocks("docs/campaigns.md", "sh")[0].splitlines():
        command, _, file = re.sub(" +#.*", "", line).partition(" > ")
        code, out, err = act(*shlex.split(command)[2:])
        assert code == 0, err
        Path(file or "out.txt").write_text(out)
