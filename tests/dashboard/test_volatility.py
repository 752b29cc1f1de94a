from datetime import date

import numpy as np
import pandas as pd
import pytest

from dashboard.pages.spreads.garch_study import fitted
from dashboard.view import NoData
from db import revisions
from engine.analytics.curves.rate_histories import rate_histories
from engine.models.volatility.garch import fit_garch, make_rows
from tests.support.volatility import gjr_moves

DAYS = pd.bdate_range("2023-01-02", periods=400)
FIRST = 100 * np.exp(np.cumsum(gjr_moves(1, 400)[0]))
NOISE = np.random.default_rng(1).normal(size=(3, 400))
RATE = 3 + 0.02 * NOISE[0].cumsum()


@pytest.fixture
def loaded(desk):
    spreads = {"First": FIRST, "<b>Second": np.append(100, FIRST[:-1]) + NOISE[1], "Still": 50}
    frames = [
        pd.DataFrame({"date": DAYS, "name": name, "value": value, "unit": "bp"})
        for name, value in spreads.items()
    ]
    curves = [
        pd.DataFrame({"date": DAYS, "tenor": tenor, "rate_pct": rate})[1:]
        for tenor, rate in (("1Y", RATE), ("5Y", RATE + 0.4), ("10Y", RATE + 1 + NOISE[2] / 50))
    ]
    curve = pd.concat(curves).assign(currency="EUR", kind="swap", basis="zero_continuous")
    desk.load(pd.concat(frames), curve)
    desk.run()
    return desk


def draw_all(desk, url):
    visit = desk.site.visit(url)
    assert visit.tab.controls(visit.view)
    assert visit.notices == []
    return {panel.key: desk.panel(url, panel.key) for panel in visit.tab.panels(visit.view)}


def test_the_tab_shows_the_fit_on_the_dates_that_the_rate_shares(loaded):
    url = "/spreads?tab=volatility&name=First"
    shown = draw_all(loaded, url)
    fit = fit_garch(make_rows(np.log(FIRST[1:]), RATE[1:] + 0.1, 1))
    path = 100 * np.sqrt(fit.variance[:-1])
    assert shown["volatility"]["volatility"].to_numpy() == pytest.approx(path, rel=1e-3)
    assert shown["volatility"]["date"].tolist() == DAYS[3:].tolist()
    assert "EUR swap 2Y, which lacks 1 dates" in shown["next-move"]["note"].iloc[-1]
    other = draw_all(loaded, f"{url}&order=2&errors=t&every=week&rate=none&timing=printed")
    assert {"a22", "b6", "nu"} <= set(other["garch-terms"]["term"])
    assert len(other["volatility"]) == 80 - 3
    assert loaded.panel(f"{url}&asof=2023-12-29", "volatility")["date"].max().year == 2023
    with pytest.raises(NoData, match="Still: The model needs 60 changes, and there are 2"):
        loaded.panel("/spreads?tab=volatility&name=Still", "news")

    checks = draw_all(loaded, f"{url}&name=Still&study=series")["shape"]
    assert checks["status"].tolist() == ["ok", "too_few_moves"]
    assert checks["change_sd"][0] == pytest.approx(100 * np.diff(np.log(FIRST[1:])).std(ddof=1))


def test_the_series_that_moves_first_leads(loaded):
    url = "/spreads?tab=leads&name=<b>Second&name=First"
    shown = draw_all(loaded, f"{url}&drivers=yes&relations=1")
    assert shown["lead-ranking"]["series"].tolist() == ["First", "<b>Second"]
    echoes = shown["echoes"].set_index("lag")["correlation"]
    assert echoes.idxmax() == 1
    *_, sign, slope, name = shown["relations"]["relation"][0].split()
    assert (sign, float(slope), name) == ("+", pytest.approx(1, abs=0.02), "First")
    assert "EUR swap 6Y, bp" in set(shown["lead-terms"]["term"])
    with pytest.raises(NoData, match="all the series share; there are 5"):
        loaded.panel(f"{url}&name=Still", "leader")
    reader = revisions.published(loaded.store)
    rates = rate_histories(reader, "EUR", [2.0, 30.0], date(2023, 1, 1), date(2025, 1, 1))[1]
    assert list(rates) == [2.0]
    assert rates[2.0].to_numpy() == pytest.approx(RATE[1:] + 0.1)


def test_an_index_is_fitted_since_its_last_break_and_on_its_own_currency(desk):
    cds = {"tenor": "5Y", "currency": "USD"}
    gone = pd.DataFrame(
        {"date": DAYS[:30], "issuer": "Gone", "spread_bp": 900 + np.arange(30)} | cds
    )
    new = pd.DataFrame({"date": DAYS[150:], "issuer": "New", "spread_bp": FIRST[150:]} | cds)
    terms = {"currency": "USD", "kind": "swap", "tenor": "2Y", "basis": "zero_continuous"}
    desk.load(pd.concat([gone, new]), pd.DataFrame({"date": DAYS, "rate_pct": RATE} | terms))
    desk.run()
    row = desk.panel("/spreads?tab=volatility&study=series", "shape").iloc[0]
    assert row["change_sd"] == pytest.approx(100 * np.diff(np.log(FIRST[150:])).std(ddof=1))
    assert row["rate"] == "with USD swap 2Y; 30 quotes before a break are left out"


def test_the_default_is_an_index_with_a_history(desk):
    cds = {"issuer": "Alder", "tenor": "5Y", "currency": "EUR"}
    desk.load(
        pd.DataFrame({"date": DAYS, **cds, "spread_bp": FIRST}),
        "isin,issuer,kind,currency,coupon_pct,maturity\nB1,Alder,covered,EUR,2,2035-01-15",
        "date,isin,z_spread_bp\n2025-06-11,B1,30",
    )
    desk.run()
    visit = desk.site.visit("/spreads?tab=volatility")
    assert fitted(visit.view).observed.sample.label == "CDS index"
