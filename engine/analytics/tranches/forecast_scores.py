"""How well the forecasts of tranche quotes have done."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.analytics.tranches.forecasts import ASSETS, NO_CHANGE
from engine.market.arrays import floats
from engine.models.tranches import forecasts


class TrackRecord(NamedTuple):
    """Of one model, over all tranches. Errors are relative to assuming no change."""

    tranches: int
    wins: int  # Tranches on which it beats no change.
    mean_error: float
    covered_pct: float  # Of outcomes, by the 90% bands.
    days: int
    has_asset_benchmark: bool
    asset_benchmark_error: float


def score_forecasts(rows: pd.DataFrame) -> pd.DataFrame:
    """Of `rolling_forecasts`, for each tranche and model. Errors are root mean squares.

    `against_no_change` is the error over that of assuming no change on the same days.
    """
    rows = rows.dropna(subset="actual")
    found = []
    for (attach, detach, unit), tranche in rows.groupby(["attach_pct", "detach_pct", "unit"]):
        naive = tranche[tranche["model"] == NO_CHANGE].set_index("date")["forecast"]
        is_near_zero = unit != "bp" and tranche["actual"].abs().min() < 1
        tranche = tranche.assign(naive=tranche["date"].map(naive))
        numbers = floats(tranche[["actual", "forecast", "naive", "low", "high"]])
        codes, models = pd.factorize(tranche["model"])
        for code, model in enumerate(models):
            actual, forecast, unchanged, low, high = numbers[codes == code].T
            score = forecasts.score(forecast, actual)
            naive_error = np.sqrt(np.mean((unchanged - actual) ** 2))
            ratio = score.absolute_error / naive_error if naive_error > 1e-6 else np.nan
            covered = np.nan if np.isnan(low).any() else np.mean((low <= actual) & (actual <= high))
            found.append(
                {
                    "attach_pct": attach,
                    "detach_pct": detach,
                    "model": model,
                    "days": len(actual),
                    "relative_error_pct": np.nan if is_near_zero else 100 * score.relative_error,
                    "error": score.absolute_error,
                    "unit": unit,
                    "against_no_change": ratio,
                    "covered_pct": 100 * covered,
                    "intercept": score.intercept,
                    "slope": score.slope,
                    "p_unbiased": score.p_unbiased,
                }
            )
    return pd.DataFrame(found)


def track_record(scores: pd.DataFrame, model: str) -> TrackRecord | None:
    """From `score_forecasts`. None until one of the model's forecasts has met its outcome."""
    if scores.empty:
        return None
    own = scores[scores["model"] == model]
    if own.empty:
        return None
    assets = scores.loc[scores["model"] == ASSETS, "against_no_change"]
    return TrackRecord(
        tranches=len(own),
        wins=(own["against_no_change"] < 1).sum(),
        mean_error=own["against_no_change"].mean(),
        covered_pct=own["covered_pct"].mean(),
        days=own["days"].max(),
        has_asset_benchmark=not assets.empty,
        asset_benchmark_error=assets.mean(),
    )
