"""Probes for links whose flow has hardly varied."""

import numpy as np

from scripts.grids import two_roads
from tests.tolls.setups import Setup
from watchlearn.leader.data.observation import Observation
from watchlearn.leader.methods.tolls.explore import moving_thin_links
from watchlearn.leader.methods.tolls.space import TollSpace
from watchlearn.leader.models.traffic.counts import Counts
from watchlearn.leader.models.traffic.network import TrafficModel
from watchlearn.roads.assignment import Assignment


def explored_flows(case):
    """The second road's flow under each probe, until there are no more."""
    truth = case.model()
    model = TrafficModel(truth.latency, Assignment(truth.network, truth.trips))
    space, rng = TollSpace(Setup().game(case)), np.random.default_rng(0)
    toll, rounds = np.zeros(2), []
    while toll is not None and len(rounds) < 9:
        flow = truth.best_response(toll)
        rounds.append(Observation(toll, flow, -truth.latency.total(flow)))
        toll = moving_thin_links(model, space, Counts.of(rounds), np.zeros(2), space.tollable, rng)
    return [seen.action[1] for seen in rounds[1:]]


def test_a_flow_is_moved_off_its_corner_but_not_out_of_sight():
    flows = explored_flows(two_roads([2], [0, 0, 0, 0, 1]))
    assert 2 <= len(flows) <= 3
    assert all(0.4 < flow < 0.97 for flow in flows)


def test_a_road_with_no_alternative_in_reach_costs_no_round():
    assert not explored_flows(two_roads([1000], [1, 1]))
