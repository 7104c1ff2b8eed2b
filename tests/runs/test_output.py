"""`--output` replaces an export, and nothing that a person made."""

from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from tests.runs.market import GAME, demand
from watchlearn.leader import load_game, solve
from watchlearn.leader.commands.display import result_text, text_cells
from watchlearn.leader.report.tables import column_format
from watchlearn.tables import write_table

RUN = ("game.toml", "--journal", "run.jsonl")
WRITERS = [("ask",), ("tell", "--action", "1,2"), ("solve", "--spawn", "follower.toml")]


@pytest.mark.parametrize("words", WRITERS)
def test_the_history_of_an_earlier_command_is_kept(command, folder, journal, words):
    past = folder / "past.xlsx"
    write_table(past, ["period", "good", "price", "quantity"], [[1, "tea", 4, 6], [1, "coffee", 4, 16]])
    command("ask", *RUN, "--history", past)
    before = past.read_bytes(), journal.read_bytes()
    assert "not a table that Watchlearn wrote" in command(*words, *RUN, "--output", past, code=2)["error"]
    assert (past.read_bytes(), journal.read_bytes()) == before


@pytest.mark.parametrize(
    "content",
    [
        b"good,price\ncake,3\npie,4\n",
        b"good,price\ntea,3\ncoffee,4\npie,4\n",
        b"good,price,cost\ntea,3,1\ncoffee,4,1\n",
        b"good,price\ntea,3,ask Kim\ncoffee,4\n",
        b"Prices in May\ngood,price\ntea,3\ncoffee,4\n",
        b"good,price,quantity\ntea,3,70\ncoffee,4,80\n",
        b"PK\x03\x04 damaged",
    ],
)
def test_a_table_that_only_resembles_an_export_is_kept(command, folder, content):
    (folder / "mine.csv").write_bytes(content)
    command("ask", *RUN, "--output", "mine.csv", code=2)
    assert (folder / "mine.csv").read_bytes() == content


def test_an_export_is_replaced_until_it_gains_a_sheet(command):
    command("ask", *RUN, "--output", "week.xlsx")
    command("tell", *RUN, "--action", "7,17", "--output", "week.xlsx")
    command("ask", *RUN, "--output", "week.xlsx")
    book = openpyxl.load_workbook("week.xlsx")
    book.create_sheet("mine").sheet_state = "hidden"
    book.save("week.xlsx")
    command("ask", *RUN, "--output", "week.xlsx", code=2)


def test_a_table_that_was_told_is_replaced_after_a_correction_too(command, folder):
    command("ask", *RUN)
    (folder / "week.csv").write_text("good;price;quantity\ncoffee;3,5;170\ntea;3;7\n")
    command("tell", *RUN, "--action", "week.csv")
    command("tell", *RUN, "--correct", "--action", "7,17")
    command("ask", *RUN, "--output", "week.csv")
    assert all(row.endswith(",") for row in (folder / "week.csv").read_text().splitlines()[1:])


def test_noisy_results_are_printed_without_false_digits():
    rng, game = np.random.default_rng(0), load_game(GAME)
    result = solve(game, lambda price: rng.poisson(50 * demand(price)), trials="real", max_rounds=4)
    text = result_text(game, replace(result, action=np.array([232.479, 275.551]), given_up=18.3165))
    assert "232.5" in text and "18.3165" not in text


def test_a_cheap_good_keeps_its_cents_beside_a_dear_one():
    prices, shown = np.array([3.25, 2.5, 1250.5]), ["3.25", "2.50", "1,250.50"]
    assert text_cells({"": prices}, digits=3)[""] == shown == list(map(column_format(prices), prices))
    assert text_cells({"": np.array([0.035, 1299])}, digits=4)[""] == ["0.035", "1,299"]


def test_a_rounded_number_is_not_padded_with_a_false_zero():
    assert text_cells({"": np.array([192.84, 57.77])}, digits=4)[""] == ["192.8", "57.8"]
