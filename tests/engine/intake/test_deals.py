import pandas as pd
import pytest

from db import revisions
from engine.analytics.securitisation.deals import stored_deals
from engine.errors import InputError
from engine.export.spreadsheets import to_csv
from tests.support.paths import SAMPLES

SAMPLE = (SAMPLES / "deals.csv").read_text()
WITHOUT_MEZZANINE = "".join(line for line in SAMPLE.splitlines(True) if "Mezzanine" not in line)


def tranches(desk, deal="Rhône SME 1"):
    return [one["tranche"] for one in stored_deals(revisions.at(desk.store))[deal].tranches]


def test_a_pools_terms_may_stand_on_one_row(desk):
    desk.load(SAMPLE)
    rows = desk.table("deals").query("deal == 'Rhône SME 1'")
    assert rows[["loss_pct", "years", "loss_law"]].drop_duplicates().to_numpy().tolist() == [
        ["1.1 1.25 1.4", 3, "normal_inverse"]
    ]
    german = pd.read_csv(SAMPLES / "deals.csv", dtype=str).to_csv(sep=";", index=False)
    assert desk.load(german.replace(".", ",")).revision is None


@pytest.mark.parametrize("store", ["sqlite", "postgresql"], indirect=True)
def test_a_file_replaces_a_deals_tranches_and_a_withdrawal_brings_them_back(desk):
    desk.load(SAMPLE)
    report = desk.load(WITHOUT_MEZZANINE)
    assert report.parts[0].notes == [
        '"Rhône SME 1" no longer has "Mezzanine"',
        '"Rhône SME 1" has no tranche at 7.5–18.5%',
    ]
    assert tranches(desk) == ["Senior", "Equity"]
    assert desk.load(to_csv(desk.table("deals"))).revision is None
    revisions.withdraw(desk.store, report.revision)
    assert tranches(desk) == ["Senior", "Mezzanine", "Equity"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("7.5,18.5", "7.5,20", r'row 2.*\(attach_pct\): it overlaps "Mezzanine"'),
        ("Baa2", "Baa9", r'row 3.*\(rating\): "Baa9" is not a rating'),
        (",85,", ",1300,", r"row 2.*\(pool_rw_pct\).*out of range"),
        ("1.1 1.25 1.4", "1.1 1.25", r"\(loss_pct\): give one value, or 3: there are 2"),
        ("B,0,6,,,5", "B,0,6,,,4", r"row 6.*\(years\): another row of the deal gives another"),
        ("0.15,85", ",85", r"\(rho\): the normal-inverse law needs it"),
        ("45,250", "45,", r"\(names\): SEC-IRBA needs it"),
        ("Equity", "Senior", "another tranche has this name"),
        ("Harbour RMBS", "Jobst (2005) CLO", "kept for the built-in deals"),
        ("years", "life", "no column for years"),
    ],
)
def test_a_bad_deal_is_refused_with_its_place_and_cause(desk, old, new, message):
    with pytest.raises(InputError, match=message):
        desk.load(SAMPLE.replace(old, new))
    assert desk.table("deals").empty


def test_fractions_are_not_taken_for_per_cent(desk):
    with pytest.raises(InputError, match="look like fractions"):
        desk.load(SAMPLE.replace("A,6,100", "A,0.06,1").replace("B,0,6", "B,0,0.06"))


def test_skipping_a_bad_row_skips_its_whole_deal(desk):
    desk.load(SAMPLE)
    report = desk.load(SAMPLE.replace("Baa2", "Baa9").replace("AA+", "AA"), skip_bad=True)
    assert (report.parts[0].skipped, report.parts[0].counts.changed) == (3, 1)
    assert tranches(desk) == ["Senior", "Mezzanine", "Equity"]


def test_default_rates_must_be_cumulative(desk):
    rates = (SAMPLES / "default_rates.csv").read_text()
    assert desk.load(rates).parts[0].table == "default_rates"
    with pytest.raises(InputError, match=r"row 7.*cumulative"):
        desk.load(rates.replace("4.25", "1.85"))
