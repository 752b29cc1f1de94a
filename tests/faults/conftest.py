from typing import NamedTuple

import pandas as pd
import pytest

from db import revisions
from db.store import Store
from tests.faults.victims import PRICED, price
from tests.support.desk import Desk
from tests.support.small_market import contents, imported, small_market


class Story(NamedTuple):
    """Two imports, and what the store holds after each when nothing goes wrong."""

    files: list[list[pd.DataFrame]]
    inputs: list[dict]
    results: list[dict]


@pytest.fixture(scope="session")
def story(tmp_path_factory):
    """The second import adds days, and corrects the CDS quotes of the first."""
    tables = small_market(7)
    first = [tables[name] for name in ("issuers", "bonds", "curves")]
    quotes = [tables[name] for name in ("bond_quotes", "cds_quotes")]
    first += [rows[rows["date"] == rows["date"].min()] for rows in quotes]
    second = [quotes[0], quotes[1].assign(spread_bp=quotes[1]["spread_bp"] + 1)]
    told = Story([first, second], [], [])
    desk = Desk(Store(f"sqlite:///{tmp_path_factory.mktemp('story')}/store.sqlite"))
    for files in told.files:
        desk.load(*files)
        price(desk.store)
        told.inputs.append(imported(desk.store))
        told.results.append(contents(revisions.published(desk.store), PRICED))
    desk.store.close()
    return told


@pytest.fixture
def begun(desk, story):
    """A desk with the first import priced."""
    desk.load(*story.files[0])
    price(desk.store)
    return desk
