"""The Settings tab: what pricing assumes, and how this instance is set up."""

import pandas as pd
from dash import html

from dashboard.access.rights import Right
from dashboard.components.figures import draw_facts
from dashboard.components.forms import action_form, text_field
from dashboard.components.panel import Panel
from dashboard.components.plain import form_panel, plain_table
from dashboard.page import Tab
from dashboard.runtime.environment import read_environment
from dashboard.state import State
from dashboard.view import View
from dashboard.web.actions import Action, Form, stored_as
from dashboard.web.health import health
from db import revisions
from engine.analytics.assumptions import Assumptions, change_assumption, read_assumptions


class Setting(Form, frozen=True):
    name: str
    value: str = ""


_SET = Action(
    "set-setting",
    Setting,
    lambda store, form: stored_as(change_assumption(store, form.name, form.value)),
    Right.ADMINISTER,
)


def _label(name: str) -> str:
    return name.replace("_pct", ", %").replace("_bp", ", bp").replace("_", " ").capitalize()


def _settings(view: View[State]) -> html.Div:
    rows = []
    for name, value in read_assumptions(revisions.at(view.reader.store)):
        shown = f"{value:g}" if isinstance(value, float) else str(value)
        field = text_field("value", _label(name), shown, width=220, show_label=False)
        form = action_form(_SET, "Save", [field], fixed={"name": name})
        rows.append([_label(name), form, Assumptions.model_fields[name].description])
    return plain_table(["Setting", "Value", "Meaning"], rows, "managed")


def _instance(view: View[State]) -> pd.DataFrame:
    store = view.reader.store
    environment = read_environment()
    state = health(store, view.cache)
    facts = {
        "Database": "SQLite" if store.is_sqlite else "PostgreSQL",
        "Scheduler": state["scheduler"],
        "Shared cache": state.get("cache", "none; each process keeps its own"),
        "Pricing": "on Celery workers" if environment.celery_broker_url else "by the scheduler",
        "Single sign-on": environment.oidc_issuer or "off",
        "Public address": environment.public_url or "not set",
    }
    return pd.DataFrame(facts.items(), columns=["item", "value"])


_PANELS = (
    form_panel(
        "settings",
        "Pricing",
        "A change is a revision, and everything is then priced again. Pinned views keep theirs.",
        _settings,
    ),
    Panel(
        "instance",
        "This instance",
        units="",
        method="The operator sets these in the environment.",
        data=_instance,
        draw=draw_facts,
        kind="form",
        is_live=True,
    ),
)

ACTIONS = [_SET]
TABS = [
    Tab(
        "settings",
        "Settings",
        order=10,
        state=State,
        panels=lambda view: _PANELS,
        needs=Right.ADMINISTER,
    )
]
