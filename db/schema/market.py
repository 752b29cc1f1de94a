"""Issuers, bonds, quotes and curves, as imported. A blank optional key is the empty text."""

from sqlalchemy import Boolean, Date, Double, Index, Integer, Text

from db.schema.base import Columns, versioned

# `held` is the doubt that keeps a row out of every figure until it is confirmed or corrected.
_SCREENING: Columns = {"held": Text, "confirmed": Boolean}

ISSUERS = versioned(
    "issuers",
    {"issuer_id": Integer},
    dict.fromkeys(("issuer", "country", "sector", "rating", "aliases", "lei", "red"), Text),
    subject="issuer_id",
)

# A bond's rating has issuer_id 0; an issuer's has an empty isin.
RATINGS = versioned(
    "ratings",
    {"date": Date, "issuer_id": Integer, "isin": Text, "agency": Text},
    {"rating": Text},
    subject="issuer_id",
)

BONDS = versioned(
    "bonds",
    {"isin": Text},
    {
        "issuer_id": Integer,
        "kind": Text,
        "currency": Text,
        "coupon_pct": Double,
        "maturity": Date,
        "issue_date": Date,
        "first_coupon": Date,
        "frequency": Integer,
        "day_count": Text,
        "end_of_month": Boolean,
        "settlement_days": Integer,
        "extended_maturity": Date,
        "extension_margin_bp": Double,
        "coupon_type": Text,
        "redemption": Text,
        "amount": Double,
        "rating": Text,
        "country": Text,
        "redeemed": Date,
        **_SCREENING,
    },
    subject="isin",
)

BOND_QUOTES = versioned(
    "bond_quotes",
    {"date": Date, "isin": Text, "source": Text},
    {
        **dict.fromkeys(
            ("clean_price", "bid", "ask", "yield_pct", "z_spread_bp", "asw_bp"), Double
        ),
        "traded": Boolean,
        **_SCREENING,
    },
    subject="isin",
)

CDS_KEY: Columns = {
    "date": Date,
    "issuer_id": Integer,
    "tenor": Text,
    "currency": Text,
    "seniority": Text,
    "clause": Text,
}

CDS_QUOTES = versioned(
    "cds_quotes",
    {**CDS_KEY, "source": Text},
    {
        **dict.fromkeys(
            ("spread_bp", "upfront_pct", "quoted_bp", "coupon_bp", "recovery_pct"), Double
        ),
        **_SCREENING,
    },
    subject="issuer_id",
)

# The order in which sources were first seen, so that a newcomer displaces none.
QUOTE_SOURCES = versioned(
    "quote_sources", {"source": Text}, {"position": Integer}, subject="source", is_internal=True
)

CURVES = versioned(
    "curves",
    {"date": Date, "currency": Text, "kind": Text, "name": Text, "tenor": Text},
    {"rate_pct": Double, "basis": Text, "frequency": Integer, "day_count": Text, **_SCREENING},
    subject="currency",
)

# The curve point behind a vendor's symbol, so that daily price files need no symbology.
CURVE_SYMBOLS = versioned(
    "curve_symbols",
    {"symbol": Text},
    dict.fromkeys(("currency", "name", "tenor", "day_count"), Text),
    subject="symbol",
)

SERIES = versioned(
    "series",
    {"date": Date, "name": Text},
    {"value": Double, **_SCREENING},
    subject="name",
    has_histories=True,
)
SERIES_INFO = versioned("series_info", {"name": Text}, {"unit": Text, "role": Text}, subject="name")

for _table in (BOND_QUOTES, CDS_QUOTES, CURVES, SERIES):
    _column = _table.table.c
    Index(
        f"ix_{_table.name}_held",
        _column.held,
        _column.date,
        sqlite_where=_column.held.is_not(None),
        postgresql_where=_column.held.is_not(None),
    )

SETTINGS = versioned("settings", {"name": Text}, {"value": Text}, subject="name")
