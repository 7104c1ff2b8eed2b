import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import watchlearn
from tests.processes import serving
from tests.runs.market import BEST_PRICE, GAME, Recorder, demand, records, search
from watchlearn import Answer, FollowerError, InputError, leader
from watchlearn.leader import Study, contract_game, load_game, pricing_game, read_run, solve


def joint_cost(bundle):
    return 0.3 * np.abs(bundle).sum() ** 1.7


def test_any_cost_function_against_a_callable_and_an_address(folder):
    truth = minimize(lambda price: joint_cost(demand(price)) - price @ demand(price), [5, 5])
    game = load_game("game.toml", cost=joint_cost)
    with serving("follower.toml") as address:
        results = [solve(game, follower) for follower in (demand, address)]
    for result in results:
        assert result.status == "converged"
        assert -truth.fun - result.payoff == pytest.approx(0, abs=1e-4 * result.gain)


@pytest.mark.parametrize("form", [Answer, lambda *parts: parts])
def test_a_callable_may_report_the_payoff(form):
    game = pricing_game(2, start=3, max_price=9)
    result = solve(game, lambda price: form(demand(price), (price - [1, 2]) @ demand(price)))
    assert result.price == pytest.approx(BEST_PRICE, rel=1e-2)


def test_a_contract_pays_half_the_value_to_a_quadratic_agent():
    result = solve(contract_game(["a", "b"], value=[4, 10], start=1), lambda pay: pay)
    assert result.price == pytest.approx([2, 5], rel=1e-2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cost": lambda bundle: np.nan}, "cost: gave nan for the bundle"),
        ({"cost": lambda bundle: bundle}, "return one finite number"),
        ({"cost": sum, "cost_gradient": lambda bundle: [1]}, "cost_gradient: gave"),
        ({"cost_gradient": np.ones_like}, "comes without a cost function"),
    ],
)
def test_a_faulty_cost_is_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(pricing_game(2, start=3, max_price=9, **options), demand)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve(demand, GAME), "game: is a function"),
        (lambda: solve(None, demand), "game: is a NoneType"),
        (lambda: solve(GAME, 50051), "follower: is 50051"),
        (lambda: solve(GAME, demand, journal=True), "journal: is True"),
        (lambda: solve(GAME, demand, history=3), "history: is 3"),
        (lambda: solve(GAME, demand, history=[([1, 2], [3])]), "history, round 1, action: has 1"),
    ],
)
def test_a_wrong_argument_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_an_exception_from_the_follower_carries_the_best_price_so_far():
    with search(), pytest.raises(ZeroDivisionError) as caught:
        solve(GAME, Recorder(8, ZeroDivisionError))
    assert (caught.value.result.status, caught.value.result.rounds) == ("interrupted", 7)
    with pytest.raises(FollowerError, match=r"round 1.*3 entries"):
        solve(GAME, lambda price: [1, 2, 3])


@pytest.mark.parametrize("declared", ["exact", "biased", "noisy"])
def test_declared_answers_reach_the_method_and_are_remembered(command, journal, declared):
    command("ask", "game.toml", "--journal", journal, "--answers", declared)
    assert solve(GAME, demand, journal=journal, max_rounds=3).answers == declared
    assert not records(journal, "switch")


def test_a_journal_is_the_history_of_a_changed_game(journal, tmp_path):
    dearer = GAME | {"cost": {"linear": [2.0, 2.0]}}
    with search():
        solve(GAME, demand, journal=journal, history=[([4, 4], [6, 16])])
    result = solve(dearer, demand, journal=tmp_path / "new.jsonl", history=journal)
    assert result.price == pytest.approx([6, 7], rel=1e-2)
    history = read_run(tmp_path / "new.jsonl").history
    assert (len(history), history[0].payoff) == (13, 44)
    with pytest.raises(InputError, match="kind or goods differ"):
        Study(GAME | {"goods": 2}, history=journal)


def test_the_manual_gives_every_public_name_and_argument():
    manual = (Path(__file__).parents[2] / "docs" / "python.md").read_text("utf-8")
    public = {name: getattr(module, name) for module in (watchlearn, leader) for name in module.__all__}
    public |= {name: value for name, value in vars(Study).items() if not name.startswith("_")}
    for name, value in public.items():
        assert re.search(rf"[`.\n]{name}\b", manual), name
        if inspect.isfunction(value) or value is Study:
            written = re.search(rf"^(?:study\.)?{name}\((.*?)\)", manual, re.MULTILINE | re.DOTALL)[1]
            arguments = [word for word in inspect.signature(value).parameters if word != "self"]
            assert re.findall(r"\w+", re.sub(r"=\w+", "", written)) == arguments, name
