"""Prices from fitted coefficients, on any later day and under shocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.analytics.bonds.eligibility import has_option
from engine.analytics.flags import name_caveats
from engine.analytics.valuation.calibration import Pooling, pool_names
from engine.analytics.valuation.economy import DailySeries, Economy
from engine.analytics.valuation.quotes import ModelQuotes, read_factors
from engine.analytics.valuation.sampling import day_number
from engine.analytics.valuation.variants import STANDARD, VARIANTS
from engine.market.arrays import Floats, dates, floats
from engine.models.valuation.jarrow import TERMS, Claims, Dynamics, dirty_prices, loss_terms


@dataclass(frozen=True)
class Marks:
    """One entry for each row of the quotes."""

    quotes: ModelQuotes
    fits: pd.DataFrame
    dynamics: Dynamics
    sigma_m: float
    factors: Floats
    coefficients: Floats  # NaN where the bond has no fit, or the day's curve is another's.

    def dirty(self, rate_shift: float = 0, equity_jump: float = 0) -> Floats:
        """Fair dirty prices, after a parallel shift and a relative jump, both decimals."""
        jump = np.log1p(equity_jump) / self.sigma_m if self.sigma_m > 0 else 0
        claims = Claims.of(self.quotes.payments.shifted(rate_shift), self.dynamics)
        factors = self.factors + floats([rate_shift, jump, 0, 0])
        return dirty_prices(claims, factors, self.coefficients)

    @np.errstate(all="ignore")
    def table(self, bonds: pd.DataFrame) -> pd.DataFrame:
        """Market beside fair clean prices and z-spreads. `cheap_bp` is market less fair."""
        quotes = self.quotes
        fits = self.fits
        fair = self.dirty()
        fair_bp = 1e4 * quotes.spreads(fair)
        own = bonds.iloc[quotes.bond].reset_index(drop=True)
        cheap_bp = 1e4 * quotes.z_spread - fair_bp
        loss_bp = 1e4 * loss_terms(self.factors, self.coefficients).sum(axis=1)
        status = fits["status"].fillna("short_window")
        has_fit = fits["l0"].notna()
        flags: dict[str, Any] = {"no_curve": quotes.flaw == "no_curve"}
        flags |= {name: ~has_fit & (status == name) for name in sorted(set(status[~has_fit]))}
        flags["other_curve"] = has_fit & np.isnan(self.coefficients[:, 0])
        flags["missing_factor"] = flags.get("missing_factor", False) | (has_fit & np.isnan(fair))
        flags |= {name: quotes.flaw == name for name in sorted(set(quotes.flaw) - {"ok"})}
        flags["pool_mark"] = fits["is_stand_in"]
        flags["to_maturity"] = has_option(own)
        flags |= {name: status == name for name in sorted(set(status[has_fit]) - {"ok"})}
        return own[
            ["issuer_id", "name", "isin", "kind", "country", "coupon_pct", "maturity"]
        ].assign(
            date=dates(quotes.day),
            years=quotes.years,
            market_price=quotes.dirty - quotes.accrued,
            fair_price=fair - quotes.accrued,
            cheap_points=fair - quotes.dirty,
            market_bp=1e4 * quotes.z_spread,
            fair_bp=fair_bp,
            cheap_bp=cheap_bp,
            typical_error_bp=fits["spread_rmse_bp"],
            loss_bp=loss_bp,
            pool=fits["pool"],
            weeks=fits["weeks"],
            is_traded=~np.isin(quotes.flaw, ["unquoted", "stale_quote"]),
            **name_caveats(flags, {"negative_model_loss": loss_bp < 0}),
        )


def _fits_by_bond(bonds: pd.DataFrame, fits: pd.DataFrame, pooling: Pooling) -> pd.DataFrame:
    """A row for each bond. One without a fit of its own takes its country's, if `fits` has it."""
    fits = fits.reset_index(drop=True)
    place = {key: row for row, key in enumerate(zip(fits["pooling"], fits["pool"], strict=True))}
    own, peers = (
        np.array([place.get((level, name), -1) for name in pool_names(bonds, level)])
        for level in (pooling, "country")
    )
    has_fit = np.append(fits["l0"].notna(), False)
    # Only cover makes a country's bonds alike: unsecured ones differ with their issuers.
    stands_in = ~has_fit[own] & has_fit[peers] & (bonds["kind"].to_numpy() == "covered")
    columns = ["pool", *TERMS, "spread_rmse_bp", "weeks", "curve", "curve_name", "status"]
    rows = fits.reindex(index=np.where(stands_in, peers, own), columns=columns)
    return rows.assign(is_stand_in=stands_in)


def mark(
    economy: Economy,
    bonds: pd.DataFrame,
    quotes: ModelQuotes,
    fits: pd.DataFrame,
    model: str,
    pooling: Pooling,
) -> Marks:
    """`fits` are one day's rows of fair_values."""
    context = fits.iloc[0]
    heads = economy.book.heads
    same = heads.index[
        (heads["kind"] == context["curve"]) & (heads["name"] == context["curve_name"])
    ]
    source = int(economy.source[same[0]]) if len(same) else -2
    z = DailySeries()
    has_z = pd.notna(context["z_start"])
    if has_z:
        first = max(day_number(context["z_start"]), economy.first)
        anchor = day_number(context["date"]), context["z"]
        z = economy.later_shocks(context["equity_index"], first, source, context["sigma_m"], anchor)
    variant = VARIANTS["rates" if model == STANDARD and not has_z else model]
    own = _fits_by_bond(bonds, fits, pooling).iloc[quotes.bond].reset_index(drop=True)
    coefficients = floats(own[list(TERMS)].astype(float).fillna(0))
    coefficients[own["l0"].isna() | (economy.source[quotes.curve] != source)] = np.nan
    a, sigma_r, phi = np.nan_to_num(floats(context[["a", "sigma_r", "phi"]]))
    factors = read_factors(economy, bonds, quotes, variant, z)
    return Marks(
        quotes,
        fits=own,
        dynamics=Dynamics(a, sigma_r, phi),
        sigma_m=context["sigma_m"],
        factors=factors,
        coefficients=coefficients,
    )
