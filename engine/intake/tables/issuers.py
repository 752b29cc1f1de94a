"""Issuers and their dated ratings."""

import pandas as pd

from db.schema.market import BONDS, ISSUERS, RATINGS
from db.writing import Counts
from engine.errors import InputError
from engine.intake.fields import DATE, ISSUER, RATING, TEXT, Field, code
from engine.intake.tables.base import InputTable, Writer


def _write_issuers(writer: Writer, frame: pd.DataFrame) -> Counts:
    absent = [name for name in ISSUERS.values if name not in writer.mapping.columns]
    try:
        incidental = writer.mapping.is_incidental
        return writer.resolver.describe(frame.drop(columns=absent), incidental=incidental)
    except ValueError as error:
        row, cause = error.args
        raise InputError(f"{writer.mapping.grid.at(row - 1)}: {cause}.") from error


def _write_ratings(writer: Writer, frame: pd.DataFrame) -> Counts:
    isin = frame["subject"].str.upper()
    is_bond = isin.isin(writer.stored(BONDS)["isin"]) | isin.str.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}\d")
    issuers = frame[~is_bond]
    ids = writer.resolver.ids(issuers["subject"], issuers).reindex(frame.index, fill_value=0)
    rows = frame.assign(issuer=frame["subject"], issuer_id=ids, isin=isin.where(is_bond, ""))
    return writer.upsert(RATINGS, rows)


TABLES = [
    InputTable(
        "issuers",
        ISSUERS,
        (
            ISSUER,
            Field("country", TEXT),
            Field("sector", TEXT),
            Field("rating", RATING),
            Field("aliases", TEXT, synonyms=("alias",)),
            Field("lei", code(r"[A-Z0-9]{20}", "an LEI of 20 letters and digits")),
            Field("red", code(r"[A-Z0-9]{6,9}", "a RED code"), synonyms=("red code",)),
        ),
        key=("issuer",),
        order=0,
        write=_write_issuers,
    ),
    InputTable(
        "ratings",
        RATINGS,
        (
            DATE,
            Field("subject", TEXT, required=True),
            Field("rating", RATING, required=True),
            Field("agency", TEXT, default=""),
        ),
        key=("date", "subject", "agency"),
        write=_write_ratings,
    ),
]
