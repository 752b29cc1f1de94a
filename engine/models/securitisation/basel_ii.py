"""Basel II's weights, superseded and kept for comparison.

Weights are multiples, and a deduction is shown as 12.5. The source is Jobst (2005), chapter II,
and not the official text.
"""

from typing import NamedTuple

import numpy as np
import scipy  # Loads its subpackages on first use.

from engine.models.securitisation.grades import Grade
from engine.models.securitisation.risk_weights import FULL_WEIGHT, IrbPool, Position

_TAU = 1000.0
_OMEGA = 20.0
_FLOOR = 0.0056  # Capital per unit of the tranche: a weight of 7%.
_MIN_NAMES = 6
_LAST_INVESTMENT_GRADE = 10
# Per cent, from AAA to BB-: standardised, then ratings-based for senior, other and few names.
_LONG_TERM = (
    (20, 7, 12, 20),
    (20, 8, 15, 25),
    (20, 8, 15, 25),
    (20, 8, 15, 25),
    (50, 10, 18, 35),
    (50, 12, 20, 35),
    (50, 20, 35, 35),
    (100, 35, 50, 50),
    (100, 60, 75, 75),
    (100, 100, 100, 100),
    (350, 250, 250, 250),
    (350, 425, 425, 425),
    (350, 650, 650, 650),
)
_STANDARDISED, _SENIOR, _NON_SENIOR, _FEW_NAMES = range(4)  # Its columns.
_SHORT_TERM = (_LONG_TERM[0], _LONG_TERM[5], _LONG_TERM[8])  # as AAA, A and BBB.


def _lookup(grade: Grade | None, column: int) -> float:
    if grade is None:
        return FULL_WEIGHT
    table = _SHORT_TERM if grade.is_short_term else _LONG_TERM
    return table[grade.notch - 1][column] / 100 if grade.notch <= len(table) else FULL_WEIGHT


def standardised(
    position: Position, *, is_originator: bool = False, pool_weight: float | None = None
) -> float:
    """The standardised approach, by rating. An originator deducts whatever is below BBB-.

    An unrated senior tranche takes the pool's average weight, if that is known.
    Source: Jobst (2005), chapter II, tables 2 to 4.
    """
    if position.grade is None:
        return pool_weight if position.is_senior and pool_weight is not None else FULL_WEIGHT
    if is_originator and position.grade.notch > _LAST_INVESTMENT_GRADE:
        return FULL_WEIGHT
    return _lookup(position.grade, _STANDARDISED)


def ratings_based(position: Position, names: float) -> float:
    """IRB banks' weight by rating and seniority. Under six effective names, seniority is ignored.

    Source: Jobst (2005), chapter II, tables 2 to 4.
    """
    if names < _MIN_NAMES:
        return _lookup(position.grade, _FEW_NAMES)
    return _lookup(position.grade, _SENIOR if position.is_senior else _NON_SENIOR)


class SupervisoryFormula(NamedTuple):
    """The pool's loss L is zero with probability h, and otherwise Beta(a, b). Its mean k is K_IRB.

    Source: Jobst (2005), chapter II, appendices 2 and 3, with their misprints corrected.
    """

    k: float
    h: float
    a: float
    b: float

    def _beyond(self, x: float) -> float:
        """P(L > x)."""
        if self.a == 0:  # One loan without recovery: all or nothing.
            return self.k
        return (1 - self.h) * float(scipy.special.betaincc(self.a, self.b, x))

    def _capped_mean(self, x: float) -> float:
        """Q(x) = E[min(L, x)]."""
        below = float(scipy.special.betainc(self.a + 1, self.b, x)) if self.a else 0.0
        return self._beyond(x) * x + self.k * below

    @property
    def d(self) -> float:
        """P(L ≤ K)."""
        return 1 - self._beyond(self.k)

    def _fading(self, x: float) -> float:
        return self.d * float(np.exp(_OMEGA * (self.k - x) / self.k))

    def capital_below(self, x: float) -> float:
        """S(x): the capital of a tranche from 0 to x, per unit of the pool. Up to K it is x.

            S(x) = K + Q(x) - Q(K) + (d · K / ω) · (1 - exp(ω · (K - x) / K))

        Q(x) is E[min(L, x)], and ω is 20.
        """
        if x <= self.k:
            return x
        smoothing = (self.d - self._fading(x)) * self.k / _OMEGA
        return self.k + self._capped_mean(x) - self._capped_mean(self.k) + smoothing

    def floor_point(self) -> float:
        """L*: where the slope of S falls to the floor of 0.0056, or 1 if it never does."""

        def excess(x: float) -> float:
            return self._beyond(x) + self._fading(x) - _FLOOR

        return float(scipy.optimize.brentq(excess, self.k, 1, xtol=1e-14)) if excess(1) < 0 else 1.0

    def weight_2004(self, attach: float, detach: float) -> float:
        """The final rule: 12.5 · max(0.0056, (S(D) - S(A)) / (D - A))."""
        capital = self.capital_below(detach) - self.capital_below(attach)
        return FULL_WEIGHT * max(_FLOOR, capital / (detach - attach))

    def weight_2002(self, attach: float, detach: float) -> float:
        """The draft: 12.5 · (S(D) - S(A)) / (D - A), where S has the slope 0.0056 beyond L*."""
        point = self.floor_point()

        def floored_capital(x: float) -> float:
            return self.capital_below(min(x, point)) + _FLOOR * max(x - point, 0)

        return FULL_WEIGHT * (floored_capital(detach) - floored_capital(attach)) / (detach - attach)


def supervisory_formula(pool: IrbPool) -> SupervisoryFormula | None:
    """The beta law that has the pool's mean and variance of loss, given that there is a loss.

        h = (1 - K / LGD)^N,  c = K / (1 - h),  v = K · (LGD - K + 0.25 · (1 - LGD)) / N
        f = (v + K²) / (1 - h) - c² + ((1 - K) · K - v) / ((1 - h) · τ)
        g = (1 - c) · c / f - 1,  a = g · c,  b = g · (1 - c)

    N is the effective number of exposures, and τ is 1000. None where no such law exists, as
    without 0 < K < LGD. Source: Jobst (2005), chapter II, appendix 2.
    """
    k = pool.capital
    lgd = pool.lgd
    names = pool.names
    if not 0 < k < lgd:
        return None
    hit = -float(np.expm1(names * np.log1p(-k / lgd)))  # 1 - h.
    if names == 1 and lgd == 1:
        return SupervisoryFormula(k, 1 - k, 0.0, 0.0)
    c = k / hit
    v = k * (lgd - k + 0.25 * (1 - lgd)) / names
    f = (v + k * k) / hit - c * c + ((1 - k) * k - v) / (hit * _TAU)
    g = (1 - c) * c / f - 1 if f > 0 else 0.0
    return SupervisoryFormula(k, 1 - hit, g * c, g * (1 - c)) if g > 0 else None


def simplified_weight(attach: float, detach: float, pool: IrbPool, slices: int = 1) -> float:
    """The simplified formula, which was never adopted: the mean over the tranche of

        w(x) = 12.5 · (K / x) · ((1 - x) / (1 - K))^(2 · √N)

    by the trapezoid rule. The proposal has one slice, which overstates a thick tranche. It has no
    rules for the boundaries, so here what is below K is deducted, and the floor is 7%.
    Source: Jobst (2005), chapter II, appendix 4.
    """
    k = pool.capital
    if detach <= k:
        return FULL_WEIGHT
    x = np.linspace(max(attach, k), detach, slices + 1)
    marginal = k / x * ((1 - x) / (1 - k)) ** (2 * np.sqrt(pool.names)) if k else 0 * x
    capital = x[0] - attach + float(np.trapezoid(marginal, x))
    return FULL_WEIGHT * max(_FLOOR, float(capital) / (detach - attach))
