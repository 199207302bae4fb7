"""A client made from the OpenAPI document by a stock generator, used as its user would."""

import io
import json
import subprocess
import sys
from importlib import import_module

import pytest

from mmdn.problems.formulas.spec import EXAMPLE

PACKAGE = "generated_mmdn"
# The generator knows no image types, and its hooks only format the code.
CONFIG = {
    "content_type_overrides": {"image/png": "application/octet-stream", "image/svg+xml": "text/plain"},
    "post_hooks": [],
}
SPHERES = b"bounds = [(-2, 2)]\ndef objectives(x):\n    return (x[0] - 1) ** 2, (x[0] + 1) ** 2\n"


@pytest.fixture
def generated(api, tmp_path, monkeypatch):
    """Imports a module of the client. Any warning, such as for a route that it had to skip, fails the generator."""
    (tmp_path / "openapi.json").write_bytes(api.get("/openapi.json").content)
    (tmp_path / "config.json").write_text(json.dumps(CONFIG))
    options = f"--path openapi.json --config config.json --meta none --output-path {PACKAGE} --fail-on-warning"
    command = [sys.executable, "-m", "openapi_python_client", "generate", *options.split()]
    generator = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert generator.returncode == 0, generator.stdout + generator.stderr
    monkeypatch.syspath_prepend(tmp_path)
    return lambda name: import_module(f"{PACKAGE}.{name}")


def test_it_uploads_a_problem_runs_a_job_and_downloads_the_front(service, generated):
    models, file_of = generated("models"), generated("types").File
    with generated("client").Client(service.url, raise_on_unexpected_status=True, timeout=90) as client:

        def call(operation, *path, **arguments):
            return generated(f"api.{operation}").sync(*path, client=client, **arguments)

        can = call("problems.create_problem", body=models.FormulaProblem.from_dict(EXAMPLE))
        assert can.objectives == ["metal", "volume"]
        upload = call("problems.create_problem", body=models.ProblemForm(file_of(io.BytesIO(SPHERES), "spheres.py")))
        assert (upload.name, upload.n_var) == ("spheres", 1)

        job = call("jobs.submit_job", body=models.JobRequest(problem=upload.id, mu=20, n1=5, seed=1))
        while job.finished_at is None:
            job = call("jobs.get_job", job.id, wait=30)
        result = call("jobs.get_result", job.id)
        assert [f1**0.5 + f2**0.5 for f1, f2 in result.f] == pytest.approx([2] * 20, abs=1e-3)
        assert call("jobs.get_result_csv", job.id).splitlines()[0] == "x1,f1,f2"
        assert call("views.get_choice", job.id, target=[None, 0.0]).f == min(result.f, key=lambda f: f[1])
        assert call("views.get_true_front", job.id).f is None
        assert "</svg>" in call("views.get_plot_svg", job.id)
        assert call("views.get_plot_png", job.id).payload.read(4) == b"\x89PNG"
        assert call("jobs.get_job", "job_unknown").type_ == "urn:mmdn:error:not-found"


def test_it_asks_for_the_same_as_curl(service, api, generated):
    models = generated("models")

    def gist(made):
        api.post(made["links"]["cancel"])
        return made["request"], made.get("defaulted")

    with generated("client").Client(service.url, raise_on_unexpected_status=True, timeout=90) as client:

        def send(operation, *path, body):
            return generated(f"api.{operation}").sync(*path, client=client, body=body).to_dict()

        fields = {"problem": "zdt4", "mu": 30, "seed": 1}
        by_curl = gist(api.post("/v1/jobs", json=fields).json())
        assert by_curl[0]["rounds"] > 1
        assert gist(send("jobs.submit_job", body=models.JobRequest(**fields))) == by_curl
        assert gist(send("jobs.submit_job", body=models.JobForm(request=json.dumps(fields)))) == by_curl

        chosen = api.post("/v1/jobs", json=fields | {"n1": 300, "moea": "moead", "kernel": "laplace"}).json()
        first = gist(chosen)
        assert gist(send("jobs.rerun_job", chosen["id"], body=models.JobChanges()))[0] == first[0]

        variables = [models.Variable(name="r", lower=1, upper=2)]
        objectives = [models.Objective(name="a", formula="r"), models.Objective(name="b", formula="1 / r")]
        formulas = {
            "variables": [{"name": "r", "lower": 1, "upper": 2}],
            "objectives": [{"name": "a", "formula": "r"}, {"name": "b", "formula": "1 / r"}],
        }
        study = models.StudyRequest(problems=[models.FormulaProblem(variables, objectives)], seeds=[1])
        by_curl = gist(api.post("/v1/studies", json={"problems": [formulas], "seeds": [1]}).json())
        assert gist(send("studies.submit_study", body=study)) == by_curl

        table = models.TableForm(generated("types").File(io.BytesIO(b"a,b\n1,2\n"), "runs.csv"))
        by_curl = api.post("/v1/tables", files={"file": ("runs.csv", b"a,b\n1,2\n")}).json()
        assert send("tables.read_table", body=table) == by_curl
