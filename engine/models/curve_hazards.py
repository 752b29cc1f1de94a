"""Default risk implied by a spread curve, under recovery of market value."""

from typing import NamedTuple

import numpy as np

from engine.market.arrays import Bools, Floats, floats


class CurveHazards(NamedTuple):
    """For each point of the curves. Hazards are decimals a year."""

    average: Floats
    forward: Floats  # Of the stretch that ends at each point.
    default_probability: Floats


def curve_hazards(is_first: Bools, years: Floats, spread: Floats, recovery: float) -> CurveHazards:
    """Hazards from continuously compounded zero spreads, all as decimals.

        average hazard      = spread / (1 - recovery)
        forward hazard      = Δ(average · years) / Δyears
        default probability = 1 - exp(-average · years)

    The points are those of many curves, each in order; `is_first` marks where a curve begins.
    Source: recovery of market value, as in Duffie and Singleton (1999).
    """
    average = spread / (1 - recovery)
    cumulative = average * years
    cumulative_before = np.where(is_first, 0, np.roll(cumulative, 1))
    years_before = np.where(is_first, 0, np.roll(years, 1))
    with np.errstate(invalid="ignore", divide="ignore"):
        forward = (cumulative - cumulative_before) / (years - years_before)
    return CurveHazards(floats(average), floats(forward), floats(-np.expm1(-cumulative)))
