"""Default probability and expected loss given the economy-wide factor y, in a large pool.

There is one period, with no discounting and fixed recoveries. A borrower defaults if

    √(rho·delta)·Y + √(rho·(1 - delta))·U + √(1 - rho)·e < N⁻¹(pd)

where the economy Y, the sector U and its own shock e are independent standard normals. N is
their distribution function and n their density. y is in standard deviations, negative in a
downturn; all else is a decimal. Arguments broadcast. Levels are kept as logarithms, so that ratios
survive far into the tails. Source: Löhr (2013), chapter 5.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy  # Loads scipy.special on first use.
from numpy.typing import ArrayLike

from engine.market.arrays import Bools, Floats, floats
from engine.models.normal import cdf, quantile

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_REACH = 40.0  # No normal probability beyond it fits a float.
_THIN = 1e-6  # Below this width over its attachment, a tranche's loss is that of its midpoint.


class Pool(NamedTuple):
    """Infinitely many like loans in one sector."""

    pd: ArrayLike
    recovery: ArrayLike
    rho: ArrayLike  # Asset correlation within the sector.
    delta: ArrayLike  # The economy's share of the sector's variance.


class Risk(NamedTuple):
    """Default probability (pd) and expected loss (el), per unit of notional, in a scenario.

    A slope is per standard deviation of y, and the growth is the slope over the level.
    """

    log_pd: Floats
    log_el: Floats
    pd_growth: Floats
    el_growth: Floats

    @property
    def pd(self) -> Floats:
        return np.exp(self.log_pd)

    @property
    def el(self) -> Floats:
        return np.exp(self.log_el)

    @property
    def pd_slope(self) -> Floats:
        return self.pd * self.pd_growth + 0.0  # Adding zero turns -0 into 0.

    @property
    def el_slope(self) -> Floats:
        return self.el * self.el_growth + 0.0


def _log_cdf(x: Floats) -> Floats:
    return floats(scipy.special.log_ndtr(x))


def _log_density(x: Floats) -> Floats:
    return floats(-0.5 * x * x - 0.5 * np.log(2 * np.pi))


def _inverse_mills(x: Floats) -> Floats:
    """n(x) / N(x)."""
    return floats(np.sqrt(2 / np.pi) / scipy.special.erfcx(-x / np.sqrt(2)))


def _log_between(low: Floats, high: Floats) -> Floats:
    """log(N(high) - N(low)), taken in whichever tail keeps the digits."""
    is_upper = low > 0
    near = _log_cdf(np.where(is_upper, -low, high))
    far = _log_cdf(np.where(is_upper, -high, low))
    return np.where(high > low, near + np.log(-np.expm1(far - near)), -np.inf)


def _standardised(distance: Floats, scale: Floats) -> Floats:
    """Without any spread, a threshold that is only reached is not passed."""
    return np.where(scale > 0, distance / scale, np.where(distance > 0, np.inf, -np.inf))


def _arrays(*values: ArrayLike) -> tuple[Floats, ...]:
    return tuple(np.broadcast_arrays(*(np.atleast_1d(floats(value)) for value in values)))


def _finite(growth: Floats) -> Floats:
    """A level that is constant on either side of a step has no slope."""
    return np.where(np.isfinite(growth), growth, 0.0)


@np.errstate(all="ignore")
def bond_risk(pd: ArrayLike, recovery: ArrayLike, loading: ArrayLike, y: ArrayLike) -> Risk:
    """A bond's risk in scenario y.

        c = (N⁻¹(pd) - √loading · y) / √(1 - loading)
        PD(y) = N(c)        EL(y) = (1 - recovery) · N(c)
        dPD/dy = -√(loading / (1 - loading)) · n(c)

    The loading is the economy's share of the borrower's variance: rho times delta.
    Source: Löhr (2013), equations 5.13 to 5.16 and 5.22 to 5.25, where 5.24 misprints the pool's
    default probability for the bond's.
    """
    pd, recovery, w, y = _arrays(pd, recovery, loading, y)
    c = _standardised(quantile(pd) - np.sqrt(w) * y, np.sqrt(1 - w))
    growth = _finite(-np.sqrt(w / (1 - w)) * _inverse_mills(c))
    return Risk(_log_cdf(c), _log_cdf(c) + np.log1p(-recovery), growth, growth)


def _log_integral(low: Floats, high: Floats, step: Floats, width: Floats) -> Floats:
    """log of the integral of N((step - z) / width) n(z) from low to high.

    The integrand is log-concave, so panels are graded around its peak, and around the step.
    """

    def gradient(z: Floats) -> Floats:
        return -z - _inverse_mills((step - z) / width) / width

    low = np.clip(low, -_REACH, _REACH)
    high = np.clip(high, -_REACH, _REACH)
    left = low
    right = high
    for _ in range(40):  # Bisection for the peak.
        peak = (left + right) / 2
        rises = gradient(peak) > 0
        left = np.where(rises, peak, left)
        right = np.where(rises, right, peak)
    decay = 1 / (1 + np.abs(gradient(peak)))
    sides = np.array([-1, 1])[:, None]
    edges = np.column_stack(
        [
            peak[:, None] + decay[:, None] * (sides * [2, 6, 14, 26, 44]).ravel(),
            peak[:, None] + np.minimum(width, 1)[:, None] * (sides * [2, 5, 9]).ravel(),
            peak[:, None] + (sides * [0, 2, 5, 9]).ravel(),
            step[:, None] + width[:, None] * np.array([-9, -5, -2, 0, 2, 5, 9]),
            low,
            high,
        ]
    )
    # Gauss-Legendre on each panel, relative to the peak so that nothing underflows.
    edges = np.sort(np.clip(edges, low[:, None], high[:, None]), axis=1)
    case, panel = np.nonzero(np.diff(edges, axis=1) > 0)
    half = (edges[case, panel + 1] - edges[case, panel]) / 2
    z = (edges[case, panel] + half)[:, None] + half[:, None] * _NODES
    top = _log_cdf((step - peak) / width) + _log_density(peak)
    logs = _log_cdf((step[case, None] - z) / width[case, None]) + _log_density(z) - top[case, None]
    panels = half * (np.exp(np.minimum(logs, 600)) @ _WEIGHTS)
    return floats(top + np.log(np.bincount(case, panels, len(low))))


@np.errstate(all="ignore")
def tranche_risk(attach: ArrayLike, detach: ArrayLike, pool: Pool, y: ArrayLike) -> Risk:
    """A tranche's risk in scenario y. It defaults when the pool's loss exceeds its attachment.

    With w = rho · delta and the pool's recovery R, the loss exceeds x with probability N(s(z(x))):

        z(x) = N⁻¹(min(x / (1 - R), 1))
        s(z) = (N⁻¹(pd) - √(1 - rho) · z - √w · y) / √(rho · (1 - delta))
        PD(y) = N(s(z(attach)))
        EL(y) = (1 - R) / (detach - attach) · ∫ N(s(z)) · n(z) dz,  from z(attach) to z(detach)

    Source: Löhr (2013), equations 5.13 to 5.16, and 5.22 to 5.25 for the slopes. The source has
    EL as a difference of two bivariate normals, which loses its digits in the tails.
    """
    attach, detach, y, pd, recovery, rho, delta = _arrays(attach, detach, y, *pool)
    w = rho * delta
    max_loss = 1 - recovery
    distance = quantile(pd) - np.sqrt(w) * y
    sector_sd = np.sqrt(rho * (1 - delta))
    own_sd = np.sqrt(1 - rho)
    c = _standardised(distance, np.sqrt(1 - w))

    def z_of(loss: Floats) -> Floats:
        return quantile(np.minimum(loss / max_loss, 1))

    def s_of(z: Floats) -> Floats:
        s = _standardised(distance - np.where(rho < 1, own_sd * z, 0), sector_sd)
        return np.where(z == np.inf, -np.inf, s)

    z_attach = z_of(attach)
    z_detach = z_of(detach)
    s_attach = s_of(z_attach)
    ds_dy = np.where(rho > 0, -np.sqrt(delta / (1 - delta)), 0.0)
    pd_growth = _finite(ds_dy * _inverse_mills(s_attach))

    # Without sector risk N(s) is a step at c, and at rho = 1 it is constant: no quadrature.
    log_integral = _log_between(z_attach, np.where(rho < 1, np.minimum(z_detach, c), z_detach))
    log_integral = np.where(rho < 1, log_integral, log_integral + _log_cdf(s_attach))
    is_smooth = (sector_sd > 0) & (rho < 1)
    log_integral[is_smooth] = _log_integral(
        low=z_attach[is_smooth],
        high=z_detach[is_smooth],
        step=(distance / own_sd)[is_smooth],
        width=(sector_sd / own_sd)[is_smooth],
    )
    log_el = np.minimum(log_integral + np.log(max_loss / (detach - attach)), _log_cdf(s_attach))

    # The integral's slope has a closed form, since n(s(z)) · n(z) is a normal density in z.
    mean = c * own_sd / np.sqrt(1 - w)
    sd = sector_sd / np.sqrt(1 - w)
    log_mass = _log_between(_standardised(z_attach - mean, sd), _standardised(z_detach - mean, sd))
    el_growth = -np.sqrt(w / (1 - w)) * np.exp(_log_density(c) + log_mass - log_integral)
    el_growth = np.where(rho < 1, _finite(el_growth), pd_growth)

    is_thin = is_smooth & (detach - attach < _THIN * np.minimum(attach, max_loss - detach))
    s_middle = s_of(z_of((attach + detach) / 2))
    return Risk(
        log_pd=_log_cdf(s_attach),
        log_el=np.where(is_thin, _log_cdf(s_middle), log_el),
        pd_growth=pd_growth,
        el_growth=np.where(is_thin, _finite(ds_dy * _inverse_mills(s_middle)), el_growth),
    )


def unconditional_risk(attach: ArrayLike, detach: ArrayLike, pool: Pool) -> Risk:
    """A tranche's risk over all scenarios: `tranche_risk` with delta = 0.

    Source: Löhr (2013), equations 5.7 and 5.9. The printed 5.7 assumes no recovery.
    """
    return tranche_risk(attach, detach, pool._replace(delta=0.0), 0.0)


@np.errstate(all="ignore")
def solve_detachment(
    attach: Floats,
    target: Floats,
    possible: Bools,
    expected_loss: Callable[[Floats], Floats],
    exceedance: Callable[[Floats], Floats],
) -> Floats:
    """The detachment D at which a tranche's expected loss falls to the target; NaN if none.

        f(D) = (expected_loss(D) - target) · (D - attach)        f'(D) = exceedance(D) - target

    `exceedance` is the probability that the pool loses more than D. f is concave, so Newton's
    steps from D = 1 cannot overshoot. Only the cases marked `possible` are solved.
    """
    detach = np.ones_like(attach)
    possible = possible & (expected_loss(detach) <= target)
    for _ in range(100):
        excess = (expected_loss(detach) - target) * (detach - attach)
        step = np.where(possible & (excess < 0), excess / (exceedance(detach) - target), 0)
        step = np.clip(step, 0, 0.9 * (detach - attach))
        detach = detach - step
        if (step <= 1e-14 * detach).all():
            break
    return np.where(possible, detach, np.nan)


@np.errstate(all="ignore")
def matched_tranche(
    bond_pd: ArrayLike, bond_recovery: ArrayLike, pool: Pool
) -> tuple[Floats, Floats]:
    """The attachment with the bond's PD and the detachment with its EL; NaN where none has.

        attach = (1 - R) · N((N⁻¹(pd) - √rho · N⁻¹(bond_pd)) / √(1 - rho))
        EL(attach, detach) = (1 - bond_recovery) · bond_pd

    pd and R are the pool's. Neither point depends on delta.
    Source: Löhr (2013), equations 5.18 to 5.21.
    """
    bond_pd, bond_recovery, pd, recovery, rho = _arrays(bond_pd, bond_recovery, *pool[:3])
    pool = Pool(pd, recovery, rho, 0.0)
    level = (quantile(pd) - np.sqrt(rho) * quantile(bond_pd)) / np.sqrt(1 - rho)
    attach = (1 - recovery) * cdf(level)
    # A loss that rounds to none or to all of the pool no longer has the bond's probability.
    exists = (rho > 0) & (rho < 1) & (attach > 0) & (cdf(-level) > 1e-9)
    start = np.where(exists, attach, 0.0)

    def exceedance(loss: Floats) -> Floats:
        z = quantile(np.minimum(loss / (1 - recovery), 1))
        return cdf((quantile(pd) - np.sqrt(1 - rho) * z) / np.sqrt(rho))

    detach = solve_detachment(
        start,
        (1 - bond_recovery) * bond_pd,
        exists & (bond_recovery > 0),
        lambda detach: unconditional_risk(start, detach, pool).el,
        exceedance,
    )
    return np.where(exists, attach, np.nan), detach


def matched_risk(
    bond_pd: ArrayLike, attach: ArrayLike, detach: ArrayLike, pool: Pool, y: ArrayLike
) -> Risk:
    """The risk of a `matched_tranche` in scenario y; NaN where it lacks the point that is needed.

        PD(y) = N((N⁻¹(bond_pd) - √delta · y) / √(1 - delta))

    That is a bond's with the loading delta, whatever the pool, so it needs no detachment. The
    expected loss is that of `tranche_risk`. Source: Löhr (2013), chapter 5.
    """
    default = bond_risk(bond_pd, 0.0, pool.delta, y)
    loss = tranche_risk(np.nan_to_num(attach), np.nan_to_num(detach, nan=1.0), pool, y)
    has_pd, has_el = (np.where(np.isnan(point), np.nan, 1.0) for point in (attach, detach))
    return Risk(
        has_pd * default.log_pd,
        has_el * loss.log_el,
        has_pd * default.pd_growth,
        has_el * loss.el_growth,
    )
