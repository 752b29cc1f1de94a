"""Plotly renders links and other markup in a figure's text, so every name must be escaped."""

import sqlite3
from contextlib import closing, suppress

from dash import dcc

from dashboard.view import NoData
from db.store import Store
from tests.support.desk import Desk

MARKUP = ' <a href="/x">x</a>'
# The columns whose text comes from a user's file, in whichever table they are.
NAMING = {"issuer", "country", "sector", "name", "curve_name", "series", "index", "deal", "tranche"}
NAMING |= {"programme", "provider", "agency", "equity_index"}


def marked_copy(store, path):
    with closing(sqlite3.connect(store.url.database)) as old, closing(sqlite3.connect(path)) as new:
        old.backup(new)
        columns = new.execute(
            "SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c "
            "WHERE t.type = 'table' AND t.name != 'facts'"
        )
        for table, column in columns.fetchall():
            if column in NAMING:
                marking = f'UPDATE {table} SET "{column}" = "{column}" || ? WHERE "{column}" != ?'
                new.execute(marking, [MARKUP, ""])
        new.commit()
    return Store(f"sqlite:///{path}")


def texts(part):
    if isinstance(part, str):
        yield part
    elif isinstance(part, dict | list | tuple):
        for inner in part.values() if isinstance(part, dict) else part:
            yield from texts(inner)
    elif hasattr(part, "tolist"):
        yield from texts(part.tolist())


def charts(site, url):
    visit = site.visit(url)
    with suppress(NoData):
        for panel in visit.tab.panels(visit.view):
            if panel.kind == "chart":
                with suppress(NoData):
                    drawn = panel.draw(visit.data(panel), visit.view)
                    parts = [drawn, *drawn._traverse()]
                    yield panel.key, [one.figure for one in parts if isinstance(one, dcc.Graph)]


def test_no_chart_of_any_page_holds_a_name_as_markup(demo_store, tmp_path):
    site, unescaped, escaped = Desk(marked_copy(demo_store, tmp_path / "marked")).site, [], 0
    for page in site.pages:
        for tab in site.tabs(page):
            url = f"{page.path.replace('<issuer_id>', '1')}?tab={tab.key}"
            for key, figures in charts(site, url):
                text = "".join(texts(figures))
                unescaped += [(url, key)] * ("<a href" in text)
                escaped += "&lt;a href" in text
    assert unescaped == []
    assert escaped >= 15
