"""What a parallel shift in rates and a jump in equities do to fair prices.

`rows` are positions among the marks, which are also those in `BondValues.table`.
"""

import numpy as np
import pandas as pd

from engine.analytics.valuation.marks import Marks
from engine.market.arrays import Ints
from engine.models.bond_pricing import dirty_price_from_z_spread, z_spread_from_dirty_price

SHIFTS_BP = (-200, -100, -50, 0, 50, 100, 200)
JUMPS_PCT = (20, 10, 0, -10, -20, -40)


def shock_grid(marks: Marks, rows: Ints) -> pd.DataFrame:
    """The bonds' mean change in fair dirty price, in percent, for each jump and shift."""
    base = marks.dirty()[rows]
    cells = []
    for jump_pct in JUMPS_PCT:
        for shift_bp in SHIFTS_BP:
            shocked = marks.dirty(shift_bp / 1e4, jump_pct / 100)[rows]
            cells.append((jump_pct, shift_bp, 100 * np.mean(shocked / base - 1)))
    return pd.DataFrame(cells, columns=["equity_jump_pct", "rate_shift_bp", "price_change_pct"])


def shock_by_bond(marks: Marks, rows: Ints, *, shift_bp: float, jump_pct: float) -> pd.DataFrame:
    """Each bond's change in fair price under the shift, the jump and both, in points.

    The credit part is the change beyond what the shift does at an unchanged z-spread.
    """
    shift = shift_bp / 1e4
    jump = jump_pct / 100
    base = marks.dirty()
    shocked = marks.dirty(shift, jump)
    spread = marks.quotes.spreads(base)
    shifted_payments = marks.quotes.payments.shifted(shift).discounted
    changes = {
        "rates_points": marks.dirty(rate_shift=shift) - base,
        "equities_points": marks.dirty(equity_jump=jump) - base,
        "both_points": shocked - base,
        "credit_points": shocked - dirty_price_from_z_spread(shifted_payments, spread),
        "widening_bp": 1e4 * (z_spread_from_dirty_price(shifted_payments, shocked) - spread),
    }
    return pd.DataFrame({name: values[rows] for name, values in changes.items()})
