"""Makes the requests that a browser makes to show a tab."""

import gc
import json
import statistics
import time
from typing import NamedTuple

import httpx

from dashboard.page import all_pages
from dashboard.web.app import create_app
from db.store import Store

_CALLBACKS = "/_dash-update-component"
_FRAME = (("frame", "children"), ("notices", "children"), ("view", "data"), ("frame", "className"))
_STATUS = (
    *(("progress", "children"), ("freshness", "children")),
    *(("search", "data"), ("published", "data"), ("status", "data")),
)


class Shown(NamedTuple):
    seconds: float
    size: int  # Bytes sent.
    failed: list[str]  # Panels.


def every_tab():
    return [
        f"{page.path.replace('<issuer_id>', '1')}?tab={tab.key}"
        for page in all_pages()
        if "<" not in page.path.replace("<issuer_id>", "")
        for tab in page.tabs
    ]


def _values(*triples):
    return [dict(zip(("id", "property", "value"), one, strict=False)) for one in triples]


def _slots(node):
    """The panels of a frame."""
    if isinstance(node, dict) and list(node) == ["panel"]:
        yield node
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _slots(child)


class Visitor:
    def __init__(self, client):
        self._client, self._status, self._size = client, None, 0

    def _call(self, output, outputs, given, state):
        body = {"output": output, "outputs": outputs, "inputs": _values(given)}
        body |= {"state": _values(state), "changedPropIds": [f"{given[0]}.{given[1]}"]}
        response = self._client.post(_CALLBACKS, json=body).raise_for_status()
        self._size += response.num_bytes_downloaded
        return response.content

    def _call_for(self, outputs, given, state):
        name = "..{}..".format("...".join(map(".".join, outputs)))
        return json.loads(self._call(name, _values(*outputs), given, state) or "{}").get("response")

    def show(self, url, clock=time.perf_counter):
        """The frame, and then each panel in turn."""
        began, self._size, failed = clock(), 0, []
        page = self._call_for(_FRAME, ("request", "data", url), ("frame", "className", None))
        for slot in _slots(page["frame"]):
            body = self._call(
                '{"panel":["MATCH"]}.children',
                {"id": slot, "property": "children"},
                ("view", "data", page["view"]["data"]),
                (slot, "id", slot),
            )
            failed += [slot["panel"]] * (b"panel-error" in body)
        return Shown(clock() - began, self._size, failed)

    def poll(self):
        """What an open page asks by itself every few seconds."""
        news = self._call_for(_STATUS, ("poll", "n_intervals", 1), ("status", "data", self._status))
        self._status = (news or {}).get("status", {"data": self._status})["data"]


def time_tabs(database_url, tabs=None, clock=time.perf_counter):
    """For each tab: seconds with an empty cache, seconds with a full one, and bytes."""
    store, found = Store(database_url), {}
    server = create_app(store).server
    gc.freeze()  # As a server does.
    transport = httpx.WSGITransport(server)
    visitor = Visitor(httpx.Client(transport=transport, base_url="http://localhost"))

    def uncached(url):
        server.extensions["site"].cache.clear()
        return visitor.show(url, clock)

    for url in tabs or every_tab():
        first = visitor.show(url)  # Loads the libraries and kernels that the tab needs.
        assert first.failed == [], url
        slow = statistics.mean(uncached(url).seconds for _ in range(2))
        quick = statistics.median(visitor.show(url, clock).seconds for _ in range(3))
        found[url] = slow, quick, first.size
    store.close()
    return found
