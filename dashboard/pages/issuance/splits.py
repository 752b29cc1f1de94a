"""Totals and their splits, for the rows of one edition, market, measure and frequency."""

import math
from typing import Any

import numpy as np
import pandas as pd

from engine.intake.tables.statistics import overlaps
from engine.market.arrays import floats, ints
from engine.models.market_growth import fall_from_peak, growth

NOT_STATED = "not_stated"
_ROUNDING_PCT = 0.05
_SPLIT_COLUMNS = ["period", "step", "category", "value", "share_pct", "qualifier", "remark"]
Stated = tuple[float, str]  # A value and its qualifier.
_UNSTATED = (math.nan, "exact")


def totals(rows: pd.DataFrame, unit: str) -> pd.DataFrame:
    own = rows[rows["dimension"].isin(["total"]) & rows["unit"].isin([unit])]
    step, value = ints(own["step"]), floats(own["value"])
    from_peak = 100 * fall_from_peak(value) if len(value) > 1 else np.nan
    return own.assign(growth_pct=100 * growth(step, value), from_peak_pct=from_peak)


def _figures(rows: pd.DataFrame, is_wanted: Any) -> dict[tuple[str, int, str], Stated]:
    """By period, step and category. They are few, and plain Python is far faster on few."""
    names = ("period", "step", "category", "value", "qualifier")
    columns = (np.asarray(rows[name])[is_wanted].tolist() for name in names)
    return {row[:3]: row[3:] for row in zip(*columns, strict=True)}


def _part(amount: Stated | None, share: Stated | None, total: float) -> tuple[Any, ...]:
    value, share_pct = (one[0] if one else math.nan for one in (amount, share))
    qualifier, remark = (amount or share or _UNSTATED)[1], ""
    if math.isnan(share_pct) and total > 0:
        share_pct = 100 * value / total
    if math.isnan(value) and not math.isnan(total):
        value, remark = share_pct * total / 100, "amount from the stated share"
        qualifier = "about" if qualifier == "exact" else qualifier
    return value, share_pct, qualifier, remark


def _remainder(parts: list[tuple[Any, ...]], whole: Stated | None) -> tuple[Any, ...] | None:
    total, qualifier = whole or _UNSTATED
    values, shares = ([p[i] for p in parts if not math.isnan(p[i])] for i in (0, 1))
    value = total - math.fsum(values)
    share_pct = 100 - math.fsum(shares) if shares or whole else math.nan
    if value <= 0 or not share_pct > _ROUNDING_PCT:
        return None
    is_sound = all(part[2] == "exact" for part in parts)
    return value, share_pct, qualifier if is_sound else "about", "the remainder"


def split(rows: pd.DataFrame, dimension: str, unit: str) -> pd.DataFrame:
    """Each category's amount and share by period, and the remainder as "not stated".

    A stated figure stands. The other is derived from it and the total, if there is one.
    """
    dimensions, units = np.asarray(rows["dimension"]), np.asarray(rows["unit"])
    is_own = (dimensions == dimension) & ~np.asarray(overlaps(rows))
    amounts, shares = (_figures(rows, is_own & (units == one)) for one in (unit, "percent"))
    stated = _figures(rows, (dimensions == "total") & (units == unit))
    whole = {key[:2]: figure for key, figure in stated.items()}
    periods: dict[tuple[str, int], dict[str, tuple[Any, ...]]] = {when: {} for when in whole}
    for key in sorted({*amounts, *shares}):
        total = whole.get(key[:2], _UNSTATED)[0]
        periods.setdefault(key[:2], {})[key[2]] = _part(amounts.get(key), shares.get(key), total)
    table = []
    for when, parts in sorted(periods.items(), key=lambda period: period[0][1]):
        table += [(*when, category, *part) for category, part in parts.items()]
        if rest := _remainder(list(parts.values()), whole.get(when)):
            table.append((*when, NOT_STATED, *rest))
    return pd.DataFrame(table, columns=_SPLIT_COLUMNS)


def impairment_rates(rows: pd.DataFrame) -> pd.DataFrame:
    """For one edition and market: each year's impairments, over January's ratings outstanding."""
    counts = rows[(rows["dimension"] == "total") & (rows["unit"] == "count")]
    yearly = counts[(counts["measure"] == "impairments") & (counts["frequency"] == "year")]
    yearly = totals(yearly, "count")
    stock = counts[counts["measure"] == "ratings_outstanding"].set_index("period")["value"]
    january = (yearly["period"] + "-01").map(stock).astype(float)
    return yearly.assign(
        ratings_in_january=january, rate_pct=100 * yearly["value"] / january.where(january > 0)
    )
