"""Kenyon's (2009) three maps of a programme, each with a row for every cell of its grid."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.market.arrays import Floats, floats
from engine.models.cover_pools import questions
from engine.models.cover_pools.programme import QUARTER, Programme
from engine.models.cover_pools.questions import CORRELATIONS, HAZARD_RATIOS

PROTECTION_HORIZON_YEARS = questions.HORIZON_YEARS  # Longer times are blank in `protection_map`.
_MAX_SPARE_YEARS = 100
_MAX_UNEQUAL_ASSETS = 200


def why_too_large(programme: Programme) -> str | None:
    """The limit that the programme passes, if its maps would take too long."""
    if (programme.spares or 0) * len(programme.discount) * QUARTER > _MAX_SPARE_YEARS:
        return f"The maps take spares times years up to {_MAX_SPARE_YEARS}."
    if np.ptp(programme.loss) and programme.count.sum() > _MAX_UNEQUAL_ASSETS:
        return f"The maps take up to {_MAX_UNEQUAL_ASSETS} assets that differ in size or recovery."
    return None


def spread_map(programme: Programme) -> pd.DataFrame:
    """Approximate spreads without and with the issuer's risk, by correlation and replacements."""
    safe, risky = 1e4 * questions.spread_maps(programme)
    steps = questions.replacement_steps(programme)
    shares = [100 * step / programme.count.sum() for step in steps]
    return _cells("replacements_pct", shares, safe_issuer_bp=safe, approximate_bp=risky)


def protection_map(programme: Programme) -> pd.DataFrame:
    """Years until the issuer stops replacing assets: in the worst tenth, and the median.

    By correlation, and by the ratio of the issuer's hazard to the assets'.
    """
    early, median = questions.protection_maps(programme, (0.1, 0.5))
    return _cells("ratio", HAZARD_RATIOS, early_years=early, median_years=median)


def spread_map_cases(programme: Programme) -> Iterator[Programme]:
    """The programme in each cell of `spread_map`, in the order of its rows."""
    for correlation in CORRELATIONS:
        for replacements in questions.replacement_steps(programme):
            yield replace(programme, correlation=correlation, replacements=replacements)


def with_exact_spreads(spreads: pd.DataFrame, estimates: Sequence[Sequence[float]]) -> pd.DataFrame:
    """`spread_map` beside each cell's simulated spread and standard error, given as decimals."""
    exact, error = 1e4 * floats(estimates).T
    return spreads.assign(
        exact_bp=exact, stderr_bp=error, difference_bp=exact - spreads["approximate_bp"]
    )


def _cells(axis: str, levels: Sequence[float], **values: Floats) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([CORRELATIONS, levels], names=["correlation", axis])
    return pd.DataFrame({name: grid.ravel() for name, grid in values.items()}, index).reset_index()
