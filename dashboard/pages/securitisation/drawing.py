"""The columns, lines and axes that the securitisation tabs share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components import deal_choice
from dashboard.components.charts import Trace, axis_title, chart, plain, style
from dashboard.components.downturn_scenario import significant
from dashboard.components.grid import Column, grid
from dashboard.view import View
from engine.published.deals import THESIS_DEALS

MODEL = (
    "A large, static pool without prepayment or excess spread. Each year's loss is independent of "
    "earlier years' and falls at the year's end, so a model with one lasting factor is not "
    "comparable at the same correlation. Probabilities are real-world."
)
TRANCHE = Column("tranche", "Tranche", width=104)
RATING = Column("rating", "Rating", width=60)
STATUS = Column("status", "Status", "status", width=96)


def tranche_grid(key: str, rows: pd.DataFrame, columns: Sequence[Column]) -> Any:
    """Without the columns for which the deal gives nothing."""
    used = [c for c in columns if rows[c.field].replace("", None).notna().any()]
    return grid(key, rows, used or columns, visible_rows=20)


def line(name: str, x: Any, y: Any, look: int | dict[str, Any], unit: str = "") -> Trace:
    """`look` is a style, or the number of one."""
    return {
        "name": plain(name),
        "x": significant(x),
        "y": significant(y),
        "mode": "lines" if len(x) > 1 else "markers",
        "line": style(look) if isinstance(look, int) else look,
        "hovertemplate": f"%{{x:,.4~g}}: %{{y:,.4~g}}{unit}",
    }


def bars(name: str, labels: Sequence[str], values: Any, index: int, unit: str) -> Trace:
    return {
        "type": "bar",
        "name": name,
        "x": [plain(text) for text in labels],
        "y": significant(values),
        "marker": {"color": style(index)["color"]},
        "hovertemplate": f"%{{x}}: %{{y:,.4~g}}{unit}",
    }


def year_axis(years: int) -> dict[str, Any]:
    return axis_title("Year") | {"dtick": 1 + years // 15}


def log_axis(title: str) -> dict[str, Any]:
    return axis_title(f"{title}, log scale") | {"type": "log", "tickformat": ",~g", "dtick": 1}


def loss_axis(title: str) -> dict[str, Any]:
    """For square roots of pool shares: junior tranches are thin, and the senior one is not."""
    ticks = np.array([0, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 40, 50, 75, 100])
    marks = {"tickvals": np.sqrt(ticks / 100).tolist(), "ticktext": [f"{t:g}" for t in ticks]}
    return axis_title(f"{title}, % of the pool, square-root scale") | marks | {"range": [0, 1]}


def on_loss_axis(trace: Trace, shares: Any, hover: str) -> Trace:
    """`hover` may use %{customdata}, the share in per cent."""
    shares = np.asarray(shares, float)
    places = {"x": significant(np.sqrt(shares)), "customdata": significant(100 * shares)}
    return trace | places | {"hovertemplate": hover}


def deal_chart(key: str, traces: Sequence[Trace], view: View[Any], **layout: Any) -> Any:
    """The thesis's deal is not the demo's, so it carries no mark of simulated data."""
    unmarked: dict[str, Any] = {"annotations": []} if deal_choice.name(view) in THESIS_DEALS else {}
    return chart(key, traces, view, **unmarked | layout)
