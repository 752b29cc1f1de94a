"""Which quotes count. `left_out` is the one definition, and pricing stores its answer.

Every index, ranking, fit, heatmap and alert then takes the rows whose `left_out` is blank.
"""

from typing import Any

import numpy as np

from engine.analytics.flags import first_flag
from engine.market.arrays import Bools, Floats, Ints, dates, days

# The first that applies is the reason. Packed tables store positions in it: only add at the end.
REASONS = {
    "held": "It looks like a wrong unit or an empty cell, and waits on the Data page.",
    "stale": "Marked as not traded, or unchanged for days while its curve or peers moved.",
    "short": "So near maturity that a cent of price is many basis points.",
    "terms": "It has, or evidently has, a feature that is not priced: check its terms.",
    "old_curve": "Worked out from a price on an earlier day's curve, so it holds a move in rates.",
    "unpriced": "No spread could be worked out.",
}
_MAX_GAP_DAYS = 7  # A quote that returns after longer is a new one, even at its old level.


def left_out(
    *,
    held: Any,
    stale: Any,
    short: Any = False,
    terms: Any = False,
    old_curve: Any = False,
    unpriced: Any = False,
) -> np.ndarray:
    """Each quote's reason, or None if it is usable."""
    flags = np.broadcast_arrays(held, stale, short, terms, old_curve, unpriced)
    return first_flag(dict(zip(REASONS, flags, strict=True)), None)


def stale_reach_days(weekdays: int) -> int:
    """Over how many calendar days a quote can make a later one stale."""
    return 7 * -(-weekdays // 5) + _MAX_GAP_DAYS


def stands_still(line: Ints, day: Ints, figure: Floats, moving: Ints, weekdays: int) -> Bools:
    """Whether each quote has been unchanged for so many weekdays, while its market moved.

    `moving` has the days on which the market did, rising. The quotes may be in any order.
    """
    order = np.lexsort((day, line))
    line = line[order]
    day = day[order]
    figure = figure[order]
    is_new = np.ones(len(day), bool)
    is_new[1:] = (np.diff(line) != 0) | (np.diff(figure) != 0) | (np.diff(day) > _MAX_GAP_DAYS)
    since = day[np.maximum.accumulate(np.where(is_new, np.arange(len(day)), 0))]

    start = days(np.busday_offset(dates(day), -weekdays, roll="backward"))
    has_moved = np.searchsorted(moving, day, "right") > np.searchsorted(moving, start, "right")
    is_stale = np.empty(len(day), bool)
    is_stale[order] = (since <= start) & has_moved
    return is_stale
