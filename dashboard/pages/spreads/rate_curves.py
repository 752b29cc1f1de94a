"""The Rate curves tab: the curves that pricing uses, and a smooth fit to each."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from dashboard.components.charts import Trace, axis_title, chart, plain, rounded, style
from dashboard.components.controls import Control, as_options
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import View
from engine.analytics.curves.zero_curves import (
    curve_currencies,
    fit_zero_curve,
    fitted_parameters,
    latest_zero_curves,
)

_FITS = {"nelson_siegel": "Nelson-Siegel", "svensson": "Svensson"}


class CurveState(State, frozen=True):
    currency: str | None = None
    fit: Literal["nelson_siegel", "svensson"] = "svensson"

    @property
    def is_svensson(self) -> bool:
        return self.fit == "svensson"


def _currencies(view: View[CurveState]) -> list[str]:
    return view.cached(lambda: curve_currencies(view.reader), "currencies")


def _currency(view: View[CurveState]) -> str:
    return view.state.currency or next(iter(_currencies(view)), "EUR")


def _controls(view: View[CurveState]) -> list[Control]:
    return [
        Control(
            "currency",
            "Currency",
            "select",
            value=_currency(view),
            options=as_options(_currencies(view)),
            width=90,
        ),
        Control("fit", "Fit", "segments", value=view.state.fit, options=_FITS),
    ]


def _points(view: View[CurveState]) -> pd.DataFrame:
    currency = _currency(view)
    asof = view.state.asof
    knots = view.cached(
        lambda: latest_zero_curves(view.reader, asof, currency), "zero curves", currency, asof
    )
    if knots is None:
        raise view.nothing(f"{currency} curves", "curves")
    return knots


def _draw(points: pd.DataFrame, view: View[CurveState]) -> Any:
    traces: list[Trace] = []
    for index, (name, own) in enumerate(points.groupby("curve", sort=False)):
        common = {
            "name": plain(name),
            "legendgroup": str(index),
            "line": style(index),
            "hovertemplate": "%{y:.3f}% at %{x:.2f} years",
        }
        traces.append(
            common | {"x": rounded(own["years"]), "y": rounded(own["zero_pct"]), "mode": "markers"}
        )
        if fit := fit_zero_curve(own, svensson=view.state.is_svensson):
            years = np.linspace(own["years"].min(), own["years"].max(), 150)
            traces.append(
                common
                | {
                    "x": rounded(years),
                    "y": rounded(fit.curve.at(years)),
                    "mode": "lines",
                    "showlegend": False,
                }
            )
    return chart("zero-curves", traces, view, x=axis_title("Years"), y=axis_title("%"), height=380)


def _parameters(view: View[CurveState]) -> pd.DataFrame:
    return fitted_parameters(_points(view), svensson=view.state.is_svensson)


_COLUMNS = (
    Column("curve", "Curve", width=240),
    Column("points", "Points", "number", 0),
    Column("level", "Level", "number", 4),
    Column("slope", "Slope", "number", 4),
    Column("hump", "Hump", "number", 4),
    Column("decay", "Decay", "number", 3),
    Column("second_hump", "Second hump", "number", 4),
    Column("second_decay", "Second decay", "number", 3),
    Column("rmse_bp", "Error, bp", "number", 2),
)
_METHOD = (
    "Dots are the zero rates at the quoted tenors, bootstrapped where the quotes are par rates. "
    "Pricing joins them with flat forwards. The line is a least-squares fit, for reading only; "
    "Nelson-Siegel needs four points and Svensson six."
)
_PANELS = (
    Panel(
        "zero-curves",
        "Zero rates",
        units="% a year, continuously compounded",
        method=_METHOD,
        data=_points,
        draw=_draw,
    ),
    Panel(
        "curve-fits",
        "Fitted parameters",
        units="%, and decay times in years",
        method=_METHOD,
        data=_parameters,
        draw=lambda rows, view: grid("curve-fits", rows, _COLUMNS),
        kind="table",
    ),
)

TABS = [
    Tab(
        "curves",
        "Rate curves",
        order=50,
        state=CurveState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
