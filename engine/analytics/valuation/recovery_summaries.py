"""Rankings and summaries of loss rates. The rows have each issuer's `name` and `country` too."""

import numpy as np
import pandas as pd

from engine.analytics.valuation.loss_rates import with_recovery

_SENIOR_RECOVERIES_PCT = np.arange(0, 81, 10)


def rank_by_protection(
    today: pd.DataFrame, weekly: pd.DataFrame, senior_recovery_pct: float
) -> pd.DataFrame:
    """One day's implied recoveries, highest loss ratio first, beside each issuer's past ratios."""
    past = weekly.groupby("issuer_id")["ratio"]
    history = pd.DataFrame(
        {
            "median_ratio": past.median(),
            "weeks": past.size(),
            "blank_weeks": past.size() - past.count(),
        }
    )
    rows = with_recovery(today, senior_recovery_pct).join(history, on="issuer_id")
    return rows.sort_values(["ratio", "name"], ascending=[False, True])


def median_ratios(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    """For each date and each value of the column `by`, here `line`: the median loss ratio."""
    groups = rows.assign(line=rows[by]).groupby(["line", "date"])
    return groups["ratio"].agg(ratio="median", issuers="count").reset_index()


def covered_wider_than_senior(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows in which the covered loss rate is the higher, latest first."""
    return rows[rows["covered_bp"] > rows["senior_bp"]].sort_values("date", ascending=False)


def recovery_sensitivity(ratios: dict[str, float]) -> pd.DataFrame:
    """For each named ratio that is known: covered recovery = 1 - ratio · (1 - senior recovery)."""
    rows = [
        (name, senior, 100 - ratio * (100 - senior))
        for name, ratio in ratios.items()
        if pd.notna(ratio)
        for senior in _SENIOR_RECOVERIES_PCT
    ]
    return pd.DataFrame(rows, columns=["line", "senior_recovery_pct", "covered_recovery_pct"])


def loss_rate_statistics(rows: pd.DataFrame) -> pd.DataFrame:
    """The mean, median, range and standard deviation of both loss rates and of their ratio."""
    return pd.DataFrame(
        {"measure": measure, "blank_days": rows[measure].isna().sum()}
        | rows[measure].dropna().agg(["mean", "median", "min", "max", "std"]).to_dict()
        for measure in ("covered_bp", "senior_bp", "ratio")
    )


def best_quoted_issuers(weekly: pd.DataFrame) -> list[int]:
    """Three each from the two countries with the most ratios, or six if there is one country."""
    counts = weekly.groupby(["country", "issuer_id"])["ratio"].count().reset_index()
    by_country = counts.sort_values("ratio", ascending=False, kind="stable").groupby("country")
    best = by_country.head(3 if by_country.ngroups > 1 else 6)
    countries = best.groupby("country")["ratio"].sum().nlargest(2).index
    return sorted(best["issuer_id"][best["country"].isin(countries)].tolist())
