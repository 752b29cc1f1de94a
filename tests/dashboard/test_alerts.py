"""The inbox, the work on an alert, the rules' settings and the overview."""

import json
from contextlib import suppress
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from dashboard.view import NoData
from dashboard.web.app import create_app
from db import audit
from engine.intake.merging import merge_issuers
from tests.support.people import add_user, callback, signed_in, stranger
from tests.support.postgres import on_both_databases
from tests.support.surveillance import DAYS, alerts, calm, cds, series, watch, with_a_jump

TODAY = "date >= '2025-06-11'"


def poster(client, **fixed):
    def post(action, **fields):
        reply = client.post(f"/actions/{action}", data=fixed | fields)
        return reply.status_code, reply.json["message"]

    return post


def verdict(desk, query=""):
    return desk.panel(f"/?{query}", "verdict").iloc[0]["value"]


def test_a_market_wide_day_is_one_item_that_ranks_what_moved_on_its_own(desk):
    with_a_jump(desk, "ABC", "DEFGH", make=series)
    assert len(desk.panel("/alerts", "inbox").query(TODAY)) == 3
    assert verdict(desk) == "Busier than usual"
    assert verdict(desk, f"asof={DAYS[-3]:%F}") == "A normal day"
    assert verdict(desk, f"asof={DAYS[9]:%F}") == "Too little to judge"
    watch(
        desk,
        pd.concat(
            [series("D", [calm(3)[-1] * 1.2], DAYS[-1:]), series("E", [calm(4)[-1] * 2], DAYS[-1:])]
        ),
    )
    [item] = desk.panel("/alerts", "inbox").query(TODAY).itertuples()
    assert (item.alerts, verdict(desk)) == (6, "Market-wide event")  # With the market's own.
    assert item.message.startswith("Spread series: the median issuer widened")
    assert "5 issuers moved unusually; furthest: E," in item.message
    assert desk.panel("/alerts/2025-06-11", "members")["subject"].iloc[0] == "E"
    assert len(desk.panel("/?tab=brief", "brief")) == 1
    assert desk.panel("/", "movers")["instrument"].iloc[0] == "E"
    assert desk.panel("/", "breadth")["wider_pct"].iloc[-1] == 62.5

    post = poster(stranger(create_app(desk.store)))
    assert post("set-alert-folding", market_issuers=9, market_share=70)[0] == 200
    watch(desk)
    assert len(desk.panel("/alerts", "inbox").query(TODAY)) == 5


@on_both_databases
def test_the_life_of_an_alert_is_in_the_audit_trail(desk):
    revision = with_a_jump(desk, make=series)
    for name, role in (("ana", "desk"), ("sam", "supervisor")):
        add_user(desk.store, name, role)
    app, item = create_app(desk.store), {"day": "2025-06-11", "rule": "unusual_move"}
    item |= {"about": "series:Alpha", "revision": revision}
    ana, sam = (poster(signed_in(app, name), **item) for name in ("ana", "sam"))

    def shown(show):
        return desk.panel(f"/alerts?show={show}", "inbox").query(TODAY)[["state", "assignee"]]

    assert ana("acknowledge-alert", revision=revision - 2) == (422, "There is no such alert.")
    targets = json.dumps([[item[name] for name in ("day", "rule", "about")]])
    assert ana("acknowledge-alerts", targets=targets) == (200, "Acknowledged 1 alert.")
    assert "It is acknowledged now" in sam("acknowledge-alert")[1]
    assert [ana("assign-alert", assignee=name)[0] for name in ("nobody", "sam")] == [422, 200]
    ana("snooze-alert", days=7)
    assert shown("snoozed").to_numpy().tolist() == [["snoozed", "sam"]]
    with pytest.raises(NoData, match="Nothing needs attention"):
        shown("active")
    ana("escalate-alert", note="Not ours")
    assert shown("active")["state"].tolist() == ["escalated"]
    assert [ana("close-alert", reason="x")[0], sam("close-alert", reason=" ")[0]] == [403, 422]
    sam("comment-alert", comment="Asked the desk")
    sam("close-alert", reason="A downgrade")
    closed = alerts(desk, revision=revision).query(TODAY)
    assert closed[["state", "reason"]].to_numpy().tolist() == [["closed", "A downgrade"]]
    sam("reopen-alert")
    assert shown("active")["state"].tolist() == ["open"]
    trail = audit.read_trail(desk.store, 99, "2025-06-11 unusual_move: Alpha")[::-1]
    assert (trail["actor"] + " " + trail["action"] + " " + trail["detail"]).tolist() == [
        *("ana acknowledge-alert ", "ana assign-alert to sam"),
        f"ana snooze-alert until {date.today() + timedelta(7)}",
        *("ana escalate-alert Not ours", "sam comment-alert Asked the desk"),
        *("sam close-alert A downgrade", "sam reopen-alert "),
    ]
    assert [ana("watch", target=name)[0] for name in ("series:Alpha", "series:No")] == [200, 422]
    lists = (
        signed_in(app, n).get("/download/watchlist.csv?view=/alerts?tab=watchlist")
        for n in ("ana", "sam")
    )
    assert ["Alpha" in reply.text for reply in lists] == [True, False]
    limit = {"item": "series:Alpha", "side": "above", "level_bp": 5}
    assert sam("add-limit", **limit)[0] == 200
    assert [one("remove-limit", owner="sam", **limit)[0] for one in (ana, sam, sam)] == [
        422,
        200,
        422,
    ]


@on_both_databases
def test_an_old_alert_needs_attention_until_it_is_closed(desk):
    with_a_jump(desk, make=series)
    later = pd.bdate_range("2025-06-12", periods=90)
    revision = watch(desk, series("Alpha", calm(0)[-1] * (1.2 + np.arange(90) % 2 / 500), later))
    raised = alerts(desk, "unusual_move")
    historic = raised[raised["historic"]]["date"].iloc[0]
    post = poster(stranger(create_app(desk.store)), rule="unusual_move", about="series:Alpha")

    def days(show):
        with suppress(NoData):
            rows = desk.panel(f"/alerts?show={show}&rule=unusual_move", "inbox")
            return sorted(f"{day:%F}" for day in rows["date"] if day < later[0])
        return []

    assert (days("active"), len(days("all")) > 1) == (["2025-06-11"], True)
    post("comment-alert", day=f"{historic:%F}", revision=revision, comment="Worth a look")
    assert days("active") == [f"{historic:%F}", "2025-06-11"]
    post("close-alert", day="2025-06-11", revision=revision, reason="Explained")
    assert (days("active"), days("closed")) == ([f"{historic:%F}"], ["2025-06-11"])


def test_cached_panels_follow_the_work_the_watchlist_and_the_calendar(desk, monkeypatch):
    revision = with_a_jump(desk)
    client = stranger(create_app(desk.store))
    item = {"day": "2025-06-11", "rule": "unusual_move", "about": "issuer:1", "revision": revision}
    lists = {"inbox": "/alerts", "top-alerts": "/", "issuer-alerts": "/issuers/1?tab=alerts"}

    def showing(text):
        return [text in callback(client, panel, url) for panel, url in lists.items()]

    assert showing("state acknowledged") == [False] * 3
    poster(client, **item)("acknowledge-alert")
    assert showing("state acknowledged") == [True] * 3
    poster(client)("watch", target="issuer:1")
    assert showing("Take off my watchlist") == [False, False, True]

    class Clock(date):
        today = staticmethod(lambda: DAYS[-1].date())

    with monkeypatch.context() as patch:
        for module in ("dashboard.web.callbacks", "dashboard.pages.overview.parts"):
            patch.setattr(f"{module}.date", Clock)
        assert "weekdays behind" not in callback(client, "verdict", "/")
    assert "weekdays behind" in callback(client, "verdict", "/")


def test_an_issuer_keeps_the_alerts_of_one_merged_into_it(desk):
    with_a_jump(desk)
    watch(desk, cds("Alpha Bank", [99.0], DAYS[:1] - pd.offsets.BDay()))
    before = desk.panel("/issuers/1?tab=alerts", "issuer-alerts")["date"].tolist()
    merge_issuers(desk.store, 1, 2)
    watch(desk)
    assert alerts(desk, "unusual_move")["item"].iloc[-1].startswith("cds:1:")
    assert set(desk.panel("/issuers/2?tab=alerts", "issuer-alerts")["date"]) >= {*before, DAYS[-1]}
    assert desk.panel("/alerts?tab=band&item=cds:2:EUR:senior:", "band")["alert"].iloc[-1]


def test_the_preview_the_backtest_and_the_bands_agree_with_what_is_raised(desk):
    post = poster(stranger(create_app(desk.store)))
    assert post("set-alert-rule", name="unusual_move", value=99)[0] == 422
    assert post("set-alert-rule", name="unusual_move", value=10)[0] == 200
    watch(desk, series("Rate", calm(0)))
    raised, scores = alerts(desk, "unusual_move"), desk.table("move_scores")
    is_outside = (scores["spread_bp"] < scores["low_bp"]) | (
        scores["spread_bp"] > scores["high_bp"]
    )
    preview = desk.panel("/alerts?tab=rules&threshold=1", "preview")
    in_year = raised["date"] > DAYS[-1] - pd.Timedelta(days=365)
    assert sorted(preview["date"]) == raised["date"][in_year].tolist()
    kept = preview.query("effect == 'both'")["date"]
    assert set(kept) == set(scores["date"][is_outside]) & set(preview["date"]) != set()
    [row] = desk.panel("/alerts?tab=backtest&period=All", "by-instrument").itertuples()
    assert (row.moves, row.expected) == (79, pytest.approx(7.9))
    assert row.alerts + row.uncalibrated_alerts == len(raised)
    band = desk.panel("/alerts?tab=band&period=All", "band")
    assert band["date"][band["alert"]].tolist() == raised["date"].tolist()
    history = desk.panel("/spreads?tab=history&name=Rate", "history")
    pd.testing.assert_series_equal(history["high_bp"], scores["high_bp"])
    api = stranger(create_app(desk.store)).get("/api/v1/move_scores?from=2025-06-02&to=2025-06-03")
    assert [row["score"] for row in api.json["rows"]] == scores["score"][-8:-6].tolist()
