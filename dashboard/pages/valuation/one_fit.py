"""One bond's fit in full: its statistics, its days, and its spread curve."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dashboard.pages.valuation import choices
from dashboard.pages.valuation import valued as valuing
from dashboard.pages.valuation.choices import Modelled
from dashboard.view import NoData, View
from db.schema.market import BOND_QUOTES
from engine.analytics.statuses import MEANINGS
from engine.analytics.valuation.calibration import pool_names
from engine.analytics.valuation.economy import Economy
from engine.analytics.valuation.marks import Marks, mark
from engine.analytics.valuation.quotes import read_quotes
from engine.analytics.valuation.sampling import as_date
from engine.market.arrays import Floats, dates, days, floats, ints
from engine.models.valuation import jarrow

LOSS_TERMS = ("constant_bp", "rates_bp", "equities_bp", "lead_bp", "local_bp")
_STEPS = 60


class OneBond(Modelled, frozen=True):
    bond: str | None = None


@dataclass(frozen=True)
class OneFit:
    title: str
    fit: "pd.Series[Any]"
    daily: pd.DataFrame
    curve: pd.DataFrame  # Empty if the last day has no fair value.
    floor_cost: tuple[float, float]


def chosen(view: View[OneBond]) -> "pd.Series[Any]":
    """The bond's row among the valued ones; unless one is named, the cheapest with a fit."""
    return choices.shared(view, _choose)


def _choose(view: View[OneBond]) -> "pd.Series[Any]":
    rows = valuing.valued(view).table
    has_history = (rows["status"] != "pool_mark") & rows["is_traded"] & rows["cheap_bp"].notna()
    rows = rows.assign(_first=has_history).sort_values(["_first", "cheap_bp"], ascending=False)
    if view.state.bond is None:
        return choices.in_countries(view, rows).iloc[0]
    if (rows := rows[rows["isin"] == view.state.bond]).empty:
        raise NoData("This market has no such bond outstanding on that day.")
    return rows.iloc[0]


def _term_structure(market: Economy, marks: Marks) -> tuple[pd.DataFrame, tuple[float, float]]:
    """On the last day, up to the bond's maturity."""
    quotes, factors, coefficients = marks.quotes, marks.factors[-1], marks.coefficients[-1]
    payments = quotes.payments.take(ints([len(quotes.day) - 1]))

    def integral(time: Floats) -> Floats:
        return floats(market.rates(quotes.curve[-1:], time)[0] * time)

    even = floats(np.linspace(0, payments.time[-1], _STEPS + 1)[1:])
    zero = jarrow.zero_spreads(even, integral(even), marks.dynamics, factors, coefficients)
    # The liquidity factor is a discount on the price today, not a spread for any period.
    at_once = -(coefficients[5] + coefficients[6:] @ factors[:2])
    forward = np.diff(zero * even, prepend=at_once) / even[0]
    curve = pd.DataFrame({"years": even, "zero_bp": 1e4 * zero, "forward_bp": 1e4 * forward})
    time = floats(np.union1d(even, payments.time))
    value = np.bincount(np.searchsorted(time, payments.time), payments.value, len(time))
    return curve, jarrow.floor_cost(
        time, integral(time), floats(value), marks.dynamics, factors, coefficients, 1000
    )


def _fit(view: View[OneBond]) -> OneFit:
    row, whole = chosen(view), valuing.valued(view)
    title = f"{row['name']} {row['bond']}"
    model, pooling = valuing.method(view)
    if row["pool"] not in set(pool_names(whole.bonds, pooling)):
        pooling = "country"
    bonds = whole.bonds[pool_names(whole.bonds, pooling) == row["pool"]].reset_index(drop=True)
    market = valuing.economy(view)
    fits = pd.DataFrame({"l0": []})
    if len(bonds):
        fits = valuing.window(view, market, bonds).fits(model, pooling, in_full=True)
    if fits["l0"].isna().all():
        raise NoData(
            f"{title} has no fit on {as_date(whole.basis.fit_day)}. {MEANINGS[row['status']]}"
        )
    own = bonds[bonds["isin"] == row["isin"]].reset_index(drop=True)
    calendar = dates(np.arange(market.first, market.last)).tolist()
    quoted = days(view.reader.rows(BOND_QUOTES, ["date"], date=calendar, isin=row["isin"])["date"])
    quotes = read_quotes(market, own, [*quoted, market.last], every_bond=True)
    marks = mark(market, own, quotes, fits, model, pooling)
    terms = 1e4 * jarrow.loss_terms(marks.factors, marks.coefficients)
    shown = ["date", "market_price", "fair_price", "market_bp", "fair_bp", "loss_bp", "status"]
    daily = marks.table(own)[shown].assign(
        **dict(zip(LOSS_TERMS, terms.T, strict=True)), z=marks.factors[:, 1]
    )
    if pd.isna(daily["fair_price"].iloc[-1]):
        return OneFit(title, fits.iloc[0], daily, pd.DataFrame(), (np.nan, np.nan))
    return OneFit(title, fits.iloc[0], daily, *_term_structure(market, marks))


def one_fit(view: View[OneBond]) -> OneFit:
    return choices.shared(view, _fit)
