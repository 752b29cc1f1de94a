import numpy as np
import pandas as pd
import pytest
from plotly.io.json import to_json_plotly

from dashboard.view import NoData
from db.store import Store
from engine.analytics.statuses import MEANINGS
from tests.support import valuation as planted
from tests.support.desk import Desk
from tests.support.paths import REAL, needs_real_files

CHEAP, STALE, UNQUOTED, NEW = "ZZ01", "ZZ10", "ZZ21", "ZZ99"
LAST = planted.DAYS[-1]


def priced(folder, tables, *analytics):
    desk = Desk(Store(f"sqlite:///{folder}/store"))
    desk.load(*tables.values())
    planted.run(desk, *analytics or ("bond_spreads", "spread_indices", *planted.RESULTS))
    return desk


@pytest.fixture(scope="module")
def truth():
    quotes = planted.planted_market()["bond_quotes"]
    return quotes[quotes["date"] == LAST].set_index("isin")["clean_price"]


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """On the last day one bond is half a point cheap, one is stale and one has no quote."""
    tables = planted.planted_market()
    quotes = tables["bond_quotes"]
    today = quotes["isin"].where(quotes["date"] == LAST)
    quotes.loc[today == CHEAP, "clean_price"] -= 0.5
    quotes.loc[today == STALE, ["clean_price", "traded"]] = 90, False
    tables["bond_quotes"] = quotes[today != UNQUOTED]
    tables["new"] = tables["bonds"].head(1).assign(isin=NEW)
    tables["floater"] = tables["bonds"].head(1).assign(isin="ZZ98", coupon_type="floating")
    tables["issuers"] = tables["issuers"].assign(country=["DE", "DE", "<b>ES", "<b>ES"])
    return priced(tmp_path_factory.mktemp("jarrow"), tables)


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    return priced(
        tmp_path_factory.mktemp("flat"),
        planted.planted_market(is_flat=True),
        "bond_spreads",
        "implied_recoveries",
    )


@pytest.mark.parametrize("query", ["", "pooling=country", "pooling=issuer&window=6M"])
def test_the_planted_bargain_ranks_first(market, truth, query):
    rows = market.panel(f"/valuation?{query}", "fair-values").set_index("isin")
    assert (rows.index[0], rows["verdict"].iloc[0], len(rows)) == (CHEAP, "cheap", 10)
    assert rows["fair_price"].to_numpy() == pytest.approx(truth[rows.index].to_numpy(), abs=0.01)


def test_a_gap_that_the_whole_market_shares_singles_out_no_bond(market):
    rows = market.panel("/valuation?model=constant&asof=2025-06-10", "fair-values")
    assert rows["cheap_bp"].abs().min() > 2
    assert rows["cheap_bp"].gt(0).nunique() == 1
    assert (rows["score"] == 0).sum() == 6


def test_a_fit_on_the_day_takes_in_that_day(market):
    assert (
        market.panel("/valuation", "fair-figures")["note"].iloc[-1].startswith("Fitted 2025-05-02")
    )
    url = f"/valuation?tab=fit&refit=today&bond={CHEAP}"
    assert market.panel(url, "fit-facts")["value"][0].endswith(
        "53 prices in 52 weeks up to 2025-06-11"
    )


def test_stored_and_live_fits_agree(market):
    stored, live = (market.panel(f"/valuation?{q}", "fair-values") for q in ("", "equity=Shares"))
    assert stored["fair_price"].to_numpy() == pytest.approx(
        live["fair_price"].to_numpy(), abs=1e-11
    )
    daily = market.panel(f"/valuation?tab=fit&bond={CHEAP}", "fit-prices")
    assert daily["fair_price"].iloc[-1] == pytest.approx(stored["fair_price"].iloc[0], abs=1e-11)
    row = market.table("fair_values").query(f"pool == '{CHEAP}'").iloc[-1]
    assert daily.set_index("date")["fair_price"][row["date"]] == pytest.approx(row["fair_price"])


def test_untraded_bonds_are_marked(market, truth):
    rows = market.panel("/valuation?tab=shocks", "marks").set_index("isin")
    assert rows["status"].to_dict() == {
        NEW: "unquoted",
        "ZZ98": "floating",
        STALE: "stale_quote",
        UNQUOTED: "unquoted",
    }
    assert rows["other_caveats"][NEW] == "pool_mark"
    marks = rows["fair_price"][[STALE, UNQUOTED, NEW]].tolist()
    assert marks == pytest.approx(truth[[STALE, UNQUOTED, "ZZ00"]].tolist(), abs=0.01)


def test_shocks_move_spreads_as_planted(market):
    def widening(query):
        return market.panel(f"/valuation?tab=shocks&{query}", "shocks")["widening_bp"].to_numpy()

    assert widening("shift_bp=100&jump_pct=0") == pytest.approx(100 * planted.L1, rel=0.04)
    expected = 1e4 * planted.L2 * np.log(0.8) / planted.SIGMA_M
    assert widening("shift_bp=0&jump_pct=-20") == pytest.approx(expected, rel=0.01)


def test_the_true_model_wins_out_of_sample(market):
    league = market.panel("/valuation?tab=trials&asof=2025-06-10", "league").set_index("_key")
    assert league.loc["jarrow", ["bonds", "wins_pct", "better"]].tolist() == [12, 100, 12]
    assert 10 * league["median_rmse_pct"]["jarrow"] < league["median_rmse_pct"]["rates"]
    assert league["status"][["bonds-local", "curve"]].tolist() == ["ok", "missing_factor"]


def test_no_panel_as_of_a_date_sees_later_data(market, tmp_path):
    tables, day = planted.planted_market(), "2025-03-12"
    tables = {
        n: rows[rows["date"] <= day] if "date" in rows else rows for n, rows in tables.items()
    }
    earlier = priced(tmp_path, tables)
    for query, key in {
        "model=bonds-local": "fair-values",
        "tab=trials": "league",
        "tab=drivers": "forecast-days",
        "tab=recovery": "recoveries",
        "tab=macro": "macro-coefficients",
        "tab=stability": "constancy",
    }.items():
        url = f"/valuation?{query}&asof={day}"
        then, now = (one.panel(url, key).select_dtypes("number") for one in (earlier, market))
        assert then.notna().sum().sum() > 20
        pd.testing.assert_frame_equal(
            *(one.reset_index(drop=True) for one in (then, now)), rtol=1e-7
        )


def test_the_day_waits_for_the_index(tmp_path):
    tables = {
        n: r[r["date"] <= "2024-10-09"] if "date" in r else r
        for n, r in planted.planted_market().items()
    }
    desk = priced(tmp_path, tables | {"series": tables["series"].iloc[:-2]}, "fair_values")
    figure = desk.panel("/valuation", "fair-figures").iloc[-1]
    assert figure[["value", "note"]].tolist() == ["2024-10-07", "The last close of Shares"]


def test_recovery_follows_the_assumption_and_holds_every_day(flat):
    rows = flat.panel("/valuation?tab=recovery&senior_recovery=25", "recoveries")
    assert rows["covered_recovery_pct"].tolist() == pytest.approx([85] * 4)
    daily = flat.panel("/issuers/1?tab=recovery", "loss-rates")
    assert daily["covered_recovery_pct"].tolist() == pytest.approx([88] * 256)
    tests = flat.panel("/valuation?tab=stability", "constancy")
    assert set(tests.query("against == 'One'")["verdict"]) == {"rejected"}


def test_planted_drivers_are_recovered(flat):
    rows = flat.panel("/valuation?tab=macro", "macro-coefficients").query("term == 'level'")
    yields, years = planted.economy(len(planted.DAYS), 1)[0], np.arange(1, 7)
    logs = np.array([np.interp(years, planted.TENORS, row * planted.TENORS) for row in yields])
    par = -np.expm1(-logs[:, -1]) / np.exp(-logs).sum(axis=1)
    per_par = np.polyfit(np.diff(par), np.diff(yields[:, 3:5].mean(axis=1)), 1)[0]
    errors = rows["coefficient"] / rows["t"]
    planted_bp = rows["kind"].map({"covered": 6, "senior": 30}) * per_par
    assert ((rows["coefficient"] - planted_bp) / errors).abs().max() < 3
    wald = flat.panel("/valuation?tab=macro", "wald").query("kind == 'senior' and term == 'level'")
    assert wald[["among", "df"]].to_numpy().tolist() == [["All", 3], ["Germany", 1], ["Spain", 1]]
    assert wald["p_value"].min() > 0.01
    changes = flat.panel("/valuation?tab=drivers&kind=senior", "hazard-changes").set_index("factor")
    shape = planted.decay(planted.A, years := np.array([3.0, 5, 7])) / years
    expected = 30 / 0.6 * shape[1:].mean() / shape[0]
    assert changes["alone_bp"]["Rates: level"] == pytest.approx(expected, rel=0.03)


def test_every_panel_draws_with_users_text_as_text(market):
    site, empty = market.site, set()
    [page] = [one for one in site.pages if one.path == "/valuation"]
    urls = [f"/valuation?tab={tab.key}" for tab in site.tabs(page)]
    urls += [
        "/issuers/1?tab=valuation",
        "/issuers/1?tab=recovery",
        "/valuation?tab=fit&model=liquidity",
    ]
    urls += ["/valuation?tab=macro&of=ratio&option=quadratic&option=orthogonal"]
    for visit in map(site.visit, urls):
        visit.tab.controls(visit.view)
        for panel in visit.tab.panels(visit.view):
            try:
                data = visit.data(panel)
            except NoData:
                empty.add(panel.key)
                continue
            drawn = to_json_plotly(panel.draw(data, visit.view)).replace("\\u003c", "<")
            assert panel.kind != "chart" or "<b>ES" not in drawn.replace("\\u003e", ">")
            assert set(data.get("status", ())) <= set(MEANINGS)
    assert empty == {"wider-days"}


def check_one_day(desk, curve_days, least_bonds):
    lacking = desk.panel("/valuation", "lacking")
    assert lacking["stored"].tolist()[:2] == [1, curve_days]
    assert lacking["lacking"].tolist() == [12, 0, 0, 13]
    rows = desk.panel("/valuation", "fair-values")
    assert rows["fair_price"].count() >= least_bonds
    with pytest.raises(NoData, match="under 13 weeks"):
        desk.panel("/valuation?model=jarrow", "fair-figures")
    return rows


def test_one_day_of_quotes_gets_a_constant_spread_and_the_lack_is_stated(desk):
    tables = planted.planted_market(is_flat=True)
    quotes = tables["bond_quotes"]
    desk.load(tables["bonds"], quotes[quotes["date"] == LAST], tables["curves"])
    planted.run(desk, "fair_values")
    assert check_one_day(desk, 258, 12)["cheap_bp"].abs().max() < 1e-6


@needs_real_files
def test_the_real_dollar_bonds(desk):
    desk.load(*REAL.glob("bond-prices/bond_*.xlsx"), *REAL.glob("discount-curves/sofr*"))
    planted.run(desk, "fair_values")
    check_one_day(desk, 235, 130)
