"""Sortable, filterable tables. The browser keeps their sorting, filters and columns in the URL."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import dash_ag_grid
import numpy as np
import pandas as pd
from dash import html

from engine.analytics.statuses import FAILURES, MEANINGS
from engine.market.arrays import Floats

_ROW_HEIGHT = 28
_HEADER_HEIGHT = 32
_SPARK_LEVELS = 26
_NUMERIC = ("number", "change", "p")


@dataclass(frozen=True)
class Column:
    field: str
    label: str
    kind: Literal["text", "number", "change", "p", "date", "spark", "status"] = "text"
    digits: int = 1
    width: int = 0  # The least; spare room is shared in proportion.
    link: str = ""  # The column that holds each cell's address.
    hint: str = ""
    is_new: bool = False  # Views that were pinned before it was added lack it.


@np.errstate(invalid="ignore")
def sparklines(values: Floats) -> list[str]:
    """For each row, a letter for each point, from a (lowest) to z, or a space for a gap."""
    low = np.fmin.reduce(values, axis=1, keepdims=True, initial=np.nan)
    span = np.fmax.reduce(values, axis=1, keepdims=True, initial=np.nan) - low
    share = np.where(span > 0, (values - low) / span, values * 0 + 0.5)
    codes = np.nan_to_num(ord("a") + np.round(share * (_SPARK_LEVELS - 1)), nan=ord(" "))
    lines = [row.tobytes().decode() for row in codes.astype(np.uint8)]
    return [line if line.strip() else "" for line in lines]


def sparkline(values: Floats) -> str:
    return sparklines(np.asarray(values, float)[None])[0]


def _definition(column: Column, before: Column) -> dict[str, Any]:
    is_number = column.kind in _NUMERIC
    width = column.width or max(7 * len(column.label) + 44, 100 if column.kind == "date" else 76)
    definition: dict[str, Any] = {
        "field": column.field,
        "headerName": column.label,
        "headerTooltip": column.hint or None,
        "minWidth": width,
        "flex": width,
        "cellRenderer": "Cell",
        "cellRendererParams": {"kind": column.kind, "digits": column.digits, "link": column.link},
        "filter": "agNumberColumnFilter" if is_number else "agTextColumnFilter",
    }
    if is_number:
        definition |= {
            "type": "rightAligned",
            "comparator": {"function": "blanksLast"},
            "sortingOrder": ["desc", "asc", None],
        }
    elif before.kind in _NUMERIC:
        definition |= {"cellClass": "after-number", "headerClass": "after-number"}
    if column.kind == "spark":
        definition |= {"sortable": False, "filter": False}
    if column.kind == "status":
        definition["cellRendererParams"] |= {"meanings": MEANINGS, "failures": list(FAILURES)}
    return definition


def _cells(values: "pd.Series[Any]", column: Column | None) -> list[Any]:
    cells: Any
    if values.dtype.kind == "M":
        cells = np.datetime_as_string(values.to_numpy(), "D")
    elif column and column.kind in _NUMERIC:
        # Cut, not rounded: the browser rounds, and 71.3849 must not reach it as 71.385.
        scale = 10.0 ** (column.digits + 2)
        numbers = values.to_numpy(float, na_value=np.nan)
        cells = np.trunc((scale * numbers).round(3)) / scale + 0.0
    else:
        cells = values.to_numpy(object)
    blanks = pd.isna(values.array).tolist()
    return [None if blank else one for one, blank in zip(cells.tolist(), blanks, strict=True)]


def grid(
    key: str,
    rows: pd.DataFrame,
    columns: Sequence[Column],
    *,
    visible_rows: int = 16,
    pick: str = "",
) -> html.Div:
    """`pick` names a column: rows then have tick boxes, and a link can take the ticked values.

    A row with a reason under `left_out` is greyed.
    """
    columns = [column for column in columns if column.field in rows or not column.is_new]
    by_field = {column.field: column for column in columns}
    unseen = {pick, "left_out" if "left_out" in rows else "", *(one.link for one in columns)}
    fields = [*by_field, *filter(None, unseen - set(by_field))]
    cells = zip(*(_cells(rows[field], by_field.get(field)) for field in fields), strict=True)
    options: dict[str, Any] = {
        "rowHeight": _ROW_HEIGHT,
        "headerHeight": _HEADER_HEIGHT,
        "animateRows": False,
        "maintainColumnOrder": True,
        "enableCellTextSelection": True,
        "tooltipShowDelay": 300,
        "context": {"key": key, "pick": pick},
    }
    if pick:
        options["rowSelection"] = {"mode": "multiRow", "headerCheckbox": False}
        options["selectionColumnDef"] = {"width": 32, "maxWidth": 32}
    table = dash_ag_grid.AgGrid(
        id={"grid": key},
        rowData=[dict(zip(fields, row, strict=True)) for row in cells],
        columnDefs=list(map(_definition, columns, [columns[0], *columns])),
        defaultColDef={"cellDataType": False},
        dashGridOptions=options,
        eventListeners={
            "sortChanged": ["rememberGrid(params)"],
            "filterChanged": ["rememberGrid(params)"],
            "dragStopped": ["rememberColumns(params)"],
            "cellKeyDown": ["followLink(params)"],
        },
        style={"height": _HEADER_HEIGHT + _ROW_HEIGHT * max(min(len(rows), visible_rows), 2) + 18},
    )
    return html.Div(table, className="grid")
