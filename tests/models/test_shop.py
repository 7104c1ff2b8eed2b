"""Seasons, promotions, shelves and stores, judged against the closed form of a linear buyer."""

import numpy as np
import pytest

from tests.models.instances import FAMILIES, follower
from tests.processes import serving
from tests.wire.support import calling, request
from watchlearn import Answer, InputError
from watchlearn.follower import Faults, FunctionModel, load_model, make_responder
from watchlearn.follower.faults import FaultyResponder
from watchlearn.messages import to_answer

BUYER = {"model": "linear", "intercept": [1000, 600], "slopes": -100, "cost": {"linear": [1, 2]}}
PRICE, DEMAND = np.array([2.0, 4.0]), np.array([800.0, 200.0])
EVERYTHING = {
    **{"store_size": [1, 3], "season": 0.3, "trend": 0.01, "footfall": 0.1, "weather": 0.2},
    **{"promotions": 0.3, "stock_outs": 0.3, "missing": 0.2},
}
MODES = [
    {"answers": "exact"},
    {"answers": "poisson"},
    {"answers": "fresh"},
    {"answers": "gaussian", "sigma": 0.01},
    {"answers": "gaussian", "sigma": 0.01, "relative": True},
    {"answers": "approximate", "zeta": 1e-4, "adversary": "sticky"},
]


def play(shop, rounds, price=PRICE, **mode):
    responder = make_responder(load_model({**BUYER, "shop": shop}), **mode)
    answers = [responder.answer(price, "run", n) for n in range(1, rounds + 1)]
    return answers, np.array([answer.action for answer in answers])


def whole(answer):
    context = {name: list(values) for name, values in answer.context.items()}
    return answer.action.tolist(), answer.payoff, context, list(answer.missing), list(answer.sold_out)


def test_seasons_and_trends_follow_the_number_of_the_round():
    _, sales = play({"season": 0.5, "period": 4, "peak": 2, "trend": 0.1}, 4)
    assert sales == pytest.approx(np.outer([1.1, 1.5 * 1.1**2, 1.1**3, 0.5 * 1.1**4], DEMAND))
    far = make_responder(load_model({**BUYER, "shop": {"trend": 0.1}})).answer(PRICE, "run", 2**64 - 1)
    assert far.action == pytest.approx(1000 * DEMAND)


def test_the_context_explains_all_that_promotions_and_weather_do():
    answers, sales = play({"promotions": [0.25, 0], "promotion_lift": 2, "weather": -0.2}, 400)
    promo, weather = (np.array([answer.context[name] for answer in answers]) for name in ("promo", "weather"))
    assert sales == pytest.approx(DEMAND * 2**promo * np.exp(-0.2 * weather - 0.02))
    assert promo.mean(axis=0) == pytest.approx([0.25, 0], abs=0.06)


def test_footfall_moves_a_stores_goods_together_and_is_not_reported():
    answers, sales = play({"stores": 2, "footfall": 0.2}, 500, np.tile(PRICE, 2))
    level = sales / np.tile(DEMAND, 2)
    assert level[:, 0] == pytest.approx(level[:, 1]) and abs(np.corrcoef(level.T)[0, 2]) < 0.15
    assert (level.mean(), np.log(level).std()) == pytest.approx((1, 0.2), abs=0.02)
    assert not answers[0].context


def test_stores_have_their_own_prices_sizes_and_buyers():
    (answer,), _ = play({"store_size": [1, 3], "store_sensitivity": [1, 0.5]}, 1, [2, 4, 6, 4])
    assert answer.action == pytest.approx([800, 200, 2100, 1200])
    assert answer.payoff == pytest.approx(answer.action @ [1, 2, 5, 2])


def test_poisson_sales_vary_about_the_demand_of_the_day():
    _, sales = play({"store_size": 4}, 500, answers="poisson")
    assert sales.var(axis=0) == pytest.approx(4 * DEMAND, rel=0.2)


def test_shelves_cut_the_same_demand_short_and_say_so():
    _, demand = play({}, 400, answers="poisson")
    answers, sales = play(
        {"stock": [np.inf, 205.5], "stock_outs": [0.25, 0], "missing": 0.1}, 400, **MODES[1]
    )
    missing, sold_out = (
        np.array([np.isin([0, 1], getattr(answer, name)) for answer in answers])
        for name in ("missing", "sold_out")
    )
    assert (sales == demand)[~missing & ~sold_out].all() and (sales <= demand).all()
    assert (sales == sales.round()).all() and not sales[missing].any() and not (missing & sold_out).any()
    assert (sold_out[:, 1] == (demand[:, 1] >= 205) & ~missing[:, 1]).all()
    assert (missing.mean(), sold_out[:, 0].mean()) == pytest.approx((0.1, 0.225), abs=0.05)
    assert [answer.payoff for answer in answers] == pytest.approx(sales @ [1, 2])


@pytest.mark.parametrize("family", FAMILIES)
def test_every_model_meets_the_same_days_in_every_mode(family):
    model = load_model({**follower(family, 3, np.random.default_rng(0)), "shop": EVERYTHING})
    price, days = np.linspace(0.6, 1.4, 6), []
    for mode in MODES:
        first, second, reseeded = (
            [whole(responder.answer(price, run, n)) for n in range(3)]
            for run, seed in (("a", 1), ("b", 1), ("a", 2))
            for responder in [make_responder(model, seed=seed, **mode)]
        )
        assert first == second != reseeded
        days.append([(context, missing) for _, _, context, missing, _ in first])
    assert all(day == days[0] for day in days)


def test_a_served_shop_answers_as_in_process_and_repeats_a_retried_round(tmp_path):
    keys = "\n".join(f"{key} = {value}" for key, value in EVERYTHING.items())
    (file := tmp_path / "shop.toml").write_text(
        f'model = "logit"\nquality = [3, 4]\nmarket = 99\n[shop]\n{keys}'
    )
    local, price = make_responder(load_model(file), "poisson"), [2.0, 3.0, 2.0, 3.0]
    with serving(file, "--answers", "poisson") as address, calling(address) as link:
        for n in (1, 2, 3, 1):
            served = to_answer(link.stub.Respond(request(price, "run", n), timeout=60))
            assert whole(served) == whole(local.answer(price, "run", n))


@pytest.mark.parametrize("mode", MODES[:5])
@pytest.mark.parametrize("latency", [None, [1, 1, 1]])
def test_a_functions_conditions_come_through_noise_and_outliers(mode, latency):
    model = FunctionModel(lambda _: Answer([50, 0, 7], 1, latency, {"rain": 2}, [1], [2]), 3)
    responder = make_responder(model, **mode)
    assert responder.answer([1, 1, 1], "run", 1).action[1:].tolist() == [0, 7]
    wild = FaultyResponder(responder, Faults(outliers=1)).answer([1, 1, 1], "run", 1)
    assert whole(wild)[2:] == ({"rain": [2]}, [1], [2])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"shop": {"seasons": 0.1}}, "shop.seasons: unknown key; did you mean 'season'"),
        ({"shop": {"promotions": 20}}, "shop.promotions: has 20; give a share"),
        ({"shop": {"trend": -1}}, "shop.trend: is -1; give a share between"),
        ({"shop": {"stock": [1, 2, 3]}}, "shop.stock: has 3 entries; give 2"),
        ({"shop": {"stores": 3, "store_size": [1, 2]}}, "shop.store_size: has 2 entries; give 3"),
        ({"shop": {"stores": ["North", "South"]}}, "give the number of stores"),
        ({"shop": {"stores": 10**9}}, "the limit is 1,000,000"),
        ({"shop": {"period": 7}}, "no effect without season"),
        ({"shop": {"budget": 7}}, "move it above the first"),
        ({"season": 0.1}, r"put it below a line \[shop\]"),
    ],
)
def test_bad_keys(keys, words):
    with pytest.raises(InputError, match=words):
        load_model({**BUYER, **keys})
