"""The Best model tab: each variant's errors out of sample, against a simpler one's."""

from textwrap import wrap
from typing import Any, Literal

import pandas as pd

from dashboard.components.charts import axis_title, chart, plain, rounded, style
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column
from dashboard.components.heatmap import heatmap
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.valuation import choices
from dashboard.pages.valuation.choices import WINDOWS, ModelName, WindowState, table_panel
from dashboard.view import NoData, View
from engine.analytics.valuation.backtest import TEST_DAYS, Backtest, backtest
from engine.analytics.valuation.calibration import MIN_WEEKS
from engine.analytics.valuation.model_comparison import (
    coefficients_by_country,
    errors_by_bond,
    rank_variants,
)
from engine.analytics.valuation.sampling import as_date
from engine.analytics.valuation.variants import REPORTED_TERMS, STANDARD, VARIANTS

_MAX_BONDS = 24
_TRAITS = {"years": "Years to maturity", "coupon_pct": "Coupon, %", "amount": "Amount issued"}
_METHOD = (
    f"Each variant is fitted to each bond, frozen, and made to price the next {TEST_DAYS} quoted "
    "days with their observed factors. Errors are in percent of the dirty price. "
)
_TEST = (
    "Diebold and Mariano's statistic compares squared errors on the days that both models price, "
    "with a Bartlett long-run variance; negative favours the variant. It is approximate: the "
    "models are nested, and with errors as persistent as these a 5% test rejects far more often."
)
_STATISTIC = "Diebold and Mariano's statistic: below zero favours the model"


class BacktestState(WindowState, frozen=True):
    against: ModelName = "constant"
    model: ModelName = STANDARD
    trait: Literal["years", "coupon_pct", "amount"] = "years"


def _backtest(view: View[BacktestState], *needed_models: str) -> Backtest:
    state = view.state

    def run() -> Backtest:
        bonds = choices.chosen_bonds(view)
        test = backtest(
            view.reader,
            view.assumptions,
            bonds,
            last=choices.last_quoted(view, bonds),
            weeks=WINDOWS[state.window],
            index_name=state.equity,
        )
        if test is None:
            raise NoData(
                f"This needs {MIN_WEEKS} weeks of prices and curves to fit on, and then "
                f"{TEST_DAYS} more quoted days.",
                *choices.INPUTS,
            )
        return test

    test = view.cached(run, "backtest", state.model_dump(include=set(WindowState.model_fields)))
    for model in needed_models:
        if model not in test.results:
            label = VARIANTS[model].label
            raise NoData(f"The store lacks a factor of the model {label}.", "series")
    return test


def _compare(view: View[BacktestState]) -> pd.DataFrame:
    against = view.state.against
    return rank_variants(_backtest(view, against), against).rename(columns={"variant": "_key"})


def _league(view: View[BacktestState]) -> pd.DataFrame:
    return choices.once_per_tab(view, _compare)


def _figures(view: View[BacktestState]) -> pd.DataFrame:
    league = _league(view).set_index("_key")
    test = _backtest(view)

    def figure(label: str, key: str) -> Figure:
        row: Any = league.loc[key]
        wins = (
            f"; better for {row['wins_pct']:.0f}% of bonds" if pd.notna(row.get("wins_pct")) else ""
        )
        return Figure(label, number(row["median_rmse_pct"], 3, "%"), f"{row['model']}{wins}")

    return figure_table(
        [
            figure("Least error", str(league.index[0])),
            figure("Chosen model", view.state.model),
            figure("Compared with", view.state.against),
            Figure("Frozen on", str(as_date(test.origin)), f"Tried up to {as_date(test.day[-1])}"),
        ]
    )


def _by_bond(view: View[BacktestState]) -> pd.DataFrame:
    return choices.once_per_tab(view, _bond_errors)


def _bond_errors(view: View[BacktestState]) -> pd.DataFrame:
    model = view.state.model
    against = view.state.against
    rows = errors_by_bond(_backtest(view, model, against), model, against)
    if rows.empty:
        raise NoData("This model prices none of the bonds on those days.")
    return choices.with_issuer_links(rows)


def _draw_heatmap(rows: pd.DataFrame, view: View[BacktestState]) -> Any:
    names = {
        f"rmse_{key}_pct": "<br>".join(wrap(one.label, 11))
        for key, one in VARIANTS.items()
        if f"rmse_{key}_pct" in rows
    }
    worst = rows.head(_MAX_BONDS)
    worst = worst.assign(row=worst["name"] + " " + worst["bond"])
    worst["row"] += (" " + worst["isin"]).where(worst["row"].duplicated(keep=False), "")
    cells = worst.rename(columns=names).melt(["row", "_href"], list(names.values()), "column")
    graph = heatmap(
        "trial-errors", cells, list(names.values()), view, unit="%", is_change=False, marks={}
    )
    graph.figure["layout"]["xaxis"] |= {"tickangle": 0, "tickfont": {"size": 10}}  # type: ignore[attr-defined]
    return graph


def _draw_traits(rows: pd.DataFrame, view: View[BacktestState]) -> Any:
    traces = [
        {
            "name": plain(country),
            "x": rounded(own[view.state.trait]),
            "y": rounded(own["rmse_pct"]),
            "mode": "markers",
            "marker": {"color": style(index)["color"], "symbol": index % 5, "size": 7},
            "text": [plain(text) for text in own["name"] + " " + own["bond"]],
            "hovertemplate": "%{text}<br>%{y:.3f}%<extra></extra>",
            "meta": {"hrefs": own["_href"].tolist()},
        }
        for index, (country, own) in enumerate(rows.groupby("country"))
    ]
    x = axis_title(_TRAITS[view.state.trait])
    y = axis_title("RMSE, % of price")
    return chart("trial-traits", traces, view, x=x, y=y)


def _by_country(view: View[BacktestState]) -> pd.DataFrame:
    return coefficients_by_country(_backtest(view, view.state.model), view.state.model)


_NEGATIVE = Column(
    "negative_loss_pct",
    "Negative loss, %",
    "number",
    digits=0,
    width=124,
    hint="Share of fitted loss rates",
)


def _panels(view: View[BacktestState]) -> list[Panel]:
    model, against = (VARIANTS[key].label for key in (view.state.model, view.state.against))
    return [
        Panel(
            "trial-figures",
            "Out of sample",
            units="median RMSE, % of price",
            method=_METHOD,
            data=_figures,
            draw=draw_figures,
            kind="figures",
        ),
        table_panel(
            "league",
            "Least error first",
            f"against: {against}",
            _METHOD + _TEST,
            _league,
            Column("model", "Model", width=200),
            Column("bonds", "Bonds", "number", 0),
            Column("median_rmse_pct", "RMSE, %", "number", 3, hint="The median bond's"),
            Column("wins_pct", "Wins, %", "number", 0, hint="Bonds with the smaller RMSE"),
            Column("median_dm", "Median test", "number", digits=2, width=100, hint=_STATISTIC),
            Column(
                "better",
                "Clearly better",
                "number",
                digits=0,
                width=110,
                hint="Bonds whose test is below −1.96",
            ),
            Column(
                "worse",
                "Clearly worse",
                "number",
                digits=0,
                width=110,
                hint="Bonds whose test is above 1.96",
            ),
            _NEGATIVE,
            choices.STATUS,
        ),
        Panel(
            "trial-errors",
            "The hardest bonds to price",
            units=f"RMSE, % of price; at most {_MAX_BONDS}, the export has all",
            method=_METHOD,
            data=_by_bond,
            draw=_draw_heatmap,
        ),
        Panel(
            "trial-traits",
            "Where the errors are",
            units=model,
            method=_METHOD,
            data=_by_bond,
            draw=_draw_traits,
        ),
        table_panel(
            "trial-countries",
            "Mean coefficients by country",
            f"{model}; loss rates in bp",
            _METHOD,
            _by_country,
            Column("country", "Country", width=120),
            Column("bonds", "Bonds", "number", 0),
            *(
                Column(name, term.label, "number", 2, hint=term.unit)
                for name, term in REPORTED_TERMS.items()
            ),
            Column("rmse_pct", "RMSE, %", "number", 3),
            _NEGATIVE,
        ),
        table_panel(
            "trial-bonds",
            "Bond by bond",
            f"{model} against {against}",
            _TEST + " Identical errors leave it undefined, and blank.",
            _by_bond,
            Column("name", "Issuer", width=190, link="_href"),
            Column("bond", "Bond", width=130),
            Column("rmse_pct", "RMSE, %", "number", 3),
            Column("against_rmse_pct", "Compared with, %", "number", 3),
            Column("dm", "Test", "number", 2, hint=_STATISTIC),
            Column("p_value", "Approximate p", "p", 3),
        ),
    ]


def _controls(view: View[BacktestState]) -> list[Control]:
    models = {key: one.label for key, one in VARIANTS.items()}
    state = view.state
    return [
        *choices.market_controls(view),
        Control("model", "Model", "select", value=state.model, options=models, width=225),
        Control(
            "against", "Compared with", "select", value=state.against, options=models, width=170
        ),
        *choices.window_controls(view),
        Control("trait", "Errors against", "select", value=state.trait, options=_TRAITS),
    ]


TABS = [
    Tab("trials", "Best model", order=40, state=BacktestState, panels=_panels, controls=_controls)
]
