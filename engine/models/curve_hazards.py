"""Default risk implied by a spread curve, under recovery of market value."""

from typing import NamedTuple

import numpy as np

from engine.market.arrays import Bools, Floats, floats


class CurveHazards(NamedTuple):
    average: Floats
    forward: Floats  # Of the stretch that ends at each point.
    default_probability: Floats


def curve_hazards(is_first: Bools, years: Floats, spread: Floats, recovery: float) -> CurveHazards:
    """From continuously compounded zero spreads: the points of many curves, each in order."""
    average = spread / (1 - recovery)
    total = average * years
    total_before, years_before = (np.where(is_first, 0, np.roll(x, 1)) for x in (total, years))
    with np.errstate(invalid="ignore", divide="ignore"):
        forward = (total - total_before) / (years - years_before)
    return CurveHazards(floats(average), floats(forward), floats(-np.expm1(-total)))
