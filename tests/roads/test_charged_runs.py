"""A toll scheme through a whole run: the tolls posted, the result and the report."""

import itertools
import re

import numpy as np
import pytest

from tests.roads.test_charges import CORDON, DISTANCE, LINKS, TRIPS, game_of
from watchlearn.follower import load_model, make_responder
from watchlearn.leader import solve
from watchlearn.leader.report.page import render
from watchlearn.leader.run.journal import read_run


def test_every_posted_toll_keeps_the_scheme_and_the_result_names_its_charges(tmp_path):
    charges = (
        {**CORDON, "name": "<centre>", "step": 0.25, "max_move": 0.5},
        {**DISTANCE, "max": 0.6, "max_move": 0.2},
    )
    nodes = {"s": [0, 0], "m": [1, 1], "t": [2, 0]}
    game = game_of(*charges, price={"start": [0, 0, 0, 0.5]}, nodes=nodes, value_of_time=0.5)
    drivers, posted = make_responder(load_model({"model": "routing", "links": LINKS, "trips": TRIPS})), []

    def respond(toll):
        posted.append(toll)
        return drivers.answer(toll, "", 0)

    result = solve(game, respond, max_rounds=12, journal=tmp_path / "run.jsonl")
    a, centre, c, d = np.array(posted).T
    rate = c / 0.8
    assert a == pytest.approx(centre + 2.5 * rate)
    assert (d == 0.5).all() and (centre % 0.25 == 0).all() and 0 < rate.max() < 0.6 + 1e-9
    for levels, most in ((centre, 0.5), (rate, 0.2)):
        assert all(abs(new - old) < most + 1e-9 for old, new in itertools.pairwise(levels))
    assert result.gain > 0
    assert result.charges == pytest.approx({"<centre>": result.price[1], "km": result.price[2] / 0.8})
    assert result.revenue == pytest.approx(result.price @ respond(result.price).action)

    page = render(read_run(tmp_path / "run.jsonl"))
    assert "<centre>" not in page and "<h3>Links by charge</h3>" in page
    assert len(re.findall("&lt;centre&gt;", page)) >= 2  # in the table and in the map's legend
    assert f"bring in {result.revenue / 2:,.0f} a round, in money" in page
