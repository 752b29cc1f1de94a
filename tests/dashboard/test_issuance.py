from datetime import date

import numpy as np
import pandas as pd
import pytest

from dashboard.view import NoData
from dashboard.web.app import create_app
from engine.demo.market import Market
from engine.demo.sheets.statistics import SHEETS
from engine.models.market_growth import compound_growth, concentration, growth, streak
from tests.support.desk import Desk
from tests.support.paths import SAMPLES
from tests.support.postgres import on_both_databases

CDO = "/issuance?origin=published&market=global:cdo&vintage=SIFMA+2012"
TABS = ["markets", "compare", "outstanding", "quality", "covered", "purchases", "alerts", "figures"]
BONDS = """
isin,issuer,kind,currency,coupon_pct,issue_date,maturity,extended_maturity,amount,country
A,Alpha,covered,EUR,1,2020-03-01,2023-03-01,,1000000000,DE
B,Alpha,covered,EUR,1,2021-06-01,2024-12-01,2025-12-01,500000000,DE
C,Beta,covered,EUR,1,2023-09-01,2030-09-01,,750000000,FR
D,Beta,covered,USD,1,2023-09-01,2030-09-01,,9000000000,FR
E,Beta,senior,EUR,1,2023-09-01,2030-09-01,,2000000000,FR
F,Beta,covered,EUR,1,2023-09-01,2030-09-01,,,FR
G,Beta,covered,EUR,1,,2026-01-01,,250000000,FR
H,Beta,covered,EUR,1,2024-09-01,2031-09-01,,4000000000,FR
"""


def headline(desk, url, key="size-headline"):
    return desk.panel(url, key).set_index("figure")["value"].to_dict()


def cells(table, *by, column="value"):
    return table.set_index(list(by))[column].to_dict()


def test_growth_needs_an_adjacent_positive_base():
    period, value = np.array([1, 2, 4, 5, 6, 7]), np.array([2.0, 3, 9, 0, 4, 5])
    np.testing.assert_allclose(growth(period, value), [np.nan, 0.5, np.nan, -1, np.nan, 0.25])
    assert [streak(period[:n], value[:n]) for n in (1, 3, 4, 6)] == [0, 0, -1, 2]
    assert compound_growth(100, 121, 2) == pytest.approx(0.1)
    assert np.isnan([compound_growth(0, 1, 2), compound_growth(1, -1, 2)]).all()
    assert concentration(np.array([0.5, 0.25, 0.25])) == 0.375
    assert np.isnan(concentration(np.array([0.5, 0.25])))


def test_the_cdo_market_fell_as_published_and_vintages_stay_apart(desk):
    assert headline(desk, f"{CDO}&asof=2010-06-30")["From the stated peak"] == "−99.2%"
    assert headline(desk, CDO)["Issuance, 2011"] == "≈ 13.0 USD bn"
    assert headline(desk, CDO)["Outstanding"] == "≈ 951.0 USD bn"
    assert desk.panel(CDO, "periods")["period"].tolist() == ["2011", "2009", "2006", "2003", "2000"]
    later = desk.panel(CDO.replace("2012", "2013"), "periods")
    assert cells(later, "period")["2011"] == 31.1313
    corporate = desk.panel("/issuance?market=us:corporate_bond", "periods")
    assert round(cells(corporate, "period", column="growth_pct")["2008"]) == -37


def test_stated_shares_agree_with_those_of_the_later_vintage(desk):
    stated, later = (
        desk.panel(f"{url}&by=type", "size").set_index(["period", "category"])["share_pct"]
        for url in (CDO, CDO.replace("2012", "2013"))
    )
    gaps = (stated - later).dropna().drop("Not stated", level="category")
    assert len(gaps) == 10
    assert gaps.abs().max() < 0.7


def test_unknown_purpose_and_the_remainder_are_visible(desk):
    url = f"{CDO}&tab=outstanding"
    purpose, kind = (desk.panel(url, key) for key in ("stock-0", "stock-1"))
    assert cells(purpose, "period", "category", column="share_pct")["2011", "Unknown"] == 64.66
    assert cells(kind, "period", "category")["2011", "Not stated"] == pytest.approx(493.2)
    assert not kind["period"].str.contains("to").any()
    visit = desk.site.visit(url)
    marks = visit.panel("stock-1").draw(kind, visit.view).figure["data"][-1]
    assert (marks["text"], marks["x"]) == ("part", ["2005", "2006"])


def test_impairment_rates_and_excess_are_as_published(desk):
    rates = desk.panel("/issuance?tab=quality", "impairment-rates").set_index("period")
    assert rates["value"].tolist() == [8071, 14242, 12719, 2153, 106]
    assert rates["rate_pct"].dropna().round(2).to_dict() == {"2010": 8.56, "2007": 2.48}
    assert round(rates["growth_pct"]["2010"], 1) == -43.3
    excess = desk.panel("/issuance?tab=quality", "sector-excess")
    assert cells(excess, "period", "category", column="excess")["2010", "US CMBS"] == 16.6 / 9.3


def test_a_sector_has_one_colour_in_charts_that_stand_side_by_side(demo_store):
    visit, colours = Desk(demo_store).site.visit("/issuance?tab=quality"), []
    for panel in map(visit.panel, ("impaired-0", "rated-0")):
        bars = panel.draw(visit.data(panel), visit.view).figure["data"]
        colours.append({bar["name"]: bar["marker"]["color"] for bar in bars})
    assert colours[0] == colours[1]
    assert len(set(colours[0].values())) == 4


def test_suspect_figures_appear_only_on_request(desk):
    url = "/issuance?tab=compare"
    assert 1961 not in desk.panel(url, "compare-mbs")["value"].tolist()
    assert 1961 in desk.panel(f"{url}&suspect=show", "compare-mbs")["value"].tolist()
    checks = desk.panel("/issuance?tab=alerts&suspect=show", "statistic-checks")
    assert "110.5%" in checks["finding"].item()


def test_lines_are_rebased_in_their_first_shared_year(desk):
    lines = desk.panel("/issuance?tab=compare&scale=rebased", "compare-cdo")
    assert set(lines["unit"]) == {"2006 = 100"}
    assert cells(lines, "line", "period")["Corporate bonds, US", "2008"] == 100 * 707 / 1058


def test_thresholds_decide_what_stands_out(desk):
    def found(query):
        rows = desk.panel(f"/issuance?tab=alerts&{query}", "statistic-alerts")
        return set(zip(rows["rule"], rows["period"], strict=True))

    assert found("growth=1000&shift=100&rate=5") == {
        ("Growth", "2007"),
        ("Impairment rate", "2010"),
    }
    assert found("growth=5000&shift=35&rate=9") == {("Mix shift", "2010")}


def test_the_page_and_the_inbox_find_the_same_quarterly_shifts(desk):
    desk.load("""
        measure,region,product,dimension,category,period,value,unit
        issuance,us,abs,total,all,2023-Q1,100,usd_bn
        issuance,us,abs,collateral,auto,2023-Q1,20,usd_bn
        issuance,us,abs,total,all,2023-Q4,400,usd_bn
        issuance,us,abs,collateral,auto,2023-Q4,200,usd_bn
        issuance,us,abs,total,all,2024-Q1,160,usd_bn
        issuance,us,abs,collateral,auto,2024-Q1,80,usd_bn
    """)
    desk.run()
    shown = desk.panel("/issuance?tab=alerts&frequency=quarter", "statistic-alerts")
    assert cells(shown, "period", "rule") == pytest.approx(
        {("2024-Q1", "Growth"): 60, ("2024-Q1", "Mix shift"): 30}
    )
    assert cells(desk.table("alerts"), "rule") == {"issuance_shift": 60, "issuance_mix": 30}


@on_both_databases
def test_a_workbook_is_shown_at_one_frequency_and_apart_from_the_literature(desk):
    desk.load(SAMPLES / "sifma_abs.xlsx")
    desk.run()
    assert cells(desk.panel("/issuance", "periods"), "period") == {"2024": 251.375, "2023": 200}
    assert cells(desk.panel("/issuance?frequency=quarter", "size"), "category") == {
        "Auto": 40,
        "Not stated": 21,
    }
    mix = cells(desk.panel("/issuance", "mix"), "category", column="overall_share_pct")
    assert mix["Auto"] == pytest.approx(100 * 270.75 / 451.375)
    assert desk.panel("/issuance?measure=outstanding", "mix")["overall_share_pct"].isna().all()
    assert "Impairment rate" not in headline(desk, "/issuance")


def test_currencies_and_providers_are_never_added(desk):
    desk.load("""
        measure,region,product,period,value,unit,provider
        issuance,europe,abs,2020,10,eur_bn,A (2021a)
        issuance,europe,abs,2020,11,eur_bn,A (2021b)
        issuance,europe,abs,2020,12,usd_bn,A (2021b)
    """)
    desk.run()
    shown = [
        desk.panel(f"/issuance?vintage=A+(2021{letter})+2021&unit={unit}", "periods")[
            "value"
        ].item()
        for letter, unit in (("a", "eur_bn"), ("b", "eur_bn"), ("b", "usd_bn"))
    ]
    assert shown == [10, 11, 12]


def test_covered_bond_supply_says_what_it_leaves_out(desk):
    desk.load(BONDS)
    desk.run()
    url = "/issuance?tab=covered&asof=2024-02-01"
    years = desk.panel(url, "net").groupby("period")[["gross", "net", "outstanding"]].sum()
    assert years.to_dict("list") == {
        "gross": [1, 0.5, 0, 0.75, 0],
        "net": [1, 0.5, 0, -0.25, 0],
        "outstanding": [1, 1.5, 1.5, 1.25, 1.25],
    }
    wall = {("2024", "Germany"): 0.5, ("2026", "France"): 0.25, ("2030", "France"): 0.75}
    assert cells(desk.panel(url, "due"), "period", "group", column="due") == wall
    assert desk.panel(f"{url}&maturity=extended", "due")["period"].iloc[0] == "2025"
    assert list(headline(desk, url, "supply-headline").values()) == [
        *("1.5 bn", "0.8 bn", "−0.2 bn", "0.5 bn")
    ]
    assert desk.panel(url, "coverage")["value"].tolist() == ["7", "4", "1", "1", "1", "1", "1"]
    kinds = desk.panel(f"{url}&kind=all&by=kind", "supply")
    assert cells(kinds, "group", column="outstanding") == {"Senior": 2, "Covered": 1.5}


def test_purchases_are_shown_and_checked_against_holdings(desk):
    desk.load(SAMPLES / "ecb_purchases.csv")
    desk.run()
    figures = headline(desk, "/issuance?tab=purchases", "held")
    assert figures == {"Covered bonds held": "4.0 bn", "ABS held": "0.1 bn"}
    assert "−0.040" in desk.panel("/issuance?tab=alerts", "statistic-checks")["finding"].item()


@pytest.mark.parametrize("tab", TABS)
def test_every_tab_draws_or_explains_and_keeps_to_one_origin(demo_store, tab):
    desk = Desk(demo_store)
    for query, origin in (
        ("growth=5", "simulated"),
        ("origin=published&show=share&suspect=show", "published"),
        ("asof=1950-01-01&market=x&vintage=y", None),
    ):
        url = f"/issuance?tab={tab}&{query}"
        visit = desk.site.visit(url)
        visit.tab.controls(visit.view)
        for panel in visit.tab.panels(visit.view):
            try:
                table = desk.panel(url, panel.key)
            except NoData:
                assert origin != "simulated" or panel.key == "statistic-checks"
                continue
            if "origin" in table and tab != "purchases":
                assert set(table["origin"]) == {origin}


def test_every_published_market_draws(desk):
    visit = desk.site.visit("/issuance")
    markets = next(c.options for c in visit.tab.controls(visit.view) if c.name == "market")
    assert {"europe:covered_bond", "germany:abs"} <= set(markets)
    for market in markets:
        for key in ("size-headline", "size", "periods", "mix"):
            assert len(desk.panel(f"/issuance?market={market}", key))


def test_only_simulated_statistics_are_marked_so_in_exports(demo_store):
    client = create_app(demo_store).server.test_client()
    for origin, is_marked in (("simulated", True), ("published", False)):
        reply = client.get(
            "/download/periods.csv", query_string={"view": f"/issuance?origin={origin}"}
        )
        assert ("simulated" in reply.text.splitlines()[0]) == is_marked
        assert origin in reply.text


def test_demo_statistics_do_not_change_as_days_are_added():
    short, long = (
        SHEETS[0](Market(date(2021, 5, 3), end))["market_statistics"]
        for end in (date(2021, 11, 5), date(2024, 2, 5))
    )
    earlier = long[long["date"] <= "2021-11-05"]
    pd.testing.assert_frame_equal(short.reset_index(drop=True), earlier.reset_index(drop=True))


def test_a_category_keeps_its_colour_at_every_frequency(desk):
    figures = {"2023": (9, 1), "2024-Q1": (1, 2)}
    desk.load(
        pd.DataFrame(
            {"period": period, "category": category, "value": value}
            for period, values in figures.items()
            for category, value in zip(("cars", "homes"), values, strict=True)
        )
        .rename(columns={"period": "period_start"})
        .assign(period_end=lambda rows: rows["period_start"], measure="issuance", region="europe")
        .assign(product="abs", dimension="collateral", unit="eur_bn")
    )
    desk.run()

    def colours(frequency):
        visit = desk.site.visit(f"/issuance?frequency={frequency}")
        panel = visit.panel("size")
        bars = [t for t in panel.draw(visit.data(panel), visit.view).figure["data"] if "name" in t]
        return {trace["name"]: trace["marker"]["color"] for trace in bars}

    assert colours("year") == colours("quarter")
    assert len(set(colours("year").values())) == 2
