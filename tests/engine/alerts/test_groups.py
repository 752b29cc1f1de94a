"""Alerts by issuer and by market, the verdict, and what a short history borrows."""

from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from db.store import Store
from engine.models.surveillance.groups import forecast_deviations, median_moves
from tests.support import exchange
from tests.support.desk import Desk
from tests.support.exchange import DAYS
from tests.support.surveillance import alerts, cds, gjr_path, watch

TERMS = pd.concat([exchange.bonds(name, 12) for name in "ABCDEF"], ignore_index=True)


def credit(desk, first=DAYS[-1]):
    rows = alerts(desk).query("kind == 'credit' and not superseded and date >= @first")
    return [(row.date, row.rule, row.subject) for row in rows.itertuples()]


def verdict(desk):
    return desk.table("daily_summary")["verdict"].iloc[-1]


def test_medians_and_deviations_equal_the_slow_ones():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"group": rng.integers(0, 3, 3000), "day": rng.integers(0, 300, 3000)})
    rows["move"] = rng.standard_t(2, 3000)
    found = median_moves(*(rows[name].to_numpy() for name in rows))
    assert found.median == pytest.approx(rows.groupby(["group", "day"])["move"].median().to_numpy())
    deviation = forecast_deviations(found.group, found.day, found.median)
    for i in rng.integers(0, len(deviation), 60):
        is_earlier = (found.group[:i] == found.group[i]) & (found.day[:i] >= found.day[i] - 120)
        sizes = np.abs(found.median[:i][is_earlier])[::-1][:80]
        if len(sizes) < 15:
            assert np.isnan(deviation[i])
            continue
        squares = np.minimum(sizes, 6 * np.median(sizes)) ** 2
        assert deviation[i] ** 2 == pytest.approx(
            np.average(squares, weights=0.97 ** np.arange(len(sizes)))
        )


def test_noisy_bonds_seldom_alert_and_a_whole_issuer_does_on_its_day(desk):
    table = exchange.spreads(TERMS, 1)
    table.iloc[-1, :12] += 8
    watch(desk, TERMS, exchange.quotes(table))
    assert credit(desk) == [(DAYS[-1], "issuer_move", "A senior bonds")]
    assert alerts(desk, "issuer_move")["issuer"].iloc[-1] == "A"
    assert len(credit(desk, DAYS[0])) <= 4  # Of 2,800 scored moves.
    assert desk.panel("/", "movers")["instrument"].iloc[0] == "A, 12 senior bonds"
    assert not desk.panel("/", "top-alerts")["historic"].iloc[0]
    url = "/alerts/2025-06-11?rule=issuer_move&about=issuer:1"
    assert desk.panel(url, "case-issuer").query("alert")["bonds"].tolist() == [12]


def test_one_bond_of_many_must_move_far_or_stay_there(desk):
    table = exchange.spreads(TERMS, 2, noise_bp=0.5)
    table.iloc[-3:, 0] += 60  # At once.
    table.iloc[-3:, 13] += 14  # With its next quote.
    table.iloc[-3, 26] += 14  # A spike.
    table.iloc[-3, 39] -= 60  # An odd trade, and its end.
    watch(desk, TERMS, exchange.quotes(table))
    found = [one for one in credit(desk, DAYS[-3]) if one[1] == "unusual_move"]
    assert found == [(DAYS[-3], "unusual_move", "A0"), (DAYS[-2], "unusual_move", "B1")]


def test_a_day_is_market_wide_by_its_median_and_then_stressed(desk):
    table = exchange.spreads(TERMS, 3)
    table.iloc[-4:, :24] += 40
    table.iloc[-2:, 24:] += 40
    watch(desk, TERMS, exchange.quotes(table))
    verdicts = desk.table("daily_summary")["verdict"].tolist()
    assert verdicts[-4:] == ["look", "normal", "market_wide", "stressed"]
    assert verdicts.count("market_wide") == 1
    figures = desk.panel("/", "verdict").set_index("figure")["value"]
    assert figures[["Verdict", "Issuers stressed"]].tolist() == ["A stressed market", "100%"]
    inbox = desk.panel("/alerts", "inbox")
    assert inbox["name"].iloc[0] == "Market-wide move"
    assert len(inbox) == desk.panel("/alerts", "inbox-counts")["value"][:3].astype(int).sum()


def test_the_inbox_puts_the_largest_widening_first(desk):
    table = exchange.spreads(TERMS, 3)
    table.iloc[-1, :12] += 9
    table.iloc[-2:, 12:24] += 30
    table.iloc[-1, 24:36] -= 50
    watch(desk, TERMS, exchange.quotes(table))
    assert desk.panel("/alerts?rule=issuer_move", "inbox")["name"].tolist()[:3] == ["B", "A", "C"]


def test_stale_quotes_are_one_item_and_a_rare_trader_is_none(desk):
    table = exchange.spreads(TERMS, 4)
    table.iloc[-6:, [0, 13, 26]] = np.nan
    table.iloc[np.arange(90) % 4 > 0, 40] = np.nan
    table.iloc[-20:, 40] = np.nan
    watch(desk, TERMS, exchange.quotes(table))
    assert alerts(desk, "stale_quote")["subject"].tolist() == ["A0", "B1", "C2"]
    assert desk.panel("/alerts?rule=stale_quote", "inbox")["alerts"].tolist() == [3]
    counts = [
        desk.panel(url, key).set_index("figure")["value"]["Stale quotes"]
        for url, key in (
            ("/", "verdict"),
            ("/spreads", "headline"),
            ("/data?tab=quality", "doubt-counts"),
        )
    ]
    assert counts == ["4"] * 3


def test_a_new_store_reaches_its_rate_by_borrowing(desk):
    rng, on = np.random.default_rng(5), pd.bdate_range(end="2025-06-11", periods=160)
    paths = [gjr_path(rng, len(on))[0].round(3) for _ in range(120)]
    paths[0][-8:] *= 3
    paths[1][-1] *= 2  # The jump before it, now in the pool, must not hide it.
    watch(desk, pd.concat(cds(f"Name {i}", path, on) for i, path in enumerate(paths)))
    scores = desk.table("move_scores").query("date >= @on[60]")
    assert set(scores["status"]) == {"borrowed"}
    raised = alerts(desk, "unusual_move").query("date >= @on[60]")
    assert 0.007 < len(raised) / len(scores) < 0.013
    assert "Name 1" in raised.query("date == @on[-1]")["issuer"].tolist()
    is_outside = (scores["spread_bp"] < scores["low_bp"]) | (
        scores["spread_bp"] > scores["high_bp"]
    )
    assert abs(is_outside.sum() - len(raised)) <= 1  # The band is rounded.


def test_borrowed_scores_do_not_depend_on_how_the_days_arrived(desk, tmp_path):
    rng, on = np.random.default_rng(6), pd.bdate_range(end="2025-06-11", periods=90)
    paths = [gjr_path(rng, len(on))[0].round(3) for _ in range(40)]
    quotes = pd.concat(cds(f"Name {i}", path, on) for i, path in enumerate(paths))
    for days in (on[:70], on[72:], on[70:72]):
        watch(desk, quotes[pd.to_datetime(quotes["date"]).isin(days)])
    with closing(Store(f"sqlite:///{tmp_path}/at-once")) as store:
        watch(at_once := Desk(store), quotes)
        assert "borrowed" in set(desk.table("move_scores")["status"])
        pd.testing.assert_frame_equal(desk.table("move_scores"), at_once.table("move_scores"))
