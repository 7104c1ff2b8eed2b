"""The page in a real browser. It is no part of the default tests: run `scripts/browser`."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from scripts.shops.made_up import Plan
from tests.report.runs import HOSTILE, figures, tried
from watchlearn.leader.report.page import render
from watchlearn.leader.report.story import Story


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("WATCHLEARN_BROWSER") or shutil.which("chromium")
    assert path, "install chromium, or name a browser of its family in WATCHLEARN_BROWSER"
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path)
        yield launched
        launched.close()


@pytest.fixture(scope="module", params=[1, 4], ids=["shop", "chain"])
def report(request, tmp_path_factory):
    plan = Plan(goods=3, stores=request.param, promotions=0.1, missing=0.05, short=0.05, history=10)
    _, run = tried(plan, goods=HOSTILE[:3] * request.param)
    path = tmp_path_factory.mktemp("report") / "page.html"
    path.write_text(render(run), "utf-8")
    return path.as_uri(), Story(run).model.estimate


@pytest.fixture
def page(browser, report):
    """Offline, on a phone. Whatever it logs, alerts or fetches fails the test."""
    context, events = browser.new_context(offline=True, viewport={"width": 375, "height": 700}), []
    opened = context.new_page()
    for event in ("console", "pageerror", "dialog", "request"):
        opened.on(event, lambda what: events.append(getattr(what, "url", what)))
    opened.goto(report[0])
    yield opened
    context.close()
    assert events == [report[0]]


def shown(page, selector):
    return figures(page.locator(f"#what-if {selector}").all_inner_texts())


def test_a_changed_price_brings_pythons_prediction(page, report):
    _, found = report
    assert shown(page, "#total-profit") == pytest.approx([found.payoff], abs=0.51)
    price = found.price.reshape(-1, 3).copy()
    wanted = round(1.07 * price[:, 1].mean(), 2)
    price[:, 1] *= wanted / price[:, 1].mean()
    predicted = found.what_if(price.ravel())
    page.locator("input").nth(1).fill(str(wanted))
    assert shown(page, ".sales") == pytest.approx(predicted.action.reshape(-1, 3).sum(axis=0), abs=0.51)
    assert shown(page, "#total-profit") == pytest.approx([predicted.payoff], abs=0.51)
    assert shown(page, "#total-gain") == pytest.approx([predicted.gain], abs=0.51)


def test_a_wild_or_empty_price_is_flagged_and_reset(page):
    total, field, doubt = (
        page.locator("#total-profit"),
        page.locator("input").first,
        page.locator(".doubt").first,
    )
    before = total.inner_text()
    field.fill("900")
    field.press("Enter")
    expect(doubt).to_have_text("far from any seen")
    field.fill("")
    expect(doubt).to_have_text("give 0 or more")
    expect(total).to_have_text("–")
    page.get_by_role("button", name="Reset").click()
    expect(total).to_have_text(before)


def test_names_are_text_and_the_page_fits_a_phone(page):
    assert page.locator("#what-if tbody th").all_inner_texts() == HOSTILE[:3]
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_without_scripts_only_the_what_if_is_gone(browser, report):
    context = browser.new_context(java_script_enabled=False)
    page = context.new_page()
    page.goto(report[0])
    assert page.get_by_role("heading", name="The profit curve").is_visible()
    assert not page.locator("#what-if").is_visible()
    context.close()
