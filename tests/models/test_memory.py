"""Followers with memory, against closed forms."""

import numpy as np
import pytest

from watchlearn.errors import InputError
from watchlearn.follower import load_model, make_responder
from watchlearn.follower.memory import runs

LINE = {"model": "linear", "intercept": [100, 80], "slopes": [-10, -5]}  # 60 and 60 at a price of 4
AGENT = {"model": "quadratic-agent", "quadratic": [0.1, 0.1], "value": 9}  # 10 times the pay
ROAD = {"from": "a", "to": "b"}
PIGOU = {
    "model": "routing",
    "links": [{**ROAD, "polynomial": [1]}, {**ROAD, "polynomial": [0, 1]}],
    "trips": [{**ROAD, "volume": 1}],
}
MODELS = {
    "ces": {"model": "ces", "weights": [9, 12], "rho": 0.5, "beta": 0.8},
    "cobb-douglas": {"model": "cobb-douglas", "exponents": [0.3, 0.4], "scale": 30, "budget": 400},
    "quadratic": {
        "model": "quadratic",
        "linear": [9, 8],
        "quadratic": [[2, 0.5], [0.5, 1]],
        "action": {"rows": [[1, 1]], "limits": [4]},
    },
    "logit": {"model": "logit", "quality": [4, 3], "market": 10},
    "mixed-logit": {"model": "mixed-logit", "quality": [4, 3], "sensitivity": [0.5, 1], "market": 5},
    "population": {"model": "population", "members": [{"model": "logit", "quality": [4, 3], "count": 9}]},
    "log-linear": {"model": "log-linear", "scale": [50, 90], "elasticities": -2},
    "power-agent": {"model": "power-agent", "degree": [2, 3]},
    "shop": {**LINE, "shop": {"store_size": [0.1, 0.2], "store_sensitivity": [1, 1.2]}},
}
EVERYTHING = {
    "start": 4,
    "adjust": 0.7,
    "delay": 1,
    "gradient_step": 20,
    "reference": {"gain": 0.2, "loss": 0.5, "keep": 0.4},
    "stockpile": {"keep": 0.4},
    "rival": {"pull": 0.4, "every": 2},
    "punish": {"strength": 1, "keep": 0.3},
    "withhold": {"rounds": 3, "share": 0.2},
    "shift": {"round": 4, "worth": 1.1, "demand": 0.9},
}


def actions(keys, memory, prices, **mode):
    """Each price is for all goods."""
    responder = make_responder(load_model({**keys, "memory": memory}), **mode)
    posted = [np.full(responder.size, float(price)) for price in prices]
    return np.array([responder.answer(price, "run", n).action for n, price in enumerate(posted, 1)])


@pytest.mark.parametrize(
    ("memory", "prices", "sold"),
    [
        ({"adjust": 0.3}, [4, 5, 5, 5], [60, 57, 54.9, 53.43]),
        ({"adjust": 0.3, "start": 4}, [5, 5], [57, 54.9]),
        ({"delay": 2}, [4, 5, 6, 7, 8], [60, 60, 60, 50, 40]),
        # x′ = x + 10·((100 − x′) / 10 − 5) halves the gap to 50.
        ({"gradient_step": 10}, [4, 5, 5, 5], [60, 55, 52.5, 51.25]),
        ({"reference": {"gain": 0.5, "loss": 1, "keep": 0.5}}, [4, 5, 5, 4], [60, 40, 45, 63.75]),
        ({"reference": {"gain": -0.5, "keep": 0.5}}, [4, 5, 5], [60, 55, 52.5]),
        # A quarter off raises her stock from 60 to 90. At the usual price she uses the 30 up.
        ({"stockpile": {"keep": 1 - 1e-12}}, [4, 3, 3, 4, 4], [60, 100, 70, 30, 60]),
        ({"stockpile": {"cover": 2, "keep": 1 - 1e-12}}, [4, 6, 6, 6, 6], [60, 0, 0, 0, 40]),
        ({"start": 4, "rival": {"pull": 0.6}}, [3, 3, 4, 4], [70, 67, 57, 60]),
        ({"start": 4, "rival": {"pull": 0.6, "follows_rises": 0}}, [5, 5, 3, 3], [50, 50, 70, 67]),
        (
            {"start": 4, "rival": {"pull": 0.6, "every": 2, "speed": 0.5}},
            [3] * 5,
            [70, 70, 68.5, 68.5, 67.75],
        ),
        ({"punish": {"strength": 2, "keep": 0.5}}, [4, 5, 5, 3], [60, 25, 37.5, 61.25]),
        ({"withhold": {"rounds": 2, "share": 0.5}}, [4, 4, 4], [30, 30, 60]),
        ({"withhold": {"rounds": 2, "share": 0.5, "beyond": 4}}, [4, 5, 5], [60, 25, 50]),
        ({"imitate": {**LINE, "slopes": -20, "rounds": 2}}, [4, 4, 4], [20, 20, 60]),
        ({"shift": {"round": 2, "worth": 0.5}}, [4, 4], [60, 20]),
        (
            {"shift": [{"round": 2, "demand": 2, "over": 2}, {"round": 4, "demand": 0.1}]},
            [4] * 4,
            [60, 90, 120, 12],
        ),
        ({"drift": 1}, [4, 4, 4], [60, 80, 90]),
    ],
)
def test_each_kind_follows_its_closed_form(memory, prices, sold):
    assert actions(LINE, memory, prices)[:, 0] == pytest.approx(sold, abs=1e-8)


@pytest.mark.parametrize(
    ("memory", "done"),
    [
        ({"reference": {"loss": 1, "keep": 0}}, [40, 50, 30]),
        ({"punish": {"strength": 1}}, [40, 50, 32]),
        ({"gradient_step": 10}, [40, 45, 42.5]),
    ],
)
def test_for_an_agent_a_cut_in_pay_is_the_loss(memory, done):
    assert actions(AGENT, memory, [4, 5, 4])[:, 0] == pytest.approx(done)


@pytest.mark.parametrize("name", MODELS)
def test_a_held_price_settles_at_the_lasting_response(name):
    model = load_model({**MODELS[name], "memory": EVERYTHING})
    seen = actions(MODELS[name], EVERYTHING, [5, 3, *[4.5] * 40])
    # The rival follows half of the rise of 0.5, which takes 0.4 × 0.25 off the price that is felt.
    lasting = 0.9 * load_model(MODELS[name]).best_response(np.full(model.size, 4.4 / 1.1))
    assert seen[-1] == pytest.approx(lasting, rel=1e-6)
    assert model.lasting(42).best_response(np.full(model.size, 4.5)) == pytest.approx(lasting)
    assert seen[2] != pytest.approx(lasting, rel=0.01)


def test_the_lasting_response_is_that_of_the_round_and_ignores_a_passing_imitation():
    def lasting(memory, round):
        return load_model({**LINE, "memory": memory}).lasting(round).best_response(np.full(2, 4.0))[0]

    assert [lasting({"shift": {"round": 6, "worth": 0.5}}, round) for round in (5, 6)] == [60, 20]
    assert lasting({"imitate": {**LINE, "slopes": -20, "rounds": 9}}, 1) == 60
    assert lasting({"imitate": {**LINE, "slopes": -20}}, 1) == 20
    assert lasting({"drift": 0.5}, 2**63) == pytest.approx(100 - 40 / 1000)


@pytest.mark.parametrize("seed", range(12))
def test_a_gradient_step_solves_its_equation_at_any_scale(seed):
    rng = np.random.default_rng(seed)
    weights, step = np.exp(rng.normal(1, 1.5, 4)), 10 ** rng.uniform(-2, 3)
    model = load_model({"model": "ces", "weights": weights, "rho": 0.5, "memory": {"gradient_step": step}})
    responder, prices = make_responder(model), np.exp(rng.normal(0, 0.7, (4, 4)))
    seen = np.array([responder.answer(price, "run", n).action for n, price in enumerate(prices, 1)])
    gradient = weights / 2 / np.sqrt(seen[1:]) - prices[1:]
    assert seen[1:] == pytest.approx(seen[:-1] + step * gradient, rel=1e-6, abs=1e-6 * step)


def test_noise_in_the_count_is_not_remembered():
    prices, memory = [4, 5, 3, 5], {"adjust": 0.3}
    noise = actions(LINE, memory, prices, answers="gaussian", sigma=2) - actions(LINE, memory, prices)
    plain = actions(LINE, {}, prices, answers="gaussian", sigma=2) - actions(LINE, {}, prices)
    assert noise == pytest.approx(plain) and noise.all()


@pytest.mark.parametrize(
    "mode",
    [
        {"answers": "poisson"},
        {"answers": "fresh"},
        {"answers": "gaussian", "sigma": 0.1, "relative": True},
        {"answers": "approximate", "zeta": 0.01, "adversary": "sticky"},
    ],
)
def test_in_every_mode_a_shop_answers_a_delayed_price_as_if_it_were_posted(mode):
    shop = {**MODELS["logit"], "market": 900, "shop": {"stores": 2, "season": 0.3, "stock_outs": 0.3}}
    late = actions(shop, {"delay": 1}, [4, 5, 3, 9], **mode)
    assert late == pytest.approx(actions(shop, {}, [4, 4, 5, 3], **mode))
    if mode["answers"] in ("poisson", "gaussian"):
        plain = make_responder(load_model(shop), **mode)
        assert late[2] == pytest.approx(plain.answer(np.full(4, 5.0), "run", 3).action)


def test_drivers_adjust_from_day_to_day_and_report_the_times_of_that_day():
    keys = {**PIGOU, "memory": {"adjust": 0.3, "start": 0}}
    responder = make_responder(load_model(keys))
    for day in (1, 2, 3):
        answer, crowded = responder.answer([0, 0.5], "run", day), 0.5 + 0.5 * 0.7**day
        assert answer.action == pytest.approx([1 - crowded, crowded], abs=1e-4)
        assert answer.latency == pytest.approx([1, crowded], abs=1e-4)
        assert answer.payoff == pytest.approx(crowded - 1 - crowded**2, abs=1e-4)


def test_what_commuters_lose_by_leaving_at_a_bad_time_lags_as_their_flows_do():
    """A toll of 5·ln 3 evens out 300 and 100 drivers. The trip takes 10, and the second period costs 7."""
    keys = {"periods": 2, "period_minutes": 60, "period_shares": [0.75, 0.25], "departure_scale": 5}
    keys |= {"links": [{**ROAD, "free_time": 10}], "trips": [{**ROAD, "volume": 400}], "period_costs": [0, 7]}
    model = load_model({"model": "routing", **keys, "memory": {"adjust": 0.3, "start": 0}})
    answer = make_responder(model).answer([5 * np.log(3), 0], "run", 1)
    assert answer.action == pytest.approx([270, 130])
    assert answer.payoff == pytest.approx(-10 * 400 - 7 * 130)


def test_retries_other_runs_gaps_and_refused_prices_leave_a_runs_memory_alone():
    keys, rng = MODELS["ces"], np.random.default_rng(0)
    memory, prices = {"adjust": 0.5, "stockpile": {}, "reference": {"gain": 0.3}}, rng.uniform(3, 5, 12)
    responder = make_responder(load_model({**keys, "memory": memory}))
    for n, (price, alone) in enumerate(zip(prices, actions(keys, memory, prices), strict=True)):
        responder.answer([price, price], "run", 3 * n + 1).action[:] = -1
        responder.answer(rng.uniform(3, 5, 2), "other", n)
        responder.answer([prices[n // 2]] * 2, "run", 3 * (n // 2) + 1)
        with pytest.raises(InputError, match="no best response"):
            responder.answer([0, 0], "run", 3 * n + 2)
        assert np.array_equal(responder.answer([price, price], "run", 3 * n + 1).action, alone)
    with pytest.raises(InputError, match="another price"):
        responder.answer([1, 1], "run", 1)


def test_calls_without_a_run_id_are_one_run_from_round_1():
    responder = make_responder(load_model({**LINE, "memory": {"withhold": {"rounds": 1, "share": 0.5}}}))
    assert [responder.answer([4, 4], "", 0).action[0] for _ in range(2)] == [30, 60]


def test_memory_is_bounded_and_never_plays_a_forgotten_round_again(monkeypatch):
    monkeypatch.setattr(runs, "_MAX_NUMBERS", 0)
    responder = make_responder(load_model({**LINE, "memory": {"adjust": 0.5}}))
    for n in range(1, 9):
        responder.answer([4, 4], "run", n)
    with pytest.raises(InputError, match="older than"):
        responder.answer([4, 4], "run", 1)
    for other in range(70):
        responder.answer([4, 4], str(other), 1)
    assert responder.answer([5, 5], "run", 9).action[0] == 50


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"memory": 0.3}, "memory: must be a table; write a line"),
        ({"adjust": 0.3}, "adjust: belongs to the table memory"),
        ({"memory": {"ajust": 0.3}}, "memory.ajust: unknown key; did you mean 'adjust'"),
        ({"memory": {"slopes": -1}}, "memory.slopes: is no key of that table; move it above"),
        ({"memory": {"adjust": 30}}, "memory.adjust: is 30; give a share of at most 1"),
        ({"memory": {"adjust": 0}}, "memory.adjust: is 0; it must be above 0"),
        ({"memory": {"adjust": [0.1] * 3}}, "memory.adjust: has 3 entries; give 2"),
        ({"memory": {"adjust": [[0.1], [0.1, 0.2]]}}, "memory.adjust, entry 1: must be a number"),
        ({"memory": {"delay": 1.5}}, "memory.delay: must be a whole number"),
        ({"memory": {"delay": 10**9}}, "memory.delay: is 1000000000; give at most"),
        ({"memory": {"start": 4}}, "memory.start: has no effect alone"),
        ({"memory": {"stockpile": True}}, "memory.stockpile: must be a table of keys, such as"),
        ({"memory": {"stockpile": {"keep": 1}}}, "memory.stockpile.keep: is 1, so her answer would never"),
        ({"memory": {"reference": {}}}, "memory.reference.gain: is missing"),
        ({"memory": {"rival": {"pull": 0.5}}}, "memory.start: is missing; a rival needs"),
        ({"memory": {"shift": [{"round": 3}]}}, r"memory.shift\[1\]: changes nothing"),
        ({"memory": {"imitate": {"model": "quadratic-agent", "quadratic": 1}}}, "can only imitate a buyer"),
        ({"memory": {"imitate": {"model": "logit", "quality": [1]}}}, "imitate.quality: has 1 entries"),
    ],
)
def test_a_bad_key_is_named_with_its_remedy(keys, message):
    with pytest.raises(InputError, match=message):
        load_model({**LINE, **keys})


def test_drivers_refuse_the_habits_of_buyers():
    with pytest.raises(InputError, match="drivers take adjust, delay and start"):
        load_model({**PIGOU, "memory": {"stockpile": {}}})
