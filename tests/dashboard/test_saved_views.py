from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from dashboard.components.frame import notices
from dashboard.saved.differences import differences
from dashboard.saved.packing import pack, unpack
from dashboard.view import NoData
from dashboard.web.app import create_app
from db import saved_views
from tests.support.desk import Desk
from tests.support.people import add_user, callback, signed_in, stranger
from tests.support.postgres import on_both_databases


def quotes(day, **spreads):
    rows = {"issuer": list(spreads), "spread_bp": list(spreads.values())}
    return pd.DataFrame({"date": day, "tenor": "5Y", "currency": "EUR"} | rows)


@pytest.fixture
def client(desk):
    desk.load(quotes("2025-06-09", Alder=70, Birch=120), quotes("2025-06-10", Alder=80, Birch=121))
    desk.run()
    return stranger(create_app(desk.store))


def share(client, url, kind="pinned", **form):
    return client.post("/actions/save-view", data={"url": url, "kind": kind, **form}).json["copy"]


def shown(desk, url):
    return sorted(desk.panel(url, "monitor")["spread_bp"])


@on_both_databases
def test_a_pinned_view_keeps_its_numbers_and_tells_of_corrections(client, desk):
    links = [share(client, "/spreads?sort.monitor=-issuer", kind) for kind in ("pinned", "live")]
    pinned, live = (client.get(link).location for link in links)
    assert "sort.monitor=-issuer" in pinned

    desk.load(quotes("2025-06-11", Alder=90, Birch=122))
    desk.run()
    assert (shown(desk, pinned), shown(desk, live)) == ([80, 121], [90, 122])
    assert "been corrected" not in callback(client, "page", pinned)

    desk.load(quotes("2025-06-10", Alder=130))
    desk.run()
    assert shown(desk, pinned) == [80, 121]
    assert "been corrected" in callback(client, "page", pinned)
    found = desk.panel(pinned, "what-differs").query(
        "column == 'spread_bp' and row.str.contains('Alder')"
    )
    assert [(row.row[:5], row.pinned, row.now) for row in found.itertuples()] == [
        ("Alder", "80", "130")
    ]
    assert "been corrected" not in callback(client, "page", pinned + "&asof=2025-06-09")


def test_what_is_pinned_is_what_was_on_the_screen(client, desk):
    on_screen = desk.run().revision
    desk.load(quotes("2025-06-10", Alder=99))
    desk.run()
    assert shown(desk, client.get(share(client, "/spreads", revision=on_screen)).location) == [
        80,
        121,
    ]


def rewrite(desk, change):
    """As a later version might, to the panels of the spread monitor."""
    tabs = desk.site._tabs["/spreads"]
    key, tab = next(iter(tabs.items()))
    tabs[key] = replace(tab, panels=lambda view: change(tab.panels(view)))


def test_a_pinned_view_outlives_a_changed_model(client, desk):
    pinned = client.get(share(client, "/spreads")).location

    def doubled(panel):
        return replace(panel, data=lambda view: panel.data(view).eval("spread_bp = 2 * spread_bp"))

    rewrite(desk, lambda panels: [doubled(p) if p.key == "monitor" else p for p in panels])
    assert shown(desk, pinned) == [80, 121]
    assert sorted(desk.panel(pinned, "what-differs")["now"]) == ["160", "242"]
    assert shown(desk, pinned + "&asof=2025-06-09") == [140, 240]
    said = str(notices(desk.site.visit(pinned)))
    assert ("The data is unchanged" in said, "been corrected" in said) == (True, False)


@pytest.mark.parametrize(
    "change",
    [
        lambda panels: [panel for panel in panels if panel.key != "monitor"],
        lambda panels: [replace(panel, draw=lambda rows, _: rows["new"]) for panel in panels],
    ],
    ids=["removed", "redrawn"],
)
def test_a_pinned_view_outlives_its_panel(client, desk, change):
    pinned = client.get(share(client, "/spreads")).location
    rewrite(desk, change)
    assert shown(desk, pinned) == [80, 121]


def test_only_its_owner_or_an_admin_changes_a_view(client, desk):
    for role in ("desk", "supervisor", "admin"):
        add_user(desk.store, role, role)
    app = create_app(desk.store)
    owner, other, admin = (signed_in(app, role) for role in ("desk", "supervisor", "admin"))
    link = share(owner, "/hazards", name="Before 100% day")
    form = {"view": link.removeprefix("/v/"), "name": "Renamed"}
    assert len(form["view"]) == 16
    assert link in callback(other, "views", "/views?whose=all&search=100%25+DAY")
    assert link not in callback(other, "views", "/views") + callback(
        owner, "views", "/views?search=_x_"
    )
    for action in ("rename-view", "remove-view"):
        assert other.post(f"/actions/{action}", data=form).status_code == 422
    owner.post("/actions/rename-view", data=form)
    assert "Renamed" in callback(other, "page", other.get(link).location)
    admin.post("/actions/remove-view", data=form)
    assert owner.get(link).status_code == 404
    assert saved_views.panel_titles(desk.store, form["view"]) == {}
    hidden = owner.post("/actions/save-view", data={"url": "/admin?tab=audit", "kind": "pinned"})
    assert "Only the supervisor" in hidden.json["message"]


def test_a_view_leads_only_to_a_page_of_this_site(client):
    assert client.get(share(client, "https://a.test/spreads", "live")).location.startswith(
        "/spreads?"
    )
    for url in ("//a.test//b.test", "/login", "/issuers/99", "http://["):
        assert (
            client.post("/actions/save-view", data={"url": url, "kind": "live"}).status_code == 422
        )


def test_every_panel_of_the_demo_is_kept_exactly(demo_store):
    site, kept = Desk(demo_store).site, 0
    for page in site.pages:
        for tab in page.tabs:
            visit = site.visit(f"{page.path.replace('<issuer_id>', '1')}?tab={tab.key}")
            for panel in visit.panels:
                with suppress(NoData):
                    data = visit.data(panel)
                    pd.testing.assert_frame_equal(
                        unpack(pack(data)), data, check_exact=True, obj=panel.key
                    )
                    assert differences(data, data[::-1].iloc[::-1]).empty
                    kept += 1
    assert kept > 60


def test_packing_keeps_awkward_values():
    frame = pd.DataFrame(
        {
            "x": [0.1 + 0.2, np.nan, -np.inf],
            "day": np.array(["2024-01-02", "NaT", "1901-01-01"], "datetime64[s]"),
            "count": pd.array([1, None, 2**60], "Int64"),
            "kind": pd.Categorical(["b", "a", None], ["b", "a"]),
            5.0: [date(2024, 1, 2), {"time": ("x", None)}, [np.float32(2), "=1+1"]],
        },
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["p", None]),
    )
    for one in (frame, frame.iloc[:0], frame[[]]):
        pd.testing.assert_frame_equal(unpack(pack(one)), one, check_exact=True)


def test_differences_go_by_row_not_by_rank():
    before = pd.DataFrame({"name": list("abc"), "bp": [3.0, 2.0, np.nan]})
    after = pd.DataFrame({"name": list("dba"), "bp": [9.0, 4.0, 3.0 + 1e-13]})
    assert differences(before, after).to_numpy().tolist() == [
        ["b", "bp", "2", "4"],
        ["c", "", "shown", "gone"],
        ["d", "", "absent", "added"],
    ]
