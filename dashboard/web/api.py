"""/api/v1: any input or result table, read-only, as JSON or CSV."""

from collections.abc import Iterator
from itertools import chain
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

import flask
import orjson
import pandas as pd
from pydantic import BaseModel, Field, ValidationError

from dashboard.access.guard import error
from dashboard.access.rights import Right, needs
from dashboard.alert_links import LINKS
from dashboard.state import Day, Id
from db import revisions
from db.schema.base import TABLES, public_tables
from db.store import Store
from engine.errors import InputError, quoted
from engine.export.filters import filtered_table
from engine.export.spreadsheets import marked, to_csv

_JSON_ROWS = 10_000
_MAX_ROWS = 100_000


class Query(BaseModel, frozen=True):
    """Any other parameter filters the column of its name."""

    format: Literal["json", "csv"] = "json"
    revision: Id | None = None
    first: Day | None = Field(None, alias="from")
    last: Day | None = Field(None, alias="to")
    limit: Annotated[int, Field(ge=1, le=_MAX_ROWS)] | None = None
    offset: Id = 0


_RESERVED = {field.alias or name for name, field in Query.model_fields.items()}


def _query(request: flask.Request, suffix: str) -> Query:
    prefers_csv = (
        request.accept_mimetypes.best_match(("application/json", "text/csv")) == "text/csv"
    )
    implied = {"format": suffix or ("csv" if prefers_csv else "json")}
    try:
        return Query.model_validate(implied | request.args.to_dict())
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {first['msg']}.") from error


def _skipping(chunks: Iterator[pd.DataFrame], offset: int) -> Iterator[pd.DataFrame]:
    for rows in chunks:
        yield rows.iloc[offset:]
        offset = max(offset - len(rows), 0)


def _page(
    chunks: Iterator[pd.DataFrame], limit: int, query: Query, is_dated: bool
) -> tuple[pd.DataFrame, dict[str, object]]:
    """The rows, and where the next page begins: by date if it can, which needs no rereading."""
    parts = []
    for part in chunks:
        parts.append(part)
        if sum(map(len, parts)) > limit:
            break
    rows = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    if len(rows) <= limit:
        return rows, {}
    page = rows.iloc[:limit]
    if is_dated and (day := rows["date"].iloc[limit]) > rows["date"].iloc[0]:
        return page, {"from": day.date(), "offset": int((page["date"] == day).sum())}
    return page, {"offset": query.offset + limit}


def _records(rows: pd.DataFrame) -> list[dict[str, Any]]:
    days = {name: v.dt.strftime("%Y-%m-%d") for name, v in rows.items() if v.dtype.kind == "M"}
    cells = rows.assign(**days).astype(object).where(rows.notna(), None)  # type: ignore[arg-type]
    return [dict(zip(rows.columns, row, strict=True)) for row in cells.to_numpy().tolist()]


def _answer(store: Store, table: str, query: Query) -> flask.Response:
    given = flask.request.args.to_dict(flat=False)
    if (query.revision or 0) > (latest := revisions.at(store).snapshot.revision):
        raise InputError(f"There is no revision {query.revision}; the latest is {latest}.")
    reader = revisions.at(store, query.revision)
    revision = reader.snapshot.revision
    is_simulated = revisions.holds(reader, simulated=True)
    filters = {name: values for name, values in given.items() if name not in _RESERVED}
    chunks = _skipping(
        filtered_table(
            reader, name=table, first=query.first, last=query.last, filters=filters, links=LINKS
        ),
        query.offset,
    )
    chunks = (marked(rows, is_simulated) for rows in chunks)
    headers = {"Spreadwatch-Revision": str(revision)}
    if query.format == "csv" and query.limit is None:
        head = to_csv(next(chunks))  # A bad filter is found before anything is sent.
        lines = chain([head], (to_csv(rows, header=False) for rows in chunks))
        return flask.Response(lines, 200, headers, "text/csv")
    rows, onward = _page(chunks, query.limit or _JSON_ROWS, query, TABLES[table].is_dated)
    following = None
    if onward:
        parameters = given | onward | {"revision": revision}
        following = f"{flask.request.base_url}?{urlencode(parameters, doseq=True)}"
        headers["Link"] = f'<{following}>; rel="next"'
    if query.format == "csv":
        return flask.Response(to_csv(rows), 200, headers, "text/csv")
    body = {"table": table, "revision": revision, "next": following, "rows": _records(rows)}
    return flask.Response(
        orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY), 200, headers, "application/json"
    )


def register(server: flask.Flask, store: Store) -> None:
    @server.get("/api/v1/", strict_slashes=False)
    @needs(Right.READ)
    def api_tables() -> dict[str, object]:
        here = flask.request.base_url.rstrip("/")
        tables = {name: f"{here}/{name}" for name in public_tables()}
        return {"revision": revisions.at(store).snapshot.revision, "tables": tables}

    @server.get("/api/<path:name>")
    @needs(Right.READ)
    def api_table(name: str) -> flask.Response:
        table, _, suffix = name.removeprefix("v1/").partition(".")
        if not name.startswith("v1/") or table not in public_tables():
            return error(404, f"There is no table {quoted(table)}. /api/v1/ lists them.")
        try:
            return _answer(store, table, _query(flask.request, suffix))
        except InputError as refused:
            return error(400, str(refused))
