"""Basel II's weights, superseded and kept for comparison. A deduction is shown as 1250%."""

from typing import NamedTuple

import numpy as np
import scipy  # Loads its subpackages on first use.

from engine.models.securitisation.grades import Grade
from engine.models.securitisation.risk_weights import FULL_WEIGHT, IrbPool, Position

_TAU, _OMEGA, _FLOOR = 1000.0, 20.0, 0.0056
_MIN_NAMES = 6
_LAST_INVESTMENT_GRADE = 10
# Per cent, from AAA to BB-: standardised, then ratings-based for senior, other and few names.
_LONG_TERM = (
    (20, 7, 12, 20),
    *[(20, 8, 15, 25)] * 3,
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
_SHORT_TERM = (_LONG_TERM[0], _LONG_TERM[5], _LONG_TERM[8])


def _lookup(grade: Grade | None, column: int) -> float:
    table = _SHORT_TERM if grade and grade.is_short_term else _LONG_TERM
    return table[grade.notch - 1][column] / 100 if grade and grade.notch <= len(table) else 12.5


def standardised(
    position: Position, *, is_originator: bool = False, pool_weight: float | None = None
) -> float:
    """An unrated senior tranche takes the pool's average weight, if that is known."""
    if position.grade is None:
        return pool_weight if position.is_senior and pool_weight is not None else FULL_WEIGHT
    if is_originator and position.grade.notch > _LAST_INVESTMENT_GRADE:
        return FULL_WEIGHT
    return _lookup(position.grade, 0)


def ratings_based(position: Position, names: float) -> float:
    return _lookup(position.grade, 3 if names < _MIN_NAMES else 1 if position.is_senior else 2)


class SupervisoryFormula(NamedTuple):
    """The pool's loss is zero with probability h, and otherwise follows a beta law."""

    k: float
    h: float
    a: float
    b: float

    def _beyond(self, x: float) -> float:
        if self.a == 0:  # One loan without recovery: all or nothing.
            return self.k
        return (1 - self.h) * float(scipy.special.betaincc(self.a, self.b, x))

    def _capped_mean(self, x: float) -> float:
        below = float(scipy.special.betainc(self.a + 1, self.b, x)) if self.a else 0.0
        return self._beyond(x) * x + self.k * below

    @property
    def d(self) -> float:
        return 1 - self._beyond(self.k)

    def _fading(self, x: float) -> float:
        return self.d * float(np.exp(_OMEGA * (self.k - x) / self.k))

    def capital_below(self, x: float) -> float:
        """S(x): the capital of a tranche from 0 to x, per unit of the pool."""
        if x <= self.k:
            return x
        smoothing = (self.d - self._fading(x)) * self.k / _OMEGA
        return self.k + self._capped_mean(x) - self._capped_mean(self.k) + smoothing

    def floor_point(self) -> float:
        """L*: where the slope of S falls to the floor."""

        def excess(x: float) -> float:
            return self._beyond(x) + self._fading(x) - _FLOOR

        return float(scipy.optimize.brentq(excess, self.k, 1, xtol=1e-14)) if excess(1) < 0 else 1.0

    def weight_2004(self, attach: float, detach: float) -> float:
        capital = self.capital_below(detach) - self.capital_below(attach)
        return FULL_WEIGHT * max(_FLOOR, capital / (detach - attach))

    def weight_2002(self, attach: float, detach: float) -> float:
        point = self.floor_point()
        low, high = (
            self.capital_below(min(x, point)) + _FLOOR * max(x - point, 0) for x in (attach, detach)
        )
        return FULL_WEIGHT * (high - low) / (detach - attach)


def supervisory_formula(pool: IrbPool) -> SupervisoryFormula | None:
    """None unless 0 < K < LGD, without which the beta law does not exist."""
    k, lgd, names = pool[:3]
    if not 0 < k < lgd:
        return None
    hit = -float(np.expm1(names * np.log1p(-k / lgd)))
    if names == 1 and lgd == 1:
        return SupervisoryFormula(k, 1 - k, 0.0, 0.0)
    c, v = k / hit, k * (lgd - k + 0.25 * (1 - lgd)) / names
    f = (v + k * k) / hit - c * c + ((1 - k) * k - v) / (hit * _TAU)
    g = (1 - c) * c / f - 1 if f > 0 else 0.0
    return SupervisoryFormula(k, 1 - hit, g * c, g * (1 - c)) if g > 0 else None


def simplified_weight(attach: float, detach: float, pool: IrbPool, slices: int = 1) -> float:
    """The proposal that was never adopted, by the trapezoid rule. What is below K is deducted."""
    k = pool.capital
    if detach <= k:
        return FULL_WEIGHT
    x = np.linspace(max(attach, k), detach, slices + 1)
    marginal = k / x * ((1 - x) / (1 - k)) ** (2 * np.sqrt(pool.names)) if k else 0 * x
    capital = x[0] - attach + float(np.trapezoid(marginal, x))
    return FULL_WEIGHT * max(_FLOOR, float(capital) / (detach - attach))
