"""The price that was posted, as against what was paid."""

from datetime import date, timedelta

import numpy as np
import pytest

from watchlearn.leader import Study, load_game, read_run
from watchlearn.leader.data.sales.table import read_past, read_rounds

MONDAY = date(2025, 3, 3)


def shop(goods=("Tea",), **keys):
    usual = {"kind": "pricing", "goods": goods, "price": {"start": 4}, "cost": {"linear": 1}, "round": "week"}
    return load_game(usual | {"no_row": "unsold", "other_goods": "ignore"} | keys)


def till(rows, titles="good,qty,price"):
    """Each row is a day, and then the cells of a receipt line."""
    lines = (
        ",".join(map(str, [i, MONDAY + timedelta(int(day)), *cells])) for i, (day, *cells) in enumerate(rows)
    )
    return "\n".join([f"receipt,date,{titles}", *lines])


def prices(past):
    return np.array([seen.price for seen in past.rounds])


@pytest.mark.parametrize("seed", range(3))
def test_bulk_orders_and_coupons_move_no_price_and_a_promotion_does(save, seed):
    rng, rows = np.random.default_rng(seed), []
    posted = np.where(np.arange(30) % 6 == 3, 3.2, 4.0)
    for day in range(210):
        price = posted[day // 7]
        rows += [(day, "Tea", 1, price)] * rng.poisson(8 if price < 4 else 3)
        rows += [(day, "Tea", 50, 3.4 if price == 4 else 2.7)] * rng.poisson(0.5)
        rows += [(day, "Tea", 1, round(price - 0.5, 2))] * rng.poisson(0.3)
    past = read_past(save(till(rows)), shop())
    assert prices(past)[:, 0] == pytest.approx(posted)
    profit = sum(units * (price - 1) for _, _, units, price in rows)
    assert sum(seen.payoff for seen in past.rounds) == pytest.approx(profit)


def test_a_week_has_the_mean_of_its_days_however_much_sold(save):
    rows = [(day, "Tea", 1, 4 if day < 5 else 2.6) for day in range(7) for _ in range(3 if day < 5 else 30)]
    (sales,) = read_rounds(save(till(rows)), shop())
    assert (sales.price[0], sales.paid[0]) == pytest.approx((3.6, (15 * 4 + 60 * 2.6) / 75))


WEEKS = {  # titles, then a plain line of 2 units, and one of 4 units that paid 3 each
    "gross and net": ("qty,Gross sales,Discounts,Net sales", (2, 8, 0, 8), (4, 16, -4, 12)),
    "money off the price": ("qty,price,Discount", (2, 4, 0), (4, 4, 4)),
    "money that is off already": ("qty,amount,Discount", (2, 8, 0), (4, 12, 4)),
    "a share that is off already": ("qty,Sales,Discount", (2, 8, 0), (4, 12, 0.25)),
    "a percentage": ("qty,price,Discount (%)", (2, 4, 0), (4, 4, 25)),
    "the shelf price too": ("qty,Unit price,Shelf price", (2, 4, 4), (4, 3, 4)),
    "the line's total": ("qty,price,Line total", (2, 4, 8), (4, 4, 12)),
}


@pytest.mark.parametrize("kind", WEEKS)
def test_discounts_count_in_the_margin(save, tmp_path, kind):
    titles, plain, reduced = WEEKS[kind]
    study = Study(shop(), tmp_path / "run.jsonl")
    study.ask()
    study.tell(save(till([(0, "Tea", *plain), (5, "Tea", *reduced), (6, "Tea", *reduced)], f"good,{titles}")))
    (seen,) = read_run(tmp_path / "run.jsonl").rounds
    assert (seen.price[0], seen.action[0], seen.payoff) == pytest.approx((4, 10, 22))


def test_a_discount_on_an_order_is_shared_among_all_its_lines(save):
    text = """Name,Created at,Discount Amount,Lineitem quantity,Lineitem name,Lineitem price,Lineitem discount
#1,2025-03-03 10:00,7,2,Tea,4,0
#1,2025-03-03 10:00,,1,Pot,14,2
"""
    (sales,) = read_rounds(save(text), shop())
    assert (sales.price[0], sales.paid[0]) == (4, 3)


def test_extras_are_no_price(save):
    rows = [
        (0, "Tea", 1, 4, ""),
        *[(day, "Tea", 1, 4.5, "Honey") for day in (1, 1, 6)],
        (6, "Pie", 1, 5, "Cream"),
    ]
    (sales,) = read_rounds(save(till(rows, "good,qty,Gross sales,Modifiers")), shop(["Tea", "Pie"]))
    assert np.array_equal([sales.price, sales.paid], [[4, np.nan], [4.375, 5]], equal_nan=True)


def test_a_price_that_grows_with_the_quantity_is_the_lines(save):
    (sales,) = read_rounds(save(till([(day, "Tea", day + 1, 4 * (day + 1)) for day in range(7)])), shop())
    assert (sales.price.tolist(), sales.paid) == ([4], None)


def slow_sales(save, posted):
    """About one sale a week in each store."""
    rng, stores = np.random.default_rng(0), [f"S{i}" for i in range(posted.shape[1])]
    sold = rng.poisson(0.8 * (posted / 4) ** -2.5)
    rows = [
        (7 * week + rng.integers(7), stores[store], "Tea", 1, posted[week, store])
        for (week, store), count in np.ndenumerate(sold)
        for _ in range(count)
    ]
    past = read_past(
        save(till(sorted(rows), "store,good,qty,price")), shop(["Tea"] * len(stores), store=stores)
    )
    assert np.array_equal([seen.action for seen in past.rounds], sold)
    assert all(seen.missing is None for seen in past.rounds)
    known = np.array([np.full(len(stores), True) if o.unpriced is None else ~o.unpriced for o in past.rounds])
    return sold, prices(past), known


def test_a_week_without_a_sale_has_the_other_stores_price(save):
    posted = np.random.default_rng(1).choice([3.0, 4.0], (40, 1)).repeat(12, axis=1)
    _, found, known = slow_sales(save, posted)
    assert known.all()
    assert np.array_equal(found, posted)


def test_or_that_of_the_weeks_beside_it(save):
    posted = np.repeat([4.0, 3.0, 4.0], 20)[:, None]
    sold, found, known = slow_sales(save, posted)
    assert known.mean() > 0.9 > (sold > 0).mean()
    assert np.array_equal(found[known], posted[known])


def test_or_an_unknown_one(save):
    sold, _, known = slow_sales(save, np.random.default_rng(1).choice([3.0, 3.5, 4.0], (40, 6)))
    assert np.array_equal(known, sold > 0)


def test_a_table_of_shelf_prices_comes_first(save):
    shelf = save("from,store,good,price\n2025-01-01,,Tea,4\n2025-03-12,B,Tea,3.3\n", "shelf.csv")
    game = shop(["Tea", "Tea"], store=["A", "B"], shelf_prices=str(shelf))
    rows = [(day, "A", "Tea", 1, 3.5) for day in range(21)]
    past = read_past(save(till(rows, "store,good,qty,price")), game)
    assert prices(past).tolist() == [[4, 4], [4, 3.5], [4, 3.3]]
    assert [(seen.unpriced, seen.paid[0]) for seen in past.rounds] == [(None, 3.5)] * 3
    told = read_rounds(save(till(rows, "store,good,qty,price")), game)
    assert np.nan_to_num([one.price for one in told]).tolist() == [[3.5, 0], [3.5, 3.5], [3.5, 0]]


def test_goods_that_are_priced_by_hand_are_left_out(save):
    rng = np.random.default_rng(0)
    rows = [(day, good, 1, 4 - day // 14 % 2) for day in range(56) for good in ("Tea", "Pie")]
    rows += [(day, "Odds", 1, round(rng.lognormal(1, 0.5), 2)) for day in range(56)]
    past = read_past(save(till(rows)), shop(["Tea", "Pie", "Odds"]))
    assert [seen.missing.tolist() for seen in past.rounds] == [[False, False, True]] * 8
    assert "no posted price but a new one each time: Odds." in " ".join(past.notes)
