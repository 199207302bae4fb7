"""Users' own problems over HTTP: the documented examples, and functions with derivatives in one mode only."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support.deployment import finished

ROOT = Path(__file__).parents[2]

# Both come to the squared distances to (1, 0) and (-1, 0), whose Pareto set is the line between those points.
DECAY = """
import jax.numpy as jnp
from jax.experimental.ode import odeint
bounds = [(-2, 2), (-2, 2)]
def objectives(x):
    a, b = jnp.e * odeint(lambda y, t: -y, x, jnp.array([0.0, 1.0]))[-1]
    return (a - 1) ** 2 + b**2, (a + 1) ** 2 + b**2
"""
ITERATION = """
import jax
bounds = [(-2, 2), (-2, 2)]
def objectives(x):
    a, b = jax.lax.while_loop(lambda y: abs(y - x).max() > 1e-12, lambda y: (y + x) / 2, 0 * x + 3)
    return (a - 1) ** 2 + b**2, (a + 1) ** 2 + b**2
"""


@pytest.fixture
def follow(service, api, tmp_path):
    """Runs the shell lines of docs/problems.md that use an example. Gives the jobs' results and the last reply."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/problems.md").read_text(), re.DOTALL)

    def run(example):
        (block,) = (block for block in blocks if example in block)
        values, results = {"localhost:8000": service.url}, []
        for line in block.splitlines():
            line = re.sub("|".join(values), lambda found: values[found[0]], line)
            reply = json.loads(subprocess.check_output(line, shell=True, cwd=tmp_path, timeout=120) or "{}")
            assert "detail" not in reply, reply
            if "request" in reply:
                assert finished(api, reply)["status"] == "succeeded"
                values["JOB_ID"] = reply["id"]
                results.append(api.get(reply["links"]["result"]).json())
            elif "id" in reply:
                values["PROBLEM_ID"] = reply["id"]
        return results, reply

    return run


def test_the_spring_as_documented(follow):
    (first, second), _ = follow("spring.json")
    assert first["feasible"] and second["feasible"] and (len(first["f"]), len(second["f"])) == (40, 60)
    assert sorted(second["start"]["x"]) == sorted(first["x"])
    assert min(safety for _, safety in second["f"]) == pytest.approx(1.2, abs=0.01)


@pytest.mark.thorough
def test_the_controller_as_documented(follow):
    (result,), knee = follow("controller.py")
    assert result["feasible"] and len(result["f"]) == 20 and result["evaluations"]["hessian"]
    assert knee["f"] == result["f"][knee["index"]] and knee["tradeoffs"][0][1] < 0


@pytest.mark.parametrize(
    "text", [pytest.param(DECAY, marks=pytest.mark.thorough), ITERATION], ids=["odeint", "while_loop"]
)
def test_derivatives_in_one_mode_are_enough(api, text):
    upload = api.post("/v1/problems", files={"file": ("model.py", text)}, headers={"Prefer": "wait=60"})
    assert upload.status_code == 201, upload.text
    job = finished(
        api, api.post("/v1/jobs", json={"problem": upload.json()["id"], "mu": 20, "n1": 5, "seed": 1}).json()
    )
    assert job["status"] == "succeeded", job
    result = api.get(job["links"]["result"]).json()
    assert abs(np.array(result["x"])[:, 1]).max() < 1e-3 < abs(np.array(result["start"]["x"])[:, 1]).max()
