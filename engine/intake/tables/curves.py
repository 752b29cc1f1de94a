"""Interest-rate curves, as points or as prices of a vendor's symbols."""

import pandas as pd

from db.schema.market import CURVE_SYMBOLS, CURVES
from db.writing import Counts
from engine.errors import InputError, quoted
from engine.intake.fields import CONFIRMED, CURRENCY, DATE, TENOR, TEXT, Field, Number, one_of
from engine.intake.screening import note_lost_tenors, screen
from engine.intake.tables.base import InputTable, Writer
from engine.intake.tables.bonds import DAY_COUNT, FREQUENCY

_CURRENCY = Field("currency", CURRENCY, required=True, synonyms=("ccy",))
_NAME = Field("name", TEXT, default="")
_TENOR = Field("tenor", TENOR, required=True)
_RATE = Field("rate_pct", Number("%", -20, 200))
_SYMBOL = Field("symbol", TEXT, required=True)
_KIND = one_of({"swap": "ois", "government": "govt,treasury", "covered": "pfandbrief"})
_BASIS = one_of({"zero_continuous": "", "zero_annual": "", "par": ""})


def _write(writer: Writer, frame: pd.DataFrame) -> Counts:
    counts = writer.upsert(CURVES, screen(writer, CURVES, frame))
    note_lost_tenors(writer, frame)
    return counts


def _write_symbol_rates(writer: Writer, frame: pd.DataFrame) -> Counts:
    points = frame.merge(writer.stored(CURVE_SYMBOLS), on="symbol", how="left")
    if len(unknown := points[points["tenor"].isna()]):
        first = unknown.iloc[0]
        raise InputError(
            f"{writer.mapping.grid.at(first['source_row'] - 1)} (figi): {quoted(first['symbol'])} "
            "is not a known swap. Import the symbology file with or before these prices."
        )
    return _write(writer, points.assign(kind="swap", basis="par"))


TABLES = [
    InputTable(
        "curves",
        CURVES,
        (
            DATE,
            _CURRENCY,
            Field("kind", _KIND, required=True),
            _NAME,
            _TENOR,
            _RATE,
            Field("basis", _BASIS, required=True),
            Field("frequency", FREQUENCY),
            Field("day_count", DAY_COUNT),
            CONFIRMED,
        ),
        key=("date", "currency", "kind", "name", "tenor"),
        quotes=("rate_pct",),
        write=_write,
    ),
    InputTable(
        "curve_symbols",
        CURVE_SYMBOLS,
        (_SYMBOL, _CURRENCY, _NAME, _TENOR, Field("day_count", DAY_COUNT)),
        key=("symbol",),
        order=10,
        is_native=False,
    ),
    InputTable(
        "symbol_rates",
        CURVES,
        (DATE, _SYMBOL, _RATE),
        key=("date", "symbol"),
        quotes=("rate_pct",),
        blank_is_gap=True,
        is_native=False,
        write=_write_symbol_rates,
    ),
]
