import pytest

from tests.app.client import Visitor, emptied, running


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outside") / "shop"
    with running(folder) as (_, link):
        yield folder, link


@pytest.fixture
def folder(served):
    return emptied(served[0])


@pytest.fixture
def owner(served, folder):
    return Visitor(served[1])
