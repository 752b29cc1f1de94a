import pytest

from db import revisions
from engine.errors import InputError
from tests.support.paths import SAMPLES

CDS = "date,issuer,tenor,currency,spread_bp,recovery_pct\n2025-06-11,Acme,5Y,EUR,70.5,40\n"
BOND = "isin,issuer,kind,currency,coupon_pct,maturity,issue_date\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CDS + "2025-06-12,Acme,5Y,EUR,abc,40",
            'row 3, column E (spread_bp): "abc" is not a number',
        ),
        (CDS + "2025-06-12,Acme,5Y,EUR,-4,40", 'column E (spread_bp): "-4" is out of range'),
        (CDS + "2025-06-12,Acme,5Y,EUR,inf,40", '"inf" is not a number'),
        (CDS + "2025-06-12,Acme,5Y,EUR,70,500", 'column F (recovery_pct): "500" is out of range'),
        (CDS + "2025-02-30,Acme,5Y,EUR,70,40", 'column A (date): "2025-02-30" is not a day'),
        (CDS + "2125-06-12,Acme,5Y,EUR,70,40", "which is in the future"),
        (CDS + "2025-06-12,,5Y,EUR,70,40", "column B (issuer): a value is missing"),
        (CDS + "2025-06-12,Acme,7M,EUR,70,40", '"7M" is not a CDS tenor'),
        (CDS + "2025-06-12,Acme,5Y,EUR", "row 3, column E (spread_bp): the row has no quote"),
        (CDS + "2025-06-1", "row 3"),
        (CDS + "2025-06-11,Acme,60M,EUR,71,40", "row 2 has the same date, issuer, tenor"),
        (CDS + "2025-06-11,ACME,5Y,EUR,71,40", "are one issuer"),
        (CDS + "2025-06-12,Acme,5Y,EUR,70,5,40", 'row 3, column G: "40" has no header'),
        (CDS + '2025-06-12,"Acme,5Y,EUR,70,40', "row 3: a quotation mark is never closed"),
        (CDS.replace(",40", ",0.4"), "look like fractions"),
        (CDS.replace("2025-06-11", "06/11/2025"), "--date-order"),
        (CDS.replace(",", ";").replace("70.5", "1.250"), "--decimal"),
        (CDS.replace("tenor", "term"), "no column for tenor"),
        (CDS.replace("recovery_pct", "spread_bp"), 'two columns are headed "spread_bp"'),
        (CDS.replace("spread_bp", "upfront_pct"), "needs its coupon"),
        (CDS.splitlines()[0], "no rows"),
        (BOND + "ZZ1,Acme,junk,EUR,3,2030-01-15,", '"junk" is not one of: covered'),
        (BOND + "ZZ1,Acme,senior,EUR,3,2030-01-15,2031-01-15", "not before maturity"),
        ("date,isin,bid,ask\n2025-06-11,ZZ1,101,100", "the bid is above the ask"),
        ("date,isin,clean_price\n2025-06-11,ZZ1,-1", "it must be at least 0"),
        ("issuer,rating\nAcme,AAB", '"AAB" is not a rating'),
        ("issuer,aliases\nAcme,X\nBolt,\nBolt 2,Bolt;X", '"X" already stands for Acme'),
        ("date,name,value,unit\n2025-06-11,X,1,bp\n2025-06-12,X,1,%", "another unit"),
        ("colour,size\nred,4", "the layout is not recognised"),
        (
            (CDS + "2025-06-12,Société,5Y,EUR,70,").encode() + b"\xe9",
            "row 3: a byte that is not UTF-8",
        ),
        ("Name,ACME SNR XR 5Y $ - CDS PREM. MID\nCode,ACM5$AX(SM)", "no rows"),
        ("", "the file is empty"),
        (b"PK\x03\x04 not a workbook", "not a readable"),
        (bytes(range(256)), "neither text nor"),
    ],
)
def test_bad_input_is_named_and_nothing_is_stored(desk, text, message):
    with pytest.raises(InputError) as error:
        desk.load(SAMPLES / "curves.csv", text)
    assert str(error.value).startswith("quotes.csv")
    assert message in str(error.value)
    assert revisions.at(desk.store).snapshot.revision == 0
    assert desk.table("curves").empty
    assert desk.table("issuers").empty


def test_skip_bad_keeps_the_good_rows_and_reports_the_rest(desk):
    [part] = desk.load(CDS + "2025-06-12,Bolt,5Y,EUR,abc,40", skip_bad=True).parts
    assert (part.counts.added, part.skipped) == (1, 1)
    assert "row 3" in part.notes[0]
    assert desk.table("issuers")["issuer"].tolist() == ["Acme"]


def test_options_settle_what_the_file_leaves_open(desk):
    desk.load(
        "Day;Name;Level\n01/02/2024;Acme;1.250",
        headers={"date": "day", "issuer": "NAME", "spread_bp": "Level"},
        constants={"tenor": "5y", "currency": "eur", "recovery_pct": "37.5"},
        decimal=",",
        date_order="dmy",
    )
    row = desk.table("cds_quotes").iloc[0]
    assert (str(row["date"].date()), row["spread_bp"], row["recovery_pct"]) == (
        "2024-02-01",
        1250,
        37.5,
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constants": {"colour": "red"}}, "--set colour: there is no such column"),
        ({"constants": {"currency": "euro"}}, '--set currency: "euro" is not'),
        ({"headers": {"spread_bp": "Mid"}}, 'no header "Mid"'),
        ({"table": "cds"}, "there is no table cds"),
    ],
)
def test_bad_options_are_named(desk, options, message):
    with pytest.raises(InputError, match=message):
        desk.load(CDS, **options)


def test_dry_run_counts_but_stores_nothing(desk):
    report = desk.load(CDS, dry_run=True)
    assert (report.revision, report.parts[0].counts.added) == (None, 1)
    assert desk.table("cds_quotes").empty
