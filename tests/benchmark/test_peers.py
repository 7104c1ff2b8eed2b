import math

import pytest

from scripts.benchmark.case import Case
from scripts.benchmark.games import GAMES
from scripts.benchmark.methods import payoff_only
from scripts.benchmark.runs import record
from scripts.benchmark.tuning import settings_for
from scripts.grids import two_roads


@pytest.mark.parametrize("averaged", ["tolls", "flows"])
def test_successive_averages_find_pigous_toll(averaged, one_process):
    roads = two_roads([1.0, 1e-6], [0.0, 1.0])
    case = Case(roads.game, roads.follower, best=-0.75)
    assert record("msa", case, 50, math.inf, 0, {"decay": 1.0, "averaged": averaged}).ended == "reached"


def test_a_run_that_is_cut_off_is_charged_only_for_its_rounds(one_process):
    found = record("spsa", GAMES["gaussian"].case(0), 10**6, 1e-9, 0, settings_for(GAMES["gaussian"], "spsa"))
    assert found.ended == "capped" and 0 < found.given_up < 10 * found.rounds < 10**6


def test_payoff_only_hides_what_the_leader_knew_and_keeps_the_game():
    for name in ("ces-2", "contract-3"):
        case = GAMES[name].case(0)
        hidden = payoff_only(case)
        assert case.game.knows_payoff and not hidden.game.knows_payoff
        assert hidden.start_payoff == pytest.approx(case.start_payoff)
        assert (hidden.game.limits.upper == case.game.limits.upper).all()


def test_every_peer_has_tuned_settings():
    untuned = [(g.name, m) for g in GAMES.values() for m in g.methods if settings_for(g, m) is None]
    assert not untuned
