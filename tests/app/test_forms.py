"""The forms change the same files that the commands read, and show the product's own figures."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.app.shop import GAME, GOODS, begun, contents, export, stocked
from watchlearn.leader import estimate, load_game, pricing_game, read_run, solve
from watchlearn.leader.app.visit import typed_number, written
from watchlearn.leader.report.wording import amounts


def test_costs_are_saved_in_place_with_all_else_kept(owner, folder):
    stocked(folder, GOODS.replace(",", ";").replace(".", ","))
    fields = {
        "unit_cost/Pie": "2.25",
        "not_above/Tea": "Pie",
        "new-good": "Bun",
        "new-price": "1,5",
        "new-unit_cost": "1",
    }
    assert "Your changes are saved" in owner.send(owner.get("/goods"), "goods", fields).text
    game = load_game(folder / "game.toml")
    assert game.goods == ("Tea", "Pie", "Bun") and game.cost.linear.tolist() == [0.5, 2.25, 1]
    assert (folder / "goods.csv").read_text().splitlines()[1] == "Tea;3,00;2,00;4,00;0,50;Lee;Pie"
    assert (folder / "game.toml").read_text() == GAME


@pytest.mark.parametrize(
    ("do", "field", "text", "said"),
    [
        ("goods", "unit_cost/Pie", "two", "is not a number"),
        ("goods", "unit_cost/Pie", "1,250", "could be 1250 or 1.25"),
        ("goods", "min_price/Pie", "6", "The lowest price 6.0 is above the highest price 5.00"),
        ("goods", "not_above/Tea", "Pye", "did you mean 'Pie'"),
        ("paste", "paste", "Tea\t1\nPye\t2", "Line 2: There is no good “Pye”"),
        ("rules", "max_move", "0.001", "is below step"),
        ("rules", "closed", "Sat Son", "the weekdays without trade"),
        ("rules", "tax", "much", "is not a number"),
    ],
)
def test_an_error_stands_beside_its_field_and_changes_nothing(owner, folder, do, field, text, said):
    stocked(folder)
    before = contents(folder)
    page = owner.send(owner.get("/goods"), do, {field: text})
    assert list(page.errors) == [field] and said in page.errors[field]
    assert page.forms[do].get(field) == text or " ".join(text.split()) in page.text
    assert contents(folder) == before


def test_pasted_costs_serve_every_store(owner, folder):
    stocked(folder, "store,good,price,unit_cost\nA,Tea,3,\nA,Pie,4,\nB,Tea,3,\nB,Pie,4,\n")
    assert "Give your costs" in owner.get("/").text
    owner.send(
        owner.get("/goods"), "paste", {"paste": "Item\tCost\r\ntea\t0,40 €\r\nPie\t2\r\nPie (B)\t2.5\r\n"}
    )
    assert load_game(folder / "game.toml").cost.linear.tolist() == [0.4, 2, 0.4, 2.5]


def test_costs_may_come_a_few_at_a_time_and_a_tills_list_is_never_rewritten(owner, folder):
    products = "Handle,Title,Variant Price,Cost per item\nt,Tea,3.00,\np,Pie,4.00,\nb,Bun,1.00,\n"
    stocked(folder, products)
    assert (
        "2 goods still need a cost" in owner.send(owner.get("/goods"), "goods", {"unit_cost/Tea": "1"}).text
    )
    assert "Give your costs" in owner.get("/").text
    owner.send(owner.send(owner.get("/goods"), "paste", {"paste": "Pie 2,5"}), "costless")
    assert load_game(folder / "game.toml").cost.linear.tolist() == [1, 2.5]
    assert "start" in owner.get("/").forms and (folder / "goods.csv").read_text() == products


def test_rules_come_and_go_and_a_game_with_its_own_list_gets_a_table(owner, folder):
    listed = 'kind = "pricing"\ngoods = ["Tea", "Pie"]\nprice = { start = [3, 4], max = 9 }\n'
    (folder / "game.toml").write_text(listed + "cost = { linear = [1, 2] }\n")
    owner.send(owner.get("/goods"), "goods", {"unit_cost/Tea": "1.5"})
    owner.send(
        owner.get("/goods"), "rules", {"endings": ".49 or .99", "mean": "5", "tax": "20%", "closed": "Sun"}
    )
    game = load_game(folder / "game.toml")
    assert game.cost.linear.tolist() == [1.5, 2] and game.tax.tolist() == [0.2, 0.2] and game.shop.closed
    allowed = [game.limits.allows(np.array(price)) for price in ([2.99, 3.99], [3.1, 3.99], [3.49, 3.99])]
    assert allowed == [True, False, False]
    owner.send(owner.get("/goods"), "rules", {"endings": "anything", "mean": ""})
    assert load_game(folder / "game.toml").limits.allows(np.array([3.1, 8]))


def test_the_what_if_is_the_products_own_and_keeps_to_the_limits(owner, folder):
    stocked(folder)
    found = estimate(folder / "game.toml", folder / "history.csv")
    for start, pie in (("old", 4.0), ("new", found.price[1])):
        predicted = found.what_if([2.75, pie])
        gain, within = amounts([predicted.gain], predicted.gain_interval)
        assert (
            " ".join(f"{gain} 95%: {within}".split())
            in owner.get(f"/what-if?from={start}&price/Tea=2,75").text
        )
    page = owner.get("/what-if?price/Tea=4.5")
    assert page.errors == {"price/Tea": "Your highest price is 4.00."} and "Gain a week" not in page.text


def test_commands_and_browser_take_turns(owner, folder):
    study, price = begun(folder)
    study.tell([500, 1300])
    owner.send(owner.get("/"), "ask")
    page = owner.send(owner.get("/"), "plan", {"pin/Pie": "3,5", "promo/Pie": "1"})
    assert "Check the prices for week 2, from Mon 12 Jan 2026" in page.text
    assert load_game(folder / "game.toml").shop.context == ("promo",)
    (folder / "goods.csv").write_text(GOODS.replace("0.50", "0.60"))
    owner.send(owner.get("/"), "ask")
    check = owner.send(owner.get("/"), "sales", {"sales": ("late.csv", export([1, 2], [price[0], 3.5]))})
    assert "Record these 2 weeks?" in check.text
    assert "week 4 of 6 is next" in owner.send(check, "record").text
    run = read_run(folder / "mine.jsonl")
    assert run.rounds[1].context["promo"].tolist() == [0, 1] and run.game.cost.linear[0] == 0.6


def test_typed_sales_are_warned_of_before_they_are_recorded(owner, folder):
    begun(folder)
    warned = owner.send(owner.get("/week?number=1"), "typed", {"sold/Tea": "50000", "sold/Pie": "1300"})
    assert "Tea" in warned.errors["warned"] and read_run(folder / "mine.jsonl").rounds == []
    owner.send(warned, "typed", {"warned": "1"})
    assert (
        "Warning" in owner.get("/").text
        and "50,000" in owner.get("/report").text + owner.get("/report").data.decode()
    )
    owner.send(owner.get("/week?number=1"), "typed", {"sold/Tea": "500"})
    assert read_run(folder / "mine.jsonl").rounds[0].action.tolist() == [500, 1300]
    assert "Warning" not in owner.get("/week?number=1").text


def test_any_journal_is_shown_while_it_runs(owner, folder):
    game, stamps = pricing_game(["tea"], start=2, max_price=9, cost=1), []

    def buyer(price):
        if len(stamps) < 2:
            stamps.append(owner.get("/run/stamp?journal=simulator.jsonl").data)
        if len(stamps) == 2 and stamps.append(None) is None:
            assert "Keep testing: round 2" in owner.get("/run?journal=simulator.jsonl").text
        return np.maximum(5 - price, 0)

    solve(game, buyer, journal=folder / "simulator.jsonl")
    assert stamps[0] != stamps[1] and "simulator.jsonl" in owner.get("/").text


@given(st.integers(0, 10**7), st.sampled_from(".,"))
def test_money_reads_as_it_is_written_with_either_mark(cents, mark):
    assert typed_number(written(cents / 100).replace(".", mark)) == cents / 100
