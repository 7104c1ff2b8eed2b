import json
import shutil
from pathlib import Path

import pytest

RELEASE = Path(__file__).with_name("release")


@pytest.fixture(scope="session")
def released():
    """What release 9ec7e7d offered, and what it made of the files beside it."""
    return json.loads((RELEASE / "record.json").read_text())


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
