"""A new issue as it is typed in, which the parts of its tab share."""

from typing import Any, Literal

from dashboard.components.charts import Trace, axis_title, chart
from dashboard.pages.securitisation.choices import Chosen
from dashboard.pages.securitisation.inputs import Inputs
from dashboard.view import View
from engine.analytics.securitisation.new_issue import NewIssue
from engine.intake.fields import Field, Number

_SCALE = Number("", 0, 1)
_POSITIVE_SCALE = Number("", 1e-6, 1)
_POSITIVE = Number("", 1e-6, 1e9)
_PRECISION = Number("", 1e-3, 1e4)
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
        "Share repaid": Field("repaid", _POSITIVE_SCALE, default=0.9),
        "Price exponent": Field("exponent", _POSITIVE_SCALE, default=0.5),
        "Profit allowed": Field("allowed", _POSITIVE_SCALE, default=0.01),
    }
)
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}


class Issue(Chosen, frozen=True):
    density: Literal["flat", "normal"] = "normal"


def typed_issue(view: View[Issue]) -> NewIssue:
    return NewIssue(**INPUTS.values(view), has_flat_beliefs=view.state.density == "flat")


def plot(key: str, traces: list[Trace], view: View[Issue], x: str, y: str, **layout: Any) -> Any:
    return chart(
        key, traces, view, x=axis_title(x), y=axis_title(y), height=270, annotations=[], **layout
    )
