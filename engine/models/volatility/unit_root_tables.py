"""Published distributions of the unit-root and cointegration statistics."""

from typing import NamedTuple

from numpy.polynomial.polynomial import polyval

from engine.models.normal import cdf

# The trace test's at 5%, with an unrestricted constant, for one common trend, two and so on:
# MacKinnon, Haug and Michelis (1999).
TRACE_CRITICAL = (
    *(3.8415, 15.4943, 29.7961, 47.8545, 69.8189, 95.7542),
    *(125.6185, 159.529, 197.3772, 239.2468, 285.1402, 334.9795),
)


class Surface(NamedTuple):
    """MacKinnon (1994): the p-value's normal quantile is a polynomial in the t-statistic."""

    lowest: float
    joint: float
    highest: float
    below: tuple[float, ...]
    above: tuple[float, ...]

    def p(self, t: float) -> float:
        if t < self.lowest or t > self.highest:
            return float(t > self.highest)
        return cdf(polyval(t, self.below if t <= self.joint else self.above)).item()


WITH_CONSTANT = Surface(
    -18.83, -1.61, 2.74, (2.1659, 1.4412, 0.038269), (1.7339, 0.93202, -0.12745, -0.010368)
)
WITH_TREND = Surface(
    -16.18, -2.89, 0.7, (3.2512, 1.6047, 0.049588), (2.5261, 0.61654, -0.37956, -0.060285)
)
OF_TWO_SERIES = Surface(
    -18.86, -2.62, 0.92, (2.92, 1.5012, 0.039796), (2.1945, 0.64695, -0.29198, -0.042377)
)
