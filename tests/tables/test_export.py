"""Exported names stay text, and what is exported reads back."""

import csv

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from watchlearn.errors import InputError
from watchlearn.leader import load_game, pricing_game
from watchlearn.leader.data.export.prices import write_prices
from watchlearn.leader.data.sales.table import read_rounds
from watchlearn.tables import Column, read_table, write_table
from watchlearn.tables.names import fold

FORMULAS = ["=1+1", "+1 size", "-20% off", "@home", "\t=2+2", "'=3+3", "＝4+4"]
AWKWARD = [
    "a;=1+1",
    'say "hi", twice',
    "007",
    "1-2",
    "抹茶",
    "Total",
    "price",
    "#N/A",
    "two\nlines",
    "x\uffff",
]
SUFFIXES = [".csv", ".tsv", ".xlsx"]


def read_back(path, game):
    """The prices in a table from `ask`, once its empty column is filled in."""
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        for row in range(game.size):
            book.active.cell(row + 2, 3, row)
        book.save(path)
    else:
        header, *rows = path.read_text(encoding="utf-8").split("\n")[:-1]
        filled = (row.removesuffix('""') + str(i) for i, row in enumerate(rows))
        path.write_text("\n".join([header, *filled]), encoding="utf-8")
    sales = read_rounds(path, game)[0]
    assert sales.action.tolist() == list(range(game.size))
    return sales.price


@pytest.mark.parametrize("separator", ",;")
def test_no_cell_of_a_csv_file_is_a_formula(tmp_path, separator):
    game = pricing_game(FORMULAS + AWKWARD, start=2)
    write_prices(tmp_path / "out.csv", game, game.start)
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file, delimiter=separator))
    assert len(rows) == game.size + 1
    assert not [cell for row in rows for cell in row if cell.strip().startswith(tuple("=+-@＝"))]


def test_names_are_text_cells_in_xlsx(tmp_path):
    game = pricing_game(FORMULAS + AWKWARD, start=2)
    write_prices(tmp_path / "out.xlsx", game, game.start)
    rows = list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_rows(min_row=2))
    assert {(name.data_type, price.data_type) for name, price in rows} == {("s", "n")}
    assert rows[0][0].value == "=1+1"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_awkward_names_and_three_decimals_read_back(tmp_path, suffix):
    game, path = pricing_game(FORMULAS + AWKWARD, start=1.125, cost=1), tmp_path / f"out{suffix}"
    write_prices(path, game, game.start, fill_in=True)
    assert read_back(path, game).tolist() == game.start.tolist()


@pytest.mark.parametrize("suffix", SUFFIXES)
@given(
    st.lists(
        st.tuples(st.text(min_size=1, max_size=12).filter(fold), st.floats(0, 1e9)),
        min_size=1,
        max_size=5,
        unique_by=lambda row: fold(row[0]).lstrip("'"),
    )
)
def test_any_names_and_prices_read_back(tmp_path, suffix, rows):
    names, prices = zip(*rows, strict=True)
    game, path = pricing_game(names, start=1, cost=1), tmp_path / f"out{suffix}"
    write_prices(path, game, np.array(prices), fill_in=True)
    assert read_back(path, game) == pytest.approx(prices, rel=1e-14)


def test_a_result_is_a_table_of_goods(tmp_path):
    game = pricing_game(["=1+1", "Café"], start=[2.5, 3])
    write_prices(tmp_path / "out.csv", game, game.start)
    again = load_game({"kind": "pricing", "goods": str(tmp_path / "out.csv")})
    assert (again.goods, again.start.tolist()) == (game.goods, [2.5, 3])


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "out.csv"
    write_table(path, ["price"], [[1.0]])

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match=r"can't be written \(No space"):
        write_table(path, ["price"], [[2.0]])
    assert read_table(path, [Column("price")], ["price"]).numbers("price").tolist() == [1]
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("goods", "row"),
    [
        ("good;price;cost\nRye 1,5kg;1,125;0,5\n", "Rye 1,5kg;1,1250;"),
        ("good;price;cost\nRye;2.50;1\n", "Rye;2.5;"),
        ("good\tprice\tcost\nRye\t2,50\t1\n", "Rye;2,5;"),
        ('good,price,cost\nRye,"2,50",1\n', 'Rye,"2,5",'),
        ("good,price,cost\nRye,1.125,1\n", "Rye,1.125,"),
        ("good;price;cost\na,=1+1;2,5;1\n", '"a,=1+1";"2,5";""'),
    ],
)
def test_an_export_takes_the_form_of_the_goods(save, tmp_path, goods, row):
    game, path = load_game({"kind": "pricing", "goods": str(save(goods))}), tmp_path / "week.csv"
    write_prices(path, game, game.start, fill_in=True)
    assert path.read_text().splitlines()[1] == row
    assert read_back(path, game).tolist() == game.start.tolist()


def test_a_step_of_one_cent_in_time_gives_whole_cents(tmp_path):
    network = {"links": [{"from": "a", "to": "b"}], "value_of_time": 0.3}
    game = load_game({"kind": "tolling", "network": network, "price": {"step": 0.033333333333}})
    write_prices(tmp_path / "tolls.csv", game, game.limits.nearest(np.array([4.1234])))
    assert (tmp_path / "tolls.csv").read_text().endswith(",1.24\n")
