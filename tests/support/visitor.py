"""Someone at the pages, without a browser."""

import io
from urllib.parse import urlsplit

import flask
from dash.testing.wait import until
from plotly.io.json import to_json_plotly

from dashboard.access.rights import LOCAL
from dashboard.web import actions
from db import uploads


class Visitor:
    def __init__(self, desk):
        self.desk, server = desk, flask.Flask("tests")
        server.before_request(lambda: setattr(flask.g, "person", LOCAL))
        actions.register(server, desk.store, desk.site.pages)
        self.client = server.test_client()

    def do(self, action, status=200, **form):
        headers = {"Origin": "http://localhost"}
        reply = self.client.post(f"/actions/{action}", data=form, headers=headers)
        assert reply.status_code == status, reply.json
        until(lambda: not uploads.in_states(self.desk.store, uploads.WORKING), 60, 0.05)
        return reply.json

    def drop(self, **texts):
        files = [(io.BytesIO(text.encode()), f"{name}.csv") for name, text in texts.items()]
        return int(urlsplit(self.do("upload", files=files)["go"]).query.removeprefix("upload="))

    def sees(self, url):
        visit = self.desk.site.visit(url)
        visit.tab.controls(visit.view)
        panels = visit.tab.panels(visit.view)
        return to_json_plotly([panel.draw(visit.data(panel), visit.view) for panel in panels])
