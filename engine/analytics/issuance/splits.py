"""Totals and their splits, for the rows of one edition, market, measure and frequency."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.intake.tables.statistics import FLOWS, overlaps, slug
from engine.market.arrays import floats, ints
from engine.models.market_growth import concentration, fall_from_peak, growth

NOT_STATED = "not_stated"
_ROUNDING_PCT = 0.05


class _Stated(NamedTuple):
    value: float
    qualifier: str


class _Part(NamedTuple):
    value: float
    share_pct: float
    qualifier: str
    remark: str


_UNSTATED = _Stated(math.nan, "exact")
_SPLIT_COLUMNS = ["period", "step", "category", *_Part._fields]


def totals(rows: pd.DataFrame, unit: str) -> pd.DataFrame:
    """The totals in this unit, with growth on the period just before and the fall from the peak."""
    own = rows[rows["dimension"].isin(["total"]) & rows["unit"].isin([unit])]
    value = floats(own["value"])
    from_peak = 100 * fall_from_peak(value) if len(value) > 1 else np.nan
    return own.assign(growth_pct=100 * growth(ints(own["step"]), value), from_peak_pct=from_peak)


def _figures(rows: pd.DataFrame, is_wanted: Any) -> dict[tuple[str, int, str], _Stated]:
    """By period, step and category. They are few, and plain Python is far faster on few."""
    names = ("period", "step", "category", "value", "qualifier")
    columns = (np.asarray(rows[name])[is_wanted].tolist() for name in names)
    return {
        (period, step, category): _Stated(value, qualifier)
        for period, step, category, value, qualifier in zip(*columns, strict=True)
    }


def _part(amount: _Stated | None, share: _Stated | None, total: float) -> _Part:
    value = (amount or _UNSTATED).value
    share_pct = (share or _UNSTATED).value
    qualifier = (amount or share or _UNSTATED).qualifier
    if math.isnan(share_pct) and total > 0:
        share_pct = 100 * value / total
    if math.isnan(value) and not math.isnan(total):
        qualifier = "about" if qualifier == "exact" else qualifier
        return _Part(share_pct * total / 100, share_pct, qualifier, "amount from the stated share")
    return _Part(value, share_pct, qualifier, remark="")


def _remainder(parts: list[_Part], whole: _Stated | None) -> _Part | None:
    total, qualifier = whole or _UNSTATED
    value = total - math.fsum(part.value for part in parts if not math.isnan(part.value))
    shares = [part.share_pct for part in parts if not math.isnan(part.share_pct)]
    share_pct = 100 - math.fsum(shares) if shares or whole else math.nan
    if value <= 0 or not share_pct > _ROUNDING_PCT:
        return None
    is_exact = all(part.qualifier == "exact" for part in parts)
    return _Part(value, share_pct, qualifier if is_exact else "about", "the remainder")


def split(rows: pd.DataFrame, dimension: str, unit: str) -> pd.DataFrame:
    """Each category's amount and share by period, and the remainder as "not stated".

    A stated figure stands. The other is derived from it and the total, if there is one.
    """
    dimensions = np.asarray(rows["dimension"])
    units = np.asarray(rows["unit"])
    is_own = (dimensions == dimension) & ~np.asarray(overlaps(rows))
    amounts = _figures(rows, is_own & (units == unit))
    shares = _figures(rows, is_own & (units == "percent"))
    stated_totals = _figures(rows, (dimensions == "total") & (units == unit))
    whole = {(period, step): total for (period, step, _), total in stated_totals.items()}
    periods: dict[tuple[str, int], dict[str, _Part]] = {when: {} for when in whole}
    for key in sorted({*amounts, *shares}):
        period, step, category = key
        total = whole.get((period, step), _UNSTATED).value
        part = _part(amounts.get(key), shares.get(key), total)
        periods.setdefault((period, step), {})[category] = part
    table = []
    for when, parts in sorted(periods.items(), key=lambda period: period[0][1]):
        table += [(*when, category, *part) for category, part in parts.items()]
        if rest := _remainder(list(parts.values()), whole.get(when)):
            table.append((*when, NOT_STATED, *rest))
    return pd.DataFrame(table, columns=_SPLIT_COLUMNS)


def split_with_totals(rows: pd.DataFrame, dimension: str, unit: str) -> pd.DataFrame:
    """`split`, with the unit and each period's total. The dimension "total" is the total alone."""
    whole = totals(rows, unit)
    if dimension == "total":
        parts = whole[["period", "step", "value", "qualifier"]]
        parts = parts.assign(category="total", share_pct=100.0, remark="")
    else:
        parts = split(rows, dimension, unit)
    return parts.assign(unit=unit, total=parts["period"].map(whole.set_index("period")["value"]))


def named_parts(parts: pd.DataFrame) -> pd.DataFrame:
    """A split without its remainder or its total, however those are spelled."""
    return parts[~parts["category"].map(slug).isin([NOT_STATED, "total"])]


def concentration_by_period(parts: pd.DataFrame) -> dict[str, float]:
    """The sum of a split's squared shares (Herfindahl); NaN where they do not make up the whole."""
    by_period = named_parts(parts).groupby("period")["share_pct"]
    return {str(period): concentration(floats(shares) / 100) for period, shares in by_period}


def category_mix(parts: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Each category's latest row of `split_with_totals`, with its share of all periods.

    That share is its summed amount over the summed total of the periods that state both. Stocks
    cannot be summed over time, so they have none.
    """
    latest = parts.drop_duplicates("category", keep="last").set_index("category")
    sums = parts.dropna(subset=["value", "total"]).groupby("category")[["value", "total"]].sum()
    overall = 100 * sums["value"] / sums["total"].where(sums["total"] > 0)
    return latest.assign(overall_share_pct=overall if measure in FLOWS else np.nan).reset_index()
