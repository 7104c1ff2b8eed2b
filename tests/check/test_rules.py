import json
from itertools import pairwise

import numpy as np
import pytest

from tests.check.games import AGENT, CES, CONTRACT, DRIVERS, MIXED, QUADRATIC, ROADS, TOLLING, pricing
from tests.processes import watchlearn
from tests.rules.mixes import mixed_game, require_allowed, require_within_a_move
from watchlearn.follower.answers import ADVERSARIES
from watchlearn.leader import load_game
from watchlearn.leader.check.audit import audit
from watchlearn.leader.check.caller import Caller
from watchlearn.leader.check.rules import RULES
from watchlearn.leader.commands.cli import main

SHOP = pricing(2, cost=None)
WEATHER = {**SHOP, "context": ["weather"]}
GAME_FILE = 'kind = "pricing"\ngoods = 2\n[price]\nstart = 3\n'
BREACHES = [
    (SHOP, "LongAction", {"answers": "failed"}, "action has 3 entries"),
    (SHOP, "NanAction", {"answers": "failed"}, "action 2 (good 2) is nan"),
    (SHOP, "RefusesAllowedPrices", {"answers": "failed"}, "OUT_OF_RANGE"),
    (SHOP, "NoPayoff", {"payoff": "failed"}, "payoff is missing"),
    (pricing(2, cost=2), "Sound", {"payoff": "warning"}, "check its cost"),
    (TOLLING, "PositiveTime", {"payoff": "failed"}, "minus the total travel time"),
    (TOLLING, "TollsInPayoff", {"payoff": "warning"}, "Leave the tolls out"),
    (TOLLING, "TollsInLatency", {"latency": "failed"}, "without the toll"),
    (WEATHER, "Sound", {"context": "failed"}, "'weather' is absent"),
    (WEATHER, "LongWeather", {"context": "failed"}, "'weather' has 3 values"),
    (WEATHER, "NanWeather", {"context": "failed"}, "'weather' 2 (good 2) is nan"),
    (SHOP, "Weather", {"context": "warning"}, "'weather' is ignored"),
    (SHOP, "CountsFromOne", {"missing": "failed"}, "position 2"),
    (SHOP, "SellsOutAStranger", {"sold-out": "failed"}, "position 7"),
    (SHOP, "NeverInStock", {"sold-out": "warning"}, "always sold out: good 2"),
    (SHOP, "Forgetful", {"retry": "failed"}, "another answer"),
    (SHOP, "RemembersOneRound", {"retry": "failed"}, "another answer"),
    (SHOP, "IgnoresRunId", {"runs": "failed"}, "by run_id"),
    (SHOP, "RemembersUnnamed", {"unnamed": "warning"}, "play each anew"),
    (SHOP, "ReversedBatch", {"batch": "failed"}, "order"),
    (SHOP, "ShortBatch", {"batch": "failed"}, "3 responses came for 4"),
    (SHOP, "ForgetfulBatch", {"batch": "failed"}, "sent again"),
    (SHOP, "TakesAnyLength", {"wrong-length": "failed"}, "was answered"),
    (SHOP, "WrongStatus", {"wrong-length": "failed"}, "got INTERNAL"),
    (SHOP, "TakesNan", {"not-finite": "failed"}, "was answered"),
    (SHOP, "LeaksException", {"error-text": "failed"}, "uncaught exception"),
    (SHOP, "LeaksNumber", {"error-text": "warning"}, "1.37"),
    (SHOP, "Dies", {"survives": "failed", "wrong-length": "failed"}, "serve on"),
]
GAMES = [(pricing(cost=None), {**MIXED, "cost": {"linear": 1}}), (TOLLING, DRIVERS), (CONTRACT, AGENT)]
MODES = [
    {},
    {"answers": "gaussian", "sigma": 2},
    {"answers": "gaussian", "sigma": 0.02, "relative": True},
    {"answers": "poisson"},
    {"answers": "fresh"},
    *({"answers": "approximate", "zeta": 0.05, "adversary": name} for name in ADVERSARIES),
]


@pytest.mark.parametrize(("game", "rogue", "expected", "words"), BREACHES, ids=[case[1] for case in BREACHES])
def test_a_broken_rule_is_caught_and_no_other_is_blamed(check, game, rogue, expected, words):
    findings, alarms = check(game, rogue)
    assert alarms == expected
    assert words in findings[next(iter(expected))].text
    assert all(finding.text.isprintable() for finding in findings.values())


def test_every_rule_has_a_rogue():
    assert {rule for _, _, expected, _ in BREACHES for rule in expected} == set(RULES)


@pytest.mark.parametrize(
    ("game", "follower"), [(SHOP, "Sound"), (SHOP, "WithoutBatches"), (TOLLING, "Drivers")]
)
def test_a_sound_stranger_passes(check, game, follower):
    findings, alarms = check(game, follower)
    assert not alarms
    assert findings["batch"].verdict == ("skipped" if follower == "WithoutBatches" else "passed")


@pytest.mark.parametrize(
    ("game", "follower", "mode"), [(*GAMES[i % 3], mode) for i, mode in enumerate(MODES)]
)
def test_our_followers_raise_no_alarm_in_any_mode(check, game, follower, mode):
    findings, alarms = check(game, follower, **mode)
    assert not alarms
    assert findings["auto"].verdict == "holds"
    if "zeta" not in mode:
        assert "broken" not in (findings["symmetry"].verdict, findings["monotonicity"].verdict)
    elif mode["adversary"] != "random":
        assert findings["learn-lead"].verdict != "broken"


def test_passing_failures_are_retried_and_counted(check):
    findings, alarms = check(pricing(), CES, faults={"error": 0.05, "lose_reply": 0.05})
    assert not alarms
    assert "retries" in findings["answers"].text


def test_probes_keep_to_the_limits_and_the_rounds_are_counted(host, monkeypatch):
    posted, request = [], Caller.request
    monkeypatch.setattr(Caller, "request", lambda self, price: posted.append(price) or request(self, price))
    game = load_game(pricing(min=[3, 1, 2.9], max=[3, 3.05, 9], step=0.05, max_move=0.2))
    found = audit(game, host(QUADRATIC))
    prices = np.array([price for price in posted if len(price) == 3 and np.isfinite(price).all()])
    assert found.passed and np.array_equal(prices, game.limits.nearest(prices))
    assert 0.05 < np.abs(np.diff(prices, axis=0)).max() <= 0.2 + 1e-12
    assert found.rounds == len(prices) + 4  # the second run's


def test_the_command_passes_a_spawned_follower_in_plain_words(tmp_path):
    (tmp_path / "game.toml").write_text(f"{GAME_FILE}[cost]\nlinear = 1\n")
    (tmp_path / "buyer.toml").write_text('model = "ces"\nweights = [1, 2]\nrho = 0.5\n')
    done = watchlearn("check", "game.toml", "--spawn", "buyer.toml", cwd=tmp_path)
    assert done.returncode == 0 and done.stderr.startswith("note: There is no max price")
    assert "homogeneous of degree 0.5." in " ".join(done.stdout.split())
    assert done.stdout.splitlines()[-1].startswith("Passed, in ")


def test_the_command_exits_1_for_a_breach_and_2_for_a_bad_flag(host, tmp_path, capsys):
    (game := tmp_path / "game.toml").write_text(GAME_FILE)
    command = ["check", str(game), "--follower", host("Forgetful")]
    assert main([*command, "--json"]) == 1
    found = json.loads(capsys.readouterr().out)
    assert found["status"] == "failed"
    assert [rule["name"] for rule in found["rules"] if rule["verdict"] == "failed"] == ["retry"]
    assert main(command) == 1
    assert capsys.readouterr().out.endswith("rounds: retry.\n")
    assert main([*command, "--spread", "20"]) == 2
    assert "--spread: is 20" in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(4))
def test_every_price_keeps_any_mix_of_rules(host, monkeypatch, seed):
    keys, posted, request = mixed_game(seed, on_grid=seed % 2), [], Caller.request
    monkeypatch.setattr(Caller, "request", lambda self, price: posted.append(price) or request(self, price))
    game = load_game(keys)
    found = audit(game, host({"model": "ces", "weights": [30, 40, 50, 60, 70, 80], "rho": 0.5}))
    prices = [price for price in posted if len(price) == 6 and np.isfinite(price).all()]
    for before, after in pairwise([game.start, *prices]):
        require_allowed(keys, after)
        require_within_a_move(keys, before, after)
    assert found.passed and {fact.verdict for fact in found.facts} <= {"holds", "unknown"}
    assert found.facts[2].verdict == "holds", "the prices moved"
    assert all("can't keep" in method.text for method in found.methods[1:])


def test_tolls_stay_in_their_scheme(host, monkeypatch):
    posted, request = [], Caller.request
    monkeypatch.setattr(Caller, "request", lambda self, price: posted.append(price) or request(self, price))
    network = {"links": [road | {"name": name} for road, name in zip(ROADS, "AB", strict=True)]}
    game = {**TOLLING, "network": network, "charge": [{"name": "km", "links": {"A": 3, "B": 1}}]}
    found = audit(load_game(game), host(DRIVERS))
    tolls = np.array([price for price in posted if len(price) == 2 and np.isfinite(price).all()])
    assert found.passed and tolls.any() and tolls[:, 0] == pytest.approx(3 * tolls[:, 1])
    assert "broken" not in {fact.verdict for fact in found.facts}
