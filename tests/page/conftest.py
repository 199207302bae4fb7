import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.page.problems import CONSTRAINED, SMALL
from tests.page.steps import solved
from tests.support.deployment import Deployment

_UNUSED_FEATURES = [
    # The address bar's pop-ups, which are pages with a process of their own, and a process in reserve.
    "WebUIOmniboxPopup",
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxFullPopup",
    "PreloadTopChromeWebUI",
    "SpareRendererForSitePerProcess",
    # This list replaces Playwright's. These of its entries keep the browser steady, and away from other hosts.
    "AimEnabled",
    "AvoidCorsURLLoaderRestartOnRedirect",
    "AvoidUnnecessaryBeforeUnloadCheckSync",
    "DestroyProfileOnBrowserClose",
    "HttpsFirstBalancedModeAutoEnable",
    "HttpsUpgrades",
    "LensOverlay",
    "MediaRouter",
    "NetworkTimeServiceQuerying",
    "OptimizationHints",
    "PaintHolding",
    "PreconnectToSearch",
    "ThirdPartyStoragePartitioning",
]
FLAGS = [
    f"--disable-features={','.join(_UNUSED_FEATURES)}",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--disable-gpu-compositing",
    "--disable-gpu-rasterization",
    "--disable-accelerated-2d-canvas",
    "--process-per-site",
    "--use-angle=swiftshader",  # WebGL without a GPU.
    "--enable-unsafe-swiftshader",
]
PATIENCE_MS = 90_000


@pytest.fixture(scope="package")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("These tests need chromium on PATH.")
    return program


# Not for the whole session: while Playwright runs, its event loop keeps other tests from starting their own.
@pytest.fixture(scope="package")
def browser(chromium, tmp_path_factory):
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        context = playwright.chromium.launch_persistent_context(
            tmp_path_factory.mktemp("profile"),
            executable_path=chromium,
            args=FLAGS,
            viewport={"width": 1280, "height": 900},
            reduced_motion="reduce",
            permissions=["clipboard-read", "clipboard-write"],
        )
        context.set_default_timeout(PATIENCE_MS)
        yield context
        context.close()


@pytest.fixture(scope="package")
def deployment(chromium, tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("page"), auth="off", trust_python=True) as deployment:
        yield deployment


@pytest.fixture(scope="package")
def service(deployment):
    """All files share it, so a test must expect the jobs and problems of others."""
    return deployment.serve()


@pytest.fixture(scope="package")
def constrained(service):
    return solved(service, problem=CONSTRAINED, **SMALL)


@pytest.fixture(scope="package")
def first_tab(browser, service):
    """Keeps the site's process alive, and Plotly compiled in it, which otherwise takes much of each test."""
    tab = browser.pages[0]
    tab.goto(f"{service.url}/healthz")
    return tab


@pytest.fixture
def page(browser, first_tab):
    """A new tab. An error in its console fails the test, and a breach of the security policy is one."""
    first_tab.evaluate("localStorage.clear()")
    with browser.expect_page() as opened:
        first_tab.evaluate("void window.open()")  # `new_page` would start a process just for the blank page.
    page, errors = opened.value, []

    def logged(message):
        refusal = "status of 4" in message.text and "/v1/" in message.location["url"]
        if message.type == "error" and not refusal:
            errors.append(message.text)

    page.on("console", logged)
    page.on("pageerror", lambda error: errors.append(error.stack))
    yield page
    page.close()
    assert errors == []
