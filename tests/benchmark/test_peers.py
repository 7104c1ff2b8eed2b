import pytest

from scripts.benchmark import tuning
from scripts.benchmark.games import GAMES
from scripts.benchmark.methods import METHODS, payoff_only, true_payoff
from scripts.benchmark.outcome import Outcome
from scripts.benchmark.runs import drawn, outcomes
from scripts.grids import two_roads
from tests.played import played
from watchlearn.leader import load_game


@pytest.mark.parametrize("averaged", ["tolls", "flows"])
def test_successive_averages_find_pigous_toll(averaged):
    roads, msa = two_roads([1.0, 1e-6], [0.0, 1.0]), METHODS["msa"]
    pigou = {"game": roads.game, "follower": roads.follower, "best": -0.75}
    settings = msa.tuning(pigou, {"decay": 1.0, "averaged": averaged})
    assert played(pigou, 50, method=msa.name, answers="exact", tuning=settings).left < 1e-4


def test_a_run_that_is_cut_off_is_charged_only_for_its_rounds(one_process):
    game = "noisy-contract"
    (run,) = outcomes(game, "spsa", [0], 1e-9, tuning.settings_for(game, "spsa"))
    found = Outcome.of(GAMES[game], [run], "")
    assert run.status == "capped" and found.capped == run.rounds < GAMES[game].budget
    assert 0 < found.given_up < run.scores["regret"] / run.scores["possible_gain"]


def test_payoff_only_hides_what_the_leader_knew_and_keeps_the_game():
    for name in ("ces-2", "contract-3"):
        both = drawn(name, 0), payoff_only(drawn(name, 0))
        known, hidden = (load_game(each["game"]) for each in both)
        assert known.knows_payoff and not hidden.knows_payoff
        assert true_payoff(both[1])(known.start) == pytest.approx(true_payoff(both[0])(known.start))
        assert (hidden.limits.upper == known.limits.upper).all()


def test_every_peer_has_tuned_settings(monkeypatch):
    monkeypatch.setattr(tuning, "tune", lambda *_: None)
    peers = [(game, name) for game, entry in GAMES.items() for name in entry.methods if METHODS[name].choices]
    assert [pair for pair in peers if not tuning.settings_for(*pair)] == []
