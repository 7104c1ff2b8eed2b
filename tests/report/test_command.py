"""`watchlearn report`."""

import json

import pytest

from watchlearn.leader import Study, pricing_game
from watchlearn.leader.commands.cli import main


@pytest.fixture
def journal(tmp_path):
    path = tmp_path / "run.jsonl"
    Study(pricing_game(["thé", "pie"], start=2, max_price=9, cost=1), path).ask()
    return path


def test_json_prints_the_result_and_leaves_the_journal(journal, tmp_path, capsys):
    before, output = journal.read_bytes(), tmp_path / "page.html"
    assert main(["report", str(journal), "--output", str(output), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    expected = {
        "goods": ["thé", "pie"],
        "price": [2, 2],
        "rounds": 0,
        "status": "running",
        "report": str(output),
    }
    assert {key: result[key] for key in expected} == expected
    assert "thé" in output.read_text(encoding="utf-8")
    assert journal.read_bytes() == before


def test_the_page_is_named_after_the_journal(journal):
    assert main(["report", str(journal)]) == 0
    assert journal.with_suffix(".html").read_text(encoding="utf-8").startswith("<!DOCTYPE html>")


@pytest.mark.parametrize(
    ("source", "output", "message"),
    [
        ("run.jsonl", "run.jsonl", "is the journal itself"),
        ("run.jsonl", "goods.csv", "exists and would be replaced"),
        ("run.jsonl", "nowhere/page.html", "can't be written"),
        ("goods.csv", "page.html", "goods.csv"),
        ("lost.jsonl", "page.html", "lost.jsonl"),
    ],
)
def test_a_slip_costs_no_file(journal, tmp_path, capsys, source, output, message):
    (tmp_path / "goods.csv").write_text("good,price\ntea,2\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["report", str(tmp_path / source), "--output", str(tmp_path / output)]) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_only_a_report_is_replaced(journal, tmp_path):
    page = tmp_path / "index.html"
    words = ["report", str(journal), "--output", str(page)]
    assert main(words) == main(words) == 0
    page.write_text("<!DOCTYPE html><title>My shop</title>")
    assert main(words) == 2
    assert page.read_text() == "<!DOCTYPE html><title>My shop</title>"
