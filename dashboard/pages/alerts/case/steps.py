"""The actions on an item. Each names the revision that the person saw."""

from datetime import date, timedelta
from typing import Annotated, Any

from pydantic import Field

from dashboard.access.rights import LOCAL, Right
from dashboard.state import Day, Id
from dashboard.web.actions import Action, Done, Form
from db import revisions, users
from db.store import Store
from engine.alerts.workflow import ItemKey, take_step
from engine.errors import InputError, quoted

Text = Annotated[str, Field(max_length=2000)]


class Item(Form, frozen=True):
    day: Day
    rule: str
    about: str
    revision: Id


class Noted(Item, frozen=True):
    note: Text = ""


class Reasoned(Item, frozen=True):
    reason: Text


class Comment(Item, frozen=True):
    comment: Text


class Assignment(Item, frozen=True):
    assignee: str | None = None


class Snooze(Item, frozen=True):
    days: Annotated[int, Field(ge=0, le=365)]


def assignees(store: Store) -> list[str]:
    return users.names(store) or [LOCAL.name]


def _take(store: Store, form: Item, step: str, said: str, text: str = "", **values: Any) -> Done:
    reader = revisions.published(store, form.revision)
    take_step(reader, [ItemKey(form.day, form.rule, form.about)], step, text, values)
    return Done(said)


def _assign(store: Store, form: Assignment) -> Done:
    if form.assignee and form.assignee not in assignees(store):
        raise InputError(f"There is no user {quoted(form.assignee)}.")
    text = f"to {form.assignee or 'nobody'}"
    return _take(store, form, "assign", f"Assigned {text}.", text, assignee=form.assignee)


def _snooze(store: Store, form: Snooze) -> Done:
    until = date.today() + timedelta(form.days) if form.days else None
    text = f"until {until or 'now'}"
    return _take(store, form, "snooze", f"Snoozed {text}.", text, snoozed_until=until)


def _step(step: str, said: str, form: type[Item], field: str, needs: Right) -> Action:
    def perform(store: Store, given: Item) -> Done:
        return _take(store, given, step, said, getattr(given, field, ""))

    return Action(f"{step}-alert", form, perform, needs)


ACKNOWLEDGE = _step("acknowledge", "Acknowledged.", Item, "", Right.ALERTS)
ESCALATE = _step("escalate", "Escalated.", Noted, "note", Right.ALERTS)
COMMENT = _step("comment", "Noted.", Comment, "comment", Right.ALERTS)
CLOSE = _step("close", "Closed.", Reasoned, "reason", Right.SUPERVISE)
REOPEN = _step("reopen", "Open again.", Noted, "note", Right.SUPERVISE)
ASSIGN = Action("assign-alert", Assignment, _assign, Right.ALERTS)
SNOOZE = Action("snooze-alert", Snooze, _snooze, Right.ALERTS)
ACTIONS = [ACKNOWLEDGE, ESCALATE, COMMENT, CLOSE, REOPEN, ASSIGN, SNOOZE]
