"""Totals and their splits, for the rows of one edition, market, measure and frequency."""

import numpy as np
import pandas as pd

from engine.intake.tables.statistics import overlaps
from engine.market.arrays import floats, ints
from engine.models.market_growth import fall_from_peak, growth

NOT_STATED = "not_stated"
_ROUNDING_PCT = 0.05
_SPLIT_COLUMNS = ["period", "step", "category", "value", "share_pct", "qualifier", "remark"]


def totals(rows: pd.DataFrame, unit: str) -> pd.DataFrame:
    own = rows[(rows["dimension"] == "total") & (rows["unit"] == unit)]
    step, value = ints(own["step"]), floats(own["value"])
    from_peak = 100 * fall_from_peak(value) if len(value) > 1 else np.nan
    return own.assign(growth_pct=100 * growth(step, value), from_peak_pct=from_peak)


def split(rows: pd.DataFrame, dimension: str, unit: str) -> pd.DataFrame:
    """Each category's amount and share by period, and the remainder as "not stated".

    A stated figure stands. The other is derived from it and the total, if there is one.
    """
    whole = totals(rows, unit).set_index(["period", "step"])
    own = rows[(rows["dimension"] == dimension) & ~overlaps(rows)]
    own = own.set_index(["period", "step", "category"])
    amounts, shares = (own[own["unit"] == one] for one in (unit, "percent"))
    parts = pd.DataFrame({"value": amounts["value"], "share_pct": shares["value"]})
    parts["qualifier"] = amounts["qualifier"].combine_first(shares["qualifier"])
    parts = parts.reset_index().join(whole["value"].rename("total"), on=["period", "step"])
    is_derived = parts["value"].isna() & parts["total"].notna()
    parts = parts.assign(
        value=parts["value"].fillna(parts["share_pct"] * parts["total"] / 100),
        share_pct=parts["share_pct"].fillna(
            100 * parts["value"] / parts["total"].where(parts["total"] > 0)
        ),
        qualifier=parts["qualifier"].mask(is_derived & (parts["qualifier"] == "exact"), "about"),
        remark=np.where(is_derived, "amount from the stated share", ""),
    )
    stated = parts.groupby(["period", "step"])[["value", "share_pct"]].sum(min_count=1)
    stated = stated.reindex(stated.index.union(whole.index))
    stated.loc[whole.index] = stated.loc[whole.index].fillna(0)
    is_sound = (parts["qualifier"] == "exact").groupby([parts["period"], parts["step"]]).all()
    rest = pd.DataFrame(
        {"value": whole["value"] - stated["value"], "share_pct": 100 - stated["share_pct"]}
    ).assign(category=NOT_STATED, remark="the remainder")
    rest["qualifier"] = (
        whole["qualifier"]
        .reindex(rest.index, fill_value="exact")
        .where(is_sound.reindex(rest.index, fill_value=True), "about")
    )
    rest = rest[(rest["share_pct"] > _ROUNDING_PCT) & ~(rest["value"] <= 0)].reset_index()
    both = pd.concat([parts, rest], ignore_index=True)
    return both.sort_values("step", kind="stable", ignore_index=True)[_SPLIT_COLUMNS]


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
