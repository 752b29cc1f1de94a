"""Buttons and forms that perform an action. assets/actions.js posts them."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash_mantine_components as dmc
import orjson
from dash import html

from dashboard.access.rights import current_person, lacking
from dashboard.web.actions import Action
from engine.intake import limits


def posting(
    action: str, fixed: Mapping[str, Any] | None = None, confirm: str = ""
) -> dict[str, Any]:
    return {
        "data-action": action,
        "data-fixed": orjson.dumps(fixed or {}, option=orjson.OPT_SERIALIZE_NUMPY).decode(),
        "data-confirm": confirm,
    }


def refusal_slot() -> html.Div:
    return html.Div(className="refusal", role="alert")


def action_form(
    action: Action,
    label: str,
    fields: Sequence[Any] = (),
    *,
    fixed: Mapping[str, Any] | None = None,
    confirm: str = "",
    is_main: bool = False,
) -> html.Form:
    """Without fields it is a button. `fixed` values are sent too; `confirm` is asked first."""
    if not current_person().may(action.needs):
        return html.Form(hidden=True, **{"data-lacking": lacking(action.needs)})  # type: ignore[arg-type]
    button = html.Button(label, type="submit", className="button main" if is_main else "button")
    return html.Form(
        [*fields, button, refusal_slot()],
        className="action",
        **posting(action.name, fixed, confirm),
    )


def drop_zone(action: Action, *lines: Any) -> html.Form:
    """Sends the files that are dropped on it, or chosen, as the field `files`."""
    if not current_person().may(action.needs):
        return html.Form(lacking(action.needs), className="aside")
    choose = html.Button("Choose files", type="button", className="button main")
    return html.Form(
        [*lines, choose, html.Div(className="sending", role="status"), refusal_slot()],
        className="drop-zone",
        **posting(action.name) | {"data-most-bytes": limits.FILE_BYTES},
    )


def _labelled(name: str, label: str, is_shown: bool, scope: str) -> dict[str, Any]:
    """With a scope, what was entered outlives a redrawing of the panel in the same scope."""
    kept = {"id": {"field": f"{scope} {name}"}, "persistence": True, "persistence_type": "memory"}
    naming = {"name": name, "size": "xs", "label" if is_shown else "aria-label": label}
    return naming | kept if scope else naming


def text_field(
    name: str,
    label: str,
    value: str = "",
    placeholder: str = "",
    *,
    width: int = 160,
    show_label: bool = True,
    scope: str = "",
) -> dmc.TextInput:
    return dmc.TextInput(
        value=value, placeholder=placeholder, w=width, **_labelled(name, label, show_label, scope)
    )


def password_field(name: str, label: str, show_label: bool = True) -> dmc.PasswordInput:
    use = "current-password" if name.startswith("current") else "new-password"
    hint = "" if show_label else label
    return dmc.PasswordInput(
        w=170,
        placeholder=hint,
        autoComplete=use,
        **_labelled(name, label, show_label, ""),
    )


def select_field(
    name: str,
    label: str,
    options: Mapping[str, str],
    value: str | None = None,
    placeholder: str = "",
    *,
    width: int = 160,
    show_label: bool = True,
    scope: str = "",
) -> dmc.Select:
    """With a placeholder, which says what a blank means, it can be cleared."""
    return dmc.Select(
        data=[{"value": key, "label": text} for key, text in options.items()],
        value=value if value in options else None,
        placeholder=placeholder,
        clearable=bool(placeholder),
        allowDeselect=False,
        searchable=len(options) > 12,
        limit=200,
        w=width,
        comboboxProps={"width": max(width, 200), "position": "bottom-start"},
        **_labelled(name, label, show_label, scope),
    )
