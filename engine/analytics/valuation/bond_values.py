"""Every bond's fair value on a day: the latest fit, with that day's curve and equity index."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import SERIES
from db.schema.valuation import FAIR_VALUES
from engine.analytics.assumptions import Assumptions
from engine.analytics.bonds.eligibility import is_priceable, unsupported_status
from engine.analytics.spreads.levels import bond_labels
from engine.analytics.valuation.calibration import (
    MIN_WEEKS,
    WINDOW_WEEKS,
    CalibrationWindow,
    Pooling,
    pool_names,
    window_start,
)
from engine.analytics.valuation.economy import MIN_CHANGES, MIN_TENORS, Economy
from engine.analytics.valuation.fair_values import REFIT, STORED_POOLINGS
from engine.analytics.valuation.marks import Marks, mark
from engine.analytics.valuation.quotes import read_model_quotes
from engine.analytics.valuation.sampling import (
    as_date,
    first_quoted_days,
    last_quoted_day,
    period_start,
)
from engine.analytics.valuation.variants import STANDARD
from engine.market.arrays import Ints, days
from engine.market.curve_ages import CURVE_LIFE_DAYS

UNUSUAL_SCORE = 2.0
MARKING_WEEKS = 5  # Of market data for a stored fit: enough to find the close that gave its Z.
_MIN_BONDS_FOR_MARKET_GAP = 5


@dataclass(frozen=True)
class FitSettings:
    """Which model is fitted, and to what. The defaults are those of the stored fits."""

    model: str = STANDARD
    pooling: Pooling = "bond"
    weeks: int = WINDOW_WEEKS
    equity_index: str | None = None  # None takes the currency's home index.
    refit_today: bool = False

    @property
    def is_stored(self) -> bool:
        """Whether pricing has made these fits already."""
        return self.pooling in STORED_POOLINGS and self == FitSettings(pooling=self.pooling)


@dataclass(frozen=True)
class ValuationDays:
    """The day valued and the day fitted, with the currency's scheduled rows of fair_values."""

    day: int
    fit_day: int
    stored_fits: pd.DataFrame
    waits_for: str = ""  # The index whose missing close holds the day back.


@dataclass(frozen=True)
class BondValues:
    """`table` has the rows of `marks` in order, and then the bonds that cannot be priced."""

    bonds: pd.DataFrame
    marks: Marks
    table: pd.DataFrame


class FitHistory(NamedTuple):
    """How much history there is to fit on."""

    weeks: int  # With a traded price and a curve, of the best-quoted pool.
    curve_days: int
    tenors: int
    equity_closes: int


NEEDED_HISTORY = FitHistory(
    weeks=MIN_WEEKS, curve_days=MIN_CHANGES + 1, tenors=MIN_TENORS, equity_closes=MIN_CHANGES + 1
)


def valuation_days(
    reader: Reader,
    bonds: pd.DataFrame,
    quoted_day: int,
    *,
    equity_index: str | None = None,
    refit_today: bool = False,
) -> ValuationDays:
    """For all the bonds of one currency, which were last quoted on `quoted_day`.

    If the equity index has no close of that day yet, they are valued as of its last one.
    """

    def on(day: int, waits_for: str = "") -> ValuationDays:
        first = int(period_start(np.array([day]), REFIT)[0])
        scheduled = int(first_quoted_days(reader, bonds["isin"], first, day, REFIT)[0])
        stored = reader.rows(
            FAIR_VALUES, date=as_date(scheduled), currency=bonds["currency"].iloc[0]
        )
        return ValuationDays(day, day if refit_today else scheduled, stored, waits_for)

    latest = on(quoted_day)
    index = equity_index or next(iter(latest.stored_fits["equity_index"].dropna()), None)
    close: date | None = None
    if index:
        close = reader.last_date(SERIES, as_date(quoted_day), name=index)
    if close and 0 < (as_date(quoted_day) - close).days <= CURVE_LIFE_DAYS:
        earlier = last_quoted_day(reader, bonds, close)
        if earlier is not None:
            return on(earlier, waits_for=str(index))
    return latest


def stored_fits_of(when: ValuationDays, bonds: pd.DataFrame) -> pd.DataFrame:
    """The stored fits of these bonds and of their countries."""
    pools = [*bonds["isin"], *pool_names(bonds, "country")]
    return when.stored_fits[when.stored_fits["pool"].isin(pools)]


def fitting_window(
    economy: Economy, bonds: pd.DataFrame, weekly: Ints, fit_day: int, settings: FitSettings
) -> CalibrationWindow:
    """The bonds' quotes on the day of the fit and on `weekly`, each week's first quoted day."""
    return CalibrationWindow(
        economy,
        bonds,
        quotes=read_model_quotes(economy, bonds, np.union1d(weekly, [fit_day])),
        weekly=weekly,
        day=fit_day,
        weeks=settings.weeks,
        index_name=settings.equity_index,
    )


def fit_with_stand_ins(window: CalibrationWindow, settings: FitSettings) -> pd.DataFrame:
    """The pools' fits, and their countries', which stand in for a covered bond without one."""
    poolings: list[Pooling] = [settings.pooling]
    if settings.pooling != "country":
        poolings.append("country")
    fits = [window.fits(settings.model, pooling) for pooling in poolings]
    return pd.concat(fits, ignore_index=True)


def value_bonds(
    economy: Economy, bonds: pd.DataFrame, fits: pd.DataFrame, settings: FitSettings
) -> BondValues | None:
    """Bonds of one kind on the economy's last day. None if none is fitted and outstanding.

    To the columns of `Marks.table` it adds `market_gap_bp`, the traded bonds' median gap, and
    `score`: the part of a gap beyond both zero and that median, over the fit's typical error.
    """
    quotes = read_model_quotes(economy, bonds, [economy.last], every_bond=True)
    if fits.empty or not len(quotes.day):
        return None
    marks = mark(economy, bonds, quotes, fits, settings.model, settings.pooling)
    table = pd.concat([marks.table(bonds), _unpriced(bonds, economy.last)], ignore_index=True)
    table.insert(2, "bond", bond_labels(table))

    # A miss that the whole market shares is the model's, and singles out no bond.
    traded_gaps = table["cheap_bp"][table["is_traded"]].dropna()
    market_gap = traded_gaps.median() if len(traded_gaps) >= _MIN_BONDS_FOR_MARKET_GAP else 0.0
    shared_part = table["cheap_bp"].clip(min(0, market_gap), max(0, market_gap))
    error = table["typical_error_bp"].where(table["typical_error_bp"] > 1e-6)
    table = table.assign(market_gap_bp=market_gap, score=(table["cheap_bp"] - shared_part) / error)
    return BondValues(bonds, marks, table)


def _unpriced(bonds: pd.DataFrame, day: int) -> pd.DataFrame:
    left = bonds[~is_priceable(bonds) & (days(bonds["maturity"]) > day)]
    names = ["issuer_id", "name", "isin", "kind", "country", "coupon_pct", "maturity"]
    return left[names].assign(
        status=unsupported_status(left), is_traded=False, date=pd.Timestamp(day, unit="D")
    )


def with_verdicts(table: pd.DataFrame) -> pd.DataFrame:
    """Cheapest first. A traded bond is cheap or rich from a score of UNUSUAL_SCORE, else fair."""
    score = table["score"].where(table["is_traded"])
    is_judged = table["cheap_bp"].notna() & table["is_traded"]
    verdict = np.select(
        [score >= UNUSUAL_SCORE, score <= -UNUSUAL_SCORE, is_judged], ["cheap", "rich", "fair"], ""
    )
    return table.assign(verdict=verdict).sort_values("cheap_bp", ascending=False, kind="stable")


def available_history(
    reader: Reader, assumptions: Assumptions, currency: str, fit_day: int, fits: pd.DataFrame
) -> FitHistory:
    """What the stored `fits` of that day had to go on, to set beside NEEDED_HISTORY."""
    first = window_start(fit_day)
    economy = Economy(reader, assumptions, currency, first, fit_day)
    estimate = economy.estimate_dynamics(first, fit_day)
    closes = [len(index.between(first, fit_day).day) for index in economy.candidates("equity")]
    return FitHistory(
        weeks=max(fits["weeks"], default=0),
        curve_days=estimate.curve_days,
        tenors=estimate.tenors,
        equity_closes=max(closes, default=0),
    )
