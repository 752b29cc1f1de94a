"""A new issue sold to informed and uninformed investors, after Jobst (2005), chapter V.

Except in the winner's curse, quality, beliefs and prices lie between 0 and 1.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy  # Loads its subpackages on first use.
from numpy.typing import ArrayLike

from engine.market.arrays import Floats, floats
from engine.models.normal import cdf, density

UNIQUE_NOISE = 2 * np.pi  # Above this noise index there can be three critical beliefs.
_CELLS = 60
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def curse_discount(informed: ArrayLike, uninformed: ArrayLike) -> Floats:
    """The discount z at which uninformed buyers break even, in deviations of a normal value.

        z = w · (n(z) + z · N(z)),  w = informed / (informed + uninformed)

    Informed buyers order only when the issue is worth more than its price, so the others are
    filled most when it is not. Source: Jobst (2005), chapter V, footnote 31, after Rock (1986).
    """
    odds = floats(informed) / floats(uninformed)
    z = np.zeros_like(odds)
    # z = odds * E[(Z - z)+], whose two sides differ by a convex function: Newton's steps rise.
    for _ in range(100):
        step = (odds * (density(z) - z * cdf(-z)) - z) / (1 + odds * cdf(-z))
        z = z + step
        if (np.abs(step) < 1e-14).all():
            break
    return floats(z)


class Beliefs(NamedTuple):
    """Informed investors' belief about quality, from a normal prior and a normal signal.

    A precision is one over a variance: alpha is the prior's, and beta the signal's.
    Source: Jobst (2005), chapter V, sections 4 and 5.2.
    """

    prior: float
    prior_precision: float
    signal_precision: float

    def after(self, signal: float) -> float:
        """The belief: (alpha · prior + beta · signal) / (alpha + beta)."""
        prior, alpha, beta = self
        return (alpha * prior + beta * signal) / (alpha + beta)

    @property
    def sd(self) -> float:
        """Of the belief, before the signal is seen: √(beta / (alpha · (alpha + beta)))."""
        _, alpha, beta = self
        return float(np.sqrt(beta / (alpha * (alpha + beta))))

    @property
    def noise(self) -> float:
        """The noise index: alpha² · (alpha + beta) / (beta · (alpha + 2 · beta))."""
        _, alpha, beta = self
        return alpha**2 * (alpha + beta) / (beta * (alpha + 2 * beta))

    @property
    def share_on_scale(self) -> float:
        """The probability that the belief falls between 0 and 1."""
        return float(cdf((1 - self.prior) / self.sd) - cdf(-self.prior / self.sd))

    def response(self, belief: ArrayLike) -> Floats:
        """N(√noise · (belief - prior)), whose fixed points are the critical beliefs."""
        return cdf(np.sqrt(self.noise) * (floats(belief) - self.prior))

    def critical(self) -> list[float]:
        """Every belief that is its own response, in rising order."""

        def gap(belief: float) -> float:
            return float(self.response(belief)) - belief

        # The gap turns where the response has a slope of 1, so each piece has one root at most.
        reach = np.sqrt(max(np.log(self.noise / UNIQUE_NOISE), 0) / self.noise)
        turns = np.unique(np.clip([0, self.prior - reach, self.prior + reach, 1], 0, 1))
        pieces = [(a, b) for a, b in pairwise(turns) if gap(a) * gap(b) <= 0]
        return sorted({round(scipy.optimize.brentq(gap, *ends, xtol=1e-15), 13) for ends in pieces})


def belief_density(beliefs: Beliefs | None, at: ArrayLike) -> Floats:
    """Flat without beliefs; with them, their normal law cut to the scale."""
    if beliefs is None:
        return np.ones_like(floats(at))
    scores = (floats(at) - beliefs.prior) / beliefs.sd
    return density(scores) / (beliefs.sd * beliefs.share_on_scale)


class Orders(NamedTuple):
    """When informed investors choose a quantity q from the schedule price = q ** exponent."""

    quantity: Floats
    informed_price: Floats  # Also the proceeds under a uniform price.
    uninformed_price: Floats  # Under discrimination.
    informed_profit: Floats
    uninformed_profit: Floats  # Of all of them, under a uniform price.
    discriminatory_proceeds: Floats


def free_orders(value: ArrayLike, exponent: float, uninformed: float, allowed: float) -> Orders:
    """Prices and profits when informed investors order the quantity that pays them best.

        p = value / (1 + exponent),  q = p^(1 / exponent)
        uninformed price = max(p, value - allowed · uninformed · q · (value - p) / (1 - q))

    `uninformed` is their number: each may earn at most the share `allowed` of the informed profit.
    Source: Jobst (2005), chapter V, equations 2 to 8, with 8 corrected.
    """
    value = floats(value)
    price = value / (1 + exponent)
    quantity = price ** (1 / exponent)
    margin = value - price
    other = np.maximum(price, value - allowed * uninformed * quantity * margin / (1 - quantity))
    return Orders(
        quantity=quantity,
        informed_price=price,
        uninformed_price=other,
        informed_profit=quantity * margin,
        uninformed_profit=(1 - quantity) * margin,
        discriminatory_proceeds=quantity * price + (1 - quantity) * other,
    )


class Proceeds(NamedTuple):
    """Expected, with a failed issue counted as zero."""

    issue_probability: float
    value: float
    discriminatory: float  # With the least allocation, which is the best there.
    uniform_constant: float
    uniform_best: float


class Book(NamedTuple):
    """An issue whose issuer allocates the quantity q(s) to informed investors who report belief s.

    It goes ahead from the cut-off up, and is then worth u = repaid · s. To report truly, they must
    be left the rent R(s) = repaid · ∫ q(t) dt, from the cut-off to s. The allocation is at least
    their share of the buyers. Without `beliefs`, all beliefs are equally likely.
    Source: Jobst (2005), chapter V, equations 9 to 12, with 11 and 12 corrected.
    """

    cutoff: float
    repaid: float
    informed_share: float
    beliefs: Beliefs | None = None

    def _reach(self) -> tuple[float, float]:
        """The accepted beliefs that have any weight."""
        low = self.cutoff
        high = 1.0
        if self.beliefs:
            low = max(low, self.beliefs.prior - 9 * self.beliefs.sd)
            high = min(high, self.beliefs.prior + 9 * self.beliefs.sd)
        return (low, high) if low < high else (self.cutoff, 1.0)

    def nodes(self) -> tuple[Floats, Floats]:
        """Beliefs and their probabilities, to integrate with: a row for each cell."""
        edges = np.linspace(*self._reach(), _CELLS + 1)
        half = np.diff(edges)[:, None] / 2
        at = edges[:-1, None] + half * (1 + _NODES)
        return at, half * _WEIGHTS * belief_density(self.beliefs, at)

    def best_rule(self) -> tuple[Floats, Floats, Floats]:
        """The best rule at a uniform price: at each cell's middle, the belief, q and u - R / q.

        With flat beliefs and the informed share w, it is in closed form:

            q(s) = clip(w · exp((s - cutoff) / c - 1), w, 1),  c = (1 - cutoff) / (2 - ln w)

        Otherwise it is optimised over the cells. Neither result is in the thesis.
        """
        at, weights = self.nodes()
        middle = at.mean(axis=1)
        least = self.informed_share
        low, high = self._reach()
        if self.beliefs is None:
            pace = (1 - self.cutoff) / (2 - np.log(least))
            steps = (middle - self.cutoff) / pace
            allocation = np.clip(least * np.exp(steps - 1), least, 1)
            shaded = pace * (np.minimum(steps, 1) + np.maximum(steps - 1 + np.log(least), 0))
        else:
            width = (high - low) / _CELLS
            before = least * (low - self.cutoff) / width
            allocation = _cheapest_allocation(weights.sum(axis=1), least, before)
            shaded = width * ((before + np.cumsum(allocation)) / allocation - 0.5)
        return middle, allocation, self.repaid * (middle - shaded)

    def best_rent(self) -> float:
        """What informed investors expect to earn under the best uniform rule."""
        at, weights = self.nodes()
        _, allocation, price = self.best_rule()
        return float(allocation @ (weights * (self.repaid * at - price[:, None])).sum(axis=1))

    def proceeds(self) -> Proceeds:
        """Expected proceeds: E[u - R] under discrimination, and E[u - R / q] at a uniform price.

        A constant allocation at a uniform price is the same as posting the value at the cut-off.
        """
        if self.cutoff >= 1:
            return Proceeds(0, 0, 0, 0, 0)
        at, weights = self.nodes()
        probability = float(weights.sum())
        value = self.repaid * float((weights * at).sum())
        posted = self.repaid * self.cutoff * probability
        if self.beliefs is None:
            rent = self.repaid * (1 - self.cutoff) ** 2 / (2 - np.log(self.informed_share))
        else:
            _, _, price = self.best_rule()
            # Within a cell the allocation is constant, and so is the price.
            rent = value - weights.sum(axis=1) @ price
        discriminatory = value - self.informed_share * (value - posted)
        return Proceeds(
            issue_probability=probability,
            value=value,
            discriminatory=discriminatory,
            uniform_constant=posted,
            uniform_best=float(value - rent),
        )


def _cheapest_allocation(mass: Floats, least: float, before: float) -> Floats:
    """The rising rule between `least` and 1 that leaves investors the least rent per unit."""
    shares = mass / (mass.sum() or 1)
    span = -np.log(least)

    def rule(rises: Floats) -> Floats:
        """The rises are shares of the span, and the last is what the rule leaves unused."""
        return floats(least * np.exp(span * np.cumsum(rises)[:-1] / rises.sum()))

    def rent(rises: Floats) -> tuple[float, Floats]:
        """With its gradient in the rises."""
        allocation = rule(rises)
        per_unit = shares / allocation
        earned = before + np.cumsum(allocation) - allocation
        by_log = allocation * (per_unit[::-1].cumsum()[::-1] - per_unit) - per_unit * earned
        slope = span * np.append(by_log[::-1].cumsum()[::-1], 0) / rises.sum()
        return float(per_unit @ earned), slope - slope @ rises / rises.sum()

    start = np.ones(len(mass) + 1)
    found = scipy.optimize.minimize(
        rent,
        start,
        jac=True,
        bounds=[(1e-12, None)] * len(start),
        options={"ftol": 1e-11, "gtol": 1e-7},
    )
    return rule(found.x)
