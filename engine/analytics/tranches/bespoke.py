"""A tranche with any strikes, priced off a day's skew, which may be shifted."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.analytics.tranches.calibrated import CalibratedStrip, PricingError, model_pricer
from engine.analytics.tranches.tranche_market import Strip
from engine.market.arrays import ints
from engine.market.cds_dates import accrued_days
from engine.models.tranches import pricing
from engine.models.tranches.loss_curve import LossCurve, loss_curve
from engine.models.tranches.pools import surviving_strikes

_DELTA_BUMP_BP = 0.01
_MAX_SLICES = 60


class MarketShift(NamedTuple):
    index_bp: float = 0.0
    skew_points: float = 0.0  # Added to every base correlation.


class BespokeTranche(NamedTuple):
    """Decimals. The strikes are on the pool that has survived."""

    attach: float
    detach: float
    notional_left: float
    coupon: float


class BespokePrice(NamedTuple):
    """Decimals of the notional that is left. The protection buyer pays a positive upfront."""

    par_spread: float
    clean_upfront: float
    cash: float  # The upfront less the accrued coupon.
    accrued_days: int
    expected_loss: float  # At maturity.
    delta: float  # Its change in upfront over the index's, at fixed base correlations.
    is_arbitrage: bool  # The skew gives it a loss below none or above all.
    is_extrapolated: bool  # It has a strike above the highest that is calibrated,
    highest_strike: float  # which is this.


class NoPool(PricingError):
    """No hazards give the index the shifted spread."""

    def __init__(self, spread_bp: float) -> None:
        super().__init__(f"No pool has an index spread of {spread_bp:g} bp.")
        self.spread_bp = spread_bp


def bespoke_tranche(
    strip: Strip, attach_pct: float, detach_pct: float, coupon_bp: float
) -> BespokeTranche:
    """From strikes on the original pool."""
    if detach_pct <= attach_pct:
        raise PricingError("A tranche must detach above its attachment.")
    attach, detach, notional_left = surviving_strikes(
        attach_pct / 100, detach_pct / 100, strip.survivors.lost, strip.survivors.recovered
    )
    if not notional_left:
        raise PricingError("Defaults have used this tranche up.")
    return BespokeTranche(attach, detach, notional_left, coupon_bp / 1e4)


def _shifted(calibrated: CalibratedStrip, shift: MarketShift) -> tuple[pricing.Pricer, LossCurve]:
    """Hazards scaled to the shifted index, under the shifted base correlations."""
    strip = calibrated.strip
    skew_shift = shift.skew_points / 100
    correlations = calibrated.curve.rho + skew_shift
    if correlations.min() < 0 or correlations.max() > 1:
        raise PricingError("This shift takes a base correlation outside 0 to 100%.")

    pool = strip.pricer.pool
    schedule = strip.pricer.schedule
    hazards = -np.log1p(-np.minimum(pool.probability, 1 - 1e-16))
    names = pricing.Names(pool.weight, pool.recovery, lambda time: hazards, pool.names)
    spread = strip.spread + shift.index_bp / 1e4
    fit = pricing.fit_index(names, schedule, spread) if spread > 0 else None
    if fit is None:
        raise NoPool(1e4 * spread)

    standard = pricing.unscaled_pricer(fit[0], schedule)
    pricer = model_pricer(calibrated.model, standard, spread, strip.tenor)
    fits = [one._replace(rho=one.rho + skew_shift) for one in calibrated.fits]
    return pricer, loss_curve(pricer, strip.quotes, fits) or calibrated.curve


def _accrued_days(strip: Strip) -> int:
    quote = strip.rows[0]
    if quote.schedule != "imm":  # Equal quarters start on the day of the trade.
        return 0
    return int(accrued_days(ints([quote.day]), ints([quote.maturity_day]))[0])


def price_bespoke(
    calibrated: CalibratedStrip, tranche: BespokeTranche, shift: MarketShift
) -> BespokePrice:
    """By interpolating the base tranches' expected losses across strikes."""
    attach, detach, _, coupon = tranche
    pricer, curve = _shifted(calibrated, shift)
    legs = curve.legs(pricer, attach, detach)
    upfront = legs.upfront(coupon)
    expected_loss = (curve.at(detach) - curve.at(attach))[-1] / (detach - attach)

    bumped = shift._replace(index_bp=shift.index_bp + _DELTA_BUMP_BP)
    wider_pricer, wider_curve = _shifted(calibrated, bumped)
    tranche_change = wider_curve.legs(wider_pricer, attach, detach).upfront(coupon) - upfront
    index_change = wider_pricer.index.upfront(coupon) - pricer.index.upfront(coupon)

    days = _accrued_days(calibrated.strip)
    highest_strike = curve.strike[-2]  # The last point is the pool's largest loss.
    return BespokePrice(
        par_spread=legs.par_spread,
        clean_upfront=upfront,
        cash=upfront - coupon * days / 360,
        accrued_days=days,
        expected_loss=expected_loss,
        delta=tranche_change / index_change,
        is_arbitrage=not 0 <= expected_loss <= 1 + 1e-9 or legs.protection < -1e-12,
        is_extrapolated=highest_strike < detach < 1 or highest_strike < attach,
        highest_strike=highest_strike,
    )


def slice_losses(calibrated: CalibratedStrip, shift: MarketShift) -> pd.DataFrame:
    """The expected loss of each 1% slice at maturity, to a quarter beyond the highest strike.

    `expected_loss_pct` interpolates losses, as prices do; `by_correlation_pct` interpolates
    base correlations instead.
    """
    pricer, curve = _shifted(calibrated, shift)
    slices = min(int(125 * curve.strike[-2]) + 2, _MAX_SLICES)
    strikes = np.arange(slices + 1) / 100
    pool = pricer.pool.at_maturity()
    by_loss = [curve.at(strike)[-1] for strike in strikes]
    by_correlation = [
        pool.base_losses((strike,), curve.correlation_at(strike))[0][0]
        for strike in strikes.tolist()
    ]
    return pd.DataFrame(
        {
            "attach_pct": 100 * strikes[:-1],
            "detach_pct": 100 * strikes[1:],
            "expected_loss_pct": 1e4 * np.diff(by_loss),
            "by_correlation_pct": 1e4 * np.diff(by_correlation),
        }
    )
