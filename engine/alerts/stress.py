"""Which issuers stand far above their past year, however calm their day."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.alerts.moves import Moves
from engine.market.arrays import Bools, Floats, Ints, dates
from engine.models.spread_moves import FEWEST_FOR_PERCENTILE
from engine.models.surveillance.conditions import at_rows, last_rows

ALL = "all"
# Both, above the year's median.
STRESS_SHARE = 0.25
STRESS_BP = 10.0
_OLDEST_DAYS = 14


class Stress(NamedTuple):
    """Issuers, for each day."""

    ranked: Ints  # With a recent spread, and enough of a year to compare it with.
    stressed: Ints


def _excess(moves: Moves) -> Floats:
    """Days by instruments: each new spread less its median of the past year.

    It is found from the moves, so that a switch of curve or source adds nothing.
    """
    has_entry = ~np.isnan(moves.table("spread_bp"))
    path = np.where(has_entry, np.nancumsum(moves.table("change_bp"), axis=0), np.nan)
    year = pd.DataFrame(path, dates(moves.calendar[0])).rolling("365D", FEWEST_FOR_PERCENTILE)
    return np.asarray((path - year.median().to_numpy()).round(4))


def _count(is_ranked: Bools, is_stressed: Bools, groups: "pd.Series[str]") -> Stress:
    """An issuer is stressed if at least half of its instruments are."""
    ranked = pd.DataFrame(is_ranked.T).groupby(groups.to_numpy()).sum().to_numpy()
    stressed = pd.DataFrame(is_stressed.T).groupby(groups.to_numpy()).sum().to_numpy()
    return Stress((ranked > 0).sum(axis=0), ((2 * stressed >= ranked) & (ranked > 0)).sum(axis=0))


def stressed_issuers(moves: Moves, day: Ints) -> dict[str, Stress]:
    """For all markets together, and then for each. The moves begin a year before the days."""
    if not len(moves.day):
        return {ALL: Stress(0 * day, 0 * day)}
    spread = moves.table("spread_bp")
    rows = last_rows(moves.calendar[0], spread, day, _OLDEST_DAYS)
    excess = at_rows(_excess(moves), rows)
    usual = at_rows(spread, rows) - excess
    is_ranked = ~np.isnan(excess)
    is_stressed = excess >= np.maximum(STRESS_SHARE * np.abs(usual), STRESS_BP)

    groups = moves.instruments["group"]
    market = moves.instruments["market"]
    found = {ALL: _count(is_ranked, is_stressed, groups)}
    for name in sorted(set(market)):
        own = (market == name).to_numpy()
        found[name] = _count(is_ranked[:, own], is_stressed[:, own], groups[own])
    return found
