"""The Pricing tab: what the scheduler is doing, and how the last run went."""

import threading
from typing import Any

import pandas as pd
from dash import html

from dashboard.access.rights import Right
from dashboard.components.figures import Figure, draw_figures, figure_table
from dashboard.components.forms import action_form
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.plain import form_panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import View
from dashboard.web.actions import Action, Done, Form
from db import activities, revisions, runs
from db.store import Store
from engine.jobs.registry import all_analytics
from engine.jobs.runner import is_stale, run_pricing
from engine.jobs.scheduler import HEARTBEAT, WORK, shown_on_pages


def _price(store: Store) -> None:
    with shown_on_pages(store) as progress:
        progress("Starting to price", 0.0)
        run_pricing(store, progress)


def _run_now(store: Store, _form: Form) -> Done:
    if WORK in activities.current(store):
        return Done("A run is under way already.")
    if not is_stale(store, all_analytics(), retry_failed=True):
        return Done("Everything is priced already.")
    run = threading.Thread(target=_price, args=(store,), daemon=True)
    run.start()
    run.join(2.0)
    return Done("Pricing has started." if run.is_alive() else "The run has ended.")


def _status(view: View[State]) -> list[Any]:
    store = view.reader.store
    current = activities.current(store)
    latest = revisions.published(store).snapshot
    is_pending = runs.last_input(store) > latest.inputs
    state = "under way" if WORK in current else "waiting" if is_pending else "up to date"
    is_scheduled = HEARTBEAT in current
    figures = [
        Figure("Pricing", state, "new data is not priced yet" if is_pending else ""),
        Figure(
            "Scheduler",
            "running" if is_scheduled else "stopped",
            "prices new data by itself" if is_scheduled else "new data waits for Run now",
        ),
        Figure("Published", f"revision {latest.revision}" if latest.run else "nothing yet"),
    ]
    return [
        html.Div(
            draw_figures(figure_table(figures), view),
            className="is-working" if WORK in current else "",
        ),
        action_form(RUN_NOW, "Run now", is_main=is_pending and not is_scheduled),
    ]


def _analytics(view: View[State]) -> pd.DataFrame:
    rows = []
    for analytic in all_analytics():
        row: dict[str, object] = {
            "analytic": analytic.label,
            "table": analytic.name,
            "outcome": "not run yet",
        }
        if last := runs.last_step(view.reader, analytic.name, succeeded=False):
            step, snapshot = last
            outcome = f"Failed, so its earlier results stand. {step.error}" if step.error else "ok"
            row |= {
                "outcome": outcome,
                "revision": snapshot.revision,
                "rows_priced": step.rows_priced,
                "seconds": step.seconds,
            }
        rows.append(row)
    return pd.DataFrame(rows).reindex(columns=[column.field for column in _ANALYTIC_COLUMNS])


_ANALYTIC_COLUMNS = (
    Column("analytic", "Analytic", width=150),
    Column("table", "Table", width=130),
    Column("revision", "Revision", "number", 0),
    Column("rows_priced", "Rows priced", "number", 0),
    Column("seconds", "Seconds", "number"),
    Column("outcome", "Outcome", width=380),
)
_PANELS = (
    form_panel(
        "pricing",
        "Now",
        "Run now prices whatever is stale, and tries again any analytic that failed.",
        _status,
    ),
    Panel(
        "analytics",
        "The last pricing run",
        units="",
        method=(
            "Each run prices only what new or corrected data has made stale. One analytic's "
            "failure does not stop the others."
        ),
        data=_analytics,
        draw=lambda rows, view: grid("analytics", rows, _ANALYTIC_COLUMNS),
        kind="table",
    ),
)

RUN_NOW = Action("run-now", Form, _run_now, Right.DATA)
ACTIONS = [RUN_NOW]
TABS = [Tab("pricing", "Pricing", order=18, state=State, panels=lambda view: _PANELS)]
