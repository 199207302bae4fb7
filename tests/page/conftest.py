import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.page.problems import CONSTRAINED, SMALL
from tests.page.steps import solved
from tests.support.deployment import Deployment

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--disable-gpu-compositing",
    "--use-angle=swiftshader",  # WebGL without a GPU.
    "--enable-unsafe-swiftshader",
]
PATIENCE_MS = 90_000


@pytest.fixture(scope="session")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("These tests need chromium on PATH.")
    return program


@pytest.fixture(scope="session")
def profile(tmp_path_factory):
    """With a folder of its own the browser keeps Plotly compiled, which otherwise takes much of each test."""
    return tmp_path_factory.mktemp("profile")


# Not for the whole session: while Playwright runs, its event loop keeps other tests from starting their own.
@pytest.fixture(scope="module")
def browser(chromium, profile):
    shutil.rmtree(profile / "Default" / "Local Storage", ignore_errors=True)
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        context = playwright.chromium.launch_persistent_context(
            profile,
            executable_path=chromium,
            args=FLAGS,
            viewport={"width": 1280, "height": 900},
            reduced_motion="reduce",
            permissions=["clipboard-read", "clipboard-write"],
        )
        context.set_default_timeout(PATIENCE_MS)
        yield context
        context.close()


@pytest.fixture(scope="session")
def deployment(chromium, tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("page"), auth="off", trust_python=True) as deployment:
        yield deployment


@pytest.fixture(scope="session")
def service(deployment):
    """All files share it, so a test must expect the jobs and problems of others."""
    return deployment.serve()


@pytest.fixture(scope="session")
def constrained(service):
    return solved(service, problem=CONSTRAINED, **SMALL)


@pytest.fixture
def page(browser, service):
    """A new tab. An error in its console fails the test, and a breach of the security policy is one."""
    page, errors = browser.new_page(), []

    def logged(message):
        refusal = "status of 4" in message.text and "/v1/" in message.location["url"]
        if message.type == "error" and not refusal:
            errors.append(message.text)

    page.on("console", logged)
    page.on("pageerror", lambda error: errors.append(error.stack))
    yield page
    page.close()
    assert errors == []
