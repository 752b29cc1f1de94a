"""What can be done with an upload: send, set how it is read, confirm, discard."""

from collections.abc import Mapping
from typing import Any, Literal

from dashboard.access.rights import Right
from dashboard.pages.data.pending_uploads import Pending, read_pending
from dashboard.state import Id
from dashboard.view import link
from dashboard.web.actions import Action, Done, Form, SentFile
from db import audit, uploads
from db.store import Store
from db.uploads import UNDECIDED
from engine.errors import InputError
from engine.intake import limits
from engine.intake.profiles import load_profile, save_profile
from engine.intake.reviews import Choices
from engine.jobs.uploads import process_now

_PATIENCE_SECONDS = 2.0  # Most files are done by then, and need no progress bar.
_MOVED_ON = "This upload has moved on since the page was drawn. Reload the page."


class Sent(Form, frozen=True):
    files: tuple[SentFile, ...]


class OfUpload(Form, frozen=True):
    upload: Id


class OfFile(OfUpload, frozen=True):
    file: Id


class Settings(OfFile, frozen=True):
    profile: str = ""  # A saved one's name, or OWN_MAPPING to keep the file's.
    table: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None
    skip_bad: bool = False
    constants: dict[str, str]
    units: dict[str, str]
    every_file: bool = False


class Naming(OfFile, frozen=True):
    name: str


class OfProfile(Form, frozen=True):
    name: str


OWN_MAPPING = "*"


def undecided(store: Store, form: OfFile) -> Pending:
    pending = read_pending(store, form.upload)
    if not pending or pending.held.state not in UNDECIDED or form.file >= len(pending.files):
        raise InputError(_MOVED_ON)
    return pending


def check_again(store: Store, form: OfFile, choices: Mapping[int, Choices]) -> Done:
    texts = {position: one.model_dump_json() for position, one in choices.items()}
    if not uploads.move(store, form.upload, UNDECIDED, "checking", texts):
        raise InputError(_MOVED_ON)
    process_now(store, form.upload, _PATIENCE_SECONDS)
    return Done("", link("/data", upload=form.upload, file=form.file))


def _send(store: Store, form: Sent) -> Done:
    if len(form.files) > limits.MEMBERS:
        raise InputError(f"That is more than the limit of {limits.MEMBERS:,} files.")
    choices = Choices().model_dump_json()
    sent = [(name.replace("\0", "")[-200:], content, choices) for name, content in form.files]
    upload = uploads.add(store, "page", "checking", sent)
    process_now(store, upload, _PATIENCE_SECONDS)
    return Done("", link("/data", upload=upload))


def _set(store: Store, form: Settings) -> Done:
    pending = undecided(store, form)
    said: dict[str, Any] = {n: v for n, v in form if n in Choices.model_fields and n != "profile"}
    if form.profile == OWN_MAPPING:
        said["profile"] = pending.choices(form.file).profile
    elif form.profile:
        said |= {"profile": load_profile(store, form.profile), "profile_name": form.profile}
    positions = range(len(pending.files)) if form.every_file else [form.file]
    return check_again(store, form, dict.fromkeys(positions, Choices(**said)))


def _confirm(store: Store, form: OfUpload) -> Done:
    if not uploads.move(store, form.upload, ["ready"], "importing", confirmed_by=audit.actor()):
        raise InputError(_MOVED_ON)
    process_now(store, form.upload, _PATIENCE_SECONDS)
    return Done("", link("/data", upload=form.upload))


def _discard(store: Store, form: OfUpload) -> Done:
    if not uploads.move(store, form.upload, UNDECIDED, "discarded"):
        raise InputError(_MOVED_ON)
    return Done("Discarded. Nothing more is imported from it.", "/data")


def _leave_out(store: Store, form: OfFile) -> Done:
    if len(undecided(store, form).files) < 2 or not uploads.remove_file(
        store, form.upload, form.file
    ):
        raise InputError(_MOVED_ON)
    process_now(store, form.upload, _PATIENCE_SECONDS)
    return Done("", link("/data", upload=form.upload))


def _save_profile(store: Store, form: Naming) -> Done:
    pending = read_pending(store, form.upload)
    choices = pending.choices(form.file) if pending and form.file < len(pending.files) else None
    if not choices or not choices.profile:
        raise InputError(_MOVED_ON)
    dialect = choices.model_dump(include={"decimal", "date_order", "encoding"}, exclude_none=True)
    save_profile(store, form.name, choices.profile.model_copy(update=dialect))
    return Done(f"Saved the profile {form.name}.")


def _delete_profile(store: Store, form: OfProfile) -> Done:
    uploads.write_profile(store, form.name, None, replace=True)
    return Done(f"Deleted the profile {form.name}.")


SEND = Action("upload", Sent, _send, Right.DATA)
SET = Action("set-reading", Settings, _set, Right.DATA)
CONFIRM = Action("confirm-upload", OfUpload, _confirm, Right.DATA)
DISCARD = Action("discard-upload", OfUpload, _discard, Right.DATA)
LEAVE_OUT = Action("leave-out-file", OfFile, _leave_out, Right.DATA)
SAVE_PROFILE = Action("save-profile", Naming, _save_profile, Right.DATA)
DELETE_PROFILE = Action("delete-profile", OfProfile, _delete_profile, Right.DATA)
ACTIONS = [SEND, SET, CONFIRM, DISCARD, LEAVE_OUT, SAVE_PROFILE, DELETE_PROFILE]
