import numpy as np
import pytest

from watchlearn import InputError
from watchlearn.follower import FunctionModel, load_model, make_responder

BUYER = {"model": "quadratic", "linear": [11, 21], "quadratic": 0.1, "cost": {"linear": 0.25}}
ROADS = {
    "model": "routing",
    "links": [
        {"from": "a", "to": "b", "free_time": t, "capacity": 100 * t, "b": 1, "power": 1} for t in (1, 2)
    ],
    "trips": [{"from": "a", "to": "b", "volume": 300}],
}
TOWN = {
    "model": "population",
    "members": [
        {"model": "quadratic", "linear": [a, 2], "quadratic": 1, "count": n} for a, n in ((2, 3), (6, 1))
    ],
}
MIXED = {"model": "mixed-logit", "quality": [[1, 2], [3, 0]], "market": [30, 10]}
PRICE, BEST = np.ones(2), np.array([100.0, 200.0])
RANDOM_MODES = [
    {"answers": "gaussian", "sigma": 2},
    {"answers": "gaussian", "sigma": 0.02, "relative": True},
    {"answers": "poisson"},
    {"answers": "fresh"},
]


def answers(file, count, run="run", **mode):
    model = file if isinstance(file, FunctionModel) else load_model(file)
    responder = make_responder(model, **mode)
    return [responder.answer(PRICE, run, n) for n in range(count)]


def actions(*args, **mode):
    return np.array([answer.action for answer in answers(*args, **mode)])


def test_gaussian_noise_is_unclipped_independent_and_paid_for():
    given = answers(BUYER, 2000, answers="gaussian", sigma=100)
    drawn = np.array([answer.action for answer in given])
    assert drawn.mean(axis=0) == pytest.approx(BEST, abs=8)
    assert np.cov(drawn.T) / 100**2 == pytest.approx(np.eye(2), abs=0.1)
    assert drawn.min() < 0
    assert [answer.payoff for answer in given] == pytest.approx(0.75 * drawn.sum(axis=1))


def test_relative_noise_strikes_flows_and_link_times_separately():
    given = answers(ROADS, 1000, answers="gaussian", sigma=0.02, relative=True)
    errors = np.array([[*answer.action, *answer.latency] for answer in given]) / [200, 100, 3, 3] - 1
    assert np.abs(errors.mean(axis=0)).max() < 0.003
    assert np.cov(errors.T) / 0.02**2 == pytest.approx(np.eye(4), abs=0.15)
    assert given[0].payoff == pytest.approx(-given[0].action @ given[0].latency)


def test_poisson_sales_are_whole_with_the_best_response_as_mean_and_variance():
    drawn = actions(BUYER, 2000, answers="poisson")
    assert (drawn == drawn.round()).all()
    assert drawn.mean(axis=0) == pytest.approx(BEST, rel=0.01)
    assert drawn.var(axis=0) == pytest.approx(BEST, rel=0.1)


def test_a_fresh_buyer_is_one_member_drawn_by_count():
    first = actions(TOWN, 1000, answers="fresh")[:, 0]
    assert set(first) == {4 * 1, 4 * 5}
    assert (first == 20).mean() == pytest.approx(0.25, abs=0.04)


def test_fresh_segments_average_to_the_exact_answer():
    assert actions(MIXED, 1500, answers="fresh").mean(axis=0) == pytest.approx(actions(MIXED, 1)[0], rel=0.07)


def test_a_fresh_taste_weighs_each_price_by_a_log_normal_factor():
    felt = np.log([11, 21] - 0.1 * actions(BUYER, 1000, answers="fresh", sigma=0.3))
    assert felt.std(axis=0) == pytest.approx([0.3, 0.3], rel=0.1)


@pytest.mark.parametrize("mode", RANDOM_MODES, ids=str)
@pytest.mark.parametrize("file", [BUYER, ROADS, MIXED, FunctionModel(lambda price: 100 / price, 2)])
def test_randomness_depends_on_the_seed_and_the_round_alone(file, mode):
    first = actions(file, 12, **mode)
    assert first.std(axis=0).min() > 0
    assert actions(file, 12, "another run", **mode) == pytest.approx(first, rel=1e-8)
    assert not np.allclose(actions(file, 12, seed=1, **mode), first)
    restarted = make_responder(file if isinstance(file, FunctionModel) else load_model(file), **mode)
    assert restarted.answer(PRICE, "run", 7).action == pytest.approx(first[7], rel=1e-8)


def test_rounds_without_a_name_and_huge_rounds_are_all_new():
    responder = make_responder(load_model(BUYER), "gaussian", sigma=1)
    rounds = [("", 0), ("", 0), ("run", 0), ("run", 2**32), ("run", 2**64 - 1)]
    assert len({responder.answer(PRICE, *round).action[0] for round in rounds}) == len(rounds)


def test_a_functions_payoff_can_be_realised_on_the_noise():
    model = FunctionModel(lambda price: 1 / price, 2, payoff=lambda price, action: price @ action)
    (answer,) = answers(model, 1, answers="gaussian", sigma=1)
    assert answer.payoff == pytest.approx(answer.action.sum()) != 2


@pytest.mark.parametrize(
    ("file", "mode", "message"),
    [
        (BUYER, {"answers": "gausian"}, "did you mean 'gaussian'"),
        (BUYER, {"answers": "gaussian"}, "sigma: is missing"),
        (BUYER, {"answers": "gaussian", "sigma": -1}, "0 or more"),
        (BUYER, {"answers": "approximate", "zeta": float("nan")}, "finite"),
        (BUYER, {"answers": "approximate", "zeta": 1, "adversary": "stickey"}, "did you mean 'sticky'"),
        (BUYER, {"sigma": 1}, "use --answers gaussian"),
        (BUYER, {"seed": -1}, "seed"),
        (BUYER, {"answers": "fresh", "sigma": 10}, "3 or less"),
        (TOWN, {"answers": "fresh", "sigma": 1}, "has no effect"),
        (FunctionModel(abs, 2), {"answers": "approximate", "zeta": 1}, "needs a utility"),
    ],
)
def test_modes_that_make_no_sense_are_refused(file, mode, message):
    with pytest.raises(InputError, match=message):
        answers(file, 0, **mode)


@pytest.mark.parametrize("price", [[1], [1, np.nan], [1, np.inf], [[1, 1]]])
def test_a_bad_price_is_refused(price):
    with pytest.raises(InputError, match=r"^price"):
        make_responder(load_model(BUYER)).answer(price, "run", 0)
