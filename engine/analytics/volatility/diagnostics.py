"""Is a spread stale, fat-tailed, autocorrelated, mean-reverting?"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from engine.analytics.volatility.rates import Observed
from engine.analytics.volatility.samples import EstimationError, SpreadSample
from engine.models.volatility import diagnostics
from engine.models.volatility.johnson import normalise

_MIN_QUOTES = 20
_CORRELOGRAM_LAGS = 36


def series_diagnostics(series: Iterable[Observed]) -> pd.DataFrame:
    """A row for each series: its moments, its reversion, and each test with its `_p` value.

    The half-life is in periods. A series with the status "too_few_moves" has no more than its
    count and mean.
    """
    return pd.DataFrame(map(_row, series))


def _row(one: Observed) -> dict[str, Any]:
    sample = one.sample
    x = sample.x
    change = np.diff(x)
    row = {"series": sample.label, "quotes": len(x), "mean_bp": sample.spread.mean()}
    if len(x) < _MIN_QUOTES or not change.any():
        return row | {"status": "too_few_moves"}
    shape = diagnostics.shape(change)
    reversion = diagnostics.mean_reversion(x)
    tests = {
        "jarque_bera": diagnostics.jarque_bera(shape),
        "doornik_hansen": diagnostics.doornik_hansen(shape),
        "ljung_box": diagnostics.ljung_box(change, 10),
        "adf": diagnostics.dickey_fuller(x),
        "pp": diagnostics.phillips_perron(x),
        "adf_change": diagnostics.dickey_fuller(change),
        "pp_change": diagnostics.phillips_perron(change),
    }
    if one.rate is not None:
        tests["engle_granger"] = diagnostics.engle_granger(x, one.rate)
    with np.errstate(over="ignore"):
        level = np.exp(reversion.level) if sample.in_logs else reversion.level
    return row | {
        "sd_bp": sample.spread.std(),
        "low_bp": sample.spread.min(),
        "high_bp": sample.spread.max(),
        "level_skew": diagnostics.shape(x).skew,
        "level_kurtosis": diagnostics.shape(x).kurtosis,
        "unit": sample.unit,
        "change_mean": sample.scale * change.mean(),
        "change_sd": sample.scale * change.std(ddof=1),
        "zero_pct": 100 * np.mean(change == 0),
        "skew": shape.skew,
        "kurtosis": shape.kurtosis,
        "gamma": reversion.gamma,
        "gamma_t": reversion.t,
        "half_life": reversion.half_life,
        "long_run_bp": level if np.isfinite(level) else np.nan,
        **{name: test.value for name, test in tests.items()},
        **{f"{name}_p": test.p for name, test in tests.items()},
        "rate": one.rate_note,
        "status": "ok",
    }


def _require_moves(sample: SpreadSample) -> None:
    if len(sample.x) < _MIN_QUOTES or not np.ptp(sample.x):
        raise EstimationError(f"{sample.label} needs {_MIN_QUOTES} quotes, not all the same.")


def correlogram(sample: SpreadSample) -> pd.DataFrame:
    """Autocorrelations by lag. Those beyond `band`, 2 / √changes, are unlikely to be chance."""
    _require_moves(sample)
    change = np.diff(sample.x)
    lags = min(_CORRELOGRAM_LAGS, len(change) // 2)
    return pd.DataFrame(
        {
            "series": sample.label,
            "lag": range(1, lags + 1),
            "level": diagnostics.autocorrelations(sample.x, lags),
            "change": diagnostics.autocorrelations(change, lags),
            "squared_change": diagnostics.autocorrelations(change**2, lags),
            "band": 2 / np.sqrt(len(change)),
        }
    )


def normal_quantiles(sample: SpreadSample) -> pd.DataFrame:
    """A Q-Q plot's points, in standard deviations: the sorted changes against normal quantiles.

    `johnson` is the same after Johnson's transformation, and blank where ties allow none.
    """
    _require_moves(sample)
    change = np.sort(np.diff(sample.x))
    if not np.ptp(change):
        raise EstimationError("The spread changes by the same amount every period.")
    johnson, transformed = normalise(change) or (None, np.nan)
    return pd.DataFrame(
        {
            "series": sample.label,
            "normal": ndtri((np.arange(len(change)) + 0.5) / len(change)),
            "change": (change - change.mean()) / change.std(),
            "johnson": (transformed - change.mean()) / change.std(),
            "family": johnson.family if johnson else "",
        }
    )
