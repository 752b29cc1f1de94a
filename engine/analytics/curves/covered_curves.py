"""A covered bond curve's stored spreads and hazards, by tenor and through time."""

from bisect import bisect_left
from datetime import date, timedelta
from typing import Any, NamedTuple

import pandas as pd

from db.frames import each_row
from db.reading import Reader
from db.schema.public import CURVE_SPREADS
from engine.analytics.curves.covered_spreads import with_hazards
from engine.analytics.quotes.market_days import last_full_day
from engine.analytics.spreads.levels import covered_curve_name

EARLIER = {
    "week": pd.DateOffset(weeks=1),
    "month": pd.DateOffset(months=1),
    "year": pd.DateOffset(years=1),
}
_MAX_SLIP = timedelta(6)  # An earlier curve may be this much older than it should.
_BENCHMARK_TENORS = ("2Y", "5Y", "10Y")
_HAZARD_COLUMNS = {
    "average": "hazard_pct",
    "forward": "forward_hazard_pct",
    "probability": "default_probability_pct",
}


class CoveredCurve(NamedTuple):
    currency: str
    name: str

    def __str__(self) -> str:
        return f"{self.currency}:{self.name}"

    @property
    def title(self) -> str:
        return covered_curve_name(self.currency, self.name)

    @property
    def where(self) -> dict[str, Any]:
        """The filter that finds its rows."""
        return self._asdict()


def covered_curves(reader: Reader, asof: date | None) -> list[CoveredCurve]:
    """The most recent first, and then the fullest."""
    found = reader.counts(CURVE_SPREADS, ["currency", "name"], last=asof)
    found = found.sort_values(["last_date", "rows"], ascending=False)
    return [CoveredCurve(row.currency, row.name) for row in each_row(found)]


def last_curve_day(reader: Reader, asof: date | None, curve: CoveredCurve) -> date | None:
    """No stray point sets it."""
    return last_full_day(reader, CURVE_SPREADS, asof, **curve.where)


def curve_shapes(reader: Reader, curve: CoveredCurve, day: date) -> pd.DataFrame:
    """Its points on that day and at each of EARLIER, whose name is in `ago`."""
    parts = [reader.rows(CURVE_SPREADS, date=day, **curve.where).assign(ago="")]
    for name, offset in EARLIER.items():
        wanted = (pd.Timestamp(day) - offset).date()
        found = reader.last_date(CURVE_SPREADS, wanted, **curve.where)
        if found and wanted - found <= _MAX_SLIP:
            parts.append(reader.rows(CURVE_SPREADS, date=found, **curve.where).assign(ago=name))
    shapes = pd.concat(parts, ignore_index=True)
    return shapes.sort_values(["date", "years"], ascending=[False, True])


def curve_changes(reader: Reader, curve: CoveredCurve, day: date) -> pd.DataFrame:
    """Its points on that day, with the change of each spread since each of EARLIER."""
    shapes = curve_shapes(reader, curve, day)
    latest = shapes[shapes["ago"] == ""].drop(columns="ago")
    for name in EARLIER:
        by_tenor = shapes[shapes["ago"] == name].set_index("tenor")["spread_bp"]
        before = latest["tenor"].map(by_tenor).astype(float)
        latest[f"change_{name}_bp"] = latest["spread_bp"] - before
    return latest


def benchmark_tenors(reader: Reader, curve: CoveredCurve, day: date) -> list[str]:
    """Those of two, five and ten years that it has on that day, or else its three shortest."""
    points = reader.rows(CURVE_SPREADS, date=day, **curve.where)
    tenors: list[str] = points.sort_values("years")["tenor"].tolist()
    return [tenor for tenor in _BENCHMARK_TENORS if tenor in tenors] or tenors[:3]


def spread_history(
    reader: Reader, curve: CoveredCurve, tenors: list[str], first: date, last: date
) -> pd.DataFrame:
    """The columns date, tenor, years and spread_bp, from the shortest tenor."""
    columns = ["date", "tenor", "years", "spread_bp"]
    rows = reader.rows(CURVE_SPREADS, columns, first, last, tenor=tenors, **curve.where)
    return rows.dropna().sort_values(["years", "date"])


def hazard_history(
    reader: Reader,
    curve: CoveredCurve,
    first: date,
    last: date,
    *,
    max_days: int,
    measure: str = "average",
    recovery_pct: float | None = None,
    as_changes: bool = False,
) -> pd.DataFrame | None:
    """The measure as `value`, in percent, by tenor and date; None if the period has no curve.

    The days are evenly spaced, and a stretch without a curve keeps its day, with blank values.
    A change is from the day before among them.
    """
    start = reader.first_date(CURVE_SPREADS, first, **curve.where)
    if start is None or start > last:
        return None
    weekdays = pd.bdate_range(start, last).date
    step = len(weekdays) // max_days + 1
    ends = sorted({last, *weekdays[::-step]})
    quoted = reader.dates_at(CURVE_SPREADS, ends, **curve.where)
    by_end = {ends[bisect_left(ends, day)]: day for day in quoted}
    days = pd.to_datetime([by_end.get(end, end) for end in ends])

    rows = reader.rows(CURVE_SPREADS, date=by_end.values(), **curve.where)
    rows = rows.sort_values(["date", "years"])
    if recovery_pct is not None:
        rows = with_hazards(rows, recovery_pct)
    tenors = rows.groupby("tenor")["years"].min().sort_values().index
    cells = pd.MultiIndex.from_product([tenors, days], names=["tenor", "date"])
    rows = rows.set_index(["tenor", "date"]).reindex(cells)
    value = rows[_HAZARD_COLUMNS[measure]]
    rows["value"] = value.groupby("tenor").diff() if as_changes else value
    return rows[["value", "spread_bp", "recovery_pct", "status"]].reset_index()
