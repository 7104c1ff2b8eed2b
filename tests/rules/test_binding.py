"""Which rules bind and what they cost, from a model to the printed text and the journal."""

import json

import numpy as np
import pytest

from tests.runs.market import use_method
from watchlearn.leader import Study, estimate, load_game, pricing_game, read_run, solve
from watchlearn.leader.commands.display import result_text
from watchlearn.leader.game.allowed.quadratic import Quadratic
from watchlearn.leader.game.binding import binding_rules
from watchlearn.leader.methods.base import Recommendation, Stop, post

# Sales are top − price at no cost, so a price that is d from top/2 loses d².
TOP = np.array([12.0, 8, 10, 6, 20])
RULES = [
    {"name": "sizes", "ladder": ["good 1", "good 2"]},
    {"name": "slack", "ladder": ["good 4", "good 5"]},
    {"name": "oven", "sales": ["good 3"], "max": 2},
]
BEST = np.array([5.0, 5, 8, 3.5, 10])


def shop(**keys):
    return pricing_game(5, **{"start": 9, "cost": 0, "min_margin": 3.5, "rule": RULES} | keys)


def informed(task):
    game, rules = task.game, task.game.sales_rules

    def model(price):
        rows = rules.linearised(price, TOP - price, -rules.directions(price))
        return Quadratic(price, TOP - 2 * price, np.full(5, 2.0), rows)

    yield from post(game.start)
    seen = yield from post(game.final_limits.maximise(model(game.start)).price)
    task.recommendation = Recommendation(seen.price, seen.payoff, seen.action, model=model(seen.price))
    return Stop("converged", "")


def run(game, **options):
    with use_method(informed):
        return solve(game, lambda price: TOP - price, **options)


def test_each_binding_rule_has_its_cost_and_shadow_price():
    result = run(shop())
    assert result.price == pytest.approx(BEST)
    assert [binding["rule"] for binding in result.binding] == ["oven", "sizes", "the margin of 3.5 on good 4"]
    found = [[b[key] for key in ("value", "limit", "cost", "shadow_price")] for b in result.binding]
    assert np.array(found) == pytest.approx(np.array([[2, 2, 9, 6], [0, 0, 2, 2], [3.5, 3.5, 0.25, 1]]))


def test_without_a_model_rules_at_their_limit_have_no_cost():
    found = binding_rules(shop(), BEST, TOP - BEST, None)
    assert [(binding["rule"][:5], binding["cost"]) for binding in found] == [
        ("the m", None),
        ("sizes", None),
        ("oven", None),
    ]


def test_the_text_and_the_journal_hold_them(tmp_path):
    game, journal = shop(endings=[0, 0.5], max_move="70%"), tmp_path / "run.jsonl"
    result = run(game, journal=journal)
    recorded = read_run(journal)
    assert json.dumps(recorded.result.as_dict()) == json.dumps(result.as_dict())
    assert ["oven", "9.00"] in [
        line.split() for line in result_text(recorded.game, recorded.result).splitlines()
    ]
    wanted = np.array([7.3, 3.2, 1, 1, 1])
    assert recorded.game.limits.nearest(wanted).tolist() == game.limits.nearest(wanted).tolist()


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"rule": RULES[1:]}, "removes the rule"),
        ({"max_move": "90%"}, "move limit"),
        ({"context": ["promo"]}, "adds the context promo"),
    ],
)
def test_other_rules_are_a_change_of_the_game_and_other_titles_are_not(tmp_path, keys, key):
    journal = tmp_path / "run.jsonl"
    run(shop(), journal=journal)
    reading = {"round": "week", "other_goods": "ignore", "no_row": "unsold", "columns": {"good": "Item"}}
    assert run(shop(category="drinks", **reading), journal=journal).rounds == 2
    assert not read_run(journal).changes
    assert key in " ".join(Study(shop(**keys), journal).result().notes)


def test_a_rule_that_another_repeats_is_worth_nothing_alone():
    found = run(shop(rule=[*RULES, RULES[0] | {"name": "again"}])).binding
    twins = [(rule["cost"], rule["shadow_price"]) for rule in found if rule["rule"] in ("sizes", "again")]
    assert twins and np.array(twins) == pytest.approx(0, abs=1e-6)


def test_a_rule_has_one_cost_where_stores_have_one_price():
    keys = {"kind": "pricing", "goods": ["S", "L"] * 2, "store": ["N", "N", "W", "W"]}
    price = {"start": 5, "same_in_stores": "always"}
    game = load_game(keys | {"price": price, "rule": [{"name": "sizes", "ladder": ["S", "L"]}]})
    model = Quadratic(game.start, np.tile(TOP[:2], 2) - 2 * game.start, np.full(4, 2.0), None)
    dearest = binding_rules(game, game.start, None, model)[0]
    assert (dearest["rule"], dearest["cost"]) == ("sizes", pytest.approx(4))


def test_no_cost_is_stated_while_no_price_has_varied():
    rules = [{"equal": "all"}, {"mean_price": "all", "min": 3, "max": 3}]
    game, rng = pricing_game(2, start=3, cost=1, max_price=6, rule=rules), np.random.default_rng(0)
    history = [(game.start, rng.poisson([400, 200])) for _ in range(9)]
    result = solve(game, lambda price: rng.poisson([400, 200]), answers="noisy", trials="real", max_rounds=6)
    for found in (result, estimate(game, history)):
        assert [rule["cost"] for rule in found.binding] == [None, None]
