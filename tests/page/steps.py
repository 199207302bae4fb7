"""What a user does on the page, and what they then see."""

import re

from playwright.sync_api import expect

from tests.support.deployment import finished, wait_until

DROP = """(files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, bytes] of files) dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


def solved(service, **request):
    return finished(service.client, service.client.post("/v1/jobs", json=request).json())


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def tick(page, name):
    page.get_by_role("radio", name=name, exact=True).check()


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()
    return page.get_by_role("tabpanel")


def add_filter(page, name):
    page.get_by_label("Another quantity to filter by").select_option(label=name)
    button(page, "Add filter").click()


def expect_status(page, status):
    """A job that succeeded may be called by its outcome instead."""
    expect(page.locator(f".heading [data-status={status}], .heading .badge.{status}").first).to_be_visible()


def open_result(page, service, job, state=""):
    page.goto(f"{service.url}/#/jobs/{job['id']}{state}")
    expect(page.locator(".design")).to_contain_text("Objectives")
    return service.client.get(job["links"]["result"]).json()


def shown_job(page, service, other_than="none"):
    page.wait_for_url(re.compile(rf"#/jobs/(?!{other_than})\w+$"))
    return service.client.get(f"/v1/jobs/{page.url.rpartition('/')[2]}").json()


def expect_design(page, f):
    cells = page.locator(".design").get_by_role("region", name="Objectives").locator(".number")
    wait_until(lambda: cells.evaluate_all("cells => cells.map(cell => Number(cell.title))") == list(f))


def markers(page, layer):
    return page.locator(".front .scatterlayer .trace").nth(layer).locator(".point")


def drawn(page, layer):
    """What Plotly was given for the layer of this name, and for the axes."""
    find = """(name) => {
        const plot = document.querySelector(".front .plot");
        return plot?.data && [plot.data.find((trace) => trace.name === name), plot.layout];
    }"""
    return wait_until(lambda: (found := page.evaluate(find, layer)) and found[0] and found)


def centre(locator):
    box = wait_until(locator.bounding_box)
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag(page, x, y, by_x, by_y):
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + by_x, y + by_y, steps=3)
    page.mouse.up()


def downloaded(page, label):
    page.locator(".menu summary").click()
    with page.expect_download() as download:
        button(page, label).click()
    return download.value.path().read_text("utf-8")


def small_settings(page):
    page.get_by_text("Settings").click()
    for label, value in {"Points, μ": "20", "Generations": "10", "Newton iterations": "2"}.items():
        page.get_by_label(label).fill(value)


def drop(page, name, content, others=()):
    page.evaluate(DROP, [[name, list(content)] for name, content in [*others, (name, content)]])
