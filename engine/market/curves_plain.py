"""The discount curve of `curves.py`, written for reading. Tests compare the two."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from engine.market.arrays import Floats


class PlainCurve(NamedTuple):
    """One curve's knots, in ACT/365F years."""

    time: Sequence[float]
    log_discount: Sequence[float]

    def discount(self, t: float) -> float:
        """P(t). Its logarithm is linear between knots, and the last forward rate runs on."""
        times = [0.0, *self.time]
        logs = [0.0, *self.log_discount]
        if t <= times[-1]:
            return math.exp(np.interp(t, times, logs))
        forward = (logs[-2] - logs[-1]) / (times[-1] - times[-2])
        return math.exp(logs[-1] - forward * (t - times[-1]))


class ParSwap(NamedTuple):
    """A swap, or a bond at par. Times are in years from the curve's date."""

    rate: float
    start: float
    pay_time: Floats
    accrual: Floats  # The year fraction of each fixed payment.

    def value(self, curve: PlainCurve) -> float:
        """The fixed leg less the floating leg, per unit notional."""
        annuity = float(self.accrual @ [curve.discount(t) for t in self.pay_time])
        floating = curve.discount(self.start) - curve.discount(self.pay_time[-1])
        return self.rate * annuity - floating


def bootstrap_par_curve(swaps: Sequence[ParSwap]) -> PlainCurve:
    """Shortest first, give each swap the knot at its maturity that makes it worth nothing."""
    curve = PlainCurve([], [])
    for swap in swaps:
        curve = _with_knot_for(swap, curve)
    return curve


def _with_knot_for(swap: ParSwap, curve: PlainCurve) -> PlainCurve:
    def extended(log_discount: float) -> PlainCurve:
        return PlainCurve([*curve.time, swap.pay_time[-1]], [*curve.log_discount, log_discount])

    return extended(brentq(lambda x: swap.value(extended(x)), -20.0, 2.0, xtol=1e-15))
