"""The native tables, and how issuers are found."""

import io

import pandas as pd
import pytest
import xlsxwriter

from engine.errors import InputError
from engine.export.spreadsheets import to_csv
from tests.support.paths import SAMPLES

NATIVE = ["issuers", "ratings", "bonds", "bond_quotes", "cds_quotes", "curves", "series"]
QUOTE = "date,issuer,tenor,currency,spread_bp\n2025-06-{},{},5Y,EUR,70"


@pytest.mark.parametrize("name", NATIVE)
def test_export_returns_what_was_imported_and_imports_as_unchanged(desk, name):
    desk.load(SAMPLES / f"{name}.csv")
    given = pd.read_csv(SAMPLES / f"{name}.csv")
    exported = to_csv(desk.table(name))
    returned = pd.read_csv(io.StringIO(exported))[given.columns]
    columns = list(given.columns)
    pd.testing.assert_frame_equal(
        *(table.sort_values(columns, ignore_index=True) for table in (given, returned)),
        check_dtype=False,
    )
    assert desk.load(exported).revision is None


def test_name_alias_lei_and_red_find_one_issuer(desk):
    desk.load(SAMPLES / "issuers.csv")
    names = ["CRÉDIT  AUBRELLE.", "caub", "ZZZZ00AUBRELLE000042", "9zz001"]
    report = desk.load(*(QUOTE.format(10 + day, name) for day, name in enumerate(names)))
    assert report.new_issuers == []
    assert desk.table("cds_quotes")["issuer"].tolist() == ["Crédit Aubrelle"] * 4


def test_a_rename_keeps_the_id_and_earlier_revisions_keep_the_name(desk):
    before = desk.load(QUOTE.format(11, "Acme")).revision
    desk.load("issuer,aliases\nAcme Holdings,Acme")
    assert desk.table("issuers")[["issuer", "issuer_id"]].to_numpy().tolist() == [
        ["Acme Holdings", 1]
    ]
    assert desk.table("cds_quotes")["issuer"].tolist() == ["Acme Holdings"]
    assert desk.table("cds_quotes", before)["issuer"].tolist() == ["Acme"]


def test_a_vendor_fills_blanks_but_never_overrides_the_user(desk):
    desk.load("issuer,sector,red\nKestrel,Airlines,9ZZ777", SAMPLES / "markit.csv")
    [issuer] = desk.table("issuers").to_dict("records")
    assert [issuer[name] for name in ("issuer", "sector", "country")] == [
        "Kestrel",
        "Airlines",
        "United States",
    ]


def test_a_reused_ticker_with_another_red_code_is_another_issuer(desk):
    markit = (SAMPLES / "markit.csv").read_text()
    desk.load(markit, markit.replace("9ZZ777", "9ZZ888").replace("Kestrel Air Lines", "Kostal"))
    assert len(desk.table("issuers")) == 2


def test_an_absent_column_is_kept_and_a_blank_cell_clears(desk):
    desk.load(SAMPLES / "bonds.csv")
    desk.load(
        "isin,issuer,kind,currency,coupon_pct,maturity,amount\nZZ0000000016,Crédit "
        "Aubrelle,covered,EUR,2.75,2031-02-17,"
    )
    bond = desk.table("bonds").iloc[0]
    assert pd.isna(bond["amount"])
    assert bond["issue_date"] == pd.Timestamp("2024-02-17")


def test_the_later_file_of_one_import_prevails(desk):
    desk.load(QUOTE.format(11, "Acme"), QUOTE.format(11, "Acme") + "5")
    assert desk.table("cds_quotes")["spread_bp"].tolist() == [705]


def test_a_series_cannot_change_its_unit_unnoticed(desk):
    desk.load(SAMPLES / "series.csv")
    with pytest.raises(InputError, match="stored in bp, not pct"):
        desk.load("date,name,value,unit\n2025-06-16,Crossover,3.1,%")


def test_a_cell_formatted_as_a_percentage_is_read_as_shown(desk):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet, percent = book.add_worksheet(), book.add_format({"num_format": "0.00%"})
        sheet.write_row(0, 0, ["date", "issuer", "tenor", "currency", "spread_bp", "recovery_pct"])
        sheet.write_row(1, 0, [45819, "Acme", "5Y", "EUR"])
        sheet.write_row(1, 4, [0.0113, 0.35], percent)
    desk.load(buffer.getvalue())
    row = desk.table("cds_quotes").loc[0, ["date", "spread_bp", "recovery_pct"]]
    assert row.tolist() == [pd.Timestamp("2025-06-11"), 113, 35]
