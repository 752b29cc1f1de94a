"""Everything that a page can do to the store, and the one route that leads to it.

A page's module lists its own in ACTIONS, and draws them with `dashboard.components.forms`.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, get_origin

import flask
from pydantic import BaseModel, ValidationError
from werkzeug.exceptions import RequestEntityTooLarge

from dashboard.access.guard import is_from_our_page
from dashboard.access.rights import Right, current_person, lacking, needs
from dashboard.page import Page
from db import audit
from db.store import Store, StoreError
from engine.discovery import collect
from engine.errors import InputError
from engine.intake import limits

_FORM_BYTES = 1_000_000
_log = logging.getLogger(__name__)


class Form(BaseModel, frozen=True, allow_inf_nan=False, str_strip_whitespace=True):
    """What an action is told. A blank field takes its default.

    A tuple is a repeated field, and a dict gathers the fields named `field.key`.
    """


class SentFile(NamedTuple):
    name: str
    content: bytes


class Done(NamedTuple):
    message: str
    go: str = ""  # The address to show next; by default the page is drawn again.
    to_copy: str = ""  # A link or a secret, shown once for the person to copy.


@dataclass(frozen=True)
class Action:
    """`perform` takes the store and the form. It raises InputError if it changed nothing."""

    name: str
    form: type[Form]
    perform: Callable[[Store, Any], Done]
    needs: Right
    is_audited: bool = True  # By its form and message, unless it makes entries of its own.


def stored_as(revision: int | None) -> Done:
    return Done(f"Stored as revision {revision}." if revision else "That changes nothing.")


def register(server: flask.Flask, store: Store, pages: Sequence[Page]) -> None:
    found: list[Action] = [action for page in pages for action in collect(page.package, "ACTIONS")]
    actions = {action.name: action for action in found}
    if len(actions) < len(found):
        raise ValueError("Two actions have the same name.")

    @server.post("/actions/<name>")
    @needs(Right.READ)
    def act(name: str) -> tuple[Mapping[str, str], int]:
        """Every change passes here: who may make it is decided before its form is read."""
        request = flask.request
        if not is_from_our_page(request):
            return {"message": "Changes are taken only from Spreadwatch's own pages."}, 403
        if name not in actions:
            return {"message": "There is no such action. Reload the page."}, 404
        if not current_person().may(actions[name].needs):
            return {"message": lacking(actions[name].needs)}, 403
        request.max_form_parts = 2 * limits.MEMBERS
        request.max_content_length = limits.FILE_BYTES + _FORM_BYTES
        try:
            done = _perform(store, actions[name], _read(actions[name].form, request))
            reply = {"message": done.message, "go": done.go}
            return reply | {"copy": done.to_copy} if done.to_copy else reply, 200
        except RequestEntityTooLarge:
            most = limits.megabytes(limits.FILE_BYTES)
            return {"message": f"That is too much at once: the limit is {most}."}, 413
        except (InputError, StoreError) as error:
            return {"message": str(error)}, 422
        except Exception:
            _log.exception("The action %s failed", name)
            return {"message": "That failed. The server's log has the cause."}, 500


def _perform(store: Store, action: Action, form: Form) -> Done:
    with audit.acting_as(current_person().name) as acting:
        done = action.perform(store, form)
        if action.is_audited and not acting.entries:
            fields = (f"{name}={_brief(value)}" for name, value in form if value not in ("", None))
            audit.note(store, action.name, ", ".join(fields), done.message)
    return done


def _brief(value: object) -> str:
    if isinstance(value, SentFile):
        return value.name
    return (" ".join(map(_brief, value)) if isinstance(value, tuple) else str(value))[:500]


def _read(form: type[Form], request: flask.Request) -> Form:
    given: dict[str, Any] = {}
    for name, field in form.model_fields.items():
        values: list[Any] = [text for text in request.form.getlist(name) if text.strip()]
        values += [SentFile(f.filename or "file", f.read()) for f in request.files.getlist(name)]
        if get_origin(field.annotation) is dict:
            given[name] = {
                key.removeprefix(f"{name}."): text
                for key, text in request.form.items()
                if key.startswith(f"{name}.") and text.strip()
            }
        elif values:
            given[name] = values if get_origin(field.annotation) is tuple else values[-1]
    if any("\0" in text for _, text in request.form.items(multi=True)):
        raise InputError("The form holds a character that is not text.")
    try:
        return form.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        cause = "a value is needed" if first["type"] == "missing" else first["msg"]
        raise InputError(
            f"{str(first['loc'][0]).replace('_', ' ').capitalize()}: {cause}."
        ) from error
