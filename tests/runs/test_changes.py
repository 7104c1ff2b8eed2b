"""An edited game goes on in the same journal."""

import numpy as np
import pytest

from tests.runs.market import GAME, Recorder, demand, records
from watchlearn import InputError
from watchlearn.leader import Study, estimate, induce, pricing_game, read_run, solve


def shop(goods, **keys):
    price = {"start": 3, "min": 1, "max": 9, "step": 0.01, "max_move": "5%"}
    return {"kind": "pricing", "goods": goods, "price": price, "cost": {"linear": 1}, **keys}


def play(game, journal, rounds, seed=0):
    study, rng = Study(game, journal, answers="noisy"), np.random.default_rng(seed)
    for _ in range(rounds):
        price = study.ask()
        result = study.tell(rng.poisson(100 * (10 - price)))
    return result


def said(result, code="changed"):
    return " ".join(one.text for one in result.findings if one.code == code)


def test_a_finished_run_goes_on_to_the_best_prices_at_the_new_costs(journal):
    first = solve(GAME, demand, journal=journal)
    before = [seen.payoff for seen in read_run(journal).rounds]
    result = solve(GAME | {"cost": {"linear": [2.0, 2.0]}}, demand, journal=journal)
    assert result.price == pytest.approx([6, 7], rel=1e-3) and result.answers == "exact"
    assert "unit cost of tea from 1 to 2" in said(result)
    rounds = read_run(journal).rounds
    assert [seen.payoff for seen in rounds[: first.rounds]] == before
    kept = first.rounds * 39.5 + (result.rounds - first.rounds) * 32.5  # the start's profit at each cost
    assert result.earned == pytest.approx(sum(seen.payoff for seen in rounds) - kept)


def test_the_order_of_the_goods_is_no_matter(journal):
    play(shop(["tea", "pie"]), journal, 3)
    before = read_run(journal).rounds
    Study(shop(["pie", "tea"]), journal).ask()
    after = read_run(journal).rounds
    assert [seen.action[::-1].tolist() for seen in after] == [seen.action.tolist() for seen in before]


def test_stores_open_and_close_and_trials_stay_trials(journal):
    play(shop(["tea", "pie"]), journal, 4)
    shelf = read_run(journal).rounds[-1].price
    chain = shop(["tea", "pie"] * 2, store=["North", "North", "South", "South"])
    assert "opens South" in said(play(chain, journal, 2))
    run = read_run(journal)
    assert not run.history and run.rounds[0].missing.tolist() == [False, False, True, True]
    assert (np.abs(run.rounds[4].price / [*shelf, 3, 3] - 1) <= 0.05 + 1e-9).all()
    assert "closes North" in said(play(shop(["tea", "pie"], store=["South", "South"]), journal, 1))
    assert read_run(journal).rounds[4].action.tolist() == run.rounds[4].action[2:].tolist()


def test_a_dropped_good_keeps_what_it_earned_and_how_unsure_that_is(journal):
    before = play(shop(["tea", "pie", "bun"]), journal, 6)
    after = Study(shop(["tea"]), journal).result()
    assert after.earned == pytest.approx(before.earned, abs=np.ptp(before.earned_interval) / 2)
    assert np.ptp(after.earned_interval) > 0.6 * np.ptp(before.earned_interval)


def test_an_estimate_knows_a_good_that_is_listed_again(journal):
    play(shop(["tea", "pie"]), journal, 3)
    play(shop(["tea"]), journal, 1)
    assert "Always missing" not in " ".join(estimate(shop(["tea", "pie"]), journal=journal).notes)


def test_a_sku_carries_a_good_through_a_rename_and_without_one_there_is_a_warning(journal, folder):
    def game(rows):
        (folder / "goods.csv").write_text("sku,good,price,unit_cost,max_price\n" + rows)
        return {"kind": "pricing", "goods": str(folder / "goods.csv")}

    play(game(",Tea,3,1,9\n,Pie,3,1,9\n"), journal, 2)
    result = Study(game(",Chai,3,1,9\n,Pie,3,1,9\n"), journal).result()
    assert "Tea is dropped and Chai is listed" in said(result, "rename")
    Study(game("7,Tea,3,1,9\n,Pie,3,1,9\n"), journal).ask()
    result = play(game("7,Chai,3,1,9\n,Pie,3,1,9\n"), journal, 1)
    assert "renames Tea to Chai" in said(result) and not said(result, "rename")
    assert all(seen.missing is None for seen in read_run(journal).rounds)


def test_an_open_round_keeps_its_prices_unless_the_new_limits_forbid_them(journal):
    play(shop(["tea", "pie"]), journal, 6)
    asked = Study(shop(["tea", "pie"]), journal).ask()
    game = shop(["tea", "pie"], cost={"linear": 1.2})
    assert Study(game, journal).ask().tolist() == asked.tolist()
    game["price"] |= {"min": [1, asked[1] + 0.1], "start": [3, asked[1] + 0.1]}
    assert Study(game, journal).ask() == pytest.approx(asked + np.array([0, 0.1]))


def test_a_context_comes_and_goes(journal):
    play(shop(["tea", "pie"]), journal, 3)
    study = Study(shop(["tea", "pie"], context=["rain"]), journal)
    study.ask(context={"rain": 1})
    assert "adds the context rain" in said(study.tell([600, 650]))
    assert "removes the context rain" in said(play(shop(["tea", "pie"]), journal, 1))


def test_looking_writes_nothing_and_a_change_is_recorded_once(journal):
    play(shop(["tea", "pie"]), journal, 2)
    game, before = shop(["tea", "pie", "bun"]), journal.read_bytes()
    assert "lists bun" in said(Study(game, journal).result())
    assert journal.read_bytes() == before
    play(game, journal, 1)
    assert not said(play(game, journal, 1)) and len(records(journal, "game")) == 1


def test_the_history_may_be_given_again_after_a_change(journal):
    past = [([3, 3], [700, 690]), ([3.2, 2.9], [670, 720])]
    Study(shop(["tea", "pie"]), journal, history=past).ask()
    wider = [([*price, 3], [*sold, 0]) for price, sold in past]
    assert len(Study(shop(["tea", "pie", "bun"]), journal, history=wider).ask()) == 3


def test_a_target_must_be_given_for_the_new_goods(journal):
    induce(GAME, demand, [5, 9], journal=journal, max_rounds=2)
    tea = GAME | {"goods": ["tea"], "price": {"start": 3, "max": 9}, "cost": {"linear": 1}}
    with pytest.raises(InputError, match="give the target again"):
        Study(tea, journal).ask()
    result = induce(tea, lambda price: 10 - price, [4], journal=journal, max_rounds=30)
    assert result.price == pytest.approx([6], abs=1e-2)


def test_posted_rounds_keep_the_new_limits_against_a_follower_too(journal):
    with pytest.raises(KeyboardInterrupt):
        solve(GAME, Recorder(fail_at=6), journal=journal)
    follower = Recorder()
    result = solve(GAME | {"price": GAME["price"] | {"max": 4}}, follower, journal=journal)
    assert np.max(follower.prices) <= 4 and result.price.tolist() == [4, 4]


def test_a_corrected_round_earns_at_the_costs_of_its_own_time(journal):
    def demand(price):
        return [10, 24] - price * [1, 2]

    for cost in ([1, 2], [3, 3]):
        game = pricing_game(2, start=[3, 3.5], max_price=9, cost=cost)
        earned = solve(game, demand, journal=journal).earned
    study = Study(game, journal)
    assert study.void(8).earned < earned
    assert study.correct(round=8).earned == pytest.approx(earned)
