"""`mmdn run` as a workbench: names, regions, parameters, other notations, observations and programs."""

import csv
import json
import sys
from importlib.metadata import version
from pathlib import Path

import psutil
import pytest

import mmdn
from app.cli import main
from app.cli.running.region import read_limits, region_field
from tests.support.deployment import is_gone, kill, wait_until

TOML = """\
name = "Lever"
variables = [{name = "a", lower = 0, upper = 1}]
objectives = [{name = "mass", formula = "a"}, {name = "life", formula = "top * sqrt(a)", sense = "max"}]
[definitions]
top = 2
"""
YAML = """\
variables:
  - {name: a, lower: 0, upper: 1}
objectives:
  - {name: mass, formula: aa}
  - {name: life, formula: sqrt(b)}
"""
WING = {
    "variables": [{"name": "span", "lower": 1, "upper": 2}],
    "outputs": ["drag"],
    "objectives": [{"name": "drag", "formula": "drag"}, {"name": "cost", "formula": "10 * span"}],
}


@pytest.mark.parametrize(
    ("texts", "lower", "upper"),
    [
        (["mass<=3"], [None, None], [3, None]),
        (["-2 < mass < 3.5", "1e3 ≤ life, hot"], [-2, 1000], [3.5, None]),
        (["3>=mass; mass>.5"], [0.5, None], [3, None]),
        (["mass >= 1 and mass <= 2"], [1, None], [2, None]),
        (["mass=1..2.5", "life, hot=:7"], [1, None], [2.5, 7]),
    ],
)
def test_a_region_as_engineers_write_it(texts, lower, upper):
    assert region_field(read_limits(texts), ["mass", "life, hot"]) == {"lower": lower, "upper": upper}


@pytest.mark.parametrize("text", ["mass", "mass=3", "mass<=3,5", "mass<=3kg", "<3", "mass=:", "1<mass>2", "Mass<1", ""])
def test_a_region_that_could_be_misread_is_refused(text):
    with pytest.raises(mmdn.InputError) as caught:
        region_field(read_limits([text]), ["mass", "life"])
    assert caught.value.field == "region"


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("--version", 0, f"mmdn {version('mmdn')}"),
        ("zdt1 --pop-size 40", 2, "--mu"),
        ("zdt1 --n_gen=40", 2, "--n1"),
        ("zdt1 --parameters load=2,5", 2, "as in load=2.5"),
        ("zdt1 --parameters load", 2, "as in load=2.5"),
        ("zdt1 --parameters load=2,size=1 load=3", 2, "'load' is given twice"),
    ],
)
def test_what_the_parser_answers_by_itself(command, capfd, arguments, code, words):
    with pytest.raises(SystemExit) as ended:
        command(*arguments.split())
    assert ended.value.code == code and words in "".join(capfd.readouterr()).splitlines()[-1]


def test_a_named_region_of_a_toml_file_with_another_parameter(command, place):
    Path("lever.toml").write_text(TOML)
    asked = ["--name=Short lever", "--parameters", "top=6", "--region", "life>=3", "mass<=0.64"]
    code, out, err = command("lever.toml", *place, *asked, "--mu=10", "--n1=10", "--seed=1", "--json=lever.json")
    assert code == 0 and out.startswith("Short lever: 10 points"), err
    result = mmdn.Result.load("lever.json")
    mass, life = result.f.T
    assert life == pytest.approx(6 * mass**0.5) and result.name == "Short lever"
    assert (mass.min(), mass.max()) == pytest.approx((0.25, 0.64), abs=0.03)

    assert (
        command("lever.toml", *place, "--start=lever.json", "--n1=0", "--n2=0", "--mu=10", "--json=same.json")[0] == 0
    )
    assert sorted(mmdn.Result.load("same.json").x[:, 0]) == pytest.approx(sorted(mass))


def test_a_population_is_refined_without_the_survey(command, place):
    Path("lever.toml").write_text(TOML)
    Path("own.csv").write_text("a\n" + "".join(f"{(row / 11) ** 3}\n" for row in range(12)))
    code, out, err = command("lever.toml", *place, "--no-survey", "--start=own.csv", "--n1=0", "--json=lever.json")
    assert code == 0, err
    result = mmdn.Result.load("lever.json")
    assert len(result.f) == 12 and [stage.name for stage in result.stages] == ["search", "newton"]
    assert result.stages[1].metrics.hypervolume > result.stages[0].metrics.hypervolume and "MMD-Newton" in out


def test_every_mistake_of_a_file_is_told_with_its_line(command, capfd):
    Path("lever.yaml").write_text(YAML)
    code, _, err = command("lever.yaml")
    assert code == 2 and "2 mistakes" in err
    assert "lever.yaml:4: Unknown name 'aa'" in err and "lever.yaml:5: Unknown name 'b'" in err
    assert main(["study", "lever.yaml"]) == 2 and capfd.readouterr().err == err


def test_a_plan_is_filled_in_and_gives_a_predicted_front(command, place):
    Path("wing.json").write_text(json.dumps(WING))
    code, out, err = command(
        "wing.json", *place, "--suggest=6", "--suggestions=runs.csv", "--plot=none.svg", "--seed=1"
    )
    assert code == 0 and "no front yet" in out, err
    header, *rows = csv.reader(Path("runs.csv").read_text().splitlines())
    assert header == ["span", "drag"] and [drag for _, drag in rows] == [""] * 6

    Path("runs.csv").write_text("span,drag\n" + "".join(f"{span},{4 / float(span)}\n" for span, _ in rows))
    code, out, err = command(
        "wing.json", *place, "--observations=runs.csv", "--suggest=2", "--mu=10", "--csv=front.csv"
    )
    assert code == 0, err
    for words in "predicted points", "Error when left out", "Best observed row", "Suggestion", "6 rows: 6 feasible":
        assert words in out
    for row in csv.DictReader(Path("front.csv").read_text().splitlines()):
        assert float(row["predicted drag"]) == pytest.approx(4 / float(row["span"]), rel=0.1)


def test_a_program_gives_the_outputs_and_the_same_command_resumes(command):
    Path("wing.json").write_text(json.dumps(WING))
    Path("tunnel").write_text("#!/bin/sh\necho run >> ../../calls\necho '{\"drag\": 3}'\n")
    Path("tunnel").chmod(0o755)
    asked = ["--command=./tunnel", "--max-evaluations=6", "--no-models", "--mu=3", "--timeout=60", "--workers=2"]
    for _ in range(2):
        code, _, err = command("wing.json", *asked, "--log=all.csv", "--runs=here", "--csv=front.csv", "--seed=1")
        assert code == 0, err
        assert Path("calls").read_text().count("run") == len(Path("all.csv").read_text().splitlines()) - 1 == 6
    assert "drag" in Path("front.csv").read_text() and "predicted" not in Path("front.csv").read_text()


def test_sigterm_ends_the_programs_too(tmp_path):
    (tmp_path / "wing.json").write_text(json.dumps(WING))
    arguments = [sys.executable, "-m", "app.cli", "run", "wing.json", "--command=sleep 1000", "--no-models"]
    process, family = psutil.Popen(arguments, cwd=tmp_path), []
    try:
        family = wait_until(lambda: [child for child in process.children(True) if child.name() == "sleep"])
        process.terminate()
        assert process.wait(60) == 130
        wait_until(lambda: all(map(is_gone, family)), 20)
    finally:
        kill([process, *family])
