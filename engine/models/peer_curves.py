"""A curve through peers' spreads, from which each is rich or cheap."""

from collections.abc import Callable

import numpy as np

from engine.market.arrays import Floats, floats, ints
from engine.market.nelson_siegel import fit_curves
from engine.models.off_curve import median_lines

FEWEST_FOR_LINE = 3
FEWEST_FOR_CURVE = 8
_OUTLIER_DEVIATIONS = 4.0
_DEVIATIONS_PER_MAD = 1.4826  # For a normal distribution.
Curve = Callable[[Floats], Floats]


def _least_squares(years: Floats, spread: Floats) -> Curve | None:
    maturities = len(np.unique(years))
    if len(years) >= FEWEST_FOR_CURVE and maturities >= 5:
        [fit] = fit_curves(ints([0, len(years)]), floats(years), floats(spread), svensson=False)
        return fit.curve.at if fit else None
    if len(years) < FEWEST_FOR_LINE or maturities < 2:
        return None
    line = np.polynomial.Polynomial.fit(years, spread, 1)
    return lambda at: floats(line(at))


def peer_curve(years: Floats, spread: Floats) -> Curve | None:
    """Spread as a function of years to maturity, in the spreads' own unit, by least squares.

    It is a Nelson-Siegel curve from eight points at five maturities, a straight line from three
    points at two, and otherwise None. With eight or more, points over four robust standard
    deviations from the fit are left out, in two rounds.
    """
    if len(years) < FEWEST_FOR_CURVE:
        return _least_squares(years, spread)
    # Start from a median line: a flexible first fit would run through the outliers.
    if len(np.unique(years)) < 2:
        return None
    _, [slope] = median_lines(years[None], spread[None])
    residual = spread - slope * np.log1p(years)
    curve = None
    for _ in range(2):
        distance = np.abs(residual - np.median(residual))
        limit = _OUTLIER_DEVIATIONS * _DEVIATIONS_PER_MAD * np.median(distance)
        is_near = distance <= limit + 1e-9
        refit = _least_squares(years[is_near], spread[is_near])
        if refit is None:
            break
        curve = refit
        residual = spread - refit(years)
    return curve
