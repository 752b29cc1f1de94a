"""Bond prices in Jarrow's (2001) model, whose loss rate is linear in the short rate and equities.

The short rate is Hull and White's, and Z is the equity index's cumulative standardised excess
return, with time in years. Prices are dirty, per 100. Rates and loss rates are decimals a
year, continuously compounded.

    dr = a (mean rate(t) - r) dt + sigma_r dW,  dW dZ = phi dt
    price = Σ payment · E[exp(-∫ (r + L) dt)]

Equation numbers are those of Sulku and Falkenbach (2011).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.market.arrays import Floats, Ints, floats, ints, kernel
from engine.models.bond_pricing import Discounted

# L = l0 + l1 r + l2 Z + l3 lead + l4 local, and the price is times exp(g0 + g1 r + g2 Z).
TERMS = ("l0", "l1", "l2", "l3", "l4", "g0", "g1", "g2")
_SERIES_BELOW = 0.01


class Dynamics(NamedTuple):
    a: float
    sigma_r: float
    phi: float = 0.0


class Payments(NamedTuple):
    """Row i, one bond on one day, owns payments start[i]:start[i + 1]."""

    start: Ints
    time: Floats
    value: Floats  # On the riskless curve.
    rate_integral: Floats  # Minus the logarithm of the discount factor.

    @classmethod
    def of(cls, amount: Floats, discounted: Discounted) -> "Payments":
        discount = np.divide(discounted.value, amount, np.ones(len(amount)), where=amount > 0)
        return cls(discounted.start, discounted.time, discounted.value, -np.log(discount))

    def take(self, rows: Ints) -> "Payments":
        counts = self.start[rows + 1] - self.start[rows]
        start = ints(np.append(0, np.cumsum(counts)))
        kept = np.arange(start[-1]) + np.repeat(self.start[rows] - start[:-1], counts)
        return Payments(start, self.time[kept], self.value[kept], self.rate_integral[kept])

    def shifted(self, rate: float) -> "Payments":
        """After a parallel shift of the riskless curve."""
        change = rate * self.time
        return Payments(
            self.start, self.time, self.value * np.exp(-change), self.rate_integral + change
        )

    @property
    def discounted(self) -> Discounted:
        rows = len(self.start) - 1
        return Discounted(self.start, self.time, self.value, ints(np.zeros(rows)), np.zeros(rows))


class Claims(NamedTuple):
    """Payments, with the moments of the integrals of r and Z up to each."""

    payments: Payments
    variance: Floats
    covariance: Floats

    @classmethod
    def of(cls, payments: Payments, dynamics: Dynamics) -> "Claims":
        variance, eta = moments(dynamics, payments.time)
        return cls(payments, variance, dynamics.phi * eta)


def decayed_time(a: ArrayLike, tau: ArrayLike) -> Floats:
    """B = (1 - exp(-a tau)) / a, in years; tau where a is zero."""
    x = floats(a) * floats(tau)
    return floats(tau) * np.divide(-np.expm1(-x), x, np.ones_like(x), where=x != 0)


def moments(dynamics: Dynamics, tau: Floats) -> tuple[Floats, Floats]:
    """V, the variance of the integrated rate; and eta, its covariance with that of Z over phi.

        V = sigma_r² / a² · (tau - B - a B² / 2)
        eta = sigma_r / a · (tau² / 2 - (B - tau exp(-a tau)) / a)

    with tau in years and B from `decayed_time`. Eq. 8 uses both without defining them.
    """
    x = dynamics.a * tau
    with np.errstate(all="ignore"):
        fall = -np.expm1(-x)
        cube = x * x * x
        variance = (x - fall - fall * fall / 2) / cube
        eta = (x * x / 2 - fall + x * (1 - fall)) / cube
    near = np.flatnonzero(np.abs(x) < _SERIES_BELOW)  # Where those differences cancel.
    variance[near] = np.polyval([31 / 2520, -1 / 24, 7 / 60, -1 / 4, 1 / 3], x[near])
    eta[near] = np.polyval([1 / 840, -1 / 144, 1 / 30, -1 / 8, 1 / 3], x[near])
    scale = dynamics.sigma_r * tau * tau * tau
    return dynamics.sigma_r * scale * variance, scale * eta


def factor_rows(rate: ArrayLike, z: ArrayLike, lead: ArrayLike = 0, local: ArrayLike = 0) -> Floats:
    """Rows by (r, Z, lead, local). The two spreads are in percentage points."""
    return floats(np.column_stack(np.broadcast_arrays(rate, z, lead, local)))


@kernel
def evaluate(
    claims: Claims, factors: Floats, rows: Ints, group: Ints, coefficients: Floats, out: Floats
) -> None:
    """For these rows, `out` gets the slope in each of TERMS and then the price.

    A payment in tau years with the riskless discount factor p is worth, by eq. 8,

        p · exp(-(l0 + l2 Z + l3 lead + l4 local) tau - l1 (V / 2 - ln p)
                + (2 l1 + l1²) V / 2 + l2² tau³ / 6 + (1 + l1) l2 phi eta)

    times the liquidity factor exp(g0 + g1 r + g2 Z). Row i takes coefficients[group[i]]. The lead
    and local terms follow Bujalance (2010). The plain version is `plain.dirty_price`.
    """
    start, time, value, rate_integral = claims.payments
    variance = claims.variance
    covariance = claims.covariance
    for i in rows:
        c = coefficients[group[i]]
        x = factors[i]
        l1 = c[1]
        l2 = c[2]
        level = c[0] + l2 * x[1] + c[3] * x[2] + c[4] * x[3]
        liquidity = c[5] + c[6] * x[0] + c[7] * x[1]
        price = 0.0
        slope_level = 0.0
        slope_l1 = 0.0
        slope_l2 = 0.0
        for j in range(start[i], start[i + 1]):
            tau = time[j]
            v = variance[j]
            joint = covariance[j]
            mean = rate_integral[j] + v / 2
            cube = tau * tau * tau / 3
            convexity = (l1 + l1 * l1 / 2) * v + l2 * l2 * cube / 2 + (1 + l1) * l2 * joint
            term = value[j] * math.exp(liquidity - level * tau - l1 * mean + convexity)
            price += term
            slope_level -= term * tau
            slope_l1 += term * ((1 + l1) * v - mean + l2 * joint)
            slope_l2 += term * (l2 * cube + (1 + l1) * joint)
        out[i, 0] = slope_level
        out[i, 1] = slope_l1
        out[i, 2] = slope_l2 + slope_level * x[1]
        out[i, 3] = slope_level * x[2]
        out[i, 4] = slope_level * x[3]
        out[i, 5] = price
        out[i, 6] = price * x[0]
        out[i, 7] = price * x[1]
        out[i, 8] = price


def dirty_prices(claims: Claims, factors: Floats, coefficients: ArrayLike) -> Floats:
    """By the formula of `evaluate`. Coefficients are one row of TERMS, or one for each bond."""
    each = ints(np.arange(len(factors)))
    out = np.empty((len(factors), len(TERMS) + 1))
    by_row = floats(np.broadcast_to(floats(coefficients), (len(factors), len(TERMS))))
    evaluate(claims, factors, each, each, by_row, out)
    return floats(out[:, -1])


def loss_terms(factors: Floats, coefficients: Floats) -> Floats:
    """Rows by (l0, l1 r, l2 Z, l3 lead, l4 local), whose sum is today's loss rate L."""
    return floats(np.column_stack([np.ones(len(factors)), factors]) * coefficients[..., :5])


def zero_spreads(
    time: Floats, rate_integral: Floats, dynamics: Dynamics, factors: Floats, coefficients: Floats
) -> Floats:
    """-ln(risky price / riskless price) / time of zero-coupon bonds, on one day's factors."""
    zeros = Payments(ints(np.arange(len(time) + 1)), time, np.ones(len(time)), rate_integral)
    same = floats(np.tile(factors, (len(time), 1)))
    return floats(-np.log(dirty_prices(Claims.of(zeros, dynamics), same, coefficients)) / time)


def vasicek_discount(dynamics: Dynamics, rate: float, mean_rate: float, tau: Floats) -> Floats:
    """The riskless discount factor where the rate reverts to a constant. Source: Vasicek (1977).

    p = exp(V / 2 - mean_rate · tau - (rate - mean_rate) · B)
    """
    mean = mean_rate * tau + (rate - mean_rate) * decayed_time(dynamics.a, tau)
    return floats(np.exp(moments(dynamics, tau)[0] / 2 - mean))


def floor_cost(
    time: Floats,
    rate_integral: Floats,
    value: Floats,
    dynamics: Dynamics,
    factors: Floats,
    coefficients: Floats,
    pairs: int = 2000,
) -> tuple[float, float]:
    """What a floor at zero under L takes off the price, and its standard error.

        cost = Σ payment · E[exp(-∫ r dt) · (exp(-∫ L dt) - exp(-∫ max(L, 0) dt))]

    Eq. 9 has the floor, which the closed form of eq. 8 ignores. Units are those of `value`.
    `time` is a fine rising grid, and `value` the riskless value of what is paid at each point.
    Both prices are simulated on the same antithetic paths, whose noise then mostly cancels.
    """
    rng = np.random.default_rng(2001)
    a, sigma_r, phi = dynamics
    step = np.diff(time, prepend=0)
    variance = moments(dynamics, time)[0]
    mean_rate = np.diff(rate_integral + variance / 2, prepend=0) / step
    level = loss_terms(factors[None] * [0, 1, 1, 1], coefficients).sum()
    gap, z, rate_gap, loss, floored, cost = np.zeros((6, 2 * pairs))
    for k, dt in enumerate(step):
        shock = rng.standard_normal((2, pairs))
        first, second = np.hstack([shock, -shock])
        next_gap = gap * math.exp(-a * dt) + sigma_r * np.sqrt(decayed_time(2 * a, dt)) * first
        next_z = z + math.sqrt(dt) * (phi * first + math.sqrt(1 - phi**2) * second)
        mid_gap = (gap + next_gap) / 2
        mid_z = (z + next_z) / 2
        gap = next_gap
        z = next_z
        now = level + coefficients[1] * (mean_rate[k] + mid_gap) + coefficients[2] * mid_z
        rate_gap += mid_gap * dt
        loss += now * dt
        floored += np.maximum(now, 0) * dt
        if value[k]:
            weight = value[k] * np.exp(-rate_gap - variance[k] / 2)
            cost += weight * (np.exp(-loss) - np.exp(-floored))
    liquidity = math.exp(coefficients[5] + coefficients[6:] @ factors[:2])
    paired = liquidity * (cost[:pairs] + cost[pairs:]) / 2
    return float(paired.mean()), float(paired.std(ddof=1) / math.sqrt(pairs))
