"""State and controls that the monitor's tabs share."""

from typing import Any, Literal

from dashboard.components.controls import Control, as_options
from dashboard.components.filters import MARKET_NAMES
from dashboard.state import State, Tenor
from dashboard.view import View
from db.schema.public import CURVE_SPREADS
from db.schema.spreads import CDS_HAZARDS
from engine.analytics.quotes.market_days import spread_series
from engine.analytics.spreads.indices import MARKETS
from engine.analytics.spreads.levels import read_bonds
from engine.analytics.spreads.relative_value import CDS_TENORS

MEASURE_NAMES = {
    "z": "Z-spread",
    "asw": "Asset swap",
    "i": "I-spread",
    "government": "Over governments",
}


class Measures(State, frozen=True):
    tenor: Tenor = "5Y"
    spread: Literal["z", "asw", "i", "government"] = "z"


def measure_control(view: View[Measures]) -> Control:
    return Control("spread", "Bond spread", "select", view.state.spread, MEASURE_NAMES, width=145)


def tenor_control(view: View[Measures]) -> Control:
    return Control(
        "tenor", "CDS tenor", "select", view.state.tenor, as_options(CDS_TENORS), width=80
    )


def markets(view: View[Any]) -> dict[str, str]:
    """Those that the store has."""
    return view.cached(lambda: _markets(view), "markets")


def index_markets(view: View[Any]) -> dict[str, str]:
    return {key: name for key, name in markets(view).items() if key in MARKETS}


def _markets(view: View[Any]) -> dict[str, str]:
    present = set(read_bonds(view.reader)["kind"])
    present |= {"cds"} if view.reader.last_date(CDS_HAZARDS) else set()
    present |= {"curve"} if view.reader.last_date(CURVE_SPREADS) else set()
    present |= {"series"} if spread_series(view.reader) else set()
    return {key: name for key, name in MARKET_NAMES.items() if key in present}
