"""Prices that include tax: limits are on the shelf price, and profit is without the tax."""

import numpy as np
import pytest

from watchlearn.errors import InputError
from watchlearn.leader import Study, estimate, load_game, pricing_game, read_run

TAX, COST = np.array([0.2, 0.05]), np.array([1.0, 2.0])
BEST = 1.5 * COST * (1 + TAX)  # at an elasticity of -3


def taxed(**keys):
    return pricing_game(2, start=[2.1, 2.8], min_price=1, max_price=5, cost=COST, tax=["20%", "5%"], **keys)


def demand(price):
    return 9000 * price**-3.0


def test_a_run_finds_the_best_price_after_tax(tmp_path):
    study = Study(taxed(), tmp_path / "run.jsonl", max_rounds=60)
    while (price := study.ask()) is not None:
        result = study.tell(demand(price))
    assert result.price == pytest.approx(BEST, rel=0.02)
    assert result.payoff == pytest.approx((BEST / (1 + TAX) - COST) @ demand(BEST), rel=1e-3)
    assert read_run(tmp_path / "run.jsonl").game.tax.tolist() == TAX.tolist()


def test_to_an_estimate_a_tax_is_a_rise_in_costs():
    prices = BEST * np.exp(np.random.default_rng(0).normal(0, 0.15, (60, 2)))
    history, keys = [(price, demand(price)) for price in prices], {"start": [1.4, 2.8], "max_price": 5}
    found = estimate(pricing_game(2, cost=COST, tax="20%", **keys), history)
    alike = estimate(pricing_game(2, cost=1.2 * COST, **keys), history)
    assert found.price == pytest.approx(alike.price, rel=1e-3)
    assert 1.2 * found.gain == pytest.approx(alike.gain, rel=1e-3)
    assert found.gain > 0


def test_a_margin_is_without_the_tax():
    game = taxed(min_margin="50%")
    assert game.start == pytest.approx(2 * COST * (1 + TAX))


def test_rates_come_from_the_table_of_goods_and_then_the_file(save):
    save("good,price,VAT\nTea,3,7%\nMug,9,\nBook,5,0\n", "goods.csv")
    game = load_game(save('kind = "pricing"\ngoods = "goods.csv"\n[price]\ntax = "19%"\n', "game.toml"))
    assert game.tax.tolist() == [0.07, 0.19, 0]
    save("good,price,Tax\nTea,3,reduced\n", "goods.csv")
    game = load_game(save('kind = "pricing"\ngoods = "goods.csv"\n', "game.toml"))
    assert game.tax is None
    assert "no tax is taken from it" in " ".join(game.notes)


@pytest.mark.parametrize("tax", [20, 0.2, "-5%"])
def test_a_rate_is_a_percentage(tax):
    with pytest.raises(InputError, match=r'tax.*such as "20%"'):
        pricing_game(1, start=3, tax=tax)
