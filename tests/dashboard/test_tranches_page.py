from datetime import date

import numpy as np
import pandas as pd
import pytest

from dashboard.view import NoData
from db.store import Store
from engine.analytics.tranches.forecasts import skew_panel
from engine.demo.market import Market
from engine.demo.sheets import tranches
from tests.support.desk import Desk
from tests.support.tranches import load_real_itraxx, reference

FORECASTS = "/correlation?tab=forecasts&index=Demo+Main&window=40&scored=20"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """The real iTraxx days, and the last 100 simulated ones."""
    desk = Desk(Store(f"sqlite:///{tmp_path_factory.mktemp('tranches')}/store.sqlite"))
    load_real_itraxx(desk)
    tables = tranches.SHEETS[0](Market(date(2022, 2, 1), date(2026, 6, 10)))
    quotes = tables["tranche_quotes"].query("date > '2026-01-15'")
    desk.load(quotes[quotes["index"] == "Demo Main"], tables["share_prices"])
    desk.run()
    yield desk
    desk.store.close()


def test_the_large_pool_model_gives_the_thesis_correlations(market):
    rows = market.panel(
        "/correlation?index=iTraxx+Europe&model=textbook&asof=2008-03-18", "tranche-quotes"
    )
    expected = reference("implied_correlations").query("date == '2008-03-18'")
    np.testing.assert_allclose(rows["base"], expected["base_thesis_mode"], atol=1e-5)


def test_a_bespoke_tranche_with_quoted_strikes_returns_the_quote(market):
    url = "/correlation?tab=bespoke&index=iTraxx+Europe&asof=2008-03-18&attach=6&detach=9"
    figures = market.panel(url, "bespoke").set_index("figure")["value"]
    assert (figures["6–9% par spread"], figures["Expected loss"][-1]) == ("396.7 bp", "%")
    assert market.panel(f"{url}&index_shift=20", "bespoke")["value"][0] > "396.7 bp"
    for change, cause in (
        ("detach=5", "must detach"),
        ("skew_shift=60", "outside"),
        ("index_shift=-200", "No pool"),
    ):
        with pytest.raises(NoData, match=cause):
            market.panel(f"{url}&{change}", "bespoke")


@pytest.mark.parametrize(
    "query",
    [
        "",
        "index=iTraxx+Europe&model=stochastic&asof=2007-02-01",
        "index=None",
        "model=textbook&show=change",
    ],
)
def test_every_panel_draws_or_explains(market, query):
    (page,) = [page for page in market.site.pages if page.path == "/correlation"]
    unexplained = []
    for tab in page.tabs:
        url = f"/correlation?tab={tab.key}&scored=20&{query}"
        visit = market.site.visit(url)
        tab.controls(visit.view)
        for panel in tab.panels(visit.view):
            try:
                assert len(market.panel(url, panel.key))
            except NoData:
                unexplained.append(tab.key)
    expected = {"index=None": {tab.key for tab in page.tabs[:7]}}.get(
        query, {"forecasts"} if "asof" in query else set()
    )
    assert set(unexplained) == expected


def test_forecasts_ignore_later_data(market):
    path = market.panel(FORECASTS, "fan")
    made = path.iloc[5]
    then = market.panel(f"{FORECASTS}&asof={made['made_on']:%Y-%m-%d}", "tomorrow").iloc[1]
    columns = ["forecast", "low", "high"]
    assert then[columns].tolist() == pytest.approx(made[columns].tolist(), rel=1e-12)


def test_scores_compare_four_models_and_a_shared_shock_narrows_the_bands(market):
    scores = market.panel(f"{FORECASTS}&index_level=actual", "forecast-scores")
    by_model = scores.groupby("model")[["against_no_change", "covered_pct"]].mean()
    assert by_model.loc["No change", "against_no_change"] == pytest.approx(1)
    assert by_model.loc["Asset correlation", "against_no_change"] > 2
    assert 70 < by_model.loc["Mixed effects", "covered_pct"] < 98
    mixed, fixed = (
        market.panel(f"{FORECASTS}&effects={e}", "tomorrow").iloc[2] for e in ("mixed", "fixed")
    )
    assert fixed["high"] - fixed["low"] > 2 * (mixed["high"] - mixed["low"])


def test_lags_do_not_cross_gaps_rolls_or_incomplete_days():
    days = pd.bdate_range("2025-03-13", "2025-04-03").drop(["2025-03-31", "2025-04-01"])
    rows = pd.DataFrame(
        [(day, k, k + 3, 0.3, "ok") for day in days for k in (0, 3)],
        columns=["date", "attach_pct", "detach_pct", "base", "status"],
    )
    rows["maturity"] = pd.to_datetime(
        np.where(rows["date"] < "2025-03-20", "2029-12-20", "2030-06-20")
    )
    rows.loc[(rows["date"] == "2025-03-25") & (rows["attach_pct"] == 3), "base"] = np.nan
    past = skew_panel(rows)
    assert past.date[~past.follows].strftime("%m-%d").tolist() == [
        "03-13",
        "03-20",
        "03-26",
        "04-02",
    ]
