"""The CDS-bond basis: what protection costs, less what the bond pays."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.charts import history_chart, history_line
from dashboard.components.filters import Period, period_control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.issuer import subject
from dashboard.view import Empty, View
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS
from engine.market.arrays import days

_MATCH = ["date", "currency", "seniority"]


def _bases(view: View[Period], first: date, last: date) -> pd.DataFrame:
    terms = subject.bonds(view)
    terms = terms[terms["kind"].isin(["senior", "subordinated"])].rename(
        columns={"kind": "seniority"}
    )
    spreads = view.reader.rows(
        BOND_SPREADS,
        ["date", "isin", "z_spread_bp", "status"],
        first,
        last,
        isin=terms["isin"],
        curve="swap",
    )
    bonds = spreads.dropna().merge(terms[["isin", "bond", "currency", "seniority", "maturity"]])
    columns = [*_MATCH, "clause", "maturity", "spread_bp"]
    cds = view.reader.rows(
        CDS_HAZARDS, columns, first, last, issuer_id=subject.issuer_id(view)
    ).dropna()
    cds = cds[cds["clause"] == cds.groupby(_MATCH)["clause"].transform("max")]
    cds = cds.assign(knot=days(cds["maturity"])).sort_values("knot")[[*_MATCH, "knot", "spread_bp"]]
    bonds = bonds.assign(day=days(bonds["maturity"])).sort_values("day", ignore_index=True)
    if bonds.empty or cds.empty:
        raise Empty(
            "A basis needs CDS quotes, and senior or subordinated bonds priced on a swap curve.",
            "cds_quotes",
            "bond_quotes",
            "curves",
        )
    as_text = dict.fromkeys(_MATCH[1:], object)
    sides = [
        pd.merge_asof(
            bonds.astype(as_text),
            cds.astype(as_text),
            left_on="day",
            right_on="knot",
            by=_MATCH,
            direction=way,
        )
        for way in ("backward", "forward")
    ]
    below, above = sides
    weight: Any = (bonds["day"] - below["knot"]) / np.maximum(above["knot"] - below["knot"], 1)
    cds_bp = below["spread_bp"] + weight * (above["spread_bp"] - below["spread_bp"])
    bases = bonds.assign(cds_bp=cds_bp, basis_bp=cds_bp - bonds["z_spread_bp"]).dropna(
        subset="cds_bp"
    )
    if bases.empty:
        raise Empty(
            "No bond matures within the quoted CDS tenors, in the same currency and on the same "
            "day."
        )
    return bases.drop(columns="day")


def _shared(view: View[Period]) -> pd.DataFrame:
    if not (last := subject.bond_date(view)):
        raise view.nothing("bond quotes for this issuer", "bonds", "bond_quotes")
    return view.cached(
        lambda: _bases(view, *view.state.span(last)), "basis", view.path_values, view.state
    )


def _latest(view: View[Period]) -> pd.DataFrame:
    bases = _shared(view)
    rows: pd.DataFrame = bases[bases["date"] == bases["date"].max()]
    return rows.assign(_explain=[subject.explain(view, isin) for isin in rows["isin"]])


def _draw_history(bases: pd.DataFrame, view: View[Period]) -> Any:
    traces = [
        history_line(
            own["bond"].iloc[0],
            own["date"],
            own["basis_bp"],
            index,
            " bp",
            meta={"href": subject.explain(view, str(isin)), "dated": True},
        )
        for index, (isin, own) in enumerate(bases.groupby("isin", sort=False))
    ]
    return history_chart("basis-history", traces, view, "bp", showlegend=len(traces) <= 12)


_COLUMNS = (
    Column("bond", "Bond", width=140, link="_explain"),
    Column("isin", "ISIN", width=120),
    Column("date", "Date", "date"),
    Column("cds_bp", "CDS", "number"),
    Column("z_spread_bp", "Z-spread", "number", link="_explain"),
    Column("basis_bp", "Basis", "change"),
    Column("status", "Status", "status", width=110),
)
_METHOD = (
    "The CDS par spread, interpolated linearly at the bond's maturity, less the bond's z-spread "
    "over swaps. Currency and seniority must match, so covered bonds have no basis; nor have "
    "bonds beyond the quoted tenors. A negative basis means that the bond pays more than its "
    "protection costs."
)
_PANELS = (
    Panel(
        "basis",
        "Latest basis",
        "CDS less bond, bp",
        _METHOD,
        _latest,
        lambda rows, view: grid("basis", rows, _COLUMNS),
        "table",
    ),
    Panel("basis-history", "Basis over time", "CDS less bond, bp", _METHOD, _shared, _draw_history),
)

TABS = [
    Tab(
        "basis",
        "CDS against bonds",
        30,
        Period,
        lambda view: _PANELS,
        lambda view: [period_control(view)],
    )
]
