"""The report as its reader uses it: offline, on a phone, by keyboard and on paper."""

import numpy as np
import pytest

from scripts.shops.made_up import Plan
from tests.report.runs import HOSTILE, figures, tried
from watchlearn.leader.report.page import page as written
from watchlearn.leader.report.story import Story

GOODS = [*HOSTILE[:3], "Crème brûlée", *(f"good {i}" for i in range(28))]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    _, run = tried(Plan(goods=len(GOODS), stores=2, off=0.25), 8, goods=GOODS * 2)
    path, story = tmp_path_factory.mktemp("report") / "page.html", Story(run)
    path.write_text(written(story), "utf-8")
    return path.as_uri(), story.model.estimate


def shown(page, name):
    return figures([page.locator(f"#what-if-{name}").inner_text()])[0]


def fits(page, width):
    """Whether neither the page nor any table scrolls sideways."""
    overflow = (
        "[...document.querySelectorAll('html, .scroll')].some((one) => one.scrollWidth > one.clientWidth)"
    )
    return not page.evaluate(overflow) and page.evaluate("document.documentElement.clientWidth") == width


def test_the_report(page, report):
    address, found = report
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(address)
    listing = page.locator(".listing").first
    names = listing.locator("tbody th")
    gains = {good["good"]: good["payoff"] - good["start_payoff"] for good in found.by_good}
    assert names.all_inner_texts() == sorted(gains, key=gains.get, reverse=True)[:15]
    for _ in range(2):
        listing.get_by_role("button", name="Gain a round").press("Enter")
    assert gains[names.first.inner_text()] == pytest.approx(min(gains.values()), abs=0.5)
    listing.get_by_label("Find a good").fill("creme")
    assert names.all_inner_texts() == ["Crème brûlée"]
    listing.get_by_label("Find a good").fill("<")
    assert sorted(names.all_inner_texts()) == sorted(HOSTILE[:3])

    assert shown(page, "gain") == figures([page.locator(".tiles .value").first.inner_text()])[0]
    price, own = found.price.copy(), np.array(GOODS * 2) == GOODS[1]
    wanted = round(0.93 * price[own].mean(), 2)
    price[own] *= wanted / price[own].mean()
    predicted, field = found.what_if(price), page.locator("#what-if input")
    page.locator("#what-if select").select_option(index=1)
    field.fill(str(wanted).replace(".", ","))
    assert shown(page, "sales") == pytest.approx(predicted.action[own].sum(), rel=2e-3)
    assert shown(page, "gain") == pytest.approx(predicted.gain, abs=1)
    assert "95%" in page.locator("#what-if-interval").inner_text()
    field.fill("900")
    assert field.get_attribute("aria-invalid") == "true" and page.inner_text("#what-if-gain") == "–"
    assert "limits" in page.inner_text("#what-if-range")
    page.get_by_role("button", name="Reset").press("Enter")
    assert shown(page, "change") == 0

    assert page.get_by_role("columnheader", name="New profit").is_visible() and fits(page, 390)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 990})  # the printed part of A4
    assert page.get_by_role("columnheader", name="New profit").is_visible() and fits(page, 700)
    assert fetched == [address]


def test_without_scripts_every_good_is_listed(browser, report):
    context = browser.new_context(java_script_enabled=False)
    page = context.new_page()
    page.goto(report[0])
    assert page.locator(".listing").first.locator("tbody tr:visible").count() == len(GOODS)
    assert not page.locator("#what-if").is_visible()
    context.close()
