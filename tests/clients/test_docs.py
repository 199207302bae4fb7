"""The README's and the manual's first steps work as printed, and their links lead somewhere."""

import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def run_shell(script, service, folder):
    """What the script prints. Any error reply of the service fails it."""
    (folder / "examples").symlink_to(ROOT / "examples")
    script = script.replace("localhost:8000", service.url).replace("curl ", "curl --fail ")
    return subprocess.check_output(["bash", "-euo", "pipefail", "-c", script], cwd=folder, text=True, timeout=120)


def test_the_readmes_job_gives_a_front_and_its_distance(service, tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    (script,) = [block for block in blocks if "curl" in block]
    delta2 = float(run_shell(script, service, tmp_path).removeprefix('"delta2":'))
    front = pd.read_csv(tmp_path / "front.csv")
    assert len(front) == 100 and 0 < delta2 < 0.006
    assert (np.sqrt(front["f1"]) + np.sqrt(front["f2"])).to_numpy() == pytest.approx(np.sqrt(8), abs=1e-3)


def test_the_apis_examples_run(service, tmp_path):
    script = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL))
    # Short runs, and an upload that is quick to try, are enough for these.
    script = script.replace('"zdt1", "mu"', '"zdt1", "n1": 20, "n2": 0, "mu"').replace('"n1": 0', '"n1": 0, "n2": 0')
    printed = run_shell(script.replace("controller.py", "spring.json"), service, tmp_path)
    assert "event: end" in printed and '"method":"weights"' in printed and '"status":"ready"' in printed
    assert (tmp_path / "result.csv").read_text().count("\n") > 1


def test_the_librarys_examples_run_and_print_what_is_shown(service, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    page, names = (ROOT / "docs/library.md").read_text(), {}
    first, *others = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(first, names)
    for code in others:  # One short round is enough for these.
        exec(code.replace("http://localhost:8000", service.url).replace("mu=40", "mu=40, n1=10, n2=2"), names)
    pyplot.close("all")

    def words(text):
        return " ".join(re.sub(r"(?:[0-9]e-|[-+.,0-9…])+", " ", text).split())

    (shown,) = re.findall(r"```text\n(.*?)```", page, re.DOTALL)
    assert words(shown) in words(capsys.readouterr().out)
    assert (names["spheres"].f.shape, names["spheres"].stop_reason) == ((50, 2), "converged")
    assert names["light"].f[:, 0].max() < 20.001 and len(names["remote"].f) == 40


def test_the_command_lines_local_examples_run(command):
    Path("examples").symlink_to(ROOT / "examples")
    page = (ROOT / "docs/cli.md").read_text()
    lines = [line for line in re.findall(r"^mmdn run (.*)", page, re.MULTILINE) if "--url" not in line]
    assert lines
    for line in lines:
        problem, *flags = shlex.split(line)
        code, _, err = command(problem, "--n1=30", *flags, "--mu=20", "--n2=0", "--seed=1")
        assert code == 0, err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], path
