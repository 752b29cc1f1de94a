"""Builds the stored curves, and chooses the one for each quote."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import CURVES
from engine.analytics.assumptions import Assumptions
from engine.market.arrays import Ints, days, floats, group_starts, ints
from engine.market.calendars import business_days_before
from engine.market.curves import BASES, RateQuotes, build_curves, flat_curves, is_built, join_curves
from engine.market.day_counts import DAY_COUNTS
from engine.market.tenors import parse_tenor

OLDEST_BUSINESS_DAYS = 5
CURVE_LIFE_DAYS = 14  # Calendar days that always cover those business days.
NO_CURVE = 0  # The book's first curve is a flat zero rate.
_HEAD = ["currency", "kind", "name", "date"]


def _rate_quotes(points: pd.DataFrame) -> RateQuotes:
    """Where a point names no convention, its market's usual one applies."""
    is_swap = (points["kind"] == "swap").to_numpy()
    currency, months = points["currency"], ints(points["months"])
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


class CurveBook:
    def __init__(self, points: pd.DataFrame, assumptions: Assumptions) -> None:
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
        self._order = [
            name.strip().casefold() for name in assumptions.curve_order.split(",") if name
        ]

    @classmethod
    def covering(
        cls, reader: Reader, assumptions: Assumptions, quotes: pd.DataFrame
    ) -> "CurveBook":
        """Every curve that quotes of these dates and currencies could use."""
        span: tuple[date | None, date | None] = (None, None)
        if len(quotes):
            span = (quotes["date"].min() - timedelta(CURVE_LIFE_DAYS), quotes["date"].max())
        currencies = quotes["currency"].dropna().unique()
        return cls(reader.rows(CURVES, None, *span, currency=currencies), assumptions)

    @classmethod
    def for_days(
        cls, reader: Reader, assumptions: Assumptions, wanted: Sequence[date], currencies: Any
    ) -> "CurveBook":
        """For scattered days: reads only each curve's latest date up to each of them."""
        span = (min(wanted) - timedelta(CURVE_LIFE_DAYS), max(wanted))
        heads = reader.counts(CURVES, _HEAD, *span, currency=currencies)
        needed = {
            day
            for _, dated in heads.sort_values("date").groupby(_HEAD[:3])["date"]
            for day in dated.iloc[
                np.maximum(np.searchsorted(days(dated), days(wanted), "right") - 1, 0)
            ]
        }
        return cls(reader.rows(CURVES, date=needed, currency=currencies), assumptions)

    def knots(self) -> pd.DataFrame:
        """The points, with the time, zero rate and discount factor built from each."""
        years, logs = self.curves.time[1:], self.curves.log_discount[1:]
        return self.points.assign(
            years=years, zero_pct=-100 * logs / years, discount_factor=np.exp(logs)
        )

    @cached_property
    def _dated(self) -> dict[tuple[str, str], list[tuple[str, Ints, Ints]]]:
        """By currency and kind: each name, with its curves' days and numbers."""
        currency, kind, name = (self.heads[column].to_numpy() for column in _HEAD[:3])
        day, found = days(self.heads["date"]), defaultdict(list)
        for begin, end in pairwise(group_starts(currency, kind, name)):
            numbers = np.arange(begin, end) + 1
            found[currency[begin], kind[begin]].append((name[begin], day[begin:end], numbers))
        return found

    def choose(self, day: Ints, currency: "pd.Series[Any]", kind: str) -> Ints:
        """The first name in the set order with a fresh curve; among the rest, the freshest."""
        chosen, (codes, quoted) = np.full(len(day), NO_CURVE), pd.factorize(currency.to_numpy())
        for position, code in enumerate(quoted):
            if not (curves := self._dated.get((code, kind))):
                continue
            rows = codes == position
            distinct, back = np.unique(day[rows], return_inverse=True)
            oldest = business_days_before(distinct, OLDEST_BUSINESS_DAYS, code == "USD")
            best, best_score = np.full(len(distinct), NO_CURVE), np.full(len(distinct), np.inf)
            for name, curve_days, numbers in curves:
                latest = np.searchsorted(curve_days, distinct, side="right") - 1
                rank = [*self._order, name.casefold()].index(name.casefold())
                score = rank * CURVE_LIFE_DAYS * 2 + distinct - curve_days[latest]
                wins = (latest >= 0) & (curve_days[latest] >= oldest) & (score < best_score)
                best[wins], best_score[wins] = numbers[latest[wins]], score[wins]
            chosen[rows] = best[back]
        return chosen

    def choose_either(self, day: Ints, currency: "pd.Series[Any]", first: str, second: str) -> Ints:
        preferred = self.choose(day, currency, first)
        return np.where(preferred != NO_CURVE, preferred, self.choose(day, currency, second))

    def describe(self, curve: Ints) -> dict[str, np.ndarray]:
        """The result columns that name the curve used."""
        columns = {"curve": "kind", "curve_name": "name", "curve_date": "date"}
        heads = self.heads.reindex(np.arange(len(self.heads) + 1))
        return {name: heads[head].to_numpy()[curve] for name, head in columns.items()}
