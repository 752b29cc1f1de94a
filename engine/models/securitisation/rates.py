"""A mean-reverting log rate with Student's t shocks, in weekly steps.

    x' = (1 - persistence) · ln level + persistence · x + scale · t(degrees)

x is the log of the rate, as a decimal. The t is not rescaled to a variance of one.
Source: Jobst (2005), chapter III, section 8, equations 15 to 19.
"""

from typing import NamedTuple

import numpy as np
import scipy  # Loads its subpackages on first use.

from engine.market.arrays import Floats, floats

STEPS_A_YEAR = 50
FEWEST_WEEKS = 52
_MAX_LOG = 600.0  # The rate has no finite mean; beyond this its discount factor is zero anyway.
_MIN_DEGREES = 1.0
_MAX_DEGREES = 200.0


class RateModel(NamedTuple):
    """The defaults are Jobst's, for twelve-month LIBOR from 1993 to 2001."""

    level: float = 0.06174769
    persistence: float = 0.977686
    scale: float = 0.011517
    degrees: float = 2.643781


def simulate_rates(model: RateModel, start: float, years: int, pairs: int) -> Floats:
    """The rate at the beginning of each year: pairs, by two mirrored paths, by years.

    The first year's rate is `start`. The seed is fixed, so the paths are always the same.
    """
    if min(start, model.level) <= 0 or abs(model.persistence) >= 1:
        raise ValueError("The rates must be positive, and the persistence between -1 and 1.")
    rng = np.random.default_rng(1)
    decay = model.persistence ** np.arange(STEPS_A_YEAR)
    yearly = model.persistence**STEPS_A_YEAR
    noise = np.zeros((pairs, years))
    for year in range(1, years):
        shocks = rng.standard_t(model.degrees, (pairs, STEPS_A_YEAR))
        noise[:, year] = yearly * noise[:, year - 1] + model.scale * (shocks @ decay)
    centre = np.log(model.level) + np.log(start / model.level) * yearly ** np.arange(years)
    return floats(np.exp(np.minimum(centre + np.stack([noise, -noise], axis=1), _MAX_LOG)))


def fit_rates(weekly: Floats) -> RateModel:
    """The model of weekly rates, as decimals. A missing week is NaN.

    The persistence is Yule-Walker's, on demeaned logs. A t law is then fitted to the residuals by
    maximum likelihood. Raises ValueError, saying why, for a series that the model cannot describe.
    """
    if (weekly <= 0).any():
        raise ValueError("it is not always positive, so it has no logarithm")
    logs = np.log(weekly)
    is_pair = np.isfinite(logs[1:] + logs[:-1])
    if is_pair.sum() < FEWEST_WEEKS:
        raise ValueError(f"it has under {FEWEST_WEEKS} weekly changes")
    if (np.diff(logs)[is_pair] == 0).mean() >= 0.5:
        raise ValueError("it is unchanged in half of its weeks or more")
    centred = logs - np.nanmean(logs)
    products = (centred[1:] * centred[:-1])[is_pair]
    # Without gaps this is Yule-Walker's ratio; a gap must not count as a product of zero.
    covariance = products.mean() * len(is_pair) / len(logs)
    persistence = float(covariance / np.nanmean(centred**2))
    if abs(persistence) >= 1:
        raise ValueError("it does not revert to a mean")
    shocks = (centred[1:] - persistence * centred[:-1])[is_pair]
    unit = float(shocks.std())

    def negative_log_likelihood(point: Floats) -> float:
        location = point[0]
        log_scale = point[1]
        degrees = np.exp(point[2])
        z = (shocks / unit - location) / np.exp(log_scale)
        constant = scipy.special.betaln(degrees / 2, 0.5) + np.log(degrees) / 2 + log_scale
        return float(constant + (degrees + 1) / 2 * np.log1p(z * z / degrees).mean())

    bounds = [(None, None), (-20, 5), (np.log(_MIN_DEGREES), np.log(_MAX_DEGREES))]
    found = scipy.optimize.minimize(
        negative_log_likelihood, [0, -0.3, 1.5], bounds=bounds, tol=1e-13
    )
    location, log_scale, log_degrees = found.x
    return RateModel(
        level=float(np.exp(np.nanmean(logs) + unit * location / (1 - persistence))),
        persistence=persistence,
        scale=float(unit * np.exp(log_scale)),
        degrees=float(np.exp(log_degrees)),
    )
