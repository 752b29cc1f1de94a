"""Schedules, the two legs of a tranche, and fitting a pool to its index.

With expected loss eⱼ and outstanding notional oⱼ at the end of period j, accrual fraction Δⱼ,
and discount factors P at its payment date and its middle:

    protection = Σ P(middleⱼ) · (eⱼ - eⱼ₋₁)
    annuity    = Σ Δⱼ · [P(payⱼ) · oⱼ + ½ · P(middleⱼ) · (oⱼ₋₁ - oⱼ)]

Notional falls by losses, and by recoveries, which pay down the structure from the top. Spreads,
coupons and upfronts are decimals. Source: Löhr (2013), chapter 4, to which market practice adds
dated schedules, accrual on default and amortisation.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, floats
from engine.market.cds_dates import period_month, roll_month, twentieth
from engine.market.curves import Curves, log_discounts
from engine.market.dates import next_weekday
from engine.models.tranches.pools import LARGE, Pool, Total, equal_pool

THESIS_RATE = 0.02
USUAL_RECOVERY = 0.4
USUAL_NAMES = 125
_MAX_SCALE = 1e6


class Schedule(NamedTuple):
    """Both legs are linear in what is gone by each period's end; these are the weights."""

    time: Floats
    per_loss: Floats  # Protection gained.
    per_notional: Floats  # Annuity lost.
    riskless_annuity: float


def _schedule(time: Floats, accrual: Floats, at_pay: Floats, at_middle: Floats) -> Schedule:
    """The sums at the top of this module, regrouped by period end."""
    on_default = 0.5 * accrual * at_middle
    per_loss = at_middle.copy()
    per_notional = accrual * at_pay - on_default
    per_loss[:-1] -= at_middle[1:]
    per_notional[:-1] += on_default[1:]
    return Schedule(time, per_loss, per_notional, float(accrual @ at_pay))


def _discounted(time: Floats, pay: Floats, accrual: Floats, curves: Curves, curve: int) -> Schedule:
    middle = 0.5 * time
    middle[1:] += 0.5 * time[:-1]
    both = np.concatenate([pay, middle])
    discount = np.exp(log_discounts(curves, np.full(len(both), curve), both))
    return _schedule(time, accrual, discount[: len(time)], discount[len(time) :])


def imm_schedule(trade_day: int, maturity: int, curves: Curves, curve: int = 0) -> Schedule:
    """ACT/360 periods to each IMM date. They accrue from step-in, so that upfronts are clean."""
    month = period_month(trade_day + 1) + 3
    ends = []
    while (end := next_weekday(twentieth(month))) < maturity:
        ends.append(end)
        month += 3
    bounds = np.array([trade_day + 1, *ends, maturity + 1])
    time = (np.array([*ends, maturity]) - trade_day) / 365
    pay = (np.array([*ends, next_weekday(maturity)]) - trade_day) / 365
    return _discounted(time, pay, (bounds[1:] - bounds[:-1]) / 360, curves, curve)


def quarterly_schedule(quarters: int, curves: Curves, curve: int = 0) -> Schedule:
    """The textbooks' equal quarters."""
    time = np.arange(1, quarters + 1) / 4
    return _discounted(time, time, np.full(quarters, 0.25), curves, curve)


def index_maturity(trade_day: int, tenor_months: int) -> int:
    """The latest 20 March or 20 September, plus the tenor and three months.

    Unlike single names, indices have always rolled twice a year.
    """
    return twentieth(roll_month(trade_day, 6) + tenor_months + 3)


class Legs(NamedTuple):
    protection: float
    annuity: float

    @property
    def par_spread(self) -> float:
        """protection / annuity: the coupon that needs no upfront."""
        return self.protection / self.annuity if self.annuity else math.nan

    def upfront(self, coupon: float) -> float:
        """protection - coupon · annuity: positive when the protection buyer pays."""
        return self.protection - coupon * self.annuity

    def above(self, lower: "Legs", width: float) -> "Legs":
        """From two base tranches to the one between them, per unit of its notional."""
        return Legs(
            (self.protection - lower.protection) / width, (self.annuity - lower.annuity) / width
        )


_EMPTY_TRANCHE = Legs(0.0, 0.0)


class Pricer:
    """Remembers every base tranche that it has priced."""

    def __init__(self, pool: Pool, schedule: Schedule, *, amortises: bool = True) -> None:
        self.pool = pool
        self.schedule = schedule
        self._amortises = amortises
        self._priced: dict[tuple[float, float], Legs] = {}
        self._fast_legs_by_strike: dict[float, Callable[[float], tuple[float, float]] | None] = {}

    def legs_from(self, strike: float, loss: Floats, rho: float) -> Legs:
        """Of the base tranche with these expected losses, in pool notional."""
        _, per_loss, per_notional, riskless = self.schedule
        amortised = self.pool.base_amortised(strike, rho) if self._amortises else None
        written_down = loss if amortised is None else loss + amortised
        return Legs(
            float(per_loss.dot(loss)), strike * riskless - float(per_notional.dot(written_down))
        )

    def prepare(self, strikes: Sequence[float], rho: float) -> None:
        """For unequal names, one recursion serves every strike at a correlation."""
        if isinstance(self.pool.loss, Total):
            self._price(tuple(k for k in strikes if k and (k, rho) not in self._priced), rho)

    def _price(self, strikes: tuple[float, ...], rho: float) -> None:
        for strike, loss in zip(strikes, self.pool.base_losses(strikes, rho), strict=True):
            self._priced[strike, rho] = self.legs_from(strike, loss, rho)

    def _fast_legs(self, strike: float) -> Callable[[float], tuple[float, float]] | None:
        """For equal names: from rho to the protection and the lost annuity, in one kernel call."""
        loss = self.pool.loss
        if isinstance(loss, Total) or loss.names == LARGE or strike >= loss.most - 1e-12:
            return None
        weights = np.array([self.schedule.per_loss, self.schedule.per_notional])
        return None if self.pool.is_amortised(strike) else loss.weighted(strike, weights)

    def base(self, strike: float, rho: float) -> Legs:
        """The legs of the 0-strike tranche, per unit of the pool's notional."""
        if not strike:
            return _EMPTY_TRANCHE
        legs = self._priced.get((strike, rho))
        if legs is not None:
            return legs
        if strike not in self._fast_legs_by_strike:
            self._fast_legs_by_strike[strike] = self._fast_legs(strike)
        fast_legs = self._fast_legs_by_strike[strike]
        if fast_legs and rho < 1:
            protection, lost_annuity = fast_legs(float(rho))
            legs = Legs(protection, strike * self.schedule.riskless_annuity - lost_annuity)
            return self._priced.setdefault((strike, rho), legs)
        self._price((strike,), rho)
        return self._priced[strike, rho]

    def tranche(self, attach: float, detach: float, rho_attach: float, rho_detach: float) -> Legs:
        """(base(detach) - base(attach)) / width: the legs per unit of the tranche's notional."""
        if rho_attach == rho_detach:
            self.prepare((attach, detach), rho_detach)
        return self.base(detach, rho_detach).above(self.base(attach, rho_attach), detach - attach)

    @property
    def index(self) -> Legs:
        """The legs of the 0-100% tranche, which do not depend on correlation."""
        return self.base(1.0, 0.0)

    @cached_property
    def equal_names_guide(self) -> "Pricer | None":
        """For unequal names: equal ones with the same expected loss, which price far faster."""
        pool = self.pool
        if not isinstance(pool.loss, Total):
            return None
        most = round(pool.loss.most, 12)
        names = pool.names or max(len(pool.weight), 2)
        equal = equal_pool(names, 1 - most, np.minimum(pool.loss.mean / most, 1.0))
        return Pricer(equal, self.schedule, amortises=False)

    def with_stochastic_recovery(self) -> "Pricer":
        """The same pool, with the recoveries that `Pool` describes."""
        return Pricer(replace(self.pool, is_stochastic=True), self.schedule)


def thesis_pricer(index_spread: float, quarters: int = 20) -> Pricer:
    """The large pool with hazard = index spread / (1 - recovery), at 40% recovery and a 2% rate.

    Both legs pay at quarter ends, with no accrual on default and no amortisation.
    Source: Löhr (2013), (4.5)-(4.8).
    """
    time = np.arange(1, quarters + 1) / 4
    discount = np.exp(-THESIS_RATE * time)
    schedule = Schedule(time, -np.diff(discount, append=0.0), discount / 4, discount.sum() / 4)
    probability = -np.expm1(-index_spread / (1 - USUAL_RECOVERY) * time)
    return Pricer(equal_pool(LARGE, USUAL_RECOVERY, probability), schedule, amortises=False)


class Names(NamedTuple):
    """A pool before it is fitted to the index. One column may stand for many copies."""

    weight: Floats
    recovery: Floats
    cumulative_hazard: Callable[[Floats], Floats]  # From times, to times by names.
    copies: int | None = None


def flat_names(weight: Floats, recovery: Floats, hazard: Floats, count: int | None = None) -> Names:
    """Names with constant hazards, in decimals a year."""
    return Names(weight, recovery, lambda time: time[:, None] * hazard, count)


def equal_names(count: int, recovery: float = USUAL_RECOVERY) -> Names:
    """With a hazard of one, so that the fitted scale is the hazard."""
    return flat_names(np.ones(1), floats([recovery]), np.ones(1), count)


def unscaled_pricer(names: Names, schedule: Schedule) -> Pricer:
    """With default probabilities 1 - exp(-cumulative hazard), as the names stand."""
    probability = -np.expm1(-names.cumulative_hazard(schedule.time))
    return Pricer(Pool(names.weight, names.recovery, probability, names.copies), schedule)


def fit_index(
    names: Names, schedule: Schedule, spread: float, since: float = 0.0
) -> tuple[Names, float] | None:
    """Scale all hazards after `since` years so that the 0-100% tranche has this par spread.

        protection(scale) - spread · annuity(scale) = 0

    The index is linear in each name's survival, so no copula is needed. Returns the scaled names
    and the factor, or None if no factor fits.
    """
    original = names.cumulative_hazard

    def split_hazard(time: Floats) -> tuple[Floats, Floats]:
        whole = original(time)
        before = original(np.minimum(time, since)) if since else 0 * whole
        return before, whole - before

    before, after = split_hazard(schedule.time)
    value = np.outer(schedule.per_loss, names.weight * (1 - names.recovery))
    value += spread * np.outer(schedule.per_notional, names.weight)
    at_risk = (value * np.exp(-before)).ravel()
    scalable_hazard = after.ravel()
    upfront_if_all_default = schedule.per_loss.sum() * (names.weight @ (1 - names.recovery))
    upfront_if_all_default += spread * (schedule.per_notional.sum() - schedule.riskless_annuity)

    def upfront(scale: float) -> float:
        return float(upfront_if_all_default - at_risk.dot(np.exp(-scale * scalable_hazard)))

    high = 4 * spread * schedule.time[-1] / max(float(names.weight @ after[-1]), 1e-12)
    while high < _MAX_SCALE and upfront(high) < 0:
        high *= 8
    if not upfront(0.0) <= 0 <= upfront(high):
        return None
    scale = find_root(upfront, 0.0, high, 1e-12 * high)

    def scaled(time: Floats) -> Floats:
        early, late = split_hazard(time)
        return early + scale * late

    return names._replace(cumulative_hazard=scaled), scale


def find_root(gap: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """A zero of `gap`, which changes sign between low and high, by inverse quadratic steps.

    It ends once a step is below the tolerance, and returns that step's end without trying it.
    SciPy's brentq would price again only to confirm its answer, and each price is a recursion.
    """
    points = [(low, gap(low)), (high, gap(high))]
    is_low_positive = points[0][1] > 0
    for attempt in range(200):
        (x1, f1), (x2, f2) = points[-2:]
        if f1 == 0 or f2 == 0:
            return x1 if f1 == 0 else x2
        trial = _interpolated_root(points)
        left, right = sorted((low, high))
        if attempt > 1 and abs(trial - x2) < tolerance and left <= trial <= right:
            return trial
        is_slow = attempt > 8 and attempt % 2 == 1
        if is_slow or not left < trial < right:
            trial = 0.5 * (low + high)
        if right - left < tolerance:
            break
        value = gap(trial)
        points.append((trial, value))
        if (value > 0) == is_low_positive:
            low = trial
        else:
            high = trial
    return trial


def _interpolated_root(points: list[tuple[float, float]]) -> float:
    """x at f = 0, on the parabola x(f) through the last three points, or the line through two."""
    (x1, f1), (x2, f2) = points[-2:]
    if f1 == f2:
        return math.nan
    root = x2 - f2 * (x2 - x1) / (f2 - f1)
    if len(points) > 2:
        x0, f0 = points[-3]
        if f0 not in (f1, f2):
            curvature = ((x2 - x1) / (f2 - f1) - (x1 - x0) / (f1 - f0)) / (f2 - f0)
            root += curvature * f1 * f2
    return root
