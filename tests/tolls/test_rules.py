"""Rules in tolling games, judged by scans of the true network."""

import numpy as np
import pytest

from scripts.grids import bridge_and_ring, cordon, grid
from watchlearn.errors import InputError
from watchlearn.leader import load_game, read_run, solve

BRIDGE, RING = "o->d", "o->d (2)"


def play(case, rounds=15, **keys):
    drivers, posted = case.model(), []
    options = {key: keys.pop(key) for key in ("journal",) if key in keys}

    def answer(toll):
        posted.append(toll)
        return drivers.report(toll, drivers.best_response(toll))

    return solve(case.game | keys, answer, max_rounds=rounds, **options), np.array(posted)


def scan(case, keeps):
    """The least total that a toll on the bridge alone brings, among those that keep a rule."""
    drivers = case.model()
    tolls = (np.array([level, 0.0]) for level in np.linspace(0, 12, 601))
    return min(
        drivers.latency.total(flow) for toll in tolls if keeps(toll, flow := drivers.best_response(toll))
    )


@pytest.mark.parametrize(
    ("rule", "keeps"),
    [
        ({"revenue": "all", "max": 2000}, lambda toll, flow: toll @ flow <= 2000),
        ({"flows": {BRIDGE: 1}, "max": 1000}, lambda toll, flow: flow[0] <= 1000),
        ({"prices": {BRIDGE: 1, RING: -1}, "max": 2}, lambda toll, flow: toll[0] - toll[1] <= 2),
    ],
)
def test_a_rule_is_kept_and_its_cost_is_given(rule, keeps):
    case = bridge_and_ring()
    result, best = play(case, rule=[rule])[0], scan(case, keeps)
    assert result.status == "converged"
    assert keeps(result.price, result.action)
    assert case.total_time(result.price) - best < 0.01 * (case.untolled - case.optimum)
    (binding,) = result.binding
    assert binding["value"] == pytest.approx(binding["limit"], rel=2e-3)
    assert binding["cost"] == pytest.approx(case.total_time(result.price) - case.optimum, rel=0.02)
    assert binding["shadow_price"] > 0


@pytest.mark.parametrize("rule", [{"min": 30_000}, {"max": 5000}])
def test_a_rule_on_revenue_costs_nothing_where_other_tolls_bring_the_same_flows(rule):
    case = bridge_and_ring()
    result, _ = play(case, rule=[{"revenue": "all", **rule}])
    assert rule.get("min", 0) <= result.revenue <= rule.get("max", np.inf)
    assert (case.share_left(result.price) < 1e-3, result.binding) == (True, ())


def test_every_round_keeps_a_relation_between_charges_and_so_does_the_journal(tmp_path):
    case, journal = grid(3, 57), tmp_path / "run.jsonl"
    charges = [cordon(case, "centre", {5}), {"name": "all", "links": "all", "max": 0.5}]
    free, _ = play(case, charge=charges)
    high, low = sorted(free.charges, key=free.charges.get, reverse=True)
    rule = {"name": "fairness", "prices": {high: 1, low: -1}, "max": 0}
    result, posted = play(case, charge=charges, rule=[rule], journal=journal)
    scheme = read_run(journal).game.scheme
    assert not any(scheme.limits.rules.excess(levels).max() > 1e-8 for levels in scheme.levels(posted))
    assert result.binding[0]["rule"] == "fairness"
    assert result.binding[0]["cost"] == pytest.approx(free.payoff - result.payoff, rel=0.05)
    assert play(case, charge=charges, rule=[rule], journal=journal)[0].notes == result.notes


def test_a_rule_that_no_toll_keeps_is_named():
    rule = {"name": "budget", "revenue": "all", "min": 10_000}
    result, _ = play(bridge_and_ring(), 30, price={"max": 2}, rule=[rule])
    assert (result.status, "budget at 6,000" in result.reason) == ("unreachable", True)


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ([{"flows": {"o->e": 1}, "max": 5}], "no link is called 'o->e'"),
        ([{"flows": [BRIDGE, "all"], "max": 5}], "names a link twice"),
        ([{"flows": [3], "max": 5}], "its position from 1 to 2"),
        ([{"revenue": "all"}], "has no limit"),
        ([{"revenue": "all", "max": 5, "periods": [1]}], "needs periods"),
        ([{"sales": "all", "max": 5}], "sales"),
        ([{"revenue": "all", "max": 5}, {"revenue": [BRIDGE], "min": 9}], "rule 1 .*; rule 2"),
        ([{"ladder": [BRIDGE, RING], "gap": 1}, {"equal": [BRIDGE, RING]}], "no tolls can keep all of these"),
    ],
)
def test_a_bad_rule_is_refused(rules, words):
    with pytest.raises(InputError, match=words):
        load_game(bridge_and_ring().game | {"rule": rules})


@pytest.mark.parametrize("link", [2, RING, RING.replace(" ", "\N{NO-BREAK SPACE}") + " "])
def test_a_rule_names_a_link_as_a_charge_does(link):
    game = load_game(bridge_and_ring().game | {"rule": [{"flows": [link], "max": 900}]})
    assert game.sales_rules.units.toarray().tolist() == [[0, 1]]


def test_a_rule_on_flows_covers_the_periods_that_it_names():
    case = bridge_and_ring().plus({"periods": 3, "period_minutes": 10}, {})
    rules = [{"flows": {BRIDGE: 1}, "max": 900}, {"flows": {BRIDGE: 2}, "periods": [2], "max": 900}]
    units = load_game(case.game | {"rule": rules}).sales_rules.units.toarray()
    assert units.tolist() == [[1, 0, 1, 0, 1, 0], [0, 0, 2, 0, 0, 0]]
