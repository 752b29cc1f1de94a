"""Builds the stored curves, and chooses the one for each quote."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import CURVES
from engine.analytics.assumptions import Assumptions, listed_names
from engine.market.arrays import NO_DATE, Floats, Ints, days, floats, group_starts, ints
from engine.market.curve_ages import (
    CURVE_LIFE_DAYS,
    CURVE_REACH_DAYS,
    MONTHLY_GAP_DAYS,
    oldest_fresh_day,
)
from engine.market.curves import BASES, RateQuotes, build_curves, flat_curves, is_built, join_curves
from engine.market.day_counts import DAY_COUNTS
from engine.market.tenors import parse_tenor

NO_CURVE = 0  # A set's first curve is a flat zero rate.
_HEAD = ["currency", "kind", "name", "date"]
# A lost tenor leaves a gap unless another is this near, as a share of it.
_NEAR_TENOR = 0.2  # Within the curve.
_NEAR_END = 0.05  # At its long end.


class _Gap(NamedTuple):
    """The maturities for which a curve lacks a tenor that an earlier one had."""

    shortest: float
    longest: float
    donor: int  # That earlier curve.


def place_in_order(name: str, order: Sequence[str]) -> int:
    """A curve's place among `listed_names`. One that is not listed comes after them all."""
    name = name.casefold()
    return order.index(name) if name in order else len(order)


def _rate_quotes(points: pd.DataFrame) -> RateQuotes:
    """Where a point names no convention, its market's usual one applies."""
    is_swap = (points["kind"] == "swap").to_numpy()
    currency = points["currency"]
    months = ints(points["months"])
    day_count = np.select(
        [~is_swap, currency.isin(["GBP", "JPY"]), (currency == "USD") | (months < 12)],
        [DAY_COUNTS["ACT/ACT"], DAY_COUNTS["ACT/365F"], DAY_COUNTS["ACT/360"]],
        DAY_COUNTS["30/360"],
    )
    frequency = np.where(~is_swap & currency.isin(["USD", "GBP", "JPY"]), 2, 1)
    named = points["day_count"].map(DAY_COUNTS).astype(float)
    return RateQuotes(
        start=group_starts(*(points[name] for name in _HEAD)),
        day=days(points["date"]),
        tenor_months=months,
        tenor_days=ints(points["days"]),
        rate=floats(points["rate_pct"] / 100),
        basis=ints(points["basis"].map(BASES)),
        frequency=ints(np.where(points["frequency"].isna(), frequency, points["frequency"])),
        day_count=ints(np.where(named.isna(), day_count, named)),
        is_swap=ints(is_swap),
    )


class CurveSet:
    """Rows of the curves table, built into discount curves that are known by their number.

    `heads` has each one's currency, kind, name and date. Number NO_CURVE stands for none.
    """

    def __init__(self, points: pd.DataFrame, assumptions: Assumptions) -> None:
        points = points[points["held"].isna()]
        which, texts = pd.factorize(points["tenor"].to_numpy())
        tenors = [parse_tenor(text) for text in texts]
        points = points.assign(
            **{
                part: np.array([getattr(tenor, part) for tenor in tenors])[which]
                for part in ("years", "months", "days")
            }
        )
        self.points = points.sort_values([*_HEAD, "years"], ignore_index=True)
        quotes = _rate_quotes(self.points)
        self.curves = join_curves(flat_curves([0.0]), build_curves(quotes))
        self.is_built = is_built(self.curves)
        heads = self.points.loc[quotes.start[:-1], _HEAD]
        self.heads = heads.set_axis(np.arange(1, len(heads) + 1))  # Indexed by curve number.
        self.day = np.append(NO_DATE, days(heads["date"]))  # By curve number.
        self._first_point = quotes.start
        self._order = listed_names(assumptions.curve_order)

    @classmethod
    def covering(
        cls,
        reader: Reader,
        assumptions: Assumptions,
        quotes: pd.DataFrame,
        reach_days: int = CURVE_LIFE_DAYS,
    ) -> "CurveSet":
        """Every curve that quotes of these dates and currencies could use."""
        span: tuple[date | None, date | None] = (None, None)
        if len(quotes):
            span = (quotes["date"].min() - timedelta(reach_days), quotes["date"].max())
        currencies = quotes["currency"].dropna().unique()
        return cls(reader.rows(CURVES, None, *span, currency=currencies), assumptions)

    @classmethod
    def for_days(
        cls, reader: Reader, assumptions: Assumptions, wanted: Sequence[date], currencies: Any
    ) -> "CurveSet":
        """For scattered days: reads only each curve's last two dates up to each of them."""
        span = (min(wanted) - timedelta(CURVE_REACH_DAYS), max(wanted))
        heads = reader.counts(CURVES, _HEAD, *span, currency=currencies)
        needed: set[pd.Timestamp] = set()
        for _, dated in heads.sort_values("date").groupby(["currency", "kind", "name"])["date"]:
            after = np.searchsorted(days(dated), days(wanted), "right")
            for back in (1, 2):
                needed.update(dated.iloc[np.maximum(after - back, 0)])
        return cls(reader.rows(CURVES, date=needed, currency=currencies), assumptions)

    def knots(self) -> pd.DataFrame:
        """The points, with the time, zero rate and discount factor built from each."""
        years = self.curves.time[1:]
        logs = self.curves.log_discount[1:]
        return self.points.assign(
            years=years, zero_pct=-100 * logs / years, discount_factor=np.exp(logs)
        )

    @cached_property
    def _dated(self) -> dict[tuple[str, str], list[tuple[str, Ints, Ints]]]:
        """By currency and kind: each name, with its curves' days and numbers."""
        currency, kind, name = (self.heads[column].to_numpy() for column in _HEAD[:3])
        day = days(self.heads["date"])
        found = defaultdict(list)
        for begin, end in pairwise(group_starts(currency, kind, name)):
            numbers = np.arange(begin, end) + 1
            found[currency[begin], kind[begin]].append((name[begin], day[begin:end], numbers))
        return found

    def choose(
        self, day: Ints, currency: "pd.Series[Any]", kind: str, *, monthly: bool = False
    ) -> Ints:
        """The first name in the set order with a fresh curve; among the rest, the freshest.

        With `monthly`, only a curve that comes once a month counts, and is fresh for a month.
        """
        chosen = np.full(len(day), NO_CURVE)
        positions, currencies = pd.factorize(currency.to_numpy())
        for position, code in enumerate(currencies):
            curves = self._dated.get((code, kind))
            if not curves:
                continue
            rows = positions == position
            distinct, day_of_row = np.unique(day[rows], return_inverse=True)
            oldest = distinct - MONTHLY_GAP_DAYS[1] if monthly else oldest_fresh_day(distinct, code)
            best = np.full(len(distinct), NO_CURVE)
            best_score = np.full(len(distinct), np.inf)
            for name, curve_days, numbers in curves:
                latest = np.searchsorted(curve_days, distinct, side="right") - 1
                rank = place_in_order(name, self._order)
                score = rank * CURVE_REACH_DAYS + distinct - curve_days[latest]
                wins = (latest >= 0) & (curve_days[latest] >= oldest) & (score < best_score)
                if monthly:
                    gap = np.diff(curve_days, prepend=curve_days[0])[latest]
                    wins &= (gap >= MONTHLY_GAP_DAYS[0]) & (gap <= MONTHLY_GAP_DAYS[1])
                best[wins] = numbers[latest[wins]]
                best_score[wins] = score[wins]
            chosen[rows] = best[day_of_row]
        return chosen

    def _tenors(self, curve: int) -> Floats:
        return self._years[self._first_point[curve - 1] : self._first_point[curve]]

    @cached_property
    def _years(self) -> Floats:
        return floats(self.points["years"])

    def _gaps(self, curve: int, last_seen: dict[float, int]) -> Iterator[_Gap]:
        """`last_seen` has the last curve of its name with each tenor. The oldest donor is last."""
        tenors = self._tenors(curve)
        edges = np.concatenate(([0.0], tenors, [np.inf]))
        for tenor, donor in sorted(last_seen.items(), key=lambda seen: -seen[1]):
            near = _NEAR_END if tenor > tenors[-1] else _NEAR_TENOR
            if donor != curve and np.abs(tenors - tenor).min() > near * tenor:
                after = np.searchsorted(edges, tenor)
                yield _Gap(edges[after - 1], edges[after], donor)

    @cached_property
    def _lost_tenors(self) -> dict[int, list[_Gap]]:
        """By curve number, for the curves that have any."""
        found = {}
        for _, _, numbers in chain.from_iterable(self._dated.values()):
            last_seen: dict[float, int] = {}
            for curve in numbers.tolist():
                oldest = self.day[curve] - CURVE_LIFE_DAYS
                last_seen = {t: seen for t, seen in last_seen.items() if self.day[seen] >= oldest}
                last_seen |= dict.fromkeys(self._tenors(curve).tolist(), curve)
                if len(last_seen) > len(self._tenors(curve)):
                    found[curve] = list(self._gaps(curve, last_seen))
        return found

    def whole_at(self, curve: Ints, day: Ints, years: Floats) -> Ints:
        """In place of a curve that has lost the tenors at a maturity, a fresh one that had them."""
        chosen = curve.copy()
        for number, gaps in self._lost_tenors.items():
            rows = np.flatnonzero(curve == number)
            oldest = oldest_fresh_day(day[rows], str(self.heads.at[number, "currency"]))
            for shortest, longest, donor in gaps:
                is_inside = (years[rows] > shortest) & (years[rows] < longest)
                chosen[rows[is_inside & (self.day[donor] >= oldest)]] = donor
        return chosen

    def choose_either(self, day: Ints, currency: "pd.Series[Any]", first: str, second: str) -> Ints:
        """A curve of the first kind, or else of the second."""
        preferred = self.choose(day, currency, first)
        return np.where(preferred != NO_CURVE, preferred, self.choose(day, currency, second))

    def describe(self, curve: Ints) -> dict[str, np.ndarray]:
        """The result columns that name the curve used."""
        columns = {"curve": "kind", "curve_name": "name", "curve_date": "date"}
        heads = self.heads.reindex(np.arange(len(self.heads) + 1))
        return {name: heads[head].to_numpy()[curve] for name, head in columns.items()}
