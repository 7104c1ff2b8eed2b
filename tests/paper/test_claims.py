"""The quick subset of `python -m scripts.claims`, whose followers are processes of their own."""

import pytest

from scripts.claims import adversaries, noise, rounds, solving, statements, targets
from scripts.claims.__main__ import main
from scripts.claims.findings import HOLDS
from watchlearn.follower.answers import ADVERSARIES


def column(table, name):
    return [row[table.header.index(name)] for row in table.rows]


def count(cell):
    return int(cell.replace(",", ""))


def test_the_examples_hold_and_the_misprints_fail():
    found = statements.measure(quick=True)
    assert column(found.tables[0], "measured")[1:4] == ["0.8", "0.7", "0.805"]
    known = ("183/200", "Hölder exponent Σα", "Hölder exponent ρβ", "strongly", "as printed", "both ways")
    assert all(word in claim for word, claim in zip(known, found.failing(), strict=True))


@pytest.mark.parametrize(
    ("part", "rows"),
    [(rounds.measure, 3), (solving.measure, 4), (adversaries.printed_loop, 1), (noise.failures, 3)],
)
def test_the_theorems_hold(part, rows):
    tables = part(True).tables
    assert [row[-1] for table in tables for row in table.rows] == [HOLDS] * rows, tables


def test_every_adversary_keeps_learn_lead_within_its_floor():
    learn_lead, learn_opt, _ = adversaries.measure(quick=True).tables
    assert set(ADVERSARIES) <= set(learn_lead.header)
    assert column(learn_lead, "verdict") == column(learn_opt, "verdict") == [HOLDS]


def test_targets_are_reached_in_few_rounds():
    two_goods, steering = targets.measure(quick=True).tables
    assert column(two_goods, "verdict") == [HOLDS] * 3
    assert max(map(count, column(two_goods, "most rounds"))) <= 500
    assert column(steering, "within ε") == column(steering, "runs")
    assert max(map(count, column(steering, "most rounds")[:6])) <= 50


def test_noise_breaks_the_ellipsoid_and_not_descent():
    series = noise.ellipsoids(quick=True).series
    assert series["`learn-price-n`'s error"][0] < series["LearnPE's error"][0]


def test_the_script_prints_tables_and_reuses_its_cache(tmp_path, capsys):
    arguments = ["rounds", "--quick", "--cache", str(tmp_path)]
    main(arguments)
    assert "| 2 | 0.1 |" in capsys.readouterr().out
    (kept,) = tmp_path.iterdir()
    kept.write_text(kept.read_text().replace("Rounds to", "Kept rounds to"))
    main(arguments)
    assert "### Kept rounds to" in capsys.readouterr().out
