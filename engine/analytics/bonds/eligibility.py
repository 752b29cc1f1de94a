"""Which bonds can be priced, going by their terms. Frames are rows of `read_terms`.

Whether a priced quote then counts in indices and fits is decided in `quotes.usable`.
"""

import numpy as np
import pandas as pd

from engine.analytics.flags import first_flag
from engine.market.arrays import Bools

# The statuses of bonds whose cash flows are not modelled, each with the term that causes it.
UNSUPPORTED_TERMS = {
    "floating": ("coupon_type", "floating"),
    "amortising": ("redemption", "amortising"),
}
_OPTIONS = ("callable", "putable")


def unsupported_terms(bonds: pd.DataFrame) -> dict[str, Bools]:
    """For each status in UNSUPPORTED_TERMS, the bonds that it applies to."""
    return {
        status: np.asarray(bonds[column].to_numpy() == value)
        for status, (column, value) in UNSUPPORTED_TERMS.items()
    }


def unsupported_status(bonds: pd.DataFrame) -> np.ndarray:
    """Why each bond cannot be priced, or "ok"."""
    return first_flag(unsupported_terms(bonds))


def is_priceable(bonds: pd.DataFrame) -> Bools:
    """Whether the coupon is fixed or zero, and the principal is repaid at once."""
    return np.asarray(unsupported_status(bonds) == "ok")


def has_option(bonds: pd.DataFrame) -> Bools:
    """Whether there is a call or a put. Such a bond is priced to maturity, ignoring it."""
    return bonds["redemption"].isin(_OPTIONS).to_numpy()


def is_plain(bonds: pd.DataFrame) -> Bools:
    """Whether the bond is priceable and has no option, so that its spread is all credit."""
    return is_priceable(bonds) & ~has_option(bonds)
