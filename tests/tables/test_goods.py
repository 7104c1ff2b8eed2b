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


@pytest.mark.parametrize(
    "export",
    [
        "Handle,Title,Type,Option1 Name,Option1 Value,Variant Price,Variant Compare At Price,Cost per item\n"
        "hat,Hat,Wear,Size,S,10,12,4\nhat,,,,L,11,,5\nhat,,,,,,,\npin,Pin,Gift,Title,Default Title,2,,1\n",
        "Token,Item Name,Variation Name,SKU,Category,Price,Default Unit Cost\n"
        "a,Hat,S,1,Wear,10,4\nb,Hat,L,2,Wear,11,5\nc,Pin,Regular,3,Gift,2,1\nd,Tip,Regular,4,,variable,\n",
        "ID,Type,SKU,Name,Sale price,Regular price,Categories,Parent,Cost of goods\n"
        "1,variable,h,Hat,,,Wear,,\n2,variation,hs,Hat - S,,10,,h,4\n3,variation,hl,Hat - L,9,11,,h,5\n"
        "4,simple,p,Pin,,2,Gift,,1\n",
    ],
    ids=["Shopify", "Square", "WooCommerce"],
)
def test_a_product_export_has_a_good_for_each_variant(save, export):
    shop = game(save(export))
    assert shop.goods == ("Hat - S", "Hat - L", "Pin")
    assert (shop.start.tolist(), shop.cost.linear.tolist()) == ([10, 11, 2], [4, 5, 1])
    assert shop.shop.categories == ("Wear", "Wear", "Gift")


def test_the_users_titles_are_used_and_the_others_named(save):
    path = save("Artikel,Preis,Lager\nBrot,2.5,40\n")
    shop = game(path, columns={"good": "Artikel", "price": "Preis", "quantity": "Menge"})
    assert shop.start.tolist() == [2.5]
    assert "'Artikel' as good, 'Preis' as price. Ignored: 'Lager'" in shop.notes[0]


def test_units_in_titles_are_kept(save):
    shop = game(save("good,price,Unit cost (cents),max_move (%)\nTea,3,50,10\n"))
    assert (shop.cost.linear, shop.limits.reach(shop.start)) == pytest.approx((0.5, 0.3))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("good,price,Cost (%)\nTea,30,17\n", "is in percent"),
        ("good,price,cost,cost price\nTea,3,1,2\n", "'cost'.*'cost price'.*could both be unit_cost"),
        ("good,price,not_above\nTea,3,Late\nLatte,4,\n", r"row 2 \(Tea\): not_above .* did you mean 'Latte'"),
        ("good,store,price\nTea,N,3\nTea,,4\n", r"row 3 \(Tea\): store is empty"),
    ],
)
def test_what_could_be_misread_is_refused(save, table, message):
    with pytest.raises(InputError, match=message):
        game(save(table))


def test_a_cost_above_the_highest_price_is_noted(save):
    assert (
        "above the highest price given for Tea (50 against 5)"
        in game(save(HEADER + "Tea,3,1,5,50\n")).notes[1]
    )


def test_stores_label_the_goods_only_where_a_name_repeats(save):
    assert game(save("good,store,price\nTea,N,3\nTea,S,4\nPie,s,5\n")).goods == (
        "Tea (N)",
        "Tea (S)",
        "Pie (S)",
    )
    assert game(save("good,store,Category ID,price\nTea,N,1,3\nPie,,2,4\n")).goods == ("Tea", "Pie")
