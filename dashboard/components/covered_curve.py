"""The choice of a covered bond curve, which Spreads and Default risk share."""

from datetime import date
from typing import Any

from dashboard.components.controls import Control
from dashboard.components.filters import Period
from dashboard.view import NoData, View
from engine.analytics.curves.covered_curves import CoveredCurve, covered_curves, last_curve_day

METHOD = (
    "Both curves are turned into continuously compounded zero rates, then subtracted; the "
    "Bundesbank's are published with annual compounding. The government curve is of the same day, "
    "and from the same source if there is one. The hazard is the spread over one less the "
    "recovery, a share of market value. Much of a covered bond's spread pays for liquidity, so "
    "this is an upper bound on the default risk priced in, and no forecast."
)
_NO_CURVE = (
    "There is no covered bond curve up to this date. The Bundesbank's feed, on the Data "
    "page, brings the Pfandbrief curve."
)


class CoveredCurveState(Period, frozen=True):
    curve: str | None = None


def curve_options(view: View[Any]) -> dict[str, CoveredCurve]:
    """By the text that names each in a URL, with the default first."""
    asof = view.state.asof
    curves = view.cached(lambda: covered_curves(view.reader, asof), "covered curves", asof)
    return {str(curve): curve for curve in curves}


def chosen_curve(view: View[CoveredCurveState]) -> CoveredCurve:
    curves = curve_options(view)
    if not curves:
        raise NoData(_NO_CURVE, "curves")
    return curves.get(view.state.curve or "") or next(iter(curves.values()))


def curve_day(view: View[CoveredCurveState]) -> date:
    curve = chosen_curve(view)
    asof = view.state.asof
    day = view.cached(lambda: last_curve_day(view.reader, asof, curve), "curve's day", curve, asof)
    if day is None:
        raise NoData(_NO_CURVE, "curves")
    return day


def curve_title(view: View[CoveredCurveState]) -> str:
    return chosen_curve(view).title if curve_options(view) else "Covered curve"


def curve_controls(view: View[CoveredCurveState]) -> list[Control]:
    """None unless there is a choice."""
    titles = {key: curve.title for key, curve in curve_options(view).items()}
    if len(titles) < 2:
        return []
    shown = view.state.curve if view.state.curve in titles else next(iter(titles))
    return [Control("curve", "Curve", "select", value=shown, options=titles, width=230)]
