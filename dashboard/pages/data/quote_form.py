"""One stored quote, and confirming, correcting or removing it."""

from datetime import timedelta
from typing import Any

import pandas as pd
from dash import html

from dashboard.access.rights import Right
from dashboard.components.forms import action_form, text_field
from dashboard.components.plain import buttons, form_panel, plain_table
from dashboard.view import NoData, View, link
from dashboard.web.actions import Action, Done, Form
from db import revisions
from db.reading import Reader
from db.store import Store
from engine.analytics.quotes.held import describe_rows
from engine.analytics.quotes.provenance import describe_source
from engine.errors import InputError
from engine.intake import quote_edits
from engine.intake.hold_reasons import HOLD_REASONS
from engine.intake.quote_edits import QuoteKey, editable_columns, parse_key, read_quote

_AROUND = timedelta(35)
_MAX_AROUND = 4


class OfQuote(Form, frozen=True):
    quote: str


class Correction(OfQuote, frozen=True):
    figures: dict[str, str]


def _label(reader: Reader, key: QuoteKey) -> str:
    row = describe_rows(reader, key.table, read_quote(reader, key)).iloc[0]
    when = f" of {row['date']:%Y-%m-%d}" if key.table.is_dated else ""
    return f"{row['instrument']}{when}"


def _confirm(store: Store, form: OfQuote) -> Done:
    key = parse_key(form.quote)
    revision = quote_edits.confirm_quote(store, key, _label(revisions.at(store), key))
    return Done(f"Confirmed in revision {revision}. It counts from the next pricing run.")


def _correct(store: Store, form: Correction) -> Done:
    key = parse_key(form.quote)
    label = _label(revisions.at(store), key)
    revision = quote_edits.correct_quote(store, key, label, form.figures)
    is_held = read_quote(revisions.at(store), key)["held"].notna().all()
    return Done(f"Corrected in revision {revision}{', and held' if is_held else ''}.")


def _remove(store: Store, form: OfQuote) -> Done:
    key = parse_key(form.quote)
    revision = quote_edits.remove_quote(store, key, _label(revisions.at(store), key))
    return Done(f"Removed in revision {revision}.", link("/data", tab="quality"))


_CONFIRM = Action("confirm-quote", OfQuote, _confirm, Right.DATA)
_CORRECT = Action("correct-quote", Correction, _correct, Right.DATA)
_REMOVE = Action("remove-quote", OfQuote, _remove, Right.DATA)
ACTIONS = [_CONFIRM, _CORRECT, _REMOVE]


def _neighbours(reader: Reader, key: QuoteKey, columns: list[str]) -> html.Div:
    """The quotes on either side, to judge it by."""
    day = key.where["date"]
    rows = quote_edits.read_line(reader, key, _AROUND)
    place = int((rows["date"] < pd.Timestamp(day)).sum())
    body = [
        [
            f"{row['date']:%Y-%m-%d}",
            *("" if pd.isna(row[name]) else f"{row[name]:,.12g}" for name in columns),
            "this quote" if row["date"].date() == day else "held" if row["held"] else "",
        ]
        for _, row in rows.iloc[max(place - _MAX_AROUND, 0) : place + _MAX_AROUND + 1].iterrows()
    ]
    return plain_table(("Date", *columns, ""), body)


def _form(view: View[Any]) -> list[Any]:
    reader = revisions.at(view.reader.store)
    text = view.state.quote
    try:
        key = parse_key(text)
        row = read_quote(reader, key).iloc[0]
    except InputError as error:
        raise NoData(str(error)) from error
    label = _label(reader, key)
    columns = editable_columns(key.table, row)
    fixed = {"quote": text}
    state = "It was confirmed." if row["confirmed"] == 1 else "It is not held."
    forms = []
    if row["held"]:
        state = f"It is held, as {HOLD_REASONS[row['held']]}."
        forms.append(action_form(_CONFIRM, "Confirm as it is", fixed=fixed))
    if key.table.is_dated:
        forms.append(action_form(_REMOVE, "Remove", fixed=fixed, confirm=f"Remove {label}?"))
    scope = f"{text} {row['written_in']}"
    fields = [
        text_field(f"figures.{name}", name, f"{row[name]:.12g}", width=120, scope=scope)
        for name in columns
    ]
    return [
        html.P([html.Strong(f"{label}. "), state]),
        html.P(f"From {describe_source(reader, row)}.", className="aside"),
        action_form(_CORRECT, "Correct", fields, fixed=fixed, is_main=True),
        buttons(*forms, html.A("Back to the list", href=link("/data", tab="quality"))),
        _neighbours(reader, key, columns) if key.table.is_dated else None,
    ]


QUOTE_PANEL = form_panel(
    "quote",
    "One quote",
    "Each change is a revision. The quote's file is not withdrawn, and links pinned to earlier "
    "revisions still show the quote as it was.",
    _form,
)
