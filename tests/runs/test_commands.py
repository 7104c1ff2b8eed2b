"""What the commands print, and how they refuse."""

import csv
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.runs.market import BEST_PAYOFF, BEST_PRICE, GAME, GAME_FILE, demand, search, use_method
from tests.wire.support import dead_end
from watchlearn.leader import Result, load_game, pricing_game, read_run, solve
from watchlearn.leader.commands.cli import main
from watchlearn.leader.commands.display import result_text
from watchlearn.leader.methods.base import Recommendation, Stop

MANUAL = Path(__file__).parents[2] / "docs" / "commands.md"
SOLVE = ("solve", "game.toml", "--spawn", "follower.toml")


def test_solve_prints_a_table_and_writes_one(folder, capsys):
    assert main([*SOLVE, "--output", "new.csv", "--journal", "run.jsonl"]) == 0
    output, errors = capsys.readouterr()
    decision, table, _ = output.split("\n\n")
    assert decision.startswith("Adopt the new prices.\nThe new prices earn 30.75 more a round (78%).")
    header, tea, coffee = (re.split(r"  +", line) for line in table.splitlines())
    assert header == ["good", "old price", "new price", "sales"]
    assert (tea[:2], coffee[:2]) == (["tea", "3.00"], ["coffee", "3.50"])
    assert [float(tea[2]), float(coffee[2])] == pytest.approx(BEST_PRICE, rel=1e-2)
    before, after = re.search(r"payoff +(\S+) before, (\S+) after", output).groups()
    assert (float(before), float(after)) == (39.5, pytest.approx(BEST_PAYOFF, rel=1e-4))
    rounds = read_run("run.jsonl").rounds
    assert re.search(rf"rounds +{len(rounds)}\n.*status +converged: \w", output, re.DOTALL)
    given_up = float(re.search(r"given up +(\S+)", output)[1].replace(",", ""))
    assert given_up == pytest.approx(sum(BEST_PAYOFF - seen.payoff for seen in rounds), rel=1e-2)
    assert errors == ""
    with open("new.csv") as file:
        assert [float(row["price"]) for row in csv.DictReader(file)] == pytest.approx(BEST_PRICE, rel=1e-2)


def test_the_contract_demo_finds_the_closed_form(command):
    result = command("demo", "contract")
    value, degree = np.array([40, 25, 8, 12]), np.array([2.0, 3.0, 1.6, 2.5])
    assert result["status"] == "converged"
    assert result["price"] == pytest.approx(value / degree, rel=2e-2)


@pytest.mark.parametrize(("words", "item"), [([], "espresso"), (["tolling"], "Old Bridge")])
def test_a_demo_gains_and_names_its_files(capsys, words, item):
    assert main(["demo", *words]) == 0
    output = capsys.readouterr().out
    assert item in output and "converged" in output
    assert float(re.search(r"gain .*, or (\S+)%", output)[1]) > 15
    *_, game, _, follower = shlex.split(output.partition("watchlearn solve")[2].replace("\\\n", ""))
    assert Path(game).is_file() and Path(follower).is_file()


def test_nobody_at_the_address_is_exit_3(command):
    with dead_end() as address:
        failed = command("solve", "game.toml", "--follower", address, "--retry-for", 0, code=3)
    assert (failed["status"], failed["exit_code"]) == ("error", 3)
    assert address in failed["error"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solv", "did you mean 'solve'"),
        ("demo toll", "did you mean 'tolling'"),
        ("solve game.toml", "--follower --spawn is required"),
        ("solve follower.toml --spawn game.toml", "follower.toml, model: this is a follower file"),
        ("solve game --spawn f", "game: can't be read"),
        ("solve game.toml --spawn f --max_rounds 5", "did you mean '--max-rounds'"),
        ("solve game.toml --spawn f -seed 5", "did you mean '--seed'"),
        ("solve game.toml --spawn f --max-rounds 2.5", "'2.5' is not a whole number"),
        ("solve game.toml --spawn f --max-rounds -3", "is -3"),
        ("solve game.toml --spawn f --alpha 0,01", "--alpha: '0,01' is not a number"),
        ("solve game.toml --spawn f --target 1,2", "belongs to induce"),
        ("solve game.toml --spawn f --sigma 1", "inside --spawn-flags"),
        ("solve game.toml --spawn f --answers gaussian", "is a mode of the follower"),
        ("solve game.toml --spawn f --output game.toml", "one of this run's own files"),
        ("solve game.toml --spawn f --output result.json", "end its name in .csv or .xlsx"),
        ("solve game.toml --spawn f --output no/new.csv", "a folder that exists"),
        ("solve game.toml --spawn f --journal game.toml", "is not a Watchlearn journal"),
        ("solve game.toml --spawn f --history none.csv", "none.csv: can't be read"),
        ("induce game.toml --spawn f --target 1", "has 1 entries; give 2"),
        ("tell game.toml --journal run.jsonl 1,2", "lacks its flag"),
    ],
)
def test_bad_input_is_exit_2_with_one_line(folder, capsys, line, message):
    assert main(line.split()) == 2
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n")) == ("", 1)
    assert errors.startswith("watchlearn: ") and message in errors
    assert sorted(path.name for path in folder.iterdir()) == ["follower.toml", "game.toml"]
    assert (folder / "game.toml").read_text() == GAME_FILE


@pytest.mark.parametrize(
    ("budget", "action"), [("20,000", "-1, 2.5"), ("2e4", "-1 2.5"), ("20000", "-1,2.5")]
)
def test_numbers_as_people_type_them(command, journal, budget, action):
    with search():
        command("ask", "game.toml", "--journal", journal, "--max-rounds", budget)
        command("tell", "game.toml", "--action", *action.split(), "--journal", journal)
    assert b'"max_rounds":20000' in journal.read_bytes()
    assert read_run(journal).rounds[0].action.tolist() == [-1, 2.5]


def test_a_thousand_goods_fit_a_screen_with_the_largest_changes_first():
    game = pricing_game(1000, start=3, cost=0)
    price = game.start.copy()
    price[[7, 500, 900]] = 3.3, 9, 2
    result = replace(solve(game, np.ones_like, max_rounds=1), price=price)
    lines = result_text(game, result).partition("\n\n")[2].splitlines()
    assert len(lines) < 40
    assert [line.split()[1] for line in lines[1:4]] == ["501", "901", "8"]
    assert "Of 1,000 goods, 2 go up, 1 go down and 997 stay." in lines
    assert result_text(game, result, everything=True).count("\ngood ") == 1 + 1000


def test_names_stay_text_and_columns_stay_straight():
    game = pricing_game(["\x1b[2Jtea\n", "緑茶", "x" * 200 + "end"], start=[1, 20, 3], cost=0)
    lines = result_text(game, solve(game, np.ones_like, max_rounds=1)).partition("\n\n")[2].splitlines()
    assert lines[1].startswith(r"\x1b[2Jtea\n ") and "...xxxxxxxxxend " in lines[3]
    assert len(lines[0]) == len(lines[1]) == len(lines[2]) + 2 == len(lines[3]) < 80


@pytest.mark.parametrize(
    ("interval", "line", "doubted"),
    [
        ((1.0, 9.0), "gain      5 (95%: 1 to 9), or 12.5%", False),
        ((-1.0, 11.0), "gain      5 (95%: -1 to 11)", True),
        ((-1567.43, 1939.54), "gain      5 (95%: -1,567 to 1,940)", True),
        ((4.12345, 5.9), "gain      5.00 (95%: 4.12 to 5.90), or 12.5%", False),
        ((0.0, 0.0), "gain      5", True),
        (None, "gain      5", True),
    ],
)
def test_a_noisy_gain_is_claimed_only_where_its_interval_is_above_zero(interval, line, doubted):
    def steps(task):
        yield [task.game.start]
        task.answers = "noisy"
        task.recommendation = Recommendation(task.game.start + 1, 45.0, None, 40.0, (44.0, 46.0), interval)
        return Stop("finished", "")

    with use_method(steps):
        text = result_text(load_game(GAME), solve(GAME, demand))
    assert "40 before, 45 after (95%: 44 to 46)" in text
    assert line in text.splitlines()
    assert text.startswith("Adopt the new prices.") != doubted


def help_of(capsys, *words):
    with pytest.raises(SystemExit):
        main(["help", *words])
    return capsys.readouterr().out


def test_the_manual_has_each_flag_of_each_command_and_no_other(capsys):
    commands = re.findall(r"^    (\w+)  ", help_of(capsys), re.MULTILINE)
    assert {"demo", "solve", "induce", "ask", "tell", "check", "report"} <= set(commands)
    manual = MANUAL.read_text("utf-8")
    documented = {name: set() for name in commands}
    for flag, owners in re.findall(r"^\| `(--[a-z-]+)[^|]*\| ([a-z, ]+) \|", manual, re.MULTILINE):
        listed = owners.replace("runs", "demo, solve, induce, ask, tell").split(", ")
        for name in commands if owners == "all" else listed:
            documented[name].add(flag)
    remote = MANUAL.with_name("remote.md").read_text("utf-8").partition("\n## The server")[0]
    for name in ("solve", "induce", "check"):
        documented[name] |= set(re.findall(r"--[a-z-]+", " ".join(re.findall(r"`(--[^`]*)`", remote))))
        documented[name] -= {"--tls-client-ca", "--insecure", "--listen"}  # the server's
    for name in commands:
        usage = help_of(capsys, name).partition("\n\n")[0].replace("[-o ", "[--output ")
        assert documented[name] == set(re.findall(r"--[a-z-]+", usage)), name
        assert f"\nwatchlearn {name} " in manual


def test_the_manual_has_each_field_of_a_result():
    part = MANUAL.read_text("utf-8").partition("\n## JSON")[2].partition("\n## ")[0]
    assert set(Result.__dataclass_fields__) - {"max_rounds", "waiting"} <= set(re.findall(r"`(\w+)`", part))


@pytest.mark.parametrize("line", ["ask game.toml", "solve game.toml --spawn follower.toml --max-rounds 1"])
def test_what_a_game_may_not_mean_is_noted_once(folder, capsys, line):
    (folder / "game.toml").write_text('kind = "pricing"\ngoods = "goods.csv"\n[price]\nstep = 0.05\n')
    (folder / "goods.csv").write_text("good;price;cost;shelf;price cap\ntea;2,99;1;A;5\ncoffee;3,5;2;B;9\n")
    words = [*line.split(), "--journal", "run.jsonl"]
    assert main(words) == 0
    notes = capsys.readouterr().err
    assert "Ignored: 'price cap' (did you mean 'max_price'?), 'shelf'." in notes
    assert "no max price for any good" in notes
    assert "measured from there: tea from 2.99 to 3." in notes
    assert main(words) == 0
    assert not re.search("price cap|no max|2.99", capsys.readouterr().err)
