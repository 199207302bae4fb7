"""Redraws the manual's plots in docs/images from its own examples: `python -m tests.clients.plots [PAGE...]`."""

import contextlib
import io
import shlex
import sys
import tempfile
from pathlib import Path

from matplotlib import pyplot
from PIL import Image

import mmdn
from app.cli import main as run_command
from mmdn.results.looks import GREY
from mmdn.results.plot import plot_front
from tests.page.pictures import save_small
from tests.support.manual import ROOT, blocks, run_python

WIDTH = 640


def render(axes):
    picture = io.BytesIO()
    axes.figure.savefig(picture, format="png", dpi=200)
    return picture


def draw_result(page):
    return render(run_python(page)["result"].plot())


def draw_both_runs(page):
    names = run_python(page)
    axes = names["result"].plot(label="Gone on from there")
    names["first"].plot(label="300 evaluations", ax=axes)
    return render(axes)


def draw_formulas(page):
    Path("can.yaml").write_text(blocks(page, "yaml")[0], encoding="utf-8")
    return render(mmdn.solve("can.yaml", seed=1).plot())


def draw_catalogue(page):
    names = run_python(page)
    _, axes = pyplot.subplots(figsize=(6.4, 3.2), layout="constrained")
    for motor in names["motors"]:
        place = motor["cost"], motor["efficiency"]
        axes.scatter(*place, color=GREY)
        axes.annotate(motor["Model"], place, xytext=(7, -3), textcoords="offset points")
    names["result"].plot(ax=axes)
    axes.margins(0.15)
    return render(axes)


def draw_price_of_safety(page):
    return io.BytesIO(plot_front(run_python(page)["result"], "png"))


def draw_campaign(page):
    names = {}
    exec(blocks(page, "python")[0], names)  # The others need a service.
    return render(names["campaign"].result().plot())


def draw_what_if(page):
    names = {}
    for code in blocks(page, "python")[:2]:  # A later one needs a service.
        exec(code, names)
    return render(names["ax"])


def draw_study(page):
    run_command([*shlex.split(blocks(page, "sh")[0])[1:], "--processes=1"])
    return Path("mmdn-study/plot.png")


DRAWINGS = {
    "reading": draw_both_runs,
    "problems": draw_formulas,
    "one-objective": draw_result,
    "plans": draw_result,
    "linear": draw_result,
    "large": draw_result,
    "tolerances": draw_price_of_safety,
    "tables": draw_catalogue,
    "costly": draw_result,
    "campaigns": draw_campaign,
    "studies": draw_study,
    "library": draw_what_if,
}


def main(names):
    pyplot.switch_backend("agg")
    for name in names or DRAWINGS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            Path("examples").symlink_to(ROOT / "examples")
            picture = Image.open(DRAWINGS[name](f"docs/{name}.md")).convert("RGB")
        picture.thumbnail((WIDTH, WIDTH), Image.Resampling.BOX)
        save_small(picture, f"{name}.png")


if __name__ == "__main__":
    main(sys.argv[1:])
