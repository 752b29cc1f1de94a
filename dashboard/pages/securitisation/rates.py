"""How much uncertain discount rates move the break-even coupons."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.components import deal_choice
from dashboard.components.charts import COLOURS, axis_title, chart
from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.guides import GUIDE
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import choices, results
from dashboard.pages.securitisation.choices import Chosen
from dashboard.pages.securitisation.inputs import SOME, Inputs
from dashboard.view import NoData, View
from db.reading import BLANK
from db.schema.market import CURVES, SERIES, SERIES_INFO
from engine.errors import quoted
from engine.intake.fields import Field, Number
from engine.market.arrays import Floats, floats
from engine.models.securitisation.coupons import discount_factors, par_coupon
from engine.models.securitisation.rates import RateModel, fit_rates, simulate_rates

_THESIS = RateModel()
_PAIRS, _MAX_PAIR_YEARS, _BATCHES = 4000, 40_000, 20
_UNITS = {"bp": 1e-4, "decimal": 1.0}  # Otherwise per cent.
_START = Inputs({"Starting rate, %": Field("start_pct", SOME)})
_MODEL = Inputs(
    {
        "Long-run rate, %": Field("level_pct", SOME, default=100 * _THESIS.level),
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


def _sources(view: View[Rates]) -> dict[str, dict[str, str]]:
    """Rate series and the curves' one-year points, with the filters that read each."""

    def find() -> dict[str, dict[str, str]]:
        series = view.reader.rows(SERIES_INFO, role="rate")[["name", "unit"]].to_numpy()
        found = {name: {"name": name, "unit": unit} for name, unit in series}
        key = ["currency", "kind", "name"]
        for curve in view.reader.counts(CURVES, key, tenor="1Y")[key].to_numpy():
            found[f"{' '.join(curve).strip()}, 1Y"] = dict(zip(key, curve, strict=True))
        return dict(sorted(found.items()))

    return view.cached(find, "rate sources")


def _fit(view: View[Rates], name: str) -> tuple[RateModel, str]:
    if (where := _sources(view).get(name)) is None:
        raise NoData(f"There is no rate {quoted(name)}.", "series", "curves")
    reader, last = view.reader, view.state.asof
    if "unit" in where:
        rows = reader.rows(SERIES, ["date", "value"], None, last, name=where["name"])
    else:
        rows = reader.rows(
            CURVES, ["date", "rate_pct"], None, last, tenor="1Y", held=BLANK, **where
        )
    if rows.empty:
        raise view.nothing(f"values of {name}")
    weekly = rows.set_index("date").iloc[:, 0].sort_index().resample("W-WED").last()
    try:
        model = fit_rates(floats(weekly) * _UNITS.get(where.get("unit", ""), 0.01))
    except ValueError as error:
        raise NoData(f"The model cannot be fitted to {quoted(name)}: {error}.") from error
    return model, f"Fitted to {weekly.count():,} weeks up to {rows['date'].max():%Y-%m-%d}"


def _model(view: View[Rates]) -> tuple[RateModel, str]:
    if name := view.state.fitted:
        return view.cached(lambda: _fit(view, name), "rate model", name, view.state.asof)
    level, *others = _MODEL.values(view).values()
    model = RateModel(level / 100, *others)
    is_usual = np.allclose(model, _THESIS, 1e-12, 0)
    return model, "Jobst's fit to 12-month LIBOR, 1993–2001" if is_usual else "As typed"


def _paths(view: View[Rates]) -> tuple[Floats, Floats]:
    """With shocks, and without."""
    deal, model, typed = deal_choice.chosen(view), _model(view)[0], _START.values(view)["start_pct"]
    if (start := typed / 100 if typed else deal.rates[0]) <= 0:
        raise NoData("The model is of a rate's logarithm: give a starting rate above zero.")
    case = (start, deal.years, min(_PAIRS, _MAX_PAIR_YEARS // deal.years // _BATCHES * _BATCHES))
    drawn = view.cached(lambda: simulate_rates(model, *case), "rate paths", model, case)
    return drawn, simulate_rates(model._replace(scale=0.0), start, deal.years, 1)[0, 0]


def _figures(view: View[Rates]) -> pd.DataFrame:
    model, origin = _model(view)
    weeks = np.log(0.5) / np.log(model.persistence) if model.persistence > 0 else np.nan
    effect = _coupons(view)["effect_bp"].abs().max()
    return figure_table(
        [
            Figure("Largest effect on a coupon", number(effect, 2, " bp"), "Of the shocks alone"),
            Figure("Long-run rate", number(100 * model.level, 2, "%"), origin),
            Figure("Half-life", number(weeks, 0, " weeks"), f"Persistence {model.persistence:.4f}"),
            Figure(
                "Weekly shock",
                f"{model.scale:.2%}",
                f"Of the rate; a t with {model.degrees:.2f} degrees",
            ),
        ]
    )


def _fan(view: View[Rates]) -> pd.DataFrame:
    drawn, calm = _paths(view)
    shares = (1, 10, 90, 99)
    bands = np.percentile(drawn, shares, axis=(0, 1))
    return pd.DataFrame(
        {"year": np.arange(1, len(calm) + 1), "median_pct": 100 * calm}
        | {f"percentile_{share}_pct": 100 * band for share, band in zip(shares, bands, strict=True)}
        | {"deal_rate_pct": 100 * floats(deal_choice.chosen(view).rates)}
    )


def _draw_fan(rows: pd.DataFrame, view: View[Rates]) -> Any:
    traces, year, edge = [], rows["year"], {"width": 0, "color": COLOURS[0]}
    for low, high in ((1, 99), (10, 90)):
        name = f"{low}–{high}%"
        below, above = (
            results.line(name, year, rows[f"percentile_{s}_pct"], edge, "%") for s in (low, high)
        )
        traces += [
            below | {"showlegend": False},
            above | {"fill": "tonexty", "fillcolor": "rgba(0,114,178,0.18)"},
        ]
    traces.append(results.line("Median", year, rows["median_pct"], 0, "%"))
    traces.append(results.line("The deal's rate", year, rows["deal_rate_pct"], GUIDE, "%"))
    x = results.year_axis(len(rows))
    draw = chart if view.state.fitted else results.deal_chart
    return draw("fan", traces, view, x=x, y=axis_title("Rate, %"), height=280)


def _coupons(view: View[Rates]) -> pd.DataFrame:
    deal, (drawn, calm) = deal_choice.chosen(view), _paths(view)
    rows, expected = results.pricing(view, deal), results.expected_losses(view, deal)
    # The rate has no finite mean, so discount factors are averaged, never rates.
    batches = discount_factors(drawn).reshape(_BATCHES, -1, deal.years).mean(axis=1)
    shocked, certain = (par_coupon(expected, d) for d in (batches.mean(0), discount_factors(calm)))
    spread = np.std([par_coupon(expected, batch) for batch in batches], axis=0, ddof=1)
    return rows[["tranche", "par_coupon_pct"]].assign(
        calm_coupon_pct=100 * certain,
        shocked_coupon_pct=100 * shocked,
        effect_bp=1e4 * (shocked - certain),
        standard_error_bp=1e4 * spread / np.sqrt(_BATCHES),
        status=rows["status"],
    )


_COLUMNS = (
    results.TRANCHE_COLUMNS[0],
    Column("par_coupon_pct", "At the deal's rate", "number", 4),
    Column("calm_coupon_pct", "On the median path", "number", 4),
    Column("shocked_coupon_pct", "With shocks", "number", 4),
    Column("effect_bp", "Effect, bp", "number", 2, hint="With shocks, less on the median path"),
    Column("standard_error_bp", "Std. error, bp", "number", 2),
    results.STATUS,
)
_METHOD = (
    "The log of the one-year rate reverts to a long-run level in 50 steps a year, with Student's "
    "t shocks that are independent of losses. Each year is discounted at the rate at its "
    f"beginning, and discount factors are averaged over up to {2 * _PAIRS:,} seeded paths in "
    "mirrored pairs. A stored rate is fitted on its last value in each week."
)
_PANELS = (
    Panel("rate-model", "Uncertain rates", "", _METHOD, _figures, draw_figures, "figures"),
    Panel("fan", "Where the rate may go", "at each year's beginning", _METHOD, _fan, _draw_fan),
    Panel(
        "rate-coupons",
        "Break-even coupons",
        "%",
        _METHOD,
        _coupons,
        lambda rows, view: grid("rate-coupons", rows, _COLUMNS, visible_rows=20),
        "table",
    ),
)


def _controls(view: View[Rates]) -> list[Control]:
    fitted, options = view.state.fitted, as_options(_sources(view))
    return [
        Control("fitted", "Fit to a stored rate", "optional", fitted, options, "None", 170),
        *_START.controls(view, start_pct="The deal's"),
        *([] if fitted else _MODEL.controls(view)),
    ]


_TEXTS = (*_START.parameters, *_MODEL.parameters)
TABS = [choices.deal_tab("rates", "Rates", 40, lambda view: _PANELS, _controls, Rates, _TEXTS)]
