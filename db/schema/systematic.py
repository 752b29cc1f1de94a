"""What is known of an issuer besides its quotes, and its exposure to the market."""

from sqlalchemy import Date, Double, Integer, Text

from db.schema.base import versioned

ISSUER_METRICS = versioned(
    "issuer_metrics",
    {"date": Date, "issuer_id": Integer},
    dict.fromkeys(("market_cap", "book_debt", "depth", "bid_ask_bp"), Double),
    subject="issuer_id",
)

# The panel is a CDS currency, or "series". A series has issuer_id 0; an issuer has no series.
MARKET_BETAS = versioned(
    "market_betas",
    {"date": Date, "panel": Text, "issuer_id": Integer, "series": Text},
    {
        "weeks": Integer,
        "beta": Double,
        "beta_error": Double,
        "r2": Double,
        "elasticity": Double,
        "status": Text,
    },
    subject="panel",
    is_result=True,
)
