import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from dashboard.view import NoData
from db.store import Store
from tests.support.desk import Desk
from tests.support.exposure import planted_panel
from tests.support.paths import REAL, SAMPLES, needs_real_files

QUOTED = "/systematic?index=Quoted+index&without=correlation"
STUDY_TABS = ("overview", "exposures", "premia", "sorts", "robustness")


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    desk = Desk(Store(f"sqlite:///{tmp_path_factory.mktemp('planted')}/store.sqlite"))
    tables, desk.beta = planted_panel(noise=0.01)
    desk.load(*tables.values())
    desk.run()
    yield desk
    desk.store.close()


def every_panel(desk, url):
    visit = desk.site.visit(url)
    assert visit.notices == []
    visit.tab.controls(visit.view)
    return {panel.key: desk.panel(url, panel.key) for panel in visit.tab.panels(visit.view)}


def test_the_downturn_tab_shows_the_base_case_without_any_data(desk):
    shown = every_panel(desk, "/systematic?tab=downturn")
    assert list(shown["stress"]["value"]) == ["1 in 741", "7.44–11.10%", "2.08%", "7.90%", "3.8×"]
    junk = shown["clusters"].iloc[-2]
    assert_allclose([junk["bond_leaves_at_y"], junk["tranche_leaves_at_y"]], [-3.651, -2.208], 3e-4)
    curve = shown["downturn"]
    slope = np.gradient(curve["el_ratio"], curve["y"])
    assert_allclose(curve["el_ratio_slope"][1:-1], slope[1:-1], rtol=0.02)


def test_a_scenario_may_be_given_by_its_rarity(desk):
    figures = desk.panel("/systematic?y=1+in+1,000", "stress").iloc[0]
    assert (figures["value"], "−3.09 s.d." in figures["note"]) == ("1 in 1,000", True)
    assert desk.panel("/systematic?y=-5", "stress")["value"][0] == "1 in 3.5 million"
    for wrong in ("y=nan", "y=1+in+0", "y=-9", "rho=2", "grade=Z", "pool_pd_pct=0"):
        assert len(desk.site.visit(f"/systematic?{wrong}").notices) == 1


@pytest.mark.parametrize(
    "edge", ["delta=0", "delta=1", "bond_recovery_pct=0", "bond_pd_pct=40&y=8"]
)
def test_edges_draw(desk, edge):
    assert (
        every_panel(desk, f"/systematic?tab=downturn&{edge}")["ratings"]["pd_ratio"].notna().all()
    )
    assert len(every_panel(desk, f"/systematic?tab=pools&{edge}")["pool-table"]) == 4


def test_pools_typed_stored_and_refused(planted):
    url = "/systematic?tab=pools&y=-5&sectors="
    rows = planted.panel(url + "500+1.18+0.25+0.25", "pool-table").set_index("position")
    assert_allclose(rows["attach_pct"][1:], [7.6, 4.075, 7.25, 7.6])
    assert rows["cpd_pct"]["Four like sectors"] == pytest.approx(90, abs=1)
    mixed = planted.panel(
        url + "90+2+.3+.4+1+40+x;2+1+.3+.4+9+40+x&pools=stored&degrees=5", "pool-table"
    )
    assert list(mixed["basis"]) == ["Real-world", "Market-implied", "Real-world"]
    assert list(mixed["method"]) == ["Exact", "Simulated", "Simulated"]
    with pytest.raises(NoData, match=r"Group 2: rho .* out of range"):
        planted.panel(url + "5+1+.2+.2;5+1+7+.2", "pools")


def test_planted_betas_and_premia_come_back(planted):
    betas = every_panel(planted, QUOTED + "&tab=exposures")["betas"].set_index("name").sort_index()
    assert_allclose(betas[["beta Market", "beta Volatility"]], planted.beta, atol=0.005)
    shown = every_panel(planted, QUOTED + "&tab=premia")
    premia = shown["coefficients"].set_index("term")["corrected"]
    assert_allclose(premia[:5], [200, 100, 20, 60, 120], rtol=0.005)
    split = shown["split"]
    assert_allclose(split.filter(like="part ").sum(axis=1), split["mean_bp"])
    assert shown["ladder"]["r2"].is_monotonic_increasing
    assert planted.panel("/systematic", "exposed")["name"].iloc[0] == "Name 000"
    sorts = every_panel(planted, QUOTED + "&tab=sorts")["sort"]
    assert (sorts["high_spread"] > sorts["low_spread"]).all()
    variants = every_panel(planted, QUOTED + "&tab=robustness")["variants"].set_index("variant")
    assert variants["r2"]["Orthogonal factors"] == pytest.approx(variants["r2"]["As chosen"])
    assert "No name has market_cap" in variants["note"]["Size and leverage"]


def test_rating_classes_are_in_order_whatever_their_spreads(desk):
    tables, _ = planted_panel(names=9, weeks=60)
    tables["issuers"]["rating"] = np.resize(["B", "BB", "A"], 9)
    desk.load(*tables.values())
    desk.run()
    boxes = desk.panel(QUOTED + "&tab=exposures", "beta-boxes")
    assert list(boxes["rating_class"]) == ["All", "AAA–A", "BB", "B"]


def test_the_issuer_page_shows_its_betas_and_its_spread_in_parts(planted):
    top = planted.panel(QUOTED, "exposed").iloc[0]
    shown = every_panel(planted, top["_href"])
    market = shown["betas"].iloc[0]
    assert market["low"] < market["beta"] < market["high"]
    assert_allclose([market["beta"], *shown["rolling-beta"]["beta"]], 3, atol=0.01)
    assert shown["parts"]["value"].sum() == pytest.approx(top["mean_bp"])


def test_the_user_picks_the_periods(planted):
    url = QUOTED + "&tab=premia&split=2021-03-31"
    assert set(planted.panel(url, "coefficients")["period"]) == {"Before", "After"}
    assert planted.panel(url + "&part=before", "paid")["note"][3].startswith(
        "2020-01-01 to 2021-03-31"
    )
    with pytest.raises(NoData, match="Before the split: Too short a history"):
        planted.panel(QUOTED + "&tab=premia&split=2020-06-01", "coefficients")


def test_a_panel_alone_without_ratings_builds_what_it_can(desk):
    tables, _ = planted_panel(12, 70)
    desk.load(tables["cds_quotes"], tables["issuers"].drop(columns="rating"))
    desk.run()
    factors = desk.panel("/systematic?tab=exposures", "factors").set_index("factor")
    assert list(factors.index[factors["status"] != "ok"]) == ["Volatility", "Rate", "Slope"]
    assert factors["source"]["Correlation"].startswith("Credit only")
    assert set(desk.panel("/systematic", "exposed")["peers"]) == {"Unrated"}
    assert (
        "Missing: Volatility, Rate, Slope"
        in desk.panel("/systematic?tab=premia", "paid")["note"][4]
    )


def test_other_sources_controls_and_statuses(desk):
    tables, _ = planted_panel(24, 80)
    rng, quotes, days = (
        np.random.default_rng(2),
        tables["cds_quotes"],
        pd.bdate_range("2019-12-02", "2021-07-30"),
    )
    quotes.loc[(quotes["issuer"] == "Name 001") & (quotes["date"] > "2020-06-01"), "spread_bp"] = (
        None
    )
    quotes.loc[(quotes["issuer"] == "Name 002") & (quotes["date"] > "2020-09-01"), "spread_bp"] = (
        400
    )
    second_clause = quotes[quotes["issuer"] == "Name 004"][:60].assign(clause="MM")
    walks = rng.normal(0, 0.02, (4, len(days))).cumsum(axis=1)
    daily = [
        ("DGS2", "pct", "rate"),
        ("DGS10", "pct", "rate"),
        ("Shares", "points", "equity"),
        ("Size", "pct", "return_factor"),
    ]
    series = [
        pd.DataFrame({"date": days, "name": name, "value": 3 + walk, "unit": unit, "role": role})
        for (name, unit, role), walk in zip(daily, walks, strict=True)
    ]
    metrics = tables["issuers"][["issuer"]].assign(date="2020-06-30")
    accounts = metrics.assign(market_cap=rng.uniform(1, 9, 24), book_debt=rng.uniform(1, 9, 24))
    desk.load(quotes.dropna(), second_clause, tables["issuers"], *series, accounts[:-1])
    desk.load(
        metrics.assign(depth=rng.uniform(2, 12, 24)), "date,subject,rating\n2021-01-04,Name 003,D\n"
    )
    desk.run()
    url = "/systematic?option=returns&option=size&option=component&tab="
    factors = desk.panel(url + "exposures", "factors").set_index("factor")
    assert list(factors.index[factors["status"] != "ok"]) == ["Rate"]
    assert factors["source"]["Volatility"] == "Realised volatility of Shares"
    shown = every_panel(desk, url + "premia")
    added = {"Size return", "Liquidity: depth", "Leverage", "Residual component"}
    assert added < set(shown["coefficients"]["term"])
    assert len(shown["split"]) == 24
    assert shown["split"].query("status != 'ok'").set_index("name")["status"].to_dict() == {
        "Name 001": "short_history",
        "Name 002": "short_history",
        "Name 003": "defaulted",
        "Name 023": "no_controls",
    }
    weeks = [
        desk.panel(f"/systematic?{o}", "exposed")["weeks"].max() for o in ("", "option=no_rolls")
    ]
    assert weeks == [79, 76]


def test_unfit_data_gets_an_explanation(planted, desk):
    def skipping(count):
        return "".join(f"&skip={name}" for name in planted.beta.index[count:])

    for url, key, reason in (
        ("/systematic?since=2022-01-01", "exposed", "Too short a history"),
        ("/systematic?since=2030-01-01", "exposed", "Too short a history"),
        ("/systematic?tab=overview" + skipping(3), "exposed", "Too few names"),
        (QUOTED + "&tab=premia" + skipping(5), "paid", "Too few names"),
        ("/systematic?index=Gone", "exposed", "no index called Gone"),
        ("/systematic?tenor=7Y", "exposed", "no weekly histories"),
    ):
        with pytest.raises(NoData, match=reason):
            planted.panel(url, key)
    tables, _ = planted_panel(12, 70)
    index = tables["series"].query("role == 'index'")
    twin = index.assign(name="Twin", value=2 * index["value"], unit="points", role="volatility")
    desk.load(tables["cds_quotes"], index, twin)
    desk.run()
    with pytest.raises(NoData, match="collinear"):
        desk.panel(QUOTED + "&tab=exposures", "betas")


def _load_real(desk, panel):
    """With Treasury yields and the VIX, each cut to what is needed, to keep the test quick."""
    curves = pd.read_csv(REAL / "discount-curves/FED_SVENY.csv")
    vix = pd.read_csv(REAL / "volatility/vix-daily.csv").query("'2006' < DATE < '2016'")
    vix = pd.DataFrame({"date": vix["DATE"], "name": "VIX", "value": vix["CLOSE"]})
    desk.load(REAL / panel, curves[["Date", "SVENY02", "SVENY05", "SVENY10"]])
    desk.load(vix.assign(unit="points", role="volatility"))
    desk.run()
    factors = desk.panel("/systematic?tab=exposures", "factors")
    assert list(factors["status"]) == ["ok"] * 4 + ["missing_factor"]
    return {
        key: rows
        for t in STUDY_TABS
        for key, rows in every_panel(desk, f"/systematic?tab={t}").items()
    }


@needs_real_files
def test_the_cdx_ig_17_history(desk):
    shown = _load_real(desk, "cds-index-tranche/cdx_ig_s17_constituents_history.xlsx")
    assert len(shown["exposed"]) == 62
    assert shown["exposed"]["name"].iloc[0].startswith("CAIG1U5")
    assert shown["coefficients"]["ols"][1] > 2 * shown["coefficients"]["hc3_error"][1]


@needs_real_files
def test_the_ten_banks(desk):
    path = "cds-single-name/banks_10_term_structure_datastream.xlsx"
    shown = _load_real(desk, path)
    book = pd.read_excel(REAL / path, None, header=2, index_col=0, engine="calamine")
    spread = pd.DataFrame({n: sheet.iloc[:, 5] for n, sheet in book.items() if n != "Data"})
    spread = spread.astype(float)
    spread = spread.mask(spread.rolling(6).max() == spread.rolling(6).min())  # Stale.
    changes = spread[pd.to_datetime(spread.index).day_of_week == 2].diff()
    pairs = (pd.concat([changes.drop(columns=n).mean(axis=1), changes[n]], axis=1) for n in changes)
    slopes = [np.polyfit(*pair.dropna().to_numpy().T, 1)[0] for pair in pairs]
    assert_allclose(shown["exposed"]["beta"], sorted(slopes, reverse=True), rtol=1e-6)
    assert shown["coefficients"]["hc3_error"].notna().all()


def test_a_noisy_factor_can_be_dropped_from_the_headline(desk):
    tables, _ = planted_panel(30, 80, noise=1)
    days, rng = tables["series"]["date"].unique(), np.random.default_rng(3)
    rates = [
        pd.DataFrame({"date": days, "name": name, "value": rng.normal(3, 0.1, 80), "unit": "pct"})
        for name in ("UST 2Y", "UST 5Y", "UST 10Y")
    ]
    desk.load(*tables.values(), pd.concat(rates).assign(role="rate"))
    desk.run()
    inference = desk.panel(QUOTED + "&tab=premia", "paid").iloc[1]
    assert inference["value"] == "OLS only"
    assert "without=rate&without=slope" in inference["_href"]
    assert desk.panel(inference["_href"], "paid")["value"][1] == "Bias-corrected"


def test_a_metrics_file_keeps_the_columns_that_it_lacks(desk):
    desk.load(SAMPLES / "issuer_metrics.csv")
    desk.load("date,issuer,depth\n2025-06-30,Arvadine Minerals,9\n")
    assert desk.table("issuer_metrics").iloc[-1].tolist()[2:] == [11900, 4450, 9, 5.25]
