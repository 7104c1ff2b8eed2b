import json

import pytest

from scripts.measures.check_memory import BUYERS, FORGETFUL, GAME, NOISE, explored
from tests.check.games import AGENT, CES, CONTRACT, DRIVERS, QUADRATIC, TOLLING, pricing
from watchlearn.leader.commands.cli import main
from watchlearn.leader.methods.paper import METHODS


@pytest.mark.parametrize(("game", "follower"), [(pricing(), CES), (CONTRACT, AGENT), (TOLLING, DRIVERS)])
def test_a_slow_follower_is_not_called_noisy_and_fits_none_of_the_papers_methods(check, game, follower):
    findings, alarms = check(game, {**follower, "memory": {"adjust": 0.3}})
    assert not alarms
    # After 8 rounds, the ninth answer is the first within 5%: 0.7⁹ = 0.04.
    assert findings["memory"].figures["settles"] == 8
    assert findings["memory"].figures["first_rise"] == pytest.approx(0.3, abs=0.03)
    assert "takes about 8 rounds to settle" in findings["memory"].text
    assert findings["noise"].figures["kind"] == "exact"
    assert [findings[name].verdict for name in ("monotonicity", "zeta")] == ["holds", "unknown"]
    assert {finding.verdict for name, finding in findings.items() if name in METHODS} == {"broken"}
    assert "hold prices" in findings["auto"].text


@pytest.mark.parametrize(("mode", "slack"), [({}, 0), (NOISE, 1)])
@pytest.mark.parametrize(
    ("memory", "settles"),
    [
        ({"delay": 3}, 3),
        ({"delay": 6}, 6),
        ({"adjust": 0.3, "start": 4}, 8),
        ({"punish": {"strength": 2}}, 1),
        ({"delay": 1, "adjust": 0.6}, 4),
    ],
)
def test_the_rounds_to_settle_and_the_noise_are_measured(memory, settles, mode, slack):
    explorer = explored({**BUYERS, "memory": memory}, **mode)
    assert explorer.memory.settles == pytest.approx(settles, abs=slack)
    assert explorer.noise.share == pytest.approx(mode.get("sigma", 0), rel=0.4)


def test_loss_aversion_shows_as_a_rise_that_does_more_than_a_cut():
    memory = explored({**QUADRATIC, "memory": {"reference": {"gain": 0.3, "loss": 0.8}}}).memory
    assert (memory.first_cut, memory.first_rise) == pytest.approx((1.3, 1.8), abs=0.02)


@pytest.mark.parametrize("mode", [{}, NOISE])
@pytest.mark.parametrize("round", [6, 14, 40])
def test_a_shift_is_dated_and_sized(round, mode):
    explorer = explored({**BUYERS, "memory": {"shift": {"round": round, "demand": 0.7}}}, **mode)
    assert explorer.memory.kind == "shift" and explorer.memory.change == pytest.approx(-0.3, abs=0.04)
    assert round - 1 <= explorer.memory.shift_round <= (round + 1 if round < 20 else 70)
    assert explorer.noise.share == pytest.approx(mode.get("sigma", 0), abs=0.012)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"memory": {"drift": -0.003}}, ("drift", True, False)),
        ({"shop": {"season": 0.3}}, ("drift", True, False)),
        ({"shop": {"trend": 0.02}, "memory": {"adjust": 0.3}}, ("passing", True, False)),
        ({"memory": {"adjust": 0.5, "shift": {"round": 5, "demand": 2}}}, ("passing", False, True)),
        ({"memory": {"start": 3, "rival": {"pull": 0.7, "every": 5}}}, ("passing", False, False)),
        ({"memory": {"shift": {"round": 6, "demand": 0}}}, ("shift", False, True)),
        ({"memory": {"adjust": 0.08}}, ("passing", False, False)),
    ],
)
def test_changing_tastes_and_memory_are_told_apart(keys, expected):
    memory = explored({**BUYERS, **keys}).memory
    assert (memory.kind, memory.drifts, memory.shift_round is not None) == expected


def test_a_sticky_follower_is_told_from_a_slow_one():
    memory = explored(QUADRATIC, answers="approximate", zeta=0.5, adversary="sticky").memory
    assert (memory.kind, memory.settles) == ("path", 0)


@pytest.mark.parametrize("name", list(FORGETFUL)[:4])
def test_noise_is_not_taken_for_memory(name):
    context, shop, mode = FORGETFUL[name]
    for seed in range(3):
        assert explored({**BUYERS, "shop": shop}, {**GAME, "context": context}, seed, **mode).memory is None


def test_the_json_has_a_strangers_memory_and_null_for_none(host, tmp_path, capsys):
    (game := tmp_path / "game.toml").write_text('kind = "pricing"\ngoods = 2\n[price]\nstart = 3\n')

    def memory(follower):
        assert main(["check", str(game), "--follower", host(follower), "--json"]) == 0
        return json.loads(capsys.readouterr().out)["memory"]

    assert memory("Sound") is None
    assert 3 <= memory("Habitual")["settles"] <= 6
