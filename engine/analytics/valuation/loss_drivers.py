"""Changes in several issuers' loss rates on the economy's, as one system of equations."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd

from engine.analytics.valuation.drivers import MIN_DAYS, FactorLevels, macro_factors
from engine.analytics.valuation.economy import Economy
from engine.analytics.valuation.loss_rates import PAIR
from engine.market.arrays import Bools, Floats, Ints, days, floats, ints
from engine.models.inference import chi_squared_p
from engine.models.valuation.regressions import System, fit_system, wald_equal

CONSTANT = "constant"
MACRO_FACTORS = ("inflation", "equity", "level", "slope", "volatility")
_STALE_BP = -50  # Per point of rates. Prices that never move at all give −100.
_SIGNIFICANCE = 0.05
_SPARE_DAYS = 10  # Beyond the number of terms and equations.


@dataclass(frozen=True)
class LossChanges:
    """Days by equations, with a gap where a quote is missing or the set of bonds changed."""

    values: Floats
    equations: pd.DataFrame  # issuer_id and kind: covered, senior or ratio.


@dataclass(frozen=True)
class SystemEstimate:
    equations: Ints  # Which of them.
    days: int
    system: System | None  # None with too few days.


@dataclass(frozen=True)
class LossRegressions:
    equations: pd.DataFrame  # As in the changes.
    terms: list[str]
    estimates: list[SystemEstimate]  # A system and what it left out, or one for each equation.
    days: int  # Daily changes in the period.

    @property
    def missing_factors(self) -> list[str]:
        return [name for name in MACRO_FACTORS if name not in self.terms]


def regress_loss_changes(
    economy: Economy,
    losses: pd.DataFrame,
    *,
    of_ratio: bool = False,
    jointly: bool = True,
    orthogonal: bool = False,
    quadratic: bool = False,
) -> LossRegressions:
    """Daily changes in rows of `loss_rates`, or in their ratio, on the macro factors' changes."""
    day = np.unique(days(losses["date"]))
    factors = macro_factors(economy, day)
    changes = loss_changes(losses, day[factors.is_known], of_ratio=of_ratio)
    terms = regressors(factors, orthogonal=orthogonal, quadratic=quadratic)
    return LossRegressions(
        equations=changes.equations,
        terms=list(terms),
        estimates=estimate(changes, terms, jointly=jointly),
        days=len(changes.values),
    )


@np.errstate(all="ignore")
def coefficient_table(regressions: LossRegressions) -> pd.DataFrame:
    """A row for each equation and term; just one for an equation with too few days."""
    equations = regressions.equations.to_dict("records")
    rows = []
    for fitted in regressions.estimates:
        system = fitted.system
        for column, equation in enumerate(fitted.equations):
            key: dict[Any, Any] = equations[equation] | {"days": fitted.days}
            if system is None:
                rows.append(key | {"status": "few_changes"})
                continue
            coefficients = system.coefficient[:, column]
            t_statistics = coefficients / system.error[:, column]
            for term, value, t in zip(regressions.terms, coefficients, t_statistics, strict=True):
                result = {
                    "term": term,
                    "coefficient": value,
                    "t": t,
                    "adjusted_r2": system.adjusted_r2[column],
                    "status": _coefficient_status(value, term, key["kind"]),
                }
                rows.append(key | result)
    return pd.DataFrame(rows)


def _coefficient_status(value: float, term: str, kind: str) -> str:
    if np.isnan(value):
        return "collinear"
    mirrors_rates = term == "level" and kind != "ratio" and value < _STALE_BP
    return "stale_prices" if mirrors_rates else "ok"


def wald_tests(regressions: LossRegressions, countries: "pd.Series[Any]") -> pd.DataFrame:
    """Whether a factor has one coefficient for all the issuers, and for those of each country.

    The equations were fitted jointly, and `countries` is by issuer id. Empty for one issuer.
    """
    system = regressions.estimates[0].system
    equations = regressions.equations.iloc[regressions.estimates[0].equations]
    equations = equations.reset_index(drop=True)
    if system is None:
        return pd.DataFrame()
    tests = [
        (kind, term, among, len(group) - 1, wald_equal(system, k, ints(group.index)))
        for kind, among, group in _peer_groups(
            equations.assign(country=equations["issuer_id"].map(countries))
        )
        for k, term in enumerate(regressions.terms)
        if term in MACRO_FACTORS
    ]
    if not tests:
        return pd.DataFrame()
    rows = pd.DataFrame(tests, columns=["kind", "term", "among", "df", "chi2"])
    p_value = chi_squared_p(rows["chi2"], rows["df"])
    is_singular = rows["chi2"].isna()
    return rows.assign(
        p_value=p_value,
        verdict=np.select([is_singular, p_value < _SIGNIFICANCE], ["", "differ"], "alike"),
        status=np.where(is_singular, "singular", "ok"),
    )


def _peer_groups(equations: pd.DataFrame) -> Iterator[tuple[str, str, pd.DataFrame]]:
    for kind, own in equations.groupby("kind"):
        countries = list(own.groupby("country")) if own["country"].nunique() > 1 else []
        for among, group in [("All", own), *countries]:
            if len(group) > 1:
                yield str(kind), str(among), group


def loss_changes(losses: pd.DataFrame, day: Ints, *, of_ratio: bool) -> LossChanges:
    """From rows of loss_rates, between neighbours among these days."""
    losses = losses[np.isin(days(losses["date"]), day)]
    column, issuers = pd.factorize(losses["issuer_id"], sort=True)
    cell = np.searchsorted(day, days(losses["date"])), column

    def changes(name: str, blank: np.generic) -> np.ndarray:
        table = np.full((len(day), len(issuers)), blank)
        table[cell] = losses[name]
        return np.diff(table, axis=0)

    is_same = {kind: changes(f"{kind}_set", np.uint64(0)) == 0 for kind in PAIR}
    is_same["ratio"] = is_same["covered"] & is_same["senior"]
    columns = {"ratio": "ratio"} if of_ratio else {kind: f"{kind}_bp" for kind in PAIR}
    values = [
        np.where(is_same[k], changes(name, np.float64("nan")), np.nan)
        for k, name in columns.items()
    ]
    equations = [(issuer, kind) for kind in columns for issuer in issuers]
    return LossChanges(
        floats(np.hstack(values)), pd.DataFrame(equations, columns=["issuer_id", "kind"])
    )


def regressors(factors: FactorLevels, *, orthogonal: bool, quadratic: bool) -> dict[str, Floats]:
    """A constant and the factors' changes; inflation net of rates, and products, if asked for."""
    moves = dict(zip(factors.sources, np.diff(factors.levels, axis=0).T, strict=True))
    constant = np.ones(max(len(factors.levels) - 1, 0))
    if orthogonal and {"inflation", "level"} <= set(moves) and len(constant):
        design = np.column_stack([constant, moves["level"]])
        moves["inflation"] = (
            moves["inflation"] - design @ np.linalg.lstsq(design, moves["inflation"])[0]
        )
    pairs = combinations_with_replacement(moves, 2) if quadratic else ()
    return {CONSTANT: constant} | moves | {f"{a} × {b}": moves[a] * moves[b] for a, b in pairs}


def _days_needed(terms: int, equations: int) -> int:
    return max(MIN_DAYS, terms + equations + _SPARE_DAYS)


def _system_members(is_known: Bools, terms: int) -> Ints:
    """Every equation, if they share enough days.

    Bonds that seldom trade leave few. Equations then join, the most complete first, for as long
    as the system keeps a fifth of the first one's days.
    """
    every = np.arange(is_known.shape[1])
    if is_known.all(axis=1).sum() >= _days_needed(terms, len(every)):
        return every
    counts = is_known.sum(axis=0)
    members: list[int] = []
    for equation in np.argsort(-counts, kind="stable").tolist():
        shared = is_known[:, [*members, equation]].all(axis=1).sum()
        if shared >= max(_days_needed(terms, len(members) + 1), counts.max() / 5):
            members.append(equation)
    return np.sort(members) if members else every


def estimate(
    changes: LossChanges, terms: dict[str, Floats], *, jointly: bool
) -> list[SystemEstimate]:
    """One system on the days that its equations share, or each equation on its own days.

    The equations that a system leaves out follow it, with the days that they share with it.
    """
    design = np.column_stack(list(terms.values()))
    is_known = np.isfinite(changes.values)

    def fit(equations: Ints) -> SystemEstimate:
        is_common = is_known[:, equations].all(axis=1)
        size = int(is_common.sum())
        if size < _days_needed(len(terms), len(equations)):
            return SystemEstimate(equations, size, None)
        y = changes.values[:, equations]
        return SystemEstimate(equations, size, fit_system(y[is_common], design[is_common]))

    every = np.arange(len(changes.equations))
    if not jointly:
        return [fit(equation) for equation in every[:, None]]
    members = _system_members(is_known, len(terms))
    shared = is_known[is_known[:, members].all(axis=1)].sum(axis=0)
    others = np.setdiff1d(every, members)
    return [fit(members), *(SystemEstimate(ints([one]), int(shared[one]), None) for one in others)]
