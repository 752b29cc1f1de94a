"""The Bundesbank's Svensson parameters, and the zero rates that they stand for."""

import numpy as np
import pandas as pd

from db.schema.market import CURVES
from db.schema.public import CURVE_PARAMETERS
from db.writing import Counts
from engine.errors import InputError
from engine.intake.column_mappings import Parsed
from engine.intake.fields import CURRENCY, DATE, TEXT, Field, Number
from engine.intake.tables.base import InputTable, Writer
from engine.market.nelson_siegel import Svensson

PARAMETERS = ("B0", "B1", "B2", "T1", "B3", "T2")  # In the order of Svensson's fields.
_MONTHS = {
    "government": (6, *range(12, 121, 12), 144, 180, 240, 300, 360),
    "covered": (*range(12, 121, 12), 144, 180),  # Few Pfandbriefe run for longer.
}
_HEAD = ["date", "currency", "kind", "name"]


def _check(parsed: Parsed) -> None:
    rows = parsed.frame
    is_wrong = rows["parameter"].isin(["T1", "T2"]) & (rows["value"] <= 0)
    parsed.reject(is_wrong, "value", "a decay time must be above zero")


def _zero_rates(days: pd.DataFrame, kind: str) -> pd.DataFrame:
    months = np.array(_MONTHS[kind])
    curve = Svensson._make(days[[name]].to_numpy() for name in PARAMETERS)
    tenors = [f"{m}M" if m % 12 else f"{m // 12}Y" for m in months]
    return days.loc[days.index.repeat(len(months))].assign(
        tenor=tenors * len(days), rate_pct=curve.at(months / 12).round(8).ravel()
    )


def _write(writer: Writer, frame: pd.DataFrame) -> Counts:
    counts = writer.upsert(CURVE_PARAMETERS, frame)
    if not counts.added + counts.changed:
        return counts
    stored = writer.stored(CURVE_PARAMETERS, first=frame["date"].min(), last=frame["date"].max())
    wide = stored.pivot(index=_HEAD, columns="parameter", values="value")
    days = frame.drop_duplicates(_HEAD)[[*_HEAD, "source_id", "source_row"]].merge(
        wide.reindex(columns=list(PARAMETERS)).dropna().reset_index(), on=_HEAD
    )
    for kind, own in days.groupby("kind"):
        points = _zero_rates(own, str(kind))
        if len(absurd := points[~points["rate_pct"].between(-20, 200)]):
            first = absurd.iloc[0]
            raise InputError(
                f"{writer.mapping.grid.at(first['source_row'] - 1)}: this day's parameters give a "
                f"{first['tenor']} rate of {first['rate_pct']:,.1f}%."
            )
        # Read as annually compounded, they reproduce the Bundesbank's own par yields.
        writer.upsert(CURVES, points.assign(basis="zero_annual"))
    writer.mapping.notes.append(
        f"days with all six parameters, and so a curve: {len(days):,}"
        if len(days)
        else "a day gets its curve once all six of its parameters are in"
    )
    return counts


TABLES = [
    InputTable(
        "curve_parameters",
        CURVE_PARAMETERS,
        (
            DATE,
            Field("currency", CURRENCY, required=True),
            *(Field(name, TEXT, required=True) for name in ("kind", "name", "parameter")),
            Field("value", Number("", -1e4, 1e4)),
        ),
        key=CURVE_PARAMETERS.key,
        quotes=("value",),
        blank_is_gap=True,
        is_native=False,
        check=_check,
        write=_write,
    )
]
