"""Tolerances and tried designs, through the command, the client and the API."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mmdn
from benchmarks.tolerances import make_tube
from tests.support.deployment import finished

ROOT = Path(__file__).parents[2]
TUBE = ROOT / "examples/tube.yaml"


def test_the_guides_tube_is_as_reliable_as_it_says(monkeypatch):
    monkeypatch.chdir(ROOT)
    page = Path("docs/tolerances.md").read_text(encoding="utf-8")
    assert re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0] in TUBE.read_text(encoding="utf-8")
    names = {}
    for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(code.replace("seed=1", "seed=1, mu=20, n1=20"), names)
    failure = make_tube().failure
    assert 0.9e-3 < max(map(failure, names["result"].x)) < 1.1e-3
    assert next(iter(names["lightest"].tightening)) == "load"
    assert 1 - names["tried"].reliability[0] == pytest.approx(failure([90, 2]), rel=0.06)


def test_the_command_tries_a_table_of_designs(command, place):
    Path("rounded.csv").write_text("wall;diameter\n1,7;90\n4;100\n")
    Path("front.csv").write_text("mass [kg],sag [mm]\n5,5\n10,1.5\n20,0.8\n")
    files = ["--designs=rounded.csv", "--true-front=front.csv", "--csv=tried.csv", "--plot=tried.svg"]
    code, out, _ = command(str(TUBE), *place, *files, "--reliability=99.9%", "--json=tried.json")
    tried = pd.read_csv("tried.csv")
    assert code == 3 and "2 given designs" in out and "Given designs" in Path("tried.svg").read_text()
    assert tried["diameter"].tolist() == [90, 100] and tried["feasible"].tolist() == [False, True]
    np.testing.assert_allclose(tried["reliability"], [0.04, 1], atol=0.01)
    assert tried["behind"][0] < 0 < tried["behind"][1]
    assert json.loads(Path("tried.json").read_text())["risk"]["target"] == 0.999


def test_a_rerun_tries_designs_against_its_jobs_front(api, small_job):
    front = api.get(small_job["links"]["result"]).json()
    worse = [front["x"][5][0], 0.9, 0.9, 0.9]
    job = finished(api, api.post(f"/v1/jobs/{small_job['id']}/rerun", json={"designs": [worse, front["x"][5]]}).json())
    result = api.get(job["links"]["result"]).json()
    assert job["inputs"]["designs"] == 2 and job["inputs"]["true_front"] == len(front["f"])
    assert result["f"][1] == pytest.approx(front["f"][5]) and result["behind"][0] > result["behind"][1]
    assert result["behind"][1] == pytest.approx(0, abs=0.01)


def test_the_client_sends_an_uploads_designs_by_name(service, tmp_path):
    file = tmp_path / "gap.py"
    file.write_text(
        "bounds = [(0, 2), (1, 1)]\nscatter = {1: {'sd': 0.1}}\n"
        "def objectives(x): return x[0], -x[0]\ndef inequalities(x): return x[1] - x[0]\n"
    )
    result = mmdn.Client(service.url).solve(file, designs=[{"x1": 1.1, "x2": 1}, {"x1": 1, "x2": 1}])
    np.testing.assert_allclose(result.reliability, [0.841, 0.5], atol=0.01)
