"""Tranche quotes and the members of an index."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from db.frames import DATE as DATE_TYPE
from db.schema.tranches import INDEX_MEMBERS, TRANCHE_KEY, TRANCHE_QUOTES
from db.writing import Counts
from engine.errors import InputError
from engine.intake.cells import Dialect, read_text
from engine.intake.column_mappings import Parsed
from engine.intake.fields import (
    CDS_TENOR,
    CURRENCY,
    DATE,
    TEXT,
    DateField,
    Field,
    Number,
    TextField,
    one_of,
)
from engine.intake.tables.base import InputTable, Writer
from engine.market.arrays import days
from engine.market.dates import add_months
from engine.market.tenors import parse_tenor
from engine.models.tranches.pricing import index_maturity
from engine.problems import Code, Problem, Remedy

MEMBER_HEADERS = ("company", "constituent", "member", "reference entity")
_STRIKES = re.compile(
    r"(?<![\d.])(\d+(?:[.,]\d+)?)\s*%?\s*(?:[-–—_/ ]|to)\s*(\d+(?:[.,]\d+)?)(?![\d.])\s*%?"
)
_QUARTERS = re.compile(r"([1-9]\d?) (?:equal )?quarters", re.IGNORECASE)
_LONGEST_DAYS = 31 * 365
_MAX_NAMED = 5


def split_strikes(text: str) -> tuple[float, float, str] | None:
    """From a label such as "3-7% spread": both strikes, and the other words."""
    if len(found := _STRIKES.findall(text)) != 1:
        return None
    attach, detach = (float(number.replace(",", ".")) for number in found[0])
    return (attach, detach, _STRIKES.sub(" ", text)) if attach < detach <= 100 else None


def _strikes(text: str) -> str:
    if not split_strikes(text):
        raise ValueError("is not a pair of rising strikes such as 3-7%")
    return text


@dataclass(frozen=True)
class _Maturity(DateField):
    """A date, or else a tenor or a number of equal quarters, which are left as text."""

    def read(self, cell: object, dialect: Dialect) -> Any:
        if _QUARTERS.fullmatch(text := read_text(cell)):
            return text
        if re.fullmatch(r"[\d.]+ ?[a-zA-Z]+", text):
            return CDS_TENOR.read(text, dialect)
        return super().read(cell, dialect)


def _maturity_day(trade_day: int, term: date | str) -> int:
    if isinstance(term, date):
        return int(days([term])[0])
    if quarters := _QUARTERS.fullmatch(term):
        return add_months(trade_day, 3 * int(quarters[1]), False)
    return index_maturity(trade_day, parse_tenor(term).months)


def _resolve_maturities(parsed: Parsed) -> None:
    quotes = parsed.frame
    terms = quotes["maturity"].where(quotes["maturity"].notna(), quotes["tenor"])
    parsed.reject(terms.isna(), "maturity", "give a maturity or a tenor")
    pairs = list(zip(days(quotes["date"]).tolist(), terms, strict=True))
    valid = {pair for pair, is_bad in zip(pairs, parsed.is_bad, strict=True) if not is_bad}
    known = {pair: _maturity_day(*pair) for pair in valid}
    maturity = np.array([known.get(pair) for pair in pairs], "datetime64[D]")
    quotes["maturity"] = maturity.astype(DATE_TYPE)
    quotes.loc[[bool(_QUARTERS.fullmatch(str(t))) for t in terms], "schedule"] = "equal_quarters"
    is_far = (quotes["maturity"] - quotes["date"]).dt.days > _LONGEST_DAYS
    parsed.reject(is_far, "maturity", "the maturity is more than 30 years away")


def _resolve_strikes(parsed: Parsed) -> None:
    quotes = parsed.frame
    mapping = parsed.mapping
    column = mapping.columns.get("detach_pct")
    strikes = ["attach_pct", "detach_pct"]
    is_small = quotes["detach_pct"].max() <= 1 and quotes["detach_pct"].min() < 0.5
    if column and is_small and not any("%" in str(cell) for cell in column.cells):
        origin = column.origin if isinstance(column.origin, int) else None
        if origin is None or any("pct" in keys[origin] for _, keys in mapping.grid.headers()):
            cause = "no strike is above 1%, so these look like fractions: write 3 for 3%"
            parsed.reject(quotes["detach_pct"].notna(), "detach_pct", cause)
        else:
            quotes[strikes] = (100 * quotes[strikes]).round(10)
            mapping.notes.append("strikes read as fractions: 0.03 is 3%")
    labels = {text: found for text in quotes["tranche"].dropna() if (found := split_strikes(text))}
    for side, name in enumerate(strikes):
        labelled = quotes["tranche"].map({text: found[side] for text, found in labels.items()})
        quotes[name] = quotes[name].fillna(labelled.astype(float))
        parsed.reject(quotes[name].isna(), name, "a value is missing")
    is_empty = quotes["detach_pct"] <= quotes["attach_pct"]
    parsed.reject(is_empty, "detach_pct", "a tranche must detach above its attachment")


def _check_quotes(parsed: Parsed) -> None:
    given = parsed.mapping.columns
    quotes = parsed.frame
    for name, other in (
        ("maturity", "tenor"),
        ("attach_pct", "tranche"),
        ("detach_pct", "tranche"),
    ):
        if name not in given and other not in given:
            cause = f"no column for {name} or {other}"
            problem = Problem(Code.MISSING_COLUMN, cause, parsed.mapping.grid.place)
            raise InputError(problem.advise(Remedy.MAP_COLUMNS))
    _resolve_maturities(parsed)
    _resolve_strikes(parsed)
    upfront = quotes["upfront_pct"].fillna((100 - quotes["price"]).round(10))
    is_running = quotes["running_bp"].notna()
    problem = Problem(Code.MISSING_VALUE, "an upfront needs its running coupon")
    problem = problem.advise(Remedy.GIVE_CONSTANT_SUCH_AS, "running_bp", "100")
    parsed.reject(upfront.notna() & ~is_running, "running_bp", problem)
    quotes["upfront_pct"] = upfront.mask(upfront.isna() & is_running, 0.0)


def _seams(quotes: pd.DataFrame) -> Iterator[tuple[str, Any]]:
    """Each gap and overlap in the capital structures, with its date."""
    key = list(TRANCHE_KEY)
    rows = quotes[key].sort_values(key).to_numpy().tolist()
    for (day, index, _), tranches in groupby(rows, lambda row: row[:3]):
        covered = 0.0
        for *_, attach, detach in tranches:
            if attach > covered:
                yield f"{index} has a gap at {covered:g}–{attach:g}%", day
            elif attach < covered and (attach, detach) != (0, 100):
                yield f"{index} has an overlap at {attach:g}–{min(covered, detach):g}%", day
            covered = covered if (attach, detach) == (0, 100) else max(covered, detach)


def _write_quotes(writer: Writer, frame: pd.DataFrame) -> Counts:
    counts = writer.upsert(TRANCHE_QUOTES, frame)
    touched = frame[["date", "index", "maturity"]].drop_duplicates()
    span = {"first": frame["date"].min(), "last": frame["date"].max()}
    stored = writer.stored(TRANCHE_QUOTES, index=frame["index"].unique(), **span).merge(touched)
    found: dict[str, set[Any]] = {}
    for seam, day in _seams(stored):
        found.setdefault(seam, set()).add(day)
    for seam, when in list(found.items())[:_MAX_NAMED]:
        more = f" and {len(when) - 1:,} more of the days" if len(when) > 1 else ""
        writer.mapping.notes.append(f"{seam} on {min(when):%Y-%m-%d}{more}")
    if len(found) > _MAX_NAMED:
        writer.mapping.notes.append(f"other gaps and overlaps: {len(found) - _MAX_NAMED:,}")
    return counts


def _check_members(parsed: Parsed) -> None:
    members = parsed.frame
    is_unsettled = members["default_date"].notna() & members["recovery_pct"].isna()
    parsed.reject(is_unsettled, "recovery_pct", "a default needs the recovery that was realised")
    column = parsed.mapping.columns.get("recovery_pct")
    recovery = members["recovery_pct"]
    if column and 0 < recovery.max() < 1:
        is_bare = np.array(["%" not in str(cell) for cell in column.cells])
        cause = "every recovery is below 1%, so these look like fractions: write 40 for 40%"
        parsed.reject((recovery > 0) & is_bare, "recovery_pct", cause)


def _write_members(writer: Writer, frame: pd.DataFrame) -> Counts:
    frame = frame.assign(issuer_id=writer.resolver.ids(frame["issuer"], frame))
    counts = writer.upsert(INDEX_MEMBERS, writer.keep_absent_columns(INDEX_MEMBERS, frame))
    stored = writer.stored(INDEX_MEMBERS, index=frame["index"].unique())
    for index, weights in stored.groupby("index")["weight_pct"]:
        note = f"{index} has {len(weights):,} members"
        if weights.notna().all() and abs(weights.sum() - 100) > 0.005:
            note += f", whose weights add up to {weights.sum():g}% and are scaled to 100%"
        writer.mapping.notes.append(note)
    return counts


_INDEX = Field("index", TEXT, required=True, synonyms=("index name",))
TABLES = [
    InputTable(
        "tranche_quotes",
        TRANCHE_QUOTES,
        (
            DATE,
            _INDEX,
            Field("currency", CURRENCY, required=True, synonyms=("ccy",)),
            Field("maturity", _Maturity()),
            Field("tenor", CDS_TENOR),
            Field(
                "index_bp",
                Number("bp", 0, 1e5, above_least=True),
                required=True,
                default=None,
                synonyms=("ref", "ref bp"),
            ),
            Field("attach_pct", Number("%", 0, 100), synonyms=("attach", "attachment")),
            Field("detach_pct", Number("%", 0, 100), synonyms=("detach", "detachment")),
            Field("tranche", TextField(_strikes)),
            Field("upfront_pct", Number("%", -100, 100)),
            Field("price", Number("", 0, 200)),
            Field("running_bp", Number("bp", 0, 1e5), synonyms=("spread bp", "coupon bp")),
            Field("schedule", one_of({"imm": "", "equal_quarters": ""}), default="imm"),
        ),
        key=tuple(TRANCHE_KEY),
        quotes=("running_bp", "upfront_pct", "price"),
        check=_check_quotes,
        write=_write_quotes,
    ),
    InputTable(
        "index_members",
        INDEX_MEMBERS,
        (
            _INDEX,
            Field(
                "issuer", TEXT, required=True, synonyms=("issuer name", "entity", *MEMBER_HEADERS)
            ),
            Field("weight_pct", Number("%", 0, 100, above_least=True), synonyms=("weight", "wgt")),
            Field("default_date", DateField()),
            Field("recovery_pct", Number("%", 0, 100, below_most=True), synonyms=("recovery",)),
        ),
        key=("index", "issuer"),
        check=_check_members,
        write=_write_members,
    ),
]
