"""Starting, watching and cancelling a sweep of exact simulations."""

from typing import Any, Literal

import dash_mantine_components as dmc
import pandas as pd
from dash import html
from pydantic import create_model

from dashboard.access.rights import Right, current_person
from dashboard.components.forms import action_form
from dashboard.components.panel import Panel
from dashboard.components.plain import plain_table
from dashboard.pages.cover_pools.what_if import FORM, PREFIX, read_case, typed_case, typed_texts
from dashboard.state import Id
from dashboard.view import NoData, View, link
from dashboard.web.actions import Action, Done, Form
from db import tasks
from db.store import Store
from engine.calculators.cover_pools import COVER_POOL, programme_of
from engine.errors import InputError
from engine.jobs.tasks.cover_pool_sweep import SWEEP, sweep_arguments

_Paths = Literal["20000", "100000", "500000"]
PATHS = (20_000, 100_000, 500_000)
MapState = create_model("cover pool maps", __base__=FORM.state, sweep_paths=(_Paths, "20000"))


class _Start(Form, frozen=True):
    case: dict[str, str]
    paths: _Paths


class _Cancel(Form, frozen=True):
    task: Id


def _start(store: Store, form: _Start) -> Done:
    try:
        case = read_case(form.case)
    except NoData as error:
        raise InputError(str(error)) from error
    programme = programme_of(case)
    paths = int(form.paths)
    # A space keeps an emptied field from returning to the form's example.
    names = [f.name for f in COVER_POOL.fields if f.name in {*form.case, *COVER_POOL.example}]
    query = {f"{PREFIX}{name}": form.case.get(name, " ") for name in names}
    address = link("/cover-pools", tab="maps", sweep_paths=paths, **query)
    assets = f"{programme.count.sum()} assets from {programme.attachment:.1%}"
    title = f"{assets}, {case.years:g} years, {paths:,} paths"
    owner = current_person().name
    is_new = tasks.add(
        store,
        kind=SWEEP.name,
        arguments=sweep_arguments(programme, paths),
        owner=owner,
        title=title,
        address=address,
    )
    return Done("The sweep is queued." if is_new else "That sweep is done or under way already.")


def _cancel(store: Store, form: _Cancel) -> Done:
    person = current_person()
    owner = None if person.may(Right.ADMINISTER) else person.name
    if not tasks.update(store, form.task, of_owner=owner, state="cancelled"):
        raise InputError("That sweep has ended already, or is not yours.")
    return Done("The sweep is cancelled.")


_START = Action("sweep-start", _Start, _start, needs=Right.READ)
_CANCEL = Action("sweep-cancel", _Cancel, _cancel, needs=Right.READ)
ACTIONS = [_START, _CANCEL]


def last_sweep(view: View[Any]) -> tasks.Task | None:
    """The last sweep of the view's case, whoever asked for it."""
    programme = programme_of(typed_case(view))
    return tasks.find(
        view.reader.store, SWEEP.name, sweep_arguments(programme, int(view.state.sweep_paths))
    )


def _cancel_button(task: tasks.Task) -> Any:
    person = current_person()
    if task.state in tasks.UNFINISHED and (
        task.owner == person.name or person.may(Right.ADMINISTER)
    ):
        return action_form(_CANCEL, "Cancel", fixed={"task": task.id})
    return ""


def _progress(store: Store, task: tasks.Task) -> html.Div:
    ahead = sum(other.id < task.id for other in tasks.unfinished(store))
    waiting = f"Waiting behind {ahead} more" if ahead else "Waiting for the scheduler"
    message = "Simulating" if task.state == "running" else waiting
    bar = dmc.Progress(value=100 * task.fraction, animated=True, flex=1, **{"aria-label": message})
    parts = [html.Span(f"{message}…"), bar, f"{task.fraction:.0%}", _cancel_button(task)]
    return html.Div(parts, className="progress is-working", role="status")


def _draw(_: pd.DataFrame, view: View[Any]) -> html.Div:
    store = view.reader.store
    task = last_sweep(view)
    shown: list[Any] = []
    if task and task.state in tasks.UNFINISHED:
        shown.append(_progress(store, task))
    elif task and task.state == "done":
        shown.append(
            html.P(f"Done. It was asked for on {task.created_at:%Y-%m-%d}.", className="aside")
        )
    else:
        if task and task.state == "failed":
            shown.append(html.P(f"The last sweep failed. {task.result}", className="refusal"))
        fixed = {f"case.{name}": text for name, text in typed_texts(view).items()}
        fixed["paths"] = view.state.sweep_paths
        shown.append(action_form(_START, "Run the sweep", fixed=fixed, is_main=True))
    others = [
        [
            html.A(one.title, href=one.address),
            f"{one.created_at:%Y-%m-%d %H:%M}",
            one.state,
            _cancel_button(one),
        ]
        for one in tasks.owned(store, SWEEP.name, current_person().name)
        if not (task and one.digest == task.digest) and one.state != "cancelled"
    ]
    if others:
        shown.append(plain_table(("Your other sweeps", "Asked, UTC", "State", ""), others))
    return html.Div(shown)


PANEL = Panel(
    "sweep",
    "How good is the approximation?",
    units="an exact simulation in every cell; you can leave the page meanwhile",
    method=(
        f"The scheduler runs one sweep at a time. Each person can have {tasks.MOST_UNFINISHED} "
        f"unfinished, and keeps the last {tasks.MOST_KEPT}. Anyone who opens the same case sees it."
    ),
    data=lambda view: pd.DataFrame(),
    draw=_draw,
    kind="form",
    is_live=True,
)
