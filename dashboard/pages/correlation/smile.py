"""The Smile tab: every compound correlation, and why a tranche has two or none."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.charts import Trace, axis_title, chart, rounded, style
from dashboard.components.controls import Control, as_options
from dashboard.components.figures import draw_facts
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.correlation import choices
from dashboard.pages.correlation.skew import quote_text
from dashboard.view import NoData, View
from db.frames import each_row
from db.schema.tranches import CORRELATIONS
from engine.models.tranches.calibration import MOST_CORRELATION


class SmileState(choices.IndexState, frozen=True):
    tranche: str | None = None


def _rows(view: View[SmileState]) -> pd.DataFrame:
    return choices.results(view, [choices.latest_day(view)])


def _chosen(view: View[SmileState], names: list[str]) -> int:
    """By default the first mezzanine, whose price is humped."""
    return (
        names.index(view.state.tranche) if view.state.tranche in names else min(1, len(names) - 1)
    )


def _controls(view: View[SmileState]) -> list[Control]:
    controls = choices.index_controls(view)
    if not view.last_date(CORRELATIONS, **choices.where(view)):
        return controls
    names = _rows(view)["tranche"].tolist()
    chosen = names[_chosen(view, names)]
    return [
        *controls,
        Control("tranche", "Tranche", "select", chosen, as_options(names), width=110),
    ]


def _smile(view: View[SmileState]) -> pd.DataFrame:
    roots = ["compound_1", "compound_2", "compound_lowest", "compound_highest"]
    return _rows(view)[["date", "tranche", "upfront_pct", "running_bp", "base", *roots, "status"]]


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
    strip, rows = choices.latest_strip(view), _rows(view)
    place = _chosen(view, rows["tranche"].tolist())
    quote, roots = strip.quotes[place], rows[["compound_1", "compound_2"]].iloc[place].dropna()
    if quote.attach >= quote.detach:
        raise NoData("Defaults have used this tranche up.")
    steps = MOST_CORRELATION * np.sin(np.linspace(0, np.pi / 2, 33)) ** 2
    rho, unit = sorted([*steps, *roots]), 1e4 if quote.is_running else 100
    levels = [quote.level_of(strip.pricer.tranche(quote.attach, quote.detach, r, r)) for r in rho]
    return pd.DataFrame(
        {
            "tranche": rows["tranche"].iloc[place],
            "correlation": rho,
            "model": unit * np.array(levels),
            "market": unit * quote.level,
            "unit": "Par spread, bp" if quote.is_running else "Upfront, %",
            "is_root": np.isin(rho, roots),
        }
    )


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
    x, y = axis_title("Correlation, %"), axis_title(rows["unit"][0])
    return chart("price-profile", traces, view, x=x, y=y, height=360)


def _roots(view: View[SmileState]) -> pd.DataFrame:
    def describe(row: Any) -> str:
        if roots := [f"{root:.2%}" for root in (row.compound_1, row.compound_2) if pd.notna(root)]:
            return " and ".join(roots)
        if pd.isna(row.compound_lowest):
            return "None: its price does not depend on correlation, or it is not priced."
        return f"None: the range is {quote_text(row, row.compound_lowest, row.compound_highest)}."

    rows = _rows(view)
    return pd.DataFrame({"item": rows["tranche"], "value": list(map(describe, each_row(rows)))})


_METHOD = (
    "A compound correlation reprices a tranche with the same number at both strikes. Equity "
    "cheapens as correlation rises and senior protection gets dearer, so a mezzanine's price is "
    f"humped and may meet its quote twice, once or never between 0 and {MOST_CORRELATION:.1%}."
)
_PANELS = (
    Panel("smile", "Compound smile", "%", _METHOD, _smile, _draw_smile, columns=6),
    Panel("price-profile", "Price by correlation", "", _METHOD, _profile, _draw_profile, columns=6),
    Panel("compound-roots", "Every root", "", _METHOD, _roots, draw_facts, "figures"),
)

TABS = [Tab("smile", "Smile", 30, SmileState, lambda view: _PANELS, _controls)]
