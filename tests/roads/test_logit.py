"""Logit route choice, against listed routes and a root finder."""

import numpy as np
import pytest
from scipy.optimize import fsolve
from scipy.special import softmax

from watchlearn import InputError
from watchlearn.follower import load_model
from watchlearn.roads.logit import LogitAssignment

LINKS = [
    {"from": a, "to": b, "polynomial": curve}
    for a, b, curve in [
        ("s", "a", [1, 0.01]),
        ("a", "t", [20, 0.001]),
        ("s", "b", [22, 0, 1e-6]),
        ("b", "t", [2, 0.01]),
        ("a", "b", [3]),
        ("a", "b", [4, 0.002]),
    ]
]
ROUTES = np.array([[1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 0, 0], [1, 0, 0, 1, 1, 0], [1, 0, 0, 1, 0, 1]])
TOLL = np.array([0, 1, 0, 2, 3, 0.0])


def drivers(links=LINKS, **keys):
    trips = [{"from": "s", "to": "t", "volume": 3000}]
    return load_model({"model": "routing", "links": links, "trips": trips, **keys})


@pytest.mark.parametrize("scale", [0.5, 5, 50])
def test_flows_are_those_of_a_logit_over_the_listed_routes(scale):
    classes = {"value_of_time": {"car": 0.5, "van": 2}, "shares": {"car": 0.8, "van": 0.2}}
    model = drivers(route_scale=scale, car_units={"van": 2}, exempt={"van": ["b->t"]}, **classes)

    def loaded(flow):
        cars, vans = (model.latency.time(flow) + felt for felt in (2 * TOLL, TOLL * [1, 1, 1, 0, 1, 1] / 2))
        return (2400 * softmax(-ROUTES @ cars / scale) + 1200 * softmax(-ROUTES @ vans / scale)) @ ROUTES

    flow = model.best_response(TOLL)
    assert flow == pytest.approx(fsolve(lambda f: loaded(f) - f, flow * 1.01), rel=1e-6)


def test_a_small_scale_gives_the_wardrop_flows_even_under_huge_tolls():
    toll = TOLL + np.array([1e4, 0, 1e4, 0, 0, 0])
    assert drivers(route_scale=0.01).best_response(toll) == pytest.approx(
        drivers().best_response(toll), abs=3
    )


def test_the_response_is_the_derivative_of_the_loading():
    model = drivers([*LINKS, {"from": "b", "to": "a", "free_time": 9}])
    logit, times, change = (
        LogitAssignment(model.network, model.trips, 3.0),
        np.arange(7.0) + 3,
        np.cos(range(7)),
    )
    ahead, behind = (logit.load(times + h * change, 0 * times).flow for h in (1e-5, -1e-5))
    assert logit.load(times, 0 * times).response(change) == pytest.approx((ahead - behind) / 2e-5, rel=1e-5)


def test_a_scale_at_which_drivers_would_circle_is_refused():
    with pytest.raises(InputError, match=r"route_scale: is so large .* lower it"):
        drivers([*LINKS, {"from": "b", "to": "a", "free_time": 1}], route_scale=50)
