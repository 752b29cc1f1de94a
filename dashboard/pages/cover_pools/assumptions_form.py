"""Setting a programme's assumptions from its page."""

from typing import Any

import pandas as pd

from dashboard.access.rights import Right
from dashboard.components.forms import action_form, text_field
from dashboard.pages.cover_pools.programmes import valuation_date
from dashboard.state import Id
from dashboard.view import View
from dashboard.web.actions import Action, Done, Form, stored_as
from db.store import Store
from engine.analytics.cover_pools.reports import DEFAULTS
from engine.errors import InputError
from engine.intake.cover_assumptions import FieldError, set_assumptions

LABELS = {
    "exposures": "Exposures",
    "replacements": "Replacements",
    "asset_spread_bp": "Asset spread, bp",
    "asset_recovery_pct": "Asset recovery, %",
    "asset_correlation": "Correlation",
    "trigger_multiple": "Trigger over default",
    "spares": "Spare assets",
    "spare_cost": "Cost of a spare's default",
}


class _AssumptionsForm(Form, frozen=True):
    issuer_id: Id
    programme: str
    date: str
    value: dict[str, str]


def _assume(store: Store, form: _AssumptionsForm) -> Done:
    try:
        revision = set_assumptions(
            store, form.issuer_id, form.programme, valid_from=form.date, typed=form.value
        )
    except FieldError as error:
        raise InputError(f"{LABELS.get(error.field, 'From')}: {error.cause}.") from error
    return stored_as(revision)


_ASSUME = Action("cover-pool-assume", _AssumptionsForm, _assume, needs=Right.DATA)
ACTIONS = [_ASSUME]


def default_text(name: str) -> str:
    return f"{DEFAULTS[name]:g}" if name in DEFAULTS else "none"


def draw_form(rows: pd.DataFrame, view: View[Any]) -> Any:
    row = rows.iloc[0]
    fields = [
        text_field(
            f"value.{name}",
            label,
            "" if pd.isna(row[name]) else f"{row[name]:g}",
            default_text(name),
            width=6 * len(label) + 16,
        )
        for name, label in LABELS.items()
    ]
    fields.append(text_field("date", "From", str(valuation_date(view)), width=92))
    fixed = {"issuer_id": int(row["issuer_id"]), "programme": row["programme"]}
    return action_form(_ASSUME, "Save", fields, fixed=fixed)
