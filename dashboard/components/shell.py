"""What surrounds every page: navigation, search, the as-of date, freshness and progress."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash
import dash_mantine_components as dmc
import pandas as pd
from dash import dcc, html

from dashboard.components.charts import FONT
from dashboard.page import Page
from db.activities import Activity
from db.reading import Reader
from db.schema.base import TABLES
from engine.jobs.scheduler import HEARTBEAT, WORK

_POLL_MILLISECONDS = 1500


def _share() -> dmc.Menu:
    items = {
        "live": "Copy a link that follows the data",
        "pinned": "Copy a link pinned to this revision",
    }
    return dmc.Menu(
        [
            dmc.MenuTarget(dmc.Button("Share", size="xs", variant="light", id="share")),
            dmc.MenuDropdown(
                [dmc.MenuItem(label, **{"data-share": kind}) for kind, label in items.items()]
            ),
        ],
        position="bottom-end",
    )


def _header() -> html.Header:
    search = dmc.Select(
        id="search",
        placeholder="Find an issuer  ( / )",
        searchable=True,
        selectFirstOptionOnChange=True,
        limit=12,
        data=[],
        nothingFoundMessage="No such issuer",
        size="xs",
        w=260,
        **{"aria-label": "Find an issuer"},
    )
    asof = dmc.DateInput(
        id={"control": "asof"},
        placeholder="latest",
        valueFormat="YYYY-MM-DD",
        clearable=True,
        debounce=600,
        size="xs",
        w=125,
        **{"aria-label": "As-of date"},
    )
    theme = dmc.ColorSchemeToggle(
        id="theme",
        lightIcon="◐",
        darkIcon="◑",
        variant="default",
        size=30,
        **{"aria-label": "Light or dark"},
    )
    freshness = html.A(id="freshness", href="/data")
    return html.Header(
        [search, html.Span("As of"), asof, freshness, _share(), theme], className="top"
    )


def layout(pages: Sequence[Page]) -> dmc.MantineProvider:
    links = [html.A(page.title, href=page.path) for page in pages if "<" not in page.path]
    brand = html.A(
        [html.Img(src="/assets/icon.svg", alt=""), "Spreadwatch"],
        href="/",
        className="brand",
    )
    return dmc.MantineProvider(
        html.Div(
            [
                html.Nav([brand, *links], className="side"),
                html.Div(
                    [_header(), html.Div(id="progress"), html.Main(dash.page_container)],
                    className="content",
                ),
                html.Div(id="toast", role="status"),
                *(dcc.Store(name) for name in ("moved", "published", "status")),
                dcc.Interval(id="poll", interval=_POLL_MILLISECONDS),
            ],
            className="shell",
        ),
        theme={
            "fontFamily": FONT,
            "primaryColor": "blue",
            "primaryShade": 8,
            "defaultRadius": "sm",
        },
        defaultColorScheme="auto",
    )


def page_mount() -> html.Div:
    """Every page starts as this; callbacks fill it from the URL."""
    return html.Div(
        [dcc.Store("request"), dcc.Store("view"), html.Div(id="notices"), html.Div(id="frame")]
    )


def freshness(reader: Reader) -> str:
    dated = (table for table in TABLES.values() if table.is_dated and not table.is_result)
    latest = max(filter(None, map(reader.last_date, dated)), default=None)
    return f"Data to {latest} · revision {reader.snapshot.revision}" if latest else "No data yet"


def search_options(issuers: pd.DataFrame) -> list[dict[str, str]]:
    labels = (
        issuers["issuer"] + (" (" + issuers["aliases"] + ")").fillna("")
        if len(issuers)
        else issuers["issuer"]
    )
    return [{"value": str(key), "label": label} for key, label in labels.sort_values().items()]


def progress_state(current: Mapping[str, Activity], is_pending: bool) -> tuple[str, float | None]:
    if WORK in current:
        return current[WORK].message, round(current[WORK].fraction, 2)
    if is_pending and HEARTBEAT not in current:
        return (
            "New data is waiting to be priced, and no scheduler is running: use spreadwatch run.",
            None,
        )
    return ("New data is about to be priced", 0.0) if is_pending else ("", None)


def progress_bar(message: str, fraction: float | None) -> Any:
    if fraction is None:
        return html.Div(message, className="progress") if message else None
    bar = dmc.Progress(
        value=100 * fraction, animated=True, size="md", flex=1, **{"aria-label": message}
    )
    return html.Div(
        [html.Span(f"{message}…"), bar, html.Span(f"{fraction:.0%}")],
        className="progress",
        role="status",
    )
