import io
import json
import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from dashboard.web.app import create_app
from db import backups
from db.store import Store
from engine.intake.profiles import load_profile
from engine.progress import silent
from tests.support.desk import Desk
from tests.support.people import signed_in

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(folder.name for folder in HERE.glob("[0-9]*")))
def released(request, tmp_path):
    """The store's file, and what it showed."""
    store, expected = (
        lzma.decompress((HERE / request.param / f"{name}.xz").read_bytes())
        for name in ("store.sqlite", "expected.json")
    )
    (file := tmp_path / "released.sqlite").write_bytes(store)
    return file, json.loads(expected)


def assert_same_tables(desk, expected):
    for revision, tables in expected["tables"].items():
        for name, text in tables.items():
            columns = list(pd.read_csv(io.StringIO(text), nrows=0))
            assert desk.table(name, int(revision))[columns].to_csv(index=False) == text, name


def test_it_opens_whole_and_goes_on(released):
    file, expected = released
    with closing(Store(f"sqlite:///{file}")) as store:
        desk = Desk(store)
        desk.load("Tag;Wer;Mitte\n2025-06-16;Alder;81,5\n", profile=load_profile(store, "Broker"))
        desk.run()
        assert desk.table("cds_hazards").query("issuer == 'Alder'")["spread_bp"].tolist() == [81.5]
        assert_same_tables(desk, expected)
        assert [url for url in expected["links"] if desk.site.visit(url).notices] == []
        if "views" in expected:
            assert_views_open(desk, expected)


@pytest.mark.parametrize("released", ["0013"], indirect=True)
def test_mistakes_stored_before_imports_were_checked_are_held(released):
    file, _ = released
    with closing(sqlite3.connect(file)) as old, old:
        old.execute("UPDATE cds_quotes SET spread_bp = 0 WHERE spread_bp = 33")
        old.execute("UPDATE bond_quotes SET clean_price = 1.0295 WHERE clean_price = 102.95")
    with closing(Store(f"sqlite:///{file}")) as store:
        desk = Desk(store)
        desk.run()
        assert desk.table("cds_quotes").dropna(subset="held")["spread_bp"].tolist() == [0]
        assert desk.table("bond_quotes").dropna(subset="held")["clean_price"].tolist() == [1.0295]
        assert set(desk.table("bond_spreads").query("clean_price < 2")["left_out"]) == {"held"}


def assert_views_open(desk, expected):
    app = create_app(desk.store)
    assert app.server.test_client().get("/api/v1/", auth=("", expected["token"])).status_code == 200
    client, kept = signed_in(app, "analyst"), 0
    for link in expected["views"]:
        visit = desk.site.visit(client.get(link).location)
        assert (visit.notices, visit.saved is None) == ([], visit.view.state.revision is None)
        for panel in visit.own_panels:
            if panel.kept_by:
                panel.draw(visit.data(panel), visit.view)
                kept += 1
    assert kept > 30
    first = client.get(expected["views"][0]).location
    assert 75.5 in desk.panel(first, "monitor")["spread_bp"].tolist()
    assert "80" in desk.panel(first, "what-differs")["now"].tolist()


@pytest.mark.parametrize("store", ["postgresql"], indirect=True)
def test_it_restores_to_postgresql(released, desk):
    file, expected = released
    backups.restore(desk.store, file, silent, replace=False)
    assert_same_tables(desk, expected)
