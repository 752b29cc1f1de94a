"""A spread's GARCH fit, and the figures that come from it.

Volatilities are one standard deviation of a period's change, in the sample's unit.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.analytics.volatility.rates import Observed
from engine.analytics.volatility.samples import EstimationError
from engine.models.volatility import diagnostics
from engine.models.volatility.garch import Garch, fit_garch, make_rows
from engine.models.volatility.regression import Unfit, chi_square

_LJUNG_BOX_LAGS = 10
_SIGNIFICANCE = 0.05


class VolatilityFit(NamedTuple):
    observed: Observed
    garch: Garch


def fit_volatility(
    observed: Observed,
    *,
    order: int = 1,
    student: bool = False,
    rate_changes: bool = False,
    causal: bool = True,
) -> VolatilityFit:
    """The model of `engine.models.volatility.garch`, which explains the options."""
    sample = observed.sample
    rows = make_rows(sample.x, observed.rate, order, rate_changes=rate_changes, causal=causal)
    try:
        return VolatilityFit(observed, fit_garch(rows, student=student))
    except Unfit as error:
        raise EstimationError(f"{sample.label}: {error}") from error


class Forecast(NamedTuple):
    spread_bp: float  # The last.
    volatility: float  # Of the period to come.
    volatility_bp: float
    over_median: float  # As a multiple of the median volatility.
    share_below: float  # Of the periods that had a lower volatility.
    persistence: float
    is_integrated: bool
    half_life: float  # Of a shock to the variance, in periods.
    asymmetry: float  # A tightening's effect on the variance over an equal widening's.
    asymmetry_p: float
    changes: int
    zero_share: float
    has_converged: bool
    has_standard_errors: bool


def volatility_forecast(fit: VolatilityFit) -> Forecast:
    """The next period's volatility, how it compares with the past, and how far to trust it."""
    sample = fit.observed.sample
    garch = fit.garch
    path = sample.scale * np.sqrt(garch.variance)
    volatility = path[-1]
    spread_bp = sample.spread.iloc[-1]
    return Forecast(
        spread_bp=spread_bp,
        volatility=volatility,
        volatility_bp=volatility * spread_bp / 100 if sample.in_logs else volatility,
        over_median=volatility / np.median(path),
        share_below=np.mean(path[:-1] < volatility),
        persistence=garch.persistence,
        is_integrated=garch.is_integrated,
        half_life=np.log(0.5) / np.log(garch.persistence) if 0 < garch.persistence < 1 else 0.0,
        asymmetry=garch.asymmetry,
        asymmetry_p=garch.test(b2=1).p,
        changes=len(garch.error),
        zero_share=np.mean(np.diff(sample.x) == 0),
        has_converged=garch.has_converged,
        has_standard_errors=not np.isnan(garch.covariance).all(),
    )


def volatility_path(fit: VolatilityFit) -> pd.DataFrame:
    """Each period's change beside the volatility that the model gave it."""
    sample = fit.observed.sample
    count = len(fit.garch.error)
    return pd.DataFrame(
        {
            "date": sample.spread.index[-count:],
            "change": sample.scale * np.diff(sample.x)[-count:],
            "volatility": sample.scale * np.sqrt(fit.garch.variance[:-1]),
            "unit": sample.unit,
        }
    )


def news_impact_curve(fit: VolatilityFit) -> pd.DataFrame:
    """The next volatility had the last shock been another, within four standard deviations."""
    sample = fit.observed.sample
    shock = np.linspace(-4, 4, 81) * fit.garch.error.std()
    return pd.DataFrame(
        {
            "shock": sample.scale * shock,
            "volatility": sample.scale * np.sqrt(fit.garch.news_impact(shock)),
            "unit": sample.unit,
        }
    )


def garch_coefficients(fit: VolatilityFit) -> pd.DataFrame:
    """Each term's estimate, standard error, t-statistic and two-sided p-value."""
    garch = fit.garch
    standard_error = np.sqrt(np.diag(garch.covariance))
    rows = pd.DataFrame({"term": garch.names, "estimate": garch.estimate, "error": standard_error})
    # Zero is no meaningful value for these.
    t = (rows["estimate"] / rows["error"]).where(~rows["term"].isin(["w0", "nu"]))
    return rows.assign(t=t, p=[chi_square(value**2, 1).p for value in t])


def garch_checks(fit: VolatilityFit) -> pd.DataFrame:
    """Claims about the coefficients and the standardised residuals, each tested at 5%.

    The last row is the log-likelihood.
    """
    garch = fit.garch
    variance = garch.variance[:-1]
    z = garch.error / np.sqrt(variance)
    tests = {}
    for up, down in (("a11", "a12"), ("a21", "a22")):
        if up in garch.names and down in garch.names:
            tests[f"Reversion is symmetric: {up} = {down}"] = garch.test(**{up: 1, down: -1})
            tests[f"No net reversion: {up} + {down} = 0"] = garch.test(**{up: 1, down: 1})
    lags = _LJUNG_BOX_LAGS
    tests |= {
        f"No autocorrelation is left (Ljung-Box, {lags})": diagnostics.ljung_box(z, lags),
        "No clustering is left (Ljung-Box on squares)": diagnostics.ljung_box(z**2, lags),
        "Residuals are normal (Jarque-Bera)": diagnostics.jarque_bera(diagnostics.shape(z)),
    }
    causes = ("sign", "tightening's size", "widening's size")
    for cause, t in zip(causes, diagnostics.sign_biases(garch.error, variance), strict=True):
        tests[f"No bias by a {cause} (Engle-Ng)"] = chi_square(t**2, 1)._replace(value=t)
    rows = pd.DataFrame(
        [{"claim": claim, "value": test.value, "p": test.p} for claim, test in tests.items()]
    )
    rows["verdict"] = np.select(
        [rows["p"] < _SIGNIFICANCE, rows["p"] >= _SIGNIFICANCE], ["rejected", "stands"], "untested"
    )
    likelihood = pd.DataFrame({"claim": ["Log-likelihood"], "value": [garch.log_likelihood]})
    return pd.concat([rows, likelihood], ignore_index=True)
