"""What surrounds every page: navigation, search, the as-of date, freshness and progress."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash
import dash_mantine_components as dmc
import pandas as pd
from dash import dcc, html

from dashboard.access.rights import LOCAL, current_person
from dashboard.components.charts import FONT
from dashboard.components.forms import posting, refusal_slot, text_field
from dashboard.page import Page
from db.activities import Activity
from db.corrections import last_input_date
from db.reading import Reader
from engine.analytics.quotes.market_days import latest_day
from engine.jobs.scheduler import HEARTBEAT, WORK

_POLL_MILLISECONDS = 1500


def _share() -> dmc.Popover:
    kinds = {
        "pinned": "Shows these very figures for good, and says if they are later corrected.",
        "live": "Shows this page with whatever data is latest.",
    }
    choices = [
        html.Div(
            [
                html.Button(f"{kind.title()} link", name="kind", value=kind, className="button"),
                meaning,
            ]
        )
        for kind, meaning in kinds.items()
    ]
    name = text_field("name", "Name", placeholder="optional", width=320)
    form = html.Form([name, *choices, refusal_slot()], className="share", **posting("save-view"))
    button = dmc.Button("Share", size="xs", variant="light", id="share")
    return dmc.Popover(
        [dmc.PopoverTarget(button), dmc.PopoverDropdown(form)],
        position="bottom-end",
        shadow="md",
        width=354,
        trapFocus=True,
    )


def _person() -> list[html.Div]:
    if (person := current_person()) == LOCAL:
        return []
    button = html.Button("Sign out", className="button")
    leave = html.Form([button, refusal_slot()], **posting("sign-out"))
    return [html.Div([f"{person.name}, {person.role}", leave], className="person")]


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
                html.Nav([brand, *links, *_person()], className="side"),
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
    latest = latest_day(reader) or last_input_date(reader)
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
