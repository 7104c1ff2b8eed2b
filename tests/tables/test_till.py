"""A till's own exports give the rounds that a clean table would."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from watchlearn.errors import InputError
from watchlearn.leader import Study, load_game, read_run
from watchlearn.leader.data.export.prices import exported, write_prices
from watchlearn.leader.data.sales.plan import read_plan
from watchlearn.leader.data.sales.table import read_past, read_rounds

MONDAY = date(2025, 3, 3)


def shop(goods=("Tea", "Pie"), **keys):
    return load_game({"kind": "pricing", "goods": goods, "price": {"start": 3}, "cost": {"linear": 1}} | keys)


def chain(**keys):
    return shop(["Tea", "Pie", "Tea"], store=["North", "North", "South"], **keys)


def daily(days, form="%Y-%m-%d", hours=(0,)):
    """A unit of each good in each hour."""
    times = [datetime(2025, 3, 3, hour) + timedelta(day) for day in days for hour in hours]
    rows = (f'"{time:{form}}",{good},3,1\n' for time in times for good in ("Tea", "Pie"))
    return "date,good,price,quantity\n" + "".join(rows)


def sold(past):
    """With None for a missing entry."""
    return [np.where(False if o.missing is None else o.missing, None, o.action).tolist() for o in past.rounds]


def said(read):
    return " ".join((*read.notes, *read.warnings))


# In each, 5 of Tea - Large at 4 and 2 of Pie at 3 are left after refunds.
EXPORTS = {
    "Square's lines": """\
Date,Time,Item,Qty,Price Point Name,Gross Sales,Net Sales,Event Type,Location
03/13/2025,08:01:00,Tea,6.0,Large,$24.00,$20.00,Payment,Main
03/13/2025,09:00:00,Pie,2.0,Regular,$6.00,$6.00,Payment,Main
03/14/2025,10:00:00,Tea,-1.0,Large,-$4.50,-$4.50,Refund,Main
""",
    "Square's summary": """\
Item Name,Item Variation,Items Sold,Gross Sales,Items Refunded,Net Sales,Units Sold
Tea,Large,6,$24.00,-1,$20.00,6
Pie,Regular,2,$6.00,0,$6.00,2
""",
    "Shopify's orders": """\
Name,Financial Status,Total,Created at,Lineitem quantity,Lineitem name,Lineitem price
#1,paid,26,2025-03-13 10:00:00 +0100,5,Tea - Large,4.00
#1,,,2025-03-13 10:00:00 +0100,2,Pie,3.00
#2,refunded,7,2025-03-14 23:30:00 +0100,1,Pie,3.00
#2,,,2025-03-14 23:30:00 +0100,1,Tea - Large,4.00
""",
    "Shopify's report": """\
Product title,Product variant title,Net items sold,Gross sales,Returns
Tea,Large,5,24,-4
Pie,Default Title,2,6,0
,,0,0,0
""",
    "WooCommerce's orders": """\
Order Number,Order Status,Order Date,Item Name,Quantity,Quantity (- Refund),Item Cost
7,Completed,2025-03-13 10:00,Tea - Large,6,5,4
8,Cancelled,2025-03-13 11:00,Pie,9,9,3
9,Processing,2025-03-14 12:00,Pie,2,2,3
""",
    "WooCommerce's report": "Product title,Items sold,N. Revenue\nTea - Large,5,20\nPie,2,6\n",
    "refunds by price": "Receipt,Item,Qty,Price\n1,Tea - Large,6,4\n2,Pie,2,3\n3,Tea - Large,1,-4\n",
    "columns by good": "Tea - Large price,Tea - Large qty,price_Pie,Pie\n4,5,3,2\n",
    "money too": "Item,Sold (EUR),Contribution,Units,Avg price\nTea - Large,20,15,5,4\nPie,6,4,2,3\n",
}


@pytest.mark.parametrize("export", EXPORTS)
def test_exports(save, export):
    game = shop(["Tea - Small", "Tea - Large", "Pie"], no_row="unsold")
    (sales,) = read_rounds(save(EXPORTS[export]), game)
    assert (sales.action.tolist(), sales.missing) == ([0, 5, 2], [])
    assert np.array_equal(sales.price, [np.nan, 4, 3], equal_nan=True)


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(st.integers(0, 20), st.booleans(), st.integers(1, 9), st.integers(100, 500)), max_size=30
    ),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%y %I:%M %p", "%d %b %Y", "%Y%m%d"]),
)
def test_lines_in_any_order_sum_to_weeks(save, extra, form):
    lines = extra + [(day, pie, 1, 300) for day in range(21) for pie in (False, True)]
    units, revenue, text = np.zeros((3, 2)), np.zeros((3, 2)), "InvoiceDate,Was,Quantity,Revenue\n"
    for day, pie, count, cents in lines:
        units[day // 7, int(pie)] += count
        revenue[day // 7, int(pie)] += count * cents / 100
        when = datetime(2025, 3, 3, 15) + timedelta(day)
        text += f"{when:{form}},{'Pie' if pie else 'Tea'},{count},{count * cents / 100:.2f}\n"
    past = read_past(save(text), shop(round="week", columns={"good": "Was"}))
    assert sold(past) == units.tolist()
    paid = [seen.price if seen.paid is None else seen.paid for seen in past.rounds]
    assert np.array(paid) == pytest.approx(revenue / units)


def test_a_column_of_countless_times_is_read_by_the_hour(save, monkeypatch):
    monkeypatch.setattr("watchlearn.tables.cells._MANY", 9)
    path = save(daily(range(28), "%m/%d/%Y %I:%M:%S %p", range(8, 20)))
    assert sold(read_past(path, shop(round="week"))) == [[84, 84]] * 4


@pytest.mark.parametrize(
    ("days", "round", "expected"),
    [
        (range(2, 24), "week", [7, 7]),
        ([day for day in range(21) if day % 7 not in (0, 6)], "week", [5, 5, 5]),
        ([*range(7), *range(14, 21)], "week", [7, 7]),
        (range(6, 28, 7), "week", [1, 1, 1, 1]),
        (range(70), "month", [30]),
    ],
    ids=["cut short", "closed days", "a closed week", "totals dated Sunday", "months"],
)
def test_only_whole_rounds_are_history(save, days, round, expected):
    assert sold(read_past(save(daily(days)), shop(round=round))) == [[count] * 2 for count in expected]


def test_a_day_that_ends_at_noon_is_cut_short(save):
    text = daily(range(3), "%Y-%m-%d %H:%M", range(8, 18)).splitlines(keepends=True)
    past = read_past(save("".join(text[:-12])), shop(round="day"))
    assert sold(past) == [[10, 10]] * 2
    assert "only a part of 2025-03-05" in said(past)


@pytest.mark.parametrize(
    ("days", "keys", "anchor", "expected"),
    [
        (range(2, 9), {}, None, [(2, 7, 1)]),
        (range(2, 9), {}, 0, [(0, 5, 5 / 7), (7, 2, 2 / 7)]),
        (range(3, 17), {}, -4, [(3, 7, 1), (10, 7, 1)]),
        (range(15), {}, None, [(0, 7, 1), (7, 7, 1), (14, 1, 1 / 7)]),
        (range(5), {}, None, [(0, 5, 5 / 7)]),
        (range(5), {"closed": ["Saturday", "sun"]}, None, [(0, 5, 1)]),
        (range(6), {}, 0, [(0, 6, 1)]),
        (range(6), {"closed": []}, 0, [(0, 6, 6 / 7)]),
        ([*range(6), *range(7, 10)], {}, 0, [(0, 6, 1), (7, 3, 1 / 2)]),
        ([3, 10], {}, None, [(3, 1, 1), (10, 1, 1)]),
        ([6], {}, 0, [(0, 1, 1)]),
    ],
)
def test_told_rows_go_to_the_round_of_their_date(save, days, keys, anchor, expected):
    anchor = None if anchor is None else MONDAY + timedelta(anchor)
    rounds = read_rounds(save(daily(days)), shop(round="week", **keys), anchor=anchor)
    assert [((one.date - MONDAY).days, one.action[0], one.part) for one in rounds] == expected
    assert (rounds[-1].days, rounds[-1].last_day) == (7, MONDAY + timedelta(days[-1]))


def test_a_few_orders_are_no_sign_of_a_part_week(save):
    path = save("date,good,qty\n2025-03-04 09:00,Tea,1\n2025-03-05 11:00,Tea,2\n2025-03-07 10:00,Pie,1\n")
    assert [sales.part for sales in read_rounds(path, shop(round="week"), anchor=MONDAY)] == [1]


def test_a_sku_comes_before_a_name(save, tmp_path):
    save("good,sku,price\nTea,0071,3\nPie,0072,4\nBun,,1\n", "goods.csv")
    study = Study(save('kind = "pricing"\ngoods = "goods.csv"\n', "game.toml"), tmp_path / "run.jsonl")
    study.ask()
    assert read_run(tmp_path / "run.jsonl").game.shop.skus == ("0071", "0072", "")
    (sales,) = read_rounds(save("item,sku,qty\nPie,71,5\nApple pie,0072,2\nBun,9,1\n"), study.game)
    assert sales.action.tolist() == [5, 2, 1]


def test_a_plan(save):
    game = chain(context=["promo"], other_goods="ignore")
    context, pinned = read_plan(save("store,good,promo,price\n,Tea,yes,\nNorth,Pie,,2.5\n"), game)
    assert (context["promo"].tolist(), np.nan_to_num(pinned).tolist()) == ([1, 0, 1], [0, 2.5, 0])
    with pytest.raises(InputError, match=r"row 2 \(Pei\): is not a good"):
        read_plan(save("good,price\nPei,2\n"), game)


@pytest.mark.parametrize(
    "text",
    [
        "year,week,good,price,qty\n2025,1,Tea,4,3\n2025,1,Pie,2,4\n2024,52,Tea,4,1\n2024,52,Pie,2,2\n",
        "year,month,day,good,price,qty\n2025,2,1,Tea,4,3\n2025,2,1,Pie,2,4\n2025,1,2,Tea,4,1\n2025,1,2,Pie,2,2\n",
        "date,good,price,qty\n45700,Tea,4,3\n45700,Pie,2,4\n45693,Tea,4,1\n45693,Pie,2,2\n",
        "week;Tea;Pie;Tea price;Pie price;Total\n2;3;4;4;2;7\n1;1;2;4;2;3\n",
        "item,price,2025-01-13,2025-01-06\nTea,4,3,1\nPie,2,4,2\n",
    ],
)
def test_layouts_of_history(save, text):
    past = read_past(save(text), shop())
    assert sold(past) == [[1, 2], [3, 4]]
    assert [seen.price.tolist() for seen in past.rounds] == [[4, 2]] * 2


@pytest.mark.parametrize(("no_row", "gap"), [(None, None), ("missing", None), ("unsold", 0)])
def test_goods_come_and_go(save, no_row, gap):
    rows = [f"{week},Tea,3,50\n" for week in range(5)] + ["2,Pie,2,40\n", "4,Pie,5,30\n", "4,Bag,1,9\n"]
    game = shop(other_goods="ignore", **({"no_row": no_row} if no_row else {}))
    past = read_past(save("week,good,price,quantity\n" + "".join(rows)), game)
    assert [pie for _, pie in sold(past)] == [None, None, 40, gap, 30]
    assert [seen.price[1] for seen in past.rounds] == [2, 2, 2, 2, 5]
    assert "'Bag'" in said(past)


def test_a_chain_with_context(save):
    text = """week,store,good,revenue,quantity,sold_out,promo,rain,holiday
1,North,Tea,30,10,,yes,2,0
1,north,Pie,40,20,yes,no,2,0
1,South,Tea,9,3,0,no,5,0
2,North,Tea,30,10,,no,1,1
2,North,Pie,,,,,,
"""
    game = chain(context=["promo", "rain", "holiday"], no_row="unsold")
    past = read_past(save(text), game)
    first, second = past.rounds
    assert sold(past) == [[10, 20, 3], [10, None, None]]
    assert (first.sold_out.tolist(), second.price.tolist()) == ([False, True, False], [3, 2, 3])
    context = {name: values.tolist() for name, values in first.context.items()}
    assert context == {"promo": [1, 0, 0], "rain": [2, 2, 5], "holiday": [0]}


def test_the_weather_of_a_week_is_the_mean_of_its_days(save):
    rows = [f"{MONDAY + timedelta(day)},Tea,1,{day}\n" for day in (*range(7), 6, 6)] + [f"{MONDAY},Pie,1,0\n"]
    sales = read_rounds(save("date,good,qty,rain\n" + "".join(rows)), shop(round="week", context=["rain"]))[0]
    assert sales.context["rain"].tolist() == [3]


def test_a_chains_sheet_goes_back_to_tell(tmp_path):
    game, sheet = chain(context=["promo"]), tmp_path / "week.csv"
    study = Study(game, tmp_path / "run.jsonl")
    write_prices(sheet, game, study.ask(), fill_in=True)
    assert exported(sheet, game) == "blank"
    header, *rows = sheet.read_text().splitlines()
    assert header == "store,good,price,quantity,promo,sold_out"
    filled = (row.removesuffix(",,") + cells for row, cells in zip(rows, ["9,x,", ",,", "7,,x"], strict=True))
    sheet.write_text("\n".join([header, *filled]))
    assert exported(sheet, game) == "filled"
    assert "not on sale: Pie (North)" in " ".join(study.tell(sheet).notes)
    (seen,) = read_run(tmp_path / "run.jsonl").rounds
    assert (seen.action.tolist(), seen.context["promo"].tolist()) == ([9, 0, 7], [1, 0, 0])
    assert (seen.missing.tolist(), seen.sold_out.tolist()) == ([False, True, False], [False, False, True])


def test_what_is_given_outright_needs_no_cell(save):
    study = Study(shop(context=["rain"]))
    study.ask()
    assert study.tell(save("good,quantity,rain\nTea,5,\n"), context={"rain": 2}, missing=["Pie"]).rounds == 1


def test_a_profit_by_good_is_summed(save):
    game = load_game({"kind": "pricing", "goods": ["Tea", "Pie"], "price": {"start": 3}})
    assert read_rounds(save("good,quantity,profit\nTea,1,2.5\nPie,2,6\n"), game)[0].payoff == 8.5


def test_links_that_were_not_counted(save):
    links = [{"from": "a", "to": end} for end in "bcd"]
    game = load_game({"kind": "tolling", "network": {"links": links}})
    sales = read_rounds(save("from,to,flow,time\na,b,5,2\na,c,,3\n"), game)[0]
    assert (sales.missing, sales.latency[:2].tolist()) == ([1, 2], [2, 3])


REFUSED = {
    r"'Quantity'.*'Sold'.*quantity = \"Sold\"": ("Item,Quantity,Sold\nTea,500,1\nPie,500,2\n", shop()),
    "has no column 'quantity'": ("Item,Quantity (in stock)\nTea,500\nPie,500\n", shop()),
    "is money": ("Item,Sold\nTea,$30\nPie,$6\n", shop()),
    'other_goods = "ignore"': ("good,qty\nTea,1\nPie,1\nBag,1\n", shop()),
    "none of its rows": ("good,qty\nBag,1\n", shop(other_goods="ignore", no_row="unsold")),
    'no_row = "unsold"': ("good,qty\nTea,1\n", shop()),
    "as 'Huge'": ("good,variant,qty\nTea,Huge,1\n", shop(["Tea", "Tea - Large"])),
    "the stores 'A' and 'B'": ("store,good,qty\nA,Tea,1\nB,Tea,1\n", shop()),
    "store 'East' is not in": ("store,good,qty\nEast,Tea,1\n", chain()),
    "say which in a column store": ("good,qty\nTea,1\n", chain()),
    "has no column 'rain'": ("good,qty\nTea,1\nPie,1\n", shop(context=["rain"])),
    r"row 3 \(Pie\): rain is empty": ("good,qty,rain\nTea,1,2\nPie,1,\n", shop(context=["rain"])),
    "rain 'inf' is not a finite": ("good,qty,rain\nTea,1,inf\nPie,1,2\n", shop(context=["rain"])),
    "too large": ("good,qty\nTea,1e300\nPie,1\n", shop()),
    "sold_out is 7": ("good,qty,sold_out\nTea,1,7\nPie,1,\n", shop()),
    "row 16 .*'2025-13-01' is no date": (daily(range(7)) + "2025-13-01,Tea,3,1\n", shop(round="week")),
    "is not one round": (daily(range(20)), shop()),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(save, message):
    text, game = REFUSED[message]
    with pytest.raises(InputError, match=message):
        read_rounds(save(text), game)[0]


def history(save, price, quantity):
    rows = (f"{week},Tea,{p},{q}\n" for week, (p, q) in enumerate(zip(price, quantity, strict=True)))
    return read_past(save("week,good,price,quantity\n" + "".join(rows)), shop(["Tea"]))


def test_slips_in_a_history_get_warnings(save):
    text = " ".join(history(save, [3, 300, 3, 3, 3, 3], [90, 100, -95, 99, 9500, 97]).warnings)
    assert all(
        slip in text for slip in ("Tea 300 in period 1", "Tea -95 in period 2", "Tea 9,500 in period 4")
    )


def test_promotions_and_seasons_get_none(save):
    price, quantity = np.full(104, 3.0), np.random.default_rng(0).poisson(100, 104)
    price[::13], quantity[::13] = 1.8, 1500
    quantity[47:52] *= 8
    assert history(save, price, quantity).warnings == ()


def test_a_row_pasted_twice_gets_a_warning(save):
    past = read_past(save(daily(range(14)) + "2025-03-04,Pie,3,1\n"), shop(round="week"))
    assert "Row 30" in past.warnings[0]


def test_a_posted_price_that_breaks_a_rule_gets_a_warning(save):
    study = Study(shop(rule=[{"prices": {"Tea": 1, "Pie": -1}, "max": 0}]))
    study.ask()
    notes = study.tell(save("good,price,qty\nTea,3.2,5\nPie,3,5\n")).notes
    assert [note for note in notes if note.startswith("Posted against a rule") and "Tea" in note]


def test_a_column_of_promotions_is_pointed_out(save):
    past = read_past(save("week,good,price,qty,Promo\n1,Tea,3,5,0\n"), shop(["Tea"]))
    assert 'context = ["Promo"]' in said(past)


def test_a_store_with_no_row_gets_a_warning(save):
    game = chain(other_goods="ignore", no_row="unsold")
    path = save("store,good,quantity\nNorth,Tea,5\nSouth St,Tea,7\n")
    (warning,) = read_rounds(path, game)[0].warnings
    assert "no row of South, so that is recorded as closed" in warning
    assert not read_rounds(path, game, missing=[2])[0].warnings
