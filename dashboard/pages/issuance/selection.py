"""From the URL to one series: a market, measure, edition, unit and frequency."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import pandas as pd

from dashboard.components.controls import Control
from dashboard.pages.issuance.labels import FREQUENCIES, label, market_label, unit_label
from dashboard.pages.issuance.statistics import (
    StatisticsState,
    choose,
    credit,
    credited,
    origin_control,
    picker,
    statistics,
)
from dashboard.view import NoData, View
from engine.analytics.issuance.splits import split_with_totals, totals
from engine.analytics.issuance.statistics import editions

SPLIT_METHOD = (
    "A share is the category over the total, unless the source states it. Where only the share "
    "is stated, the amount is derived from it and marked as approximate. What the categories "
    "leave over is Not stated; without a total, the bar is marked as a part. A period without a "
    "figure is a gap, never a zero. Figures that span several years, and categories that overlap "
    "others, are under All figures."
)


class SeriesState(StatisticsState, frozen=True):
    market: str | None = None
    measure: str | None = None
    vintage: str | None = None
    unit: str | None = None
    frequency: Literal["year", "quarter", "month"] | None = None
    by: str | None = None
    show: Literal["amount", "share"] = "amount"


@dataclass(frozen=True)
class Selection:
    """One series, what was `chosen` to reach it, and what was `offered` at each step."""

    all_rows: pd.DataFrame  # Every row of the origin.
    rows: pd.DataFrame
    chosen: dict[str, str]
    offered: dict[str, dict[str, str]]

    @property
    def unit(self) -> str:
        return unit_label(self.chosen["unit"])

    @cached_property
    def caption(self) -> str:
        return f"{self.unit}; {credit(self.rows)}" if len(self.rows) else ""

    @property
    def title(self) -> str:
        if self.rows.empty:
            return "Market statistics"
        return f"{market_label(self.chosen['market'])}: {label(self.chosen['measure']).lower()}"

    @cached_property
    def dimensions(self) -> list[str]:
        sizes = self.rows.loc[self.rows["dimension"] != "total", "dimension"].value_counts()
        return sorted(sizes.index, key=lambda name: (name == "selected_subset", -sizes[name], name))

    def categories(self, dimension: str) -> list[str]:
        """The largest first, over every frequency, so that each keeps its colour between them."""
        rows = self.all_rows
        is_own = rows["dimension"] == dimension
        for name, column in (("market", "market"), ("measure", "measure"), ("vintage", "edition")):
            is_own &= rows[column] == self.chosen[name]
        sizes = rows["value"][is_own].abs().groupby(rows["category"][is_own]).sum()
        return list(map(label, sizes.sort_values(ascending=False, kind="stable").index))

    def totals(self) -> pd.DataFrame:
        return totals(self.rows, self.chosen["unit"])

    def split(self, dimension: str) -> pd.DataFrame:
        """By the dimension, or else the total alone."""
        if self.rows.empty:
            raise NoData("There are no such statistics up to this date.", "market_statistics")
        if dimension not in self.dimensions:
            dimension = "total"
        parts = split_with_totals(self.rows, dimension, self.chosen["unit"])
        if parts.empty:
            raise NoData("Only overlapping categories are stated. They are under All figures.")
        parts = parts.assign(category=parts["category"].map(label))
        return credited(parts.rename(columns={"step": "_step"}), self.rows)

    def controls(self, view: View[SeriesState], *measures: str) -> list[Control]:
        widths = {"market": 190, "measure": 125, "vintage": 140, "unit": 90, "frequency": 100}
        controls = [
            control
            for name, width in widths.items()
            for control in picker(name, name.title(), self.chosen[name], self.offered[name], width)
        ]
        return [*origin_control(view, *measures), *controls]


def _select(view: View[SeriesState], measures: tuple[str, ...]) -> Selection:
    all_rows = statistics(view, *measures)
    rows = all_rows[all_rows["measure"].isin(measures) & (all_rows["frequency"] != "span")]
    chosen: dict[str, str] = {}
    offered: dict[str, dict[str, str]] = {}

    def narrow(name: str, column: str, options: dict[str, str]) -> pd.DataFrame:
        offered[name] = options
        chosen[name] = choose(getattr(view.state, name), options)
        return rows[(rows[column] == chosen[name]) | (rows[column] == "percent")]

    # The first market is the most recent, and then the most fully described.
    leading = rows["measure"] == choose(None, (m for m in measures if m in set(rows["measure"])))
    reach = pd.DataFrame({"year": rows["last_day"].dt.year.where(leading, 0), "size": leading})
    sizes = reach.groupby(rows["market"]).agg({"year": "max", "size": "sum"})
    sizes = sizes.sort_values(["year", "size"], ascending=False)
    rows = narrow("market", "market", {market: market_label(market) for market in sizes.index})
    offered["market"] = dict(sorted(offered["market"].items(), key=lambda item: item[1]))
    present = set(rows["measure"])
    rows = narrow("measure", "measure", {m: label(m) for m in measures if m in present})
    rows = narrow("vintage", "edition", {edition: edition for edition in editions(rows)})
    units = [unit for unit in rows["unit"].value_counts().index if unit != "percent"] or ["count"]
    rows = narrow("unit", "unit", {unit: unit_label(unit) for unit in units})
    present = set(rows["frequency"])
    rows = narrow("frequency", "frequency", {f: n for f, n in FREQUENCIES.items() if f in present})
    return Selection(all_rows, rows, chosen, offered)


def select(view: View[SeriesState], *measures: str) -> Selection:
    """Each choice falls back to the first that the earlier ones leave."""
    return view.cached(lambda: _select(view, measures), "statistics chosen", measures, view.state)


def show_control(view: View[SeriesState]) -> Control:
    return Control(
        "show",
        "Show",
        "segments",
        value=view.state.show,
        options={"amount": "Amounts", "share": "Shares"},
    )
