import os
from pathlib import Path
from types import SimpleNamespace

# One thread each: tests run side by side, and so do the processes that they start.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def tntp():
    """The folder of real networks, which have no open licence and so are not in the repository."""
    folder = Path(os.environ.get("WATCHLEARN_TNTP") or Path(__file__).parents[2] / "shared" / "tntp")
    if not (folder / "SiouxFalls").is_dir():
        pytest.skip("no real networks: set WATCHLEARN_TNTP to a copy of TransportationNetworks")
    return folder


@pytest.fixture
def one_process(monkeypatch):
    """The arena then plays its `in_process` runs in this very process, where a test's patches reach them."""
    from watchlearn.arena import referee

    here = SimpleNamespace(start=lambda: None, close=lambda: None, call=lambda function, _=None: function())
    monkeypatch.setattr(referee, "_own", SimpleNamespace(sides=(here, here)))
