"""A new issue as it is typed in, which the parts of its tab share."""

from typing import Any, Literal

from dashboard.components.charts import Trace, axis_title, chart
from dashboard.pages.securitisation.choices import Chosen
from dashboard.pages.securitisation.inputs import Inputs
from dashboard.view import View
from engine.intake.fields import Field, Number
from engine.models.securitisation.auction import Beliefs, Book

_SCALE, _SOME = Number("", 0, 1), Number("", 1e-6, 1)
_POSITIVE, _PRECISION = Number("", 1e-6, 1e9), Number("", 1e-3, 1e4)
INPUTS = Inputs(
    {
        "Fair price": Field("fair_price", _POSITIVE, default=100),
        "Its uncertainty": Field("price_sd", Number("", 0, 1e9), default=2),
        "Spread duration": Field("duration", _POSITIVE, default=5),
        "Informed buyers": Field("informed", Number("", 0, 1e9), default=20),
        "Uninformed buyers": Field("uninformed", _POSITIVE, default=80),
        "Prior quality": Field("prior", _SCALE, default=0.6),
        "Its precision": Field("prior_precision", _PRECISION, default=25),
        "Signal": Field("signal", Number("", -10, 10), default=0.8),
        "Signal's precision": Field("signal_precision", _PRECISION, default=100),
        "Cut-off belief": Field("cutoff", _SCALE),
        "Share repaid": Field("repaid", _SOME, default=0.9),
        "Price exponent": Field("exponent", _SOME, default=0.5),
        "Profit allowed": Field("allowed", _SOME, default=0.01),
    }
)
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}


class Issue(Chosen, frozen=True):
    density: Literal["flat", "normal"] = "normal"


def informed_share(typed: dict[str, Any]) -> float:
    return float(typed["informed"] / (typed["informed"] + typed["uninformed"]))


def beliefs_of(typed: dict[str, Any]) -> Beliefs:
    return Beliefs(typed["prior"], typed["prior_precision"], typed["signal_precision"])


def book_of(view: View[Issue]) -> Book:
    typed = INPUTS.values(view)
    beliefs = beliefs_of(typed)
    cutoff = beliefs.critical()[-1] if typed["cutoff"] is None else typed["cutoff"]
    return Book(
        cutoff,
        typed["repaid"],
        informed_share(typed),
        beliefs if view.state.density == "normal" else None,
    )


def plot(key: str, traces: list[Trace], view: View[Issue], x: str, y: str, **layout: Any) -> Any:
    titles: dict[str, Any] = {"x": axis_title(x), "y": axis_title(y)}
    return chart(key, traces, view, height=270, annotations=[], **titles | layout)
