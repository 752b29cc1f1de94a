"""CDS and bond hazards in one shape, on the dates that a heatmap can draw."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components import repricing
from dashboard.pages.hazards.state import HazardState, market, measure
from dashboard.view import NoData, View
from db.schema.base import Versioned
from db.schema.public import CURVE_SPREADS
from db.schema.spreads import CDS_HAZARDS, ISSUER_HAZARDS
from engine.analytics.bonds.issuer_hazards import HAZARD_COLUMNS, POOLED_STATUSES
from engine.analytics.cds.contracts import contract_label
from engine.analytics.issuers import issuer_grades
from engine.market.tenors import parse_tenor

POOLED_HORIZON_YEARS = 5
_CDS_COLUMNS = {
    "average": "average_hazard_pct",
    "forward": "hazard_pct",
    "probability": "default_probability_pct",
}


def _source(view: View[HazardState]) -> tuple[Versioned, dict[str, Any]]:
    return (CDS_HAZARDS, {}) if market(view) == "cds" else (ISSUER_HAZARDS, {"kind": market(view)})


def _last_usable_day(view: View[HazardState]) -> date | None:
    """Today's curve may not be in yet."""
    table, own = _source(view)
    day = view.last_market_date([market(view)], table, **own)
    if table is ISSUER_HAZARDS:
        return view.last_market_date([market(view)], table, status=POOLED_STATUSES, **own) or day
    return day


def latest_date(view: View[HazardState], **where: Any) -> date:
    table, own = _source(view)
    if where:  # One issuer's own.
        day = view.last_date(table, **own, **where)
    else:
        day = view.cached(
            lambda: _last_usable_day(view), "hazards' day", market(view), view.state.asof
        )
    if day:
        return day
    if market(view) == "cds":
        if view.last_date(CURVE_SPREADS):
            raise NoData(
                "There are no CDS quotes, but the Covered curve tab has hazards.", "cds_quotes"
            )
        raise view.nothing("CDS quotes", "cds_quotes")
    raise view.nothing(f"{market(view)} bonds priced on a curve", "bonds", "bond_quotes", "curves")


def dates_at(view: View[HazardState], marks: Sequence[date], **where: Any) -> list[date]:
    table, own = _source(view)
    return view.reader.dates_at(table, marks, **own, **where)


def sample_dates(view: View[HazardState], most: int, **where: Any) -> list[date]:
    """Evenly spaced days. A stretch without quotes keeps its column, so that it shows as a gap."""
    table, own = _source(view)
    first, last = view.state.span(latest_date(view, **where))
    last = view.reader.last_date(table, last, **own, **where) or last
    first = view.reader.first_date(table, first, **own, **where) or first
    if first > last:
        raise NoData("There are no quotes in this period.")
    weekdays = pd.bdate_range(first, last).date
    step = -(-len(weekdays) // most) or 1
    marks = sorted({last, *weekdays[::-step]})
    found = dates_at(view, marks, **where)
    latest = {marks[bisect_left(marks, day)]: day for day in found if day >= first}
    return [latest.get(mark, mark) for mark in marks]


def issuers(view: View[HazardState], day: date) -> pd.DataFrame:
    """Those that pass the filters, with their rating on that day."""
    known = view.issuers.assign(rating=issuer_grades(view.reader, view.issuers, day))
    return known[view.state.admits(known)]


def readings(
    view: View[HazardState],
    days: Sequence[date],
    ids: Sequence[int],
    tenor: str | None,
    *,
    as_stored: bool = False,
    every_contract: bool = False,
) -> pd.DataFrame:
    """One value for each date, row (an issuer's contract) and tenor; by default every tenor.

    A quote that is left out has no value, and its reason as its status.
    """
    recovery = None if as_stored else view.state.recovery
    if market(view) == "cds":
        column = _CDS_COLUMNS[measure(view)]
        rows = repricing.cds_hazards(view, days, ids, tenor, recovery)
        rows = rows if every_contract else rows[~(rows["preference"] > 0)]
        is_usable = rows["left_out"].isna() | (rows["left_out"] == "unpriced")
        rows = rows.assign(
            status=rows["status"].where(is_usable, rows["left_out"]),
            inverted=rows["inverted"].where(is_usable),
            used=is_usable.astype(int),
            unused=(~is_usable).astype(int),
        )
        value, terms = rows[column].where(is_usable), rows[["currency", "seniority", "clause"]]
    else:
        rows = repricing.issuer_hazards(view, days, ids, market(view), tenor, recovery)
        rows = rows if tenor else rows[rows["tenor"] != "all"]
        rows = rows.assign(used=rows["bonds"], unused=rows["bonds_left_out"])
        value = rows[HAZARD_COLUMNS[view.state.convention]]
        terms = rows[["currency"]].assign(seniority="senior", clause="")
        if measure(view) == "probability":
            years = rows["tenor"].map(
                lambda t: POOLED_HORIZON_YEARS if t == "all" else parse_tenor(t).years
            )
            value = -100 * np.expm1(-value / 100 * years.astype(float))
        has_no_root = value.isna() & rows["hazard_pct"].notna()
        rows = rows.assign(
            status=rows["status"].where(~has_no_root, f"no_{view.state.convention}_hazard")
        )
    if rows.empty:
        raise NoData("No quotes match these choices.")
    keys = terms.assign(issuer_id=rows["issuer_id"].astype("int64"))
    contracts = keys.drop_duplicates()
    names = contracts["issuer_id"].map(view.issuers["issuer"])
    labels = [contract_label(*contract[:3]) for contract in contracts.to_numpy()]
    contracts = contracts.assign(
        contract=labels,
        row=names.where(~names.duplicated(keep=False), names + " " + np.array(labels, object)),
    )
    named = keys.merge(contracts, how="left")
    return rows[["date", "tenor", "status", "recovery_pct", "used", "unused"]].assign(
        issuer_id=keys["issuer_id"],
        row=named["row"].to_numpy(),
        contract=named["contract"].to_numpy(),
        is_senior=keys["seniority"] == "senior",
        value=value,
        inverted=rows["inverted"] == 1,
    )
