"""Bonds' daily hazards beside the market's factors, and the regressions of one on the other."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from db.reading import Reader
from engine.analytics.spreads.levels import bond_hazards
from engine.analytics.spreads.pivots import REASON_NAMES
from engine.analytics.valuation.economy import Economy
from engine.analytics.valuation.sampling import as_date
from engine.market.arrays import Bools, Floats, Ints, days, floats, ints
from engine.models.valuation.regressions import durbin_watson, ols_with_dummies, pooled_ols

MIN_DAYS = 30
JUMBO = 1.5e9
ROLES = ("equity", "bank_equity")
FACTORS = ("equity", "bank_equity", "level", "slope", "curvature")


@dataclass(frozen=True)
class HazardPanel:
    """Days by bonds."""

    day: Ints
    bp: Floats  # NaN without a quote, and if it is left out for any reason but being stale.
    is_stale: Bools

    def only(self, rows: Any = slice(None), columns: Any = slice(None)) -> "HazardPanel":
        return HazardPanel(
            self.day[rows], self.bp[rows][:, columns], self.is_stale[rows][:, columns]
        )

    @property
    def traded_bp(self) -> Floats:
        return np.where(self.is_stale, np.nan, self.bp)


@dataclass(frozen=True)
class FactorLevels:
    """Levels on the days that have all of them. Those that the store lacks are left out."""

    is_known: Bools  # Of the days asked for.
    levels: Floats
    sources: dict[str, str]


def read_hazards(
    reader: Reader, bonds: pd.DataFrame, first: int, last: int, curve: str
) -> HazardPanel:
    """The stored hazards over this kind of curve, with a column for each of the bonds."""
    isins = pd.Index(bonds["isin"])
    found = bond_hazards(reader, curve, first=as_date(first), last=as_date(last), isin=isins)
    reason = REASON_NAMES[found.marks["left_out"]]
    columns = isins.get_indexer(pd.Index(found.keys["isin"]))
    bp = np.full((len(found.day), len(isins)), np.nan)
    is_stale = np.zeros(bp.shape, bool)
    is_stale[:, columns] = reason == "stale"
    bp[:, columns] = np.where(pd.isna(reason) | (reason == "stale"), found.spread, np.nan)
    return HazardPanel(found.day, bp, is_stale)


def riskless_kind(economy: Economy, first: int, last: int) -> str | None:
    """Governments, unless the span has more days with a swap curve by half."""
    heads = economy.book.heads
    inside = heads[(days(heads["date"]) >= first) & (days(heads["date"]) <= last)]
    counts = inside.groupby("kind")["date"].nunique()
    if counts.empty:
        return None
    return "swap" if counts.get("swap", 0) > 1.5 * counts.get("government", 0) else "government"


def _factors(
    economy: Economy, day: Ints, roles: tuple[str, ...], rates: dict[str, Floats], curve: Ints
) -> FactorLevels:
    columns = {}
    sources = {}
    for role in roles:
        if len(day) and (series := economy.series(role, day[0], day[-1])).name:
            columns[role] = series.on(day)
            sources[role] = series.name
    if len(curve):
        head = economy.book.heads.loc[curve[-1]]
        columns |= rates
        sources |= dict.fromkeys(rates, f"{economy.currency} {head['kind']} {head['name']}".strip())
    levels = floats(np.column_stack([np.empty((len(day), 0)), *columns.values()]))
    is_known = np.asarray(np.isfinite(levels).all(axis=1))
    return FactorLevels(is_known, levels[is_known], sources)


def hazard_factors(economy: Economy, day: Ints, kind: str) -> FactorLevels:
    """Index points, and percentage points of zero rates."""
    curve, is_fresh = economy.fresh_curves(day, kind)
    zero = np.where(is_fresh[:, None], 100 * economy.rates(curve, floats([2, 3, 10, 30])), np.nan)
    y2, y3, y10, y30 = zero.T
    rates = {"level": y3, "slope": y10 - y3, "curvature": (y30 - y10) - (y3 - y2)}
    return _factors(economy, day, ROLES, rates, curve[is_fresh])


def macro_factors(economy: Economy, day: Ints) -> FactorLevels:
    """Index points, and percentage points of par rates."""
    curve, is_fresh = economy.fresh_curves(day)
    par = economy.rates(curve, floats([1, 6, 10]), par=True)
    y1, y6, y10 = np.where(is_fresh[:, None], 100 * par, np.nan).T
    roles = ("inflation", "equity", "volatility")
    rates = {"level": y6, "slope": y10 - y1}
    return _factors(economy, day, roles, rates, curve[is_fresh])


@np.errstate(all="ignore")
def change_regression(
    hazards: HazardPanel, factors: FactorLevels, *, in_full: bool = False
) -> list[dict[str, Any]]:
    """Daily changes in traded hazards on the factors' changes, with errors clustered by date.

    A row of hazard_drivers for each of FACTORS; in full, also with each factor alone. Importance
    is the coefficient times the factor's standard deviation over the hazard's.
    """
    changes = np.diff(hazards.traded_bp[factors.is_known], axis=0)
    bond, day = map(ints, np.nonzero(np.isfinite(changes.T)))
    sizes = {"bonds": len(np.unique(bond)), "days": len(np.unique(day))}
    is_short = sizes["days"] < MIN_DAYS
    status = "few_changes" if is_short else "missing_factor"
    rows = {name: {"factor": name, **sizes, "status": status} for name in FACTORS}
    if is_short or not factors.sources:
        return list(rows.values())
    y = changes[day, bond]
    design = np.diff(factors.levels, axis=0).T[:, day].copy().T
    fit = pooled_ols(y, design, day)
    whole = {"durbin_watson": durbin_watson(fit.residual, bond), "observations": len(y)}
    for k, (name, source) in enumerate(factors.sources.items()):
        rows[name] |= {
            "coefficient_bp": fit.coefficient[k],
            "t": fit.coefficient[k] / fit.error[k] if fit.error[k] > 0 else np.nan,
            "importance": fit.coefficient[k] * design[:, k].std() / y.std(),
            "adjusted_r2": fit.adjusted_r2,
            "source": source,
            "status": "collinear" if np.isnan(fit.coefficient[k]) else "ok",
        }
        if in_full:
            alone = pooled_ols(y, design[:, [k]], day)
            rows[name] |= {
                "alone_bp": alone.coefficient[0],
                "alone_t": alone.coefficient[0] / alone.error[0],
                "alone_r2": alone.adjusted_r2,
                **whole,
            }
    return list(rows.values())


@np.errstate(all="ignore")
def level_regression(hazards: HazardPanel, bonds: pd.DataFrame) -> pd.DataFrame:
    """Hazards on the bonds' traits and a dummy for each issuer, with errors clustered by bond.

    Bonds without an amount are left out, unless none has one; then its terms are.
    """
    is_quoted = np.isfinite(hazards.bp)
    amount = floats(bonds["amount"])
    has_amounts = np.isfinite(amount[is_quoted.any(axis=0)]).any()
    is_usable = is_quoted & ~hazards.is_stale
    traded = is_usable.sum(axis=0) / is_quoted.sum(axis=0)
    bond, day = map(ints, np.nonzero((is_usable & (np.isfinite(amount) | ~has_amounts)).T))
    owner, everyone = pd.factorize(bonds["name"])
    present, issuer = np.unique(owner[bond], return_inverse=True)
    names = everyone[present]
    traits = {
        "amount": np.nan_to_num(amount)[bond] / 1e9,
        "maturity": (days(bonds["maturity"])[bond] - hazards.day[day]) / 365,
        "traded": traded[bond],
        "jumbo": floats(amount >= JUMBO)[bond],
    }
    y = hazards.bp[day, bond]
    design = np.column_stack(list(traits.values()))
    fit, effects = ols_with_dummies(y, design, bond, ints(issuer))
    is_missing = [name in ("amount", "jumbo") and not has_amounts for name in traits]
    status = np.select(
        [is_missing, np.isnan(fit.coefficient)], ["missing_factor", "collinear"], "ok"
    )
    t = np.where(fit.error > 0, fit.coefficient / fit.error, np.nan)
    return pd.DataFrame(
        {
            "term": [*traits, *names],
            "is_issuer": [False] * len(traits) + [True] * len(names),
            "coefficient_bp": [*fit.coefficient, *effects],
            "t": [*t, *np.full(len(effects), np.nan)],
            "adjusted_r2": fit.adjusted_r2,
            "durbin_watson": durbin_watson(fit.residual, bond),
            "bonds": len(np.unique(bond)),
            "observations": len(y),
            "status": [*status, *["ok"] * len(names)],
        }
    )
