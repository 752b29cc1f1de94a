"""What public sources add: market statistics, curve parameters and reported trades."""

from sqlalchemy import Date, Double, Text

from db.schema.base import versioned

# Periods are written 2024, 2024-Q4 or 2024-12.
MARKET_STATISTICS = versioned(
    "market_statistics",
    dict.fromkeys(
        (
            "measure",
            "region",
            "product",
            "dimension",
            "category",
            "period_start",
            "period_end",
            "unit",
            "provider",
            "vintage",
        ),
        Text,
    ),
    {"value": Double, **dict.fromkeys(("qualifier", "status", "source", "note"), Text)},
    subject="product",
)

# Svensson parameters, which arrive one to a file. A day with all six becomes a row of curves.
CURVE_PARAMETERS = versioned(
    "curve_parameters",
    {"date": Date, "currency": Text, "kind": Text, "name": Text, "parameter": Text},
    {"value": Double},
    subject="currency",
)

# Messages about swaps, by day of execution. They are kept because later files correct them.
REPORTED_TRADES = versioned(
    "reported_trades",
    {"date": Date, "underlier": Text, "message": Text},
    {
        **dict.fromkeys(("original", "action", "event", "product", "notation"), Text),
        "maturity": Date,
        "quote": Double,
    },
    subject="underlier",
)

CURVE_SPREADS = versioned(
    "curve_spreads",
    {"date": Date, "currency": Text, "name": Text, "tenor": Text},
    {
        "years": Double,
        "covered_pct": Double,
        "government_pct": Double,
        "spread_bp": Double,
        "hazard_pct": Double,
        "forward_hazard_pct": Double,
        "default_probability_pct": Double,
        "recovery_pct": Double,
        "curve_name": Text,
        "status": Text,
    },
    subject="currency",
    is_result=True,
)
