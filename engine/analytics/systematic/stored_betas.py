"""Reads which panels of names there are, and the betas that `market_betas` has stored."""

from collections.abc import Sequence
from datetime import date, timedelta

import pandas as pd

from db.reading import Reader
from db.runs import read_changes
from db.schema.spreads import CDS_HAZARDS
from db.schema.systematic import MARKET_BETAS
from engine.analytics.issuers import read_issuers
from engine.analytics.quotes.market_days import latest_day
from engine.analytics.systematic.weekly import SERIES_PANEL

_MONTH = timedelta(31)


def available_panels(reader: Reader, asof: date | None) -> list[str]:
    """Currencies and SERIES_PANEL: the largest first, then those without five-year quotes."""
    sizes = {}
    for panel in sorted(set(read_changes(reader, MARKET_BETAS)["subject"])):
        last = reader.last_date(MARKET_BETAS, asof, panel=panel)
        if last:
            lately = reader.rows(MARKET_BETAS, ["date"], last - _MONTH, last, panel=panel)
            sizes[panel] = lately["date"].value_counts().max()
    panels = sorted(sizes, key=lambda panel: -sizes[panel])
    market_day = latest_day(reader, asof, ["cds"])
    day = reader.last_date(CDS_HAZARDS, market_day) if market_day else None
    if day:
        quoted = set(reader.rows(CDS_HAZARDS, ["currency"], day, day)["currency"])
        panels += sorted(quoted.difference(panels))
    return panels


def issuer_panels(reader: Reader, issuer_id: int) -> list[str]:
    """The currencies of its CDS, the most quoted first."""
    quoted = reader.counts(CDS_HAZARDS, ["currency"], issuer_id=issuer_id)
    return list(quoted.sort_values(["rows", "currency"], ascending=False)["currency"])


def panel_beta_history(
    reader: Reader, panel: str, first: date | None, last: date | None, *, in_logs: bool
) -> pd.DataFrame:
    """Weeks by names: each one's trailing beta to the panel's index, or in logs its elasticity."""
    measure = "elasticity" if in_logs else "beta"
    is_series = panel == SERIES_PANEL
    columns = ["date", "issuer_id", "series", measure]
    series = None if is_series else ""
    rows = reader.rows(MARKET_BETAS, columns, first, last, panel=panel, series=series)
    rows = rows.dropna(subset=measure)
    betas = rows.pivot(index="date", columns="series" if is_series else "issuer_id", values=measure)
    return betas.rename(columns=read_issuers(reader)["issuer"].to_dict()).rename_axis(
        columns="name"
    )


def beside_median(history: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """These names' columns of `panel_beta_history`, and then the median of all."""
    chosen = history[[name for name in dict.fromkeys(names) if name in history]]
    return chosen.assign(**{"Median name": history.median(axis=1)}).reset_index()


def issuer_beta_history(
    reader: Reader, panel: str, issuer_id: int, first: date | None, last: date | None
) -> pd.DataFrame:
    """Its stored rows, by date."""
    rows = reader.rows(MARKET_BETAS, None, first, last, panel=panel, issuer_id=issuer_id)
    return rows.drop(columns=["issuer_id", "series"]).sort_values("date")
