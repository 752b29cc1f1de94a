"""How a risk weight falls with seniority, and climbs as the pool or a rating worsens."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from dashboard.components import deal_choice
from dashboard.components.charts import axis_title, plain, style
from dashboard.components.guides import guide
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import drawing
from dashboard.pages.securitisation.choices import Chosen
from dashboard.view import NoData, View
from engine.analytics.securitisation import capital_curves as curves
from engine.analytics.securitisation.capital import CapitalBasis, tranche_capital
from engine.analytics.securitisation.deals import Deal

_NO_POOL_CAPITAL = "The deal gives neither the pool's risk weight nor its IRB capital."
_WEIGHT_AXIS = axis_title("Risk weight, %") | {"range": [0, 1300], "dtick": 250}


def _thin(view: View[Chosen]) -> pd.DataFrame:
    rows = curves.thin_slice_weights(deal_choice.chosen(view), view.state.capital_basis)
    if rows is None:
        raise NoData(_NO_POOL_CAPITAL)
    return rows


def _draw_thin(rows: pd.DataFrame, view: View[Chosen]) -> Any:
    traces = []
    hover = "%{y:,.0f}% at %{customdata:.3~g}%"
    for index, name in enumerate(("SEC-IRBA", "SEC-SA")):
        own = rows[rows["approach"] == name]
        if len(own):
            k = own["k"].iloc[0]
            title = name if pd.isna(k) else f"{name}, K = {100 * k:.2f}%"
            trace = drawing.line(title, own["attach_pct"], own["risk_weight_pct"], index)
            traces.append(drawing.on_loss_axis(trace, own["attach_pct"] / 100, hover))
    table = tranche_capital(deal_choice.chosen(view), view.state.capital_basis)
    for place, one in enumerate(table.to_dict("records")):
        ends = [one["attach_pct"] / 100, one["detach_pct"] / 100]
        trace = drawing.line("Deal", ends, [one["risk_weight_pct"]] * 2, style(8) | {"width": 4})
        trace |= {"showlegend": place == 0, "text": [plain(one["tranche"])] * 2}
        traces.append(drawing.on_loss_axis(trace, ends, "%{text}: %{y:,.0f}%<extra></extra>"))
    marks = [guide("x", k**0.5) for k in rows["k"].dropna().unique()]
    x = drawing.loss_axis("Attachment") | {"tickangle": 0, "tickfont": {"size": 10}}
    return drawing.deal_chart("thin", traces, view, x=x, y=_WEIGHT_AXIS, shapes=marks, height=290)


def _stress_panel(
    *,
    key: str,
    title: str,
    units: str,
    axis: str,
    weights: Callable[[Deal, CapitalBasis], pd.DataFrame | None],
    if_missing: str,
) -> Panel:
    """`key` is also the column that holds the stress."""

    def data(view: View[Chosen]) -> pd.DataFrame:
        rows = weights(deal_choice.chosen(view), view.state.capital_basis)
        if rows is None:
            raise NoData(if_missing)
        if rows.empty:
            raise NoData("No approach is open to this bank for this deal.")
        return rows

    def draw(rows: pd.DataFrame, view: View[Chosen]) -> Any:
        traces = []
        for place in rows["_place"].unique().tolist():
            own = rows[rows["_place"] == place]
            trace = drawing.line(own["tranche"].iloc[0], own[key], own["risk_weight_pct"], place)
            trace["text"] = list(own["approach"])
            trace["hovertemplate"] = "%{y:,.0f}% at %{x:.3~g}, %{text}"
            traces.append(trace)
        return drawing.deal_chart(key, traces, view, x=axis_title(axis), y=_WEIGHT_AXIS, height=290)

    return Panel(key, title, units, method=_STRESS, data=data, draw=draw, columns=6)


_STRESS = (
    "One input moves and the others stay. The pool's capital scales its standardised weight and "
    "its IRB capital together, and the hierarchy is applied again at each point, so a line can "
    "jump where the approach changes. Arrears move only SEC-SA, and ratings only SEC-ERBA, so "
    "those charts show that approach whether or not it applies. They leave out the senior cap, "
    "which would itself rise with the pool's weight."
)
PANELS = (
    Panel(
        "thin",
        "By seniority",
        units="a thin slice",
        method=(
            "The weight of a thin, non-senior slice at each attachment: 1250% up to the pool's "
            "capital K, which an upright line marks, and then decaying to the floor. Each tranche "
            "is drawn at the weight that applies to it."
        ),
        data=_thin,
        draw=_draw_thin,
        columns=6,
    ),
    _stress_panel(
        key="pool_multiple",
        title="As the pool worsens",
        units="",
        axis="The pool's capital, times today's",
        weights=curves.weights_by_pool_capital,
        if_missing=_NO_POOL_CAPITAL,
    ),
    _stress_panel(
        key="arrears_pct",
        title="As arrears rise",
        units="SEC-SA, uncapped",
        axis="In arrears, % of the pool",
        weights=curves.weights_by_arrears,
        if_missing="Arrears count only in SEC-SA, for a pool of loans with a risk weight.",
    ),
    _stress_panel(
        key="notches",
        title="As ratings fall",
        units="SEC-ERBA",
        axis="Notches down",
        weights=curves.weights_by_downgrade,
        if_missing="Ratings count only in SEC-ERBA, and no tranche has one that it can use.",
    ),
)
