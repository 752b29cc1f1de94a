"""What is reported of each programme, and what is assumed."""

from datetime import date
from typing import Any

import pandas as pd

from db.reading import Reader
from db.schema.cover_pools import COVER_ASSUMPTIONS, COVER_POOLS

PROGRAMME = ["issuer_id", "programme"]
# Kenyon's example, with a recovery and a correlation that he leaves open.
DEFAULTS = {
    "exposures": 100,
    "replacements": 20,
    "asset_spread_bp": 100.0,
    "asset_recovery_pct": 40.0,
    "asset_correlation": 0.3,
    "trigger_multiple": 1.0,
    "spare_cost": 1.0,
}


def read_reports(
    reader: Reader, first: date | None, last: date | None, **where: Any
) -> pd.DataFrame:
    """By date. oc_pct is from the amounts where there are both; the report's own is kept too."""
    rows = reader.rows(COVER_POOLS, None, first, last, **where)
    from_amounts = 100 * (rows["cover_assets_mn"] / rows["covered_bonds_mn"] - 1)
    rows = rows.assign(
        stated_oc_pct=rows["oc_pct"],
        oc_pct=from_amounts.round(10).fillna(rows["oc_pct"]),
        minimum_oc_pct=rows[["required_oc_pct", "committed_oc_pct"]].max(axis=1),
    )
    return rows.sort_values(["date", *PROGRAMME], ignore_index=True)


def with_assumptions(reader: Reader, reports: pd.DataFrame, day: date) -> pd.DataFrame:
    """Blank where the default applies."""
    rows = reader.rows(COVER_ASSUMPTIONS, None, None, day, issuer_id=set(reports["issuer_id"]))
    rows = rows.sort_values("date").drop_duplicates(PROGRAMME, keep="last")
    return reports.merge(rows.rename(columns={"date": "assumed_on"}), how="left", on=PROGRAMME)
