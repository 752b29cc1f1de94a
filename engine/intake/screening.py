"""The checks that an import makes against the store, and what it says about them."""

from collections.abc import Iterable
from datetime import timedelta

import numpy as np
import pandas as pd

from db.frames import each_row
from db.schema.base import Versioned
from db.schema.market import CURVES, QUOTE_SOURCES, SERIES
from engine.errors import InputError, listed, quoted
from engine.intake.hold_reasons import HOLD_REASONS
from engine.intake.holding import SCALES, Judged, judge
from engine.intake.tables.base import Writer
from engine.market.arrays import days
from engine.market.curve_ages import oldest_fresh_day
from engine.market.isins import has_wrong_check_digit
from engine.market.tenors import parse_tenor
from engine.problems import Code, Problem, Remedy

_MAX_NAMED = 10
_LATELY = timedelta(14)


def note_rows(writer: Writer, heading: str, rows: pd.DataFrame, causes: Iterable[str]) -> None:
    """Names the first few rows, each with its cause."""
    if len(rows):
        places = (writer.mapping.grid.at(row - 1) for row in rows["source_row"][:_MAX_NAMED])
        lines = [f"{place}: {cause}." for place, cause in zip(places, causes, strict=False)]
        writer.mapping.notes.append(f"{heading}:\n{listed(lines, len(rows))}")


def note_held(writer: Writer, frame: pd.DataFrame, names: list[str]) -> None:
    held = frame[frame["held"].notna()]
    causes = (
        f"{' '.join(filter(None, (getattr(row, name) for name in names)))} "
        f"has {HOLD_REASONS[row.held]}"
        for row in each_row(held.head(_MAX_NAMED))
    )
    heading = "stored, but held until confirmed or corrected under Doubtful quotes on the Data page"
    note_rows(writer, heading, held, causes)


def refuse_column(writer: Writer, name: str, example: float, likely: str, own: str) -> None:
    cause = f"every {name} looks to be in another unit, such as {example:g}"
    problem = Problem(Code.DOUBTFUL_UNIT, cause, writer.mapping.grid.place)
    raise InputError(problem.advise(Remedy.GIVE_OR_CONFIRM_UNIT, name, likely, otherwise=own))


def _refuse_wrong_columns(
    writer: Writer, table: Versioned, frame: pd.DataFrame, judged: Judged
) -> None:
    for name, found in judged.by_column.items():
        values = frame[name].to_numpy()
        is_given = ~np.isnan(values) & (values != 0)
        is_wrong = found[is_given] == SCALES[table][name].unit_reason
        if len(is_wrong) > 1 and is_wrong.all():
            typical = float(np.median(values[is_given]))
            if name.endswith("_bp"):
                likely = "decimal" if abs(typical) < 0.1 else "%"
                own = "bp"
            else:
                likely = "decimal" if abs(typical) < 2 else "bp"
                own = "%"
            refuse_column(writer, name, values[is_given][0], likely, own)


def _note_weekends(writer: Writer, frame: pd.DataFrame) -> None:
    rows = frame[frame["date"].dt.day_of_week >= 5]
    causes = (f"{day:%Y-%m-%d} is a {day:%A}" for day in rows["date"])
    note_rows(writer, "dated on a weekend", rows, causes)


def note_check_digits(writer: Writer, frame: pd.DataFrame) -> None:
    rows = frame[["isin", "source_row"]].drop_duplicates("isin")
    rows = rows[np.array([has_wrong_check_digit(isin) for isin in rows["isin"]], bool)]
    causes = (f"the check digit of {isin} is wrong" for isin in rows["isin"])
    note_rows(writer, "perhaps mistyped", rows, causes)


def screen(writer: Writer, table: Versioned, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows with `held` and `confirmed`. A whole column in the wrong unit is refused."""
    judged = judge(writer.connection, writer.revision, table, frame, writer.mapping.vouched)
    if table is not SERIES:  # Its unit belongs to each series, not to the column.
        _refuse_wrong_columns(writer, table, frame, judged)
    frame = frame.assign(held=judged.held, confirmed=judged.confirmed)
    names = ["issuer" if name == "issuer_id" else name for name in table.key[1:3]]
    note_held(writer, frame, [*names, "tenor"] if table is CURVES else names)
    _note_weekends(writer, frame)
    return frame


def register_sources(writer: Writer, table: Versioned, frame: pd.DataFrame) -> None:
    """Call it before the rows are stored."""
    known = writer.stored(QUOTE_SOURCES)
    named = set(frame["source"].unique())
    if new := sorted(named - set(known["source"]) - {""}):
        positions = len(known) + np.arange(len(new))
        writer.upsert(QUOTE_SOURCES, pd.DataFrame({"source": new, "position": positions}))
    if not new and known.empty:
        return
    key = [name for name in table.key if name != "source"]
    span = {"first": frame["date"].min(), "last": frame["date"].max()}
    stored = writer.stored(table, columns=table.key, **span)
    both = pd.concat([stored, frame[list(table.key)]]).drop_duplicates()
    beside = both[both.duplicated(key, keep=False)].merge(frame[key].drop_duplicates())
    if len(beside):
        sources = (quoted(name) if name else "no name" for name in sorted(set(beside["source"])))
        writer.mapping.notes.append(
            f"{len(beside.drop_duplicates(key)):,} of the quotes have several sources "
            f"({', '.join(sources)}). All are kept, and the setting source_order says which is "
            "priced; by default it is the unnamed one, and then the one that was imported first"
        )


def note_lost_tenors(writer: Writer, frame: pd.DataFrame) -> None:
    """Call it once the rows are stored. Only each curve's last day in the file is compared."""
    head = ["currency", "kind", "name"]
    for currency, kind, name, last in frame.groupby(head)["date"].max().reset_index().to_numpy():
        where = {"currency": currency, "kind": kind, "name": name}
        points = writer.stored(CURVES, first=last - _LATELY, last=last, **where)
        oldest = oldest_fresh_day(days([last]), currency)
        points = points[points["held"].isna() & (days(points["date"]) >= oldest)]
        if lost := set(points["tenor"]) - set(points.loc[points["date"] == last, "tenor"]):
            tenors = ", ".join(sorted(lost, key=lambda tenor: parse_tenor(tenor).years))
            label = " ".join(filter(None, (currency, kind, name)))
            writer.mapping.notes.append(
                f"the {label} curve of {last:%Y-%m-%d} has lost the tenors {tenors}: bonds that "
                "need them are priced on the last curve that had them, and are not judged"
            )
