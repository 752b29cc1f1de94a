"""Each issuer's covered and senior loss rates, and the recovery that their ratio implies."""

from typing import Any

import numpy as np
import pandas as pd

from engine.analytics.assumptions import Assumptions
from engine.analytics.bonds.eligibility import is_plain
from engine.analytics.bonds.panel import BondPanel, read_judged_quotes
from engine.analytics.curves.curve_set import NO_CURVE
from engine.analytics.flags import name_caveats
from engine.analytics.valuation.economy import Economy
from engine.analytics.valuation.sampling import as_date
from engine.market.arrays import dates, floats, group_starts, ints
from engine.models.bond_hazards import MARKET, pooled_hazards
from engine.models.valuation.recovery import implied_recovery

PAIR = ("covered", "senior")
MAX_MATURITY_GAP = 3.0


def paired_bonds(bonds: pd.DataFrame) -> pd.DataFrame:
    """The plain bonds of issuers that have both kinds in a currency."""
    plain = bonds[is_plain(bonds) & bonds["kind"].isin(PAIR)]
    kinds = plain.groupby(["issuer_id", "currency"])["kind"].transform("nunique")
    return plain[kinds == len(PAIR)].reset_index(drop=True)


def with_recovery(rows: pd.DataFrame, senior_recovery_pct: float) -> pd.DataFrame:
    """Adds the ratio of the loss rates, and the covered recovery and hazard that it implies."""
    implied = implied_recovery(
        floats(rows["covered_bp"]), floats(rows["senior_bp"]), senior_recovery_pct / 100
    )
    flags: dict[str, Any] = {
        "no_curve": rows["curve"].isna(),
        "no_solution": rows[["covered_bp", "senior_bp"]].isna().any(axis=1),
        **implied.flags,
        "maturity_gap": (rows["covered_years"] - rows["senior_years"]).abs() > MAX_MATURITY_GAP,
    }
    flags["no_solution"] &= ~flags["no_curve"]
    return rows.assign(
        ratio=implied.ratio,
        covered_recovery_pct=100 * implied.covered_recovery,
        senior_recovery_pct=senior_recovery_pct,
        hazard_pct=100 * implied.hazard,
        **name_caveats(flags, {}),
    )


def loss_rates(panel: BondPanel, assumptions: Assumptions) -> pd.DataFrame:
    """Rows of implied_recoveries for a panel in one currency, where both kinds are quoted.

    covered_set and senior_set change when the bonds behind that loss rate do.
    """
    curve = panel.curve_either("swap", "government")
    has_curve = (curve != NO_CURVE) & panel.curve_set.is_built[curve]
    reason = panel.left_out(curve)
    is_usable = (pd.isna(reason) | (reason == "unpriced")) & ~panel.is_extreme
    usable = np.flatnonzero(is_usable & ~(has_curve & np.isnan(panel.dirty)))
    # Sorted so that an issuer's day has one group of covered bonds, then one of senior bonds.
    bond = ints(panel.rows["bond"])
    issuer = ints(panel.rows["issuer_id"])
    is_senior = (panel.rows["kind"] == "senior").to_numpy()
    keys = (bond, is_senior, issuer, panel.trade_day)
    row = ints(usable[np.lexsort([key[usable] for key in keys])])
    start = group_starts(*(key[row] for key in keys[1:]))
    first = row[start[:-1]]
    size = np.diff(start)
    no_recovery = np.zeros(len(curve))
    fit = pooled_hazards(
        start,
        row,
        panel.discounted(curve),
        panel.curve_set.curves,
        panel.dirty,
        no_recovery,
        MARKET,
    )

    def total(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values[row], start[:-1]) if len(row) else values[:0]

    by_kind = {
        "bp": 1e4 * fit.hazard,
        "rmse": fit.price_rmse,
        "bonds": size,
        "years": total(panel.years) / size,
        "set": total(pd.util.hash_array(bond)),
    }
    day = panel.trade_day[first]
    owner = issuer[first]
    covered = np.flatnonzero((np.diff(day) == 0) & (np.diff(owner) == 0))
    lead = first[covered]
    rows = pd.DataFrame(
        {
            "date": dates(day[covered]),
            "currency": panel.rows["currency"].to_numpy()[lead],
            "issuer_id": owner[covered],
            **{
                f"{kind}_{name}": values[covered + step]
                for name, values in by_kind.items()
                for step, kind in enumerate(PAIR)
            },
            "curve": panel.curve_set.describe(np.where(has_curve, curve, NO_CURVE)[lead])["curve"],
        }
    )
    return with_recovery(rows, assumptions.senior_recovery_pct)


def daily_loss_rates(economy: Economy, bonds: pd.DataFrame) -> pd.DataFrame:
    """`loss_rates` of paired bonds on every quoted day of the economy's span."""
    quotes = read_judged_quotes(
        economy.reader, first=as_date(economy.first), last=as_date(economy.last), isin=bonds["isin"]
    )
    return loss_rates(BondPanel(quotes, bonds, economy.book), economy.assumptions)
