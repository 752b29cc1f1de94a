"""Spreads and implied hazards, as priced."""

from sqlalchemy import Boolean, Date, Double, Integer, LargeBinary, Text

from db.schema.base import versioned
from db.schema.market import CDS_KEY

BOND_SPREADS = versioned(
    "bond_spreads",
    {"date": Date, "isin": Text, "curve": Text},
    {
        "clean_price": Double,
        "accrued": Double,
        "yield_pct": Double,
        "duration": Double,
        "z_spread_bp": Double,
        "i_spread_bp": Double,
        "asw_bp": Double,
        "replica_spread_bp": Double,
        "hazard_pct": Double,
        "hazard_treasury_pct": Double,
        "hazard_face_pct": Double,
        "recovery_pct": Double,
        "curve_name": Text,
        "curve_date": Date,
        "status": Text,
        "other_caveats": Text,
        "left_out": Text,
        "source": Text,
    },
    subject="isin",
    is_result=True,
    has_histories=True,
)

CDS_HAZARDS = versioned(
    "cds_hazards",
    CDS_KEY,
    {
        "maturity": Date,
        "spread_bp": Double,
        "hazard_pct": Double,
        "average_hazard_pct": Double,
        "default_probability_pct": Double,
        "feasible_spread_bp": Double,
        "recovery_pct": Double,
        "inverted": Boolean,
        "curve": Text,
        "curve_name": Text,
        "curve_date": Date,
        "status": Text,
        "left_out": Text,
        "source": Text,
        "preference": Integer,  # 0 for the contract that stands for the issuer at this rank.
    },
    subject="issuer_id",
    is_result=True,
    has_histories=True,
)

# The tenor is a maturity bucket, or "all" for the fit to every bond.
ISSUER_HAZARDS = versioned(
    "issuer_hazards",
    {"date": Date, "issuer_id": Integer, "kind": Text, "currency": Text, "tenor": Text},
    {
        "bonds": Integer,
        "hazard_pct": Double,
        "hazard_treasury_pct": Double,
        "hazard_face_pct": Double,
        "price_rmse": Double,
        "recovery_pct": Double,
        "inverted": Boolean,
        "curve": Text,
        "status": Text,
        "bonds_left_out": Integer,
    },
    subject="issuer_id",
    is_result=True,
)

# A market's spreads or hazards of one day in one row. `instruments` has a line of JSON for each,
# `marks` a record of how each is judged, and the others a little-endian double.
PACKED_LEVELS = versioned(
    "packed_levels",
    {"date": Date, "market": Text},
    {"instruments": Text, "spreads_bp": LargeBinary, "quotes": LargeBinary, "marks": LargeBinary},
    subject="market",
    is_result=True,
    is_internal=True,
)

# Likewise for cds_hazards: a line of JSON for each contract and its status, and four doubles.
PACKED_HAZARDS = versioned(
    "packed_hazards",
    {"date": Date, "tenor": Text},
    {"contracts": Text, "figures": LargeBinary},
    subject="tenor",
    is_result=True,
    is_internal=True,
)

SPREAD_INDICES = versioned(
    "spread_indices",
    {"date": Date, "market": Text, "grouping": Text, "name": Text},
    {
        "members": Integer,
        "mean_bp": Double,
        "matched_bp": Double,
        "matched_before_bp": Double,
        "status": Text,
        "median_bp": Double,
        "usable": Integer,
        "left_out": Integer,
    },
    subject="market",
    is_result=True,
)

# A row for each day on which a market has any quote.
MARKET_DAYS = versioned(
    "market_days",
    {"date": Date, "market": Text},
    {"quoted": Integer, "is_market_day": Boolean, "has_moved": Boolean},
    subject="market",
    is_result=True,
    is_internal=True,
)

# `results` names a result table. The curve is empty except for bonds.
STATUS_COUNTS = versioned(
    "status_counts",
    {"date": Date, "results": Text, "curve": Text, "status": Text},
    {"quotes": Integer},
    subject="results",
    is_result=True,
)
