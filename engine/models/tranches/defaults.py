"""Single and joint defaults: Merton's model, default correlation and simulated default times."""

import math

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.normal import cdf
from engine.models.tranches.pools import inverse_normal


def merton_probability(
    assets: Floats, debt: Floats, drift: Floats, volatility: Floats, years: Floats
) -> Floats:
    """That the assets are worth less than the debt at the horizon."""
    growth = (drift - 0.5 * volatility**2) * years
    return cdf((np.log(debt / assets) - growth) / (volatility * np.sqrt(years)))


def default_covariance(first: Floats, second: Floats, rho: float) -> Floats:
    """Of two default indicators, by Plackett's integral of the bivariate density over rho."""
    if rho == 1:
        return np.minimum(first, second) - first * second
    h, k = inverse_normal(first)[..., None], inverse_normal(second)[..., None]
    nodes, weights = np.polynomial.legendre.leggauss(96)
    half = 0.5 * math.asin(rho)
    sine = np.sin(half * (nodes + 1))
    density = np.exp(-((h - k) ** 2) / (2 * (1 - sine**2)) - h * k / (1 + sine))
    return floats(half * (density @ weights) / (2 * math.pi))


def default_correlation(first: Floats, second: Floats, rho: float) -> Floats:
    variances = first * (1 - first) * second * (1 - second)
    return floats(default_covariance(first, second, rho) / np.sqrt(variances))


def unexpected_loss(amounts: Floats, probability: Floats, rho: float) -> float:
    """The standard deviation of the loss, given what each default costs."""
    covariance = default_covariance(probability[:, None], probability[None, :], rho)
    np.fill_diagonal(covariance, probability * (1 - probability))
    return math.sqrt(amounts @ covariance @ amounts)


def simulate_default_times(
    time: Floats, probability: Floats, rho: float, paths: int, rng: np.random.Generator
) -> Floats:
    """Paths by names, with flat hazards between horizons. Infinite if after the last one."""
    from scipy.special import log_ndtr

    latent = math.sqrt(rho) * rng.standard_normal((paths, 1))
    latent = latent + math.sqrt(1 - rho) * rng.standard_normal((paths, probability.shape[1]))
    needed, cumulative = -log_ndtr(-latent), -np.log1p(-np.minimum(probability, 1 - 1e-16))
    times = [
        np.interp(draws, np.append(0.0, hazard), np.append(0.0, time), right=np.inf)
        for draws, hazard in zip(needed.T, cumulative.T, strict=True)
    ]
    return np.column_stack(times)
