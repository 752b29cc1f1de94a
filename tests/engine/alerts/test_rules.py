"""Each rule finds its planted case once, on the right day, and nothing else."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from db.clock import now
from engine.alerts import settings
from engine.alerts.rules.feeds import record_delays
from engine.alerts.rules.instruments import beside_edges
from engine.intake.feeds import switches
from engine.intake.feeds.sources import FEEDS
from tests.support.surveillance import DAYS, alerts, calm, cds, series, watch

RECENT = DAYS[-130:]


def found(desk, rule):
    rows = alerts(desk, rule)
    for link in rows["link"]:
        assert desk.site.visit(link).notices == []
    return [(row.subject, row.date) for row in rows.itertuples()]


def test_stale_quotes_and_limits(desk):
    frozen, weekly = calm(0), DAYS[4::5]
    frozen[-30:] = frozen[-31]
    wave = 100 + np.resize([0.5, -0.5], len(DAYS))
    wave[[-40, -39, -37, -15]] += 30  # Three days in one spell, and then another.
    tables = [series("Frozen", frozen), series("Gone", calm(1))[:-20], series("Wave", wave)]
    quotes = pd.concat([*tables, series("Weekly", calm(2)[4::5], weekly)])
    watch(desk, quotes[quotes["date"] < DAYS[-45]])
    settings.add_limit(desk.store, "series:Wave", "above", 120, "ana")
    settings.add_limit(desk.store, "series:Wave", "below", 200, "bo")
    watch(desk, quotes[quotes["date"] < DAYS[-22]])
    watch(desk, quotes)
    assert found(desk, "stale_quote") == [("Frozen", DAYS[-26]), ("Gone", DAYS[-16])]
    assert found(desk, "user_limit") == [("Wave", DAYS[day]) for day in (-46, -40, -15)]
    assert "above ana's limit of 120 bp" in alerts(desk, "user_limit")["message"][1]


def test_inversion_arbitrage_and_leaving_peers(desk):
    paths = {f"Name {seed}": calm(seed)[-130:] for seed in range(8)}
    paths["Name 0"] = paths["Name 0"] * np.where(np.arange(130) < 100, 1, 3)
    short = paths["Name 1"] * 0.6
    short[[90, 91, 95]] = paths["Name 1"][[90, 91, 95]] + 20
    short[125:] *= 20
    quotes = pd.concat(
        [*(cds(n, path, RECENT) for n, path in paths.items()), cds("Name 1", short, RECENT, "1Y")]
    )
    watch(desk, quotes[quotes["date"] < RECENT[93]])
    watch(desk, quotes)
    curve = "Name 1 CDS curve EUR"
    assert found(desk, "inverted_curve") == [(curve, RECENT[90]), (curve, RECENT[125])]
    assert alerts(desk, "inverted_curve")["value"][0] == pytest.approx(20)
    assert found(desk, "curve_arbitrage") == [(curve, RECENT[125])]
    assert found(desk, "left_peers") == [("Name 0 CDS", RECENT[100])]
    watch(desk, cds("Name 1", [50], RECENT[90:91], "1Y"), cds("Name 0", [400], RECENT[100:101]))
    others = alerts(desk).query("rule != 'unusual_move' and corrected")
    assert others["date"].tolist() == [RECENT[90], RECENT[100]]


def test_covered_wider_than_senior_of_like_maturity(desk):
    on, wobble = DAYS[-20:], np.resize([0, 0.1], 20)
    terms = {"ZZ1": ("covered", 2030), "ZZ2": ("senior", 2031), "ZZ3": ("senior", 2026)}
    bonds = pd.DataFrame(
        (isin, "Bank", kind, "EUR", 3, f"{year}-03-01") for isin, (kind, year) in terms.items()
    ).set_axis(["isin", "issuer", "kind", "currency", "coupon_pct", "maturity"], axis=1)
    spreads = {
        "ZZ1": np.where(np.arange(20) < 12, 40, 72) + wobble,
        "ZZ2": 60 + wobble,
        "ZZ3": 10 + wobble,
    }
    quotes = (pd.DataFrame({"date": on, "isin": i, "z_spread_bp": z}) for i, z in spreads.items())
    watch(desk, bonds, pd.concat(quotes))
    assert found(desk, "covered_over_senior") == [("Bank covered bonds", on[12])]
    assert alerts(desk)["value"].tolist() == [pytest.approx(12)]


def test_tranche_rules(desk):
    upfronts, mezzanines = [35, 35.1, 25, 99, 99, 25], [60] * 5 + [170]
    strips = [
        (day, "Main", "EUR", "2030-06-20", 50, *tranche)
        for day, upfront, mezzanine in zip(DAYS[-6:], upfronts, mezzanines, strict=True)
        for tranche in ((0, 3, upfront, 500), (3, 6, 0, 150), (6, 9, 0, mezzanine))
    ]
    header = "date index currency maturity index_bp attach_pct detach_pct upfront_pct running_bp"
    quotes = pd.DataFrame(strips, columns=header.split())
    watch(desk, quotes)
    base = desk.table("correlations")["base"].to_numpy().reshape(6, 3)
    assert found(desk, "correlation_jump")[0] == ("Main 5Y", DAYS[-4])
    assert alerts(desk, "correlation_jump")["value"][0] == pytest.approx(
        100 * (base[2] - base[1]).max(), abs=1e-3
    )
    assert found(desk, "failed_calibration") == [("Main 5Y", DAYS[-3])]
    assert found(desk, "tranche_arbitrage") == [("Main 5Y", DAYS[-1])]


def test_issuance_shifts_against_a_year_earlier(desk):
    periods = [f"{year}-Q{quarter}" for year in (2023, 2024) for quarter in range(1, 5)]
    totals, autos = [100, 200, 100, 200, 110, 210, 40, 80], [50, 100, 50, 100, 55, 160, 20, 40]
    market = {"measure": "issuance", "region": "us", "product": "abs", "unit": "usd_bn"}
    rows = pd.concat(
        pd.DataFrame({"period_start": periods, "dimension": d, "category": c, "value": v} | market)
        for d, c, v in (("total", "all", totals), ("collateral", "auto", autos))
    )
    watch(desk, rows)
    assert found(desk, "issuance_shift") == [("US ABS issuance", pd.Timestamp("2024-09-30"))]
    assert found(desk, "issuance_mix") == [("US ABS issuance", pd.Timestamp("2024-06-30"))]
    assert alerts(desk)["value"].tolist() == pytest.approx([100 * (160 / 210 - 0.5), -60], abs=1e-4)
    assert alerts(desk)["message"].tolist() == [
        "US ABS issuance was 76% auto in 2024-Q2, against 50% in 2023-Q2, a year earlier.",
        "US ABS issuance fell 60% to 40.0 USD bn in 2024-Q3, from 100.0 in 2023-Q3, "
        "a year earlier.",
    ]


@pytest.mark.parametrize(
    ("level", "texts"),
    [
        (52.5, ["52.5", "−4.0", "51.2"]),
        (51.24, ["51.24", "−4.00", "51.21"]),
        (-4.002, ["−4.002", "−4.000", "51.210"]),
    ],
)
def test_a_spread_just_beyond_its_band_is_told_from_the_edge(level, texts):
    assert beside_edges(level, -4, 51.21) == texts


def test_a_late_file_or_a_failing_feed_is_one_alert(desk):
    watch(desk, cds("Alpha", calm(0)[-20:], DAYS[-20:]))
    assert not record_delays(desk.store, date(2025, 6, 16))
    switches.switch(desk.store, FEEDS["fred"], on=True)
    failure = switches.Attempt(at=now(), succeeded=False, message="HTTP 503. No data.")
    switches.record(desk.store, FEEDS["fred"], failure)
    assert [record_delays(desk.store, date(2025, 6, day)) for day in (17, 18)] == [True, False]
    watch(desk)
    assert len(found(desk, "late_feed")) == 2
    assert alerts(desk)[["message", "historic"]].to_numpy().tolist() == [
        ["CDS quotes: the data ends on 2025-06-11, 3 weekdays short.", False],
        ["The FRED feed: the data has yet to arrive; the last attempt failed: HTTP 503.", False],
    ]
