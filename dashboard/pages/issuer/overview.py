"""The Curves tab: an issuer's spreads through time, and its CDS curve."""

from typing import Any

import pandas as pd

from dashboard.components import issuer
from dashboard.components.charts import (
    Trace,
    axis_title,
    chart,
    history_chart,
    history_line,
    plain,
    rounded,
    style,
)
from dashboard.components.explanation_links import cds_items, subject_item
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.filters import MARKET_NAMES, Period, period_control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.spread_lines import as_lines, left_out_trace, usable_spreads
from dashboard.page import Tab
from dashboard.view import View, issuer_link
from db.frames import each_row
from engine.analytics.bonds.issuer_bonds import mean_spread, read_bond_results
from engine.analytics.cds.contracts import BENCHMARK_TENOR
from engine.analytics.cds.issuer_curves import benchmark_quote, cds_curves_over_a_year
from engine.analytics.spreads.histories import issuer_histories

_INPUTS = ("cds_quotes", "bonds", "bond_quotes")


def _cds_figures(view: View[Period]) -> list[Figure]:
    if not issuer.cds_date(view):
        return []
    quote = benchmark_quote(issuer.latest_cds(view))
    href = issuer.explain(view, quote["item"])
    quoted = f"{quote['contract']} on {quote['date']:%Y-%m-%d}"
    if isinstance(quote["left_out"], str):
        quoted += f"; {quote['left_out']}"
    implied = f"market-implied, at {quote['recovery_pct']:g}% recovery"
    return [
        Figure(f"{quote['tenor']} CDS", number(quote["spread_bp"], 1, " bp"), quoted, href),
        Figure(
            f"Default within {quote['tenor']}",
            number(quote["default_probability_pct"], 2, "%"),
            implied if quote["status"] == "ok" else quote["status"],
            href,
        ),
        Figure(
            "CDS curve",
            "Inverted" if quote["inverted"] else "Not inverted",
            "one year against five",
        ),
    ]


def _bond_figures(view: View[Period]) -> list[Figure]:
    day = issuer.bond_date(view)
    if day is None:
        return []
    href = issuer_link(issuer.issuer_id(view), tab="bonds")
    figures = []
    for kind, results in read_bond_results(view.reader, issuer.bonds(view), day).groupby("kind"):
        mean = mean_spread(results)
        note = f"mean of {mean.averaged} on {day:%Y-%m-%d}"
        if mean.left_out:
            note += f"; {mean.left_out} left out"
        label = f"{MARKET_NAMES[str(kind)]} bonds"
        figures.append(Figure(label, number(mean.spread_bp, 1, " bp"), note, href))
    return figures


def _headline(view: View[Period]) -> pd.DataFrame:
    figures = _cds_figures(view) + _bond_figures(view)
    if not figures:
        raise view.nothing("quotes for this issuer", *_INPUTS)
    return figure_table(figures)


def _history(view: View[Period]) -> pd.DataFrame:
    last_days = [day for day in (issuer.cds_date(view), issuer.bond_date(view)) if day]
    if not last_days:
        raise view.nothing("quotes for this issuer", *_INPUTS)
    first, last = view.state.span(max(last_days))
    levels = issuer_histories(view.reader, issuer.issuer_id(view), first, last)
    shown = levels.instruments
    items = [subject_item(row.market, row.subject, BENCHMARK_TENOR) for row in each_row(shown)]
    names = shown["market"].map(MARKET_NAMES) + " " + shown["detail"] + " " + shown["isin"]
    return as_lines(
        levels, names.str.strip().tolist(), [issuer.explain(view, item) for item in items]
    )


def _draw_history(lines: pd.DataFrame, view: View[Period]) -> Any:
    """Bonds of one kind share a colour and a legend entry."""
    traces: list[Trace] = []
    for name, line in lines.groupby("name", sort=False):
        market = str(name).split()[0]
        group = str(name) if market == "CDS" else f"{market} bonds"
        groups = list(dict.fromkeys([*(trace["legendgroup"] for trace in traces), group]))
        is_first = not any(trace["legendgroup"] == group for trace in traces)
        trace = history_line(group, line["date"], usable_spreads(line), groups.index(group), " bp")
        trace["line"] |= {"width": 2 if market == "CDS" else 1}
        meta = {"href": line["_href"].iloc[0], "dated": True, "name": plain(name)}
        trace["hovertemplate"] += "<extra>%{meta.name}</extra>"
        traces.append(trace | {"legendgroup": group, "showlegend": is_first, "meta": meta})
    return history_chart(
        "issuer-history", [*traces, *left_out_trace(lines)], view, "bp", height=300
    )


def _curves(view: View[Period]) -> pd.DataFrame:
    day = issuer.latest_cds(view)["date"].iloc[0]
    rows = cds_curves_over_a_year(view.reader, issuer.issuer_id(view), day.date())
    links = [
        issuer.explain(view, item, asof=quoted)
        for item, quoted in zip(cds_items(rows), rows["date"], strict=True)
    ]
    return rows[["date", "contract", "tenor", "years", "spread_bp"]].assign(_href=links)


def _draw_curves(rows: pd.DataFrame, view: View[Period]) -> Any:
    has_several = rows["contract"].nunique() > 1
    traces = [
        {
            "name": f"{curve['date'].iloc[0]:%Y-%m-%d} {plain(contract) if has_several else ''}",
            "x": rounded(curve["years"]),
            "y": rounded(curve["spread_bp"]),
            "mode": "lines+markers",
            "line": style(index) | {"width": 2.4 if index == 0 else 1.2},
            "hovertemplate": "%{y:,.1f} bp at %{x} years",
            "meta": {"hrefs": curve["_href"].tolist()},
        }
        for index, ((_, contract), curve) in enumerate(
            rows.groupby(["date", "contract"], sort=False)
        )
    ]
    y = axis_title("bp") | {"rangemode": "tozero"}
    return chart("cds-curves", traces, view, x=axis_title("Tenor in years"), y=y, height=280)


def _table(view: View[Period]) -> pd.DataFrame:
    rows = issuer.latest_cds(view)
    rows = rows.assign(_explain=[issuer.explain(view, item) for item in rows["item"]])
    return rows.drop(columns=["issuer_id", "item", "years"]).astype({"inverted": bool})


def _draw_hazards(rows: pd.DataFrame, view: View[Period]) -> Any:
    traces: list[Trace] = []
    for contract, curve in rows[rows["hazard_pct"].notna()].groupby("contract"):
        years = rounded((curve["maturity"] - curve["date"]).dt.days / 365)
        forward = rounded(curve["hazard_pct"])
        which = f" {plain(contract)}" if rows["contract"].nunique() > 1 else ""
        common = {"hovertemplate": "%{y:,.3f}% up to %{x:.2f} years"}
        steps = {
            "x": [0, *years],
            "y": [forward[0], *forward],
            "mode": "lines",
            "line": style(len(traces)) | {"shape": "vh"},
        }
        dots = {
            "x": years,
            "y": rounded(curve["average_hazard_pct"]),
            "mode": "lines+markers",
            "line": style(len(traces) + 1),
        }
        traces += [
            common | steps | {"name": f"Forward{which}"},
            common
            | dots
            | {"name": f"Average{which}", "meta": {"hrefs": curve["_explain"].tolist()}},
        ]
    y = axis_title("% a year") | {"rangemode": "tozero"}
    return chart("hazard-curve", traces, view, x=axis_title("Years"), y=y, height=280)


_COLUMNS = (
    Column("contract", "Contract", width=110),
    Column("tenor", "Tenor", width=60, link="_explain"),
    Column("maturity", "Maturity", "date"),
    Column("spread_bp", "Spread, bp", "number", link="_explain"),
    Column("hazard_pct", "Forward hazard", "number", 3, link="_explain"),
    Column("average_hazard_pct", "Average hazard", "number", 3, link="_explain"),
    Column(
        "default_probability_pct",
        "Default probability",
        "number",
        digits=2,
        width=140,
        link="_explain",
    ),
    Column("recovery_pct", "Recovery", "number"),
    Column("status", "Status", "status", width=120),
)
_BOOTSTRAP = (
    "The ISDA standard model: one hazard for each stretch between maturities, chosen in turn so "
    "that each contract is worth its quote. A tenor that no hazard fits is named, and passed "
    "over."
)


def _panels(view: View[Period]) -> list[Panel]:
    latest = (
        "The last quotes up to the as-of date. Bonds show their z-spread over swaps where there "
        "is one."
    )
    panels = [
        Panel(
            "issuer-headline",
            "Latest",
            units="click a figure to explain it",
            method=latest,
            data=_headline,
            draw=draw_figures,
            kind="figures",
        ),
        Panel(
            "issuer-history",
            "Spread history",
            units="bp; five-year CDS and each bond",
            method=latest,
            data=_history,
            draw=_draw_history,
        ),
    ]
    if not issuer.cds_date(view):
        return panels
    earlier = "Par spreads on the latest day, and a week, a month and a year before it."
    return [
        *panels,
        Panel(
            "cds-curves",
            "CDS curve",
            units="bp",
            method=earlier,
            data=_curves,
            draw=_draw_curves,
            columns=6,
        ),
        Panel(
            "hazard-curve",
            "Hazard curve",
            units="% a year",
            method=_BOOTSTRAP,
            data=_table,
            draw=_draw_hazards,
            columns=6,
        ),
        Panel(
            "cds-table",
            "CDS quotes",
            units="market-implied, %",
            method=_BOOTSTRAP,
            data=_table,
            draw=lambda rows, view: grid("cds-table", rows, _COLUMNS),
            kind="table",
        ),
    ]


TABS = [
    Tab(
        "curves",
        "Curves",
        order=10,
        state=Period,
        panels=_panels,
        controls=lambda view: [period_control(view)],
    )
]
