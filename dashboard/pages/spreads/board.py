"""The monitor's rows: every instrument's latest spread and how it has moved."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.grid import sparklines
from dashboard.explaining import explanation_link, subject_item
from dashboard.view import View, issuer_link, link
from db.frames import each_row
from db.reading import Reader
from db.schema.market import SERIES
from db.schema.public import CURVE_SPREADS
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS
from engine.analytics.issuers import GRADE_NAMES, grades
from engine.analytics.spreads.levels import (
    Levels,
    bond_levels,
    cds_levels,
    curve_levels,
    join_levels,
    read_bonds,
    series_levels,
    spread_series,
)
from engine.market.arrays import dates, days
from engine.models.spread_moves import change_since, level_on, standing, weekdays_between

STALE_AFTER_DAYS = 5
INPUTS = ("cds_quotes", "bonds", "bond_quotes", "curves", "series")
LOOKBACKS = {"1d": pd.offsets.BDay(1), "1w": pd.DateOffset(weeks=1), "1m": pd.DateOffset(months=1)}


def latest_date(view: View[Any]) -> date:
    names = spread_series(view.reader)
    found = [
        view.last_date(BOND_SPREADS, CDS_HAZARDS, CURVE_SPREADS),
        view.last_date(SERIES, name=names) if names else None,
    ]
    if not any(found):
        raise view.nothing("spreads", *INPUTS)
    return max(filter(None, found))


def _past_year(view: View[Any], asof: date, tenor: str, measure: str) -> list[Levels]:
    """With the last quote of whatever has been silent for longer."""
    reader, first = view.reader, asof - timedelta(365)
    bonds, names = read_bonds(reader), spread_series(reader)
    bonds = bonds[bonds["maturity"] > pd.Timestamp(asof)]

    def read(contracts: Any, isins: Any, series: Any, **where: Any) -> list[Levels]:
        return [
            cds_levels(reader, tenor, issuer_id=contracts, **where),
            bond_levels(reader, bonds[bonds["isin"].isin(isins)], measure, **where),
            series_levels(reader, series, **where),
        ]

    cds, bond, series = recent = read(None, bonds["isin"], names, first=first, last=asof)
    before = first - timedelta(1)
    silent = (
        reader.last_dates(
            CDS_HAZARDS,
            set(view.issuers.index) - set(cds.instruments["issuer_id"]),
            before,
            tenor=tenor,
        ),
        reader.last_dates(BOND_SPREADS, set(bonds["isin"]) - set(bond.instruments["isin"]), before),
        reader.last_dates(SERIES, set(names) - set(series.instruments["name"]), before),
    )
    if last_days := {day for found in silent for day in found.values()}:
        recent += read(*map(list, silent), date=last_days)
    recent.append(curve_levels(reader, first=first, last=asof))
    return recent


def _href(row: Any) -> str:
    if row.market == "series":
        return link("/spreads", tab="history", name=row.subject)
    if row.market == "curve":
        return link("/spreads", tab="covered", curve=row.subject.rpartition(":")[0])
    return issuer_link(row.issuer_id)


def explain_link(row: Any, tenor: str) -> str:
    if row.market in ("series", "curve"):
        return _href(row)
    return explanation_link(row.issuer_id, subject_item(row.market, row.subject, tenor))


def rated(reader: Reader, instruments: pd.DataFrame, asof: date) -> pd.DataFrame:
    return instruments.assign(rating=GRADE_NAMES[grades(reader, instruments, days([asof]))[0]])


def _board(view: View[Any], asof: date, tenor: str, measure: str) -> pd.DataFrame:
    levels = join_levels(_past_year(view, asof, tenor, measure))
    if not len(levels.instruments):
        return pd.DataFrame()
    day, spread, today = levels.day, levels.spread, int(days([asof])[0])
    now = standing(day, spread, levels.quote)
    weekly = np.array([level_on(day, spread, today - 7 * weeks) for weeks in range(52, -1, -1)])
    age, unchanged = weekdays_between(now.day, today), weekdays_between(now.changed_day, today)
    rows = rated(view.reader, levels.instruments, asof).assign(
        spread_bp=now.level,
        **{
            f"change_{name}_bp": change_since(
                day, spread, now, int(days([pd.Timestamp(asof) - back])[0])
            )
            for name, back in LOOKBACKS.items()
        },
        percentile_1y=np.where(now.day >= today - 365, now.percentile, np.nan),
        last_quote=dates(now.day),
        weekdays_unchanged=unchanged,
        staleness=np.select(
            [age > STALE_AFTER_DAYS, unchanged >= STALE_AFTER_DAYS, age > 0],
            [
                [f"no quote {n:,} d" for n in age],
                [f"flat {n:,} d" for n in unchanged],
                [f"{n} d old" for n in age],
            ],
            "",
        ),
        _spark=sparklines(weekly.T),
    )
    # A bond whose curve changed appears once, on the basis of its last quote.
    rows = rows.sort_values("last_quote", kind="stable").drop_duplicates(
        ["market", "subject"], keep="last"
    )
    each = each_row(rows[["market", "subject", "issuer_id"]])
    return rows.assign(
        _href=[_href(row) for row in each],
        _explain=[explain_link(row, tenor) for row in each],
    )


def board(view: View[Any], tenor: str = "5Y", measure: str = "z") -> pd.DataFrame:
    asof = latest_date(view)
    return view.cached(lambda: _board(view, asof, tenor, measure), "board", asof, tenor, measure)
