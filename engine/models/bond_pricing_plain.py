"""The kernels of `bond_pricing.py` for one bond, written for reading. Tests compare the two."""

import numpy as np
from scipy.optimize import brentq

from engine.market.arrays import Floats
from engine.market.bond_schedules import Flows
from engine.market.curves_plain import PlainCurve

_LOWEST_RATE = -0.5
_HIGHEST_RATE = 5.0


def discounted_flows(
    flows: Flows, curve: PlainCurve, trade_day: int, settlement: int
) -> tuple[Floats, Floats]:
    """Each flow's years from settlement, and its riskless value at settlement."""
    discount = np.array([curve.discount((day - trade_day) / 365) for day in flows.pay_day])
    at_settlement = curve.discount((settlement - trade_day) / 365)
    return (flows.pay_day - settlement) / 365, flows.amount * discount / at_settlement


def z_spread(time: Floats, value: Floats, dirty: float) -> float:
    """The z in dirty = Σ value · exp(-z · time)."""

    def price_error(z: float) -> float:
        return float(value @ np.exp(-z * time) - dirty)

    return float(brentq(price_error, _LOWEST_RATE, _HIGHEST_RATE, xtol=1e-15))


def bond_yield(flows: Flows, frequency: int, dirty: float) -> float:
    """The y in dirty = Σ amount · (1 + y / frequency)^(-frequency · time)."""

    def price_error(y: float) -> float:
        return float(flows.amount @ (1 + y / frequency) ** (-frequency * flows.yield_time) - dirty)

    return float(brentq(price_error, _LOWEST_RATE, _HIGHEST_RATE, xtol=1e-15))
