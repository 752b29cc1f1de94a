"""Reference pools and quotes."""

import numpy as np
import pandas as pd

from engine.market.arrays import days, floats
from engine.market.curves import flat_curves
from engine.models.tranches import pricing
from engine.models.tranches.calibration import Quote
from tests.support.paths import REAL, REFERENCE

CDX = REAL / "cds-index-tranche"


def reference(name):
    return pd.read_csv(REFERENCE / f"tranche_{name}.csv")


def day(text):
    return int(days([text])[0])


def reference_names():
    pool = reference("test_pool")
    return pricing.flat_names(*(floats(pool[name]) for name in ("weight", "recovery", "hazard")))


def fitted(names, schedule, spread):
    return pricing.unscaled_pricer(pricing.fit_index(names, schedule, spread)[0], schedule)


def itraxx(date):
    """The schedule, index spread and quotes of one real day."""
    rows = reference("itraxx_quotes").query("date == @date")
    curves = flat_curves([reference("implied_correlations").query("date == @date")["rate"].iloc[0]])
    maturity = rows["maturity"].iloc[0]
    if "quarters" in maturity:
        schedule = pricing.quarterly_schedule(20, curves)
    else:
        schedule = pricing.imm_schedule(day(date), day(maturity), curves)
    numbers = rows[["attach", "detach", "upfront_pct", "running_bp"]] / np.array([1, 1, 100, 1e4])
    return (
        schedule,
        rows["index_bp"].iloc[0] / 1e4,
        [Quote(*row) for row in numbers.values.tolist()],
    )


def itraxx_pricer(date, names=None):
    schedule, spread, quotes = itraxx(date)
    return fitted(names or pricing.equal_names(125), schedule, spread), quotes


def load_real_itraxx(desk):
    """With each day's flat reference rate as its curve."""
    rates = reference("implied_correlations").drop_duplicates("date")
    terms = {"currency": "EUR", "kind": "swap", "tenor": "5Y", "basis": "zero_continuous"}
    desk.load(rates[["date"]].assign(rate_pct=100 * rates["rate"], **terms))
    named = {"index": "iTraxx Europe", "currency": "EUR"}
    desk.load(REFERENCE / "tranche_itraxx_quotes.csv", constants=named)


def load_real_cdx(desk, *, with_members=True):
    named = {"index": "CDX IG", "currency": "USD"}
    desk.load(CDX / "cdx_timeseries.csv", constants=named | {"running_bp": "100"})
    if with_members:
        desk.load(CDX / "constituents_timeseries.csv", constants=named | {"recovery_pct": "40"})
    desk.load(
        CDX / "ois_timeseries.csv",
        table="curves",
        headers={"rate_pct": "OIS_Rate"},
        constants={"currency": "USD", "kind": "swap", "basis": "par"},
    )
