"""Which of several spreads moves first, and which ones come back to it."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import SERIES, SERIES_INFO
from engine.analytics.curves.rate_histories import rate_histories
from engine.analytics.issuers import UNKNOWN
from engine.analytics.volatility.samples import EstimationError, shared_dates
from engine.market.arrays import Floats, floats
from engine.models.volatility.diagnostics import dickey_fuller
from engine.models.volatility.regression import Unfit
from engine.models.volatility.transmission import Transmission, cross_correlations, transmission

MAX_SERIES = 10
_MIN_COVER = 0.8
_REACH = 5  # Periods before and after the leader's move.
_SIGNIFICANCE = 0.05


class LeadFit(NamedTuple):
    levels: pd.DataFrame  # Shared dates by series, in bp.
    drivers: list[str]
    lags: int
    model: Transmission

    @property
    def names(self) -> list[str]:
        return list(self.levels.columns)


def best_covered_countries(indices: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Of dates by countries: those to study, Germany first, and the names of the others.

    Up to MAX_SERIES are kept, each with four fifths of the dates that the longest has.
    """
    indices = indices.drop(columns=UNKNOWN, errors="ignore")
    counts = indices.count().sort_values(ascending=False, kind="stable")
    kept = list(counts.index[counts >= _MIN_COVER * counts.max()][:MAX_SERIES])
    kept.sort(key=lambda name: (name != "Germany", name))
    return indices[kept], [name for name in indices.columns if name not in kept]


def market_drivers(
    reader: Reader, currency: str, first: date, last: date
) -> dict[str, "pd.Series[float]"]:
    """The levels of the first equity series, the six-year rate and the slope, where stored."""
    curve, rates = rate_histories(reader, currency, [3.0, 6.0, 10.0], first, last)
    equities = reader.rows(SERIES_INFO, ["name"], role="equity")["name"]
    drivers = {}
    if len(equities):
        name = min(equities)
        price = reader.rows(SERIES, ["date", "value"], first, last, name=name).set_index("date")
        drivers[f"{name}, %"] = 100 * price.loc[price["value"] > 0, "value"].transform(np.log)
    if 6.0 in rates:
        drivers[f"{curve} 6Y, bp"] = 100 * rates[6.0]
    if 3.0 in rates and 10.0 in rates:
        drivers[f"{curve} 10Y less 3Y, bp"] = 100 * (rates[10.0] - rates[3.0])
    return drivers


def fit_leads(
    levels: pd.DataFrame,
    drivers: Mapping[str, "pd.Series[float]"],
    *,
    lags: int = 3,
    relations: int | None = None,
    weekly: bool = False,
) -> LeadFit:
    """The model of `engine.models.volatility.transmission`, on the dates that all share."""
    size = levels.shape[1]
    rows = shared_dates(pd.concat([levels, *drivers.values()], axis=1, sort=True), weekly=weekly)
    values = floats(rows)
    try:
        model = transmission(values[:, :size], values[:, size:], lags, relations)
    except Unfit as error:
        raise EstimationError(str(error)) from error
    return LeadFit(rows.iloc[:, :size], list(drivers), lags, model)


class Leader(NamedTuple):
    name: str  # Of the series with the highest lead score.
    p: float
    is_significant: bool  # At 5% over all the series.
    lesser: list[str]  # The other significant leaders.


def strongest_leader(fit: LeadFit) -> Leader:
    first = fit.model.ranking[0]
    return Leader(
        name=fit.names[first],
        p=fit.model.leadership[first].p,
        is_significant=bool(fit.model.leaders),
        lesser=[fit.names[series] for series in fit.model.leaders[1:]],
    )


def lead_ranking(fit: LeadFit) -> pd.DataFrame:
    """Each series' tests, from leader to follower. `leads` and `follows` count pairs at 5%."""
    model = fit.model
    levels = floats(fit.levels).T
    is_lead = model.lead_p < _SIGNIFICANCE

    def unit_root_p(series: Floats) -> float:
        return dickey_fuller(series, fit.lags, has_trend=False).p

    rows = {
        "series": fit.names,
        "lead_statistic": [test.value for test in model.leadership],
        "lead_p": [test.p for test in model.leadership],
        "leads": is_lead.sum(axis=1),
        "follows": is_lead.sum(axis=0),
        "adjusts_p": model.adjustment_p,
        "adjusted_r2": [equation.adjusted_r2 for equation in model.equations],
        "adf_p": [unit_root_p(level) for level in levels],
        "adf_change_p": [unit_root_p(np.diff(level)) for level in levels],
    }
    return pd.DataFrame(rows).iloc[model.ranking]


def lead_pairs(fit: LeadFit) -> pd.DataFrame:
    """Granger tests: the p-value that the lags of `first` add nothing to the equation of `then`."""
    pairs = pd.MultiIndex.from_product([fit.names, fit.names], names=["first", "then"])
    return pd.DataFrame({"p": fit.model.lead_p.ravel()}, pairs).reset_index()


def leader_correlations(fit: LeadFit) -> pd.DataFrame:
    """The strongest leader's change against each other series' change `lag` periods later."""
    changes = fit.levels.diff().iloc[1:]
    leader = strongest_leader(fit).name
    return pd.concat(
        pd.DataFrame(
            {
                "first": leader,
                "then": name,
                "lag": range(-_REACH, _REACH + 1),
                "correlation": cross_correlations(floats(changes[leader]), floats(change), _REACH),
            }
        )
        for name, change in changes.drop(columns=leader).items()
    )


class Relation(NamedTuple):
    """In the long run, series = constant + Σ slope · other series."""

    series: str
    constant_bp: float
    slopes: dict[str, float]


def long_run_relations(fit: LeadFit) -> list[Relation]:
    """Each is solved for one of the first series."""
    rank = fit.model.rank
    return [
        Relation(
            series=name,
            constant_bp=float(fit.levels.mean() @ beta),
            slopes=dict(zip(fit.names[rank:], -beta[rank:], strict=True)),
        )
        for name, beta in zip(fit.names[:rank], fit.model.beta.T, strict=True)
    ]


def relation_gaps(fit: LeadFit) -> pd.DataFrame:
    """Dates by relations: how far each series stands from its relation, in bp."""
    return pd.DataFrame(fit.model.gaps, fit.levels.index, fit.names[: fit.model.rank])


def trace_tests(fit: LeadFit) -> pd.DataFrame:
    """Johansen's statistic against `at_most` so many relations, and its critical value at 5%."""
    model = fit.model
    return pd.DataFrame(
        {"at_most": range(len(fit.names)), "trace": model.trace, "critical": model.critical}
    )


def lead_coefficients(fit: LeadFit) -> pd.DataFrame:
    """Every equation's estimates, with HC1 t-statistics."""
    terms = [
        "Constant",
        *(f"Gap of {name}" for name in fit.names[: fit.model.rank]),
        *(f"{name}, lag {lag}" for lag in range(1, fit.lags + 1) for name in fit.names),
        *fit.drivers,
    ]
    return pd.concat(
        pd.DataFrame({"equation": name, "term": terms, "estimate": one.coefficient, "t": one.t})
        for name, one in zip(fit.names, fit.model.equations, strict=True)
    )
