"""The Smile tab: every compound correlation, and why a tranche has two or none."""

from typing import Any

import pandas as pd

from dashboard.components.charts import Trace, axis_title, chart, rounded, style
from dashboard.components.controls import Control, as_options
from dashboard.components.figures import draw_facts
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.tranches import choices
from dashboard.pages.tranches.skew import quote_text
from dashboard.view import View
from db.frames import each_row
from engine.analytics.tranches.smile import MAX_COMPOUND_CORRELATION, price_by_correlation


class SmileState(choices.IndexState, frozen=True):
    tranche: str | None = None


def _controls(view: View[SmileState]) -> list[Control]:
    controls = choices.index_controls(view)
    if choices.latest_day_or_none(view) is None:
        return controls
    names = choices.latest_correlations(view)["tranche"].tolist()
    chosen = choices.chosen_tranche(view.state.tranche, names)
    return [
        *controls,
        Control("tranche", "Tranche", "select", value=chosen, options=as_options(names), width=110),
    ]


def _smile(view: View[SmileState]) -> pd.DataFrame:
    roots = ["compound_1", "compound_2", "compound_lowest", "compound_highest"]
    rows = choices.latest_correlations(view)
    return rows[["date", "tranche", "upfront_pct", "running_bp", "base", *roots, "status"]]


def _draw_smile(rows: pd.DataFrame, view: View[SmileState]) -> Any:
    lines = {"compound_1": "Compound", "compound_2": "Second root", "base": "Base"}
    traces = [
        {
            "name": name,
            "x": rows["tranche"].tolist(),
            "y": rounded(100 * rows[column], 3),
            "mode": "markers" if column == "compound_2" else "lines+markers",
            "line": style(place) | {"dash": "dot" if column == "base" else "solid"},
            "marker": {"size": 5 if column == "base" else 9},
            "hovertemplate": "%{x}: %{y:.2f}%",
        }
        for place, (column, name) in enumerate(lines.items())
    ]
    x = axis_title(f"Tranche, on {rows['date'][0]:%Y-%m-%d}") | {"type": "category"}
    y = axis_title("Correlation, %") | {"range": [0, 103]}
    return chart("smile", traces, view, x=x, y=y, height=360)


def _profile(view: View[SmileState]) -> pd.DataFrame:
    strip = choices.latest_strip(view)
    rows = choices.latest_correlations(view)
    names = rows["tranche"].tolist()
    chosen = choices.chosen_tranche(view.state.tranche, names)
    position = names.index(chosen)
    roots = rows[["compound_1", "compound_2"]].iloc[position].dropna().tolist()
    with choices.pricing_errors_as_no_data():
        profile = price_by_correlation(strip, position, roots)
    profile.insert(0, "tranche", chosen)
    return profile


def _draw_profile(rows: pd.DataFrame, view: View[SmileState]) -> Any:
    def trace(name: str, own: pd.DataFrame, column: str, **look: Any) -> Trace:
        points = {"x": rounded(100 * own["correlation"]), "y": rounded(own[column])}
        return (
            {"name": name, "mode": "lines", "hovertemplate": "%{y:,.2f} at %{x:.2f}%"}
            | points
            | look
        )

    traces = [
        trace(f"{rows['tranche'][0]} model", rows, "model", line=style(0)),
        trace("Quote", rows, "market", line=style(8) | {"dash": "dash"}),
        trace(
            "Roots",
            rows[rows["is_root"]],
            "model",
            mode="markers",
            marker={"size": 10},
            line=style(3),
        ),
    ]
    x = axis_title("Correlation, %")
    y = axis_title(rows["unit"][0])
    return chart("price-profile", traces, view, x=x, y=y, height=360)


def _roots(view: View[SmileState]) -> pd.DataFrame:
    def describe(row: Any) -> str:
        roots = [f"{root:.2%}" for root in (row.compound_1, row.compound_2) if pd.notna(root)]
        if roots:
            return " and ".join(roots)
        if pd.isna(row.compound_lowest):
            return "None: its price does not depend on correlation, or it is not priced."
        return f"None: the range is {quote_text(row, row.compound_lowest, row.compound_highest)}."

    rows = choices.latest_correlations(view)
    return pd.DataFrame({"item": rows["tranche"], "value": list(map(describe, each_row(rows)))})


_METHOD = (
    "A compound correlation reprices a tranche with the same number at both strikes. Equity "
    "cheapens as correlation rises and senior protection gets dearer, so a mezzanine's price is "
    "humped and may meet its quote twice, once or never between 0 and "
    f"{MAX_COMPOUND_CORRELATION:.1%}."
)
_PANELS = (
    Panel(
        "smile",
        "Compound smile",
        units="%",
        method=_METHOD,
        data=_smile,
        draw=_draw_smile,
        columns=6,
    ),
    Panel(
        "price-profile",
        "Price by correlation",
        units="",
        method=_METHOD,
        data=_profile,
        draw=_draw_profile,
        columns=6,
    ),
    Panel(
        "compound-roots",
        "Every root",
        units="",
        method=_METHOD,
        data=_roots,
        draw=draw_facts,
        kind="figures",
    ),
)

TABS = [
    Tab(
        "smile",
        "Smile",
        order=30,
        state=SmileState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
