"""How a market's size has moved. Periods are whole numbers that rise, and may have gaps."""

import numpy as np

from engine.market.arrays import Floats, Ints, floats

_COMPLETE_WITHIN = 0.01


def growth(period: Ints, value: Floats) -> Floats:
    """value / previous value - 1. NaN after a gap, or from a base that is not positive."""
    base = np.where((np.diff(period) == 1) & (value[:-1] > 0), value[:-1], np.nan)
    return floats(np.append(np.nan, value[1:] / base - 1)[: len(value)])


def compound_growth(first: float, last: float, years: float) -> float:
    """(last / first)^(1 / years) - 1, a decimal a year. NaN where that has no meaning."""
    if min(first, years) > 0 and last >= 0:
        return float((last / first) ** (1 / years) - 1)
    return np.nan


def fall_from_peak(value: Floats) -> Floats:
    """value / highest value so far - 1: zero at a peak, and negative below it."""
    peak = np.fmax.accumulate(value)
    return floats(value / np.where(peak > 0, peak, np.nan) - 1)


def streak(period: Ints, value: Floats) -> int:
    """The rises in a row that end the series; falls count as negative."""
    moves = np.nan_to_num(np.where(np.diff(period) == 1, np.sign(np.diff(value)), 0))[::-1]
    return int(moves[0] * np.cumprod(moves == moves[0]).sum()) if len(moves) else 0


def concentration(shares: Floats) -> float:
    """The Herfindahl index Σ share², from 0 to 1. NaN unless the shares make up the whole."""
    return float(shares @ shares) if abs(shares.sum() - 1) <= _COMPLETE_WITHIN else np.nan
