"""Builds the factors that can be built, names those that cannot, and fits every name to them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.analytics.systematic.sample import Sample, fit_names
from engine.analytics.systematic.sources import Named, Sources
from engine.market.arrays import Bools, Floats, floats
from engine.models.systematic import factors as built
from engine.models.systematic.exposures import Exposures
from engine.models.systematic.factors import weekly_changes
from engine.models.systematic.premia import Unidentified

_MIN_COVERAGE = 0.7  # Of the period's weeks, for a source that nobody chose.


class Kind(NamedTuple):
    label: str
    unit: str
    sign: int  # Of the beta that is expected.
    needs: str


KINDS = {
    "market": Kind("Market", "bp", 1, "an index series in bp"),
    "volatility": Kind("Volatility", "point", 1, "a series with the role volatility or equity"),
    "rate": Kind("Rate", "percentage point", -1, "a five-year yield: a curve, or a rate series"),
    "slope": Kind("Slope", "percentage point", -1, "two- and ten-year yields"),
    "correlation": Kind(
        "Correlation", "unit", 1, "a series with the role equity or fx, or names in two sectors"
    ),
}
_RETURNS = Kind("Return factors", "%", 0, "daily series with the role return_factor")


class Factor(NamedTuple):
    key: str
    kind: Kind
    source: str  # Or why it is missing.
    changes: Floats | None


@dataclass(frozen=True)
class Betas:
    sample: Sample
    factors: list[Factor]  # Those used,
    missing: list[Factor]  # and the others.
    common: Floats  # Weeks by factors.
    fit: Exposures
    names: pd.DataFrame

    def own(self, names: Any = slice(None)) -> Floats:
        """Names by weeks by factors, as each name is regressed on them: too large to keep."""
        return _own_factors(self.sample, self.factors, names)

    @property
    def labels(self) -> list[str]:
        return [factor.kind.label for factor in self.factors]

    @property
    def is_fitted(self) -> Bools:
        return np.isfinite(self.fit.beta[:, 0])


def _common_factors(used: list[Factor]) -> Floats:
    return np.column_stack([f.changes for f in used if f.changes is not None])


def _own_factors(sample: Sample, used: list[Factor], names: Any = slice(None)) -> Floats:
    market = sample.own_market.T[names]
    own = np.repeat(_common_factors(used)[None], len(market), axis=0)
    if used[0].key == "market":
        own[..., 0] = market
    return built.orthogonalised(own) if "orthogonal" in sample.choices.options else own


def _choose(key: str, sample: Sample, levels: Named, wanted: str | None) -> Factor:
    kind, quoted = KINDS[key], np.isfinite(sample.changes).any(axis=1)
    for source, level in levels.items():
        changes = weekly_changes(level[sample.weeks])
        coverage = np.isfinite(changes[quoted]).sum() / max(quoted.sum(), 1)
        if (source == wanted and coverage > 0) or (wanted is None and coverage >= _MIN_COVERAGE):
            return Factor(key, kind, source, changes)
    if wanted:
        return Factor(key, kind, f"{wanted} has no values for it in this period", None)
    has_some = any(np.isfinite(level).any() for level in levels.values())
    reason = f"No source covers {_MIN_COVERAGE:.0%} of the period's weeks"
    return Factor(key, kind, reason if has_some else f"Needs {kind.needs}", None)


def _correlations(sample: Sample, sources: Sources) -> Named:
    """A rise in spreads counts as a fall, so that up means risk appetite throughout."""
    returns = {name: weekly_changes(price, in_logs=True) for name, price in sources.markets.items()}
    returns = {
        name: one
        for name, one in returns.items()
        if np.isfinite(one[sample.weeks]).mean() >= _MIN_COVERAGE
    }
    found = {}
    if returns:
        credit = -sample.credit_history
        source = f"Over 13 weeks, among the panel, {', '.join(returns)}"
        found[source] = built.mean_correlation(np.column_stack([credit, *returns.values()]))
    sectors = sample.sector_histories
    means = [one for one in sectors if np.isfinite(one[sample.weeks]).mean() >= _MIN_COVERAGE]
    if len(means) > 1 and not returns:
        source = f"Credit only: over 13 weeks, among {len(means)} sectors"
        found[source] = built.mean_correlation(np.column_stack(means))
    return found


def _factors(sample: Sample, sources: Sources) -> Iterator[Factor]:
    choices, rates = sample.choices, sources.rates
    market = KINDS["market"]._replace(unit="log point") if choices.in_logs else KINDS["market"]
    yield Factor("market", market, sample.market_source, sample.market)
    yield _choose("volatility", sample, sources.volatilities, choices.volatility)
    yield _choose("rate", sample, {name: r[:, 1] for name, r in rates.items()}, choices.rates)
    slopes = {name: floats(r[:, 2] - r[:, 0]) for name, r in rates.items()}
    yield _choose("slope", sample, slopes, choices.rates)
    yield _choose("correlation", sample, _correlations(sample, sources), None)
    if "returns" in choices.options:
        for number, (name, value) in enumerate(sources.returns.items(), 1):
            returns = 100 * np.expm1(weekly_changes(value[sample.weeks], in_logs=True))
            kind = _RETURNS._replace(label=f"{name} return")
            yield Factor(f"return_{number}", kind, f"{name}, compounded over the week", returns)
        if not sources.returns:
            yield Factor("returns", _RETURNS, f"Needs {_RETURNS.needs}", None)


def build_factors(sample: Sample, sources: Sources) -> list[Factor]:
    return [
        one._replace(source="Left out", changes=None) if one.key in sample.choices.without else one
        for one in _factors(sample, sources)
    ]


def fit_betas(sample: Sample, sources: Sources) -> Betas:
    factors = build_factors(sample, sources)
    used = [factor for factor in factors if factor.changes is not None]
    if not used:
        raise Unidentified("Every factor is left out or missing.")
    common = _common_factors(used)
    if "orthogonal" in sample.choices.options:
        common = built.orthogonalised(common)
    missing = [factor for factor in factors if factor.changes is None]
    return Betas(sample, used, missing, common, *fit_names(sample, _own_factors(sample, used)))
