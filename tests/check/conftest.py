import json
import sys
from pathlib import Path

import pytest

from tests.processes import address_of, started
from watchlearn.leader import load_game
from watchlearn.leader.check.audit import audit


@pytest.fixture(scope="session")
def host():
    """From a rogue's name, or a follower file and its mode, to an address in another process."""
    with started(sys.executable, "-m", "tests.check.host", cwd=Path(__file__).parents[2]) as process:

        def serve(follower, **mode):
            asked = follower if isinstance(follower, str) else {"file": follower, **mode}
            print(json.dumps(asked), file=process.stdin, flush=True)
            return address_of(process)

        yield serve


@pytest.fixture
def check(host):
    """Every finding of an audit, by name."""

    def run(game, follower, **mode):
        found = audit(load_game(game), host(follower, **mode))
        findings = {each.name: each for each in (*found.rules, *found.facts, *found.methods)}
        alarms = {rule.name: rule.verdict for rule in found.rules if rule.verdict in ("failed", "warning")}
        assert found.passed == ("failed" not in alarms.values())
        return findings, alarms

    return run
