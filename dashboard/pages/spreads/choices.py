"""State and controls that the monitor's tabs share."""

from typing import Any, Literal

from dashboard.components.controls import Control, as_options
from dashboard.components.spread_board import markets
from dashboard.state import State, Tenor
from dashboard.view import View
from engine.analytics.spreads.indices import MARKETS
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
    return Control(
        "spread", "Bond spread", "select", value=view.state.spread, options=MEASURE_NAMES, width=145
    )


def tenor_control(view: View[Measures]) -> Control:
    return Control(
        "tenor",
        "CDS tenor",
        "select",
        value=view.state.tenor,
        options=as_options(CDS_TENORS),
        width=80,
    )


def index_markets(view: View[Any]) -> dict[str, str]:
    return {key: name for key, name in markets(view).items() if key in MARKETS}
