import io
from types import SimpleNamespace

import flask
import pytest

from dashboard.access.rights import Person, Right
from dashboard.web import actions
from dashboard.web.actions import Action, Done, Form, SentFile
from engine.errors import InputError
from engine.intake import limits

OURS = {"Origin": "http://localhost"}


class Order(Form, frozen=True):
    count: int
    note: str = "none"
    tags: tuple[str, ...] = ()
    units: dict[str, str]
    files: tuple[SentFile, ...] = ()


@pytest.fixture
def counter(monkeypatch, store):
    taken = []

    def order(_store, form):
        if form.count < 0:
            raise InputError("Too few.")
        taken.append(form)
        return Done(f"Took {6 // form.count}.", "/data")

    monkeypatch.setattr(actions, "collect", lambda *_: [Action("order", Order, order, Right.DATA)])
    server = flask.Flask("tests")
    server.before_request(lambda: setattr(flask.g, "person", Person("ada", "desk")))
    actions.register(server, store, [SimpleNamespace(package="")])

    def post(data, headers=OURS, name="order"):
        return server.test_client().post(f"/actions/{name}", data=data, headers=headers)

    return SimpleNamespace(post=post, taken=taken)


def test_a_form_reaches_its_action_typed(counter):
    sent = {"count": "3", "note": " ", "tags": ["a", "b"], "units.x": "bp", "units.y": ""}
    reply = counter.post(sent | {"files": (io.BytesIO(b" \xff\0 "), "a.csv")})
    assert reply.json == {"message": "Took 2.", "go": "/data"}
    files = (SentFile("a.csv", b" \xff\0 "),)
    assert counter.taken == [Order(count=3, tags=("a", "b"), units={"x": "bp"}, files=files)]
    assert counter.taken[0].files[0].content == b" \xff\0 "


@pytest.mark.parametrize("origin", [None, "null", "http://example.org", "http://localhost:81"])
def test_a_post_from_elsewhere_is_refused(counter, origin):
    reply = counter.post({"count": "3"}, {"Origin": origin} if origin else {})
    assert (reply.status_code, counter.taken) == (403, [])


@pytest.mark.parametrize(
    ("sent", "status", "message"),
    [
        ({}, 422, "Count: a value is needed."),
        ({"count": "many"}, 422, "Count: Input should be a valid integer"),
        ({"count": "-1"}, 422, "Too few."),
        ({"count": "0"}, 500, "That failed."),
    ],
)
def test_what_went_wrong_is_said(counter, sent, status, message):
    reply = counter.post(sent)
    assert reply.status_code == status
    assert reply.json["message"].startswith(message)


def test_too_much_is_refused_unread(counter, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000_000)
    reply = counter.post({"count": "1", "files": (io.BytesIO(bytes(2_100_000)), "a.csv")})
    assert (reply.status_code, counter.taken) == (413, [])
    assert "1 MB" in reply.json["message"]
