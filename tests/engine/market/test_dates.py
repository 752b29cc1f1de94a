import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from engine.market.arrays import days, ints
from engine.market.calendars import add_business_days, following
from engine.market.cds_dates import standard_maturities
from engine.market.dates import add_months, month_of
from engine.market.day_counts import DAY_COUNTS, year_fraction
from engine.market.tenors import parse_tenor
from tests.support.market import QL_EPOCH, day, ql_date


def test_months_agree_with_numpy_for_three_centuries():
    every = np.arange(day("1899-12-01"), day("2201-01-01"))
    expected = every.astype("datetime64[D]").astype("datetime64[M]").astype(int) + 1970 * 12
    assert [month_of(d) for d in every] == expected.tolist()


def test_adding_months_agrees_with_pandas():
    rng = np.random.default_rng(1)
    for start, months in zip(rng.integers(0, 30000, 500), rng.integers(-99, 400, 500), strict=True):
        expected = pd.Timestamp(int(start), unit="D") + pd.DateOffset(months=int(months))
        assert add_months(start, months, False) == day(expected.date())


def test_easter_delays_target_settlement():
    assert add_business_days(days(["2025-04-16"]), 2, False)[0] == day("2025-04-22")


def test_target_agrees_with_quantlib():
    every = ints(np.arange(day("2002-01-01"), day("2060-01-01")))
    expected = [ql.TARGET().advance(ql_date(d), 2, ql.Days).serialNumber() for d in every]
    assert (add_business_days(every, 2, False) + QL_EPOCH).tolist() == expected


def test_us_bond_calendar_agrees_with_quantlib():
    every = ints(np.arange(day("2000-01-01"), day("2040-01-01")))
    peer = ql.UnitedStates(ql.UnitedStates.GovernmentBond)
    is_open = following(every, True) == every
    differing = [
        d for d, o in zip(every, is_open, strict=True) if o != peer.isBusinessDay(ql_date(d))
    ]
    # QuantLib also knows one-off closures, and the Good Fridays that were half days.
    one_off = {day(text) for text in ("2004-06-11", "2012-10-30", "2018-12-05", "2021-06-18")}
    good_fridays = {d for d in differing if ql.TARGET().isHoliday(ql_date(d)) and (d + 3) % 7 == 4}
    assert set(differing) - good_fridays <= one_off
    assert all(ql_date(d).month() == 4 and ql_date(d).dayOfMonth() <= 7 for d in good_fridays)


@pytest.mark.parametrize(
    ("trade", "tenor", "maturity"),
    [
        ("2025-03-19", "5Y", "2029-12-20"),
        ("2025-03-20", "5Y", "2030-06-20"),
        ("2025-07-10", "3M", "2025-09-20"),
        ("2025-07-10", "9M", "2026-03-20"),
        ("2025-07-10", "5Y", "2030-06-20"),
        ("2009-06-19", "5Y", "2014-06-20"),
        ("2009-06-22", "5Y", "2014-09-20"),
    ],
)
def test_cds_maturity_rolls(trade, tenor, maturity):
    assert standard_maturities(days([trade]), ints([parse_tenor(tenor).months]))[0] == day(maturity)


def test_thirty_day_months_agree_with_quantlib():
    peers = {"30E/360": ql.Thirty360.European, "30/360": ql.Thirty360.BondBasis}
    ends = [d for d in range(day("2023-01-01"), day("2024-04-01")) if ql_date(d).dayOfMonth() > 27]
    for name, convention in peers.items():
        for start in ends:
            for end in ends:
                expected = ql.Thirty360(convention).yearFraction(ql_date(start), ql_date(end))
                assert year_fraction(start, end, DAY_COUNTS[name]) == expected


@pytest.mark.parametrize(
    ("text", "tenor"),
    [("12m", "1Y"), ("0.5 yr", "6M"), ("18M", "18M"), ("14d", "2W"), ("O/N", "1D")],
)
def test_equal_tenors_print_alike(text, tenor):
    assert str(parse_tenor(text)) == tenor


@pytest.mark.parametrize("text", ["5", "0Y", "1.3Y", "500Y", "soon"])
def test_unreadable_tenor_is_refused(text):
    with pytest.raises(ValueError, match="is not"):
        parse_tenor(text)
