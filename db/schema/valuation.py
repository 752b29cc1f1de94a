"""Fits of the fair-value model, hazards' drivers, and implied recoveries."""

from sqlalchemy import Date, Double, Integer, Text

from db.schema.base import versioned

# The pool is an ISIN, or a country and kind of bond.
FAIR_VALUES = versioned(
    "fair_values",
    {"date": Date, "currency": Text, "pooling": Text, "pool": Text},
    {
        **dict.fromkeys(("fair_price", "cheap_bp"), Double),
        **dict.fromkeys(("bonds", "weeks"), Integer),
        **dict.fromkeys(("l0", "l1", "l2", "l0_error", "l1_error", "l2_error"), Double),
        **dict.fromkeys(("price_rmse", "spread_rmse_bp", "negative_share"), Double),
        **dict.fromkeys(("a", "sigma_r", "sigma_m", "phi", "z"), Double),
        "z_start": Date,
        **dict.fromkeys(("equity_index", "curve", "curve_name", "status"), Text),
    },
    subject="currency",
    is_result=True,
)

HAZARD_DRIVERS = versioned(
    "hazard_drivers",
    {"date": Date, "currency": Text, "kind": Text, "country": Text, "factor": Text},
    {
        **dict.fromkeys(("coefficient_bp", "t", "importance", "adjusted_r2"), Double),
        **dict.fromkeys(("bonds", "days"), Integer),
        **dict.fromkeys(("source", "status"), Text),
    },
    subject="currency",
    is_result=True,
)

IMPLIED_RECOVERIES = versioned(
    "implied_recoveries",
    {"date": Date, "currency": Text, "issuer_id": Integer},
    {
        **dict.fromkeys(("covered_bp", "senior_bp", "ratio"), Double),
        **dict.fromkeys(("covered_recovery_pct", "senior_recovery_pct", "hazard_pct"), Double),
        **dict.fromkeys(("covered_bonds", "senior_bonds"), Integer),
        **dict.fromkeys(("covered_years", "senior_years", "covered_rmse", "senior_rmse"), Double),
        **dict.fromkeys(("curve", "status", "other_caveats"), Text),
    },
    subject="currency",
    is_result=True,
)
