"""The CDS-bond basis: what protection costs, less what the bond pays."""

from datetime import date
from typing import Any

import pandas as pd

from dashboard.components import issuer
from dashboard.components.charts import history_chart, history_line
from dashboard.components.filters import Period, period_control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.view import NoData, View
from engine.analytics.bonds.basis import basis_history, latest_basis


def _bases(view: View[Period], first: date, last: date) -> pd.DataFrame:
    bases = basis_history(view.reader, issuer.issuer_id(view), first, last)
    if bases is None:
        raise NoData(
            "A basis needs CDS quotes, and senior or subordinated bonds priced on a swap curve.",
            "cds_quotes",
            "bond_quotes",
            "curves",
        )
    if bases.empty:
        raise NoData(
            "No bond matures within the quoted CDS tenors, in the same currency and on the same "
            "day."
        )
    return bases


def _cached_bases(view: View[Period]) -> pd.DataFrame:
    last = issuer.required_bond_date(view)
    return view.cached(
        lambda: _bases(view, *view.state.span(last)), "basis", view.path_values, view.state
    )


def _latest(view: View[Period]) -> pd.DataFrame:
    rows = latest_basis(_cached_bases(view))
    return rows.assign(_explain=[issuer.explain(view, isin) for isin in rows["isin"]])


def _draw_history(bases: pd.DataFrame, view: View[Period]) -> Any:
    traces = [
        history_line(
            own["bond"].iloc[0],
            own["date"],
            own["basis_bp"].where(own["left_out"].isna()) if "left_out" in own else own["basis_bp"],
            index,
            " bp",
            meta={"href": issuer.explain(view, str(isin)), "dated": True},
        )
        for index, (isin, own) in enumerate(bases.groupby("isin", sort=False))
    ]
    return history_chart("basis-history", traces, view, "bp", showlegend=len(traces) <= 12)


_COLUMNS = (
    Column("bond", "Bond", width=140, link="_explain"),
    Column("isin", "ISIN", width=120),
    Column("date", "Date", "date"),
    Column("contract", "Contract", width=190, is_new=True),
    Column("cds_bp", "CDS", "number"),
    Column("z_spread_bp", "Z-spread", "number", link="_explain"),
    Column("basis_bp", "Basis", "change"),
    Column("status", "Status", "status", width=110),
    Column("left_out", "Left out", "status", width=80, is_new=True),
)
_METHOD = (
    "The CDS par spread, interpolated linearly at the bond's maturity, less the bond's z-spread "
    "over swaps. Currency and rank must match, and then the region's standard clause comes "
    "first. So covered bonds have no basis; nor have "
    "bonds beyond the quoted tenors. A negative basis means that the bond pays more than its "
    "protection costs."
)
_PANELS = (
    Panel(
        "basis",
        "Latest basis",
        units="CDS less bond, bp",
        method=_METHOD,
        data=_latest,
        draw=lambda rows, view: grid("basis", rows, _COLUMNS),
        kind="table",
    ),
    Panel(
        "basis-history",
        "Basis over time",
        units="CDS less bond, bp",
        method=_METHOD,
        data=_cached_bases,
        draw=_draw_history,
    ),
)

TABS = [
    Tab(
        "basis",
        "CDS against bonds",
        order=30,
        state=Period,
        panels=lambda view: _PANELS,
        controls=lambda view: [period_control(view)],
    )
]
