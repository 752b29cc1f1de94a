"""A downturn scenario as people state it: by its rarity, a bond's rating and a pool in per cent."""

from typing import Self

from engine.models.normal import cdf, quantile
from engine.models.systematic.clusters import RATING_PDS
from engine.models.systematic.downturn import Pool

BOND_RATINGS = tuple(RATING_PDS)


def downturn_score(odds: float) -> float:
    """The economy's state, in standard deviations, that is undercut one time in `odds`."""
    return float(quantile(1 / max(odds, 1)))


def scenario_odds(score: float) -> float:
    """A downturn, or a boom, goes this far one time in so many: 1 / N(-|score|)."""
    return 1 / float(cdf(-abs(score)))


def bond_default_probabilities(extra_pct: dict[str, float]) -> dict[str, float]:
    """Over five years, as decimals: of each rating, and then of these bonds."""
    return RATING_PDS | {name: pd_pct / 100 for name, pd_pct in extra_pct.items()}


class StatedPool(Pool):
    """A large pool whose default probability and recovery are stated in per cent."""

    @classmethod
    def from_percent(cls, *, pd_pct: float, recovery_pct: float, rho: float, delta: float) -> Self:
        return cls(pd_pct / 100, recovery_pct / 100, rho, delta)
