import json

import pytest

from tests.runs.market import FOLLOWER_FILE, GAME_FILE
from watchlearn.leader.commands.cli import main


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with game.toml and follower.toml."""
    (tmp_path / "game.toml").write_text(GAME_FILE)
    (tmp_path / "follower.toml").write_text(FOLLOWER_FILE)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def command(folder, capsys):
    """Run a command in this process with --json, check its exit code, and return its one object."""

    def run(*words, code=0):
        assert main([*map(str, words), "--json"]) == code, capsys.readouterr().err
        return json.loads(capsys.readouterr().out)

    return run
