import json
import shutil
from pathlib import Path

import pytest


@pytest.fixture(params=["9ec7e7d", "5f33481"], autouse=True)
def release(request, tmp_path, monkeypatch):
    """The working folder holds that release's files."""
    shutil.copytree(Path(__file__).with_name(request.param), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def released(release):
    """What the release offered, and what it made of the files beside it."""
    return json.loads(Path("record.json").read_text())
