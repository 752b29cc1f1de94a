"""How much uncertain discount rates move the break-even coupons."""

from typing import Any

import pandas as pd

from dashboard.components import deal_choice
from dashboard.components.charts import COLOURS, axis_title, chart
from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.guides import GUIDE
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import choices, drawing, results
from dashboard.pages.securitisation.choices import Chosen
from dashboard.pages.securitisation.inputs import POSITIVE_SHARE, Inputs
from dashboard.view import NoData, View
from engine.analytics.securitisation import rates
from engine.analytics.securitisation.rates import RatePaths, RateProcess, RateSource
from engine.errors import quoted
from engine.intake.fields import Field, Number

_THESIS = rates.THESIS_PROCESS.model
_START = Inputs({"Starting rate, %": Field("start_pct", POSITIVE_SHARE)})
_MODEL = Inputs(
    {
        "Long-run rate, %": Field("level_pct", POSITIVE_SHARE, default=100 * _THESIS.level),
        "Weekly persistence": Field(
            "persistence",
            Number("", -1, 1, above_least=True, below_most=True),
            default=_THESIS.persistence,
        ),
        "Weekly shock": Field("shock", Number("", 0, 1), default=_THESIS.scale),
        "Degrees of freedom": Field("freedom", Number("", 1, 1000), default=_THESIS.degrees),
    }
)


class Rates(Chosen, frozen=True):
    fitted: str | None = None


def _sources(view: View[Rates]) -> dict[str, RateSource]:
    return view.cached(lambda: rates.rate_sources(view.reader), "rate sources")


def _fit(view: View[Rates], name: str) -> RateProcess:
    source = _sources(view).get(name)
    if source is None:
        raise NoData(f"There is no rate {quoted(name)}.", "series", "curves")
    history = rates.read_rate_history(view.reader, source, view.state.asof)
    if history.empty:
        raise view.nothing(f"values of {name}")
    try:
        return rates.fit_rate_process(history)
    except ValueError as error:
        raise NoData(f"The model cannot be fitted to {quoted(name)}: {error}.") from error


def _process(view: View[Rates]) -> RateProcess:
    name = view.state.fitted
    if name:
        return view.cached(lambda: _fit(view, name), "rate model", name, view.state.asof)
    typed = _MODEL.values(view)
    return RateProcess.typed(
        level_pct=typed["level_pct"],
        persistence=typed["persistence"],
        shock=typed["shock"],
        degrees=typed["freedom"],
    )


def _origin(process: RateProcess) -> str:
    if process.last_day:
        return f"Fitted to {process.weeks:,} weeks up to {process.last_day:%Y-%m-%d}"
    return "Jobst's fit to 12-month LIBOR, 1993–2001" if process.is_from_thesis else "As typed"


def _paths(view: View[Rates]) -> RatePaths:
    deal = deal_choice.chosen(view)
    process = _process(view)
    start_pct = _START.values(view)["start_pct"]
    start = start_pct / 100 if start_pct else deal.rates[0]
    if start <= 0:
        raise NoData("The model is of a rate's logarithm: give a starting rate above zero.")
    case = (process, start, deal.years)
    return view.cached(lambda: rates.rate_paths(*case), "rate paths", case)


def _figures(view: View[Rates]) -> pd.DataFrame:
    process = _process(view)
    model = process.model
    effect = _coupons(view)["effect_bp"].abs().max()
    return figure_table(
        [
            Figure("Largest effect on a coupon", number(effect, 2, " bp"), "Of the shocks alone"),
            Figure("Long-run rate", number(100 * model.level, 2, "%"), _origin(process)),
            Figure(
                "Half-life",
                number(process.half_life_weeks, 0, " weeks"),
                f"Persistence {model.persistence:.4f}",
            ),
            Figure(
                "Weekly shock",
                f"{model.scale:.2%}",
                f"Of the rate; a t with {model.degrees:.2f} degrees",
            ),
        ]
    )


def _fan(view: View[Rates]) -> pd.DataFrame:
    return rates.rate_fan(deal_choice.chosen(view), _paths(view))


def _draw_fan(rows: pd.DataFrame, view: View[Rates]) -> Any:
    traces = []
    year = rows["year"]
    edge = {"width": 0, "color": COLOURS[0]}
    for low, high in ((1, 99), (10, 90)):
        name = f"{low}–{high}%"
        below = drawing.line(name, year, rows[f"percentile_{low}_pct"], edge, "%")
        above = drawing.line(name, year, rows[f"percentile_{high}_pct"], edge, "%")
        traces += [
            below | {"showlegend": False},
            above | {"fill": "tonexty", "fillcolor": "rgba(0,114,178,0.18)"},
        ]
    traces.append(drawing.line("Median", year, rows["median_pct"], 0, "%"))
    traces.append(drawing.line("The deal's rate", year, rows["deal_rate_pct"], GUIDE, "%"))
    x = drawing.year_axis(len(rows))
    draw = chart if view.state.fitted else drawing.deal_chart
    return draw("fan", traces, view, x=x, y=axis_title("Rate, %"), height=280)


def _coupons(view: View[Rates]) -> pd.DataFrame:
    deal = deal_choice.chosen(view)
    paths = _paths(view)
    return rates.coupons_under_uncertain_rates(deal, results.own_losses(view, deal), paths)


_COLUMNS = (
    drawing.TRANCHE,
    Column("par_coupon_pct", "At the deal's rate", "number", 4),
    Column("calm_coupon_pct", "On the median path", "number", 4),
    Column("shocked_coupon_pct", "With shocks", "number", 4),
    Column("effect_bp", "Effect, bp", "number", 2, hint="With shocks, less on the median path"),
    Column("standard_error_bp", "Std. error, bp", "number", 2),
    drawing.STATUS,
)
_METHOD = (
    "The log of the one-year rate reverts to a long-run level in 50 steps a year, with Student's "
    "t shocks that are independent of losses. Each year is discounted at the rate at its "
    f"beginning, and discount factors are averaged over up to {2 * rates.MAX_PAIRS:,} seeded "
    "paths in mirrored pairs. A stored rate is fitted on its last value in each week."
)
_PANELS = (
    Panel(
        "rate-model",
        "Uncertain rates",
        units="",
        method=_METHOD,
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "fan",
        "Where the rate may go",
        units="at each year's beginning",
        method=_METHOD,
        data=_fan,
        draw=_draw_fan,
    ),
    Panel(
        "rate-coupons",
        "Break-even coupons",
        units="%",
        method=_METHOD,
        data=_coupons,
        draw=lambda rows, view: grid("rate-coupons", rows, _COLUMNS, visible_rows=20),
        kind="table",
    ),
)


def _controls(view: View[Rates]) -> list[Control]:
    fitted = view.state.fitted
    options = as_options(_sources(view))
    return [
        Control(
            "fitted",
            "Fit to a stored rate",
            "optional",
            value=fitted,
            options=options,
            placeholder="None",
            width=170,
        ),
        *_START.controls(view, start_pct="The deal's"),
        *([] if fitted else _MODEL.controls(view)),
    ]


_TEXTS = (*_START.parameters, *_MODEL.parameters)
TABS = [
    choices.deal_tab(
        "rates",
        title="Rates",
        order=40,
        panels=lambda view: _PANELS,
        controls=_controls,
        state=Rates,
        texts=_TEXTS,
    )
]
