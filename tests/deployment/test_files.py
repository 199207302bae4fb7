"""The Dockerfile and the Compose file, checked without a Docker engine."""

import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import yaml

from mmdn.core.native.compiling import SPARE_COMPILER

ROOT = Path(__file__).parents[2]
TOOLS = Path(sys.executable).parent
DOCKERFILE = (ROOT / "Dockerfile").read_text()
COMPOSE = (ROOT / "docker-compose.yml").read_text()


def check(*command, cwd=ROOT):
    ended = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr


def test_hadolint_finds_nothing():
    check(TOOLS / "hadolint", "--failure-threshold", "style", "Dockerfile")


def test_the_compose_file_fits_its_schema():
    check(TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml")


def test_the_image_is_locked_and_does_not_run_as_root():
    _, build, final = re.split(r"^FROM ", DOCKERFILE, flags=re.MULTILINE)
    assert "--require-hashes --no-deps -r requirements.txt" in build
    assert re.search(r"hatchling==\S+", build)[0] in (ROOT / "requirements-dev.txt").read_text().split()
    assert re.search(r"^USER [1-9]", final, re.MULTILINE)


def test_the_copied_files_build_a_whole_wheel(tmp_path):
    copied = [
        name for line in re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.MULTILINE) for name in line.split()
    ]
    assert set(copied) == set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    for name in copied:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, tmp_path / name)
    check(sys.executable, *re.search(r"python (-m hatchling.*?) \\", DOCKERFILE)[1].split(), cwd=tmp_path)
    (wheel,) = tmp_path.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {"mmdn/service/worker/service.py", "mmdn/service/app/migrations/env.py"} <= set(archive.namelist())
        assert {name.partition("/")[0] for name in archive.namelist() if ".dist-info/" not in name} == {"mmdn"}
        assert sum(name.endswith(".so") for name in archive.namelist()) == 1


def test_a_machine_without_a_compiler_gets_the_same_one_everywhere():
    assert SPARE_COMPILER in DOCKERFILE and SPARE_COMPILER in (ROOT / "Makefile").read_text()


def test_no_health_check_is_disabled_since_compose_cannot_wait_for_such_a_service():
    services = yaml.safe_load(COMPOSE)["services"]
    assert not [name for name, service in services.items() if service.get("healthcheck", {}).get("disable")]


def test_no_secret_has_a_default_and_only_the_api_is_published():
    uses = re.findall(r"\$\{\w*PASSWORD(..)", COMPOSE)
    assert len(uses) >= 4 and set(uses) == {":?"}
    services = yaml.safe_load(COMPOSE)["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert services["postgres"]["volumes"]
    # Either of these would keep --scale from working, or let workers share files.
    assert not {"container_name", "volumes"} & set(services["worker"])
