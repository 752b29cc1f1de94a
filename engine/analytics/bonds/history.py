"""What a bond's earlier quotes, and its issuer's other bonds, say about a quote."""

import numpy as np
import pandas as pd

from db.schema.market import BOND_QUOTES
from engine.analytics.assumptions import Assumptions
from engine.analytics.bonds.panel import BondPanel
from engine.analytics.quotes.sources import quoted_figure
from engine.analytics.quotes.usable import stale_reach_days, stands_still
from engine.market.arrays import Ints, days, floats, ints
from engine.models.bond_pricing import z_spread_from_dirty_price
from engine.models.off_curve import far_residuals, persists

_WINDOW_DAYS = 28
_OFF_CURVE_DAYS = 14
_CONTRADICTED_DAYS = 4
_YIELD_GAP_BP = 30.0  # More than a day count or a compounding explains.


def reach_days(assumptions: Assumptions) -> int:
    """Over how many days a quote can change what is said of another."""
    return max(_WINDOW_DAYS, stale_reach_days(assumptions.stale_weekdays))


def _evidence(panel: BondPanel) -> pd.DataFrame:
    """Each quote's figure and z-spread, and how far a quoted yield is from its price's."""
    rows = panel.rows
    discounted = panel.discounted(panel.curve_either("swap", "government"))
    z_spread = 1e4 * z_spread_from_dirty_price(discounted, panel.dirty)
    has_both = rows[["clean_price", "bid"]].notna().any(axis=1) & (rows["yield_pct"] != 0)
    is_held = rows["held"].notna() | rows["terms_held"].notna()
    evidence: pd.DataFrame = rows[
        ["date", "isin", "issuer_id", "kind", "currency", "traded"]
    ].assign(
        figure=quoted_figure(BOND_QUOTES, rows),
        years=panel.years,
        spread_bp=rows["z_spread_bp"].where(np.isnan(z_spread), z_spread).mask(is_held),
        yield_gap_bp=(100 * rows["yield_pct"] - 1e4 * panel.bond_yield).where(has_both & ~is_held),
    )
    return evidence


def judge_history(
    panel: BondPanel, context: BondPanel, moving: Ints, assumptions: Assumptions
) -> pd.DataFrame:
    """`is_stale` and `has_odd_terms` for the panel's rows.

    The context has the other quotes of their issuers, from `reach_days` before.
    """
    rows = pd.concat([_evidence(panel), _evidence(context)], ignore_index=True)
    line = ints(pd.factorize(rows["isin"])[0])
    day = days(rows["date"])
    is_untraded = (rows["traded"] == 0).to_numpy()
    is_still = stands_still(line, day, floats(rows["figure"]), moving, assumptions.stale_weekdays)

    years = floats(rows["years"])
    spread = floats(rows["spread_bp"])
    is_long = years >= assumptions.short_years
    residual = far_residuals(
        group=ints(rows.groupby(["date", "issuer_id", "kind", "currency"]).ngroup()),
        years=years,
        spread=spread,
        is_fitted=is_long & ~is_untraded & ~np.isnan(spread),
        least_bp=assumptions.off_curve_bp,
    )
    is_off_curve = persists(line, day, residual, _WINDOW_DAYS, _OFF_CURVE_DAYS)

    gap = floats(rows["yield_gap_bp"].mask(is_untraded))
    gap = np.where(np.abs(gap) <= _YIELD_GAP_BP, 0.0, gap)
    is_contradicted = persists(line, day, gap, _WINDOW_DAYS, _CONTRADICTED_DAYS)
    found = {
        "is_stale": is_untraded | is_still,
        "has_odd_terms": is_long & (is_off_curve | is_contradicted),
    }
    return pd.DataFrame(found)[: len(panel.rows)]
