"""Index tranches: quotes, constituents and implied correlations."""

from sqlalchemy import Date, Double, Integer, Text

from db.schema.base import Columns, versioned

TRANCHE_KEY: Columns = {
    "date": Date,
    "index": Text,
    "maturity": Date,
    "attach_pct": Double,
    "detach_pct": Double,
}
_QUOTE: Columns = {
    "currency": Text,
    "index_bp": Double,
    "upfront_pct": Double,
    "running_bp": Double,
}

TRANCHE_QUOTES = versioned(
    "tranche_quotes", TRANCHE_KEY, {**_QUOTE, "schedule": Text}, subject="index"
)

INDEX_MEMBERS = versioned(
    "index_members",
    {"index": Text, "issuer_id": Integer},
    {"weight_pct": Double, "default_date": Date, "recovery_pct": Double},
    subject="index",
)

CORRELATIONS = versioned(
    "correlations",
    TRANCHE_KEY,
    {
        "tenor": Text,  # The remaining life, rounded: it links a history across index rolls.
        **_QUOTE,
        "base": Double,
        "compound_1": Double,
        "compound_2": Double,
        "delta": Double,
        "base_stochastic": Double,  # Only on days that fixed recovery cannot fit.
        "par_spread_bp": Double,
        "expected_loss_pct": Double,
        "correlation_01_pct": Double,
        # In the quote's own unit: percent upfront, or bp for a quote without one.
        "residual": Double,
        "base_lowest": Double,
        "base_highest": Double,
        "compound_lowest": Double,
        "compound_highest": Double,
        # The surviving pool, to this maturity.
        "names": Integer,
        "default_probability_pct": Double,
        "recovery_pct": Double,
        "notional_factor": Double,
        "hazard_scale": Double,
        "basis_bp": Double,
        "curve": Text,
        "curve_name": Text,
        "curve_date": Date,
        "status": Text,
        "other_caveats": Text,
        "warning": Text,
    },
    subject="index",
    is_result=True,
)
