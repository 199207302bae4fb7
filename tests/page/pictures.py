"""Remakes the manual's screenshots in docs/images: `python -m tests.page.pictures`."""

import io
import re
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from tests.page.conftest import FLAGS, PATIENCE_MS
from tests.page.steps import button, markers, open_tab, tick
from tests.support.deployment import Deployment

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def palette_of(picture):
    """The commonest colours exactly, or the backgrounds would be tinted, and then a spread of the rest."""
    commonest = sorted(picture.getcolors(picture.width * picture.height), reverse=True)[:32]
    rest = picture.quantize(224, Image.Quantize.MAXCOVERAGE).getpalette()
    palette = Image.new("P", (1, 1))
    palette.putpalette([level for _, colour in commonest for level in colour] + rest)
    return palette


def save_small(picture, name):
    """In 256 colours, which take a third of the bytes."""
    picture.quantize(palette=palette_of(picture), dither=Image.Dither.NONE).save(IMAGES / name, optimize=True)


def save(page, name, first="body", last=None):
    """From the top of `first` to the foot of `last`."""
    page.mouse.move(0, 0)
    page.evaluate("document.activeElement.blur(); scrollTo(0, 0)")
    page.wait_for_timeout(500)
    top, foot = (page.locator(part).first.bounding_box() for part in (first, last or first))
    y = max(top["y"] - 8, 0)
    clip = {"x": max(top["x"] - 8, 0), "y": y, "width": top["width"] + 16, "height": foot["y"] + foot["height"] + 8 - y}
    picture = Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True))).convert("RGB")
    save_small(picture, name)


def walk(page, url):
    page.goto(url)
    tick(page, "Formulas")
    button(page, "Heat sink").click()
    expect(page.get_by_label("constraint formula").first).to_have_value("pressure <= 40")
    save(page, "form.png", last="form")

    page.get_by_text("Settings").click()
    page.get_by_label("Seed").fill("1")
    button(page, "Run").click()
    page.get_by_label("Colour", exact=True).select_option(label="height")
    expect(page.locator(".gains")).to_be_visible()
    expect(markers(page, 0)).to_have_count(100)
    save(page, "page.png", last=".explorer > .stack > :nth-child(2)")

    for design in 42, 45, 48:
        button(page.get_by_role("table", name="Designs"), f"Shortlist design {design}").click()
    save(page, "table.png", ".tabbed")
    open_tab(page, "Shortlist")
    save(page, "shortlist.png", ".tabbed", ".comparison tbody:nth-of-type(3)")

    open_tab(page, "What if")
    for fronts, (label, text) in enumerate({"Constraint 1": "pressure <= 80", "conductivity": "120"}.items(), 2):
        page.get_by_label(label, exact=True).fill(text)
        button(page, "Run and compare").click()
        expect(page.locator(".subject")).to_have_count(fronts)
        expect(page.locator(".legend label")).to_have_count(fronts)
    save(page, "what-if.png", last=".card.flush")


def show_report(page):
    """That of the example in docs/report.md, which is run as it stands there."""
    example = re.findall(r"```python\n(.*?)```", (IMAGES.parent / "report.md").read_text("utf-8"), re.DOTALL)[0]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        exec(example, {})
        page.goto(Path("can.html").resolve().as_uri())
        save(page, "report.png", "h1", "section:nth-of-type(2) .facts")


def main():
    expect.set_options(timeout=PATIENCE_MS)
    with (
        tempfile.TemporaryDirectory() as folder,
        Deployment(Path(folder), auth="off", concurrency=1) as deployment,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 860}, reduced_motion="reduce")
        page.set_default_timeout(PATIENCE_MS)
        walk(page, deployment.serve().url)
        show_report(page)


if __name__ == "__main__":
    main()
