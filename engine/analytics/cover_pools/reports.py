"""What is reported of each programme, and what is assumed."""

from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from db.reading import Reader
from db.schema.cover_pools import COVER_ASSUMPTIONS, COVER_POOLS
from engine.analytics.quotes.market_days import latest_day
from engine.analytics.quotes.provenance import source_of
from engine.market.ranks import BOND_KINDS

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
    rows = reader.rows(COVER_POOLS, first=first, last=last, **where)
    from_amounts = 100 * (rows["cover_assets_mn"] / rows["covered_bonds_mn"] - 1)
    rows = rows.assign(
        stated_oc_pct=rows["oc_pct"],
        oc_pct=from_amounts.round(10).fillna(rows["oc_pct"]),
        minimum_oc_pct=rows[["required_oc_pct", "committed_oc_pct"]].max(axis=1),
    )
    return rows.sort_values(["date", *PROGRAMME], ignore_index=True)


def with_assumptions(reader: Reader, reports: pd.DataFrame, day: date) -> pd.DataFrame:
    """The reports beside the assumptions in force on the day; blank where the default applies."""
    rows = reader.rows(COVER_ASSUMPTIONS, last=day, issuer_id=set(reports["issuer_id"]))
    rows = rows.sort_values("date").drop_duplicates(PROGRAMME, keep="last")
    return reports.merge(rows.rename(columns={"date": "assumed_on"}), how="left", on=PROGRAMME)


def latest_reports(reader: Reader, last: date | None = None) -> pd.DataFrame:
    """Each programme's last report with a cut-off up to `last`."""
    return read_reports(reader, first=None, last=last).drop_duplicates(PROGRAMME, keep="last")


def valuation_date(reader: Reader, last: date | None = None) -> date | None:
    """The later of the last report and the last market day. None without a report."""
    reported = reader.last_date(COVER_POOLS, last)
    if reported is None:
        return None
    return max(reported, latest_day(reader, last, (*BOND_KINDS, "cds")) or reported)


class Sources(NamedTuple):
    """Where a programme's inputs came from, in words."""

    report: str
    assumptions: str | None  # None if all are the defaults.


def input_sources(reader: Reader, report: "pd.Series[Any]") -> Sources:
    """For one row of `with_assumptions`."""
    key = {name: report[name] for name in PROGRAMME}
    assumptions = None
    if pd.notna(report["assumed_on"]):
        assumptions = source_of(reader, COVER_ASSUMPTIONS, date=report["assumed_on"], **key)
    return Sources(source_of(reader, COVER_POOLS, date=report["date"], **key), assumptions)
