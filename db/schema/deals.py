"""Securitisations, and the default rates of rated bonds that their tranches are compared with."""

from sqlalchemy import Boolean, Double, Text

from db.schema.base import versioned

DEALS = versioned(
    "deals",
    {"deal": Text, "tranche": Text},
    {
        "attach_pct": Double,
        "detach_pct": Double,
        "rating": Text,
        "coupon_pct": Double,
        "market_spread_bp": Double,
        "senior": Boolean,
        "held_pct": Double,
        # The pool, repeated on each of its tranches. Yearly terms are numbers parted by spaces.
        "years": Double,
        "rate_pct": Text,
        "notional": Double,
        "aggregation": Text,
        "note": Text,
        "loss_law": Text,
        "loss_pct": Text,
        "rho": Text,
        "location_pct": Text,
        "xi": Text,
        "beta": Text,
        "s": Text,
        "pool_rw_pct": Double,
        "arrears_pct": Double,
        "unknown_pct": Double,
        "maturity_years": Double,
        "sts": Boolean,
        "resecuritisation": Boolean,
        "auto_or_lease": Boolean,
        "k_irb_pct": Double,
        "pd_pct": Double,
        "lgd_pct": Double,
        "names": Double,
        "largest_pct": Double,
        "retail_share_pct": Double,
        "irb_share_pct": Double,
        # A tranche that its deal no longer has keeps a row, so that a withdrawal brings it back.
        "removed": Boolean,
    },
    subject="deal",
)

DEFAULT_RATES = versioned(
    "default_rates", {"rating": Text, "years": Double}, {"default_pct": Double}, subject="rating"
)
