import random

import numpy as np
import pandas as pd
import pytest

from db import revisions
from db.schema.market import CURVES, SERIES
from engine.errors import InputError
from engine.intake.column_mappings import Options
from engine.intake.importing import Upload, import_files
from tests.support.paths import REAL, SAMPLES, needs_real_files
from tests.support.public import BUND, bundesbank_csv, parameter_key, sifma_workbook, svensson_files

HEADER = "measure,region,product,dimension,category,period_start,period_end,value,unit,note\n"


def values(table, by, column="value"):
    return table.set_index(by)[column].to_dict()


def test_sifma_levels_are_read_without_changes_or_the_year_to_date(desk):
    desk.load(SAMPLES / "sifma_abs.xlsx")
    rows = desk.table("market_statistics")
    assert values(rows[rows["category"] == "all"], ["measure", "period_start", "vintage"]) == {
        ("issuance", "2023", "2025-01"): 200,
        ("issuance", "2024", "2025-01"): 251.375,
        ("issuance", "2024-Q4", "2025-01"): 61,
        ("issuance", "2025-01", "2025-01"): 12,
        ("outstanding", "2021", "2021-12"): 1000.75,
        ("outstanding", "2021-Q4", "2021-12"): 1000.75,
    }
    assert set(rows["category"]) == {"all", "auto", "cdo_clo"}
    assert (len(rows), set(rows["unit"])) == (17, {"usd_bn"})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"units": "€ Millions"}, "row 3, column B"), ({"last_label": "Soon"}, "row 14, column A")],
)
def test_a_sifma_sheet_that_is_not_understood_is_refused(desk, changes, cause):
    with pytest.raises(InputError, match=cause):
        desk.load(sifma_workbook(**changes))


def test_purchases_carry_their_year_down_and_may_be_negative(desk):
    desk.load(SAMPLES / "ecb_purchases.csv")
    found = values(desk.table("market_statistics"), ["measure", "product", "period_start"])
    assert found["net_purchases", "abs", "2021-01"] == -0.02
    assert found["amortisation", "covered_bond", "2020-12"] == -0.025
    assert found["holdings", "covered_bond", "2020-12"] == 3.475


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("issuance,us,abs,total,all,2020,2020,-1,usd_bn,", "negative"),
        ("issuance,us,abs,total,all,2020,2019,1,usd_bn,", "ends before"),
        ("issuance,us,abs,total,auto,2020,2020,1,usd_bn,", "dimension total"),
        ("issuance,us,abs,total,all,2020-Q5,,1,usd_bn,", "not a period"),
        ("issuance,us,abs,total,all,2020,,1,dollars,", "such as usd_bn"),
        (
            "issuance,us,abs,,,2020,,1,usd_bn,\nissuance,US,ABS,,,2020,,2,usd_mn,",
            "row 2 has the same",
        ),
    ],
)
def test_unsound_statistics_are_refused(desk, rows, cause):
    with pytest.raises(InputError, match=cause):
        desk.load(HEADER + rows)


@pytest.mark.parametrize(("note", "is_warned"), [("", True), ("part of a", False)])
def test_parts_beyond_their_total_are_warned_of_unless_they_overlap(desk, note, is_warned):
    rows = ["total,all,2020,,10,usd_bn,", "type,a,2020,,8,usd_bn,", f"type,b,2020,,3,usd_bn,{note}"]
    report = desk.load(HEADER + "\n".join(f"issuance,us,abs,{row}" for row in rows))
    assert any("110.0%" in text for text in report.parts[0].notes) == is_warned


def test_periods_given_as_dates_become_years_quarters_and_months(desk):
    spans = ["2020-01-01,2020-12-31", "2021-04-01,2021-06-30", "31/01/2022,", "2023-02,2023-04"]
    desk.load(HEADER + "\n".join(f"issuance,us,abs,,,{span},1,usd_bn," for span in spans))
    rows = desk.table("market_statistics")
    assert rows["period_start"].tolist() == ["2020", "2021-Q2", "2022-01", "2023-02"]
    assert rows["period_end"].tolist() == ["2020", "2021-Q2", "2022-01", "2023-04"]


def test_each_series_key_finds_its_table_and_compounding(desk):
    names = ("ecb_csvdata.csv", "bundesbank_zero_rates.csv", "bundesbank_par_yield.sdmx.xml")
    desk.load(*(SAMPLES / name for name in names))
    curves, series = desk.table("curves"), desk.table("series")
    curves = curves[curves["date"] == "2024-03-15"]
    assert values(curves, ["name", "kind", "tenor", "basis"], "rate_pct") == {
        ("Bundesbank zero rates", "covered", "5Y", "zero_annual"): 3.04,
        ("ECB AAA", "government", "18M", "zero_continuous"): 2.7512,
        ("ECB all issuers", "government", "10Y", "zero_continuous"): 3.0125,
    }
    assert values(series.astype({"date": str}), ["name", "date", "unit"]) == {
        ("Bund par yield 2Y", "2024-03-15", "pct"): -0.125,
        ("€STR", "2024-03-15", "pct"): 3.5,
        ("XYZ.Q.U2.A", "2024-03-31", "EUR × 1e6"): 1250.5,
    }


def test_a_curve_waits_for_its_sixth_parameter_and_follows_a_revised_one(desk):
    *five, sixth = svensson_files(BUND, {"2024-03-14": 2.5, "2024-03-15": 2.6}).values()
    desk.load(*five)
    assert desk.table("curves").empty
    desk.load(sixth)
    revised = desk.load(bundesbank_csv(parameter_key("B0", BUND), {"2024-03-15": 2.75}))
    assert desk.table("curves")["rate_pct"].unique().tolist() == [2.5, 2.75]
    revisions.withdraw(desk.store, revised.revision)
    assert desk.table("curves")["rate_pct"].unique().tolist() == [2.5, 2.6]


def test_fred_spreads_become_basis_points_and_yields_a_par_curve(desk):
    desk.load(SAMPLES / "fred.csv", SAMPLES / "fred_DGS10.json", "DATE,BAA10Y\n2024-03-14,1.57\n")
    series = desk.table("series")
    assert series[["name", "value", "unit"]].to_numpy().tolist() == [
        ["BAA10Y", 157, "bp"],
        ["BAMLC0A4CBBB", 113, "bp"],
        ["DGS10", 4.25, "pct"],
        ["DGS3MO", 5.01, "pct"],
        ["VIXCLS", 15.5, "points"],
        ["BAMLC0A4CBBB", 115, "bp"],
    ]
    curve = values(desk.table("curves"), ["tenor", "basis"], "rate_pct")
    assert curve == {("3M", "par"): 5.01, ("10Y", "par"): 4.25}


def test_fred_json_that_names_no_series_needs_to_be_told(desk):
    content = (SAMPLES / "fred_DGS10.json").read_bytes()
    with pytest.raises(InputError, match="--set name="):
        desk.load(content)
    desk.load(content, constants={"name": "DGS5"})
    assert values(desk.table("curves"), ["name", "tenor"], "rate_pct") == {
        ("Treasury par yields", "5Y"): 4.25
    }


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'{"error_code": 400, "error_message": "No such series"}', "No such series"),
        (b'{"units": "pch", "observations": []}', "download the levels"),
        (b'<!DOCTYPE x [<!ENTITY a "b">]><GenericData>&a;</GenericData>', "document type"),
    ],
)
def test_replies_that_are_no_levels_are_refused(desk, content, cause):
    with pytest.raises(InputError, match=cause):
        desk.load(content)


@pytest.mark.parametrize("pattern", ["bundesbank_*", "ecb_*", "fred*", "dtcc_*", "sifma_*"])
def test_damaged_files_are_refused_whole_or_read(store, pattern):
    rng, refused = random.Random(5), 0
    for path in sorted(SAMPLES.glob(pattern)):
        for _ in range(12):
            content = path.read_bytes()
            at = rng.randrange(len(content))
            content = content[:at] + rng.choice([b"", b"x" + content[at:], content[at + 9 :]])
            before = revisions.at(store).snapshot
            try:
                import_files(store, [Upload(path.name, content)], Options())
            except InputError:
                refused += 1
                assert revisions.at(store).snapshot == before
    assert refused


def check_bundesbank(desk):
    """The parameters give the published par yields only if read as annually compounded."""
    reader = revisions.at(desk.store)
    published = reader.rows(SERIES, name="Bund par yield 10Y").set_index("date")["value"]
    curves = reader.rows(CURVES, date=published.index)
    assert set(curves["basis"]) == {"zero_annual"}
    rates = curves.pivot(index="date", columns="tenor", values="rate_pct")
    rates = rates.loc[published.index, [f"{n}Y" for n in range(1, 11)]].to_numpy() / 100
    years = np.arange(1, 11)
    misses = [
        (abs(100 * (1 - factors[:, -1]) / factors.sum(axis=1) - published) > 0.005).sum()
        for factors in ((1 + rates) ** -years, np.exp(-rates * years))
    ]
    assert (len(published), misses) == (148, [0, 12])


def check_sifma(desk):
    """Every full split adds up to the printed total, and the quarters to their year."""
    rows = desk.table("market_statistics")
    series = ["vintage", "measure", "product", "period_start"]
    totals = rows[rows["category"] == "all"].set_index(series)["value"].sort_index()
    parts = rows[~rows["dimension"].isin(["total", "selected_subset"])]
    sums = parts.groupby([*series, "dimension"])["value"].sum().reset_index("dimension")["value"]
    pd.testing.assert_series_equal(sums, totals.reindex(sums.index), rtol=2e-3)
    latest = totals["2025-01", "issuance", "abs"]
    assert latest["2024"] == pytest.approx(388.096, abs=5e-4)
    assert latest[[f"2024-Q{q}" for q in range(1, 5)]].sum() == pytest.approx(latest["2024"])


def check_dtcc(desk):
    series = desk.table("series")
    found = values(series[series["date"] == "2025-06-03"], "name")
    assert found["CDX.NA.IG 5Y"] == pytest.approx(55.3, abs=0.05)
    assert found["iTraxx Europe 5Y"] == pytest.approx(57.5, abs=0.05)
    assert found["iTraxx Europe Crossover 5Y"] == pytest.approx(299, abs=0.5)
    assert found["CDX.NA.HY 5Y price"] == pytest.approx(106.3, abs=0.05)
    assert len(desk.table("reported_trades")) == 1234  # The slices repeat the day's file.


def check_ecb(desk):
    desk.run()
    findings = desk.panel("/issuance?tab=alerts", "statistic-checks")["finding"].tolist()
    assert len(findings) == 1
    assert "ABS, Eurosystem: holdings in 2025-11" in findings[0]
    assert "−0.167" in findings[0]


def check_fred(desk):
    """The JSON repeats days of the CSV, and agrees with it."""
    sources = revisions.read_sources(revisions.at(desk.store))
    repeats = sources[sources["file"].str.endswith(".json")]
    assert repeats[["added", "changed"]].to_numpy().sum() == 0


CHECKS = {
    "sifma": check_sifma,
    "ecb": check_ecb,
    "fred": check_fred,
    "bundesbank": check_bundesbank,
    "dtcc": check_dtcc,
}


@needs_real_files
@pytest.mark.parametrize("folder", CHECKS)
def test_every_real_file_imports(desk, folder):
    paths = [p for p in sorted((REAL / folder).rglob("*.*")) if p.name != "yc_aaa_spot_wide.csv"]
    report = desk.load(*paths)
    for path in paths:
        own = [part.counts for part in report.parts if part.file.startswith(path.name)]
        assert sum(one.added + one.changed + one.unchanged for one in own) > 0, path.name
    assert not any(part.skipped for part in report.parts)
    CHECKS[folder](desk)
