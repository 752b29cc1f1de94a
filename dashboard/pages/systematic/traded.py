"""The tranches of indices and deals, ranked by how much a downturn multiplies their loss."""

from textwrap import wrap
from typing import Any, Literal

import pandas as pd

from dashboard.components import deal_choice
from dashboard.components import downturn_scenario as shown
from dashboard.components.charts import COLOURS, axis_title, chart, plain
from dashboard.components.controls import Control, as_options
from dashboard.components.downturn_scenario import Scenario, percent, times
from dashboard.components.figures import Figure, draw_figures, figure_table
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.systematic.deal_tranches import deal_tranches
from dashboard.view import NoData, View, link
from engine.analytics.systematic.index_tranches import (
    CorrelationSource,
    latest_index_tranches,
    stress_index_tranches,
)
from engine.published.deals import THESIS_DEALS

_SOURCES = {"base": "Base", "compound": "Compound", "assumed": "Assumed"}
_KINDS = {"all": "Both", "indices": "Indices", "deals": "Deals"}
_PROBABILITIES = {
    ("market-implied",): ("Market-implied", "They include a risk premium: not forecasts"),
    ("real-world",): ("Real-world", "As the deals' terms give them"),
    ("market-implied", "real-world"): ("Mixed", "Market-implied for indices, real-world for deals"),
}
_MAX_BARS = 15


class TradedState(Scenario, deal_choice.Picked, frozen=True):
    of: Literal["all", "indices", "deals"] = "all"
    correlation: CorrelationSource = "base"


def _index_tranches(view: View[TradedState]) -> pd.DataFrame | None:
    state = view.state
    rows = view.cached(
        lambda: latest_index_tranches(view.reader, view.assumptions, state.asof),
        "latest tranches",
        state.asof,
    )
    if rows is None:
        return None
    table = stress_index_tranches(
        rows, state.correlation, assumed_rho=state.rho, delta=state.delta, scenario=state.score
    )
    pairs = rows[["index", "tenor"]].to_numpy()
    links = [link("/correlation", index=index, tenor=tenor) for index, tenor in pairs]
    return table.assign(_href=links, probabilities="market-implied")


def _ranking(view: View[TradedState]) -> pd.DataFrame:
    kind = view.state.of
    indices = None if kind == "deals" else _index_tranches(view)
    deals = None if kind == "indices" else deal_tranches(view)
    parts = [part for part in (indices, deals) if part is not None and len(part)]
    if not parts and kind == "deals":
        raise NoData("No deal is stored.", "deals")
    if not parts:
        raise view.nothing("priced tranche quotes", "tranche_quotes")
    rows = pd.concat(parts, ignore_index=True)
    lacking = [column.field for column in _COLUMNS if column.field not in rows]
    return rows.reindex(columns=[*rows, *lacking]).sort_values("el_multiple", ascending=False)


def _ranked(view: View[TradedState]) -> pd.DataFrame:
    rows = _ranking(view).dropna(subset="el_multiple")
    if rows.empty:
        raise NoData("No tranche can be stressed with this correlation: see the statuses below.")
    return rows


def _figures(view: View[TradedState]) -> pd.DataFrame:
    rows = _ranked(view)
    worst = rows.iloc[0]
    kinds = tuple(sorted(set(rows["probabilities"])))
    usual, stressed = (percent(worst[name] / 100) for name in ("el_pct", "cel_pct"))
    return figure_table(
        [
            shown.scenario_figure(view.state),
            Figure("Most sensitive", worst["tranche"], worst["index"], worst["_href"]),
            Figure(
                "Its stress multiple",
                times(worst["el_multiple"]),
                f"Its expected loss goes from {usual} to {stressed}",
            ),
            Figure("Probabilities", *_PROBABILITIES[kinds]),
        ]
    )


def _draw_bars(rows: pd.DataFrame, view: View[TradedState]) -> Any:
    rows = rows[:_MAX_BARS]
    names = {"el_multiple": "Tranche", "bond_multiple": "Bond with its default probability"}
    traces = [
        {
            "type": "bar",
            "name": name,
            "y": shown.significant(rows[column]),
            "marker": {"color": colour},
            "hovertemplate": "%{y:,.1f}×",
            "meta": {"hrefs": list(rows["_href"])},
        }
        for (column, name), colour in zip(names.items(), (COLOURS[3], COLOURS[0]), strict=True)
    ]
    pairs = rows[["tranche", "index"]].to_numpy()
    labels = ["<br>".join(map(plain, [*wrap(one, 12), *wrap(index, 11)])) for one, index in pairs]
    x: dict[str, Any] = {
        "tickvals": list(range(len(rows))),
        "ticktext": labels,
        "tickfont": {"size": 10},
        "tickangle": 0,
    }
    x |= {"zeroline": False, "showgrid": False}
    return chart("multiples", traces, view, x=x, y=axis_title("Times its usual expected loss"))


def _draw_table(rows: pd.DataFrame, _view: View[TradedState]) -> Any:
    short = rows["probabilities"].replace("market-implied", "market")
    return grid("tranches", rows.assign(probabilities=short), _COLUMNS)


def _controls(view: View[TradedState]) -> list[Control]:
    state = view.state
    names = as_options(THESIS_DEALS)
    built_in = Control(
        "deal",
        "Add a built-in deal",
        "optional",
        value=state.deal,
        options=names,
        placeholder="None",
        width=230,
    )
    return [
        *shown.scenario_controls(state, "y", "delta"),
        Control("of", "Tranches of", "segments", value=state.of, options=_KINDS),
        Control(
            "correlation",
            "Index correlation",
            "segments",
            value=state.correlation,
            options=_SOURCES,
        ),
        *(shown.scenario_controls(state, "rho") if state.correlation == "assumed" else []),
        deal_choice.deal_control(view) if deal_choice.has_edits(view) else built_in,
    ]


_COLUMNS = (
    Column("index", "Index or deal", width=156, link="_href"),
    Column("tranche", "Tranche", width=100),
    Column("date", "Date", "date", width=86),
    Column("correlation", "Correlation", "number", digits=2, width=88),
    Column(
        "quoted_el_pct",
        "Quoted EL",
        "number",
        digits=3,
        width=80,
        hint="At the two base correlations",
    ),
    Column("el_pct", "Model EL", "number", digits=3, width=74, hint="At one correlation"),
    Column("cel_pct", "Scenario EL", "number", digits=3, width=88),
    Column("el_multiple", "EL ×", "number", digits=1, width=52, hint="The stress multiple"),
    Column("pd_multiple", "PD ×", "number", digits=1, width=52),
    Column(
        "bond_multiple",
        "Bond ×",
        "number",
        digits=1,
        width=62,
        hint="With the same default probability",
    ),
    Column("probabilities", "Probabilities", width=98),
    Column("status", "Status", "status", width=116),
)
_METHOD = (
    "Each index on its last priced day, as a large pool with the default probability to maturity "
    "that its spread implies. The multiple is the expected loss in the scenario over the usual "
    "one. Base is the mean of the base correlations at the tranche's two ends, Compound the lower "
    "root, and Assumed one figure for all. One correlation cannot reprice every quote, so the "
    "quoted expected loss stands beside the model's. No price reveals the economy's share. A "
    "deal is a one-period pool with the mean and deviation of its loss at maturity. Its "
    "probabilities are real-world, and so lower than a market's, which raises its multiples."
)
_PANELS = (
    Panel(
        "traded",
        "In a downturn",
        units="",
        method=_METHOD,
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "multiples",
        "Highest stress multiples",
        units="",
        method=_METHOD,
        data=_ranked,
        draw=_draw_bars,
    ),
    Panel(
        "tranches",
        "Every stored tranche",
        units="EL is expected loss, in % of the tranche; PD is default probability",
        method=_METHOD,
        data=_ranking,
        draw=_draw_table,
        kind="table",
    ),
)

_STATE = deal_choice.with_texts((), TradedState, deal_choice.Edits)
TABS = [
    Tab(
        "traded",
        "Traded tranches",
        order=40,
        state=_STATE,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
