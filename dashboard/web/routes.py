"""The routes that are not pages: health, short links, downloads and templates."""

import logging

import flask
import pandas as pd
from werkzeug import Response

from dashboard.access.guard import error
from dashboard.access.rights import Right, needs
from dashboard.components.panel import shown_columns
from dashboard.view import NoData
from dashboard.web.health import health
from dashboard.web.site import Forbidden, Site
from db import saved_views
from db.store import StoreError
from engine.export.spreadsheets import marked, to_csv, to_excel
from engine.intake.tables import INPUT_TABLES

_log = logging.getLogger(__name__)
_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _attachment(frame: pd.DataFrame, name: str, kind: str) -> Response:
    # The byte-order mark makes Excel read the file as UTF-8.
    body = to_csv(frame).encode("utf-8-sig") if kind == "csv" else to_excel(frame)
    response = Response(body, mimetype="text/csv" if kind == "csv" else _EXCEL)
    response.headers.set("Content-Disposition", "attachment", filename=f"{name}.{kind}")
    return response


def register(server: flask.Flask, site: Site) -> None:
    @server.errorhandler(StoreError)
    def store_failed(failure: StoreError) -> Response:
        _log.error("%s", failure)
        return error(503, "The database does not answer. Try again shortly.")

    @server.get("/healthz")
    @needs(Right.NONE)
    def healthz() -> tuple[dict[str, object], int]:
        try:
            return health(site.store, site.cache), 200
        except StoreError:
            return {"database": "unreachable"}, 503

    @server.get("/v/<view_id>")
    @needs(Right.READ)
    def saved_view(view_id: str) -> Response:
        if not (view := saved_views.find(site.store, view_id)):
            return flask.make_response(flask.render_template("no_view.html"), 404)
        return flask.redirect(view.url if view.revision is None else f"{view.url}&saved={view.id}")

    @server.get("/download/<key>.<any(csv, xlsx):kind>")
    @needs(Right.READ)
    def download(key: str, kind: str) -> Response:
        try:
            visit = site.visit(flask.request.args.get("view", ""))
            frame = visit.data(visit.panel(key) or flask.abort(404, "There is no such panel."))
        except Forbidden as forbidden:
            flask.abort(403, str(forbidden))
        except NoData as empty:
            flask.abort(404, str(empty))
        shown = shown_columns(frame)
        name = f"{key}-revision-{visit.view.reader.snapshot.revision}"
        # Published statistics name their origin, and are real even in the demo's store.
        is_real = "origin" in shown and shown["origin"].isin(["imported", "published"]).all()
        return _attachment(marked(shown, visit.view.is_simulated and not is_real), name, kind)

    @server.get("/templates/<table>.csv")
    @needs(Right.READ)
    def template(table: str) -> Response:
        if table not in INPUT_TABLES or not INPUT_TABLES[table].is_native:
            flask.abort(404)
        columns = [field.name for field in INPUT_TABLES[table].fields]
        return _attachment(pd.DataFrame(columns=columns), table, "csv")
