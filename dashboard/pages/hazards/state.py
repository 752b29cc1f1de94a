"""The heatmaps' state and controls."""

from typing import Literal

import pandas as pd

from dashboard.components.controls import Control, as_options
from dashboard.components.filters import MARKET_NAMES, IndexedMarket, IssuerFilter, Period
from dashboard.components.repricing import Recovery
from dashboard.pages.spreads.choices import markets
from dashboard.state import Id, Tenor
from dashboard.view import View
from engine.analytics.bonds.issuer_hazards import BUCKETS, KINDS
from engine.analytics.spreads.relative_value import CDS_TENORS

MEASURES = {"average": "Hazard", "forward": "Forward hazard", "probability": "Default probability"}
CONVENTIONS = {"market": "Market value", "treasury": "Treasury", "face": "Face value"}


class HazardState(IssuerFilter, Period, frozen=True):
    market: IndexedMarket | None = None
    measure: Literal["average", "forward", "probability"] = "average"
    show: Literal["level", "change"] = "level"
    tenor: Tenor | None = None
    recovery: Recovery | None = None
    convention: Literal["market", "treasury", "face"] = "market"
    rows: Literal["25", "60", "250"] = "25"
    over: Literal["1d", "1w", "1m"] = "1w"
    group: Literal["country", "sector"] = "country"
    issuer: Id | None = None


def _markets(view: View[HazardState]) -> dict[str, str]:
    present = markets(view)
    return {key: MARKET_NAMES[key] for key in ("cds", *KINDS) if key in present} or {"cds": "CDS"}


def market(view: View[HazardState]) -> str:
    return view.state.market or next(iter(_markets(view)))


def tenor(view: View[HazardState]) -> str:
    """For bonds, a maturity bucket, or all of them pooled."""
    chosen = view.state.tenor
    if market(view) == "cds":
        return chosen or "5Y"
    return chosen if chosen in [f"{years}Y" for years in BUCKETS] and chosen else "all"


def measure(view: View[HazardState]) -> str:
    """Bonds have no bootstrap, and so no forward hazards."""
    chosen = view.state.measure
    return "average" if chosen == "forward" and market(view) != "cds" else chosen


def common_controls(view: View[HazardState]) -> list[Control]:
    state, is_cds = view.state, market(view) == "cds"
    measures = {key: name for key, name in MEASURES.items() if is_cds or key != "forward"}
    [recovery_pct] = view.assumptions.recovery_pct(pd.Series([market(view)]))
    usual = "as quoted" if is_cds else f"{recovery_pct:g}"
    controls = [
        Control("market", "Market", "segments", market(view), _markets(view)),
        Control("measure", "Measure", "select", measure(view), measures),
        Control("show", "Show", "segments", state.show, {"level": "Level", "change": "Change"}),
        Control("recovery", "Recovery, %", "number", state.recovery, placeholder=usual, width=85),
    ]
    convention = Control(
        "convention", "Recovery of", "select", state.convention, CONVENTIONS, width=120
    )
    return controls if is_cds else [*controls, convention]


def tenor_control(view: View[HazardState]) -> Control:
    if market(view) == "cds":
        return Control("tenor", "Tenor", "select", tenor(view), as_options(CDS_TENORS), width=75)
    buckets, chosen = as_options(f"{years}Y" for years in BUCKETS), tenor(view)
    return Control(
        "tenor", "Maturity", "optional", None if chosen == "all" else chosen, buckets, "All", 80
    )


def rows_control(view: View[HazardState]) -> Control:
    return Control(
        "rows", "Rows", "select", view.state.rows, as_options(("25", "60", "250")), width=72
    )
