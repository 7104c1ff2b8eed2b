"""Each spelling of a rule, and what is refused."""

import numpy as np
import pytest

from watchlearn import InputError
from watchlearn.leader import contract_game, load_game, pricing_game

CUPS = ["Small", "Medium", "Large"]
CHAIN = {
    "goods": ["Tea", "Pie", "Tea", "Pie", "Tea"],
    "store": ["N", "N", "S", "S", "W"],
    "start": [2, 4, 3, 5, 9],
}


def cafe(*rules, goods=CUPS, **keys):
    return pricing_game(goods, **{"start": [3, 4, 5], "max_price": 20, "cost": 1} | keys, rule=rules)


def nearest(game, *price):
    return game.limits.nearest(np.array(price, dtype=float)).tolist()


@pytest.mark.parametrize(
    ("rule", "wanted", "allowed"),
    [
        ({"prices": {"Small": 1, "Medium": -1}, "max": 0}, (5, 4, 3), (4.5, 4.5, 3)),
        ({"prices": ["small", "LARGE"], "max": 8}, (5, 4, 5), (4, 4, 4)),
        ({"prices": "Large", "min": "-10%"}, (1, 1, 1), (1, 1, 4.5)),
        ({"ladder": CUPS}, (5, 4, 3), (4, 4, 4)),
        ({"ladder": CUPS, "gap": 0.5}, (4, 4, 4), (3.5, 4, 4.5)),
        ({"ladder": CUPS[:2], "gap": "100%"}, (5, 5, 5), (3, 6, 5)),
        ({"ladder": CUPS[:2], "max_gap": 1}, (3, 6, 5), (4, 5, 5)),
        ({"equal": CUPS}, (3, 4, 8), (5, 5, 5)),
        ({"mean_price": "all", "max": "+25%"}, (5, 6, 7), (4, 5, 6)),
        ({"mean_price": {"Small": 3, "Large": 1}, "max": 3.5}, (6, 4, 6), (3, 4, 5)),
    ],
)
def test_a_rule_means_what_it_says(rule, wanted, allowed):
    assert nearest(cafe(rule), *wanted) == pytest.approx(allowed)


@pytest.mark.parametrize(
    ("keys", "allowed"),
    [
        ({"endings": [0.49, 0.99]}, [3.49, 6.99, 12.49]),
        ({"endings": ".x9", "step": 0.01}, [3.29, 7.19, 12.39]),
        ({"endings": [[0.95, 0], [], [9]]}, [3, 7.2, 9]),
        ({"endings": 0.99, "step": 1}, [2.99, 6.99, 11.99]),
        ({"endings": 0.99, "step": 5}, [4.99, 4.99, 9.99]),
        ({"endings": [0.25, 0.5, 0.99], "step": 0.5}, [3.5, 7.5, 12.5]),
        ({"min_margin": ["75%", 7, 0]}, [4, 8, 12.4]),
        ({"min_margin": "75%", "endings": 0.99}, [4.99, 6.99, 11.99]),
    ],
)
def test_endings_steps_and_margins_combine(keys, allowed):
    assert nearest(cafe(**keys), 3.3, 7.2, 12.4) == allowed


def test_a_contract_keeps_a_share_of_the_value_and_caps_the_pay():
    game = contract_game(2, value=[10, 20], min_margin="30%", rule=[{"pay": "all", "max": 100}])
    assert game.limits.upper.tolist() == [7, 14]
    assert game.sales_rules.excess(np.array([5.0, 10]), np.array([10.0, 10])) == [0.5]


def test_a_rule_on_revenue_is_made_linear_with_its_own_term():
    rules, price = cafe({"revenue": "all", "min": 50}).sales_rules, np.array([3.0, 4, 5])
    linear = rules.linearised(price, 10 - price, -rules.directions(price))
    moved = price + np.array([1e-4, -2e-4, 0])
    assert linear.values(moved) - linear.lower == pytest.approx(moved @ (10 - moved) - 50, abs=1e-7)


def test_in_a_chain_a_rule_holds_in_each_store_that_sells_its_goods():
    game = cafe({"ladder": ["Tea", "Pie"]}, {"sales": ["Tea"], "per": "chain", "max": 90}, **CHAIN)
    assert game.goods[:3] == ("Tea (N)", "Pie (N)", "Tea (S)")
    assert nearest(game, 5, 3, 3, 5, 9) == pytest.approx([4, 4, 3, 5, 9])
    assert game.sales_rules.values(game.start, np.ones(5)) == [3]


@pytest.mark.parametrize(
    ("when", "posted"), [("always", [4, 5, 4, 5, 4]), ("recommendation", [2, 4, 3, 6, 7])]
)
def test_one_price_in_all_stores(when, posted):
    game = cafe(**CHAIN, same_in_stores=when)
    assert nearest(game, 2, 4, 3, 6, 7) == pytest.approx(posted)
    assert game.final_limits.nearest(np.array(posted, dtype=float)) == pytest.approx([4, 5, 4, 5, 4])


def test_a_start_that_breaks_a_rule_is_noted_and_moved():
    game = cafe({"name": "sizes", "ladder": ["Medium", "Small"]})
    assert game.start.tolist() == pytest.approx([3.5, 3.5, 5])
    assert "breaks sizes" in game.notes[0] and "Small from 3 to 3.5" in game.notes[0]


def test_a_move_in_percent_never_strands_a_price():
    game = cafe(endings=[0.49, 0.99], max_move="25%")
    assert game.limits.lower.tolist() == [2.49] * 3  # 25% of 1.99 is less than the gap
    assert "below 2.49" in game.notes[0]


@pytest.mark.parametrize(
    ("rules", "keys", "parts"),
    [
        (
            [{"mean_price": "all", "max": 9}, {"ladder": CUPS, "gap": 1}, {"ladder": ["Large", "Small"]}],
            {},
            {"rule 2 (Small + 1 <= Medium)", "rule 2 (Medium + 1 <= Large)", "rule 3 (Large <= Small)"},
        ),
        (
            [{"ladder": CUPS, "gap": 1}, {"ladder": ["Large", "Small"]}, {"equal": CUPS[1:], "name": "same"}],
            {},
            {"rule 1 (Medium + 1 <= Large)", "same"},
        ),
        (
            [{"ladder": CUPS[::2], "gap": 4, "name": "gap"}],
            {"min_price": 2.5, "max_price": 6},
            {"gap", "the min of Small (2.5)", "the max of Large (6)"},
        ),
        ([], {"min_margin": [0, 0, "96%"]}, {"the margin of 96% on Large", "the max of Large (20)"}),
        (
            [{"equal": CUPS[:2], "name": "same"}],
            {"endings": [[0.49], [0.99], []]},
            {"same", "the endings of Small", "the endings of Medium"},
        ),
        (
            [{"sales": "all", "max": 50, "name": "oven"}, {"sales": "Small", "min": 60, "name": "deal"}],
            {},
            {"oven", "deal"},
        ),
    ],
)
def test_a_conflict_names_a_smallest_set(rules, keys, parts):
    with pytest.raises(InputError, match="can keep all of these") as refusal:
        cafe(*rules, **keys)
    assert set(str(refusal.value).split("these: ")[1].split(". Loosen")[0].split("; ")) == parts


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"endings": 0.99, "max_move": 0.5}, r"max_move \(Small\): 0.5 can never cross the gap of 1"),
        ({"endings": 0.99, "max_move": "10%"}, r"max_move \(Small\): 10% of 2.99 can never cross"),
        ({"endings": 0.99, "step": 0.05}, "no multiple of step 0.05 has such an ending"),
        ({"endings": [49, 99]}, "write 99 cents as 0.99"),
        ({"endings": 0.99, "min_price": [3, 0, 0], "max_price": [3.5, 9, 9]}, "no such price is between"),
        ({"max_move": "10%", "start": 0}, "a percentage can't move a price of 0"),
        ({"max_move": "-5%"}, "must be above 0"),
        ({"min_margin": "20%", "cost": None}, "needs each good's unit cost"),
        ({"same_in_stores": "always"}, "no good is in two stores"),
        ({"columns": {"Description": "good"}}, 'wrong way round; write good = "Description"'),
        ({"store": ["N", "S"]}, "store: has 2 entries; give 3"),
        ({"context": ["promo", "promo"]}, "each condition once"),
    ],
)
def test_a_bad_key_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        cafe(**keys)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"ladder": ["Small", "Lage"]}, r"rule\[1\].ladder: no good is called 'Lage'; did you mean 'Large'"),
        ({"ladder": ["Small"]}, "needs two or more goods"),
        ({"ladder": "all"}, "the cheapest first"),
        ({"ladder": CUPS, "max": 1}, "doesn't go with ladder"),
        ({"equal": ["Small", "small"]}, "names a good twice"),
        ({"prices": CUPS}, "has no limit"),
        ({"prices": CUPS, "sales": CUPS, "max": 1}, "has both prices and sales"),
        ({"prices": CUPS, "min": 9, "max": 8}, "9 is above max 8"),
        ({"prices": {"Small": float("nan")}, "max": 8}, "prices.Small: is NaN"),
        ({"mean_price": "all", "max": "110%"}, "write a change from today"),
        ({"revenue": "all", "min": "-5%"}, "can't be a percentage"),
        ({"sales": "all", "max": -1}, "no sales can keep rule 1"),
    ],
)
def test_a_bad_rule_is_named(rule, message):
    with pytest.raises(InputError, match=message):
        cafe(rule)


def test_a_table_of_goods_spells_rules_short(tmp_path):
    (tmp_path / "goods.csv").write_text(
        "good;price;cost;min_margin;max_move;endings;not_above;same_as;max_sales\n"
        "Tea;3,49;1;50%;0,50;;Latte;;\n"
        "Latte;4,00;1;1,50;;any;;Mocha;\n"
        "Mocha;4,00;1;;50%;0,00 0,25;;;80\n"
    )
    price = {"endings": [0.49, 0.99], "max_move": "25%"}
    game = load_game({"kind": "pricing", "goods": tmp_path / "goods.csv", "price": price})
    assert game.limits.lower.tolist() == [2.49, 2.5, 2]
    assert game.limits.reach(game.start).tolist() == [0.5, 1, 2]
    assert nearest(game, 6, 4.5, 4.5) == [4.99, 5, 5]
    assert (game.sales_rules.names, game.sales_rules.upper) == (("max_sales of Mocha",), [80])
