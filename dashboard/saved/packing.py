"""A panel's data as JSON, exactly and with its types. Every later version must read this."""

import json
from collections.abc import Callable
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

_READERS: dict[str, Callable[[Any], Any]] = {
    "time": pd.Timestamp,
    "date": date.fromisoformat,
    "span": pd.Timedelta,
    "missing": lambda _: pd.NA,
    "tuple": lambda cells: tuple(map(_read_cell, cells)),
    "list": lambda cells: list(map(_read_cell, cells)),
    "array": lambda array: np.array(array["cells"], array["type"]),
    "dict": lambda pairs: dict(map(_read_cell, pairs)),
}


def _cell(value: Any) -> Any:
    match value:
        case None | bool() | int() | float() | str():
            return value
        case datetime() | np.datetime64():
            return {"time": str(value)}
        case date():
            return {"date": value.isoformat()}
        case pd.Timedelta():
            return {"span": value.isoformat()}
        case np.generic():
            return value.item()
        case np.ndarray():
            cells = value if value.dtype.kind in "biuf" else value.astype(str)
            return {"array": {"type": str(value.dtype), "cells": cells.tolist()}}
        case tuple() | list():
            return {"tuple" if isinstance(value, tuple) else "list": list(map(_cell, value))}
        case dict():
            return {"dict": list(map(_cell, value.items()))}
    if value is pd.NA:
        return {"missing": None}
    raise TypeError(f"A panel's data cannot hold a {type(value).__name__}.")


def _read_cell(cell: Any) -> Any:
    if not isinstance(cell, dict):
        return cell
    [(kind, value)] = cell.items()
    return _READERS[kind](value)


def _column(values: "pd.Series[Any] | pd.Index[Any]") -> dict[str, Any]:
    column: dict[str, Any] = {"type": str(values.dtype), "cells": list(map(_cell, values.tolist()))}
    if isinstance(values.dtype, pd.CategoricalDtype):
        column["categories"] = _column(values.dtype.categories)
    return column | {"name": _cell(values.name)}


def _read_column(column: dict[str, Any]) -> "pd.Series[Any]":
    kind = column["type"]
    if "categories" in column:
        kind = pd.CategoricalDtype(_read_column(column["categories"]))
    cells = list(map(_read_cell, column["cells"]))
    values: pd.Series[Any] = pd.Series(cells, dtype=kind, name=_read_cell(column["name"]))
    return values


def _labels(index: "pd.Index[Any]") -> list[dict[str, Any]]:
    return [_column(index.get_level_values(level)) for level in range(index.nlevels)]


def _read_labels(levels: list[dict[str, Any]]) -> "pd.Index[Any]":
    read = list(map(_read_column, levels))
    return pd.MultiIndex.from_arrays(read) if read[1:] else pd.Index(read[0], dtype=read[0].dtype)


def pack(frame: pd.DataFrame) -> str:
    parts = {
        "format": 1,
        "index": _labels(frame.index),
        "headers": _labels(frame.columns),
        "columns": [_column(values) for _, values in frame.items()],
        "attrs": _cell(frame.attrs),
    }
    return json.dumps(parts, separators=(",", ":"))  # Unlike orjson, it keeps NaN and infinity.


def unpack(text: str) -> pd.DataFrame:
    parts = json.loads(text)
    index = _read_labels(parts["index"])
    columns = dict(enumerate(map(_read_column, parts["columns"])))
    frame = pd.DataFrame(columns, pd.RangeIndex(len(index)))
    frame = frame.set_axis(index).set_axis(_read_labels(parts["headers"]), axis="columns")
    frame.attrs = _read_cell(parts["attrs"])
    return frame
