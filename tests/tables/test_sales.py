"""Sales, history and targets, matched to the goods by name."""

import runpy
import sys
from pathlib import Path

import pytest

from watchlearn.errors import InputError
from watchlearn.leader import Study, load_game, pricing_game
from watchlearn.leader.data.sales.table import read_past, read_rounds, read_target

GOODS = ["Tea", "Latte", "007"]
SHOP = pricing_game(GOODS, start=3, max_price=9, cost=1)
EXAMPLE = Path(__file__).parents[2] / "examples" / "shop"


def read_history(path, game):
    return read_past(path, game).rounds


def week(period, quantity):
    return "".join(f"{period},{good},2,{quantity}\n" for good in GOODS)


def test_sales_are_matched_by_name(save):
    sales = read_rounds(save("Units sold,Product\n5,7\n12,LATTE\n0,tea\n17,Total\n"), SHOP)[0]
    assert sales.action.tolist() == [0, 12, 5]
    assert sales.price is None
    assert sales.payoff is None


def test_sales_may_hold_prices_and_one_payoff(save):
    sales = read_rounds(save("good,price,quantity,payoff\nLatte,4,1,\nTea,2,1,-7.5\n007,3,1,-7.5\n"), SHOP)[0]
    assert (sales.price.tolist(), sales.payoff) == ([2, 4, 3], -7.5)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Tea;1\nLatte;2\n", "rows 2 to 3: '007' is missing"),
        ("Tea;1\nLatte;2\n007;3\ntea;4\n", r"row 5 \(tea\): is a duplicate of row 2"),
        ("Tea;1\nLatee;2\n007;3\n", r"row 3 \(Latee\): is not a good.*did you mean 'Latte'"),
        ("Tea;\nLatte;\n007;\n", r"row 2 \(Tea\): quantity is empty"),
        ("Tea;1\nLatte;1.250\n007;3\n", r"row 3 \(Latte\): quantity '1.250' is ambiguous"),
    ],
)
def test_a_bad_table_changes_nothing(save, tmp_path, rows, message):
    journal = tmp_path / "run.jsonl"
    study = Study(SHOP, journal)
    study.ask()
    before = journal.read_bytes()
    with pytest.raises(InputError, match=message):
        study.tell(save("good;quantity\n" + rows))
    assert journal.read_bytes() == before


@pytest.mark.parametrize(
    ("first", "second", "order"),
    [
        ("2025-02-03", "2025-01-27", [2, 1]),
        ("10", "9", [2, 1]),
        ("03.02.2025", "27.01.2025", [2, 1]),
        ("2/3/25", "1/27/25", [2, 1]),
        ("3 February 2025", "27-Jan-2025", [2, 1]),
        ("week 10", "week 9", [2, 1]),
        ("2025-W01", "2024-W52", [2, 1]),
        ("01/02/2025", "02/01/2025", [1, 2]),
        ("spring", "autumn", [1, 2]),
        ("52", "1", [1, 2]),
        ("March", "February", [2, 1]),
        ("Mon 3rd Feb 2025", "Mon 27th Jan 2025", [2, 1]),
        ("2025-02-03 1:30 PM", "2025-02-03 11:15 AM", [2, 1]),
    ],
)
def test_history_is_oldest_first(save, first, second, order):
    history = read_history(save("period,good,price,quantity\n" + week(first, 1) + week(second, 2)), SHOP)
    assert [seen.action[0] for seen in history] == order
    assert [seen.payoff for seen in history] == [3 * quantity for quantity in order]


def test_merged_cells_name_a_period_once(save):
    text = "week,good,price,quantity\n1" + week("", 5) + "2" + week("", 6)
    assert [seen.action.tolist() for seen in read_history(save(text), SHOP)] == [[5] * 3, [6] * 3]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,Tea,2,1\n", r"row 5 \(Tea\): is a duplicate of row 2 in period 1"),
        (week(2, 1).replace("Tea,2", "Tea,-2"), r"row 5 \(Tea\): price is -2"),
    ],
)
def test_a_bad_history_is_named(save, rows, message):
    with pytest.raises(InputError, match=message):
        read_history(save("period,good,price,quantity\n" + week(1, 1) + rows), SHOP)


def test_history_needs_payoffs_where_costs_are_unknown(save):
    with pytest.raises(InputError, match=r"row 2.*in period 1.*add a payoff column"):
        read_history(save("period,good,price,quantity\n" + week(1, 1)), pricing_game(GOODS, start=3))


@pytest.mark.parametrize(
    "text",
    [
        "0.5,2,3",
        "0.5 2 3\n",
        "[0.5, 2, 3]",
        "0,5;2;3",
        "decimal=comma\n0,5;2,000;3",
        "0,5\n2\n3\n",
        "target\n0.5\n2\n3\n",
        "good,target\n007,3\nTea,0.5\nLatte,2\n",
        "good;quantity\nTea;0,5\nLatte;2\n007;3\n",
    ],
)
def test_targets(save, text):
    assert read_target(save(text), SHOP)[0].tolist() == [0.5, 2, 3]


def test_goods_named_by_numbers_are_no_part_of_a_target(save):
    game = pricing_game(["101", "102"], start=3)
    assert read_target(save("good,target\n102,5\n101,3\n"), game)[0].tolist() == [3, 5]


def test_a_target_of_another_length_is_refused(save):
    with pytest.raises(InputError, match="has 2 numbers, but the game has 3"):
        read_target(save("1\n2\n"), SHOP)


def test_the_example_export_is_what_its_script_writes(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    runpy.run_path(EXAMPLE / "export.py")["export"](tmp_path / "again.csv")
    game = load_game(EXAMPLE / "game.toml")
    kept, again = (read_past(path, game) for path in (EXAMPLE / "history.csv", tmp_path / "again.csv"))
    assert (len(kept.rounds), kept.periods, kept.warnings) == (51, again.periods, ())
    profits = [sum(seen.payoff for seen in past.rounds) for past in (kept, again)]
    assert profits[0] == pytest.approx(profits[1], rel=0.05)  # numpy may change how it draws
