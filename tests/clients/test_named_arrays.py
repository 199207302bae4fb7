"""Named arrays through a real service, its client and the command line."""

import json
from pathlib import Path

import numpy as np
import pytest

import mmdn
from tests.support.deployment import finished

SOURCE = """
import numpy as np
bounds = {"w": (np.full((2, 2), -2.0), 2), "layer": {"n": (0, 3), "b": (-1, 1)}}
integrality = {"layer.n": True}

def objectives(x):
    shared = (x["w"] ** 2).sum() + (x["layer"]["n"] - 2) ** 2
    return shared + (x["layer"]["b"] - 1) ** 2, shared + (x["layer"]["b"] + 1) ** 2
"""
SHAPES = [
    {"path": ["w"], "shape": [2, 2]},
    {"path": ["layer", "n"], "shape": []},
    {"path": ["layer", "b"], "shape": []},
]
SMALL = {"mu": 10, "n1": 10, "n2": 3, "seed": 1}


def nested(x):
    return {"w": [x[:2], x[2:4]], "layer": {"n": x[4], "b": x[5]}}


@pytest.mark.parametrize("source", [SOURCE, SOURCE.replace('(x["w"] ** 2)', 'np.square(x["w"])')], ids=["jax", "plain"])
def test_the_api_gives_a_chosen_design_as_arrays_and_takes_its_csv_back(api, source):
    problem = api.post("/v1/problems", files={"file": ("net.py", source)}, headers={"Prefer": "wait=60"}).json()
    assert (problem["shapes"], problem["derivatives"] == "exact") == (SHAPES, source == SOURCE)
    request = {"problem": problem["id"], **SMALL}
    job = finished(api, api.post("/v1/jobs", json=request).json())
    chosen = api.get(job["links"]["choice"]).json()
    assert chosen["arrays"] == nested(chosen["x"]) and list(chosen["arrays"]) == ["w", "layer"]

    parts = {"request": (None, json.dumps(request)), "start": ("front.csv", api.get(job["links"]["csv"]).content)}
    again = finished(api, api.post("/v1/jobs", files=parts).json())
    assert (again["status"], again["inputs"]["start"]) == ("succeeded", job["outcome"]["points"])


def test_the_client_starts_from_a_dictionary_and_gives_one_back(service, tmp_path):
    path, client = tmp_path / "net.py", mmdn.Client(service.url)
    path.write_text(SOURCE)
    start = {"layer": {"b": 0.5, "n": 2}, "w": np.array([[0, 1], [-1, 0.5]])}
    design = client.solve(path, start=start, n1=0, n2=0).choose()
    assert design.x == [0, 1, -1, 0.5, 2, 0.5]
    np.testing.assert_array_equal(design.arrays["w"], start["w"], strict=True)
    with pytest.raises(mmdn.InputError, match="lacks 'w'"):
        client.solve(path, start=[{"layer": start["layer"]}])
    with pytest.raises(mmdn.InputError, match="Give rows of variables"):
        client.solve("zdt1", start=start)


def test_the_command_writes_the_knee_as_arrays(command, place):
    Path("net.py").write_text(SOURCE)
    flags = [f"--{name}={value}" for name, value in SMALL.items()]
    code, out, err = command("net.py", *flags, "--kernel=RBF", "--choice=-", "--json=front.json", *place)
    assert code == 0, err
    chosen, result = json.loads(out), mmdn.Result.load("front.json")
    assert chosen["arrays"] == nested(result.choose().x) and result.kernel in ("gaussian", None)
