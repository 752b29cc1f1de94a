"""Single and joint defaults: Merton's model, default correlation and simulated default times."""

import math

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.normal import cdf
from engine.models.tranches.pools import inverse_normal


def merton_probability(
    assets: Floats, debt: Floats, drift: Floats, volatility: Floats, years: Floats
) -> Floats:
    """The probability that the assets are worth less than the debt at the horizon.

        p = N((ln(debt / assets) - (drift - volatility² / 2) · years) / (volatility · √years))

    Drift and volatility are decimals a year. Source: Merton (1974); Löhr (2013), (3.8)-(3.9).
    """
    growth = (drift - 0.5 * volatility**2) * years
    return cdf((np.log(debt / assets) - growth) / (volatility * np.sqrt(years)))


def default_covariance(first: Floats, second: Floats, rho: float) -> Floats:
    """The covariance of two default indicators with probabilities p and q, in a Gaussian copula.

        N₂(N⁻¹(p), N⁻¹(q); rho) - p · q

    It is computed as Plackett's integral of the bivariate density over correlations from 0 to rho.
    """
    if rho == 1:
        return np.minimum(first, second) - first * second
    h = inverse_normal(first)[..., None]
    k = inverse_normal(second)[..., None]
    nodes, weights = np.polynomial.legendre.leggauss(96)
    half = 0.5 * math.asin(rho)
    sine = np.sin(half * (nodes + 1))
    density = np.exp(-((h - k) ** 2) / (2 * (1 - sine**2)) - h * k / (1 + sine))
    return floats(half * (density @ weights) / (2 * math.pi))


def default_correlation(first: Floats, second: Floats, rho: float) -> Floats:
    """`default_covariance` / √(p (1 - p) · q (1 - q)), given the asset correlation rho.

    Source: Löhr (2013), (3.70).
    """
    variances = first * (1 - first) * second * (1 - second)
    return floats(default_covariance(first, second, rho) / np.sqrt(variances))


def unexpected_loss(amounts: Floats, probability: Floats, rho: float) -> float:
    """The standard deviation of the loss, in the unit of `amounts`: what each default costs.

        √(Σᵢ Σⱼ amountᵢ · amountⱼ · covariance of defaults i and j)

    Source: Löhr (2013), (3.54), which as printed lacks some of the amounts.
    """
    covariance = default_covariance(probability[:, None], probability[None, :], rho)
    np.fill_diagonal(covariance, probability * (1 - probability))
    return math.sqrt(amounts @ covariance @ amounts)


def simulate_default_times(
    time: Floats, probability: Floats, rho: float, paths: int, rng: np.random.Generator
) -> Floats:
    """Default times in years, as paths by names. Infinite if after the last horizon.

    A name defaults when its probability of default reaches N(√rho · Y + √(1 - rho) · E), for
    standard normal Y, which is shared, and E. Hazards are flat between horizons.
    Source: Löhr (2013), (3.36)-(3.37).
    """
    from scipy.special import log_ndtr

    latent = math.sqrt(rho) * rng.standard_normal((paths, 1))
    latent = latent + math.sqrt(1 - rho) * rng.standard_normal((paths, probability.shape[1]))
    hazard_at_default = -log_ndtr(-latent)
    cumulative = -np.log1p(-np.minimum(probability, 1 - 1e-16))
    times = [
        np.interp(draws, np.append(0.0, hazard), np.append(0.0, time), right=np.inf)
        for draws, hazard in zip(hazard_at_default.T, cumulative.T, strict=True)
    ]
    return np.column_stack(times)
