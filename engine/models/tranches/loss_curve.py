"""Base losses B(K) across strikes, each at its own correlation: arbitrage, and bespoke strikes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.tranches.calibration import BaseFit, Quote
from engine.models.tranches.pricing import Legs, Pricer

FALLS_WITH_TIME = "expected loss falls with time"
_NOISE = 1e-7  # In a tranche's expected loss: the size of the quadrature's error.


class Violation(NamedTuple):
    attach: float
    detach: float
    horizon: int
    rule: str


class LossCurve(NamedTuple):
    """From B(0) = 0 to the pool's expected loss at the largest loss that can occur."""

    strike: Floats
    rho: Floats  # Flat beyond the quoted strikes.
    loss: Floats  # Strikes by horizons.

    @property
    def slopes(self) -> Floats:
        """The expected loss of each slice between strikes, as a fraction of it."""
        return (self.loss[1:] - self.loss[:-1]) / (self.strike[1:] - self.strike[:-1])[:, None]

    def violations(self) -> list[Violation]:
        """For each slice and rule, the last horizon at which it is broken.

        Without arbitrage, the slopes of B lie in [0, 1], fall with the strike and rise with time.
        """
        strike = np.append(self.strike[:-1], 1.0)  # No bound on recoveries is assumed.
        slopes = self._replace(strike=strike).slopes
        excess = np.zeros((4, *slopes.shape))
        excess[0] = -slopes
        excess[1] = slopes - 1
        excess[2, 1:] = slopes[1:] - slopes[:-1]
        excess[3, :, 1:] = slopes[:, :-1] - slopes[:, 1:]
        rules = (
            "expected loss is negative",
            "expected loss exceeds the notional",
            "expected loss exceeds that of the tranche below",
            FALLS_WITH_TIME,
        )
        last = {(k, rule): t for rule, k, t in np.argwhere(excess > _NOISE).tolist()}
        return [
            Violation(strike[k], strike[k + 1], t, rules[rule])
            for (k, rule), t in sorted(last.items())
        ]

    def at(self, strike: float) -> Floats:
        """B(strike) by horizon, on a quadratic spline.

        The spline rises and is concave wherever the points allow it, and is linear elsewhere.
        """
        if strike >= self.strike[-1]:
            return floats(self.loss[-1])
        k = int(np.searchsorted(self.strike, strike, "right")) - 1
        chords = self.slopes
        widths = np.diff(self.strike)[:, None]
        share = widths[1:] / (widths[1:] + widths[:-1])
        # Slopes are chances of exceeding a strike, which fall about exponentially.
        positive = np.maximum(chords, 0.0)
        inner = positive[:-1] ** share * positive[1:] ** (1 - share)
        inner = np.vstack([inner, 0 * chords[0]])
        knot_slopes = np.vstack([np.minimum(2 * chords[0] - inner[0], 1.0), inner])
        left = knot_slopes[k]
        chord = chords[k]
        right = knot_slopes[k + 1]
        x = (strike - self.strike[k]) / widths[k]
        with np.errstate(all="ignore"):
            breakpoint_x = (chord - right) / (left - right)
            early = (left - chord) * x * (1 - 0.5 * x / breakpoint_x)
            late = (chord - right) * (1 - x) * (1 - 0.5 * (1 - x) / (1 - breakpoint_x))
        bulge = np.where(
            (left > chord) & (chord > right), np.where(x < breakpoint_x, early, late), 0.0
        )
        loss: Floats = self.loss[k] + widths[k] * (chord * x + bulge)
        return loss

    def correlation_at(self, strike: float) -> float:
        """The base correlation, linear between strikes."""
        return float(np.interp(strike, self.strike, self.rho))

    def legs(self, pricer: Pricer, attach: float, detach: float) -> Legs:
        """A bespoke tranche's legs per unit of its notional, from the interpolated base losses."""
        lower, upper = (
            pricer.legs_from(k, self.at(k), self.correlation_at(k)) for k in (attach, detach)
        )
        return upper.above(lower, detach - attach)


def loss_curve(
    pricer: Pricer, quotes: Sequence[Quote], fits: Sequence[BaseFit]
) -> LossCurve | None:
    """B(K) = E[min(L, K)] at each calibrated strike's own correlation. None if there is none."""
    skew = {q.detach: f.rho for q, f in zip(quotes, fits, strict=True) if not math.isnan(f.rho)}
    if not skew:
        return None
    points = [(0.0, skew[min(skew)]), *sorted(skew.items())]
    points.append((pricer.pool.loss.most, points[-1][1]))
    loss = [pricer.pool.base_losses((strike,), rho)[0] for strike, rho in points]
    strike, rho = np.array(points).T
    curve = LossCurve(strike, rho, np.array(loss))
    if curve.slopes[-1, -1] > curve.slopes[-2, -1]:  # The quotes need losses beyond that.
        return curve._replace(strike=np.append(strike[:-1], 1.0))
    return curve
