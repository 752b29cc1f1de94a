"""Datastream time-series requests of CDS premia: a Name row, a Code row, then dates."""

import re
from collections import Counter, defaultdict

import numpy as np

from engine.errors import InputError, quoted
from engine.intake.cells import is_blank
from engine.intake.column_mappings import ColumnMapping, Options, melt
from engine.intake.grids import Grid

_LAYOUT = "Datastream CDS"
_NAME = re.compile(
    r"(?P<issuer>.+) (?P<seniority>SNR|SEN|SUB) (?:(?P<clause>(?:XR|MM|MR|CR)(?:14)?) )?"
    r"(?P<tenor>\d+[MY])R? (?P<currency>\S+) - CDS PREM\. ?(?P<side>MID|BID|ASK)",
    re.IGNORECASE,
)
_CURRENCIES = {"$": "USD", "U$": "USD", "E": "EUR", "€": "EUR", "£": "GBP", "Y": "JPY"}


def _read(grid: Grid, _options: Options) -> list[ColumnMapping]:
    found = (row for row, _ in grid.headers() if any(map(_NAME.fullmatch, grid.texts(row))))
    if (top := next(found, None)) is None:
        return []
    names = grid.texts(top)
    dates = next(column for column, text in enumerate(names) if _NAME.fullmatch(text)) - 1
    dates = next((c for c, text in enumerate(names) if text.lower() == "name"), max(dates, 0))
    last = top
    codes = [""] * len(names)
    unseen = {"code", "currency", ""}  # The row without a label has the tenors in years.
    while last + 1 < len(grid.cells) and (label := grid.texts(last + 1)[dates].lower()) in unseen:
        last += 1
        if any(grid.texts(last)):
            unseen.remove(label)
        if label == "code":
            codes = grid.texts(last)

    # Names are abbreviated differently from tenor to tenor, but a code's first three signs are not.
    entities: dict[str, dict[int, dict[str, str]]] = defaultdict(dict)
    notes = []
    for column, text in enumerate(names):
        match = _NAME.fullmatch(text)
        if match and match["side"].upper() == "MID":
            said = match.groupdict("")
            said["currency"] = _CURRENCIES.get(said["currency"].upper(), said["currency"])
            del said["side"]
            entities[codes[column][:3].upper() or said["issuer"]][column] = said
        elif column != dates and not is_blank(text):
            notes.append(f"column not used, as it is no CDS mid premium: {quoted(text)}")
    if not entities:
        raise InputError(f"{grid.at(top)}: no column holds CDS mid premia.")

    spellings = [
        Counter(said["issuer"] for said in series.values()) for series in entities.values()
    ]
    for series, spelled in zip(entities.values(), spellings, strict=True):
        _unify(list(series.values()), spelled.most_common(1)[0][0])
    issuers = ColumnMapping(
        "issuers", _LAYOUT, grid, np.full(len(entities), top), is_incidental=True
    ).fill(
        issuer=[spelled.most_common(1)[0][0] for spelled in spellings],
        aliases=[";".join(spelled) for spelled in spellings],
    )
    headings = {column: said for series in entities.values() for column, said in series.items()}
    quotes = melt(
        "cds_quotes",
        layout=_LAYOUT,
        grid=grid,
        rows=grid.body(top, last),
        name="spread_bp",
        headings=headings,
    )
    quotes.notes += notes
    return [issuers, quotes.take(date=dates)]


def _unify(series: list[dict[str, str]], issuer: str) -> None:
    """One name, and one clause where only some tenors spell out its 2014 form."""
    contracts = {(said["clause"].upper(), said["tenor"]) for said in series}
    for said in series:
        said["issuer"] = issuer
        revised = f"{said['clause'].upper()}14"
        tenors = {tenor for clause, tenor in contracts if clause == revised}
        if tenors and not any((said["clause"].upper(), tenor) in contracts for tenor in tenors):
            said["clause"] = revised


LAYOUTS = [_read]
