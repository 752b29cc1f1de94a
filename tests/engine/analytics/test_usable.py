"""Which quotes count, which contract stands for an issuer, and which day is the market's."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from db import revisions
from engine.analytics.assumptions import change_assumption
from engine.analytics.quotes.market_days import latest_day
from engine.analytics.quotes.usable import stands_still
from engine.market.arrays import days
from engine.models.off_curve import median_lines
from tests.support import exchange
from tests.support.exchange import DAYS
from tests.support.paths import CASES
from tests.support.surveillance import cds


def curves(on, rate_pct=2.0, name=""):
    rows = pd.DataFrame({"date": on, "rate_pct": rate_pct})
    rows = rows.assign(currency="EUR", kind="swap", basis="zero_continuous", name=name)
    return pd.concat([rows.assign(tenor="1Y"), rows.assign(tenor="30Y")])


def reasons(desk):
    rows = desk.table("bond_spreads").query("curve == 'swap'").fillna({"left_out": ""})
    return rows.pivot(index="date", columns="isin", values="left_out")


def test_standing_still_equals_the_slow_definition():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame(
        [(line, day) for line in range(8) for day in DAYS], columns=["line", "date"]
    )
    rows = rows.assign(figure=(rng.random(len(rows)) < 0.15).cumsum()).sample(
        frac=0.8, random_state=1
    )
    moving = DAYS[rng.random(len(DAYS)) < 0.3]
    found = stands_still(
        rows["line"].to_numpy(), days(rows["date"]), rows["figure"].to_numpy(float), days(moving), 5
    )
    for row, is_stale in zip(rows.itertuples(), found, strict=True):
        start = row.date - pd.offsets.BDay(5)
        same = rows[(rows["figure"] == row.figure) & (rows["line"] == row.line)]["date"]
        has_moved = ((moving > start) & (moving <= row.date)).any()
        assert is_stale == (same.min() <= start and has_moved)
    assert 50 < found.sum() < len(rows) - 50


def test_median_lines_have_theil_sen_slopes():
    rng = np.random.default_rng(2)
    years, spread = rng.integers(1, 9, (20, 9)).astype(float), rng.normal(50, 20, (20, 9))
    expected = [stats.theilslopes(y, np.log1p(x)).slope for x, y in zip(years, spread, strict=True)]
    assert median_lines(years, spread)[1] == pytest.approx(expected)


def test_each_reason(desk):
    terms = exchange.bonds("A", 12)
    terms.loc[1, "maturity"] = "2026-06-01"
    terms["redemption"] = np.where(terms.index == 2, "callable", "bullet")
    table = exchange.spreads(terms, 1)
    table.iloc[-10:, 0] = table.iloc[-10, 0]
    table.iloc[:, 3] -= 200  # Inflation-linked, and does not say so.
    table.iloc[-5:, 4] += 400  # In trouble, and news.
    quotes = exchange.quotes(table)
    quotes["traded"] = (quotes["isin"] != "A5") | (quotes["date"] < DAYS[-1])
    desk.load(terms, quotes, curves(DAYS))
    desk.run()
    found = reasons(desk)
    assert found.iloc[-1][terms["isin"][:7]].tolist() == [
        "stale",
        "short",
        "terms",
        "terms",
        "",
        "stale",
        "",
    ]
    assert found["A0"].tolist()[-6:] == ["", *["stale"] * 5]
    assert found["A1"][found["A1"] != ""].index[0] == pd.Timestamp(
        "2025-05-29"
    )  # It settles later.
    assert (found["A3"] == "terms").tolist() == [False] * 10 + [True] * 80

    usable = table.iloc[-1][found.iloc[-1] == ""]
    index = desk.table("spread_indices").query("name == 'All'").iloc[-1]
    assert (index["usable"], index["left_out"]) == (7, 5)
    assert index["median_bp"] == pytest.approx(usable.median())
    pooled = desk.table("issuer_hazards").query("tenor == 'all'").iloc[-1]
    assert (pooled["bonds"], pooled["bonds_left_out"]) == (7, 5)
    for url, key in (("/spreads", "monitor"), ("/spreads?tab=value", "residuals")):
        rows = desk.panel(url, key)
        assert rows["left_out"].notna().tolist() == [False] * 7 + [True] * 5
    assert rows["residual_bp"].count() == 7
    listed = desk.panel("/data?tab=quality&finding=check its terms", "doubts")["instrument"]
    assert sorted(listed.str[-2:]) == ["A2", "A3"]

    change_assumption(desk.store, "stale_weekdays", "10")
    desk.run()
    assert set(reasons(desk)["A0"]) == {""}


def test_a_yield_that_keeps_contradicting_its_price(desk):
    on, terms = DAYS[-10:], exchange.bonds("A", 2)
    prices = pd.DataFrame({"date": on, "clean_price": 100 + np.arange(10) / 100})
    desk.load(
        terms,
        curves(on),
        prices.assign(isin="A0", yield_pct=3),
        prices.assign(isin="A1", yield_pct=5),
    )
    desk.run()
    assert reasons(desk).iloc[-1].tolist() == ["", "terms"]


def test_an_untraded_price_moves_no_index(desk):
    desk.load(*CASES.glob("untraded_*"))
    desk.run()
    before, after = desk.table("spread_indices").query("name == 'All'").itertuples()
    assert after.mean_bp == pytest.approx(before.mean_bp)
    assert after.matched_bp == pytest.approx(after.matched_before_bp)
    assert (after.median_bp, after.usable, after.left_out) == (40, 1, 1)


def test_monthly_curves_still_give_spreads_and_say_what_that_costs(desk):
    prices = pd.DataFrame({"date": DAYS, "isin": "A0", "clean_price": 100 + np.arange(90) / 100})
    monthly = pd.bdate_range("2025-01-01", "2025-06-11", freq="BMS")
    desk.load(exchange.bonds("A", 1), prices, curves(monthly))
    desk.run()
    rows = desk.table("bond_spreads").query("curve == 'swap'")
    assert rows["z_spread_bp"].notna().all()
    assert (rows["left_out"].isna() == rows["date"].isin(monthly)).all()
    assert "as many bp as rates have moved" in desk.panel("/", "data-alerts")["notice"][0]
    assert len(desk.panel("/spreads?tab=history", "history")) == 90


def test_an_index_never_chains_across_a_change_of_curve(desk):
    on = DAYS[-4:]
    prices = pd.DataFrame({"date": on, "isin": "A0", "clean_price": [100, 100.1, 100, 100.1]})
    desk.load(exchange.bonds("A", 1), prices, curves(on[:2], 2, "One"), curves(on[2:], 2.3, "Two"))
    desk.run()
    index = desk.table("spread_indices").query("grouping == 'currency'")
    assert index["status"].tolist() == ["unlinked", "ok", "unlinked", "ok"]
    assert set(index["name"]) == {"EUR"}


def test_one_contract_and_one_rank(desk):
    desk.load(*CASES.glob("contracts_*"))
    desk.run()
    index = desk.table("spread_indices").query("market == 'cds' and name == 'All'").iloc[0]
    assert (index["members"], index["mean_bp"], index["median_bp"]) == (2, 300, 300)
    assert desk.table("bonds")["kind"].tolist() == ["senior", "senior_non_preferred"]
    basis = desk.panel("/issuers/1?tab=basis", "basis").sort_values("isin")
    assert basis["basis_bp"].tolist() == pytest.approx([0, 0], abs=1e-9)
    assert basis["contract"].tolist() == ["EUR MM14", "EUR senior non preferred MM14"]
    assert desk.panel("/issuers/1", "issuer-headline")["note"][0].startswith("EUR MM14")
    assert set(desk.panel("/hazards", "ranking")["contract"]) == set(basis["contract"])
    assert set(desk.panel("/spreads?tab=value&among=cds", "residuals")["spread_bp"]) == {100, 500}


@pytest.mark.parametrize(
    ("country", "sector", "chosen"),
    [
        ("DE", "", ["EUR", "MM14"]),
        ("US", "", ["USD", "XR14"]),
        ("KR", "", ["USD", "CR14"]),
        ("IT", "Government", ["USD", "CR14"]),
        ("BR", "", ["GBP", "MR14"]),
    ],
)
def test_the_regions_standard_else_the_most_quoted(desk, country, sector, chosen):
    contracts = [
        ("EUR", "MM14"),
        ("EUR", "XR14"),
        ("USD", "XR14"),
        ("USD", "CR14"),
        ("USD", "MM14"),
    ]
    quotes = [cds("A", 50, DAYS[-2:]).assign(currency=c, clause=k) for c, k in contracts]
    desk.load(*quotes, cds("A", 50, DAYS[-8:]).assign(currency="GBP", clause="MR14"))
    desk.run()
    desk.load(f"issuer,country,sector\nA,{country},{sector}\n")
    desk.run()
    first = desk.table("cds_hazards").query("date == @DAYS[-1] and preference == 0")
    assert first[["currency", "clause"]].to_numpy().tolist() == [chosen]


def test_the_markets_day_needs_a_third_and_a_lone_series_sets_none(desk):
    def day_after(*sources):
        desk.load(*sources)
        desk.run()
        return pd.Timestamp(latest_day(revisions.published(desk.store)))

    assert day_after(*(cds(f"N{i}", 50 + i, DAYS[:3]) for i in range(9))) == DAYS[2]
    assert day_after(*(cds(f"N{i}", 60, DAYS[3:4]) for i in range(2))) == DAYS[2]
    assert day_after(cds("N2", 60, DAYS[3:4])) == DAYS[3]
    assert day_after(f"date,name,value,unit\n{DAYS[60]:%F},Main,60,bp\n") == DAYS[3]
