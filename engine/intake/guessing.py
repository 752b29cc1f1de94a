"""A first guess at a mapping, for a person to correct. Nothing is imported on a guess."""

import re
from collections import Counter
from collections.abc import Sequence

from engine.intake.cells import looks_like_date
from engine.intake.fields import Field
from engine.intake.grids import header_key
from engine.intake.layouts.native import match_headers
from engine.intake.profiles import Mapping, Shape
from engine.intake.tables import INPUT_TABLES

Rows = Sequence[Sequence[str]]
_TENOR = re.compile(r"\d+ ?(?:years?|yrs?|months?|[ymw])(?![a-z])", re.IGNORECASE)
# Too loose to recognise a file by, but good enough to propose.
_HINTS = {
    "issuer": "company|name|ticker|country|borrower|reference.*|institut",
    "issue_date": "emission.*|issued|issue.*date",
    "amount": "volume.*|.*outstanding|size|nominal",
    "coupon_pct": "[ck]o?upon.*|cpn",
    "asw_bp": "assetswap.*|asw.*",
    "z_spread_bp": "zspread.*",
    "clean_price": ".*price|.*kurs",
    "yield_pct": "yield|ytm|rendite",
    "spread_bp": "spread|mid",
    "rate_pct": ".*rate|yield",
    "value": "close|last|level",
}


def guess_header(rows: Rows) -> int:
    """The first row that is about as full as any."""
    filled = [sum(map(bool, row)) for row in rows]
    return next(index for index, count in enumerate(filled) if count >= 0.7 * max(filled))


def _tenor_pattern(headers: Sequence[str]) -> str:
    patterns = Counter(_TENOR.sub("{tenor}", text) for text in headers)
    found = (text for text, count in patterns.most_common() if count > 2)
    return next((text for text in found if text.count("{tenor}") == 1), "")


def guess_shape(headers: Sequence[str]) -> Shape:
    if 2 * sum(map(looks_like_date, headers)) > len(headers):
        return "transposed"
    return "wide" if _tenor_pattern(headers) else "long"


def _columns(rows: Rows, fields: Sequence[Field]) -> dict[str, int]:
    keys = [header_key(text) for text in rows[0]]
    origins = match_headers(keys, fields, {})
    for field in fields:
        free = [(c, key) for c, key in enumerate(keys) if c not in origins.values()]
        hinted = [c for c, key in free if re.fullmatch(_HINTS.get(field.name, "(?!)"), key)]
        if field.name == "date" and rows[1:] and not keys[0] and looks_like_date(rows[1][0]):
            hinted = [0]
        if hinted:
            origins.setdefault(field.name, hinted[0])
    return origins


def guess_table(rows: Rows, shape: Shape) -> str:
    """`rows` begin with the header."""

    def fit(name: str) -> tuple[int, int]:
        fields = INPUT_TABLES[name].fields
        given = {
            *_columns(rows, fields),
            *{"wide": ["tenor"], "transposed": ["date"]}.get(shape, []),
        }
        found = sum(field.name in given for field in fields)
        return found, -sum(field.required and field.name not in given for field in fields)

    usual = ("series", "cds_quotes", "curves", "bond_quotes", "bonds")
    return max(usual if shape == "long" else usual[:3], key=fit)


def source_of(headers: Sequence[str], column: int) -> str | int:
    """How a mapping names a column: by its header, if that tells it from the others."""
    keys = [header_key(text) for text in headers]
    return headers[column] if keys[column] and keys.count(keys[column]) == 1 else column + 1


def guess_mapping(rows: Rows, table: str, shape: Shape) -> Mapping:
    fields = INPUT_TABLES[table].fields
    quotes = INPUT_TABLES[table].quotes
    names = [field.name for field in fields]
    cells = quotes[0] if quotes and shape != "long" else ""
    said = "date" if shape == "transposed" else ""
    headings = ""
    if shape == "wide":
        said = next((name for name in ("tenor", "name", "isin", "issuer") if name in names), "")
        headings = (said == "tenor" and _tenor_pattern(rows[0])) or f"{{{said}}}"
    origins = _columns(rows, [field for field in fields if field.name not in (said, cells)])
    if shape == "transposed" and "name" in names and 0 not in origins.values():
        origins.setdefault("name", 0)
    columns = {name: source_of(rows[0], column) for name, column in origins.items()}
    return Mapping(table=table, shape=shape, columns=columns, headings=headings, cells=cells)
