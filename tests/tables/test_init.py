"""`watchlearn init` drafts a game that reads the export it came from."""

import json
from datetime import date, timedelta

import pytest

from watchlearn.leader import load_game
from watchlearn.leader.commands.cli import main
from watchlearn.leader.data.sales.table import read_past


@pytest.fixture
def export(save, tmp_path, monkeypatch):
    """Ten weeks in two stores. Tea is cut in the last, and Pie was sold only in the first."""
    monkeypatch.chdir(tmp_path)
    rows = ["Datum;Filiale;Artikel;Variant;Qty;Gross sales;Unit cost;Promo;Coupon"]
    for day in range(70):
        cut = day >= 63
        goods = [("Tea;Large", 4 if cut else 5, cut), ("=Tea;", 2, False), ("Gift card;", 20, False)]
        for store in ("Nord", "Süd"):
            for good, price, promo in goods + [("Pie;", 3, False)] * (day < 7):
                when = date(2025, 3, 3) + timedelta(day)
                rows.append(f"{when:%d.%m.%Y};{store};{good};2;{2 * price},00;0,50;{promo};A7")
    return str(save("\n".join(rows)))


TITLES = ["--column", "period=Datum", "--column", "store=Filiale", "--column", "good=Artikel"]


def test_the_draft_reads_its_export(export, capsys):
    assert main(["init", export, *TITLES, "--json"]) == 0
    notes = " ".join(json.loads(capsys.readouterr().out)["notes"])
    assert all(words in notes for words in ("Ignored: 'Coupon'", "the like: Gift card", "8 rounds: Pie"))
    assert "than usual" not in notes
    game = load_game("game.toml")
    assert game.goods == ("Tea (Nord)", "=Tea (Nord)", "Tea (Süd)", "=Tea (Süd)")
    assert (game.shop.round, game.shop.context, game.csv_form) == ("week", ("promo",), ";,")
    assert (game.start.tolist(), game.limits.upper.tolist()) == ([5, 2] * 2, [6, 2.4] * 2)
    rounds = read_past(export, game).rounds
    assert [seen.payoff for seen in rounds] == [168] * 9 + [140]


def test_nothing_is_replaced(export, save, capsys):
    own = save("mine", "goods.csv")
    assert main(["init", export, *TITLES]) == 2
    assert "goods.csv: exists" in capsys.readouterr().err
    assert own.read_text() == "mine"


def test_a_remedy_is_a_flag(export, tmp_path, capsys):
    assert main(["init", export]) == 2
    assert "add --column good=" in capsys.readouterr().err
    assert not (tmp_path / "game.toml").exists()


def test_each_row_may_be_one_unit(save, tmp_path):
    path = save(
        "datetime,item,price\n" + "".join(f"2025-03-0{d} 10:0{m},Tea,300\n" for d in (3, 4) for m in (1, 2))
    )
    assert main(["init", str(path), "--column", "quantity=", "--output", str(tmp_path / "new")]) == 0
    game = load_game(tmp_path / "new" / "game.toml")
    assert [seen.action[0] for seen in read_past(path, game, needs_payoff=False).rounds] == [2, 2]


def weekly(save, prices, title, marks):
    rows = [
        f"{week},Tea,9,{price},{mark}"
        for week, (price, mark) in enumerate(zip(prices, marks, strict=True), 1)
    ]
    path = save("\n".join([f"week,item,qty,price,{title}", *rows]))
    assert main(["init", str(path), "--output", str(path.parent / "new")]) == 0
    return load_game(path.parent / "new" / "game.toml").start[0]


@pytest.mark.parametrize(
    ("title", "marks", "price"),
    [("promo", "001101101", 5), ("holiday", "001101101", 4), ("deal", "011111111", 4)],
)
def test_frequent_promotions_do_not_pass_for_todays_price(save, title, marks, price):
    assert weekly(save, "554454454", title, marks) == price


def test_an_unmarked_last_price_is_pointed_out(save, capsys):
    assert weekly(save, "55554", "promo", "01000") == 5
    assert "than usual: Tea at 4, against 5. If" in capsys.readouterr().out


def test_todays_price_is_one_that_was_charged(save, tmp_path):
    """Fridays are cheaper, so no week's mean was ever posted."""
    days = [date(2025, 3, 3) + timedelta(day) for day in range(63)]
    path = save(
        "date,item,qty,price\n" + "".join(f"{d},Tea,9,{2 if d.weekday() == 4 else 2.49}\n" for d in days)
    )
    assert main(["init", str(path), "--output", str(tmp_path / "new")]) == 0
    assert load_game(tmp_path / "new" / "game.toml").start.tolist() == [2.49]


def test_titles_in_another_language_have_the_flag_as_their_remedy(save, tmp_path, capsys):
    path = save("Belegdatum;Artikel;Menge;Umsatz\n03.03.2025;Tee;2;5,00\n")
    assert main(["init", str(path), "--output", str(tmp_path / "new")]) == 2
    assert "add --column good=" in capsys.readouterr().err
