"""The shape of a spread curve."""

import math

import numpy as np

from engine.market.arrays import Bools, Floats, Ints, kernel


@kernel
def is_inverted(start: Ints, years: Floats, spread: Floats, margin: float) -> Bools:
    """For every row of each curve: whether the spread nearest one year exceeds that nearest five.

    Curve c owns rows start[c]:start[c + 1], by rising maturity. Blank spreads are passed over.
    """
    inverted = np.zeros(len(years), np.bool_)
    for c in range(len(start) - 1):
        short = -1
        long = -1
        for i in range(start[c], start[c + 1]):
            if not math.isnan(spread[i]):
                if short < 0 or abs(years[i] - 1.0) < abs(years[short] - 1.0):
                    short = i
                if long < 0 or abs(years[i] - 5.0) < abs(years[long] - 5.0):
                    long = i
        # The slack keeps a gap of exactly the margin from depending on rounding.
        if short < long and spread[short] > spread[long] + margin + 1e-9:
            inverted[start[c] : start[c + 1]] = True
    return inverted
