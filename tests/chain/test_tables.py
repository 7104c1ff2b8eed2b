"""The reader of large tables, against the one that holds all rows, and against sums worked out by hand."""

import datetime

import numpy as np
import pyarrow
import pytest
from pyarrow.csv import write_csv
from pyarrow.parquet import write_table

from scripts.chain.made_up import MONDAY, Chain
from watchlearn.errors import InputError
from watchlearn.leader import load_game
from watchlearn.leader.data import blocks
from watchlearn.leader.data.observation import differences
from watchlearn.leader.data.sales import sums
from watchlearn.leader.data.sales.table import read_past, read_rounds
from watchlearn.tables import columnar, sheets

CHAIN = Chain(3, 4, 2, weeks=6, sales=8)
TITLES = "date,store,good,price,quantity\n"


def rows(days, seed=0):
    """Shuffled, with some left out. A price stays for a week."""
    rng, size = np.random.default_rng(seed), CHAIN.start.size
    table = pyarrow.concat_tables(
        pyarrow.table(
            {
                "Date": [MONDAY + datetime.timedelta(day)] * size,
                "Store": [name.upper() for name in CHAIN.names["store"]],
                "Item": CHAIN.names["good"],
                "Price": CHAIN.past_price(day // 7),
                "Qty": rng.poisson(8, size),
                "promo": np.repeat(rng.random(1) < 0.5, size) if day % 2 else rng.random(size) < 0.3,
                "Out of stock": rng.random(size) < 0.02,
            }
        )
        for day in days
    )
    return table.take(rng.permutation(len(table))[: int(0.93 * len(table))])


def folder(path, text):
    path.mkdir(exist_ok=True)
    (path / "sales.csv").write_text(text)
    return path


def small(**keys):
    names = {"goods": ["Tea", "Bun"] * 2, "store": ["N", "N", "S", "S"], "round": "week"}
    return load_game({"kind": "pricing", "price": {"start": 2}, "cost": {"linear": 1}} | names | keys)


@pytest.mark.parametrize("no_row", ["unsold", "missing"])
@pytest.mark.parametrize("days", [range(0, 70, 7), range(3, 40)], ids=["weeks", "days"])
@pytest.mark.parametrize("write", [write_table, write_csv])
def test_a_folder_is_read_as_its_one_file_is(tmp_path, monkeypatch, write, days, no_row):
    table, game = rows(days), CHAIN.game(no_row=no_row, context=["promo"])
    suffix = ".parquet" if write is write_table else ".csv"
    write(table, tmp_path / f"all{suffix}")
    (tmp_path / "it's [new]").mkdir()
    for i, part in enumerate((table[:40], table[40:])):
        write(part, tmp_path / "it's [new]" / f"{i}{suffix}")
    whole = read_past(tmp_path / f"all{suffix}", game)
    monkeypatch.setattr(columnar, "_BATCH", 32)
    monkeypatch.setattr(blocks, "_ENTRIES", 20)
    pieces = read_past(tmp_path / "it's [new]", game)
    assert (pieces.periods, pieces.warnings) == (whole.periods, whole.warnings)
    for one, other in zip(pieces.rounds, whole.rounds, strict=True):
        assert differences(one, other) <= {"context"}
        sold = one.action > 0
        assert np.broadcast_to(one.context["promo"], 12)[sold] == pytest.approx(
            np.broadcast_to(other.context["promo"], 12)[sold]
        )


def test_a_file_past_the_rows_that_fit_is_read_in_pieces(tmp_path, monkeypatch):
    write_csv(rows(range(0, 70, 7)), tmp_path / "sales.csv")
    expected = read_past(tmp_path / "sales.csv", CHAIN.game()).rounds
    monkeypatch.setattr(sheets, "MAX_ROWS", 50)
    found = read_past(tmp_path / "sales.csv", CHAIN.game()).rounds
    assert not any(differences(one, other) for one, other in zip(found, expected, strict=True))
    monkeypatch.setattr(columnar, "has_engine", lambda: False)
    with pytest.raises(InputError, match=r"sales.csv: .*pip install 'watchlearn\[chain\]'"):
        read_past(tmp_path / "sales.csv", CHAIN.game())


def test_folders_may_name_a_column_and_a_sku_comes_before_a_name(tmp_path):
    for week in (9, 10):
        folder(
            tmp_path / f"week={week}",
            f"store,good,sku,revenue,quantity\nS,Old name,T,{week * 2.5},{week}\nN,Bun,,6,3\n",
        )
    (tmp_path / "_SUCCESS").touch()
    past = read_past(tmp_path, small(sku=["T", "", "T", ""]))
    assert [seen.action.tolist() for seen in past.rounds] == [[0, 3, 9, 0], [0, 3, 10, 0]]
    assert past.rounds[0].price[1:3].tolist() == [2, 2.5]


def test_a_till_s_lines_get_the_price_that_most_paid(tmp_path):
    lines = [(2, 1), (2, 2), (1.5, 10), (2, -1)]
    text = "".join(
        f"2025-01-{6 + day:02} 1{i}:30,N,Tea,{price},{sold}\n"
        for day in range(7)
        for i, (price, sold) in enumerate(lines)
    )
    (week,) = read_rounds(folder(tmp_path, TITLES + text), small(no_row="unsold"), missing=[2, 3])
    assert (week.action[0], week.price[0], week.date) == (84, 2, MONDAY)
    assert 1.5 < week.paid[0] < 1.7 and week.last_day == MONDAY + datetime.timedelta(6)


def test_decimal_commas_and_goods_outside_the_game(tmp_path):
    text = "date;store;good;price;quantity\n06.01.2025;N;Tea;1.002,50;3\n13.01.2025;N;Tea;2,25;4\n"
    text += "13.01.2025;N;Hat;x;1\n"
    past = read_past(folder(tmp_path, text), small(other_goods="ignore"))
    assert [seen.price[0] for seen in past.rounds] == [1002.5, 2.25]
    assert any("'Hat' at 'N'" in note for note in past.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TITLES + "2025-01-06,N,Tea,2,3\n" * 2, r"two rows of Tea \(N\) for one period"),
        (
            TITLES + "2025-01-06,N,Tea,2,many\n",
            "'quantity' in the row of 'Tea' at 'N' 2025-01-06 is no plain number",
        ),
        (TITLES + "2025-01-06,N,Tea,-2,1\n", "'price' .* is negative"),
        (TITLES + "2025-01-06,W,Tea,2,3\n", "has rows of 'Tea' at 'W', which is not in the game"),
        (TITLES + "2025-01-06,N,Tea,2,3\n,N,Bun,2,3\n", "the period of some rows is empty"),
        ("date,store,good,price,quantity,status\n2025-01-06,N,Tea,2,3,void\n", "'status' is not read"),
        ("date,store,good,quantity\n2025-01-06,N,Tea,3\n", "has no column 'price'"),
        ("Sales,,,,\n" + TITLES + "2025-01-06,N,Tea,2,3\n", "has its titles in row 2"),
        (TITLES, "has nothing below the header"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_past(folder(tmp_path, text), small())


def test_a_folder_that_is_not_one_table(tmp_path):
    with pytest.raises(InputError, match="is a folder with no Parquet or CSV file"):
        read_past(tmp_path, small())
    (tmp_path / "cut.parquet").write_bytes(b"PAR1 and no more")
    with pytest.raises(InputError, match="can't be read as one table"):
        read_past(tmp_path, small())


def test_a_table_past_the_memory_is_refused_with_the_size_that_would_fit(tmp_path, monkeypatch):
    write_table(rows(range(0, 70, 7)), tmp_path / "sales.parquet")
    monkeypatch.setattr(sums, "free_memory", lambda: 2000)
    with pytest.raises(InputError, match=r"10 rounds of 12 prices need about .* That holds 3 rounds of them"):
        read_past(tmp_path, CHAIN.game())
