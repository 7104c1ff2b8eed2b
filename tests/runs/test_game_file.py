import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.runs.market import GAME, GAME_FILE
from watchlearn import InputError
from watchlearn.leader import contract_game, load_game, pricing_game
from watchlearn.leader.run.journal.game_codec import write_game

LINKS = [{"from": "a", "to": "b", "name": name} for name in ("north", "south", "ferry")]


def loaded(tmp_path, text):
    (tmp_path / "game.toml").write_text(text, "utf-8")
    return load_game(tmp_path / "game.toml")


def test_a_file_a_mapping_and_arguments_give_one_game(tmp_path):
    built = pricing_game(("tea", "coffee"), start=np.array([3, 3.5]), min_price=0.5, max_price=9, cost=[1, 2])
    games = [loaded(tmp_path, GAME_FILE), load_game(GAME), built]
    assert len({repr(write_game(game) | {"source": ""}) for game in games}) == 1
    assert (built.kind, built.goods, built.start.tolist()) == ("pricing", ("tea", "coffee"), [3, 3.5])
    assert built.payoff(np.array([3.0, 5.0]), np.array([10.0, 1.0])) == 23


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("goods", "good", "good: unknown key; did you mean 'goods'?"),
        ("max = 9", "maks = 9", "price.maks: unknown key"),
        ("min = 0.5", "min_price = 0.5", "price.min_price: unknown key; did you mean 'min'"),
        ("linear", "unit_cost", "cost.unit_cost: unknown key; did you mean 'linear'"),
        ("[price]", "", "start: belongs to the table price; put it below a line [price]"),
        ("max = 9", "value = 2", "price.value: is no key of that table; move it above"),
        ('"pricing"', '"prices"', "kind: 'prices' is unknown; did you mean 'pricing'?"),
        ('"pricing"', '"contract"', "cost: belongs to a pricing game"),
        ('kind = "pricing"', "", "kind: is missing"),
        ('"coffee"', '"tea"', "goods: 'tea' is there twice"),
        ('["tea", "coffee"]', '"tea, coffee"', "goods: no table is called 'tea, coffee'"),
        ('["tea", "coffee"]', "0", "goods: must be a whole number, 1 or more"),
        ('["tea", "coffee"]', "2000000", "goods: is 2000000; the limit is 1,000,000"),
        ("[3.0, 3.5]", "[3,0, 3,5]", "price.start: has 4 entries; give 2"),
        ("[3.0, 3.5]", "[3.0, nan]", "price.start, entry 2: is NaN"),
        ("[3.0, 3.5]", "[3.0, 9.5]", "price.start (coffee): 9.5 is outside min 0.5 and max 9"),
        ("[3.0, 3.5]", "{tea = 3}", "price.start: must be one number or a list"),
        ("min = 0.5", "min = [1, 10]", "price.min (coffee): 10 is above max 9"),
        ("min = 0.5", "min = -1", "price.min: is -1; it must be 0 or more"),
        ("min = 0.5", 'min = "0.5"', "price.min: must be a number, not '0.5'; remove the quotes"),
        ("max = 9", "max = 1e308", "price.max (tea): is too large"),
        ("max = 9", "max = 9\nstep = 10", "price.step (tea): no multiple of 10"),
        ("max = 9", "step = 1e-320", "price.step (tea): is too small"),
        ("max = 9", "max_move = 0", "price.max_move: is 0; it must be above 0"),
        ("max = 9", "step = 0.5\nmax_move = 0.1", "price.max_move (tea): 0.1 is below step 0.5"),
        ("linear = [1.0, 2.0]", "quadratic = -1", "cost.quadratic: is -1"),
        ("linear = [1.0, 2.0]", "cross = [[0, 1], [1, 0]]", "cost.cross: makes the cost non-convex"),
        ("[cost]", "[action]\nmin = 2\nmax = 1\n[cost]", "action.min: entry 1 is 2, above max 1"),
        ("[cost]", "[constants]\nlamda = 1\n[cost]", "constants.lamda: unknown key; did you mean 'lambda'"),
    ],
)
def test_an_error_names_file_key_and_cause(tmp_path, old, new, message):
    with pytest.raises(InputError) as caught:
        loaded(tmp_path, GAME_FILE.replace(old, new))
    assert str(caught.value).startswith(f"{tmp_path / 'game.toml'}, {message}")


def test_the_start_defaults_by_kind():
    contract = contract_game(2, value=[4, 10])
    assert (contract.start.tolist(), contract.limits.upper.tolist(), contract.sign) == ([2, 5], [4, 10], -1)
    halfway = {"kind": "general", "goods": 1, "price": {"min": -4, "max": 2}}
    assert load_game(halfway).start.tolist() == [-1]
    assert not load_game({"kind": "tolling", "network": {"links": LINKS}}).start.any()
    with pytest.raises(InputError, match=r"price\.start: is missing"):
        load_game({"kind": "pricing", "goods": 1})


def test_a_step_rounds_the_limits_inwards_and_spares_a_fixed_price():
    game = pricing_game(
        2, start=[3.004, 2.555], min_price=[0.501, 2.555], max_price=[8.999, 2.555], step=0.01
    )
    limits = game.limits
    assert np.array([game.start, limits.lower, limits.upper]).T.tolist() == [[3, 0.51, 8.99], [2.555] * 3]


@pytest.mark.parametrize(("start", "fixed"), [(1, 0), ([1, 2, 1], 2)])
def test_a_link_that_is_not_tollable_keeps_its_toll(start, fixed):
    network = {"links": LINKS, "tollable": ["north", 3]}
    game = load_game({"kind": "tolling", "network": network, "price": {"start": start, "max": 5}})
    assert game.goods == ("north", "south", "ferry")
    assert (game.limits.lower.tolist(), game.limits.upper.tolist()) == ([0, fixed, 0], [5, fixed, 5])


def test_a_table_is_found_beside_the_file(tmp_path):
    (tmp_path / "goods.csv").write_text("good,price,unit_cost\ntea,3,1\n")
    game = loaded(tmp_path, 'kind = "pricing"\ngoods = "goods.csv"')
    assert (game.goods, game.start.tolist(), game.knows_payoff) == (("tea",), [3], True)


anything = st.recursive(
    st.one_of(st.booleans(), st.integers(-2, 4), st.floats(), st.sampled_from(["", "a", "pricing", "\0"])),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["min", "a"]), inner),
    max_leaves=4,
)
PLACES = [("", key) for key in ("kind", "goods", "price", "cost", "action", "constants", "network")]
PLACES += [("price", key) for key in ("start", "min", "max", "step", "max_move")]
PLACES += [("cost", "linear"), ("cost", "cross"), ("action", "rows"), ("action", "radius")]


@given(value=anything)
def test_any_value_anywhere_gives_a_sound_game_or_an_input_error(value):
    for table, key in PLACES:
        try:
            game = load_game(GAME | ({table: GAME.get(table, {}) | {key: value}} if table else {key: value}))
        except InputError as error:
            assert str(error).startswith("the game, ")
        else:
            assert np.isfinite(game.start).all()
            assert (game.limits.lower <= game.start).all() and (game.start <= game.limits.upper).all()
