"""The rules' thresholds and users' limits. A change holds from the latest market day on."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from db import revisions
from db.reading import Reader, read_rows
from db.schema.alerts import ALERT_LIMITS, ALERT_SETTINGS
from db.store import Store
from db.writing import supersede
from engine.alerts.moves import after_merges, describe
from engine.analytics.quotes.market_days import latest_day
from engine.errors import InputError
from engine.intake.edits import edit
from engine.market.arrays import Bools, Floats, Ints, days, floats

ALWAYS = date(1900, 1, 1)


class Threshold(NamedTuple):
    label: str  # With its unit.
    default: float
    minimum: float
    maximum: float

    def allows(self, value: float) -> bool:
        return self.minimum <= value <= self.maximum

    def checked(self, value: float) -> float:
        if not self.allows(value):
            raise InputError(f"{self.label}: choose from {self.minimum:g} to {self.maximum:g}.")
        return value


# The second thresholds of the rules on issuers' and markets' moves.
GROUP_THRESHOLDS = {
    "market_issuers": Threshold("Fewest issuers", 5, 2, 1000),
    "market_share": Threshold("Share moving the same way, %", 50, 1, 100),
    "issuer_move_bp": Threshold("An issuer's least move, bp", 3, 0, 1000),
}


class Setting(NamedTuple):
    """One threshold through time."""

    since: Ints  # Rising, from ALWAYS.
    value: Floats
    enabled: Bools

    @classmethod
    def fixed(cls, value: float) -> "Setting":
        return cls(days([ALWAYS]), floats([value]), np.array([True]))

    def on(self, day: Ints) -> Floats:
        return self.value[np.searchsorted(self.since[1:], day, side="right")]

    def is_enabled(self, day: Ints) -> Bools:
        return self.enabled[np.searchsorted(self.since[1:], day, side="right")]


def read_settings(reader: Reader, thresholds: Mapping[str, Threshold | None]) -> dict[str, Setting]:
    rows = reader.rows(ALERT_SETTINGS)
    stored = sorted(
        zip(rows["name"], days(rows["since"]), rows["value"], rows["enabled"] == 1, strict=True)
    )
    settings = {}
    for name, threshold in thresholds.items():
        usual = days([ALWAYS])[0], threshold.default if threshold else np.nan, True
        steps = [usual, *(row[1:] for row in stored if row[0] == name)]
        settings[name] = Setting(*map(np.array, zip(*steps, strict=True)))
    return settings


def _from_when(store: Store) -> date:
    """On a store without spreads, a setting also holds for the history that is yet to come."""
    return latest_day(revisions.published(store), date.today()) or ALWAYS


def change_setting(store: Store, name: str, value: float | None, *, enabled: bool) -> int | None:
    since = _from_when(store)
    row = {"name": name, "since": pd.Timestamp(since), "value": value, "enabled": enabled}
    shown = "off" if not enabled else "on" if value is None else f"{value:g}"
    return edit(store, ALERT_SETTINGS, pd.DataFrame([row]), f"Set the alert rule {name} to {shown}")


def read_limits(reader: Reader) -> pd.DataFrame:
    """Everyone's, by the label of their `instrument`."""
    rows = reader.rows(ALERT_LIMITS)
    items = after_merges(reader, rows["item"])
    rows.insert(0, "instrument", describe(reader, items)["label"].reindex(items).to_numpy())
    return rows.sort_values(["instrument", "side", "level_bp"])


def _limit_text(store: Store, item: str, side: str, level_bp: float) -> str:
    return f"{describe(revisions.at(store), [item])['label'].iloc[0]} {side} {level_bp:g} bp"


def add_limit(store: Store, item: str, side: str, level_bp: float, owner: str) -> int | None:
    key = {"item": item, "side": side, "level_bp": level_bp, "owner": owner}
    if len(revisions.at(store).rows(ALERT_LIMITS, None, None, None, **key)):
        return None
    row = pd.DataFrame([key | {"since": pd.Timestamp(_from_when(store))}])
    return edit(
        store, ALERT_LIMITS, row, f"Set a limit: {_limit_text(store, item, side, level_bp)}"
    )


def remove_limit(store: Store, item: str, side: str, level_bp: float, owner: str) -> int:
    key = {"item": item, "side": side, "level_bp": level_bp, "owner": owner}
    description = f"Removed a limit: {_limit_text(store, item, side, level_bp)}"
    with store.writing() as connection:
        revision = revisions.begin(connection, "edit", description)
        columns = (*ALERT_LIMITS.columns, "written_in")
        found = read_rows(
            connection,
            table=ALERT_LIMITS,
            stamp=revision,
            columns=columns,
            first=None,
            last=None,
            **key,
        )
        if found.empty:
            raise InputError("There is no such limit. It may have been removed already.")
        supersede(connection, ALERT_LIMITS, revision, found, found[:0])
    return revision
