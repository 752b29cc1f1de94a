"""Builds the factors that can be built, and says why the others cannot."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.analytics.systematic.sample import SpreadSample
from engine.analytics.systematic.sources import FactorSources, LevelsBySource
from engine.market.arrays import Floats, floats
from engine.models.systematic.factors import mean_correlation, weekly_changes

_MIN_COVERAGE = 0.7  # Of the period's weeks, for a source that nobody chose.


class FactorKind(NamedTuple):
    label: str
    unit: str
    sign: int  # Of the beta that is expected.
    needs: str


FACTOR_KINDS = {
    "market": FactorKind("Market", "bp", 1, "an index series in bp"),
    "volatility": FactorKind(
        "Volatility", "point", 1, "a series with the role volatility or equity"
    ),
    "rate": FactorKind(
        "Rate", "percentage point", -1, "a five-year yield: a curve, or a rate series"
    ),
    "slope": FactorKind("Slope", "percentage point", -1, "two- and ten-year yields"),
    "correlation": FactorKind(
        "Correlation", "unit", 1, "a series with the role equity or fx, or names in two sectors"
    ),
}
_RETURNS = FactorKind("Return factors", "%", 0, "daily series with the role return_factor")


class Factor(NamedTuple):
    key: str
    kind: FactorKind
    source: str  # Or why it is missing.
    changes: Floats | None

    @property
    def weeks(self) -> float:
        """How many changes are known; NaN if it is missing."""
        return np.nan if self.changes is None else int(np.isfinite(self.changes).sum())


def _from_first_source(
    key: str, sample: SpreadSample, levels: LevelsBySource, wanted: str | None
) -> Factor:
    """From the wanted source, or else the first that covers enough of the period."""
    kind = FACTOR_KINDS[key]
    quoted = np.isfinite(sample.changes).any(axis=1)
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


def _correlations(sample: SpreadSample, sources: FactorSources) -> LevelsBySource:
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
        found[source] = mean_correlation(np.column_stack([credit, *returns.values()]))
    sectors = sample.sector_histories
    means = [one for one in sectors if np.isfinite(one[sample.weeks]).mean() >= _MIN_COVERAGE]
    if len(means) > 1 and not returns:
        source = f"Credit only: over 13 weeks, among {len(means)} sectors"
        found[source] = mean_correlation(np.column_stack(means))
    return found


def _factors(sample: SpreadSample, sources: FactorSources) -> Iterator[Factor]:
    spec = sample.spec
    rates = sources.rates
    market = (
        FACTOR_KINDS["market"]._replace(unit="log point")
        if spec.in_logs
        else FACTOR_KINDS["market"]
    )
    yield Factor("market", market, sample.market_source, sample.market)
    yield _from_first_source("volatility", sample, sources.volatilities, spec.volatility)
    yield _from_first_source(
        "rate", sample, {name: r[:, 1] for name, r in rates.items()}, spec.rates
    )
    slopes = {name: floats(r[:, 2] - r[:, 0]) for name, r in rates.items()}
    yield _from_first_source("slope", sample, slopes, spec.rates)
    yield _from_first_source("correlation", sample, _correlations(sample, sources), None)
    if "returns" in spec.options:
        for number, (name, value) in enumerate(sources.returns.items(), 1):
            returns = 100 * np.expm1(weekly_changes(value[sample.weeks], in_logs=True))
            kind = _RETURNS._replace(label=f"{name} return")
            yield Factor(f"return_{number}", kind, f"{name}, compounded over the week", returns)
        if not sources.returns:
            yield Factor("returns", _RETURNS, f"Needs {_RETURNS.needs}", None)


def build_factors(sample: SpreadSample, sources: FactorSources) -> list[Factor]:
    """Every factor; one that is missing or left out has no changes."""
    return [
        one._replace(source="Left out", changes=None) if one.key in sample.spec.without else one
        for one in _factors(sample, sources)
    ]


def factor_correlations(factors: list[Factor]) -> pd.DataFrame:
    """Between their weekly changes, each pair over the weeks that both have."""
    changes = {one.kind.label: one.changes for one in factors if one.changes is not None}
    return pd.DataFrame(changes).corr().reset_index(names="factor")
