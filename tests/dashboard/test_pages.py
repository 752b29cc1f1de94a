"""What the panels hold, without a browser."""

import io
from datetime import date, timedelta

import openpyxl
import pandas as pd
import pytest

from dashboard.components.charts import date_axis, history_line
from dashboard.web.app import create_app
from db.schema.base import public_tables
from db.store import Store
from engine.jobs.demo_loader import load_demo
from tests.support.desk import Desk
from tests.support.panels import draw_everything
from tests.support.paths import SAMPLES

DAYS = pd.bdate_range("2024-12-02", "2025-06-11")


def quotes(issuer, spreads, days=DAYS, tenor="5Y"):
    return pd.DataFrame(
        {"date": days, "issuer": issuer, "tenor": tenor, "currency": "EUR", "spread_bp": spreads}
    )


@pytest.mark.parametrize("store", ["postgresql"], indirect=True)
def test_postgresql_holds_and_shows_what_sqlite_does(desk, tmp_path):
    twin = Desk(Store(f"sqlite:///{tmp_path}/twin"))
    for one in (desk, twin):
        load_demo(one.store, date(2026, 6, 30), span=timedelta(4))
        one.run()
    for name in public_tables():
        pd.testing.assert_frame_equal(
            desk.table(name), twin.table(name), check_dtype=False, obj=name
        )
    assert draw_everything(desk) == draw_everything(twin)


def test_monitor_changes_percentile_and_staleness(desk):
    rising = pd.Series(range(len(DAYS)), DAYS) + 100.0
    old = pd.bdate_range("2020-01-06", periods=3)
    desk.load(
        quotes("Rising", rising),
        quotes("Flat", 80),
        quotes("Late", 70, DAYS[:-10]),
        quotes("Gone", 60, old),
    )
    desk.run()
    rows = desk.panel("/spreads", "monitor").set_index("name")
    moves = rows.loc[
        "Rising", ["spread_bp", "change_1d_bp", "change_1w_bp", "change_1m_bp", "percentile_1y"]
    ]
    assert moves.tolist() == [rising.iloc[-1], 1, 5, rising.iloc[-1] - rising["2025-05-09"], 100]
    assert rows["staleness"].str.replace(r"[\d,]{3,}", "N", regex=True).to_dict() == {
        "Rising": "",
        "Flat": "flat N d",
        "Late": "no quote 10 d",
        "Gone": "no quote N d",
    }
    assert rows.loc["Late", ["change_1d_bp", "change_1w_bp"]].isna().all()
    earlier = desk.panel("/spreads?asof=2025-03-02", "monitor").set_index("name")
    assert earlier.loc["Rising", "spread_bp"] == rising["2025-02-28"]


@pytest.mark.parametrize("market", ["cds", "senior"])
@pytest.mark.parametrize("tab", ["time", "tenor", "issuer", "groups"])
def test_pricing_again_at_the_stored_recovery_gives_the_stored_heatmap(demo_store, market, tab):
    desk, url = Desk(demo_store), f"/hazards?tab={tab}&market={market}&measure=probability"
    visit = desk.site.visit(url)
    [key] = [panel.key for panel in visit.tab.panels(visit.view) if panel.kind == "chart"]
    stored, same, higher = (
        desk.panel(url + extra, key).set_index(["row", "column"])["value"].sort_index()
        for extra in ("", "&recovery=40", "&recovery=60")
    )
    pd.testing.assert_series_equal(same, stored, rtol=1e-10, check_index_type=False)
    assert (higher - stored).dropna().min() > 0


def test_heatmap_change_and_gap(desk):
    days = DAYS[:30].delete(range(10, 15))
    desk.load(quotes("A", [100.0] * 20 + [200.0] * 5, days))
    desk.run()
    level, change = (
        desk.panel(f"/hazards?show={show}", "issuers-by-time")
        .set_index("column")["value"]
        .sort_index()
        for show in ("level", "change")
    )
    assert level.isna().tolist() == [False] * 10 + [True] * 5 + [False] * 15
    pd.testing.assert_series_equal(change, level.diff())


def test_basis_interpolates_the_cds_curve_at_the_bond(desk):
    desk.load(
        *(SAMPLES / f"{name}.csv" for name in ("cds_quotes", "bonds", "bond_quotes", "curves"))
    )
    desk.run()
    [row] = desk.panel("/issuers/1?tab=basis&asof=2025-06-11", "basis").to_dict("records")
    assert row["basis_bp"] == pytest.approx(31.5 + (72.25 - 31.5) * 482 / 1461 - 62.0713, abs=1e-4)


def test_explanation_names_the_row_and_what_it_replaced(desk):
    desk.load(SAMPLES / "cds_quotes.csv", SAMPLES / "curves.csv")
    pinned = desk.run().revision
    desk.load(quotes("Crédit Aubrelle", [99], ["2025-06-13"]))
    desk.run()
    now, then = (
        dict(desk.panel(f"/issuers/1?tab=explain{extra}", "explanation").to_numpy())
        for extra in ("", f"&revision={pinned}")
    )
    assert now["Source"].startswith("quotes.csv, row 2")
    assert "75.5" in now["It replaced"]
    assert then["Source"].startswith("cds_quotes.csv, row 7")
    assert "EUR swap of 2025-06-11" in then["Discount curve"]


def test_unpriced_quotes_of_every_market_are_listed_with_a_link(desk):
    desk.load(
        "date,issuer,tenor,currency,spread_bp\n2025-06-11,A,1Y,EUR,800\n2025-06-11,A,3Y,EUR,200",
        "date,isin,clean_price\n2025-06-11,ZZ9,100",
        "date,index,currency,tenor,index_bp,attach_pct,detach_pct,upfront_pct,running_bp\n"
        "2025-06-11,Main,EUR,5Y,50,0,3,99,500",
    )
    desk.run()
    rows = desk.panel("/data?tab=unpriced", "unpriced")
    assert rows["status"].tolist() == ["infeasible", "unknown_bond", "unknown_bond", "unreachable"]
    assert (
        "Lowest feasible spread"
        in desk.panel(rows["_href"].iloc[0], "explanation")["item"].tolist()
    )
    assert desk.site.visit(rows["_href"].iloc[-1]).view.state.index == "Main"
    assert desk.panel("/data?tab=unpriced", "statuses")["rows"].sum() == 5


def test_thinning_a_line_keeps_its_spike_and_its_gap():
    days = pd.bdate_range("2010-01-01", periods=3000).delete(range(1000, 1100))
    values = pd.Series(1.0, days)
    values.iloc[1777] = 9
    line = history_line("x", days, values, 0, "")["y"]
    assert (len(line) < 800, line.count(9), line.count(None)) == (True, 1, 1)


def test_a_lone_day_is_not_drawn_in_milliseconds():
    axis = date_axis([history_line("x", DAYS[1:2], [1], 0, "")])
    assert axis["range"] == ["2024-12-02", "2024-12-04"]


def test_unrated_issuers_are_not_each_others_peers(desk):
    desk.load(quotes("A", 50, DAYS[:1]), quotes("B", 500, DAYS[:1]))
    desk.run()
    visit = desk.site.visit("/spreads?tab=value")
    assert set(visit.data(visit.tab.panels(visit.view)[0])["peers"]) == {"A", "B"}


@pytest.mark.parametrize("name", ["=1+1", "{=1+1}", "@SUM(A1)"])
def test_names_stay_text_in_downloads(desk, name):
    desk.load(quotes(name, 80))
    desk.run()
    client = create_app(desk.store).server.test_client()
    sheet = openpyxl.load_workbook(
        io.BytesIO(client.get("/download/monitor.xlsx?view=/spreads").data)
    ).active
    assert (sheet["A2"].value, sheet["A2"].data_type) == (name, "s")
    first = client.get("/download/monitor.csv?view=/spreads").text.splitlines()[1].split(",")[0]
    assert first == (name if name[0] == "{" else f"'{name}")


def test_routes(store):
    client = create_app(store).server.test_client()
    assert client.get("/healthz").json == {"database": "ok", "scheduler": "stopped", "revision": 0}
    assert client.get("/healthz", headers={"Host": "example.test"}).status_code == 400
    assert (
        client.get("/templates/cds_quotes.csv")
        .text.lstrip("\ufeff")
        .startswith("date,issuer,tenor")
    )
    assert client.get("/download/monitor.csv?view=/spreads").status_code == 404
