"""Shifts in a market's volume and mix, for the alert rules and the Issuance page alike.

`year_on_year` defines both. The other functions choose the figures that it is given.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, Literal, NamedTuple

import pandas as pd

from db.frames import each_row
from db.reading import Reader
from db.schema.public import MARKET_STATISTICS
from engine.analytics.issuance.impairments import newest_impairment_rates
from engine.analytics.issuance.splits import NOT_STATED, split_with_totals
from engine.analytics.issuance.statistics import MONTHS, newest
from engine.intake.tables.statistics import overlaps
from engine.market.arrays import days
from engine.market.periods import parse_period

_WATCHED = ("issuance", "outstanding", "impairments", "new_ratings", "holdings")
_PREFERRED_MONTHS = (3, 12, 1)  # Quarters first: years are late, and months are noisy.
_RELEASE = ["provider", "vintage", "unit", "months"]


def year_on_year(figures: pd.DataFrame, series: Sequence[str]) -> pd.DataFrame:
    """Each figure against that of the same `series` and period a year earlier.

        growth_pct       = 100 · (total / total_before - 1), from a positive base
        mix_shift_points = 100 · (share - share_before)

    `figures` has `month` (the period's first, as a running count), `total`, and `share` as a
    fraction. A figure without one a year earlier is left out.
    """
    earlier = figures[[*series, "total", "share"]].assign(month=figures["month"] + 12)
    both = figures.merge(earlier, on=[*series, "month"], suffixes=("", "_before"))
    base = both["total_before"].where(both["total_before"] > 0)
    return both.assign(
        growth_pct=100 * (both["total"] / base - 1),
        mix_shift_points=100 * (both["share"] - both["share_before"]),
    )


def issuance_shifts(reader: Reader, today: date, **where: Any) -> pd.DataFrame:
    """Stored amounts of issuance, totals and categories alike, through `year_on_year`.

    A market has one answer for each `day` on which a period ends: one frequency and unit, from
    the newest vintage. Suspect figures and stated percentages are left out.
    """
    rows = reader.rows(MARKET_STATISTICS, measure="issuance", status="ok", **where)
    rows = rows[(rows["period_start"] == rows["period_end"]) & (rows["unit"] != "percent")]
    if rows.empty:
        return rows
    rows = rows[~overlaps(rows)]
    periods = [parse_period(text) for text in rows["period_start"]]
    rows = rows.assign(
        months=[period.months for period in periods],
        month=[period.first_month for period in periods],
        day=days([period.last_day for period in periods]),
        market=rows["region"] + ":" + rows["product"],
    )
    whole = ["market", *_RELEASE, "month"]
    totals = rows.loc[rows["dimension"] == "total", [*whole, "value"]]
    rows = rows.merge(totals.rename(columns={"value": "total"}), on=whole)
    rows = rows.assign(share=rows["value"] / rows["total"].where(rows["total"] > 0))
    rows = year_on_year(rows, ["market", *_RELEASE, "dimension", "category"])
    rows = rows[(rows["total_before"] > 0) & (rows["day"] <= days([today])[0])]

    rows = rows.assign(preference=rows["months"].map(_PREFERRED_MONTHS.index))
    rows = rows.sort_values(["preference", "vintage", "unit"], ascending=[True, False, False])
    chosen = rows.drop_duplicates(["market", "day"])[["market", "day", *_RELEASE]]
    found: pd.DataFrame = rows.merge(chosen)
    return found.sort_values(["market", "day"], kind="stable")


class Thresholds(NamedTuple):
    growth_pct: float
    mix_shift_points: float
    impairment_rate_pct: float


class Standout(NamedTuple):
    kind: Literal["growth", "mix_shift", "impairment_rate"]
    size: float  # In the unit of its threshold.
    series: Any  # A row with the market, measure, dimension, frequency, edition and origin.
    figure: Any  # The row that stands out.


def _split_shifts(rows: pd.DataFrame, series: Any, unit: str) -> pd.DataFrame:
    parts = split_with_totals(rows, series.dimension, unit)
    parts = parts[parts["category"] != NOT_STATED]
    month = parts["step"] * MONTHS[series.frequency]
    return year_on_year(parts.assign(month=month, share=parts["share_pct"] / 100), ["category"])


def _large_shifts(rows: pd.DataFrame, thresholds: Thresholds) -> Iterator[Standout]:
    by_edition = dict(iter(rows.groupby(["market", "measure", "edition"])))
    by = ["market", "measure", "dimension"]
    for _, own in newest(rows, by).groupby(by):
        series = each_row(own.head(1))[0]
        whole = by_edition[series.market, series.measure, series.edition]
        units = whole.loc[whole["unit"] != "percent", "unit"].value_counts().index.tolist()
        if series.dimension == "total":
            for unit in units:
                shifts = _split_shifts(whole, series, unit)
                for row in each_row(shifts[shifts["growth_pct"].abs() >= thresholds.growth_pct]):
                    yield Standout("growth", row.growth_pct, series, row)
        else:
            shifts = _split_shifts(whole, series, units[0] if units else "count")
            is_large = shifts["mix_shift_points"].abs() >= thresholds.mix_shift_points
            for row in each_row(shifts[is_large]):
                yield Standout("mix_shift", row.mix_shift_points, series, row)


def standouts(rows: pd.DataFrame, frequency: str, thresholds: Thresholds) -> Iterator[Standout]:
    """Every shift and impairment rate at this frequency that reaches its threshold.

    `rows` are statistics of one origin. Each split is judged in the newest edition that has it.
    """
    is_watched = rows["measure"].isin(_WATCHED) & (rows["frequency"] == frequency)
    yield from _large_shifts(rows[is_watched], thresholds)
    if frequency == "year":
        for rates in newest_impairment_rates(rows).values():
            for row in each_row(rates[rates["rate_pct"] >= thresholds.impairment_rate_pct]):
                yield Standout("impairment_rate", row.rate_pct, row, row)
