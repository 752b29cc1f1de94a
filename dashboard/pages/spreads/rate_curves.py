"""The Rate curves tab: the curves that pricing uses, and a smooth fit to each."""

from collections.abc import Iterator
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
from db.runs import read_changes
from db.schema.market import CURVES
from engine.analytics.curves.curve_set import CurveSet
from engine.market.arrays import floats, ints
from engine.market.nelson_siegel import Fit, fit_curves

_FITS = {"nelson_siegel": "Nelson-Siegel", "svensson": "Svensson"}


class CurveState(State, frozen=True):
    currency: str | None = None
    fit: Literal["nelson_siegel", "svensson"] = "svensson"


def _currencies(view: View[CurveState]) -> list[str]:
    return view.cached(
        lambda: sorted(set(read_changes(view.reader, CURVES)["subject"])), "currencies"
    )


def _currency(view: View[CurveState]) -> str:
    return view.state.currency or next(iter(_currencies(view)), "EUR")


def _controls(view: View[CurveState]) -> list[Control]:
    return [
        Control(
            "currency",
            "Currency",
            "select",
            _currency(view),
            as_options(_currencies(view)),
            width=90,
        ),
        Control("fit", "Fit", "segments", view.state.fit, _FITS),
    ]


def _fit(points: pd.DataFrame, view: View[CurveState]) -> Fit | None:
    years, zero = floats(points["years"]), floats(points["zero_pct"])
    is_svensson = view.state.fit == "svensson"
    return (
        None
        if np.isnan(zero).any()
        else fit_curves(ints([0, len(years)]), years, zero, svensson=is_svensson)[0]
    )


def _curves(
    points: pd.DataFrame, view: View[CurveState]
) -> Iterator[tuple[str, pd.DataFrame, Fit | None]]:
    for name, own in points.groupby("curve", sort=False):
        yield str(name), own, _fit(own, view)


def _points(view: View[CurveState]) -> pd.DataFrame:
    currency = _currency(view)
    if not (day := view.last_full_day(CURVES, currency=currency)):
        raise view.nothing(f"{currency} curves", "curves")
    wanted = pd.DataFrame({"date": [pd.Timestamp(day)], "currency": currency})
    book = CurveSet.covering(view.reader, view.assumptions, wanted)
    points = book.knots()
    points = points[points["date"] == points.groupby(["kind", "name"])["date"].transform("max")]
    names = (points["kind"].str.title() + " " + points["name"]).str.strip()
    points = points.assign(curve=names + ", " + points["date"].dt.strftime("%Y-%m-%d"))
    return points[["curve", "tenor", "rate_pct", "basis", "years", "zero_pct", "discount_factor"]]


def _draw(points: pd.DataFrame, view: View[CurveState]) -> Any:
    traces: list[Trace] = []
    for index, (name, own, fit) in enumerate(_curves(points, view)):
        common = {
            "name": plain(name),
            "legendgroup": str(index),
            "line": style(index),
            "hovertemplate": "%{y:.3f}% at %{x:.2f} years",
        }
        traces.append(
            common | {"x": rounded(own["years"]), "y": rounded(own["zero_pct"]), "mode": "markers"}
        )
        if fit:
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
    rows = [
        {"curve": name, "points": len(own)}
        | (fit.curve._asdict() | {"rmse_bp": 100 * fit.rmse} if fit else {})
        for name, own, fit in _curves(_points(view), view)
    ]
    table = pd.DataFrame(rows).reindex(columns=[column.field for column in _COLUMNS])
    return (
        table
        if view.state.fit == "svensson"
        else table.assign(second_hump=np.nan, second_decay=np.nan)
    )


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
        "zero-curves", "Zero rates", "% a year, continuously compounded", _METHOD, _points, _draw
    ),
    Panel(
        "curve-fits",
        "Fitted parameters",
        "%, and decay times in years",
        _METHOD,
        _parameters,
        lambda rows, view: grid("curve-fits", rows, _COLUMNS),
        "table",
    ),
)

TABS = [Tab("curves", "Rate curves", 50, CurveState, lambda view: _PANELS, _controls)]
