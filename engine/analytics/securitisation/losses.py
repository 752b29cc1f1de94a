"""What a deal's pool and tranches lose, year by year, by convolution or by simulation."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.analytics.securitisation.deals import Deal
from engine.market.arrays import Floats
from engine.models.securitisation.cascade import convolve
from engine.models.securitisation.loss_laws import Law
from engine.models.securitisation.simulation import FEW_PATHS, simulate

# Shares of the pool at which curves are given, crowded near zero, where tranches are thin.
LOSS_LEVELS = np.linspace(0, 1, 401) ** 2
MIN_PATHS_HIT = FEW_PATHS  # A simulated figure that fewer paths reach has the status `few_paths`.
_MAX_PATHS = 1_000_000
_MAX_DRAWS = 7_000_000  # A million paths of seven years take about a quarter of a second.


@dataclass(frozen=True)
class LossModel:
    """All of a deal that its losses depend on, and so the key under which to cache them."""

    law: str
    yearly_laws: tuple[Law, ...]
    is_additive: bool
    attach: tuple[float, ...]  # Of each tranche, and last of the whole pool.
    detach: tuple[float, ...]


@dataclass(frozen=True)
class DealLosses:
    """Cumulative, per unit of the tranche: years by tranches, with the whole pool last."""

    model: LossModel
    expected: Floats
    unexpected: Floats  # One standard deviation.
    exceedance: Floats  # The probability that the pool's final loss passes each of LOSS_LEVELS.

    @property
    def tranche_expected(self) -> Floats:
        """Years by tranches, without the pool."""
        return self.expected[:, :-1]

    @property
    def pool_expected(self) -> float:
        """At maturity."""
        return float(self.expected[-1, -1])

    @property
    def pool_unexpected(self) -> float:
        """At maturity."""
        return float(self.unexpected[-1, -1])

    @property
    def lowest_tranche_share(self) -> float:
        """Its share of the pool's expected loss at maturity; NaN if the pool loses nothing."""
        if not self.pool_expected:
            return np.nan
        thickness = self.model.detach[-2] - self.model.attach[-2]
        return thickness * float(self.tranche_expected[-1, -1]) / self.pool_expected


def loss_model(deal: Deal, law: str | None = None) -> LossModel:
    """Under the deal's own loss law, or the one named.

    Raises ValueError if no law of that kind has the deal's mean. Its own law always does.
    """
    attach, detach = deal.strikes
    return LossModel(
        law=law or deal.pool["loss_law"],
        yearly_laws=tuple(deal.laws(law)),
        is_additive=deal.is_additive,
        attach=(*attach.tolist(), 0.0),
        detach=(*detach.tolist(), 1.0),
    )


def convolved_losses(model: LossModel) -> DealLosses:
    """Expected and unexpected losses without simulation noise. Coupons are priced from these."""
    pool = convolve(model.yearly_laws, is_additive=model.is_additive)
    expected, unexpected = pool.tranches(model.attach, model.detach)
    return DealLosses(model, expected, unexpected, pool.chance_above(LOSS_LEVELS))


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.where(denominator > 0, denominator, np.nan)


def _yearly_table(deal: Deal, expected: Floats, unexpected: Floats, **more: object) -> pd.DataFrame:
    attach_pct = np.append(deal.column("attach_pct"), 0)
    detach_pct = np.append(deal.column("detach_pct"), 100)
    pool_expected = expected[:, -1:]
    columns = {
        "year": np.arange(1, deal.years + 1)[:, None],
        "tranche": np.array([*deal.tranche_names, "Whole pool"], object),
        "attach_pct": attach_pct,
        "detach_pct": detach_pct,
        "el_pct": 100 * expected,
        "ul_pct": 100 * unexpected,
        "yearly_el_pct": 100 * np.diff(expected, axis=0, prepend=0),
        "share_pct": _ratio((detach_pct - attach_pct) * expected, pool_expected),
        "el_leverage": _ratio(expected, pool_expected),
        "ul_leverage": _ratio(unexpected, unexpected[:, -1:]),
        "uncertainty": _ratio(unexpected, expected),
        **more,
    }
    shape = expected.shape
    return pd.DataFrame(
        {name: np.broadcast_to(np.asarray(one), shape).ravel() for name, one in columns.items()}
    )


def losses_by_year(deal: Deal, losses: DealLosses) -> pd.DataFrame:
    """A row for each year and tranche, and for the whole pool.

    Leverage is the tranche's figure over the pool's, `share_pct` its part of the pool's expected
    loss, and `uncertainty` its unexpected over its expected loss.
    """
    status = np.where(losses.expected > 0, "ok", "too_remote")
    law = losses.model.law
    return _yearly_table(deal, losses.expected, losses.unexpected, law=law, status=status)


def simulated_losses_by_year(deal: Deal, model: LossModel) -> pd.DataFrame:
    """As `losses_by_year`, from seeded paths, with each expected loss's standard error."""
    paths = min(_MAX_PATHS, _MAX_DRAWS // deal.years // 1000 * 1000)
    found = simulate(
        model.yearly_laws, model.attach, model.detach, paths, is_additive=model.is_additive
    )
    return _yearly_table(
        deal,
        found.losses.expected,
        found.losses.unexpected,
        standard_error_pct=100 * found.standard_error,
        paths=paths,
        paths_hit=found.paths_hit,
        law=model.law,
        status=np.where(found.paths_hit < MIN_PATHS_HIT, "few_paths", "ok"),
    )


def _tail_curve(law: str, years: int, mean: float, sd: float, exceedance: Floats) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "law": law,
            "years": years,
            "mean_pct": 100 * mean,
            "sd_pct": 100 * sd,
            "loss_pct": 100 * LOSS_LEVELS,
            "exceedance_pct": 100 * exceedance,
        }
    )


def tail_curves(by_law: Iterable[DealLosses]) -> pd.DataFrame:
    """The probability that the pool's loss passes each level, after one year and at maturity."""
    curves = []
    for losses in by_law:
        law = losses.model.law
        years = len(losses.model.yearly_laws)
        if years > 1:
            first_year = losses.model.yearly_laws[0]
            mean, sd = first_year.moments()
            curves.append(_tail_curve(law, 1, mean, sd, first_year.exceedance(LOSS_LEVELS)))
        curves.append(
            _tail_curve(law, years, losses.pool_expected, losses.pool_unexpected, losses.exceedance)
        )
    return pd.concat(curves, ignore_index=True)
