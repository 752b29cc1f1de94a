"""Bloomberg history exports: a row of tickers, usually a row of fields, then dates."""

import re

from engine.errors import InputError, quoted
from engine.intake.cells import looks_like_date
from engine.intake.column_mappings import ColumnMapping, Options, melt
from engine.intake.grids import HEADER_SEARCH_ROWS, Grid

_LAYOUT = "Bloomberg history"
_TICKER = re.compile(r"(.+?) ?(Index|Curncy|Equity|Comdty|Corp|Govt|Mtge|Muni|Pfd)", re.IGNORECASE)
_FIELD = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)+")
_CDS = re.compile(r"(.+) CDS ([A-Z]{3}) (SR|SUB|SLA) (\d+[MY])\b.*")
_PRICE_FIELDS = ("PX_LAST", "PX_MID", "PX_BID", "PX_ASK", "PX_OPEN", "PX_HIGH", "PX_LOW")
# The unit and role of well-known tickers' prices.
_KNOWN = (
    (r"(IBOXUMAE|IBOXHYSE|ITRX(EBE|EXE|ESE|EUE))( \w+)? (Curncy|Index)", "bp", "spread"),
    (
        r"(?!.* (HY|EM) ).+ CDSI? ([A-Z]{3} (SR|SUB|SLA)|GEN|S\d+) \d+[MY]( D14)?( \w+)? Corp",
        "bp",
        "spread",
    ),
    (r"(C\w+1[UE](\d|10)|C[TXY]\d{6})( \w+)? (Curncy|Index)", "bp", "spread"),
    (r"(VIX|V2X|TYVIX) Index", "points", "volatility"),
    (r"(SPX|SX5E|SX7E|SXXP|DAX|UKX|NKY|BKX) Index", "points", "equity"),
    (r"ERI[XN]\w+ Index", "points", "return_index"),
    (r"(USGG\d+(YR|M)|GDBR\d+|SOFRRATE|ESTRON) Index", "pct", "rate"),
)


def _series(ticker: str, field: str, default_unit: str) -> dict[str, str]:
    known = (entry for entry in _KNOWN if field in _PRICE_FIELDS and re.fullmatch(entry[0], ticker))
    _, unit, role = next(known, ("", default_unit, ""))
    return {"name": f"{ticker} {field}", "unit": unit, "role": role}


def _contract(grid: Grid, row: int, column: int, ticker: str) -> dict[str, str]:
    if not (match := _CDS.fullmatch(ticker)):
        raise InputError(
            f"{grid.at(row, column)}: {quoted(ticker)} does not spell out a CDS contract."
        )
    return dict(zip(("issuer", "currency", "seniority", "tenor"), match.groups(), strict=True))


def _tickers(grid: Grid, row: int, dates: int) -> dict[int, str]:
    texts = {c: text for c, text in enumerate(grid.texts(row)) if text and c > dates}
    matches = {c: match for c, text in texts.items() if (match := _TICKER.fullmatch(text))}
    if len(matches) < len(texts):
        return {}
    return {c: f"{match[1].upper()} {match[2].title()}" for c, match in matches.items()}


def _read(grid: Grid, options: Options) -> list[ColumnMapping]:
    near_top = grid.cells[: HEADER_SEARCH_ROWS + 5]
    dates = int((near_top != "").any(axis=0).argmax())
    dated = (row for row, cells in enumerate(near_top) if looks_like_date(cells[dates]))
    first = next(dated, 0)
    top = next((row for row in range(first) if _tickers(grid, row, dates)), None)
    if top is None:
        return []
    tickers = _tickers(grid, top, dates)
    fields = {}
    last = top
    for row in range(top + 1, first):
        texts = grid.texts(row)
        if any(re.fullmatch(r"[-+\d.,]+", texts[column]) for column in tickers):
            break  # Values whose date is unreadable: the row is reported later.
        last = row
        if any(_FIELD.fullmatch(text) for text in texts[dates + 1 :]):
            fields = {c: text.upper() for c, text in enumerate(texts) if text and c > dates}
    # With several fields to a security, the ticker stands only above the first.
    for column in fields:
        if column - 1 in tickers:
            tickers.setdefault(column, tickers[column - 1])

    rows = grid.body(top, last)
    if options.table == "cds_quotes":
        contracts = {c: _contract(grid, top, c, ticker) for c, ticker in tickers.items()}
        return [
            melt(
                "cds_quotes",
                layout=_LAYOUT,
                grid=grid,
                rows=rows,
                name="spread_bp",
                headings=contracts,
            ).take(date=dates)
        ]
    unit = options.constants.get("unit", "")
    headings = {c: _series(ticker, fields.get(c, "PX_LAST"), unit) for c, ticker in tickers.items()}
    mapping = melt(
        "series", layout=_LAYOUT, grid=grid, rows=rows, name="value", headings=headings
    ).take(date=dates)
    mapping.settled = ("unit",)
    if empty := len(headings) - len(set(mapping.columns["name"].cells)):
        mapping.notes.append(f"no values in {empty} of the columns")
    return [mapping]


LAYOUTS = [_read]
