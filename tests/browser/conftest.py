"""A real Chromium. Without one, the tests of this folder are skipped, and `scripts/test` says so."""

import os
import shutil

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="session")
def browser():
    path = os.environ.get("WATCHLEARN_BROWSER") or next(filter(None, map(shutil.which, NAMES)), None)
    if not path:
        pytest.skip("no browser: install chromium, or name one of its family in WATCHLEARN_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """On a phone. A script's error, a blocked script or an alert fails the test."""
    context, events = browser.new_context(viewport={"width": 390, "height": 800}), []
    context.set_default_timeout(60_000)
    opened = context.new_page()
    opened.on("pageerror", events.append)
    opened.on("dialog", events.append)
    opened.on("console", lambda message: "status of 4" in message.text or events.append(message.text))
    yield opened
    context.close()
    assert events == []
