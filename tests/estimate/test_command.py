"""`watchlearn estimate`."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from tests.report.runs import Page
from watchlearn.leader import Study
from watchlearn.leader.commands.cli import main

ESTIMATE = ["estimate", "game.toml", "--history", "sales.csv"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("game.toml").write_text('kind = "pricing"\ngoods = "goods.csv"\n')
    Path("goods.csv").write_text("good,price,max_price,unit_cost\ntea,2,4,1.5\n=pie,3,6,2\n")
    rng, lines = np.random.default_rng(0), ["week,good,price,quantity,shelf"]
    for week in range(1, 31):
        for good, price in zip(("tea", "=pie"), [2, 3] * rng.uniform(0.85, 1.15, 2), strict=True):
            lines.append(f"{week},{good},{price:.2f},{rng.poisson(4000 / price**2)},A")
    Path("sales.csv").write_text("\n".join(lines))


def printed(capsys, *words):
    assert main([*words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_json_has_the_promised_keys_and_the_readers_notes(capsys):
    found = printed(capsys, *ESTIMATE, "--what-if", "2.2,", "3")
    assert found["goods"] == ["tea", "=pie"]
    assert found["elasticity"] == pytest.approx([-2, -2], abs=0.3)
    assert np.shape(found["elasticity_interval"]) == (2, 2)
    assert found["gain_interval"][0] < found["gain"] < found["gain_interval"][1] and found["price"][0] > 2
    assert found["what_if"]["action"][0] == pytest.approx(4000 / 2.2**2, rel=0.1)
    assert any("Ignored: 'shelf'" in note for note in found["notes"])


def test_a_slip_in_the_history_is_a_warning(capsys):
    Path("sales.csv").write_text(Path("sales.csv").read_text() + "\n31,tea,200,900,A\n31,=pie,3,450,A")
    (caution,) = printed(capsys, *ESTIMATE)["cautions"]
    assert "tea 200 in period 31" in caution


def test_its_table_can_be_edited_into_a_what_if(capsys):
    assert main([*ESTIMATE, "--output", "out.csv"]) == main([*ESTIMATE, "--output", "out.csv"]) == 0
    assert "no experiment" in " ".join(capsys.readouterr().out.split())
    found = printed(capsys, *ESTIMATE, "--what-if", "out.csv")
    assert found["what_if"]["gain"] == pytest.approx(found["gain"])
    with open("out.csv", encoding="utf-8-sig") as file:
        assert not any(row["good"].startswith("=") for row in csv.DictReader(file))
    Path("few.csv").write_text("good,price\ntea,3.2\n")
    assert main([*ESTIMATE, "--what-if", "few.csv"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "the prediction is a guess: tea" in text
    assert main([*ESTIMATE, "--what-if", "1000000,3"]) == 0
    assert "for a prediction: tea" in " ".join(capsys.readouterr().out.split())
    assert printed(capsys, *ESTIMATE, "--what-if", "1000000,3")["what_if"]["payoff"] is None


def test_a_journal_brings_its_history_and_its_trials(capsys):
    study = Study("game.toml", "run.jsonl", history="sales.csv", answers="noisy")
    for _ in range(2):
        result = study.tell(np.round(4000 / study.ask() ** 2))
    before = Path("run.jsonl").read_bytes()
    for words in (
        ["run.jsonl"],
        ["game.toml", "--journal", "run.jsonl"],
        ["game.toml", "--history", "run.jsonl"],
    ):
        found = printed(capsys, "estimate", *words)
        assert (found["periods"], found["rounds"]) == (30, 2)
        assert found["gain"] == pytest.approx(result.gain)
    assert Path("run.jsonl").read_bytes() == before


def test_a_page_without_costs(capsys):
    Path("goods.csv").write_text("good,price,unit_cost\ntea,2,\n=pie,3,\n")
    assert main([*ESTIMATE, "--output", "page.html"]) == 0
    assert "fill in unit_cost" in " ".join(capsys.readouterr().out.split())
    page = Page(Path("page.html").read_text("utf-8"))
    page.require_offline()
    assert len(page.column("Elasticity")) == 2
    assert "New price" not in page.text and "What if" in page.text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--output", "sales.csv"], "is not one that estimate wrote"),
        (["--output", "goods.csv"], "is not one that estimate wrote"),
        (["--output", "game.toml"], "neither a table nor a page"),
        (["--output", "nowhere/out.csv"], "can't be written"),
        (["--what-if", "sales.csv"], "repeats row"),
        (["--what-if", "lost.csv", "--output", "out.csv"], "lost.csv"),
        (["--context", "promo=1"], "give --what-if too"),
        (["--journal", "lost.jsonl"], "lost.jsonl"),
    ],
)
def test_a_slip_costs_no_file(tmp_path, capsys, words, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main([*ESTIMATE, *words]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
