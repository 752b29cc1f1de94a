"""Headline figures, and lists of facts."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from dash import html

from dashboard.view import View


class Figure(NamedTuple):
    label: str
    value: str
    note: str = ""
    href: str = ""


def figure_table(figures: Iterable[Figure]) -> pd.DataFrame:
    return pd.DataFrame(figures, columns=["figure", "value", "note", "_href"])


def draw_figures(figures: pd.DataFrame, _view: View[Any]) -> html.Div:
    def card(label: str, value: str, note: str, href: str) -> Any:
        parts = [html.Span(label), html.Strong(value), html.Span(note, title=note)]
        return (
            html.A(parts, href=href, className="figure")
            if href
            else html.Div(parts, className="figure")
        )

    return html.Div([card(*row) for row in figures.to_numpy()], className="figures")


def draw_facts(facts: pd.DataFrame, _view: View[Any]) -> html.Dl:
    """From a table with the columns item and value."""
    pairs = facts[["item", "value"]].to_numpy()
    return html.Dl(
        [part for item, value in pairs for part in (html.Dt(item), html.Dd(value))],
        className="facts",
    )


def number(value: float, digits: int = 1, unit: str = "", *, signed: bool = False) -> str:
    if pd.isna(value):
        return "–"
    rounded = round(value, digits) + 0.0  # No minus sign on a zero.
    return f"{rounded:{'+' if signed and rounded else ''},.{digits}f}{unit}".replace("-", "−")


def to_digits(value: float, digits: int) -> str:
    """To so many significant digits, with an exponent only where zeros would be hard to count."""
    if value and not 1e-7 <= abs(value) < 1e15:
        return f"{value:.{digits}g}".replace("-", "−")
    places = digits - 1 - int(np.floor(np.log10(abs(value) or 1)))
    text = number(value, max(places, 0))
    return text.rstrip("0").rstrip(".") if "." in text else text
