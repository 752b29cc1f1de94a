"""Whether a premium survives other specifications, other windows and other weeks."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from db.reading import Reader
from engine.analytics.systematic.betas import Betas, fit_betas
from engine.analytics.systematic.cross_section import NO_SHARED_WEEKS, CrossSection, explain_spreads
from engine.analytics.systematic.errors import NotEstimable
from engine.analytics.systematic.premia import ESTIMATES, coefficients, premia_per_deviation
from engine.analytics.systematic.sample import Specification, SpreadSample, take_sample
from engine.analytics.systematic.sources import FactorSources
from engine.analytics.systematic.weekly import WeeklyPanel
from engine.market.arrays import NO_DATE, dates
from engine.models.systematic.exposures import residual_components
from engine.models.systematic.premia import balanced_residuals, resampled_errors

PREMIUM_WINDOW_WEEKS = 104
_MIN_STEP_WEEKS = 13
_MAX_WINDOWS = 14
_MAX_COMPONENTS = 10


def _factor_premium(section: CrossSection, factor: str) -> dict[str, Any]:
    betas = section.betas
    premium = premia_per_deviation(section).iloc[betas.position(factor)]
    notes = [f"{one.kind.label}: {one.source}." for one in betas.missing if one.key == "returns"]
    if np.isnan(premium["corrected"]):
        notes.append("The betas are too noisy to correct.")
    return {
        "names": section.is_used.sum(),
        "r2": section.premia.fit.r2,
        **{name: premium[name] for name in ESTIMATES},
        "note": " ".join(notes),
    }


def premium_by_specification(
    reader: Reader,
    weekly: WeeklyPanel,
    sources: FactorSources,
    specs: Mapping[Any, Specification],
    factor: str,
) -> pd.DataFrame:
    """Runs both passes for each: the factor's premium per deviation, or a note on why not.

    The rows are indexed by the keys of `specs`.
    """
    rows = {}
    for key, spec in specs.items():
        try:
            betas = fit_betas(take_sample(weekly, sources, spec), sources)
            rows[key] = _factor_premium(explain_spreads(reader, betas), factor)
        except NotEstimable as error:
            rows[key] = {"note": str(error)}
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.reindex(columns=["names", "r2", *ESTIMATES, "note"])


def rolling_windows(sample: SpreadSample) -> dict[date, Specification]:
    """Overlapping two-year periods of the sample, by their last days; the last ends with it."""
    days = dates(sample.day[sample.day != NO_DATE]).tolist()
    if len(days) <= PREMIUM_WINDOW_WEEKS:
        raise NotEstimable(
            f"Too short a history: a window takes {PREMIUM_WINDOW_WEEKS} weekly changes."
        )
    step = max(_MIN_STEP_WEEKS, math.ceil((len(days) - PREMIUM_WINDOW_WEEKS) / _MAX_WINDOWS))
    ends = reversed(range(len(days) - 1, PREMIUM_WINDOW_WEEKS - 1, -step))
    return {
        days[end]: replace(sample.spec, first=days[end - PREMIUM_WINDOW_WEEKS], last=days[end])
        for end in ends
    }


def residual_variance_shares(betas: Betas) -> pd.DataFrame:
    """Of the first principal components of the first pass's residuals."""
    residuals = balanced_residuals(betas.fit.only(betas.is_fitted))
    if residuals is None:
        raise NotEstimable(NO_SHARED_WEEKS)
    shares = residual_components(residuals)[0][:_MAX_COMPONENTS]
    return pd.DataFrame({"component": np.arange(len(shares)) + 1, "share_pct": 100 * shares})


def bootstrapped_errors(section: CrossSection) -> pd.DataFrame:
    """The factors' `coefficients`, with the `resampled_error` of a block bootstrap of the weeks."""
    changes = section.betas.sample.changes[:, section.is_used]
    factors = section.betas.own_factors(section.is_used)
    errors = resampled_errors(section.spread, changes, factors, section.controls)
    return coefficients(section).assign(resampled_error=errors).dropna(subset="beta_sd")
