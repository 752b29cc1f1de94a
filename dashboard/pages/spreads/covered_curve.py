"""The Covered curve tab: a covered bond curve, such as the Pfandbrief's, over governments."""

from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from dashboard.components.charts import axis_title, chart, rounded, style
from dashboard.components.controls import Control
from dashboard.components.filters import Period, period_control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.spread_lines import draw_lines
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import NoData, View, link
from db.frames import each_row
from db.schema.public import CURVE_SPREADS
from engine.analytics.spreads.levels import covered_curve_name

METHOD = (
    "Both curves are turned into continuously compounded zero rates, then subtracted; the "
    "Bundesbank's are published with annual compounding. The government curve is of the same day, "
    "and from the same source if there is one. The hazard is the spread over one less the "
    "recovery, a share of market value. Much of a covered bond's spread pays for liquidity, so "
    "this is an upper bound on the default risk priced in, and no forecast."
)
_EARLIER = {"week": {"weeks": 1}, "month": {"months": 1}, "year": {"years": 1}}
_CHARTED = ("2Y", "5Y", "10Y")


class CoveredCurve(State, frozen=True):
    curve: str | None = None


class CurveHistory(CoveredCurve, Period, frozen=True):
    pass


class Chosen(NamedTuple):
    title: str
    where: dict[str, Any]
    day: date


def _curves(view: View[Any]) -> dict[str, Chosen]:
    """The most recent first."""

    def find() -> dict[str, Chosen]:
        found = view.reader.counts(CURVE_SPREADS, ["currency", "name"], last=view.state.asof)
        return {
            f"{row.currency}:{row.name}": Chosen(
                covered_curve_name(row.currency, row.name),
                {"currency": row.currency, "name": row.name},
                row.last_date.date(),
            )
            for row in each_row(found.sort_values(["last_date", "rows"], ascending=False))
        }

    return view.cached(find, "covered curves", view.state.asof)


def chosen_curve(view: View[CoveredCurve]) -> Chosen:
    if not (curves := _curves(view)):
        raise NoData(
            "There is no covered bond curve up to this date. The Bundesbank's feed, on the Data "
            "page, brings the Pfandbrief curve.",
            "curves",
        )
    curve = curves.get(view.state.curve or "") or next(iter(curves.values()))
    return curve._replace(day=view.last_full_day(CURVE_SPREADS, **curve.where) or curve.day)


def curve_title(view: View[CoveredCurve]) -> str:
    return chosen_curve(view).title if _curves(view) else "Covered curve"


def curve_controls(view: View[CoveredCurve]) -> list[Control]:
    names = {key: one.title for key, one in _curves(view).items()}
    shown = view.state.curve if view.state.curve in names else next(iter(names), None)
    return [Control("curve", "Curve", "select", shown, names, width=230)] * (len(names) > 1)


def _shapes(view: View[CurveHistory]) -> pd.DataFrame:
    """The latest curve, and those of a week, a month and a year before."""
    _, where, day = chosen_curve(view)
    parts = [view.reader.rows(CURVE_SPREADS, date=day, **where).assign(ago="")]
    for name, back in _EARLIER.items():
        mark = pd.Timestamp(day) - pd.DateOffset(**back)  # type: ignore[arg-type]
        near = (mark - pd.Timedelta(days=6)).date()
        if (found := view.reader.last_date(CURVE_SPREADS, mark.date(), **where)) and found >= near:
            parts.append(view.reader.rows(CURVE_SPREADS, date=found, **where).assign(ago=name))
    return pd.concat(parts, ignore_index=True).sort_values(
        ["date", "years"], ascending=[False, True]
    )


def _draw_shapes(rows: pd.DataFrame, view: View[CurveHistory]) -> Any:
    traces = [
        {
            "name": f"A {ago!s} before" if ago else f"{own['date'].iloc[0]:%Y-%m-%d}",
            "x": rounded(own["years"], 2),
            "y": rounded(own["spread_bp"]),
            "mode": "lines" if ago else "lines+markers",
            "line": style(index) | {"width": 1.2 if ago else 2.4},
            "hovertemplate": "%{y:.1f} bp at %{x:.1f} years",
        }
        for index, (ago, own) in enumerate(rows.groupby("ago", sort=False))
    ]
    return chart("curve-shape", traces, view, x=axis_title("Years"), y=axis_title("bp"))


def _history(view: View[CurveHistory]) -> pd.DataFrame:
    _, where, day = chosen_curve(view)
    tenors = view.reader.rows(CURVE_SPREADS, date=day, **where).sort_values("years")["tenor"]
    shown = [tenor for tenor in _CHARTED if tenor in set(tenors)] or tenors.tolist()[:3]
    columns = ["date", "tenor", "years", "spread_bp"]
    rows = view.reader.rows(CURVE_SPREADS, columns, *view.state.span(day), tenor=shown, **where)
    if (rows := rows.dropna().sort_values(["years", "date"])).empty:
        raise NoData("There are no spreads in this period.")
    here = link("/spreads", tab="covered", curve=view.state.curve)
    return rows.rename(columns={"tenor": "name"})[["date", "name", "spread_bp"]].assign(_href=here)


def _points(view: View[CurveHistory]) -> pd.DataFrame:
    rows = _shapes(view)
    latest = rows[rows["ago"] == ""].drop(columns="ago")
    for name in _EARLIER:
        before = rows[rows["ago"] == name].set_index("tenor")["spread_bp"]
        latest[f"change_{name}_bp"] = latest["spread_bp"] - latest["tenor"].map(before).astype(
            float
        )
    return latest


_COLUMNS = (
    Column("tenor", "Tenor", width=64),
    Column("covered_pct", "Covered, %", "number", 3, 92),
    Column("curve_name", "Over", width=96),
    Column("government_pct", "Govt, %", "number", 3, 76),
    Column("spread_bp", "Spread", "number", width=72),
    *(Column(f"change_{name}_bp", f"1 {name}", "change", width=74) for name in _EARLIER),
    Column("hazard_pct", "Hazard, %", "number", 2, 88),
    Column("default_probability_pct", "Default, %", "number", 2, 90),
    Column("status", "Status", "status", width=130),
)


def _panels(view: View[CurveHistory]) -> list[Panel]:
    recovery = view.assumptions.covered_recovery_pct
    return [
        Panel(
            "curve-shape", curve_title(view), "bp over governments", METHOD, _shapes, _draw_shapes
        ),
        Panel(
            "curve-history",
            "Over time",
            "bp; click a point to go to its day",
            METHOD,
            _history,
            lambda lines, view: draw_lines("curve-history", lines, view, 280),
        ),
        Panel(
            "curve-points",
            "Every tenor",
            f"spreads in bp; market-implied hazards at {recovery:g}% recovery",
            METHOD,
            _points,
            lambda rows, view: grid("curve-points", rows, _COLUMNS),
            "table",
        ),
    ]


def _controls(view: View[CurveHistory]) -> list[Control]:
    return [*curve_controls(view), period_control(view)]


TABS = [Tab("covered", "Covered curve", 45, CurveHistory, _panels, _controls)]
