import pytest

from watchlearn.leader.game import game, parts


@pytest.fixture
def large_from(monkeypatch):
    """Have games of more than so many prices count as large, and go in parts of half as many."""

    def lower(prices):
        for module in (game, parts):
            monkeypatch.setattr(module, "LARGE", prices)

    return lower
