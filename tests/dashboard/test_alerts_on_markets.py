"""Surveillance on real quotes, and on the demo's planted episodes."""

import numpy as np
import pandas as pd

from engine.demo.issuers import SLIDING_BANK
from engine.demo.market import CRISIS_DAY, SLIDE_DAY, SLIDE_DAYS, Market
from engine.demo.sheets import cds
from engine.intake.checking import check_file
from engine.intake.column_mappings import Options
from engine.jobs.demo_loader import FIVE_YEARS
from tests.support.paths import REAL, needs_real_files
from tests.support.surveillance import DAYS, alerts, watch


@needs_real_files
def test_real_quotes_are_flagged_at_the_rate_and_lehman_is_market_wide(desk):
    folder = REAL / "cds-single-name"
    quotes = pd.concat(
        part.frame.query("tenor == '5Y'")[["date", "issuer", "tenor", "currency", "spread_bp"]]
        for path in [*folder.glob("banks_10_*"), *folder.glob("markit-composites/*")]
        for part in check_file(path.name, path.read_bytes(), Options())
        if "tenor" in part.frame
    )
    watch(desk, quotes)
    tested = desk.panel("/alerts?tab=backtest&period=All", "by-instrument")
    assert (len(tested), tested["moves"].sum() > 35_000) == (20, True)
    assert 0.008 <= tested["alerts"].sum() / tested["moves"].sum() <= 0.0125
    assert desk.panel("/?asof=2008-09-15", "verdict")["value"][0] == "Market-wide event"
    wide = alerts(desk, "market_move").set_index("date")["message"]
    assert "rolled" in wide["2017-03-20"]
    assert "rolled" not in wide["2008-09-15"]


def test_the_demos_episodes_are_caught(desk, monkeypatch):
    monkeypatch.setattr("engine.alerts.watch._INSTRUMENT_DAYS", 4000)  # A year at a time.
    market = Market(DAYS[-1].date() - FIVE_YEARS, DAYS[-1].date())
    names = market.issuers["issuer"][market.issuers["has_cds"]].to_numpy()
    silent = {names[cds._DROPPED]: cds._DROPPED_FROM} | dict.fromkeys(
        names[cds._FROZEN], cds._FROZEN_FROM
    )
    quotes = cds.SHEETS[0](market)["cds_quotes"]
    is_sliding = quotes["issuer"] == SLIDING_BANK
    is_kept = quotes["issuer"].isin([*names[:7], *silent]) & (quotes["tenor"] == "5Y")
    watch(desk, quotes[is_kept | (is_sliding & quotes["tenor"].isin(["1Y", "5Y"]))])
    found = alerts(desk)
    found["step"] = np.searchsorted(market.date, found["date"].to_numpy())

    def steps(rule, issuer, first):
        own = found[(found["rule"] == rule) & (found["issuer"] == issuer)]
        return (own["step"][own["step"] >= first] - first).tolist()

    crisis = desk.panel(f"/?asof={market.date[CRISIS_DAY]}", "verdict")
    assert crisis["value"][0] == "Market-wide event"
    later = desk.table("daily_summary")["verdict"][CRISIS_DAY + 20 : CRISIS_DAY + 60]
    assert set(later) <= {"stressed", "market_wide"}
    assert {40, 110} <= set(steps("unusual_move", SLIDING_BANK, SLIDE_DAY))
    assert steps("left_peers", SLIDING_BANK, SLIDE_DAY)[0] <= 45
    assert steps("inverted_curve", SLIDING_BANK, SLIDE_DAY)[0] < SLIDE_DAYS
    for name, first in silent.items():
        [delay] = steps("stale_quote", name, first)
        assert delay < 10
