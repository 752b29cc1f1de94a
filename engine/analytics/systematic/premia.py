"""What the cross-section says: the premium for each factor, and each spread in parts."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.analytics.systematic.cross_section import CrossSection
from engine.analytics.systematic.factors import Factor

ESTIMATES = ["ols", "hc3_error", "corrected", "corrected_error"]
_MIN_RELIABILITY = 0.7


class HeadlinePremium(NamedTuple):
    """The first factor's, per standard deviation of its beta."""

    factor: str
    value: float
    t: float
    is_corrected: bool  # Otherwise it is by OLS, with a robust t,
    is_too_noisy: bool  # either for this reason or because the names share too few weeks.


def coefficients(section: CrossSection) -> pd.DataFrame:
    """Each term's premium per unit, by OLS and corrected for noise in the betas, with errors.

    `beta_sd` is the betas' standard deviation across names, and `reliability` the share of their
    variance that is not noise. Only factors have these.
    """
    found = section.premia
    count = len(section.betas.factors)
    reliability = np.full(len(section.terms), np.nan)
    reliability[1 : count + 1] = found.reliability
    return pd.DataFrame(
        {
            "term": [label for _, label in section.terms],
            "ols": found.fit.estimate,
            "ols_error": found.fit.ols_error,
            "hc3_error": found.fit.hc3_error,
            "shanken_error": found.shanken_error,
            "corrected": found.corrected,
            "corrected_error": found.corrected_error,
            "corrected_t": found.corrected / found.corrected_error,
            "beta_sd": np.where(np.isnan(reliability), np.nan, found.design.std(axis=0, ddof=1)),
            "reliability": reliability,
            "status": np.select(
                [
                    reliability < _MIN_RELIABILITY,
                    np.isnan(found.corrected),
                    np.isnan(found.shanken_error),
                ],
                ["noisy_betas", "ols_only", "few_shared_weeks"],
                "ok",
            ),
        }
    )


def premia_per_deviation(section: CrossSection) -> pd.DataFrame:
    """For each factor, the spread that one standard deviation more of its beta is paid."""
    rows = coefficients(section).dropna(subset="beta_sd")
    scale = section.betas.sample.spec.premium_scale * rows["beta_sd"]
    return rows[["term"]].join(rows[ESTIMATES].mul(scale, axis=0))


def headline_premium(section: CrossSection) -> HeadlinePremium:
    """The corrected estimate where it has a standard error, and otherwise that of OLS."""
    first = premia_per_deviation(section).iloc[0]
    is_corrected = pd.notna(first["corrected_error"])
    value = first["corrected" if is_corrected else "ols"]
    error = first["corrected_error" if is_corrected else "hc3_error"]
    return HeadlinePremium(
        factor=first["term"],
        value=value,
        t=value / error,
        is_corrected=is_corrected,
        is_too_noisy=pd.isna(first["corrected"]),
    )


def noisy_factors(section: CrossSection) -> list[Factor]:
    """Those whose betas differ between names too much by noise."""
    pairs = zip(section.betas.factors, section.premia.reliability, strict=True)
    return [factor for factor, reliability in pairs if reliability < _MIN_RELIABILITY]


def split_spreads(section: CrossSection) -> pd.DataFrame:
    """Each name's mean spread, as fitted by OLS, and in parts that sum to it. Cheapest first."""
    betas = section.betas
    spec = betas.sample.spec
    labels = {factor.key: factor.kind.label for factor in betas.factors}
    parts = section.parts().rename(columns=lambda part: f"part {labels.get(part, part.title())}")
    fitted = np.exp(section.premia.fit.fitted) if spec.in_logs else section.premia.fit.fitted
    names = betas.names[["name", "issuer_id", "rating", "mean_bp"]]
    names = names.assign(fitted_bp=pd.Series(fitted, parts.index))
    status = betas.names["status"].mask(betas.is_fitted & ~section.is_used, "no_controls")
    status = status.mask(names["fitted_bp"] < 0, "negative_fit")
    table = names.join(spec.premium_scale * parts).assign(status=status)
    return table.sort_values("part Residual", ascending=False)
