"""Zones, controls and the limit on price changes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from scripts.chain.made_up import Chain
from tests.chain.weeks import by_store, play
from watchlearn.errors import InputError
from watchlearn.leader import Study, estimate, load_game, solve
from watchlearn.leader.game.allowed.dual import by_multipliers
from watchlearn.leader.game.allowed.qp import best_price
from watchlearn.leader.game.allowed.quadratic import Quadratic
from watchlearn.leader.game.allowed.rules import Rules, sparse
from watchlearn.leader.run.journal import read_run

CHAIN = Chain(8, 3, 1, weeks=26, sales=300, scatter=0.03)
ZONES = by_store(CHAIN, ["North", "North", "North", "South", "South", "", "", "South"])
CONTROLS = ["store 3", "store 7"]
GOODS = "store,good,price,unit_cost,min_price,max_price,zone,control\n"


def shop(folder, rows, keys=""):
    (folder / "goods.csv").write_text(GOODS + rows)
    (folder / "game.toml").write_text('kind = "pricing"\ngoods = "goods.csv"\n' + keys)
    return load_game(folder / "game.toml")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    journal, game = tmp_path_factory.mktemp("zones") / "run.jsonl", CHAIN.game(zone=ZONES, control=CONTROLS)
    return journal, *play(Study(game, journal, history=CHAIN.history()), CHAIN, 8)


def test_a_zone_shares_each_price_and_controls_keep_theirs(run):
    _, posted, result = run
    prices = np.vstack([posted, result.price]).reshape(-1, *CHAIN.start.shape)
    assert (prices[:, 0] == prices[:, 1]).all()
    assert (prices[:, [3]] == prices[:, [4, 7]]).all()
    assert (prices[:, [2, 6]] == CHAIN.start[0]).all()
    assert (prices[:, 0] != prices[:, 3]).any() and (prices[:, 5] != prices[:, 3]).any()
    assert CHAIN.profit(result.price) > CHAIN.profit(result.start_price)


def test_trials_keep_their_width_in_a_zone_of_many_stores():
    chain = Chain(24, 2, 1, sales=5)
    game = chain.game(zone=by_store(chain, ["North", "South"] * 12))
    posted, _ = play(Study(game, answers="noisy"), chain, 4)
    north, south = np.log(posted[1:].reshape(-1, 24, 2)[:, :2]).swapaxes(0, 1)
    assert np.abs(north - south).mean() > 0.05


def test_the_journal_keeps_zones_controls_and_the_comparison(run):
    journal, _, result = run
    recorded = read_run(journal)
    assert recorded.game.shop.zones == tuple(ZONES)
    assert recorded.game.shop.controls == (6, 7, 8, 18, 19, 20)
    assert not recorded.game.limits.allows(result.price + 0.01 * (np.arange(24) == 0))
    assert recorded.result.against_controls == result.against_controls
    codes = {one.code for one in Study(CHAIN.game(zone=ZONES, control=CONTROLS), journal).result().findings}
    assert "changed" not in codes and "controls" in codes


def test_the_difference_in_differences_is_what_a_spreadsheet_gives(run):
    _, posted, result = run
    kept = np.isin(CHAIN.names["store"], CONTROLS)

    def profits(prices, first):
        each = sum((p - CHAIN.cost.ravel()) * CHAIN.sold(p, week) for week, p in enumerate(prices, first))
        return each[~kept].sum(), each[kept].sum()

    before, since = profits([seen.price for seen in CHAIN.history()], -26), profits(posted, 0)
    found = result.against_controls
    assert found["earned"] == pytest.approx(since[0] - since[1] * before[0] / before[1])
    assert sum(period["controls"] for period in found["periods"] if period["round"]) == pytest.approx(
        since[1]
    )
    truth = sum(CHAIN.profit(price) - CHAIN.profit(result.start_price) for price in posted)
    assert found["earned_interval"][0] < truth < found["earned_interval"][1]


def test_the_suggested_control_is_a_store_that_follows_the_chain():
    chain = Chain(10, 2, 1, weeks=30, sales=3000, scatter=0.01, varied=0.02)
    history = chain.history()
    for week, seen in enumerate(history):  # all but one of the stores have a trend of their own
        seen.action[:] = np.round(
            seen.action * np.exp(0.01 * week * np.repeat([1, -1, 1, 0, -1, 1, -1, 1, -1, 0.7], 2))
        )
    found = estimate(chain.game(), history)
    assert found.suggested_controls == ("store 4",)
    assert any(one.code == "suggested-controls" and "store 4" in one.text for one in found.findings)


@pytest.mark.parametrize("keys", [{}, {"zone": ZONES, "rule": [{"ladder": ["good 2", "good 1"]}]}])
def test_no_store_changes_more_prices_than_its_limit(keys):
    game = CHAIN.game({"max_changes": 1}, **keys)
    posted, result = play(Study(game, history=CHAIN.history()), CHAIN, 5)
    changes = (np.diff([game.start, *posted], axis=0) != 0).reshape(5, 8, 3).sum(axis=2)
    assert changes.max() == 1 and changes.mean() > 0.5
    assert all(map(game.limits.allows, posted))
    assert CHAIN.profit(posted[-1]) > CHAIN.profit(game.start) and result.rounds == 5


def test_exact_answers_find_the_best_prices_of_the_zones():
    chain = Chain(3, 2, 1)
    game = chain.game({"step": 0}, zone=by_store(chain, ["A", "A", ""]))
    result = solve(game, chain.mean_sales)
    own = [0, 1, 0, 1, 2, 3]
    bounds = np.column_stack([game.limits.lower, game.limits.upper])[[0, 1, 4, 5]]
    best = minimize(lambda price: -chain.profit(price[own]), game.start[[0, 1, 4, 5]], bounds=bounds)
    assert (result.price[:2] == result.price[2:4]).all()
    assert chain.profit(result.price) == pytest.approx(-best.fun, rel=1e-4)


def test_columns_of_the_table(tmp_path):
    rows = "A,Tea,2,1,1,3,North,\nB,Tea,2.2,1,1.5,4,north,no\nC,Tea,2.55,1,1,3,North,Yes\nD,Tea,2,1,1,3,,\n"
    game = shop(tmp_path, rows, "[price]\nstep = 0.1\n")
    assert game.start.tolist() == [2.1, 2.1, 2.55, 2]
    assert game.limits.nearest(np.array([9.0, 9, 9, 0])).tolist() == [3, 3, 2.55, 1]
    assert any("differs between the stores of a zone" in note for note in game.notes)


def test_one_price_in_all_stores_leaves_the_controls_out(tmp_path):
    game = shop(
        tmp_path, "A,Tea,2,1,1,3,,\nB,Tea,2,1,1,3,,\nC,Tea,2,1,1,3,,x\n", '[price]\nsame_in_stores = "always"'
    )
    assert game.limits.nearest(np.array([2.4, 2.6, 3])) == pytest.approx([2.5, 2.5, 2])


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ("A,Tea,2,1,1,2,N,\nB,Tea,3,1,3,4,N,\n", "", "2 stores of 'N' share the price of Tea, but no price"),
        ("A,Tea,2,1,1,3,,maybe\nB,Tea,2,1,1,3,,\n", "", r"row 2 \(Tea\): control is 'maybe'; write yes"),
        ("A,Tea,2,1,1,3,,yes\nB,Tea,2,1,1,3,,yes\n", "", "keeps every price at its start"),
        ("North,Tea,2,1,1,3,,\nB,Tea,2,1,1,3,,\n", 'control = ["Nort"]', "no store is called 'Nort'.*North"),
        (",Tea,2,1,1,3,N,\n", "", "zone: groups stores, and the goods have none"),
        ("A,Tea,2,1,1,3,N,\nB,Tea,2,1,1,3,N,\n", "[price]\nstep = [0.1, 0.5]", "steps or endings differ"),
        ("A,Tea,2,1,1,3,,\n", "[price]\nmax_changes = 0", "max_changes: must be a whole number, 1 or more"),
        (
            "A,Tea,2,1,1,3,N,\nB,Tea,2,1,1,3,N,\n",
            '[[rule]]\nladder = ["Tea (A)", "Tea (B)"]\ngap = 0.5',
            "no prices can keep.*rule 1",
        ),
    ],
)
def test_refusals(tmp_path, rows, keys, message):
    with pytest.raises(InputError, match=message):
        shop(tmp_path, rows, keys)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_newton_on_the_multipliers_agrees_with_the_interior_point_solver(seed):
    rng = np.random.default_rng(seed)
    size, count = 30, rng.integers(1, 8)
    weights = rng.normal(size=(count, size)) * (
        rng.random((count, size)) < rng.choice([0, 0.4], (count, 1))
    ) + np.eye(count, size)
    values, slack = weights @ rng.uniform(1.2, 2.8, size), rng.choice([0, 0.5, np.inf], (2, count))
    rules = Rules(tuple(map(str, range(count))), sparse(weights), values - slack[0], values + slack[1])
    alone, curvature, box = (
        rng.uniform(0, 4, size),
        rng.lognormal(size=size),
        (np.ones(size), np.full(size, 3.0)),
    )
    price, multipliers = by_multipliers(alone, curvature, *box, rules)
    expected = best_price(Quadratic(alone, np.zeros(size), curvature), *box, rules)
    assert price == pytest.approx(expected[0], abs=1e-7)
    assert multipliers == pytest.approx(expected[1], abs=1e-6)
    assert not rules.broken(price).any()
