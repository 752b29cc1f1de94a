"""The statistics that a view shows, the controls that choose them, and whom they credit."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import pandas as pd

from dashboard.components.controls import Control
from dashboard.pages.issuance.labels import ORIGINS
from dashboard.state import State
from dashboard.view import View
from engine.analytics.issuance.statistics import editions, known_by, read_statistics


class StatisticsState(State, frozen=True):
    origin: Literal["imported", "simulated", "published"] | None = None
    suspect: Literal["hide", "show"] = "hide"


def _every_origin(view: View[Any]) -> pd.DataFrame:
    return view.cached(lambda: read_statistics(view.reader), "market statistics")


def _admitted(view: View[StatisticsState], measures: Sequence[str]) -> pd.DataFrame:
    rows = _every_origin(view)
    if measures:
        rows = rows[rows["measure"].isin(measures)]
    return known_by(rows, view.state.asof, with_suspect=view.state.suspect == "show")


def choose(wanted: str | None, offered: Iterable[str]) -> str:
    """What was asked for if it is on offer, else the first that is."""
    options = list(offered)
    return wanted if wanted is not None and wanted in options else next(iter(options), "")


def _origins(rows: pd.DataFrame) -> dict[str, str]:
    present = set(rows["origin"].unique())
    return {origin: name for origin, name in ORIGINS.items() if origin in present}


def statistics(view: View[StatisticsState], *measures: str) -> pd.DataFrame:
    """Of one origin that has some of these measures, in order of time. It may be empty."""
    origin = choose(view.state.origin, _origins(_admitted(view, measures)))
    rows = _admitted(view, ())
    return rows[rows["origin"] == origin]


def picker(name: str, title: str, value: str, options: dict[str, str], width: int) -> list[Control]:
    """A control, if there is anything to choose."""
    if len(options) < 2:
        return []
    return [Control(name, title, kind="select", value=value, options=options, width=width)]


def origin_control(view: View[StatisticsState], *measures: str) -> list[Control]:
    """A control, if more than one origin has these measures."""
    origins = _origins(_admitted(view, measures))
    if len(origins) < 2:
        return []
    return [
        Control(
            "origin",
            "Figures",
            "segments",
            value=choose(view.state.origin, origins),
            options=origins,
        )
    ]


def suspect_control(view: View[StatisticsState], *measures: str) -> list[Control]:
    """A control, if the chosen origin has suspect figures."""
    origin = choose(view.state.origin, _origins(_admitted(view, measures)))
    rows = _every_origin(view)
    if not ((rows["origin"] == origin) & (rows["status"] != "ok")).any():
        return []
    choices = {"hide": "Hide", "show": "Show"}
    return [
        Control("suspect", "Suspect figures", "segments", value=view.state.suspect, options=choices)
    ]


def credit(rows: pd.DataFrame) -> str:
    """Who says so, for the line beside a panel's title."""
    if rows.empty:
        return ""
    names = ", ".join(editions(rows))
    if rows["origin"].iloc[0] == "simulated":
        return "simulated"
    citers = rows["source"].dropna().str.extract(r"(\w+ \(\d{4}\))")[0].dropna().unique()
    cited = [one for one in citers if one.replace("(", "").replace(")", "") not in names]
    return f"{names}, as cited by {' and '.join(cited[:3])}" if cited else names


def credited(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """With the columns that say where the rows behind a table come from."""
    first = rows.iloc[0]
    return table.assign(
        provider="; ".join(sorted(set(rows["provider"]))),
        vintage=first["vintage"],
        origin=first["origin"],
    )
