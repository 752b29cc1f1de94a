"""Cover pools: what issuers report, what users assume, and the model's values."""

from sqlalchemy import Date, Double, Integer, Text

from db.schema.base import Columns, versioned

_PROGRAMME_DAY: Columns = {"date": Date, "issuer_id": Integer, "programme": Text}

COVER_POOLS = versioned(
    "cover_pools",
    _PROGRAMME_DAY,
    {
        "pool_type": Text,
        "currency": Text,
        **dict.fromkeys(("cover_assets_mn", "covered_bonds_mn"), Double),
        **dict.fromkeys(("oc_pct", "required_oc_pct", "committed_oc_pct"), Double),
        **dict.fromkeys(("mortgage_mn", "public_mn", "substitute_mn"), Double),
        **dict.fromkeys(("residential_mn", "commercial_mn"), Double),
        **dict.fromkeys(("asset_life_years", "bond_life_years", "npl_pct", "ltv_pct"), Double),
    },
    subject="issuer_id",
)

# A row holds from its date until the programme's next one. A blank is the default.
COVER_ASSUMPTIONS = versioned(
    "cover_pool_assumptions",
    _PROGRAMME_DAY,
    {
        "exposures": Integer,
        "replacements": Integer,
        "asset_spread_bp": Double,
        "asset_recovery_pct": Double,
        "asset_correlation": Double,
        "trigger_multiple": Double,
        "spares": Integer,
        "spare_cost": Double,
    },
    subject="issuer_id",
)

COVER_VALUES = versioned(
    "cover_pool_values",
    _PROGRAMME_DAY,
    {
        "oc_pct": Double,
        "years": Double,
        "issuer_hazard_pct": Double,
        "hazard_source": Text,
        "market_bp": Double,
        "curve": Text,
        "fair_bp": Double,
        "fair_stderr_bp": Double,
        "approximate_bp": Double,
        "issuer_failed_bp": Double,
        "status": Text,
        "other_caveats": Text,
    },
    subject="issuer_id",
    is_result=True,
)
