"""Cover pools as reported, and apart from them the model's assumptions."""

from db.schema.cover_pools import COVER_ASSUMPTIONS, COVER_POOLS
from engine.intake.column_mappings import Parsed
from engine.intake.fields import CURRENCY, DATE, ISSUER, Field, Number, TextField, one_of
from engine.intake.tables.base import InputTable
from engine.models.cover_pools.questions import MOST_REPLACEMENTS

_KEY = ("date", "issuer", "programme")
_PROGRAMME = Field(
    "programme", TextField(str.lower), default="main", synonyms=("program", "cover pool")
)
_TYPES = one_of({"mortgage": "mortgages", "public": "public sector", "other": "ship,mixed"})
_PARTS = ("mortgage", "public", "substitute", "residential", "commercial")
_SIZE = Number("", 0, 1e9, above_least=True)
_OC = Number("%", -100, 1e6, above_least=True)

ASSUMPTIONS = (
    Field("exposures", Number("", 1, 500, is_whole=True)),
    Field("replacements", Number("", 0, MOST_REPLACEMENTS, is_whole=True)),
    Field("asset_spread_bp", Number("bp", 0, 5000)),
    Field("asset_recovery_pct", Number("%", 0, 99)),
    Field("asset_correlation", Number("decimal", 0, 1)),
    Field("trigger_multiple", Number("", 1, 20)),
    Field("spares", Number("", 0, 50, is_whole=True)),
    Field("spare_cost", Number("", 0, 100)),
)


def _check(parsed: Parsed) -> None:
    rows = parsed.frame
    has_amounts = rows["cover_assets_mn"].notna() & rows["covered_bonds_mn"].notna()
    cause = "give cover_assets_mn with covered_bonds_mn, or oc_pct"
    parsed.reject(~has_amounts & rows["oc_pct"].isna(), "cover_assets_mn", cause)


TABLES = [
    InputTable(
        "cover_pools",
        COVER_POOLS,
        (
            DATE,
            ISSUER,
            _PROGRAMME,
            Field("pool_type", _TYPES),
            Field("currency", CURRENCY, default="EUR"),
            Field("cover_assets_mn", _SIZE),
            Field("covered_bonds_mn", _SIZE),
            *(Field(name, _OC) for name in ("oc_pct", "required_oc_pct", "committed_oc_pct")),
            *(Field(f"{part}_mn", Number("", 0, 1e9)) for part in _PARTS),
            *(Field(f"{side}_life_years", Number("", 0, 100)) for side in ("asset", "bond")),
            Field("npl_pct", Number("%", 0, 100)),
            Field("ltv_pct", Number("%", 0, 200)),
        ),
        key=_KEY,
        quotes=("cover_assets_mn", "oc_pct"),
        check=_check,
    ),
    InputTable(
        "cover_pool_assumptions",
        COVER_ASSUMPTIONS,
        (DATE, ISSUER, _PROGRAMME, *ASSUMPTIONS),
        key=_KEY,
        quotes=[field.name for field in ASSUMPTIONS],
    ),
]
