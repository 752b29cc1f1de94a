"""Vendors' layouts, on made-up files of the same shape."""

import io

import pandas as pd
import pytest

from engine.errors import InputError
from engine.intake.edits import set_unit
from tests.support.paths import SAMPLES


def sample(name):
    """Without its file name, which recognition must not need."""
    return (SAMPLES / name).read_bytes()


def as_workbook(name):
    buffer = io.BytesIO()
    cells = pd.read_csv(SAMPLES / name, header=None, keep_default_na=False, dtype=str)
    options = {"options": {"strings_to_numbers": True}}
    with pd.ExcelWriter(buffer, "xlsxwriter", engine_kwargs=options) as writer:
        cells.to_excel(writer, header=False, index=False)
    return buffer.getvalue()


def test_markit_percent_strings_become_basis_points(desk):
    desk.load(sample("markit.csv"))
    quotes = desk.table("cds_quotes")
    assert quotes["spread_bp"].tolist() == [113, 207, 13150, 11225, 7140]
    assert quotes["tenor"].tolist() == ["1Y", "5Y", "6M", "1Y", "5Y"]
    assert quotes["recovery_pct"].tolist() == [40, 40, 12.5, 12.5, 12.5]
    assert quotes["date"].iloc[0] == pd.Timestamp("2008-03-13")
    [issuer] = desk.table("issuers").to_dict("records")
    assert (issuer["red"], issuer["sector"], issuer["aliases"]) == ("9ZZ777", "Industrials", "KSTL")
    assert issuer["rating"] is None  # Rating5y grades the quote.


def test_markit_bare_numbers_are_decimals_unless_they_cannot_be(desk):
    header = "Date,ShortName,Ccy,Spread5y,Recovery\n"
    desk.load(header + "2008-03-13,Kestrel,USD,0.0207,0.4")
    assert desk.table("cds_quotes").loc[0, ["spread_bp", "recovery_pct"]].tolist() == [207, 40]
    with pytest.raises(InputError, match="par_spread_5y"):
        desk.load(header + "2008-03-13,Kestrel,USD,207,40")


def test_datastream_abbreviations_make_one_issuer_and_one_curve(desk):
    desk.load(sample("datastream.csv"))
    quotes = desk.table("cds_quotes")
    contracts = quotes.groupby(["issuer", "currency", "seniority", "clause"]).size().to_dict()
    assert contracts == {
        ("NORTHMOOR BANK CORP", "USD", "senior", "XR14"): 6,
        ("SEEWALD AG", "EUR", "subordinated", "MM"): 1,
    }
    assert desk.table("issuers")["aliases"].tolist() == ["NORTHMOOR BK", None]


def test_bloomberg_series_are_named_by_ticker_and_field(desk):
    report = desk.load(sample("bloomberg.csv"))
    assert dict(desk.table("series")[["name", "unit"]].to_numpy()) == {
        "ITRXEBE CBBT Curncy PX_LAST": "bp",
        "RURIT CDS USD SR 5Y D14 Corp PX_LAST": "bp",
        "VIX Index PX_LAST": "points",
        "ZZZ US Equity PX_LAST": None,
    }
    assert "no unit" in report.parts[0].notes[0]


def test_a_unit_set_by_the_user_outlasts_later_imports(desk):
    desk.load(sample("bloomberg.csv"))
    set_unit(desk.store, ["ZZZ US Equity PX_LAST"], "bps")
    assert desk.load(sample("bloomberg.csv")).revision is None
    desk.run()
    assert "ZZZ US Equity PX_LAST" in desk.panel("/spreads", "monitor")["name"].tolist()


def test_bloomberg_ticker_may_head_several_fields(desk):
    desk.load(",SPX Index,\nDates,PX_LAST,PX_VOLUME\n2019-05-13,2811.87,500")
    series = desk.table("series")[["name", "value", "unit"]].to_numpy().tolist()
    assert series == [["SPX Index PX_LAST", 2811.87, "points"], ["SPX Index PX_VOLUME", 500, None]]


def test_bloomberg_cds_tickers_can_be_read_as_quotes(desk):
    desk.load(
        ",RURIT CDS USD SUB 10Y D14 Corp\nDates,PX_LAST\n2019-05-14,410.5", table="cds_quotes"
    )
    row = desk.table("cds_quotes").loc[0, ["issuer", "tenor", "seniority", "spread_bp"]]
    assert row.tolist() == ["RURIT", "10Y", "subordinated", 410.5]


def test_fed_curve_is_continuous_and_month_first(desk):
    desk.load(sample("fed.csv"))
    curves = desk.table("curves")
    assert curves["date"].dt.day.tolist() == [13, 13, 14, 14, 14]
    assert curves["rate_pct"].tolist() == [1.21, 1.32, 1.11, 1.22, 3.33]
    assert set(curves["basis"] + " " + curves["kind"]) == {"zero_continuous government"}


def test_price_files_join_their_symbology_in_any_order(desk):
    names = ("swap_prices.csv", "bond_prices.csv", "bond_symbology.csv", "swap_symbology.csv")
    desk.load(*map(sample, names), sample("markit.csv"))
    desk.run()
    assert desk.table("curves")[["name", "tenor", "rate_pct"]].to_numpy().tolist() == [
        ["SOFR", "1Y", 4.11],
        ["SOFR", "10Y", 3.52],
    ]
    spreads = desk.table("bond_spreads").query("curve == 'swap'")
    assert spreads["accrued"].tolist() == pytest.approx([4.5 * 31 / 360, 3.25 / 2 * 46 / 181])
    assert spreads["clean_price"].tolist() == [97.5, 97.55]
    assert spreads["status"].tolist() == ["to_maturity", "ok"]
    assert desk.table("bonds")["amount"].tolist() == [750e6, 40e9]
    assert len(desk.table("issuers")) == 2  # The ticker ties Kestrel's bonds to its CDS.


def test_swap_prices_need_their_symbology_once(desk):
    with pytest.raises(InputError, match=r"row 2.*ZZG000000101.*symbology"):
        desk.load(sample("swap_prices.csv"))
    desk.load(sample("swap_symbology.csv"))
    assert desk.load(sample("swap_prices.csv")).parts[0].counts.added == 2


@pytest.mark.parametrize(
    "name", ["cds_quotes", "bonds", "markit", "datastream", "bloomberg", "fed", "bond_symbology"]
)
def test_a_workbook_gives_what_its_csv_gives(desk, name):
    assert desk.load(sample(f"{name}.csv")).revision == 1
    assert desk.load(as_workbook(f"{name}.csv")).revision is None
