"""Headless Chromium that reaches this machine's loopback and nothing else."""

import os
import shutil

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
ARGUMENTS = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def chromium():
    """For one module only, since Playwright occupies this thread's event loop while it runs."""
    path = os.environ.get("SEMIPATH_TEST_CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "Chromium is not on the PATH, and SEMIPATH_TEST_CHROMIUM does not name it"
        )
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=ARGUMENTS)


@pytest.fixture
def page(chromium):
    with chromium.new_context(viewport={"width": 1400, "height": 900}) as context:
        context.set_default_timeout(120_000)
        yield context.new_page()
