"""A shop owner's whole routine, on a phone, with nothing but the browser."""

import csv

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.app.client import running
from tests.app.shop import export
from watchlearn.leader import read_run

TITLES = "Date,Thing,Pieces moved,Each"


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    folder = tmp_path_factory.mktemp("app")
    with running(folder) as (_, link):
        yield folder, link


def press(page, name, role="button"):
    """By keyboard. No page may scroll sideways."""
    with page.expect_navigation():
        page.get_by_role(role, name=name, exact=True).first.press("Enter")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def drop(page, label, data):
    with page.expect_navigation():
        page.get_by_label(label).set_input_files(
            {"name": "sales.csv", "mimeType": "text/csv", "buffer": data}
        )


def drag(page, label, data):
    """As from a file manager."""
    carry = "text => { const d = new DataTransfer(); d.items.add(new File([text], 'sales.csv')); return d }"
    with page.expect_navigation():
        page.get_by_text(label).dispatch_event(
            "drop", {"dataTransfer": page.evaluate_handle(carry, data.decode())}
        )


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).press("Enter")
    return list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))


def test_from_the_first_export_to_the_last_choice(page, app):
    folder, link = app
    page.goto(link)
    assert "token" not in page.url

    drag(page, "An export of past sales", export(range(-30, 0), titles=TITLES))
    page.get_by_label("The price of one").select_option("")
    press(page, "Read it again")
    expect(page.get_by_role("alert")).to_contain_text("Choose the column for: the price")
    page.get_by_label("The price of one").select_option("Each")
    press(page, "Read it again")
    press(page, "That is right: go on")

    page.get_by_label("Cost of a unit: Tea").fill("cheap")
    page.get_by_label("Cost of a unit: Pie").fill("2,00")
    press(page, "Save the goods")
    expect(page.get_by_label("Cost of a unit: Tea")).to_be_focused()
    page.keyboard.press("Control+a")
    page.keyboard.type("0.5")
    press(page, "Save the goods")
    press(page, "Go on to the advice", "link")
    expect(page.locator("h1")).to_contain_text("Try the new prices for")

    press(page, "What if", "link")
    gain = page.locator(".tiles .value").first.inner_text()
    page.get_by_label("Price of Tea").fill("3,1")
    press(page, "Work it out")
    assert page.locator(".tiles .value").first.inner_text() != gain

    press(page, "This week", "link")
    page.get_by_label("Weeks to test").fill("3")
    page.get_by_label("First day").fill("2026-01-05")
    press(page, "Start the trial")
    page.get_by_label("Promotion: Pie").press("Space")
    page.get_by_label("Your own price: Pie").fill("3,80")
    press(page, "Save the plan")

    page.get_by_text("Make an import file for").press("Enter")
    page.get_by_label("Your till", exact=False).first.select_option("woocommerce")
    drop(
        page,
        "export of products",
        b"ID,Type,SKU,Name,Regular price\n7,simple,t1,Tea,3.00\n8,simple,p1,Pie,4.00\n",
    )
    till = {row["ID"]: float(row["Regular price"]) for row in downloaded(page, "Download for WooCommerce")}
    price = [float(row["price"]) for row in downloaded(page, "Download as CSV")]
    assert till["8"] == price[1] == 3.8

    drop(page, "export of sales", export([0], price, TITLES))
    page.get_by_role("button", name="Record it").dblclick()
    expect(page.locator("h1")).to_have_text("Keep testing: week 2 of 3 is next", timeout=60_000)

    price = [float(row["price"]) for row in downloaded(page, "Download as CSV")]
    good = export([1], price, TITLES)
    drop(page, "export of sales", good.replace(b",Tea,", b",Tea,10"))
    expect(page.locator(".caution")).to_contain_text("Tea")
    assert len(read_run(folder / "shop.jsonl").rounds) == 1
    press(page, "Record it all the same")
    drop(page, "export of sales", good)
    expect(page.locator("h1")).to_have_text("Replace what is recorded for week 2?")
    press(page, "Replace it")

    press(page, "Costs and rules", "link")
    page.get_by_text("Paste costs from a spreadsheet").press("Enter")
    page.get_by_label("Copy two columns").fill("Tea\t0,55")
    press(page, "Save the pasted costs")
    press(page, "This week", "link")
    drop(
        page,
        "export of sales",
        export([2], [float(row["price"]) for row in downloaded(page, "Download as CSV")], TITLES),
    )
    press(page, "Record it")
    expect(page.get_by_role("heading", level=2).filter(has_text="Go back")).to_be_visible()
    run = read_run(folder / "shop.jsonl")
    assert [float(row["price"]) for row in downloaded(page, "Download as CSV")] == run.result.price.tolist()

    page.get_by_label("More weeks").fill("2")
    press(page, "Extend the trial")
    press(page, "Weeks", "link")
    expect(page.locator(".worth")).to_contain_text("against keeping the old prices")
    press(page, "Week 3", "link")
    press(page, "Void week 3")

    run = read_run(folder / "shop.jsonl")
    assert [seen.state for seen in run.rounds] == ["answered", "answered", "void"]
    assert run.rounds[0].context["promo"].tolist() == [0, 1] and run.rounds[1].action[0] < 2000
    assert run.result.max_rounds == 5 and np.allclose(run.game.cost.linear, [0.55, 2])


def test_the_cafe_needs_no_file(page, app):
    folder, link = app
    page.goto(link.replace("/?", "/runs?"))
    for name in ("Practise on a café", "That is right: go on"):
        press(page, name)
    press(page, "Go on to the advice", "link")
    for name in ("Start the trial", "Let the café trade this week", "Record it"):
        press(page, name)
    expect(page.locator("h1")).to_contain_text("week 2 of")
    assert len(read_run(folder / "practice-cafe" / "shop.jsonl").rounds) == 1
