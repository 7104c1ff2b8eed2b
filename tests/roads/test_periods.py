"""The follower with periods, against Vickrey's closed form and the solver for one period."""

import numpy as np
import pytest

from watchlearn import InputError
from watchlearn.follower import load_model

TRIPS, RATE, EARLY, LATE = 6000, 60, 0.5, 2.0  # the rate is vehicles a minute
BRIDGE = [{"from": "home", "to": "work", "name": "Bridge", "free_time": 10, "capacity": 60 * RATE, "b": 0}]
TWO_ROADS = [{"from": "s", "to": "t", "polynomial": curve} for curve in ([10, 0.01], [20, 0.01])]


def drivers(**keys):
    return load_model({"model": "routing", **keys})


def answer(model, toll):
    return model.report(toll, model.best_response(toll))


@pytest.fixture(scope="module")
def bottleneck():
    trips = [{"from": "home", "to": "work", "volume": TRIPS}]
    tastes = {"arrive": "08:50", "early": EARLY, "late": LATE, "departure_scale": 0.1}
    return drivers(links=BRIDGE, trips=trips, periods=70, period_minutes=2, period_start="07:00", **tastes)


def test_the_untolled_bottleneck_is_vickreys(bottleneck):
    """Each driver bears δ·N/s, half of it in the queue, which is longest for her who arrives on time."""
    seen, each = answer(bottleneck, np.zeros(70)), EARLY * LATE / (EARLY + LATE) * TRIPS / RATE
    assert -seen.payoff / TRIPS - 10 == pytest.approx(each, rel=0.02)
    assert seen.action @ (seen.latency - 10) / TRIPS == pytest.approx(each / 2, rel=0.03)
    assert seen.latency.max() - 10 == pytest.approx(each, rel=0.04)
    assert seen.action[14:26].mean() / 2 == pytest.approx(RATE / (1 - EARLY), rel=0.02)
    assert seen.action[36:54].mean() / 2 == pytest.approx(RATE / (1 + LATE), rel=0.02)


def test_vickreys_toll_removes_the_queue_and_halves_the_cost(bottleneck):
    lateness = 2 * np.arange(70) + 1 + 10 - 110
    seen = answer(bottleneck, np.maximum(40 - np.maximum(-EARLY * lateness, LATE * lateness), 0))
    assert -seen.payoff / TRIPS - 10 == pytest.approx(20, rel=0.02)
    assert seen.latency.max() < 10.5


def test_a_queue_carries_over():
    """6,000 come in the first hour and 3,600 leave; the 2,400 who are left are gone after 48 minutes."""
    trips = [{"from": "home", "to": "work", "volume": v, "period": k} for k, v in (("am", 6000), (2, 600))]
    seen = answer(drivers(links=BRIDGE, trips=trips, periods=["am", "noon", "pm"]), np.zeros(3))
    assert seen.action == pytest.approx([6000, 600, 0])
    assert seen.latency == pytest.approx([10 + 20, 10 + 20 * 0.8, 10], abs=0.01)


def test_periods_that_nobody_leaves_are_equilibria_of_their_own():
    trips, toll = [{"from": "s", "to": "t", "volume": 3000}], np.array([4.0, 0, 0, 30])
    model = drivers(links=TWO_ROADS, trips=trips, periods=2, period_minutes=60, period_shares=[2 / 3, 1 / 3])
    assert model.best_response(toll) == pytest.approx([1300, 700, 1000, 0], abs=1)


def test_trips_with_periods_keep_them_until_a_toll_moves_some():
    keys = {"periods": 2, "period_minutes": 60, "period_shares": [0.75, 0.25], "departure_scale": 5}
    links = [{"from": "s", "to": "t", "free_time": 10}]
    model = drivers(links=links, trips=[{"from": "s", "to": "t", "volume": 400}], period_costs=[0, 7], **keys)
    assert model.best_response(np.zeros(2)) == pytest.approx([300, 100])
    assert model.best_response(np.array([5 * np.log(3), 0])) == pytest.approx([200, 200])


def test_each_class_may_have_tolls_of_its_own():
    classes = {
        "value_of_time": {"car": 1, "van": 1},
        "shares": {"car": 0.5, "van": 0.5},
        "car_units": {"van": 2},
    }
    model = drivers(
        links=TWO_ROADS, trips=[{"from": "s", "to": "t", "volume": 2000}], tolls_by_class=True, **classes
    )
    assert model.best_response(np.array([0, 0, 10.0, 0])) == pytest.approx([1000, 0, 500, 1500], abs=2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"periods": 4}, "period_minutes: is missing"),
        ({"periods": 4, "period_minutes": 10}, "departure_scale: is missing, and the trips have no periods"),
        ({"periods": ["am", "AM"]}, "periods: has a name that is empty or there twice"),
        ({"periods": ["am", "pm"], "period_minutes": [1, 2, 3]}, "period_minutes: has 3 entries; give 2"),
        ({"arrive": 30}, "arrive: needs periods"),
        ({"periods": ["am"], "arrive": "08:00"}, "arrive: must be minutes .* period_start"),
        ({"periods": ["am"], "arrive": 5, "early": 1.5}, "early: must be below 1"),
        ({"periods": ["am", "pm"], "period_shares": [0.5, 0.1]}, "period_shares: add up to 0.6"),
        ({"tolls_by_class": True}, "tolls_by_class: needs classes"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        drivers(links=TWO_ROADS, trips=[{"from": "s", "to": "t", "volume": 1}], **keys)


@pytest.mark.parametrize("seed", range(4))
def test_nobody_takes_a_dearer_route_where_queues_and_routes_meet(seed):
    roads = [("h", "a", 3, 6000), ("a", "w", 8, 1800), ("h", "w", 18, 1200)]
    links = [dict(zip(("from", "to", "free_time", "capacity"), road, strict=True)) for road in roads]
    keys = {"periods": 12, "period_minutes": 8, "arrive": 65, "departure_scale": 3}
    model = drivers(links=links, trips=[{"from": "h", "to": "w", "volume": 3000}], **keys)
    toll = np.random.default_rng(seed).uniform(0, 3 * seed, 36)
    choice = model.choice(toll)
    cost, volume = choice.cost.reshape(12, 2), choice.volume.reshape(12, 2)
    assert answer(model, toll).latency == pytest.approx(choice.times, abs=1e-4)
    assert (volume * (cost - cost.min(axis=1, keepdims=True))).sum() < 1e-3 * (volume * cost).sum()
