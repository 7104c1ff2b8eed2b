"""Tolls that add nothing are dropped, and the best few links are offered."""

import numpy as np
import pytest

from scripts.grids import RoadCase, grid
from tests.tolls.setups import Setup, run
from watchlearn.leader.commands.display import result_text


def test_only_the_congested_links_are_tolled():
    case = grid(4, 50)
    roomy = [
        link | {"capacity": link["capacity"] * (1 if i % 8 == 0 else 30)}
        for i, link in enumerate(case.follower["links"])
    ]
    case = RoadCase(case.game, case.follower | {"links": [link | {"power": 4} for link in roomy]})
    result = run(case, Setup()).result
    assert case.share_left(result.price) < 1e-3
    assert (case.model().latency.externality(case.optimal_flow) > 0).sum() > 30
    assert np.count_nonzero(result.price) <= 8


def test_the_best_few_links_gain_what_is_said():
    case = grid(3, 50)
    result = run(case, Setup()).result
    for few in result.shortlist:
        toll = np.array([few["tolls"].get(name, 0.0) for name in result.goods])
        assert np.count_nonzero(toll) == few["links"]
        assert few["gain"] == pytest.approx(case.untolled - case.total_time(toll), rel=0.02)
    singles = [
        case.untolled - case.total_time(level * link)
        for link in np.eye(24)
        for level in 1.5 ** np.arange(-2, 8)
    ]
    assert result.shortlist[0]["links"] == 1
    assert result.shortlist[0]["gain"] > 0.8 * max(singles)
    assert result.shortlist[-1]["share"] > 0.9
    assert "best few links to toll" in result_text(Setup().game(case), result)
