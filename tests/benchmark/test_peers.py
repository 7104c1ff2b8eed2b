import math
from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scripts.benchmark import markets
from scripts.benchmark.blackbox import BlackBox
from scripts.benchmark.case import Case
from scripts.benchmark.games import GAMES
from scripts.benchmark.methods import METHODS, payoff_only
from scripts.benchmark.referee import Over, Referee
from scripts.benchmark.tuning import settings_for

SETTINGS = {
    "auto-informed": {},
    "auto-payoff": {},
    "cobyqa": {"radius": 0.2},
    "l-bfgs-b": {"radius": 0.2, "difference": 0.02, "log": True},
    "cma-es": {"radius": 0.2, "population": 1},
    "optuna": {"radius": 0.5},
    "spsa": {"radius": 0.05, "difference": 0.05},
}


def shop(posted=None, **price):
    """Demand 6 − p for each good at unit cost 2: the best price is 4, and the best profit 4 a good."""

    class Watched(Case):
        def follower(self, seed=0):
            respond = super().follower(seed)
            return respond if posted is None else lambda p: posted.append(p) or respond(p)

    cost = {"linear": 2.0}
    prices = {"start": [3.0, 5.0, 4.0], "min": 1.0, "max": 5.5, **price}
    buyer = {"model": "quadratic", "linear": [6.0] * 3, "quadratic": 1.0, "cost": cost}
    return Watched({"kind": "pricing", "goods": 3, "price": prices, "cost": cost}, buyer, 12.0)


@pytest.mark.parametrize("name", SETTINGS)
def test_a_method_improves_a_small_game_within_budget_and_limits(name):
    if METHODS[name].package and not find_spec(METHODS[name].package):
        pytest.skip(f"{name} is not installed")
    if name == "cobyqa":
        pytest.importorskip("scipy", minversion="1.14")
    posted, lower, upper = [], [1.0, 4.2, 4.0], [3.9, 5.5, 4.0]
    case = shop(posted, min=lower, max=upper, step=0.01)
    record = METHODS[name].run(case, 60, math.inf, 0, SETTINGS[name])
    assert record.rounds == len(posted) <= 60
    assert (np.array(posted) >= lower).all() and (np.array(posted) <= upper).all()
    assert np.allclose(np.round(posted, 2), posted)
    # The limits keep the prices 0.1 and 0.2 from their best.
    assert (0.1**2 + 0.2**2) / 2 - 1e-9 <= record.left < 0.2


def test_the_papers_method_improves_a_small_game():
    record = METHODS["opro"].run(shop(), 500, math.inf, 0, {})
    assert record.rounds <= 500 and record.left < 0.5


@pytest.mark.parametrize("averaged", ["tolls", "flows"])
def test_successive_averages_find_pigous_toll(averaged):
    ends = [{"from": 1, "to": 2}] * 2
    trips = [{"from": 1, "to": 2, "volume": 1.0}]
    links = [ends[0] | {"polynomial": [1.0, 1e-6]}, ends[1] | {"polynomial": [0.0, 1.0]}]
    game = {"kind": "tolling", "network": {"links": ends, "trips": trips}}
    case = Case(game, {"model": "routing", "links": links, "trips": trips}, best=-0.75)
    record = METHODS["msa"].run(case, 50, math.inf, 0, {"decay": 1.0, "averaged": averaged})
    assert record.ended == "reached"


def test_the_score_is_that_of_the_closed_form():
    referee = Referee(shop(), budget=10, cap=math.inf, seed=0)
    for price in ([3, 5, 4], [4, 4.1, 4], [4, 5, 4], [4, 4.1, 4]):
        referee.play(np.array(price, float))
        referee.recommend(np.array(price, float))
    record = referee.record("stopped")
    assert record.rounds_to == [4, math.inf]  # the second round's success didn't last
    assert record.left == pytest.approx(0.005)
    assert record.given_up == pytest.approx(1 + 0.005 + 0.5 + 7 * 0.005)


def test_the_referee_refuses_a_price_outside_the_limits_and_ends_at_the_cap():
    with pytest.raises(ValueError, match="limits"):
        Referee(shop(), 10, math.inf, 0).play(np.array([3.0, 6.0, 4.0]))
    with pytest.raises(Over, match="capped"):
        Referee(shop(), 10, -1.0, 0).play(np.array([3.0, 5.0, 4.0]))


@given(st.lists(st.floats(-2, 2), min_size=3, max_size=3), st.booleans())
def test_a_peer_walks_where_moves_are_limited_and_pays_nothing_for_a_repeat(point, log):
    posted = []
    box = BlackBox(Referee(shop(posted, max_move=0.3), 100, math.inf, 0), log=log)
    loss, rounds = box.loss(np.array(point) + 0.0123), len(posted)
    assert np.abs(np.diff([[3, 5, 4], *posted], axis=0)).max() <= 0.3 + 1e-9
    assert loss == pytest.approx(-(posted[-1] - 2) @ (6 - posted[-1]))
    assert box.loss(np.array(point) + 0.0123) == loss and len(posted) == rounds


def test_payoff_only_hides_what_the_leader_knew_and_keeps_the_game():
    for name in ("ces-2", "contract-3"):
        case = GAMES[name].case(0)
        hidden = payoff_only(case)
        assert case.game.knows_payoff and not hidden.game.knows_payoff
        assert hidden.start_payoff == pytest.approx(case.start_payoff)
        assert (hidden.game.limits.upper == case.game.limits.upper).all()


def test_noise_gives_a_peer_no_free_repeats():
    posted = []
    box = BlackBox(
        Referee(markets.answering(shop(posted), "gaussian", sigma=0.1), 100, math.inf, 0), repeats=4
    )
    assert box.loss(np.zeros(3)) != box.loss(np.zeros(3)) and len(posted) == 8


def test_every_peer_has_tuned_settings():
    untuned = [(g.name, m) for g in GAMES.values() for m in g.methods if settings_for(g, m) is None]
    assert not untuned
