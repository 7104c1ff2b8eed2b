"""A table of goods in place of the game file's keys."""

import math

import numpy as np
import pytest

from watchlearn.errors import InputError
from watchlearn.leader import load_game

HEADER = "good,price,min_price,max_price,unit_cost\n"


def game(path, kind="pricing", **keys):
    return load_game({"kind": kind, "goods": str(path), **keys})


def test_the_game_file_needs_only_kind_and_goods(save):
    save(HEADER + "Tea,3,1,5,0.5\nPie,4,2,6,1.5\n", "goods.csv")
    shop = load_game(save('kind = "pricing"\ngoods = "goods.csv"\n', "game.toml"))
    assert shop.goods == ("Tea", "Pie")
    assert [v.tolist() for v in (shop.start, shop.limits.lower, shop.limits.upper)] == [
        [3, 4],
        [1, 2],
        [5, 6],
    ]
    assert shop.payoff(shop.start, np.array([10.0, 2.0])) == 30


def test_the_game_file_fills_empty_cells(save):
    shop = game(save(HEADER + "Tea,3,,,\nPie,4,2,6,1.5\n"), price={"min": 0.25}, cost={"linear": 1})
    assert shop.limits.lower.tolist() == [0.25, 2]
    assert shop.limits.upper.tolist() == [math.inf, 6]
    assert shop.cost(np.ones(2)) == 2.5


def test_without_costs_the_payoff_is_told(save):
    assert not game(save("good,price\nTea,3\n")).knows_payoff


def test_a_contract_has_values(save):
    firm = game(save("task,value,max_price\nCalls,8,\nLeads,40,30\n"), "contract")
    assert firm.value.tolist() == [8, 40]
    assert firm.limits.upper.tolist() == [8, 30]


def test_a_row_of_totals_is_no_good(save):
    assert game(save(HEADER + "Tea,3,1,5,1\nPie,4,2,6,1\nTotal,7,,,2\n")).goods == ("Tea", "Pie")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Latte,4.75,5.00,4.50,1", r"\(Latte\): min_price 5.00 is above max_price 4.50"),
        ("Latte,9,2,6,1", r"\(Latte\): price 9 is above max_price 6"),
        ("Latte,1,2,6,1", r"\(Latte\): price 1 is below min_price 2"),
        ("Latte,-3,,6,1", r"\(Latte\): price is -3; it must be 0 or more"),
        ("Latte,3,2,6,", r"\(Latte\): unit_cost is empty"),
        ("TEA ,3,2,6,1", r"\(TEA\): is a duplicate of row 2"),
        ("Total,4,2,6,9", r"\(Total\): looks like a row of totals"),
        (",3,2,6,1", ": good is empty"),
    ],
)
def test_a_bad_row_is_named(save, row, message):
    with pytest.raises(InputError, match=f"table.csv, row 3 ?{message}"):
        game(save(f"{HEADER}Tea,3,1,5,0.5\n{row}\n"))


def test_a_key_that_the_table_overrules_is_refused(save):
    with pytest.raises(InputError, match="also given by every cell of max_price"):
        game(save(HEADER + "Tea,3,1,5,0.5\n"), price={"max": 9})


@pytest.mark.parametrize("header", ["Artikel;Preis;Kosten", "Liste 2026;;\nArtikel;Preis;Kosten"])
def test_unknown_titles_are_shown_beside_those_accepted(save, header):
    found, accepted = (
        "'Artikel', 'Preis', 'Kosten'",
        r"needs good \(or .*product.*may have price, .*unit_cost",
    )
    with pytest.raises(InputError, match=f"{found}.*{accepted}"):
        game(save(f"{header}\nBrot;2,50;1,10\n"))


def test_only_the_goods_without_a_max_are_noted(save):
    assert len(game(save(HEADER + "Tea,3,1,5,0.5\n")).notes) == 1
    _, note = game(save(HEADER + "Tea,3,1,5,0.5\nPie,4,2,,1\n")).notes
    assert "no max price for Pie," in note
