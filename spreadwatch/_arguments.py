"""Checks on what a caller passes."""

from collections.abc import Collection
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from engine.errors import InputError, quoted

Day = date | str | np.datetime64  # A text is written 2024-01-31.


def as_day(day: Day) -> date:
    try:
        stamp = pd.Timestamp(date.fromisoformat(day) if isinstance(day, str) else day)
    except (TypeError, ValueError):
        stamp = None
    if stamp is None or pd.isna(stamp) or not isinstance(day, Day):
        raise InputError(f"{quoted(day)} is not a date such as 2024-01-31.")
    return stamp.date()


def one_of(argument: str, value: str, choices: Collection[str]) -> str:
    if value not in choices:
        raise InputError(f"{argument} cannot be {quoted(value)}. Choose from {', '.join(choices)}.")
    return value


def as_texts(wanted: Any) -> list[str]:
    """A filter's value or values, written as the web API takes them."""

    def text(value: Any) -> str:
        if pd.isna(value):
            return ""
        return str(as_day(value) if isinstance(value, date | np.datetime64) else value)

    return [text(value) for value in (wanted if is_list_like(wanted) else [wanted])]
