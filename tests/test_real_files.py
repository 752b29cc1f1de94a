"""Vendors' own files, unedited, from one import to the pages."""

import pandas as pd
import pytest

from db.store import Store
from engine.analytics.statuses import FAILURES
from tests.support.desk import Desk
from tests.support.paths import REAL, needs_real_files

pytestmark = needs_real_files


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    desk = Desk(Store(f"sqlite:///{tmp_path_factory.mktemp('real')}/store"))
    folder = REAL / "cds-single-name"
    desk.load(
        folder / "banks_10_term_structure_datastream.xlsx",
        *sorted(folder.glob("markit-composites/*.csv")),
        REAL / "discount-curves" / "FED_SVENY.csv",
    )
    desk.run()
    return desk


def test_twenty_names_and_every_unpriced_quote_has_a_reason(names):
    hazards = names.table("cds_hazards")
    assert len(names.table("issuers")) == len(hazards.drop_duplicates(["issuer", "clause"])) == 20
    assert len(hazards) == 10 * 2088 * 10 + 450_713
    assert (hazards["hazard_pct"].isna() == hazards["status"].isin(FAILURES)).all()
    assert set(hazards["status"]) == {"ok", "infeasible", "above_maximum"}
    low, high = (hazards[hazards["status"] == status] for status in ("infeasible", "above_maximum"))
    assert (low["spread_bp"] < low["feasible_spread_bp"]).all()
    assert (high["spread_bp"] > high["feasible_spread_bp"]).all()


def test_citigroup_and_delta_stand_out_on_the_heatmap(names):
    cells = names.panel("/hazards", "issuers-by-time").pivot(
        index="column", columns="row", values="value"
    )
    citigroup, delta = cells["CITIGROUP INC."], cells["Delta Air Lines Inc"]
    assert citigroup.idxmax().year == 2009
    assert "2005-09-14" <= str(delta.idxmax()) < "2007-04-30"  # While it was bankrupt.
    assert citigroup.max() > 3 * citigroup.median()
    assert delta.max() == cells.max().max() > 5 * citigroup.max()


def test_a_number_leads_back_to_its_cell(names):
    issuer = names.table("issuers").set_index("issuer")["issuer_id"]["CITIGROUP INC."]
    facts = dict(
        names.panel(f"/issuers/{issuer}?tab=explain&asof=2009-04-01", "explanation").to_numpy()
    )
    assert round(float(facts["Par spread"].removesuffix(" bp"))) == 660
    assert "sheet Bank_2, row 330, column G" in facts["Source"]
    assert "FED_SVENY.csv" in facts["Discount curve"]


def test_dollar_bonds_match_the_vendor_and_give_a_basis(desk):
    prices = REAL / "bond-prices" / "bond_market_prices_eod.xlsx"
    ibm = REAL / "cds-single-name" / "ibm_2024_cds_market_data_eod.xlsx"
    desk.load(
        prices, prices.with_name("bond_symbology.xlsx"), ibm, *REAL.glob("discount-curves/sofr*")
    )
    desk.run()
    vendor = pd.read_excel(prices, engine="calamine").set_index("isin")
    ours = desk.table("bond_spreads").query("curve == 'swap'").set_index("isin")
    assert len(ours) == ours["z_spread_bp"].count() == 415
    assert (ours["accrued"] - vendor["accrued"]).abs().max(skipna=False) < 0.002
    assert (
        ours["yield_pct"] - (vendor["bidYield"] + vendor["askYield"]) / 2
    ).abs().median() < 0.001
    issuer = (
        desk.table("issuers").query("aliases.str.contains('IBM', na=False)")["issuer_id"].item()
    )
    basis = desk.panel(f"/issuers/{issuer}?tab=basis", "basis")["basis_bp"]
    assert len(basis) > 5
    assert basis.between(-80, 0).all()


@pytest.mark.parametrize(
    ("path", "series", "spreads"),
    [
        ("cds-single-name/sovereigns_bloomberg_history.xlsx", 21, 21),
        ("cds-index-tranche/indices_vix_equity_bloomberg.csv", 34, 5),
        ("cds-index-tranche/cdx_ig_s17_constituents_history.xlsx", 62, 62),
    ],
)
def test_bloomberg_exports(desk, path, series, spreads):
    desk.load(REAL / path)
    desk.run()
    assert len(desk.table("series_info")) == series
    rows = desk.panel("/spreads", "monitor").set_index("name")
    assert len(rows) == spreads
    if "sovereigns" in path:
        assert rows.loc["SLOVEN CDS USD SR 5Y D14 Corp PX_LAST", "staleness"].startswith("flat")


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    desk = Desk(Store(f"sqlite:///{tmp_path_factory.mktemp('exchange')}/store"))
    desk.load(REAL / "bonds" / "borsa_italiana_native_2025.zip")
    desk.run()
    return desk


def test_the_senior_index_is_that_of_the_bonds_that_traded(exchange):
    rows = exchange.table("bond_spreads").query("curve == 'government'")
    rows = rows.merge(exchange.table("bond_quotes")[["date", "isin", "traded"]])
    rows = rows.merge(exchange.table("bonds")[["isin", "kind", "maturity"]])
    is_long = (rows["maturity"] - rows["date"]).dt.days > 365
    traded = rows[rows["traded"] & is_long & (rows["kind"] == "senior")].groupby("date")
    expected = traded["z_spread_bp"].median()[traded.size() >= 20]
    index = exchange.table("spread_indices").query("market == 'senior' and name == 'All'")
    assert len(expected) > 170
    assert (index.set_index("date")["median_bp"][expected.index] - expected).abs().max() < 8


def test_an_exchanges_alerts_are_few_and_have_frances_widenings(exchange):
    verdicts = exchange.table("daily_summary").query("verdict != 'not_judged'")["verdict"]
    credit = exchange.table("alerts").query("kind == 'credit'")
    assert len(credit) <= 0.5 * len(verdicts)
    assert (verdicts == "market_wide").mean() <= 0.03
    french = credit.query("issuer == 'France' and rule == 'issuer_move' and value > 0")["date"]
    assert {"2025-08-26", "2025-10-06"} <= set(french.astype(str))


def test_unmarked_linkers_are_listed_to_have_their_terms_checked(exchange):
    listed = exchange.panel("/data?tab=quality&finding=check its terms", "doubts")["instrument"]
    assert any(name.endswith("DE0001030559") for name in listed)
    rows = exchange.panel("/spreads?tab=value&among=government", "residuals")
    assert rows.query("name in ('Germany', 'France', 'Spain')")["residual_bp"].min() > -100
