"""The Skew tab: the latest base correlations against earlier ones, and the quotes behind them."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.charts import Trace, axis_title, chart, plain, rounded, style
from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, draw_facts, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.tranches import choices
from dashboard.pages.tranches.choices import MODEL_METHOD, ModelState
from dashboard.state import Day
from dashboard.view import NoData, View
from db.frames import each_row
from engine.analytics.statuses import MEANINGS
from engine.analytics.tranches.skew import (
    comparison_days,
    daily_change,
    summarise_skew,
    with_refitted_base,
)
from engine.analytics.tranches.stored import quoted_days, read_correlations


class SkewState(ModelState, frozen=True):
    compare: tuple[Day, ...] = ()


def _quoted_days(view: View[SkewState]) -> list[date]:
    """The latest first."""
    contract = choices.contract(view)
    last = choices.latest_day_or_none(view) or view.state.asof
    return view.cached(
        lambda: quoted_days(view.reader, contract, last), "tranche days", contract, last
    )


def _controls(view: View[SkewState]) -> list[Control]:
    days = as_options(map(str, _quoted_days(view)[1:]))
    chosen = view.state.compare
    compare = Control(
        "compare",
        "Compare with",
        "multi",
        value=chosen,
        options=days,
        placeholder="" if chosen else "Earlier",
    )
    return [*choices.model_controls(view), compare]


def _correlations(view: View[SkewState], days: list[date]) -> pd.DataFrame:
    """Stored results, with `base` under the chosen model."""
    rows = read_correlations(view.reader, choices.contract(view), days)
    if view.state.model != "standard":
        strips = [strip for strip in choices.strips(view, days) if not strip.failure]
        rows = with_refitted_base(rows, {one.date: choices.base_fits(view, one) for one in strips})
    return rows.assign(model=choices.MODELS[view.state.model])


def _skews(view: View[SkewState]) -> pd.DataFrame:
    latest = choices.latest_day(view)
    days = comparison_days(view.reader, choices.contract(view), latest, view.state.compare)
    rows = _correlations(view, days)
    if rows["base"].isna().all():
        raise NoData("No strike is calibrated on these days. The table of quotes says why.")
    return rows[["date", "index", "maturity", "model", "tranche", "detach_pct", "base", "status"]]


def skew_line(name: str, rows: pd.DataFrame, place: int) -> Trace:
    rows = rows.dropna(subset="base").sort_values("detach_pct")
    return {
        "name": plain(name),
        "x": rounded(rows["detach_pct"]),
        "y": rounded(100 * rows["base"], 3),
        "mode": "lines+markers",
        "line": style(place),
        "hovertemplate": "%{y:.2f}% at %{x}%",
    }


def skew_chart(key: str, traces: list[Trace], view: View[Any]) -> Any:
    strikes = sorted({strike for trace in traces for strike in trace["x"]})
    x = axis_title("Detachment, %") | {"tickvals": strikes, "fixedrange": True}
    y = axis_title("Base correlation, %") | {"fixedrange": True}
    return chart(key, traces, view, x=x, y=y, height=340)


def _draw_skews(rows: pd.DataFrame, view: View[SkewState]) -> Any:
    by_day = list(rows.groupby("date"))[::-1]
    traces = [skew_line(f"{day:%Y-%m-%d}", own, i) for i, (day, own) in enumerate(by_day)]
    traces[0] |= {"line": style(0) | {"width": 3}, "marker": {"size": 9}, "zorder": 1}
    return skew_chart("skew", traces, view)


def _latest(view: View[SkewState]) -> pd.DataFrame:
    latest = choices.latest_day(view)
    return daily_change(_correlations(view, _quoted_days(view)[:2]), latest)


def _headline(view: View[SkewState]) -> pd.DataFrame:
    rows = _latest(view)
    first = rows.iloc[0]
    figures = [
        Figure(
            f"{first['index']} {first['tenor']}",
            number(first["index_bp"], 1, " bp"),
            f"on {first['date']:%Y-%m-%d}, due {first['maturity']:%Y-%m-%d}",
        )
    ]
    skew = summarise_skew(rows)
    if skew:
        figures += [
            Figure(
                f"Correlation at {skew.lowest_strike_pct:g}%",
                number(100 * skew.correlation, 1, "%"),
                f"{number(100 * skew.change, 2, signed=True)} since the last quote",
            ),
            Figure(
                "Skew",
                number(100 * skew.slope, 1, " points", signed=True),
                f"from {skew.lowest_strike_pct:g}% to {skew.highest_strike_pct:g}%",
            ),
        ]
    if pd.notna(first["names"]):
        has_members = pd.notna(first["basis_bp"])
        basis = f"basis {number(first['basis_bp'], 1, ' bp', signed=True)}"
        scaled = f"{basis}, last segment × {first['hazard_scale']:.2f}"
        probability = number(first["default_probability_pct"], 2, "%")
        recovery = f"to maturity, at {first['recovery_pct']:.0f}% recovery"
        figures += [
            Figure(
                "Pool", f"{first['names']:.0f} names", scaled if has_members else "one flat hazard"
            ),
            Figure("Default probability", probability, recovery),
        ]
    return figure_table(figures)


def quote_text(row: Any, low: float, high: float | None = None) -> str:
    """A level or range in the unit in which this tranche is quoted."""
    unit = " bp" if row.upfront_pct == 0 and row.running_bp > 0 else "% upfront"
    return number(low, 2) + ("" if high is None else f" to {number(high, 2)}") + unit


def _remarks(row: Any) -> list[tuple[str, str]]:
    """The kind and the text of each thing to say about a tranche."""
    found = []
    if row.status != "ok":
        meaning = MEANINGS[row.status]
        has_range = pd.notna(row.base_lowest)
        if has_range:
            meaning += f" The range is {quote_text(row, row.base_lowest, row.base_highest)}."
        found.append((row.status, meaning))
        if has_range and pd.notna(row.base_stochastic):
            found.append(("remedy", f"Stochastic recovery fits it at {row.base_stochastic:.1%}."))
    if pd.notna(row.residual):
        found.append(("residual", f"Model less market: {quote_text(row, row.residual)}."))
    if pd.notna(row.compound_lowest):
        reach = quote_text(row, row.compound_lowest, row.compound_highest)
        found.append(("no_compound", f"No single correlation fits: the range is {reach}."))
    others = row.other_caveats.split() if pd.notna(row.other_caveats) else []
    found += [(name, MEANINGS[name]) for name in others if "arbitrage" not in name]
    for warning in row.warning.split("; ") if pd.notna(row.warning) else ():
        text = warning.removeprefix(f"{row.tranche}: ")  # The note stands beside that name.
        found.append(("arbitrage_check", f"{text[0].upper()}{text[1:]}."))
    if row.notional_factor < 1:
        found.append(("defaults", f"{row.notional_factor:.2%} of the notional is left."))
    return found


def _notes(view: View[SkewState]) -> pd.DataFrame:
    rows = each_row(choices.latest_correlations(view))
    tranches: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        for remark in _remarks(row):
            tranches.setdefault(remark, []).append(row.tranche)
    if not tranches:
        raise NoData("Every quote is fitted, and passes the arbitrage checks.")
    notes = [
        ("All" if len(names) == len(rows) > 1 else ", ".join(names), text)
        for (_, text), names in tranches.items()
    ]
    return pd.DataFrame(notes, columns=["item", "value"])


def _draw_quotes(rows: pd.DataFrame, _view: View[SkewState]) -> Any:
    shares = ["base", "change", "compound_1", "compound_2"]
    rows = rows.assign(
        **{name: 100 * rows[name] for name in shares},
        upfront_pct=rows["upfront_pct"].replace(0, np.nan),
    )
    return grid("tranche-quotes", rows, _COLUMNS)


_COLUMNS = (
    Column("tranche", "Tranche", width=88),
    Column(
        "upfront_pct",
        "Upfront",
        "number",
        digits=2,
        width=84,
        hint="Percent, paid by the protection buyer",
    ),
    Column("running_bp", "Running", "number", digits=2, width=86),
    Column("par_spread_bp", "Par spread", "number", digits=1, width=100),
    Column("base", "Base", "number", digits=2, width=68),
    Column(
        "change",
        "Change",
        "change",
        digits=2,
        width=82,
        hint="In base correlation, since the last quote",
    ),
    Column("compound_1", "Compound", "number", digits=2, width=102),
    Column("compound_2", "Second", "number", digits=2, width=82, hint="The second compound root"),
    Column(
        "delta",
        "Delta",
        "number",
        digits=2,
        width=70,
        hint="Index notional that hedges one of the tranche",
    ),
    Column(
        "correlation_01_pct",
        "Per point",
        "number",
        digits=3,
        width=92,
        hint="Upfront, if the skew rises",
    ),
    Column("status", "Status", "status", width=130),
)
_METHOD = (
    "Each tranche is the difference of two that attach at zero. From equity upward, the base "
    f"correlation at each detachment is the one that reprices its quote. {MODEL_METHOD}"
)
_PANELS = (
    Panel(
        "skew-figures",
        "Latest",
        units="",
        method=_METHOD,
        data=_headline,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "skew",
        "Base correlation skew",
        units="%, by detachment",
        method=_METHOD,
        data=_skews,
        draw=_draw_skews,
    ),
    Panel(
        "tranche-quotes",
        "Quotes",
        units="spreads in bp; upfronts and correlations in %",
        method=(
            "The model chosen above gives the base correlation and its change; the other columns "
            "are the standard model's. A compound correlation prices both strikes at once, and a "
            "mezzanine may have two or none. Delta moves the index 1 bp each way at fixed base "
            "correlations."
        ),
        data=_latest,
        draw=_draw_quotes,
        kind="table",
    ),
    Panel(
        "tranche-notes",
        "What to watch",
        units="where the standard model strains",
        method=(
            "At every coupon date, each tranche's expected loss must lie between none and all of "
            "it, be no more than that of the tranche below, and not fall with time. A steep skew "
            "nearly always breaks one of these at some horizon; one breach is named for each "
            "tranche, with the last horizon at which it occurs. Losses marks the others."
        ),
        data=_notes,
        draw=draw_facts,
        kind="figures",
    ),
)

TABS = [
    Tab("skew", "Skew", order=10, state=SkewState, panels=lambda view: _PANELS, controls=_controls)
]
