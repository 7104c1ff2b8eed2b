"""Toll schemes: how `[[charge]]` is read, and that every posted toll keeps it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from watchlearn import InputError
from watchlearn.leader import load_game
from watchlearn.leader.run.journal.game_codec import game_differences, read_game, write_game

LINKS = [
    {"name": name, "from": a, "to": b, "polynomial": curve}
    for name, a, b, curve in (
        ("A", "s", "t", [4, 0.004]),
        ("B", "s", "m", [3, 0.001]),
        ("C", "m", "t", [4, 0.001]),
        ("D", "s", "t", [9, 0.001]),
    )
]
TRIPS = [{"from": "s", "to": "t", "volume": 3000}]
CORDON = {"name": "centre", "links": ["A", "B"]}
DISTANCE = {"name": "km", "links": {"A": 2.5, "C": 0.8}}


def game_of(*charges, price=None, **network):
    network = {"links": LINKS, "trips": TRIPS, **network}
    return load_game({"kind": "tolling", "network": network, "charge": list(charges), "price": price or {}})


def test_charges_add_up_and_other_links_keep_their_start():
    game = game_of({**CORDON, "start": 2}, {**DISTANCE, "start": 0.4, "max": 1}, price={"start": 7})
    assert game.start == pytest.approx([3, 2, 0.32, 7])
    assert game.scheme.named(game.start) == {"centre": 2, "km": 0.4}
    assert game.limits.upper.tolist() == [np.inf, np.inf, 0.8, 7]
    assert not game.notes


def test_a_charge_takes_what_it_leaves_out_from_the_price_table():
    price = {"start": [5, 0, 1.6, 0], "min": 0, "max": 10, "max_move": 5, "step": 0.1}
    scheme = game_of(DISTANCE, price=price).scheme
    limits = scheme.limits
    assert np.r_[scheme.start, limits.upper, limits.max_move, limits.step].tolist() == [2, 4, 2, 0.1]
    assert "can't give price.start on A, B" in game_of(CORDON, price={"start": [1, 3, 0, 0]}).notes[0]


@given(seed=st.integers(0, 10**6), step=st.sampled_from([0, 0.05, 1]))
def test_the_nearest_allowed_tolls_keep_the_scheme_and_stay_put(seed, step):
    game = game_of({**CORDON, "step": step, "min": 1, "max": 6}, {**DISTANCE, "max": 2})
    toll = game.limits.nearest(np.random.default_rng(seed).uniform(-5, 15, (3, 4)))
    for a, b, c, d in toll:
        assert (a, d) == pytest.approx((b + 2.5 * c / 0.8, 0))
        assert 1 <= b <= 6 and 0 <= c <= 1.6
        assert not step or b / step == pytest.approx(round(b / step))
    assert np.array_equal(game.limits.nearest(toll), toll)


def test_a_journal_keeps_charges_classes_and_elastic_demand():
    keys = {"value_of_time": {"car": 1, "van": 3}, "shares": {"car": 0.9, "van": 0.1}, "demand": "elastic"}
    game = game_of(CORDON, {**DISTANCE, "max": 2}, price={"start": [0, 0, 0, 1]}, **keys)
    record = write_game(game)
    assert write_game(read_game(record)) == record
    assert read_game(record).limits.nearest(np.array([9.0, 1, 2, 3]))[3] == 1
    assert game_differences(record, write_game(game_of(CORDON, DISTANCE, **keys)))[0]


@pytest.mark.parametrize(
    ("charges", "message"),
    [
        ([CORDON, CORDON], r"charge\[2\].name: 'centre' is there twice"),
        ([CORDON, {**CORDON, "name": "again"}], "'centre' can give the same tolls as 'again'"),
        ([{**CORDON, "links": ["A", "b"]}], "entry 2: .*did you mean 'B'"),
        ([{**CORDON, "links": {"A": -1}}], r"links\.A: is -1"),
        ([{**CORDON, "links": {"A": 0}}], "no weight above 0"),
        ([{**CORDON, "min": 3, "max": 2}], r"min \(centre\): 3 is above max 2"),
        ([{**CORDON, "cap": 3}], "unknown key"),
        ([{"name": "centre"}], "links: is missing"),
    ],
)
def test_errors(charges, message):
    with pytest.raises(InputError, match=message):
        game_of(*charges)


def test_tollable_and_charges_must_agree():
    with pytest.raises(InputError, match=r"'B' is not in network\.tollable"):
        game_of(CORDON, tollable=["A"])
    with pytest.raises(InputError, match=r"use \[\[charge\]\]"):
        game_of(CORDON, tollable=[["A", "B"]])
    assert game_of(CORDON, tollable=["A", "B", "D"]).notes[0].endswith("keep their start: D.")
