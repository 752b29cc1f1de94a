"""One currency's curves and market series over a span. Series are never carried forward."""

import re
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from db.reading import BLANK, Reader
from db.schema.market import CURVES, SERIES, SERIES_INFO
from db.schema.public import CURVE_SPREADS
from db.schema.spreads import SPREAD_INDICES
from engine.analytics.assumptions import Assumptions
from engine.analytics.curves.curve_set import NO_CURVE, CurveSet
from engine.analytics.valuation.sampling import KINDS, as_date
from engine.market.arrays import Bools, Floats, Ints, dates, days, floats, ints
from engine.market.curve_ages import CURVE_LIFE_DAYS
from engine.market.curves import log_discounts, par_rates
from engine.models.valuation import dynamics as estimates
from engine.models.valuation.jarrow import Dynamics

MIN_CHANGES = 12
MIN_TENORS = 3
LEADER = "Germany"
_LONGEST_TENOR = 30.5
_LAG_DAYS = 7  # The oldest that "yesterday's" spread may be.
_HOME = {"EUR": r"SX5E|SX7E|STOXX|DAX|V2X", "USD": r"SPX|S&P|SP500|BKX|VIX"}
_PER_CENT = {"bp": 0.01, "decimal": 100.0}


@dataclass(frozen=True)
class DailySeries:
    """Values by rising day number. The default, without a name, stands for a missing series."""

    name: str = ""
    day: Ints = field(default_factory=lambda: ints([]))
    value: Floats = field(default_factory=lambda: floats([]))

    @classmethod
    def of(cls, name: str, rows: pd.DataFrame, column: str, scale: float = 1) -> "DailySeries":
        rows = rows.dropna(subset=column).sort_values("date")
        return cls(name, days(rows["date"]), scale * floats(rows[column]))

    def between(self, first: int, last: int) -> "DailySeries":
        is_kept = (self.day >= first) & (self.day <= last)
        return DailySeries(self.name, self.day[is_kept], self.value[is_kept])

    def on(self, day: Ints) -> Floats:
        """The value of each very day, or NaN."""
        return self._within(day, 0)

    def before(self, day: Ints) -> Floats:
        """The last value in the week before each day, or NaN."""
        return self._within(day - 1, _LAG_DAYS - 1)

    def _within(self, day: Ints, oldest: int) -> Floats:
        place = np.searchsorted(self.day, day, "right")
        is_known = (place > 0) & (day - np.append(0, self.day)[place] <= oldest)
        return np.where(is_known, np.append(np.nan, self.value)[place], np.nan)


@dataclass(frozen=True)
class DynamicsEstimate:
    """What one window says about rates and equities."""

    dynamics: Dynamics | None  # None without enough curves.
    curve_days: int
    tenors: int
    sigma_m: float = np.nan
    z: DailySeries = field(default_factory=DailySeries)  # Named for its index; empty without one.
    is_index_bad: bool = False


def equity_index_names(reader: Reader) -> list[str]:
    """The stored series that can drive the equity term."""
    return sorted(reader.rows(SERIES_INFO, ["name"], role="equity")["name"])


def elapsed_years(day: Ints) -> Floats:
    """The trading time from each day to the next."""
    weekdays = np.busday_count(dates(day[:-1]), dates(day[1:]))
    return floats(np.maximum(weekdays, 1) / estimates.YEAR_DAYS)


def _has_no_gap(day: Ints, first: int, last: int) -> bool:
    """Whether every day of the span has one of these that is under a week old."""
    return bool(len(day) and day[0] <= first and np.diff([*day, last + 1]).max() <= 7)


class Economy:
    """The riskless curves, indices and country spreads of one currency, from `first` to `last`."""

    def __init__(
        self,
        reader: Reader,
        assumptions: Assumptions,
        currency: str,
        first: int,
        last: int,
        *,
        with_governments: bool = False,
    ) -> None:
        """Unless asked for, government curves are read only where swap curves have gaps."""
        self.reader = reader
        self.assumptions = assumptions
        self.currency = currency
        self.first = first
        self.last = last
        self._span = as_date(first) - timedelta(CURVE_LIFE_DAYS), as_date(last)
        points = reader.rows(CURVES, None, *self._span, currency=currency, kind="swap")
        if with_governments or not _has_no_gap(np.unique(days(points["date"])), first, last):
            others = reader.rows(CURVES, None, *self._span, currency=currency, kind="government")
            points = pd.concat([points, others], ignore_index=True)
        self.book = CurveSet(points, assumptions)
        heads = self.book.heads
        curves = self.book.curves
        # By curve number. Two curves have the same source if they have the same kind and name.
        self.source = np.append(-1, heads.groupby(["kind", "name"]).ngroup())
        self.curve_day = np.append(0, days(heads["date"]))
        self.short_rate = -curves.log_discount[curves.start[:-1]] / curves.time[curves.start[:-1]]
        self._chosen: dict[str, Ints] = {}
        self._series: dict[str, list[DailySeries]] = {}

    def curve_on(self, day: Ints, preferred: str = "swap") -> Ints:
        """NO_CURVE also stands for one that cannot be built."""
        if preferred not in self._chosen:
            calendar = ints(np.arange(self.first, self.last + 1))
            other = "government" if preferred == "swap" else "swap"
            codes = pd.Series(np.full(len(calendar), self.currency, object))
            chosen = self.book.choose_either(calendar, codes, preferred, other)
            self._chosen[preferred] = np.where(self.book.is_built[chosen], chosen, NO_CURVE)
        return ints(self._chosen[preferred][day - self.first])

    def fresh_curves(self, day: Ints, preferred: str = "swap") -> tuple[Ints, Bools]:
        """Each day's curve; and whether it is of that day, and of the latest one's source."""
        curve = self.curve_on(day, preferred)
        known = curve[curve != NO_CURVE]
        is_same = self.source[curve] == (self.source[known[-1]] if len(known) else -2)
        return curve, is_same & (self.curve_day[curve] == day)

    def rates(self, curve: Ints, tenors: Floats, *, par: bool = False) -> Floats:
        """Curves by tenors: continuously compounded zero rates, or par rates."""
        each = ints(np.repeat(curve, len(tenors)))
        years = floats(np.tile(tenors, len(curve)))
        curves = self.book.curves
        found = (
            par_rates(curves, each, years) if par else -log_discounts(curves, each, years) / years
        )
        return found.reshape(len(curve), len(tenors))

    @cached_property
    def _info(self) -> pd.DataFrame:
        return self.reader.rows(SERIES_INFO).set_index("name").sort_index()

    def candidates(self, role: str) -> list[DailySeries]:
        """Those of the currency's home market first, then by name."""
        if role not in self._series:
            home = re.compile(_HOME.get(self.currency, "$^"), re.IGNORECASE)
            names = self._info.index[self._info["role"] == role]
            self._series[role] = [
                DailySeries.of(
                    n,
                    self.reader.rows(SERIES, ["date", "value"], *self._span, name=n, held=BLANK),
                    "value",
                )
                for n in sorted(names, key=lambda name: not home.search(name))
            ]
        return self._series[role]

    def series(self, role: str, first: int, last: int, name: str | None = None) -> DailySeries:
        """The first with enough values in the span, of which one is in its last two weeks."""
        for whole in self.candidates(role):
            one = whole.between(first, last)
            is_enough = len(one.day) > MIN_CHANGES and one.day[-1] > last - CURVE_LIFE_DAYS
            if is_enough and name in (None, one.name):
                return one
        return DailySeries()

    @cached_property
    def country_spreads(self) -> dict[tuple[str, str], DailySeries]:
        """The mean z-spread of each country and kind of bond, in percentage points."""
        columns = ["date", "market", "name", "mean_bp"]
        rows = self.reader.rows(
            SPREAD_INDICES, columns, *self._span, grouping="country", market=KINDS
        )
        rows = rows.sort_values("date")
        day = days(rows["date"])
        spread = floats(rows["mean_bp"]) / 100
        groups: dict[Any, Any] = rows.groupby(["name", "market"]).indices
        return {
            key: DailySeries(" ".join(key), day[own], spread[own]) for key, own in groups.items()
        }

    @cached_property
    def leads(self) -> dict[str, DailySeries]:
        """The three measures of the German spread that the store has, in percentage points."""
        found = {"bonds": self.country_spreads.get((LEADER, "covered"), DailySeries())}
        if one := next((s for s in self.candidates("lead_spread") if len(s.day)), None):
            scale = _PER_CENT.get(self._info["unit"][one.name], 1.0)
            found["benchmark"] = DailySeries(one.name, one.day, scale * one.value)
        columns = ["date", "name", "spread_bp"]
        rows = self.reader.rows(CURVE_SPREADS, columns, *self._span, currency="EUR", tenor="5Y")
        if len(rows):
            name = min(set(rows["name"]), key=lambda n: (not n.startswith("Bundesbank"), n))
            found["curve"] = DailySeries.of(name, rows[rows["name"] == name], "spread_bp", 0.01)
        return {key: series for key, series in found.items() if len(series.day)}

    def _with_curves(self, index: DailySeries, source: int) -> tuple[DailySeries, Floats]:
        """The index on the days that have a curve of this source, and their short rates."""
        curve = self.curve_on(index.day)
        is_kept = self.source[curve] == source
        kept = DailySeries(index.name, index.day[is_kept], index.value[is_kept])
        return kept, self.short_rate[curve[is_kept]]

    def _shocks(self, index: DailySeries, source: int, sigma_m: float) -> DailySeries:
        """Z, from zero on the index's first day. It ends before a value that is not positive."""
        index, rate = self._with_curves(index, source)
        size = int(np.argmin(np.append(index.value > 0, False)))
        day = index.day[:size]
        level = index.value[:size]
        z = estimates.equity_shocks(level, rate[:size], elapsed_years(day), sigma_m)
        return DailySeries(index.name, day, z[:size])

    def later_shocks(
        self, name: str, first: int, source: int, sigma_m: float, anchor: tuple[int, float]
    ) -> DailySeries:
        """Z from `first` to the span's end, given its value on a day."""
        index = next(one for one in self.candidates("equity") if one.name == name)
        z = self._shocks(index.between(first, self.last), source, sigma_m)
        known = np.append(np.nan, z.value[z.day <= anchor[0]])[-1]
        return DailySeries(name, z.day, z.value + (anchor[1] - known))

    def estimate_dynamics(
        self, first: int, last: int, index_name: str | None = None
    ) -> DynamicsEstimate:
        """The volatilities, mean reversion, correlation and Z that these days show."""
        calendar = ints(np.arange(first, last + 1))
        curve, is_fresh = self.fresh_curves(calendar)
        day = calendar[is_fresh]
        curve = curve[is_fresh]
        curves = self.book.curves
        if not len(day):
            return DynamicsEstimate(dynamics=None, curve_days=0, tenors=0)
        tenors = curves.time[curves.start[curve[-1]] : curves.start[curve[-1] + 1]]
        tenors = tenors[tenors < _LONGEST_TENOR]
        source = self.source[curve[-1]]
        estimate = partial(DynamicsEstimate, curve_days=len(day), tenors=len(tenors))
        if len(day) <= MIN_CHANGES or len(tenors) < MIN_TENORS:
            return estimate(dynamics=None)
        a, sigma_r = estimates.rate_dynamics(tenors, self.rates(curve, tenors), elapsed_years(day))

        index, rate = self._with_curves(self.series("equity", first, last, index_name), source)
        is_common = np.isin(index.day, day)
        if is_common.sum() <= MIN_CHANGES:
            return estimate(Dynamics(a, sigma_r))
        is_positive = (index.value > 0).all()
        elapsed = elapsed_years(index.day)
        sigma_m = estimates.equity_volatility(index.value, elapsed) if is_positive else 0.0
        if sigma_m < 1e-9:
            return estimate(Dynamics(a, sigma_r), z=DailySeries(index.name), is_index_bad=True)
        phi = estimates.correlation(
            index.value[is_common], rate[is_common], elapsed_years(index.day[is_common])
        )
        z = self._shocks(index, source, sigma_m)
        return estimate(Dynamics(a, sigma_r, phi), sigma_m=sigma_m, z=z)
