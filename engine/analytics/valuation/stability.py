"""Is an issuer's covered loss rate a fixed multiple of its senior one?

Both functions take daily rows of `loss_rates` with the issuer's `name`.
"""

from collections.abc import Iterator
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from engine.analytics.valuation.drivers import MIN_DAYS
from engine.market.arrays import floats
from engine.models.valuation import recovery

# The ratio of the two means, the mean or median of the daily ratios, or one.
Multiple = Literal["means", "mean", "median", "one"]
_SIGNIFICANCE = 0.05


def critical_value(multiple: Multiple) -> float:
    """The size of partial sum beyond which the multiple is rejected at 5%."""
    return recovery.BRIDGE_5_PCT if multiple == "means" else recovery.BROWNIAN_5_PCT


def constancy_tests(daily: pd.DataFrame) -> pd.DataFrame:
    """A row for each issuer and each Multiple, which is named in `against`."""
    return pd.DataFrame(
        {"name": name, "days": len(own), "against": multiple} | _test(own, multiple)[0]
        for name, own in _by_issuer(daily)
        for multiple in get_args(Multiple)
    )


def partial_sums(daily: pd.DataFrame, multiple: Multiple) -> pd.DataFrame:
    """The scaled running sum of covered less the multiple of senior, where it can be tested."""
    paths = []
    for _, own in _by_issuer(daily):
        _, test = _test(own, multiple)
        if test is not None:
            paths.append(own[["date", "name"]].assign(partial_sum=test.path))
    return pd.concat(paths, ignore_index=True) if paths else pd.DataFrame()


def _by_issuer(daily: pd.DataFrame) -> Iterator[tuple[Any, pd.DataFrame]]:
    return iter(daily.dropna(subset=["covered_bp", "senior_bp"]).groupby("name"))


def _test(
    days: pd.DataFrame, multiple: Multiple
) -> tuple[dict[str, Any], recovery.Constancy | None]:
    """One issuer's row of results, and the test if it could be made."""
    covered = floats(days["covered_bp"])
    senior = floats(days["senior_bp"])
    ratios = days["ratio"].dropna()
    is_thin = senior.mean() < recovery.LEAST_SENIOR_BP
    value = {
        "means": np.nan if is_thin else covered.mean() / senior.mean(),
        "mean": ratios.mean(),
        "median": ratios.median(),
        "one": 1.0,
    }[multiple]
    row: dict[str, Any] = {"multiple": value}
    if len(days) <= MIN_DAYS:
        return row | {"status": "few_changes"}, None
    if pd.isna(value):
        return row | {"status": "thin_senior" if is_thin else "negative_loss"}, None

    test = recovery.constancy(covered, senior, None if multiple == "means" else value)
    row |= {"z": test.z, "p_value": test.p_value, "rho": test.rho}
    if pd.isna(test.z):
        return row | {"verdict": "exact", "status": "no_variation"}, None
    row["verdict"] = "rejected" if test.p_value < _SIGNIFICANCE else "not rejected"
    row["status"] = "persistence_capped" if test.rho > recovery.MOST_PERSISTENCE else "ok"
    return row, test
