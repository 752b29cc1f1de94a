"""A downturn scenario as people state it: by its rarity, and by a bond's rating."""

from engine.models.normal import cdf, quantile
from engine.models.systematic.clusters import RATING_PDS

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
