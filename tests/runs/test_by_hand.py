import csv

import numpy as np
import pytest

from tests.runs.market import BEST_PRICE, GAME, Recorder, demand, numbers, records, search
from watchlearn import InputError
from watchlearn.leader import Study, read_run, solve
from watchlearn.leader.commands.cli import main

ASK = ("ask", "game.toml", "--journal", "run.jsonl")
TELL = ("tell", "game.toml", "--journal", "run.jsonl")


def test_rounds_by_hand_are_the_rounds_of_solve(command):
    follower = Recorder()
    expected = solve(GAME, follower, seed=2, max_rounds=40)
    asked, posted = command(*ASK, "--seed", 2, "--max-rounds", 40), []
    while asked["status"] == "running":
        assert command(*ASK) == asked
        posted.append(asked["price"])
        told = command(*TELL, "--action", numbers(demand(asked["price"])))
        assert told["rounds"] == asked["round"] == len(posted)
        asked = command(*ASK)
    assert posted == follower.prices
    assert (asked["status"], asked["price"]) == ("converged", expected.price.tolist())
    assert asked["price"] == pytest.approx(BEST_PRICE, rel=1e-2)


@pytest.mark.parametrize("kept", [True, False])
def test_a_study_from_python(journal, kept):
    study = Study(GAME, journal if kept else None)
    while (price := study.ask()) is not None:
        tea, coffee = demand(price)
        price[:] = 0  # the caller's own copy
        study.tell({"coffee": coffee, "tea": tea})
    assert study.result().as_dict() == solve(GAME, demand).as_dict()


def test_studies_on_one_journal_see_each_others_rounds(journal):
    with search():
        first, second = Study(GAME, journal), Study(GAME, journal)
        for _ in range(2):
            second.tell(demand(first.ask()))
            first.tell(demand(second.ask()))
        assert first.run(demand).as_dict() == solve(GAME, demand).as_dict() == second.result().as_dict()


def test_a_study_goes_on_after_an_interruption_and_after_its_budget():
    with search():
        study = Study(GAME)
        with pytest.raises(KeyboardInterrupt):
            study.run(Recorder(fail_at=5))
        assert study.run(demand).as_dict() == solve(GAME, demand).as_dict()
        assert study.ask() is None
        assert study.run(demand, max_rounds=20).rounds == 20


def test_the_table_from_ask_goes_back_to_tell_in_any_order(command, journal, folder):
    with search():
        price = command(*ASK, "--output", "day.csv")["price"]
        with open("day.csv", encoding="utf-8-sig") as file:
            header, tea, coffee = csv.reader(file)
        assert (header, float(tea[1])) == (["good", "price", "quantity"], pytest.approx(price[0]))
        (folder / "day.csv").write_text(f"good,price,quantity\ncoffee,{coffee[1]},8\nTea,{price[0]:.9f},12\n")
        command(*TELL, "--action", "day.csv")
        (seen,) = read_run(journal).rounds
        assert (seen.price.tolist(), seen.action.tolist()) == (price, [12, 8])

        command(*ASK)
        before = journal.read_bytes()
        assert "repeats that of round 1" in command(*TELL, "--action", "day.csv", code=2)["error"]
        assert journal.read_bytes() == before
        assert command(*TELL, "--action", "day.csv", "--round", 2)["rounds"] == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--action 1,2,3", "has 3 entries; give 2, for tea, coffee"),
        ("--action 1,nan", "(coffee): is nan"),
        ("--action 1;2", "'1;2' is not a number"),
        ("--action 1,,2", "entry 2: '' is not a number"),
        ("--action sales.csv", "sales.csv: can't be read"),
        ("--action 1,2 --payoff inf", "payoff is inf"),
        ("--action 1,2 --price 3,-1", "price (coffee): is -1"),
        ("--action 1,2 --latency 1,1", "belongs to a tolling game"),
        ("--action 1,2 --round 2", "for round 2, but round 1 waits"),
        ("--action 1,2 --max-rounds 9 --method opr", "did you mean 'opro'"),
        ("--action 1,2 --correct", "no entry to correct"),
        ("--payoff 3", "--action: is missing"),
    ],
)
def test_a_mistaken_tell_changes_nothing(command, journal, flags, message):
    command(*ASK)
    before = journal.read_bytes()
    assert message in command(*TELL, *flags.split(), code=2)["error"]
    assert journal.read_bytes() == before


def test_a_tell_needs_its_own_ask(command, journal):
    assert "nothing was asked" in command(*TELL, "--action", "1,2", code=2)["error"]
    assert not journal.exists()
    command(*ASK)
    command(*TELL, "--action", "-0.5,2")
    before = journal.read_bytes()
    assert "round 1 is already told" in command(*TELL, "--action", "-0.5,2", code=2)["error"]
    assert journal.read_bytes() == before
    command(*ASK)
    assert command(*TELL, "--action", "-0.5,2")["rounds"] == 2


def test_a_repeated_tell_is_noticed_inside_an_interrupted_batch(journal):
    with search():
        study = Study(GAME, journal)
        with pytest.raises(KeyboardInterrupt):
            study.run(Recorder(fail_at=1))
        study.tell([1, 2])
        with pytest.raises(InputError, match="repeats that of round 1"):
            study.tell([1, 2])


def test_the_first_question_says_nothing_of_a_gain(folder, capsys):
    rows = "week,good,price,quantity\n1,tea,3,91\n1,coffee,3.5,60\n2,tea,3,95\n2,coffee,3.5,57\n"
    (folder / "past.csv").write_text(rows)
    assert main([*ASK, "--answers", "noisy", "--history", "past.csv"]) == 0
    shown = capsys.readouterr()
    assert "Columns used" in shown.err and "gain" not in shown.err
    assert "record the sales" in shown.out


def test_other_prices_were_really_posted(command, journal, capsys):
    with search():
        command(*ASK)
        assert main([*TELL, "--action", "6,14", "--price", "4,5"]) == 0
        (note,) = (line for line in capsys.readouterr().err.splitlines() if "Other prices" in line)
        assert " at 4, not " in note and " at 5, not " in note
        command(*ASK)
    (seen,) = read_run(journal).rounds
    assert (seen.price.tolist(), seen.payoff) == ([4, 5], 60)
    assert not records(journal, "switch")


@pytest.mark.parametrize("asked_since", [False, True])
def test_a_correction_leaves_the_run_as_if_the_slip_had_not_happened(command, journal, asked_since):
    with search(batch=1):
        command(*TELL, "--action", numbers(demand(command(*ASK)["price"])))
        sold = demand(command(*ASK)["price"])
        command(*TELL, "--action", numbers(sold * 100))
        if asked_since:
            command(*ASK)
        before = journal.read_bytes()
        assert command(*TELL, "--correct", "--action", numbers(sold))["rounds"] == 2
        assert "already reads so" in command(*TELL, "--correct", "--action", numbers(sold), code=2)["error"]
        assert solve(GAME, demand, journal=journal).as_dict() == solve(GAME, demand).as_dict()
    assert journal.read_bytes().startswith(before)
    new_ids = {record["run_id"] for record in records(journal, "withdraw")} - {records(journal)[0]["run_id"]}
    assert len(new_ids) == asked_since


def test_a_correction_keeps_what_it_does_not_name(journal):
    with search():
        study = Study({key: GAME[key] for key in ("kind", "goods", "price")}, journal)
        study.ask()
        with pytest.raises(InputError, match="payoff is missing"):
            study.tell([1, 2])
        study.tell([1, 2], payoff=5, price=[4, 4])
        study.correct(payoff=6)
        study.correct([1, 3])
    (seen,) = read_run(journal).rounds
    assert (seen.price.tolist(), seen.action.tolist(), seen.payoff) == ([4, 4], [1, 3], 6)


def test_link_times_give_the_payoff(command, folder, journal):
    links = '[{from = "a", to = "b"}, {from = "a", to = "b"}]'
    (folder / "game.toml").write_text(f'kind = "tolling"\n[network]\nlinks = {links}\n')
    with search():
        command(*ASK)
        command(*TELL, "--action", "3,1", "--latency", "2,5")
        assert read_run(journal).rounds[0].payoff == -11
        command(*TELL, "--correct", "--latency", "2,6")
        assert read_run(journal).rounds[0].payoff == -12
        command(*ASK)
        command(*TELL, "--action", "2,2", "--payoff", "-1e1")
    assert read_run(journal).rounds[1].payoff == -10


def test_a_target_and_a_history_are_given_once(command, folder, journal):
    (folder / "past.csv").write_text("period,good,price,quantity\n1,tea,4,6\n1,coffee,4,16\n")
    asked = command(*ASK, "--target", "5,9", "--epsilon", "1e-4", "--history", "past.csv")
    (folder / "past.csv").unlink()
    while asked["status"] == "running":
        command(*TELL, "--action", numbers(demand(np.array(asked["price"]))))
        asked = command(*ASK)
    assert asked["price"] == pytest.approx([5, 7.5], abs=1e-3)
    assert read_run(journal).history[0].payoff == 50


def test_asking_again_never_wipes_a_filled_table(command, folder):
    table = folder / "day.csv"
    with search():
        command(*ASK, "--output", table)
        blank = table.read_text()
        command(*ASK, "--output", table)
        for filled in (blank.replace(",\n", ",7\n", 1), blank.replace(",\n", ",7\n")):
            table.write_text(filled)
            assert "filled in and not yet told" in command(*ASK, "--output", table, code=2)["error"]
            assert table.read_text() == filled
        command(*TELL, "--action", table)
        price = command(*ASK)["price"]
        command(*ASK, "--output", table)
    assert table.read_text().splitlines()[1] == f"tea,{price[0]},"
