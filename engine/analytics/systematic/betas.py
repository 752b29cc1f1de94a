"""The first pass: each name's weekly spread changes, regressed on the factors' changes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.analytics.systematic.errors import NotEstimable
from engine.analytics.systematic.factors import Factor, build_factors
from engine.analytics.systematic.market_betas import MIN_WINDOW_WEEKS, WINDOW_WEEKS
from engine.analytics.systematic.sample import RATING_CLASSES, SpreadSample, fit_names
from engine.analytics.systematic.sources import FactorSources
from engine.market.arrays import Bools, Floats, dates
from engine.models.systematic.exposures import Exposures, newey_west_errors, rolling_exposures
from engine.models.systematic.factors import orthogonalised

BOX_QUANTILES = {"lowerfence": 0.1, "q1": 0.25, "median": 0.5, "q3": 0.75, "upperfence": 0.9}


@dataclass(frozen=True)
class Betas:
    sample: SpreadSample
    factors: list[Factor]  # Those used,
    missing: list[Factor]  # and the others.
    common: Floats  # Weeks by factors.
    fit: Exposures
    names: pd.DataFrame

    def own_factors(self, names: Any = slice(None)) -> Floats:
        """Names by weeks by factors, as each name is regressed on them: too large to keep."""
        return _own_factors(self.sample, self.factors, names)

    @property
    def labels(self) -> list[str]:
        return [factor.kind.label for factor in self.factors]

    @property
    def is_fitted(self) -> Bools:
        return np.isfinite(self.fit.beta[:, 0])

    def position(self, key: str) -> int:
        """Of a factor among those used."""
        for factor in self.missing:
            if factor.key == key:
                raise NotEstimable(f"The factor {factor.kind.label} is missing. {factor.source}.")
        return [factor.key for factor in self.factors].index(key)


def _common_factors(used: list[Factor]) -> Floats:
    return np.column_stack([f.changes for f in used if f.changes is not None])


def _own_factors(sample: SpreadSample, used: list[Factor], names: Any = slice(None)) -> Floats:
    market = sample.own_market.T[names]
    own = np.repeat(_common_factors(used)[None], len(market), axis=0)
    if used[0].key == "market":
        own[..., 0] = market
    return orthogonalised(own) if "orthogonal" in sample.spec.options else own


def fit_betas(sample: SpreadSample, sources: FactorSources) -> Betas:
    """Each name's betas to all the factors that can be built, together."""
    factors = build_factors(sample, sources)
    used = [factor for factor in factors if factor.changes is not None]
    if not used:
        raise NotEstimable("Every factor is left out or missing.")
    common = _common_factors(used)
    if "orthogonal" in sample.spec.options:
        common = orthogonalised(common)
    missing = [factor for factor in factors if factor.changes is None]
    fit, names = fit_names(sample, _own_factors(sample, used))
    return Betas(sample=sample, factors=used, missing=missing, common=common, fit=fit, names=names)


def beta_table(betas: Betas) -> pd.DataFrame:
    """The names with a beta and its standard error for each factor, by the first beta."""
    table = betas.names.copy()
    for k, label in enumerate(betas.labels):
        table[f"beta {label}"] = betas.fit.beta[:, k]
        table[f"error {label}"] = betas.fit.error[:, k]
    return table.sort_values(f"beta {betas.labels[0]}", ascending=False)


def beta_quantiles(betas: Betas, factor: str) -> pd.DataFrame:
    """Of the betas to one factor, over all names and in each rating class."""
    return _quantiles_by_rating(betas.names, betas.fit.beta[:, betas.position(factor)])


def r2_quantiles(betas: Betas) -> pd.DataFrame:
    """Of the share of variance explained, over all names and in each rating class."""
    return _quantiles_by_rating(betas.names, betas.fit.r2)


def _quantiles_by_rating(names: pd.DataFrame, values: Floats) -> pd.DataFrame:
    names = names.assign(value=values).dropna(subset="value")
    classes = names.groupby("rating_class")["value"]
    groups = {"All": names["value"]}
    if len(classes) > 1:
        groups |= {one: classes.get_group(one) for one in RATING_CLASSES if one in classes.groups}
    return pd.DataFrame(
        {"rating_class": name, "names": len(own)}
        | {part: own.quantile(share) for part, share in BOX_QUANTILES.items()}
        for name, own in groups.items()
    )


def name_betas(betas: Betas, name: int) -> pd.DataFrame:
    """One name's betas, with 95% Newey-West intervals and the medians of its rating class.

    `name` is its row in `betas.names`. The missing factors follow, with the reason as source.
    """
    beta = betas.fit.beta[name]
    error = newey_west_errors(betas.sample.changes[:, [name]], betas.own_factors([name])[0])[0]
    classes = betas.names["rating_class"]
    is_peer = betas.is_fitted & (classes == classes[name])
    used = {
        "factor": betas.labels,
        "beta": beta,
        "low": beta - 1.96 * error,
        "high": beta + 1.96 * error,
        "class_median": np.median(betas.fit.beta[is_peer], axis=0),
        "unit": [factor.kind.unit for factor in betas.factors],
        "source": [factor.source for factor in betas.factors],
    }
    missing = [{"factor": factor.kind.label, "source": factor.source} for factor in betas.missing]
    return pd.concat([pd.DataFrame(used), pd.DataFrame(missing)], ignore_index=True)


def rolling_name_beta(betas: Betas, name: int, factor: str) -> pd.DataFrame:
    """One name's beta to a factor, among all factors, over each trailing year; with OLS errors."""
    k = betas.position(factor)
    changes = betas.sample.changes[:, name]
    fit = rolling_exposures(changes, betas.own_factors([name])[0], WINDOW_WEEKS, MIN_WINDOW_WEEKS)
    rows = pd.DataFrame(
        {"date": dates(betas.sample.day), "beta": fit.beta[:, k], "error": fit.error[:, k]}
    )
    beta = rows["beta"]
    if beta.isna().all():
        raise NotEstimable(
            f"No year has {MIN_WINDOW_WEEKS} weekly changes that tell the factors apart."
        )
    return rows.loc[beta.first_valid_index() : beta.last_valid_index()].dropna(subset="date")
