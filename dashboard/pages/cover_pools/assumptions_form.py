"""Setting a programme's assumptions from its page."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.access.rights import Right
from dashboard.components.forms import action_form, text_field
from dashboard.pages.cover_pools.programmes import valuation_date
from dashboard.state import Id
from dashboard.view import View
from dashboard.web.actions import Action, Done, Form, stored_as
from db import revisions
from db.schema.cover_pools import COVER_ASSUMPTIONS, COVER_POOLS
from db.store import Store
from engine.analytics.cover_pools.reports import DEFAULTS
from engine.errors import InputError
from engine.intake.drafts import Draft, Options, Parsed
from engine.intake.edits import edit
from engine.intake.fields import DATE
from engine.intake.grids import Grid
from engine.intake.tables.cover_pools import ASSUMPTIONS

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


class _Assumed(Form, frozen=True):
    issuer_id: Id
    programme: str
    date: str
    value: dict[str, str]


def _assume(store: Store, form: _Assumed) -> Done:
    key: dict[str, Any] = {"issuer_id": form.issuer_id, "programme": form.programme}
    if not revisions.at(store).last_date(COVER_POOLS, **key):
        raise InputError("There is no such programme. Reload the page.")
    draft = Draft("", "", Grid("form", "", np.empty((1, 0), object)), np.zeros(1, int))
    draft.fill(**{name: form.value.get(name, "") for name in LABELS}, date=form.date)
    parsed = Parsed(draft, (DATE, *ASSUMPTIONS), Options())
    if parsed.is_bad[0]:
        raise InputError(f"{LABELS.get(parsed.culprits[0], 'From')}: {parsed.causes[0]}.")
    description = f"Set assumptions for the {form.programme} pool of issuer {form.issuer_id}"
    return stored_as(edit(store, COVER_ASSUMPTIONS, parsed.frame.assign(**key), description))


_ASSUME = Action("cover-pool-assume", _Assumed, _assume, needs=Right.DATA)
ACTIONS = [_ASSUME]


def draw_form(rows: pd.DataFrame, view: View[Any]) -> Any:
    row = rows.iloc[0]
    fields = [
        text_field(
            f"value.{name}",
            label,
            "" if pd.isna(row[name]) else f"{row[name]:g}",
            f"{DEFAULTS[name]:g}" if name in DEFAULTS else "none",
            width=6 * len(label) + 16,
        )
        for name, label in LABELS.items()
    ]
    fields.append(text_field("date", "From", str(valuation_date(view)), width=92))
    fixed = {"issuer_id": int(row["issuer_id"]), "programme": row["programme"]}
    return action_form(_ASSUME, "Save", fields, fixed=fixed)
