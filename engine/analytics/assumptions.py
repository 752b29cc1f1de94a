"""Pricing settings. They live in the store, so that every revision knows its own."""

import pandas as pd
from pydantic import BaseModel, Field, ValidationError

from db.reading import Reader
from db.schema.market import SETTINGS
from db.store import Store
from engine.errors import InputError, quoted
from engine.intake.edits import edit


class Assumptions(BaseModel, frozen=True):
    curve_order: str = Field(
        default="", description="Curve names, separated by commas; the first fresh one is used."
    )
    source_order: str = Field(
        default="",
        description="Sources of quotes, separated by commas; the first with a quote is priced.",
    )
    stale_weekdays: int = Field(
        default=5, ge=2, le=20, description="A quote that stands still for this long is stale."
    )
    short_years: float = Field(
        default=1, ge=0.25, le=3, description="Bonds with less to run are left out of aggregates."
    )
    off_curve_bp: float = Field(
        default=75,
        ge=10,
        description="A bond this far from its issuer's curve for weeks is left out.",
    )
    covered_recovery_pct: float = Field(default=88, ge=0, lt=100, description="For covered bonds.")
    senior_recovery_pct: float = Field(default=40, ge=0, lt=100, description="For senior debt.")
    subordinated_recovery_pct: float = Field(
        default=20, ge=0, lt=100, description="For subordinated debt."
    )

    def recovery_pct(self, kind: "pd.Series[str]") -> "pd.Series[float]":
        """For a bond's kind or a contract's seniority."""
        junior = dict.fromkeys(("subordinated", "junior"), self.subordinated_recovery_pct)
        special = {"covered": self.covered_recovery_pct, **junior}
        return kind.map(special).astype(float).fillna(self.senior_recovery_pct)


def listed_names(order: str) -> list[str]:
    """Those of curve_order or source_order, whose letter case does not count."""
    return [name.strip().casefold() for name in order.split(",") if name.strip()]


def read_assumptions(reader: Reader) -> Assumptions:
    return Assumptions.model_validate(dict(reader.rows(SETTINGS).to_numpy()))


def check_name(name: str) -> None:
    if name not in Assumptions.model_fields:
        raise InputError(
            f"There is no setting {name}. Choose from {', '.join(Assumptions.model_fields)}."
        )


def change_assumption(store: Store, name: str, value: str) -> int | None:
    check_name(name)
    try:
        Assumptions.model_validate({name: value})
    except ValidationError as error:
        raise InputError(
            f"{name} cannot be {quoted(value)}: {error.errors()[0]['msg']}."
        ) from error
    row = pd.DataFrame({"name": [name], "value": [value]})
    return edit(store, SETTINGS, row, f"Set {name} to {value}")
