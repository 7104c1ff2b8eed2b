"""Slips in rounds by hand: pointed out when told, and corrected at any time."""

import numpy as np
import pytest

from tests.runs.market import BEST_PRICE, GAME, demand, records, search, use_method
from watchlearn import InputError
from watchlearn.leader import Study, pricing_game, read_run, solve
from watchlearn.leader.commands.cli import main

RUN = ("game.toml", "--journal", "run.jsonl")


def constant(task):
    while True:
        yield [task.game.start]


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--action 15,-3546", "Negative sales: coffee -3,546."),
        ("--action 1500,3546", "Sales far from other rounds: tea 1,500, against 14."),
        ("--action 15,3.546", "Sales far from other rounds: coffee 3.546, against 3,400."),
        ("--action 15,3546 --price 55,3.5", "Posted outside the limits: tea at 55, against max 9."),
        ("--action 15,3546 --price 3,7.5", "Posted far from what was asked: coffee at 7.5, against 3.5."),
        ("--action 4,6000 --price 3.2,3.5", None),
    ],
)
def test_a_slip_is_recorded_with_a_warning(command, flags, warning):
    with use_method(constant):
        command("ask", *RUN)
        assert command("tell", *RUN, "--action", "14,3400")["warnings"] == []
        command("ask", *RUN)
        told = command("tell", *RUN, *flags.split())
    assert told["warnings"] == [warning] * bool(warning)
    sold = [float(part) for part in flags.split()[1].split(",")]
    assert told["recorded"]["action"] == read_run("run.jsonl").rounds[1].action.tolist() == sold


def test_tell_echoes_the_entry_and_gives_the_command_that_corrects_it(command, capsys):
    command("ask", *RUN)
    assert main(["tell", *RUN, "--action", "15,3.546"]) == 0
    output, errors = capsys.readouterr()
    assert output.startswith("Round 1 is recorded as:")
    assert output.splitlines()[4].split() == ["coffee", "3.50", "3.546"]
    assert "not thousands: coffee 3.546" in errors
    assert command(*errors.splitlines()[-1].split()[1:], "--action", "15,3546")["warnings"] == []


def test_python_hears_of_a_slip_against_the_history_which_stays_with_its_round(journal):
    study = Study(pricing_game(1, start=3, max_price=9), journal, history=[([3], [10], 20.0)])
    study.ask()
    assert "Far from other rounds: payoff 2,100, against 20." in study.tell([10], payoff=2100).notes
    assert read_run(journal).warnings == {1: ["Far from other rounds: payoff 2,100, against 20."]}
    study.correct(payoff=21)
    assert not read_run(journal).warnings


def test_chance_and_trials_raise_no_warning():
    rng = np.random.default_rng(0)
    study = Study(pricing_game(3, start=2, max_price=5, cost=1), answers="noisy", max_rounds=40)
    while (price := study.ask()) is not None:
        sold = rng.poisson([3, 40, 3000] * np.exp(1 - price / 2))
        assert not [note for note in study.tell(sold).notes if "far from" in note]


def played(journal, rounds, slip=0, **options):
    study = Study(GAME, journal, **options)
    for number in range(1, rounds + 1):
        study.tell(demand(study.ask()) * (100 if number == slip else 1))
    return study


def mend(study, journal, number):
    return study.correct(demand(read_run(journal).rounds[number - 1].price), round=number)


def test_an_earlier_correction_that_changes_no_price_leaves_no_trace(journal):
    with search(batch=5):
        study = played(journal, 4, slip=2)
        mend(study, journal, 2)
        assert study.run(demand).as_dict() == solve(GAME, demand).as_dict()
    assert not records(journal, "switch")


@pytest.mark.parametrize("slip", [1, 2])
def test_later_rounds_and_the_prices_on_the_shelf_outlast_a_correction(journal, slip):
    with search(batch=1):
        study = played(journal, 6, slip)
        waiting, before = study.ask(), read_run(journal).rounds
        result = mend(study, journal, slip)
        assert f"Since round {slip} was corrected" in result.notes[0]
        assert result.payoff is None  # the recommendation rested on the slip
        assert Study(GAME, journal).ask().tolist() == waiting.tolist()
        study.tell(demand(waiting))
    after = read_run(journal).rounds
    assert [seen.price.tolist() for seen in after[:6]] == [seen.price.tolist() for seen in before]
    assert all(seen.action == pytest.approx(demand(seen.price)) for seen in after)
    assert len(records(journal, "switch")) == 1


def test_a_corrected_run_reaches_the_optimum(journal):
    study = played(journal, 4, slip=2)
    mend(study, journal, 2)
    assert solve(GAME, demand, journal=journal).price == pytest.approx(BEST_PRICE, rel=2e-2)


@pytest.mark.parametrize("number", [1, 2])
def test_a_recommendation_that_other_rounds_measured_stands(journal, number):
    with search(batch=1):
        study = played(journal, 12)
        before, old = study.result(), read_run(journal).rounds[number - 1]
        after = study.correct(
            old.action * 2.5 - 40, price=study.game.start if number == 1 else None, round=number
        )
    assert (after.price.tolist(), after.payoff) == (before.price.tolist(), before.payoff)
    if number == 1:
        assert after.gain == after.payoff - read_run(journal).rounds[0].payoff


@pytest.mark.parametrize(("number", "message"), [(3, "round 3 is not told yet"), (0, "1 or more")])
def test_only_a_told_round_is_corrected(journal, number, message):
    study = played(journal, 2)
    before = journal.read_bytes()
    with pytest.raises(InputError, match=message):
        study.correct([1, 2], round=number)
    assert journal.read_bytes() == before
