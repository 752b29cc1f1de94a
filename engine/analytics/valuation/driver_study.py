"""The hazards of chosen bonds over a period, and how well the market's factors forecast them."""

from dataclasses import dataclass

import pandas as pd

from db.reading import Reader
from engine.analytics.assumptions import Assumptions
from engine.analytics.spreads.levels import bond_labels
from engine.analytics.valuation.accuracy import rmse
from engine.analytics.valuation.drivers import (
    MIN_DAYS,
    FactorLevels,
    HazardPanel,
    hazard_factors,
    read_hazards,
    riskless_kind,
)
from engine.analytics.valuation.economy import Economy
from engine.market.arrays import Floats, Ints, dates
from engine.models.valuation.regressions import forecast_errors

FORECAST_DAYS = 15
MIN_DAYS_TO_FORECAST = MIN_DAYS + FORECAST_DAYS + 1


@dataclass(frozen=True)
class DriverStudy:
    """What the regressions in `drivers` are run on."""

    bonds: pd.DataFrame
    hazards: HazardPanel
    factors: FactorLevels
    curve: str  # The kind of curve that the hazards are over.


@dataclass(frozen=True)
class ForecastErrors:
    day: Ints
    bp: dict[str, Floats]  # Days by bonds, for each forecast of `forecast_errors`.


def read_driver_study(
    reader: Reader, assumptions: Assumptions, bonds: pd.DataFrame, first: int, last: int
) -> DriverStudy | None:
    """For bonds of one currency. None if the period has no government or swap curve."""
    currency = bonds["currency"].iloc[0]
    economy = Economy(reader, assumptions, currency, first, last, with_governments=True)
    curve = riskless_kind(economy, first, last)
    if curve is None:
        return None
    hazards = read_hazards(reader, bonds, first, last, curve)
    return DriverStudy(bonds, hazards, hazard_factors(economy, hazards.day, curve), curve)


def conditional_forecast_errors(study: DriverStudy) -> ForecastErrors | None:
    """Of the last FORECAST_DAYS, given the factors' realised changes. None with too few days."""
    known = study.hazards.only(study.factors.is_known)
    if len(known.day) < MIN_DAYS_TO_FORECAST or not study.factors.sources:
        return None
    errors = forecast_errors(known.traded_bp, study.factors.levels, FORECAST_DAYS)
    return ForecastErrors(known.day[-FORECAST_DAYS:], errors)


def forecast_rmse_by_day(errors: ForecastErrors) -> pd.DataFrame:
    """Each forecast's RMSE over the bonds, in bp of hazard."""
    by_day = {f"{name}_bp": rmse(values, axis=1) for name, values in errors.bp.items()}
    return pd.DataFrame({"date": dates(errors.day), **by_day})


def forecast_rmse_by_bond(errors: ForecastErrors, bonds: pd.DataFrame) -> pd.DataFrame:
    """Each forecast's RMSE over the days, in bp of hazard; the daily refit's worst first."""
    by_bond = {f"{name}_bp": rmse(values) for name, values in errors.bp.items()}
    rows = bonds[["issuer_id", "name", "isin"]].assign(bond=bond_labels(bonds), **by_bond)
    return rows.dropna(subset="dynamic_bp").sort_values("dynamic_bp", ascending=False)


def win_rate_pct(rmses: pd.DataFrame, forecast: str, benchmark: str) -> float:
    """The share of the days or bonds on which the forecast has the smaller RMSE."""
    gap = (rmses[f"{forecast}_bp"] - rmses[f"{benchmark}_bp"]).dropna()
    return float(100 * (gap < 0).mean())
