import io

import openpyxl
import pandas as pd
import pytest

from engine.errors import InputError
from tests.support.paths import SAMPLES

GENERAL = (SAMPLES / "transparency_template.csv").read_text()
MORTGAGES = [
    ["", "1. Property Type Information", "Nominal (mn)", "", "% Total Mortgages"],
    ["M.7.1.1", "Residential", 9000.5, "", 81.8],
    ["M.7.1.2", "Commercial", 2000, "", 18.2],
    ["M.7.1.4", "Total", 11000.5, "", 100],
    ["", "9. Non-Performing Loans", "% Residential", "% Commercial", "", "% Total Mortgages"],
    ["M.7.9.1", "% NPLs", 0.3, 0.9, "", 0.41],
    ["M.7A.11.1", "Weighted Average LTV (%)", 0.57],
]
WANTED = {
    "issuer": "Älvsäter Hypotek",
    "programme": "mortgage",
    "currency": "SEK",
    "cover_assets_mn": 11250.5,
    "covered_bonds_mn": 10000,
    "substitute_mn": 250,
    "oc_pct": 12.505,
    "required_oc_pct": 2,
    "asset_life_years": 8.4,
    "bond_life_years": 4.6,
    "date": pd.Timestamp("2025-03-31"),
    "pool_type": "mortgage",
    "mortgage_mn": 11000.5,
}


def stored(desk):
    return desk.table("cover_pools").iloc[0].dropna().to_dict()


def test_a_workbook_is_read_across_its_sheets(desk):
    book = openpyxl.Workbook()
    book.active.append(["Disclaimer"])
    general = [line.split(",") for line in GENERAL.splitlines()]
    for name, rows in (("A. HTT General", general), ("B1. HTT Mortgage Assets", MORTGAGES)):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    notes = desk.load(content.getvalue()).parts[-1].notes
    more = {"residential_mn": 9000.5, "commercial_mn": 2000, "npl_pct": 0.41, "ltv_pct": 57}
    assert stored(desk) == WANTED | more
    assert "G.3.1.1 cover_assets_mn 11,250.5" in notes[0]
    assert desk.table("issuers")["country"].notna().all()


@pytest.mark.parametrize(
    "edits",
    [
        {"0.02,0.12505": "2,12.505"},
        {"0.02,0.12505": "2%,12.505%"},
        {"G.1.1.5,Cut-off date,2025-03-31": "G.1.1.4,Cut-off date,31/03/25"},
        {"Legal / Regulatory,Actual": "Actual,Statutory", "0.02,0.12505": "0.12505,0.02"},
    ],
    ids=str,
)
def test_other_editions_and_spellings_read_alike(desk, edits):
    text = GENERAL
    for old, new in edits.items():
        text = text.replace(old, new)
    desk.load(text)
    assert stored(desk) == WANTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            GENERAL.replace("11250.5", "lots"),
            r"row 9, column D \(G.3.1.1\): .lots. is not a number",
        ),
        (GENERAL.replace(",10000,", ",ND3,"), "G.3.1.2 .* has no amount"),
        (GENERAL.replace("2025-03-31", "[For completion]"), "--set date"),
        (GENERAL + ",G.3.1.1,Total Cover Assets,5,,,\n", "one cover pool at a time"),
        ("date,issuer,cover_assets_mn\n2025-03-31,A,5\n", "with covered_bonds_mn"),
    ],
    ids=["number", "amount", "date", "two pools", "native"],
)
def test_what_cannot_be_read_is_named(desk, text, cause):
    with pytest.raises(InputError, match=cause):
        desk.load(text)
