"""The wheel, installed where the checkout cannot be imported."""

import os
import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from tests.support.deployment import Process, finished

ROOT = Path(__file__).parents[2]
SPHERES = "bounds = [(-2, 2)]\ndef objectives(x):\n    return (x[0] - 1) ** 2, (x[0] + 1) ** 2\n"


def install(directory):
    """Make an environment that holds only the wheel, and borrows this one's packages. Returns its scripts' folder."""
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", directory], cwd=ROOT, check=True)
    venv.create(directory / "venv", symlinks=True)
    options = ["--no-deps", "--offline", "--no-cache", "--python", directory / "venv/bin/python"]
    subprocess.run([sys.executable, "-m", "uv", "pip", "install", *options, *directory.glob("*.whl")], check=True)
    # Python does not read the .pth files of a folder that is added this way, and one of them adds the checkout.
    (packages,) = directory.glob("venv/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return directory / "venv/bin"


def test_the_installed_service_runs_an_upload_and_serves_its_page_beside_other_modules_named_app_and_worker(
    tmp_path, monkeypatch
):
    scripts = install(tmp_path)
    monkeypatch.chdir(tmp_path)
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("MMDN_", "PYTHON"))}
    probe = "import sys, mmdn; print(mmdn.__file__, *sys.path, sep='\\n')"
    places = subprocess.check_output([scripts / "python", "-c", probe], env=environment, text=True).splitlines()
    assert Path(places[0]).is_relative_to(scripts.parent) and str(ROOT) not in places
    for name in "app", "worker":
        (tmp_path / f"{name}.py").write_text("raise SystemExit('This belongs to another project.')")
    environment["PYTHONPATH"] = str(tmp_path)

    command = [scripts / "mmdn", "serve", "--port", "0"]
    service = Process(command, environment | {"MMDN_CONCURRENCY": "1"}, tmp_path / "serve.log")
    try:
        service.wait_for("worker ready")
        api = service.client
        upload = api.post("/v1/problems", files={"file": ("spheres.py", SPHERES)}, headers={"Prefer": "wait=60"})
        job = finished(api, api.post("/v1/jobs", json={"problem": upload.json()["id"], "mu": 20, "n1": 5}).json())
        assert job["status"] == "succeeded", job["error"]
        assert len(api.get(job["links"]["result"]).json()["f"]) == 20

        page = api.get("/")
        assets = re.findall(r'(?:src|href)="([^"]+\.(?:js|css)[^"]*)"', page.text)
        assert page.headers["content-type"].startswith("text/html") and assets
        assert all(api.get(asset).is_success for asset in assets)
    finally:
        service.stop()
