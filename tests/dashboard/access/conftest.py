import pytest

from dashboard.access.rights import ROLES
from dashboard.web.app import create_app
from tests.support.people import add_user


@pytest.fixture
def team(store):
    """A user for each role, named after it."""
    for role in ROLES:
        add_user(store, role, role)
    return store


@pytest.fixture
def app(team):
    return create_app(team)
