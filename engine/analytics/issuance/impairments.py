"""Impairments, set against the ratings that were outstanding at the start of the year."""

from typing import Any

import pandas as pd

from engine.analytics.issuance.splits import named_parts, totals
from engine.analytics.issuance.statistics import newest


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


def newest_impairment_rates(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each market that has any, the years with a rate in its newest edition."""
    counts = rows[rows["measure"].isin(["impairments", "ratings_outstanding"])]
    by_market = {
        str(market): impairment_rates(own).dropna(subset="rate_pct")
        for market, own in newest(counts, ["market"]).groupby("market")
    }
    return {market: rates for market, rates in by_market.items() if len(rates)}


def latest_impairment_rate(rows: pd.DataFrame, market: str) -> "pd.Series[Any] | None":
    """The latest year of this market or, if it has none, of the last market that has."""
    by_market = newest_impairment_rates(rows[rows["frequency"] != "span"])
    if not by_market:
        return None
    return by_market[market if market in by_market else max(by_market)].iloc[-1]


def january_ratings(rows: pd.DataFrame) -> pd.DataFrame:
    """The ratings outstanding each January, under the year's name."""
    is_january = (rows["frequency"] == "month") & rows["period"].str.endswith("-01")
    rows = rows[(rows["measure"] == "ratings_outstanding") & is_january]
    return rows.assign(period=rows["period"].str[:4], step=rows["step"] // 12)


def sector_excess(impairments: pd.DataFrame, ratings: pd.DataFrame) -> pd.DataFrame:
    """A sector's share of a year's impairments, over its share of January's ratings.

    Both arguments are splits by sector. Above 1, the sector failed more often than the market.
    """
    shares = ratings[["period", "category", "share_pct"]]
    both = impairments.merge(shares.rename(columns={"share_pct": "ratings_share_pct"}))
    both = named_parts(both[both["ratings_share_pct"] > 0])
    both = both.assign(excess=both["share_pct"] / both["ratings_share_pct"])
    return both.sort_values(["period", "excess"], ascending=False)
