"""The Curves tab: an issuer's spreads through time, and its CDS curve."""

from contextlib import suppress
from typing import Any

import pandas as pd

from dashboard.components import issuer as subject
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
from dashboard.components.explanation_links import subject_item
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.filters import MARKET_NAMES, Period, period_control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.spread_lines import as_lines, left_out_trace, usable_spreads
from dashboard.page import Tab
from dashboard.view import NoData, View, issuer_link
from db.frames import each_row
from db.schema.spreads import CDS_HAZARDS
from engine.analytics.spreads.levels import bond_levels, cds_levels, join_levels, read_bonds

_EARLIER = (pd.DateOffset(weeks=1), pd.DateOffset(months=1), pd.DateOffset(years=1))
_INPUTS = ("cds_quotes", "bonds", "bond_quotes")


def _headline(view: View[Period]) -> pd.DataFrame:
    figures = []
    with suppress(NoData):
        curve = subject.latest_cds(view)
        nearest = curve.assign(
            junior=curve["seniority"] != "senior", gap=(curve["years"] - 5).abs()
        )
        row = nearest.sort_values(["junior", "preference", "gap"]).iloc[0]
        href, tenor = subject.explain(view, row["item"]), row["tenor"]
        figures += [
            Figure(
                f"{tenor} CDS",
                number(row["spread_bp"], 1, " bp"),
                f"{row['contract']} on {row['date']:%Y-%m-%d}"
                + (f"; {row['left_out']}" if isinstance(row["left_out"], str) else ""),
                href,
            ),
            Figure(
                f"Default within {tenor}",
                number(row["default_probability_pct"], 2, "%"),
                f"market-implied, at {row['recovery_pct']:g}% recovery"
                if row["status"] == "ok"
                else row["status"],
                href,
            ),
            Figure(
                "CDS curve",
                "Inverted" if row["inverted"] else "Not inverted",
                "one year against five",
            ),
        ]
    with suppress(NoData):
        for kind, own in subject.latest_bonds(view).groupby("kind"):
            spread = own["z_spread_bp"].fillna(own["asw_bp"]).fillna(own["z_spread_bp_government"])
            spread = spread[own["left_out"].isna()]
            note = f"mean of {spread.count()} on {own['date'].iloc[0]:%Y-%m-%d}"
            note += f"; {len(own) - len(spread)} left out" if len(spread) < len(own) else ""
            href = issuer_link(subject.issuer_id(view), tab="bonds")
            figures.append(
                Figure(
                    f"{MARKET_NAMES[str(kind)]} bonds", number(spread.mean(), 1, " bp"), note, href
                )
            )
    if not figures:
        raise view.nothing("quotes for this issuer", *_INPUTS)
    return figure_table(figures)


def _history(view: View[Period]) -> pd.DataFrame:
    if not (known := list(filter(None, (subject.cds_date(view), subject.bond_date(view))))):
        raise view.nothing("quotes for this issuer", *_INPUTS)
    own, span = (
        subject.issuer_id(view),
        dict(zip(("first", "last"), view.state.span(max(known)), strict=True)),
    )
    bonds = read_bonds(view.reader, issuer_id=own)
    levels = join_levels(
        [
            cds_levels(view.reader, "5Y", issuer_id=own, **span),
            bond_levels(view.reader, bonds, "z", with_quotes=False, **span),
        ]
    )
    shown = levels.instruments
    items = [subject_item(row.market, row.subject, "5Y") for row in each_row(shown)]
    names = shown["market"].map(MARKET_NAMES) + " " + shown["detail"] + " " + shown["isin"]
    return as_lines(
        levels, names.str.strip().tolist(), [subject.explain(view, item) for item in items]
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
    day = subject.latest_cds(view)["date"].iloc[0]
    marks = [day.date(), *((day - back).date() for back in _EARLIER)]
    days = view.reader.dates_at(CDS_HAZARDS, marks, issuer_id=subject.issuer_id(view))
    rows = subject.cds_curves(view, date=days).sort_values("date", ascending=False, kind="stable")
    links = [subject.explain(view, row.item, asof=row.date) for row in each_row(rows)]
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
    rows = subject.latest_cds(view)
    rows = rows.assign(_explain=[subject.explain(view, item) for item in rows["item"]])
    return rows.drop(columns=["issuer_id", "item", "years"]).astype({"inverted": bool})


def _draw_hazards(rows: pd.DataFrame, view: View[Period]) -> Any:
    traces: list[Trace] = []
    for contract, curve in rows[rows["hazard_pct"].notna()].groupby("contract"):
        years = rounded((curve["maturity"] - curve["date"]).dt.days / 365)
        forward, which = (
            rounded(curve["hazard_pct"]),
            f" {plain(contract)}" * (rows["contract"].nunique() > 1),
        )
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
    Column("default_probability_pct", "Default probability", "number", 2, 140, link="_explain"),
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
            "click a figure to explain it",
            latest,
            _headline,
            draw_figures,
            "figures",
        ),
        Panel(
            "issuer-history",
            "Spread history",
            "bp; five-year CDS and each bond",
            latest,
            _history,
            _draw_history,
        ),
    ]
    if not subject.cds_date(view):
        return panels
    earlier = "Par spreads on the latest day, and a week, a month and a year before it."
    return [
        *panels,
        Panel("cds-curves", "CDS curve", "bp", earlier, _curves, _draw_curves, columns=6),
        Panel(
            "hazard-curve", "Hazard curve", "% a year", _BOOTSTRAP, _table, _draw_hazards, columns=6
        ),
        Panel(
            "cds-table",
            "CDS quotes",
            "market-implied, %",
            _BOOTSTRAP,
            _table,
            lambda rows, view: grid("cds-table", rows, _COLUMNS),
            "table",
        ),
    ]


TABS = [Tab("curves", "Curves", 10, Period, _panels, lambda view: [period_control(view)])]
