import numpy as np
import pytest

from engine.errors import InputError
from tests.support.paths import REAL, SAMPLES, needs_real_files
from tests.support.tranches import CDX, load_real_cdx

HEAD = "date,index,currency,maturity,index_bp,attach_pct,detach_pct,upfront_pct,running_bp\n"
NAMED = {"index": "Sample", "currency": "USD"}
QUOTE = ["attach_pct", "detach_pct", "upfront_pct", "running_bp"]


def long(*tranches):
    return HEAD + "".join(f"2025-06-11,X,EUR,2030-06-20,55,{one}\n" for one in tranches)


def notes(report):
    return " | ".join(note for part in report.parts for note in part.notes)


def test_a_long_sheet_with_labels_and_tenors_survives_export(desk):
    desk.load(SAMPLES / "tranches_long.csv")
    stored = desk.table("tranche_quotes")
    assert set(stored["maturity"].astype(str)) == {"2030-06-20"}
    assert stored[QUOTE].values.tolist()[-1] == [12, 100, -3.6, 100]
    assert desk.load(stored).revision is None


def test_a_price_is_stored_as_an_upfront(desk):
    desk.load(long("0,15,58.25,500").replace("upfront_pct", "price"))
    assert desk.table("tranche_quotes")["upfront_pct"].tolist() == [41.75]


def test_a_wide_sheet_takes_upfronts_only_with_their_coupon(desk):
    report = desk.load(SAMPLES / "tranches_wide.csv", constants=NAMED)
    assert "0–3% taken as a spread" in notes(report)
    assert "Sample has a gap at 7–15% on 2025-06-11" in notes(report)
    assert desk.table("tranche_quotes")[QUOTE].values.tolist()[-4] == [0, 3, 0, 1001.8]
    desk.load(SAMPLES / "tranches_wide.csv", constants=NAMED | {"running_bp": "100"})
    latest = desk.table("tranche_quotes").tail(4)
    assert latest[QUOTE].values.tolist()[:2] == [[0, 3, 34.5, 100], [3, 7, 0, 281.75]]
    assert set(latest["index_bp"]) == {62.25}


@pytest.mark.parametrize(
    ("headings", "cells", "constants"),
    [
        ("0-3%,3-6%", "20.5,130", {"running_bp": "500"}),
        ("0-3 UF,0 3 bp,3 to 6 bp", "20.5,500,130", {}),
    ],
)
def test_old_style_wide_sheets(desk, headings, cells, constants):
    desk.load(
        f"date,tenor,index,{headings}\n2007-10-22,5Y,37,{cells}\n", constants=NAMED | constants
    )
    stored = desk.table("tranche_quotes")
    assert stored[QUOTE].values.tolist() == [[0, 3, 20.5, 500], [3, 6, 0, 130]]
    assert set(stored["maturity"].astype(str)) == {"2012-12-20"}


def test_gaps_and_overlaps_are_named_with_what_is_already_stored(desk):
    report = desk.load(long("0,3,30,100", "2,6,8,100", "9,12,1,100"))
    assert "X has an overlap at 2–3% on 2025-06-11" in notes(report)
    assert "X has a gap at 6–9% on 2025-06-11" in notes(report)
    assert "gap" not in notes(desk.load(long("6,9,3,100")))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (long("6,3,1,100"), "must detach above its attachment"),
        (long("0,3,30,"), "needs its running coupon"),
        (long("0,0.03,30,100"), "look like fractions"),
        (long("0,3,30,100", "0,3,31,100"), "row 2 has the same"),
        (long("0,3,30,100").replace("2030-06-20", ""), "give a maturity or a tenor"),
        (long("0,3,30,100").replace("2030", "2130"), "more than 30 years"),
        (long("0,3,30,100").replace("2025-06-11", "soon"), "is not a date"),
        ("index,issuer,recovery_pct\nX,A,500\n", r'"500" is out of range.*below 100%'),
        ("index,issuer,default_date\nX,A,2025-01-02\n", "needs the recovery"),
        (
            "Date,Company,Recovery,Spread_5Y\n2025-06-11,A,500,44\n",
            '"500" is not a recovery.*coupons',
        ),
    ],
)
def test_refusals_name_their_cause(desk, text, cause):
    with pytest.raises(InputError, match=cause):
        desk.load(text)


def test_a_constituent_list_gives_members_and_their_spreads(desk):
    desk.load(SAMPLES / "index_constituents.csv", constants=NAMED)
    assert len(desk.table("index_members")) == 3
    quotes = desk.table("cds_quotes")[["tenor", "spread_bp", "recovery_pct"]]
    assert quotes.values.tolist()[-1] == ["5Y", 35.75, 25]


@needs_real_files
def test_the_real_cdx_history_loads(desk):
    with pytest.raises(InputError, match=r"500.* is not a recovery rate.*coupons"):
        desk.load(CDX / "constituents_timeseries.csv", constants=NAMED)
    load_real_cdx(desk)
    assert len(desk.table("index_members")) == 125
    assert desk.table("tranche_quotes")["date"].nunique() == 9
    assert len(desk.table("curves")) == 288


@needs_real_files
def test_the_real_constituent_lists_load(desk):
    def command(name, *arguments):
        done = desk.command("import", REAL / "cds-index-tranche" / name, *arguments)
        assert done.returncode == 0, done.stderr

    dated = {"date": "2007-03-01", "currency": "USD", "index": "CDX IG 7"}
    desk.load(CDX / "CDX_NA_IG_S7_SPREADS.csv", constants=dated)
    basket = CDX / "cdx_ig_43_5y_basket_composition.xlsx"
    desk.load(basket)
    command(
        basket.name,
        *("--as", "index_members", "--set", "index=CDX IG 43"),
        *("--map", "issuer=name", "--map", "weight_pct=index_weight"),
    )
    crossover, named = CDX / "itraxx_crossover_s44_constituents.xlsx", {"issuer": "ITXEX544 Curncy"}
    report = desk.load(
        crossover, table="index_members", headers=named, constants={"index": "Crossover 44"}
    )
    assert "add up to 99.75%" in notes(report)
    desk.load(
        crossover,
        table="cds_quotes",
        headers=named | {"quoted_bp": "cds_flat_spread", "coupon_bp": "SW_SPREAD"},
        constants={"date": "2026-02-19", "currency": "EUR", "tenor": "5Y"},
    )
    sizes = desk.table("index_members").groupby("index").size()
    assert sizes.to_dict() == {"CDX IG 43": 125, "CDX IG 7": 125, "Crossover 44": 75}
    spreads = desk.table("cds_quotes").query("date < '2008-01-01' and tenor == '5Y'")
    assert np.round(spreads[["spread_bp", "recovery_pct"]].mean(), 1).tolist() == [36.0, 40]
