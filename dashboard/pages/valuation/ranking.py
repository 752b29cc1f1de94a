"""The Fair value tab: traded bonds, cheapest first; and the history that a fit lacks."""

from contextlib import suppress
from typing import Any

import pandas as pd

from dashboard.components.charts import COLOURS, Trace, axis_title, chart, plain, rounded
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column
from dashboard.components.guides import guide
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.valuation import choices, fair_values
from dashboard.pages.valuation.choices import STATUS, ModelState, table_panel
from dashboard.pages.valuation.fair_values import METHOD, market_values
from dashboard.view import NoData, View, link
from engine.analytics.statuses import MEANINGS
from engine.analytics.valuation.bond_values import (
    NEEDED_HISTORY,
    UNUSUAL_SCORE,
    available_history,
    with_verdicts,
)
from engine.analytics.valuation.calibration import window_start
from engine.analytics.valuation.sampling import as_date
from engine.analytics.valuation.variants import VARIANTS

# The colour, marker symbol and marker size of each verdict.
_MARKERS = {"cheap": (COLOURS[3], 5, 11), "rich": (COLOURS[0], 6, 11), "fair": ("#999999", 0, 7)}


def ranking(view: View[ModelState]) -> pd.DataFrame:
    rows = choices.in_countries(view, market_values(view).table)
    if not rows["is_traded"].any():
        raise NoData("None of these bonds traded that day. Marks and shocks has their fair prices.")
    return with_verdicts(rows[rows["is_traded"]]).drop(columns="is_traded")


def _ranked(view: View[ModelState]) -> pd.DataFrame:
    rows = ranking(view)
    if rows["cheap_bp"].isna().all():
        raise NoData(f"No bond has a fair value. {MEANINGS[rows['status'].mode()[0]]}")
    return rows.dropna(subset="cheap_bp")


def _figures(view: View[ModelState]) -> pd.DataFrame:
    rows = _ranked(view)
    whole = market_values(view)
    when = fair_values.valuation_days(view)
    context = whole.marks.fits.dropna(subset="l0").iloc[0]
    untraded = choices.in_countries(view, whole.table).query("not is_traded")
    marks = link("/valuation", tab="shocks", **view.state.model_dump(exclude_defaults=True))
    ends = (
        Figure(
            label,
            number(row["cheap_bp"], 1, " bp", signed=True),
            f"{row['name']} {row['bond']}",
            row["_fit"],
        )
        for label, row in (("Cheapest", rows.iloc[0]), ("Richest", rows.iloc[-1]))
    )
    counts = rows["verdict"].value_counts()
    common = number(rows["market_gap_bp"].iloc[0], 1, " bp", signed=True)
    curve = f"{context['curve_name']} {context['curve']} curve".strip()
    curves = link("/spreads", tab="value", among=choices.kind(view), peers="name")
    slope = Figure("Pooled fits ignore", "Maturity", "Compare with each issuer's curve", curves)
    return figure_table(
        [
            *ends,
            *([slope] if fair_values.fit_settings(view).pooling != "bond" else []),
            Figure(
                "Unusually cheap, rich",
                f"{counts.get('cheap', 0)}, {counts.get('rich', 0)}",
                f"Of {len(rows)}, given the market's gap of {common}",
            ),
            Figure("Untraded, marked", str(untraded["fair_price"].count()), "By the model", marks),
            Figure(
                "Valued on",
                str(as_date(when.day)),
                f"The last close of {when.waits_for}"
                if when.waits_for
                else f"Fitted {as_date(when.fit_day)} on the {curve}",
            ),
        ]
    )


def _draw_scatter(rows: pd.DataFrame, view: View[ModelState]) -> Any:
    traces: list[Trace] = [
        {
            "name": verdict.title(),
            "x": rounded(own["years"], 2),
            "y": rounded(own["cheap_bp"], 2),
            "mode": "markers",
            "marker": {
                "color": colour,
                "size": size,
                "opacity": 0.85,
                "symbol": symbol,
            },
            "text": [plain(text) for text in own["name"] + " " + own["bond"]],
            "customdata": rounded(own[["market_price", "fair_price"]], 3),
            "hovertemplate": (
                "%{text}<br>%{y:+,.1f} bp: market %{customdata[0]:.3f}, fair "
                "%{customdata[1]:.3f}<extra></extra>"
            ),
            "meta": {"hrefs": own["_fit"].tolist()},
        }
        for verdict, (colour, symbol, size) in _MARKERS.items()
        if len(own := rows[rows["verdict"] == verdict])
    ]
    x = axis_title("Years to maturity") | {"rangemode": "tozero"}
    y = axis_title("Market less fair spread, bp")
    common = rows["market_gap_bp"].iloc[0]
    return chart("fair-gaps", traces, view, x=x, y=y, shapes=[guide("y", common)])


def _lacking_history(view: View[ModelState]) -> pd.DataFrame:
    day = fair_values.valuation_days(view).fit_day
    code = choices.currency(view)
    stored = available_history(
        view.reader, view.assumptions, code, day, fair_values.stored_fits(view)
    )
    needs = (
        (
            "Weeks with a traded price and a curve",
            NEEDED_HISTORY.weeks,
            stored.weeks,
            "bond_quotes",
            "Every model but a pooled constant spread",
        ),
        (
            f"Days with a {code} swap or government curve",
            NEEDED_HISTORY.curve_days,
            stored.curve_days,
            "curves",
            "The volatility of rates",
        ),
        (
            "Tenors on that curve",
            NEEDED_HISTORY.tenors,
            stored.tenors,
            "curves",
            "The mean reversion of rates",
        ),
        (
            "Closes of a series with the role equity",
            NEEDED_HISTORY.equity_closes,
            stored.equity_closes,
            "series",
            "The equity term; one must be from the last two weeks",
        ),
    )
    rows = pd.DataFrame(needs, columns=["history", "needed", "stored", "table", "needed_for"])
    lacking = (rows["needed"] - rows["stored"]).clip(lower=0)
    return rows.assign(
        lacking=lacking, first_date=as_date(window_start(day)), last_date=as_date(day)
    )


def _lacking_history_panels(view: View[ModelState]) -> list[Panel]:
    with suppress(NoData):
        fits = fair_values.stored_fits(view)
        day = fair_values.valuation_days(view).fit_day
        if view.state.refit == "scheduled" and fits["l2"].isna().all():
            return [
                table_panel(
                    "lacking",
                    "The history that the full model lacks",
                    f"from {as_date(window_start(day))} to {as_date(day)}",
                    "The model is fitted every two months, from the year up to that day; fitting "
                    "on the day shown takes in newer history. "
                    "Without an equity index it runs on rates alone. Without the rest, the "
                    "page compares each bond with one constant spread for its issuer.",
                    _lacking_history,
                    Column("history", "History", width=290),
                    Column("needed", "Needed", "number", 0),
                    Column("stored", "Stored", "number", 0),
                    Column("lacking", "Lacking", "number", 0),
                    Column("table", "Table", width=105),
                    Column("needed_for", "Needed for", width=340),
                )
            ]
    return []


NAME = Column("name", "Issuer", width=180, link="_href")
BOND = Column("bond", "Bond", width=125, link="_fit")
VALUES = (
    Column("market_price", "Market", "number", digits=3, width=82, hint="Clean price"),
    Column("fair_price", "Fair", "number", digits=3, width=82, hint="Clean price"),
    Column("cheap_points", "Points", "change", digits=3, width=76, hint="Fair less market price"),
    Column("market_bp", "Spread, bp", "number", width=96, hint="Market z-spread, bp"),
    Column("cheap_bp", "Gap, bp", "change", width=96, hint="Market less fair z-spread"),
    Column(
        "score",
        "Score",
        "number",
        width=70,
        hint="The gap beyond zero and the market's, in typical errors",
    ),
    Column("verdict", "Verdict", width=80, hint=f"Cheap or rich from a score of {UNUSUAL_SCORE:g}"),
    STATUS,
)


def _panels(view: View[ModelState]) -> list[Panel]:
    settings = fair_values.fit_settings(view)
    units = f"{VARIANTS[settings.model].label}, fitted by {settings.pooling}"
    if settings.model != "constant":
        units += ". Best model shows whether it forecasts better than a constant spread"
    return [
        *_lacking_history_panels(view),
        Panel(
            "fair-figures",
            "Against fair value",
            units,
            method=METHOD,
            data=_figures,
            draw=draw_figures,
            kind="figures",
        ),
        Panel(
            "fair-gaps",
            "Cheap above, rich below",
            units="bp; the dotted line is the market's median",
            method=METHOD,
            data=_ranked,
            draw=_draw_scatter,
        ),
        table_panel(
            "fair-values", "Cheapest first", "prices per 100", METHOD, ranking, NAME, BOND, *VALUES
        ),
    ]


def controls(view: View[ModelState]) -> list[Control]:
    return [*choices.market_controls(view), *fair_values.model_controls(view)]


TABS = [Tab("value", "Fair value", order=10, state=ModelState, panels=_panels, controls=controls)]
