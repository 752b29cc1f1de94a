"""How much uncertain discount rates move a deal's break-even coupons."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from db.reading import BLANK, Reader
from db.schema.market import CURVES, SERIES, SERIES_INFO
from engine.analytics.securitisation.coupons import tranche_coupons
from engine.analytics.securitisation.deals import Deal
from engine.analytics.securitisation.losses import DealLosses
from engine.market.arrays import Floats, floats
from engine.models.securitisation.coupons import discount_factors, par_coupon
from engine.models.securitisation.rates import RateModel, fit_rates, simulate_rates

MAX_PAIRS = 4000  # Of mirrored paths.
_MAX_PAIR_YEARS = 40_000
_BATCHES = 20  # The standard error comes from the spread of their results.
_TO_DECIMAL = {"bp": 1e-4, "decimal": 1.0}  # Any other unit is per cent.


@dataclass(frozen=True)
class StoredSeries:
    name: str
    unit: str


@dataclass(frozen=True)
class CurvePoint:
    """A curve's one-year rate."""

    currency: str
    kind: str
    name: str


RateSource = StoredSeries | CurvePoint


@dataclass(frozen=True)
class RateProcess:
    """A model of the one-year rate, and the sample if it was fitted to one."""

    model: RateModel
    weeks: int = 0
    last_day: date | None = None

    @classmethod
    def typed(
        cls, *, level_pct: float, persistence: float, shock: float, degrees: float
    ) -> "RateProcess":
        return cls(RateModel(level_pct / 100, persistence, shock, degrees))

    @property
    def is_from_thesis(self) -> bool:
        return bool(np.allclose(self.model, THESIS_PROCESS.model, rtol=1e-12, atol=0))

    @property
    def half_life_weeks(self) -> float:
        """Of a shock: ln 0.5 / ln persistence. NaN unless the persistence is positive."""
        persistence = self.model.persistence
        return float(np.log(0.5) / np.log(persistence)) if persistence > 0 else np.nan


THESIS_PROCESS = RateProcess(RateModel())


def rate_sources(reader: Reader) -> dict[str, RateSource]:
    """What can be fitted, by name: the series with the role `rate`, and curves' one-year points."""
    series = reader.rows(SERIES_INFO, role="rate")[["name", "unit"]].to_numpy()
    found: dict[str, RateSource] = {name: StoredSeries(name, unit) for name, unit in series}
    key = ["currency", "kind", "name"]
    for curve in reader.counts(CURVES, key, tenor="1Y")[key].to_numpy():
        found[f"{' '.join(curve).strip()}, 1Y"] = CurvePoint(*curve)
    return {name: found[name] for name in sorted(found)}


def read_rate_history(reader: Reader, source: RateSource, asof: date | None) -> "pd.Series[float]":
    """As decimals, by date, up to `asof`. Curve points that are held back are left out."""
    if isinstance(source, StoredSeries):
        rows = reader.rows(SERIES, ["date", "value"], last=asof, name=source.name)
        rates = rows.set_index("date")["value"] * _TO_DECIMAL.get(source.unit, 0.01)
    else:
        rows = reader.rows(
            CURVES,
            ["date", "rate_pct"],
            last=asof,
            currency=source.currency,
            kind=source.kind,
            name=source.name,
            tenor="1Y",
            held=BLANK,
        )
        rates = rows.set_index("date")["rate_pct"] * 0.01
    return rates.sort_index()


def fit_rate_process(history: "pd.Series[float]") -> RateProcess:
    """Fitted to the last value of each week. Raises ValueError, saying why, if it cannot be."""
    weekly = history.resample("W-WED").last()
    return RateProcess(fit_rates(floats(weekly)), int(weekly.count()), history.index.max().date())


@dataclass(frozen=True)
class RatePaths:
    """The rate at the beginning of each year, as decimals."""

    shocked: Floats  # Pairs, by two mirrored paths, by years.
    median: Floats  # The path without shocks.


def rate_paths(process: RateProcess, start: float, years: int) -> RatePaths:
    """Seeded paths from a positive starting rate. A long deal gets fewer."""
    pairs = min(MAX_PAIRS, _MAX_PAIR_YEARS // years // _BATCHES * _BATCHES)
    without_shocks = process.model._replace(scale=0.0)
    return RatePaths(
        shocked=simulate_rates(process.model, start, years, pairs),
        median=simulate_rates(without_shocks, start, years, pairs=1)[0, 0],
    )


def rate_fan(deal: Deal, paths: RatePaths) -> pd.DataFrame:
    """The median and four percentiles of the rate in each year, beside the deal's own rate."""
    columns = {"year": np.arange(1, deal.years + 1), "median_pct": 100 * paths.median}
    percentiles = (1, 10, 90, 99)
    bands = np.percentile(paths.shocked, percentiles, axis=(0, 1))
    for percentile, band in zip(percentiles, bands, strict=True):
        columns[f"percentile_{percentile}_pct"] = 100 * band
    return pd.DataFrame(columns).assign(deal_rate_pct=100 * floats(deal.rates))


def coupons_under_uncertain_rates(deal: Deal, losses: DealLosses, paths: RatePaths) -> pd.DataFrame:
    """Break-even coupons on the median path and with shocks. `effect_bp` is their difference."""
    expected = losses.tranche_expected
    # The rate has no finite mean, so discount factors are averaged, never rates.
    batches = discount_factors(paths.shocked).reshape(_BATCHES, -1, deal.years).mean(axis=1)
    shocked = par_coupon(expected, batches.mean(axis=0))
    calm = par_coupon(expected, discount_factors(paths.median))
    batch_sd = np.std([par_coupon(expected, batch) for batch in batches], axis=0, ddof=1)
    at_deal_rate = tranche_coupons(deal, losses)
    return at_deal_rate[["tranche", "par_coupon_pct"]].assign(
        calm_coupon_pct=100 * calm,
        shocked_coupon_pct=100 * shocked,
        effect_bp=1e4 * (shocked - calm),
        standard_error_bp=1e4 * batch_sd / np.sqrt(_BATCHES),
        status=at_deal_rate["status"],
    )
