"""The kinds of column that a table or calculator can have, and how each is read."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from engine.errors import quoted
from engine.intake.cells import CellError, Dialect, cell_problem, read_date, read_number, read_text
from engine.intake.grids import header_key
from engine.market.ratings import rating_rank
from engine.market.tenors import parse_tenor

_BASIS_POINTS = {"bp": 1.0, "%": 100.0, "decimal": 10_000.0}


@dataclass(frozen=True)
class Number:
    """The unit is "bp", "%" or "decimal"; a cell that spells out another one is converted."""

    unit: str = ""
    least: float = -1e15
    most: float = 1e15
    above_least: bool = False
    below_most: bool = False
    is_whole: bool = False
    is_any_unit: bool = False  # The table's own check deals with a written unit.

    @property
    def bare_units(self) -> tuple[str, ...]:
        """What a number without a written unit can be said to be in."""
        if self.unit:
            return tuple(dict.fromkeys((self.unit, *_BASIS_POINTS)))
        return () if self.is_whole or self.is_any_unit else ("million",)

    def admits(self, value: Any) -> Any:
        return (
            (value > self.least if self.above_least else value >= self.least)
            & (value < self.most if self.below_most else value <= self.most)
            & ((value % 1 == 0) | (not self.is_whole))
        )

    def read(self, cell: object, dialect: Dialect, bare_unit: str = "") -> float:
        value, unit = read_number(cell, dialect.decimal)
        unit = unit or bare_unit
        if unit == "million":
            value *= 1e6
        elif unit and unit != self.unit and not self.is_any_unit:
            if not self.unit:
                raise ValueError(f"carries the unit {unit}, but this column takes a plain number")
            value = float(f"{value * _BASIS_POINTS[unit] / _BASIS_POINTS[self.unit]:.15g}")
        if not self.admits(value):
            raise ValueError(f"is out of range: it must be {self._range()}")
        return value

    def _range(self) -> str:
        low = f"{'above' if self.above_least else 'at least'} {self.least:,.15g}"
        high = f"{'below' if self.below_most else 'at most'} {self.most:,.15g}"
        unit = {"%": "%", "bp": " bp"}.get(self.unit, "")
        return f"{'a whole number, ' if self.is_whole else ''}{low} and {high}{unit}"


@dataclass(frozen=True)
class DateField:
    is_observed: bool = False  # A quote's date, as opposed to a maturity.

    def read(self, cell: object, dialect: Dialect) -> date:
        day = read_date(cell, dialect.date_order)
        if not 1900 <= day.year < 2200:
            raise ValueError("is not between the years 1900 and 2199")
        if self.is_observed and day > date.today() + timedelta(1):  # It may be tomorrow in Asia.
            raise ValueError(f"reads as {day}, which is in the future")
        return day


@dataclass(frozen=True)
class TextField:
    convert: Callable[[str], Any] = str
    hint: str = ""  # What it accepts, if not any text.
    choices: tuple[Any, ...] = ()

    def read(self, cell: object, _dialect: Dialect) -> Any:
        text = read_text(cell)
        if len(text) > 500:
            raise ValueError("is longer than 500 characters")
        return self.convert(text)


@dataclass(frozen=True)
class Yearly(TextField):
    """One number for all years, or one for each, parted by spaces. It is kept as text."""

    each: Number = Number()

    def read(self, cell: object, dialect: Dialect) -> str:
        words = re.sub(r"\s+(?=%|bp)", "", cell).split() if isinstance(cell, str) else [cell]
        values = []
        for word in words:
            try:
                values.append(self.each.read(word, dialect))
            except ValueError as error:
                culprit = f"holds {quoted(word)}, which" if len(words) > 1 else ""
                raise CellError(cell_problem(culprit, error)) from error
        return " ".join(f"{value:.15g}" for value in values)


@dataclass(frozen=True)
class Field:
    name: str
    kind: Number | DateField | TextField
    required: bool = False
    default: Any = None
    synonyms: tuple[str, ...] = ()

    @cached_property
    def header_keys(self) -> list[str]:
        return [header_key(name) for name in (self.name, *self.synonyms)]


def one_of(spellings: Mapping[Any, str]) -> TextField:
    """Each value, with its other spellings separated by commas."""
    known = {
        header_key(spelling): value
        for value, others in spellings.items()
        for spelling in (str(value), *filter(None, others.split(",")))
    }

    def convert(text: str) -> Any:
        text = re.sub(r"^(\d+)[.,]0+$", r"\1", text)  # A whole number saved as 2.0.
        if header_key(text) not in known:
            raise ValueError(f"is not one of: {', '.join(map(str, spellings))}")
        return known[header_key(text)]

    return TextField(convert, ", ".join(map(str, spellings)), tuple(spellings))


def code(pattern: str, description: str) -> TextField:
    def convert(text: str) -> str:
        if not re.fullmatch(pattern, text.upper()):
            raise ValueError(f"is not {description}")
        return text.upper()

    return TextField(convert, description)


def _cds_tenor(text: str) -> str:
    tenor = parse_tenor(text)
    if tenor.days or tenor.months % 3:
        raise ValueError("is not a CDS tenor: those are multiples of three months")
    return str(tenor)


def _rating(text: str) -> str:
    rating_rank(text)
    return text


TEXT = TextField()
FLAG = one_of({True: "yes,y,1,t,wahr,ja", False: "no,n,0,f,falsch,nein"})
CURRENCY = code(r"[A-Z]{3}", "a three-letter currency code")
ISIN = code(r"[A-Z0-9][A-Z0-9._-]{0,39}", "an ISIN or another identifier without spaces")
TENOR = TextField(lambda text: str(parse_tenor(text)), "such as 6M or 5Y")
CDS_TENOR = TextField(_cds_tenor, "such as 6M or 5Y")
RATING = TextField(_rating)
DATE = Field(
    "date",
    DateField(is_observed=True),
    required=True,
    synonyms=("dates", "trade date", "datum", "as of"),
)
SOURCE = Field("source", TEXT, default="")
CONFIRMED = Field("confirmed", FLAG)
ISSUER = Field("issuer", TEXT, required=True, synonyms=("issuer name", "entity", "emittent"))
