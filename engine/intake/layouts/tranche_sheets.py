"""Wide tranche sheets: a row for each day and maturity, and columns headed by strikes."""

import re
from contextlib import suppress

import numpy as np

from engine.errors import InputError, quoted
from engine.intake.cells import find_decimal_mark, read_number
from engine.intake.column_mappings import Column, ColumnMapping, Indices, Options, has_value
from engine.intake.grids import Cells, Grid, header_key
from engine.intake.layouts.headers import Header
from engine.intake.layouts.native import check_shape
from engine.intake.tables.tranches import split_strikes

_LAYOUT = "wide tranche sheet"
_FORMS = {
    "other": r"\b(delta|corr\w*|bid|ask|offer|chg|change|y|yrs?|years?)\b",
    "upfront_pct": r"\b(up ?front|uf|points?|pts)\b",
    "price": r"\b(price|px)\b",
    "coupon": r"\b(coupon|cpn|running)\b",
    "spread": r"\b(spread|bps?)\b",
}
_SHARED = {
    "date": ("date", "dates", "trade date", "datum", "as of"),
    "index": ("index name",),
    "currency": ("currency", "ccy"),
    "maturity": ("maturity",),
    "tenor": ("tenor",),
    "index_bp": ("index bp", "index mid", "index spread", "index level", "index last", "ref"),
    "running_bp": ("running bp", "coupon bp", "coupon"),
}
_STANDARD_COUPONS = {25.0, 100.0, 300.0, 500.0}
Forms = dict[str, int]


def numbers_in(cells: Cells) -> list[tuple[float, str]]:
    """Those that can be read, with their units; the rest are reported when they are parsed."""
    decimal = find_decimal_mark(cells) or "."
    found = []
    for cell in dict.fromkeys(cells.tolist()):
        with suppress(ValueError):
            found.append(read_number(cell, decimal))
    return found


def _tranches(grid: Grid, row: int) -> dict[tuple[float, float], Forms]:
    found: dict[tuple[float, float], Forms] = {}
    for column, text in enumerate(grid.texts(row)):
        if strikes := split_strikes(text):
            words = strikes[2].casefold().replace("_", " ")
            form = next((name for name, rule in _FORMS.items() if re.search(rule, words)), "bare")
            if (
                form != "other"
                and found.setdefault(strikes[:2], {}).setdefault(form, column) < column
            ):
                raise InputError(
                    f"{grid.at(row, column)}: {quoted(text)} repeats an earlier column."
                )
    return found


def _settle_forms(grid: Grid, rows: Indices, attach: float, forms: Forms) -> Forms:
    """What a heading leaves open: the unit of a bare one, and a coupon that is called a spread."""
    forms = dict(forms)
    if (bare := forms.pop("bare", None)) is not None:
        units = {unit for _, unit in numbers_in(grid.cells[rows, bare])}
        is_upfront = "%" in units or (attach == 0 and "bp" not in units)
        forms.setdefault("upfront_pct" if is_upfront else "spread", bare)
    if not {"upfront_pct", "price"} & forms.keys():
        return {"spread": forms.get("spread", forms.get("coupon", -1))}
    if "spread" in forms and "coupon" not in forms:
        spreads = {value for value, _ in numbers_in(grid.cells[rows, forms["spread"]])}
        if spreads and spreads <= _STANDARD_COUPONS:
            forms["coupon"] = forms.pop("spread")
    return forms


def _shared(grid: Grid, header: Header) -> dict[str, int | None]:
    shared = {name: header.find(*headers) for name, headers in _SHARED.items()}
    if (either := header.find("index")) is not None:
        is_level = numbers_in(grid.cells[grid.body(header.row), either]) and not shared["index_bp"]
        shared["index_bp" if is_level else "index"] = either
    return shared


def _read(grid: Grid, options: Options) -> list[ColumnMapping]:
    levels = {"index", *map(header_key, _SHARED["index_bp"])}
    is_asked = options.table == "tranche_quotes" or "index_bp" in options.constants
    for header in map(Header._make, grid.headers()):
        if {"tranche", "detach", "detachpct"} & set(header.keys):  # A long sheet.
            return []
        is_headed = levels & set(header.keys) or (is_asked and sum(map(bool, header.keys)) > 1)
        if is_headed and (tranches := _tranches(grid, header.row)):
            break
    else:
        return []
    rows = grid.body(header.row)
    shared = _shared(grid, header)
    whole = tranches.pop((0, 100), {})
    if shared["index_bp"] is None:
        shared["index_bp"] = whole.get("spread", whole.get("bare"))
    coupon = shared.pop("running_bp")
    set_coupon = options.constants.get("running_bp")

    # For each tranche and row, the grid column of every part of its quote; -1 is none.
    parts: dict[str, list[Indices]] = {"upfront_pct": [], "price": [], "running_bp": []}
    kept = []
    strikes = []
    notes = []
    cells = np.column_stack([grid.cells, np.full(len(grid.cells), "", object)])
    for (attach, detach), named in tranches.items():
        forms = _settle_forms(grid, rows, attach, named)
        kind = "upfront_pct" if "upfront_pct" in forms else "price"
        own_coupon = forms.get("coupon", -1 if coupon is None or set_coupon else coupon)
        is_upfront = has_value(cells[rows, forms.get(kind, -1)])
        if kind in forms and "spread" in forms and own_coupon < 0 and not set_coupon:
            is_upfront[:] = False
            notes.append(
                f"{attach:g}–{detach:g}% taken as a spread, since its upfront has no coupon"
            )
        elif "bare" in named:
            notes.append(f"{attach:g}–{detach:g}% read as {'% upfront' if kind in forms else 'bp'}")
        is_quoted = is_upfront | has_value(cells[rows, forms.get("spread", -1)])
        is_upfront = is_upfront[is_quoted]
        for name in ("upfront_pct", "price"):
            parts[name].append(np.where(is_upfront & (name == kind), forms.get(kind, -1), -1))
        parts["running_bp"].append(np.where(is_upfront, own_coupon, forms.get("spread", -1)))
        kept.append(rows[is_quoted])
        strikes += [(attach, detach)] * int(is_quoted.sum())
    if not strikes:
        return []

    mapping = ColumnMapping(
        "tranche_quotes", _LAYOUT, grid, np.concatenate(kept), settled=("running_bp",)
    )
    check_shape(mapping.take(**shared), header.row)
    mapping.fill(**dict(zip(("attach_pct", "detach_pct"), zip(*strikes, strict=True), strict=True)))
    origins = {name: np.concatenate(columns) for name, columns in parts.items()}
    quote_origin = np.max(list(origins.values()), axis=0)
    for name, origin in origins.items():
        values = cells[mapping.rows, origin]
        if name == "running_bp" and set_coupon:
            values[origin < 0] = set_coupon
        mapping.columns[name] = Column(values, np.where(origin < 0, quote_origin, origin))
    used = {*shared.values(), *np.concatenate(list(origins.values())).tolist()}
    if ignored := [
        t for column, t in enumerate(grid.texts(header.row)) if t and column not in used
    ]:
        notes.append(f"columns not used: {', '.join(map(quoted, ignored))}")
    if blanks := len(rows) * len(tranches) - len(strikes):
        notes.append(f"no value for {blanks:,} of the quotes")
    mapping.notes += notes
    return [mapping]


LAYOUTS = [_read]
