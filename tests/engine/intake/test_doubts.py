"""What an import holds, refuses and lets through."""

import pandas as pd
import pytest

from engine.errors import InputError
from engine.market.isins import has_wrong_check_digit
from tests.support.paths import CASES
from tests.support.postgres import on_both_databases

DAYS = pd.bdate_range("2024-01-01", periods=80)
KEYS = {
    "bond_quotes": {"isin": "ZZ1"},
    "cds_quotes": {"issuer": "Alder", "tenor": "5Y", "currency": "EUR"},
    "curves": {"currency": "EUR", "kind": "swap", "tenor": "5Y", "basis": "par"},
    "series": {"name": "Main", "unit": "bp"},
}
# A line's figures, with a star on those that are held.
LINES = [
    ("bond_quotes", "clean_price", "99 0.99* 0.98* 99.2 0* 9920* 99"),
    ("bond_quotes", "clean_price", "99 40 12 4 1.5 1.4 0.6"),
    ("bond_quotes", "clean_price", "0.99* 99"),
    ("bond_quotes", "yield_pct", "2.7 0.027* 270* 0* 2.8 45"),
    ("bond_quotes", "yield_pct", "0.3 0.1 0 -0.1 0.001"),
    ("bond_quotes", "z_spread_bp", "45 0.45* 0* 46 4600"),
    ("bond_quotes", "asw_bp", "4 0.04 0 -3"),
    ("cds_quotes", "spread_bp", "78 0.78* 0.0078* 0* 16 7800 80"),
    ("cds_quotes", "spread_bp", "9000 9500 200"),
    ("curves", "rate_pct", "2.3 0.023* 0* 2.4 0.4 0"),
    ("series", "value", "61 0.61* 0* 62 6200"),
]


def line(table, column, figures, on=DAYS):
    return pd.DataFrame({"date": on[: len(figures)], column: figures, **KEYS[table]})


@pytest.mark.parametrize("is_daily", [False, True])
@pytest.mark.parametrize(("table", "column", "text"), LINES)
def test_the_same_rows_are_held_in_one_file_or_in_many(desk, table, column, text, is_daily):
    rows = line(table, column, text.replace("*", "").split())
    for file in [rows[i : i + 1] for i in rows.index] if is_daily else [rows]:
        desk.load(file)
    assert desk.table(table)["held"].notna().tolist() == ["*" in one for one in text.split()]
    assert desk.load(rows).revision is None


def test_a_run_of_held_rows_outlasts_the_last_good_one(desk):
    rows = line("bond_quotes", "z_spread_bp", [45, *[0.45] * 79])
    desk.load(rows[:60])
    desk.load(rows[60:61])
    assert desk.table("bond_quotes")["held"].count() == 60


@on_both_databases
def test_correcting_a_first_quote_releases_those_that_it_put_in_doubt(desk):
    desk.load(line("cds_quotes", "spread_bp", [3000, 30, 31]))
    assert desk.table("cds_quotes")["held"].count() == 2
    desk.load(line("cds_quotes", "spread_bp", [30]))
    assert desk.table("cds_quotes")["held"].count() == 0


@pytest.mark.parametrize(
    ("table", "column", "figures", "unit", "own"),
    [
        ("bond_quotes", "clean_price", [0.99, 1.01, 0.98], "decimal", "%"),
        ("bond_quotes", "yield_pct", [0.027, 0.028, 0.026], "decimal", "%"),
        ("cds_quotes", "spread_bp", [0.77, 0.78, 1.2], "%", "bp"),
        ("cds_quotes", "spread_bp", [0.0077, 0.0078], "decimal", "bp"),
    ],
)
def test_a_whole_column_is_refused_with_the_option_that_settles_it(
    desk, table, column, figures, unit, own
):
    rows = line(table, column, figures)
    with pytest.raises(InputError, match=f"--unit {column}={unit}; .* --unit {column}={own}"):
        desk.load(rows, skip_bad=True)
    for said in (own, unit):
        desk.load(rows, units={column: said})
        assert desk.table(table)["held"].count() == 0
    assert desk.table(table)[column].min() > 2


def test_only_the_priced_figure_holds_a_row_and_a_file_may_confirm(desk):
    desk.load(line("bond_quotes", "clean_price", [99, 99.1]).assign(yield_pct=[3, 0]))
    desk.load(line("bond_quotes", "clean_price", [0.99], DAYS[2:]), constants={"confirmed": "yes"})
    assert desk.table("bond_quotes")["held"].count() == 0


def test_low_coupons_exist(desk):
    terms = pd.read_csv(CASES / "coupon_as_fraction.csv")
    desk.load(
        terms.assign(coupon_pct=[0.01, 0.125]), terms.assign(isin=["A", "B"], coupon_pct=0.01)
    )
    assert desk.table("bonds")["held"].count() == 0


def test_check_digits():
    assert not any(map(has_wrong_check_digit, ["US0378331005", "DE0001030559", "037833100", "ZZ1"]))
    assert has_wrong_check_digit("US0378331006")


def test_skipping_bad_rows_never_hides_a_doubt_about_the_dates(desk):
    with pytest.raises(InputError, match="--date-order"):
        desk.load(CASES / "ten_bad_rows.csv", skip_bad=True)
