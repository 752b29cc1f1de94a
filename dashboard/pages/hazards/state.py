"""The heatmaps' state, what it asks of the engine, and its controls."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Literal

import pandas as pd

from dashboard.components.controls import Control, as_options
from dashboard.components.covered_curve import curve_options
from dashboard.components.filters import MARKET_NAMES, IndexedMarket, IssuerFilter, Period
from dashboard.components.repricing import CONVENTION_NAMES, Recovery, RecoveryConvention
from dashboard.components.spread_board import markets
from dashboard.state import Id, Tenor
from dashboard.view import NoData, View
from engine.analytics.bonds.issuer_hazards import BUCKETS
from engine.analytics.cds.contracts import BENCHMARK_TENOR
from engine.analytics.hazards.days import last_hazard_day
from engine.analytics.hazards.implied import HazardQuery, NoHazards
from engine.analytics.hazards.ranking import riskiest_issuer
from engine.analytics.spreads.relative_value import CDS_TENORS
from engine.market.ranks import CREDIT_KINDS

MEASURE_NAMES = {
    "average": "Hazard",
    "forward": "Forward hazard",
    "probability": "Default probability",
}
_BUCKET_TENORS = [f"{years}Y" for years in BUCKETS]


class HazardState(IssuerFilter, Period, frozen=True):
    market: IndexedMarket | None = None
    measure: Literal["average", "forward", "probability"] = "average"
    show: Literal["level", "change"] = "level"
    tenor: Tenor | None = None
    recovery: Recovery | None = None
    convention: RecoveryConvention = "market"
    rows: Literal["25", "60", "250"] = "25"
    over: Literal["1d", "1w", "1m"] = "1w"
    group: Literal["country", "sector"] = "country"
    issuer: Id | None = None

    @property
    def shows_changes(self) -> bool:
        return self.show == "change"


def _markets(view: View[HazardState]) -> dict[str, str]:
    present = markets(view)
    return {key: MARKET_NAMES[key] for key in ("cds", *CREDIT_KINDS) if key in present} or {
        "cds": "CDS"
    }


def market(view: View[HazardState]) -> str:
    return view.state.market or next(iter(_markets(view)))


def tenor(view: View[HazardState]) -> str:
    """For bonds, a maturity bucket, or all of them pooled."""
    chosen = view.state.tenor
    if market(view) == "cds":
        return chosen or BENCHMARK_TENOR
    return chosen if chosen and chosen in _BUCKET_TENORS else "all"


def measure(view: View[HazardState]) -> str:
    """Bonds have no bootstrap, and so no forward hazards."""
    chosen = view.state.measure
    return "average" if chosen == "forward" and market(view) != "cds" else chosen


def hazard_query(view: View[HazardState]) -> HazardQuery:
    return HazardQuery(
        market=market(view),
        measure=measure(view),
        convention=view.state.convention,
        recovery_pct=view.state.recovery,
        selection=view.state.selection,
    )


@contextmanager
def as_no_data() -> Iterator[None]:
    """Shows the engine's reason for having no hazards as an empty panel."""
    try:
        yield
    except NoHazards as error:
        raise NoData(str(error)) from error


def no_quotes(view: View[HazardState]) -> NoData:
    """Says what to load when the market has nothing."""
    if market(view) != "cds":
        what = f"{market(view)} bonds priced on a curve"
        return view.nothing(what, "bonds", "bond_quotes", "curves")
    if curve_options(view):
        message = "There are no CDS quotes, but the Covered curve tab has hazards."
        return NoData(message, "cds_quotes")
    return view.nothing("CDS quotes", "cds_quotes")


def latest_date(view: View[HazardState]) -> date:
    asof = view.state.asof
    chosen = market(view)
    day = view.cached(
        lambda: last_hazard_day(view.reader, asof, chosen), "hazards' day", chosen, asof
    )
    if day is None:
        raise no_quotes(view)
    return day


def chosen_issuer(view: View[HazardState]) -> int:
    """By default, the riskiest."""
    if view.state.issuer is not None:
        if view.state.issuer not in view.issuers.index:
            raise NoData("There is no such issuer.")
        return view.state.issuer
    query = hazard_query(view)
    day = latest_date(view)

    def find() -> int:
        with as_no_data():
            return riskiest_issuer(view.reader, query, day)

    return view.cached(find, "riskiest issuer", query, day)


def common_controls(view: View[HazardState]) -> list[Control]:
    state = view.state
    is_cds = market(view) == "cds"
    measures = {key: name for key, name in MEASURE_NAMES.items() if is_cds or key != "forward"}
    [recovery_pct] = view.assumptions.recovery_pct(pd.Series([market(view)]))
    usual = "as quoted" if is_cds else f"{recovery_pct:g}"
    controls = [
        Control("market", "Market", "segments", value=market(view), options=_markets(view)),
        Control("measure", "Measure", "select", value=measure(view), options=measures),
        Control(
            "show",
            "Show",
            "segments",
            value=state.show,
            options={"level": "Level", "change": "Change"},
        ),
        Control("recovery", "Recovery, %", "number", state.recovery, placeholder=usual, width=85),
    ]
    convention = Control(
        "convention",
        "Recovery of",
        "select",
        value=state.convention,
        options=CONVENTION_NAMES,
        width=120,
    )
    return controls if is_cds else [*controls, convention]


def tenor_control(view: View[HazardState]) -> Control:
    if market(view) == "cds":
        return Control(
            "tenor", "Tenor", "select", value=tenor(view), options=as_options(CDS_TENORS), width=75
        )
    buckets = as_options(_BUCKET_TENORS)
    chosen = tenor(view)
    return Control(
        "tenor",
        "Maturity",
        "optional",
        value=None if chosen == "all" else chosen,
        options=buckets,
        placeholder="All",
        width=80,
    )


def rows_control(view: View[HazardState]) -> Control:
    return Control(
        "rows",
        "Rows",
        "select",
        value=view.state.rows,
        options=as_options(("25", "60", "250")),
        width=72,
    )
