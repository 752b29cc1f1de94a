"""State and controls that several pages share: who is shown, and over which period."""

from datetime import date
from typing import Any, Literal

import numpy as np
import pandas as pd

from dashboard.components.controls import Control, as_options
from dashboard.state import Day, State
from dashboard.view import View
from engine.analytics.issuers import GRADE_NAMES
from engine.analytics.spreads.selection import Selection
from engine.market.ranks import CreditKind

MARKET_NAMES = {
    "covered": "Covered",
    "senior": "Senior",
    "senior_non_preferred": "Non-preferred",
    "subordinated": "Subordinated",
    "abs": "ABS",
    "government": "Government",
    "cds": "CDS",
    "curve": "Curve",
    "series": "Series",
}
IndexedMarket = Literal[CreditKind, "cds"]
_MONTHS = {"3M": 3, "1Y": 12, "3Y": 36, "All": 12 * 250}


class IssuerFilter(State, frozen=True):
    country: tuple[str, ...] = ()
    sector: tuple[str, ...] = ()
    rating: tuple[str, ...] = ()

    @property
    def selection(self) -> Selection:
        return Selection(country=self.country, sector=self.sector, rating=self.rating)

    def admits(self, rows: pd.DataFrame) -> np.ndarray:
        return self.selection.admits(rows)


def issuer_filter_controls(view: View[IssuerFilter]) -> list[Control]:
    options = {name: sorted(set(view.issuers[name])) for name in ("country", "sector")}
    return [
        Control(
            name,
            name.title(),
            "multi",
            value=getattr(view.state, name),
            options=as_options(values),
            placeholder="All",
            width=110,
        )
        for name, values in (options | {"rating": list(GRADE_NAMES)}).items()
    ]


class Period(State, frozen=True):
    """Zooming a chart sets start and end, which then prevail."""

    period: Literal["3M", "1Y", "3Y", "All"] = "All"
    start: Day | None = None
    end: Day | None = None

    def span(self, latest: date) -> tuple[date, date]:
        last = min(self.end or latest, latest)
        first = (
            self.start or (pd.Timestamp(last) - pd.DateOffset(months=_MONTHS[self.period])).date()
        )
        return min(first, last), last


def period_control(view: View[Any]) -> Control:
    state: Period = view.state
    is_zoomed = bool(state.start or state.end)
    options = as_options([*_MONTHS, "Zoomed"] if is_zoomed else _MONTHS)
    return Control(
        "period",
        "Period",
        "segments",
        value="Zoomed" if is_zoomed else state.period,
        options=options,
    )
