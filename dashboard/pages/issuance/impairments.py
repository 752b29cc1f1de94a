"""The What fails tab: impairments, beside the ratings that were outstanding."""

from dataclasses import replace

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.issuance.labels import label
from dashboard.pages.issuance.markets import split_panel
from dashboard.pages.issuance.selection import Selection, SeriesState, select, show_control
from dashboard.pages.issuance.statistics import credit, credited, suspect_control
from dashboard.view import NoData, View
from engine.analytics.issuance.impairments import impairment_rates, january_ratings, sector_excess

_View = View[SeriesState]


def _edition(chosen: Selection) -> pd.DataFrame:
    rows = chosen.all_rows
    is_own = rows["market"] == chosen.chosen["market"]
    return rows[is_own & (rows["edition"] == chosen.chosen["vintage"])]


def _ratings(chosen: Selection) -> Selection:
    rows = january_ratings(_edition(chosen))
    return replace(chosen, rows=rows, chosen=chosen.chosen | {"unit": "count"})


def _rates(view: _View) -> pd.DataFrame:
    chosen = select(view, "impairments")
    if (rates := impairment_rates(_edition(chosen))).empty:
        raise view.nothing("yearly counts of impairments", "market_statistics")
    columns = ["period", "value", "qualifier", "growth_pct", "ratings_in_january", "rate_pct"]
    return credited(rates[columns].iloc[::-1], rates)


def _excess(view: _View) -> pd.DataFrame:
    chosen = select(view, "impairments")
    ratings = _ratings(chosen)
    if "sector" in chosen.dimensions and "sector" in ratings.dimensions:
        excess = sector_excess(chosen.split("sector"), ratings.split("sector"))
        if len(excess):
            return excess
    raise NoData("No year has both impairments and January's ratings by sector.")


_RATE_COLUMNS = (
    Column("period", "Year", width=60),
    Column("value", "Impairments", "number", digits=0, width=100),
    Column("growth_pct", "Growth, %", "number", width=88),
    Column("ratings_in_january", "January's ratings", "number", digits=0, width=126),
    Column("rate_pct", "Rate, %", "number", 2),
)
_EXCESS_COLUMNS = (
    Column("period", "Year", width=60),
    Column("category", "Sector", width=120),
    Column("share_pct", "Impairments, %", "number", width=116),
    Column("ratings_share_pct", "Ratings, %", "number", width=88),
    Column("excess", "Excess", "number", digits=2, width=70),
)


def _place(dimension: str) -> tuple[bool, bool]:
    """So that like stands beside like: sectors, then ratings."""
    return dimension != "sector", not dimension.endswith("rating")


def _panels(view: _View) -> list[Panel]:
    chosen = select(view, "impairments")
    ratings = _ratings(chosen)
    both = pd.concat([chosen.rows, ratings.rows])

    def order(dimension: str) -> list[str]:
        """Charts that stand side by side give a category the same colour."""
        is_alike = both["dimension"].str.endswith(dimension.rpartition("_")[2])
        return sorted(set(both.loc[is_alike, "category"].map(label)))

    charts = [
        split_panel(
            f"{key}-{index}",
            title=f"{title} by {label(name).lower()}",
            chosen=one,
            dimension=name,
            columns=6,
            order=order(name),
        )
        for index in range(4)
        for key, title, one in (("impaired", "Impairments", chosen), ("rated", "Ratings", ratings))
        for name in sorted(one.dimensions, key=_place)[index : index + 1]
    ]
    return [
        Panel(
            "impairment-rates",
            "Impairment rate",
            units=credit(chosen.rows),
            method=(
                "A year's impairments over the ratings outstanding in its January. Moody's counts "
                "tranches, and includes downgrades to Ca or C and interest shortfalls that last "
                "twelve months."
            ),
            data=_rates,
            draw=lambda rows, view: grid("impairment-rates", rows, _RATE_COLUMNS, visible_rows=6),
            kind="table",
            columns=6,
        ),
        Panel(
            "sector-excess",
            "Who fails more",
            units=credit(chosen.rows),
            method=(
                "A sector's share of the year's impairments over its share of January's ratings. "
                "Above 1, it failed more often than the market."
            ),
            data=_excess,
            draw=lambda rows, view: grid("sector-excess", rows, _EXCESS_COLUMNS, visible_rows=6),
            kind="table",
            columns=6,
        ),
        *(charts or [split_panel("impaired-0", "Impairments", chosen, "total", 12)]),
    ]


def _controls(view: _View) -> list[Control]:
    controls = select(view, "impairments").controls(view, "impairments")
    return [*controls, show_control(view), *suspect_control(view, "impairments")]


TABS = [
    Tab("quality", "What fails", order=40, state=SeriesState, panels=_panels, controls=_controls)
]
