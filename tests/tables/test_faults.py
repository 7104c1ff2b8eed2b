"""What real exports hold beside their sales gives the right numbers, or a message that names it."""

import io
import json
from datetime import date, datetime, timedelta

import openpyxl
import pytest

from watchlearn.errors import InputError
from watchlearn.leader import load_game
from watchlearn.leader.commands.cli import main
from watchlearn.leader.data.sales.table import read_past, read_rounds

DAYS = [date(2025, 3, 3) + timedelta(day) for day in range(70)]
WEEK = "".join(f"{day},Tea,{i + 1},3\n{day},Pie,2,4\n" for i, day in enumerate(DAYS[:7]))
HEADER = "Date,Item,Qty,Price\n"


def shop(goods=("Tea", "Pie"), **keys):
    usual = {"kind": "pricing", "goods": goods, "price": {"start": 3}, "cost": {"linear": 1}, "round": "week"}
    return load_game(usual | {"no_row": "unsold", "other_goods": "ignore"} | keys)


def told(path, game=None):
    (sales,) = read_rounds(path, game or shop())
    return sales.action.tolist(), " ".join((*sales.notes, *sales.warnings))


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("Status", "Shipped", "Shipped - Returned to Seller"),
        ("Order Status", "wc-completed", "wc-pending"),
        ("Payment status", "PAID", "Awaiting payment"),
        ("Void?", "false", "true"),
        ("Cancelled at", "", "2025-03-09 11:00"),
        ("is_returned", "0", "1"),
        ("Refunded", "no", "yes"),
    ],
)
def test_lines_that_were_no_sale(save, title, good, bad):
    text = f"Receipt,Date,Item,Qty,{title}\n1,{DAYS[0]},Tea,2,{good}\n2,{DAYS[6]},Tea,9,{bad}\n"
    assert told(save(text))[0] == [2, 0]


def test_a_column_that_could_change_the_totals_gets_a_warning(save):
    (sales,) = read_rounds(save("Item,Qty,Sent back (refund code),Void reason\nTea,2,,\nPie,1,,x\n"), shop())
    assert ["'Void reason'" in text and "could change the totals" in text for text in sales.warnings] == [
        True
    ]


def test_several_currencies_are_refused(save):
    with pytest.raises(InputError, match="has EUR, USD"):
        told(save("Item,Qty,Price,Currency\nTea,2,3,EUR\nPie,1,4,USD\n"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + WEEK + WEEK, "counted once"),
        (HEADER + WEEK + HEADER + WEEK, "counted once"),
        (HEADER + WEEK + "".join(WEEK.splitlines(keepends=True)[6:]), "counted once"),
        (HEADER + WEEK + f"{DAYS[6]},Tea Total,28,3\nGrand total,Pie,14,4\n", "Rows of totals"),
        (HEADER + WEEK.replace("Tea,7", "Tea,9") + f"{DAYS[6]},Tea,-2,3\n", "Refunds are taken off"),
        (
            "Date,Item,Qty,Where\n"
            + "".join(f"{d},Tea,{n},{w}\n" for d in DAYS[:7] for n, w in ((1, "N"), (3, "S"), (4, "Both")))
            + f"{DAYS[0]},Pie,14,N\n",
            "the sum of others",
        ),
        (
            "Item,Date,Qty\n"
            + "".join(
                f"{g * (d == DAYS[0])},{d},{n}\n" for g, n in (("Tea", 4), ("Pie", 2)) for d in DAYS[:7]
            ),
            "taken for the one above",
        ),
    ],
    ids=["twice", "twice with titles", "overlap", "subtotals", "refund", "sums", "pivot"],
)
def test_each_sale_counts_once(save, text, words):
    sold, said = told(save(text))
    assert sold == [28, 14]
    assert words in said


def test_equal_blocks_that_an_unread_column_may_tell_apart_are_both_counted(save):
    text = "Date,Item,Qty,Price,Till\n" + WEEK.replace("\n", ",1\n") + WEEK.replace("\n", ",2\n")
    sold, said = told(save(text))
    assert sold == [56, 28]
    assert "Both are counted" in said


@pytest.mark.parametrize(
    ("row", "sold"),
    [("{},Tea,#VALUE!,3", 210), ("{},Tea,1,n/a", 211), ("31/31/25,Tea,1,3", 210), ("{},Tea, green,1,3", 210)],
)
def test_one_bad_cell_costs_no_more_than_its_row(save, row, sold):
    rows = [f"{i},{DAYS[i // 30]},Tea,1,3" for i in range(210)]
    rows.insert(100, "x," + row.format(DAYS[3]))
    found, said = told(save("\n".join(["Receipt,Date,Item,Qty,Price", *rows])))
    assert found == [sold, 0]
    assert "row 102" in said


def workbook(rows, change):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(data)
    return data.getvalue()


def test_merged_cells_hold_for_all_their_rows_and_an_amount_counts_once(save):
    rows = [["Date", "Item", "Qty", "promo"], *([day, "Tea", 5, 1] for day in DAYS[:7])]
    data = workbook(rows, lambda sheet: [sheet.merge_cells(cells) for cells in ("B2:B8", "C2:C4", "D2:D8")])
    (sales,) = read_rounds(save(data), shop(["Tea"], context=["promo"]))
    assert (sales.action.tolist(), sales.context["promo"].tolist()) == ([25], [1])


@pytest.mark.parametrize("place", ["Z1048576", "XFD1048576"])
def test_a_stray_cell_is_passed_over(save, place):
    def change(sheet):
        sheet[place], sheet["B2"].number_format = "x", "0.00_%"

    assert told(save(workbook([["Item", "Qty"], ["Tea", 5]], change)))[0] == [5, 0]


def test_days_that_a_spreadsheet_took_for_months_are_swapped_back(save):
    dates = [datetime(2025, day.day, day.month) if day.day < 13 else f"{day:%d/%m/%Y}" for day in DAYS]
    rows = [["Date", "Item", "Qty", "Price"], *([day, "Tea", i // 7, 3] for i, day in enumerate(dates))]
    past = read_past(save(workbook(rows, lambda sheet: None)), shop(["Tea"]))
    assert [(seen.date, seen.action[0]) for seen in past.rounds] == [(DAYS[7 * i], 7 * i) for i in range(10)]


def test_years_of_two_digits_and_of_four_go_together_and_none_is_refused(save):
    rows = [f"{day:%m-%d-%Y},Tea,1,3" if day.day < 13 else f"{day:%m-%d-%y},Tea,1,3" for day in DAYS]
    assert [seen.date for seen in read_past(save(HEADER + "\n".join(rows)), shop()).rounds] == DAYS[::7]
    with pytest.raises(InputError, match="'03-Mar' has no year"):
        read_past(save(HEADER + "\n".join(f"{day:%d-%b},Tea,1,3" for day in DAYS)), shop())


def test_dates_come_before_a_count_of_weeks_or_of_weekend_days(save):
    rows = (f"{i // 7},8,{day} 10:00,Tea,1,3\n" for i, day in enumerate(DAYS[6:]))
    past = read_past(save("week,weekend,purchase_timestamp,item,qty,price\n" + "".join(rows)), shop())
    assert [(seen.date, seen.action[0]) for seen in past.rounds] == [(day, 7) for day in DAYS[7::7]]


def test_a_report_by_product_is_refused_where_variants_are_priced(save):
    with pytest.raises(InputError, match=r"which variant sold.*Hat - S, Hat - L"):
        told(save("Item,Qty\nHat,30\nPin,5\n"), shop(["Hat - S", "Hat - L", "Pin"]))


SQUARE = (
    "Date,Time,Item,Qty,Gross Sales,Tax\n2025-03-03,09:00,Tea,3,7.49,1.51\n2025-03-09,10:00,Tea,1,2.50,0.50\n"
)
WOO = "Order Number,Order Date,Item Name,Quantity,Item Cost\n1,2025-03-03 10:00,Tea,4,2.5\n"


@pytest.mark.parametrize("text", [SQUARE, WOO])
def test_an_export_without_tax_is_no_price_cut(save, text):
    with pytest.raises(InputError, match='put tax = "20%"'):
        told(save(text), shop(["Tea"]))
    (sales,) = read_rounds(save(text), shop(["Tea"], price={"start": 3, "tax": "20%"}))
    assert sales.price.tolist() == [3]
    (sales,) = read_rounds(save(text), shop(["Tea"], export_prices="with tax"))
    assert sales.price.tolist() == [2.5]


def test_an_export_with_tax_stays_as_it_is(save):
    (sales,) = read_rounds(save(HEADER + WEEK), shop(price={"start": [3, 4.4], "tax": "20%"}))
    assert sales.price.tolist() == [3, 4]


def drafted(save, capsys, text, *flags):
    path = save(text)
    assert main(["init", str(path), "--output", str(path.parent / "new"), "--json", *flags]) == 0
    return load_game(path.parent / "new" / "game.toml"), " ".join(
        json.loads(capsys.readouterr().out)["notes"]
    )


def test_a_draft_knows_goods_by_their_codes_and_leaves_out_postage(save, capsys):
    goods = [("Mug", "A"), ("Mug", "A"), ("Mug (new)", "A"), ("Mug", "B"), ("DOTCOM POSTAGE", "P")]
    rows = (
        f"{i},{day},{name},{code},1,3\n" for i, day in enumerate(DAYS) for name, code in goods if i % 7 < 5
    )
    text = "Invoice,Date,Description,StockCode,Qty,Price\n" + "".join(rows)
    game, said = drafted(save, capsys, text)
    assert (game.goods, game.shop.skus, game.shop.closed) == (("Mug [A]", "Mug [B]"), ("A", "B"), (5, 6))
    assert read_past(save(text), game, needs_payoff=False).rounds[0].action.tolist() == [15, 5]
    assert "the like: DOTCOM POSTAGE" in said


def test_a_draft_has_shelf_prices_in_whole_cents(save, capsys):
    goods = [("Tea", 3.33, 0.67), ("Bag", 0.05, 0)]
    rows = (f"{day},{name},1,{net},{tax}\n" for day in DAYS for name, net, tax in goods)
    game, _ = drafted(save, capsys, "Date,Item,Qty,Gross Sales,Tax\n" + "".join(rows))
    assert (game.start.tolist(), game.tax.tolist()) == ([4, 0.05], [0.2, 0])
    assert (game.limits.step.tolist(), game.limits.upper.tolist()) == ([0.01, 0.01], [4.8, 0.06])


def test_one_refusal_has_all_the_flags_that_mend_it(save, capsys):
    text = "wann,customer_name,was,money\n" + "".join(f"{day} 9:10,Al,Tee,2.5\n" for day in DAYS)
    path = save(text)
    assert main(["init", str(path), "--output", str(path.parent / "new")]) == 2
    flags = capsys.readouterr().err.split("add ")[1].split(".")[0].split()
    assert flags[1::2] == ["good=was", "quantity=", "price=money", "period=wann"]
    assert drafted(save, capsys, text, *flags)[0].start.tolist() == [2.5]


def test_a_failed_init_leaves_nothing(save, tmp_path, monkeypatch):
    def full(path, data):
        raise InputError(f"{path}: can't be written")

    monkeypatch.setattr("watchlearn.leader.data.sales.starter.write_file", full)
    assert main(["init", str(save(HEADER + WEEK)), "--output", str(tmp_path / "a" / "b")]) == 2
    assert not (tmp_path / "a").exists()
